//! Arrival order: the oldest page waits for its frame, and closes the packet if it does not fit.

use super::{Choice, PackerInput};
use crate::{air::page::Priority, engine::schedule::pocsag::cursor::PageShape};

pub(super) fn choose(situation: &PackerInput<'_>, priorities: &[Priority]) -> Option<Choice> {
    let PackerInput { queues, cursor, .. } = situation;
    let heads = priorities
        .iter()
        .flat_map(|&priority| queues.heads(priority));
    let placed = heads.map(|(place, job)| (job.order, place, cursor.earliest(PageShape::of(job))));
    // A packet cut short by a time slot is opened only if some page fits, and must then carry it.
    let candidates = placed.filter(|(_, _, slot)| cursor.slot > 0 || slot.is_some());
    let (_, place, slot) = candidates.min_by_key(|&(order, ..)| order)?;
    Some(Choice { place, slot: slot? })
}
