//! Algorithm A2: append pages by priority and age, and reorder the packet when one does not fit.
//!
//! The paper leaves the reordering open. Here the packet's pages, with the new one, are laid out
//! again nearest frame first, each queue keeping its order. If they still do not fit, the packet
//! stays as it was and the new page's queue is passed over.

use std::{cmp::Reverse, collections::VecDeque};

use super::{Choice, PackerInput};
use crate::{
    air::{page::Priority, pocsag::FRAMES},
    engine::schedule::{
        pocsag::cursor::{Cursor, PageShape},
        queues::QueuePosition,
    },
};

/// The pages planned for the rest of the packet, in order.
#[derive(Debug, Default)]
pub(in crate::engine::schedule::pocsag) struct Plan {
    pages: VecDeque<PlannedPage>,
    /// The queues' version and the priorities for which the pages after the first still hold.
    holds_for: Option<(u64, &'static [Priority])>,
}

/// One page of a [`Plan`].
#[derive(Debug, Clone, Copy)]
struct PlannedPage {
    place: QueuePosition,
    shape: PageShape,
    order: u64,
}

impl Plan {
    pub(super) fn choose(
        &mut self,
        situation: &PackerInput<'_>,
        priorities: &'static [Priority],
    ) -> Option<Choice> {
        let version = situation.queues.version();
        let head = |page: &PlannedPage| QueuePosition {
            depth: 0,
            ..page.place
        };
        let first_was_taken = self.pages.pop_front().is_some_and(|page| {
            situation
                .queues
                .get(head(&page))
                .is_none_or(|job| job.order != page.order)
        });
        let holds = first_was_taken && self.holds_for == Some((version, priorities));
        let next_fits = self
            .pages
            .front()
            .is_some_and(|page| situation.cursor.earliest(page.shape).is_some());
        if !(holds && next_fits) {
            self.pages = plan(situation, priorities).into();
        }
        // Taking the first page is the one change that the plan expects.
        self.holds_for = Some((version + 1, priorities));
        let next = self.pages.front()?;
        Some(Choice {
            place: head(next),
            slot: situation.cursor.earliest(next.shape)?,
        })
    }
}

fn plan(situation: &PackerInput<'_>, priorities: &[Priority]) -> Vec<PlannedPage> {
    let (mut pages, mut end) = (Vec::new(), situation.cursor);
    for &priority in priorities {
        let mut open: Vec<QueuePosition> = (0..FRAMES)
            .map(|frame| QueuePosition {
                frame,
                priority,
                depth: 0,
            })
            .collect();
        loop {
            let waiting = open
                .iter()
                .enumerate()
                .filter_map(|(index, &place)| Some((index, situation.queues.get(place)?)));
            let Some((index, job)) = waiting.min_by_key(|(_, job)| job.order) else {
                break;
            };
            let page = PlannedPage {
                place: open[index],
                shape: PageShape::of(job),
                order: job.order,
            };
            if let Some(after) = end.place(page.shape) {
                pages.push(page);
                end = after;
            } else if let Some(reordered) = reorder(situation.cursor, &pages, page) {
                (pages, end) = reordered;
            } else {
                open.swap_remove(index);
                continue;
            }
            open[index].depth += 1;
        }
    }
    pages
}

fn reorder(
    mut cursor: Cursor,
    pages: &[PlannedPage],
    new: PlannedPage,
) -> Option<(Vec<PlannedPage>, Cursor)> {
    let mut by_frame: [Vec<PlannedPage>; FRAMES] = Default::default();
    for page in pages.iter().chain([&new]) {
        by_frame[page.place.frame].push(*page);
    }
    for frame in &mut by_frame {
        frame.sort_unstable_by_key(|page| (page.place.priority, Reverse(page.order)));
    }
    let mut reordered = Vec::with_capacity(pages.len() + 1);
    while reordered.len() <= pages.len() {
        let nearest = by_frame
            .iter_mut()
            .filter_map(|frame| Some((cursor.earliest(frame.last()?.shape)?, frame)));
        let (slot, frame) = nearest.min_by_key(|(slot, _)| *slot)?;
        let page = frame.pop()?;
        cursor = cursor.after(page.shape, slot);
        reordered.push(page);
    }
    Some((reordered, cursor))
}
