//! Algorithm A1: walk the frames, and take the highest priority that waits in the first that has a page.

use super::{Choice, PackerInput};
use crate::{
    air::page::Priority,
    engine::schedule::{
        pocsag::cursor::{Cursor, PageShape},
        queues::QueuePosition,
    },
};

pub(super) fn choose(situation: &PackerInput<'_>, priorities: &[Priority]) -> Option<Choice> {
    let PackerInput { queues, cursor, .. } = situation;
    cursor.lap().find_map(|slot| {
        priorities.iter().find_map(|&priority| {
            let place = QueuePosition {
                frame: Cursor::frame_of(slot),
                priority,
                depth: 0,
            };
            let starts_here = cursor.earliest(PageShape::of(queues.get(place)?)) == Some(slot);
            starts_here.then_some(Choice { place, slot })
        })
    })
}
