//! Chooses among pages that keep arriving, where a long plan would soon be out of date.

use super::window::{Set, Window};
use crate::{
    air::pocsag::BATCH_SLOTS,
    engine::schedule::pocsag::{cursor::Cursor, packer::Choice},
};

const HORIZON: u32 = 4 * BATCH_SLOTS;

/// Tries each page first, with the nearest pages after it, and takes the one that leads to the
/// fewest idles. Ties go to the one that starts first, then to the oldest.
pub(super) fn best_next(window: &Window, cursor: Cursor) -> Option<Choice> {
    let all = window.all();
    let mut best: Option<((u32, u32), Choice)> = None;
    for (index, entry) in window.entries.iter().enumerate() {
        let Some(slot) = window.slot_for(index, &cursor, all) else {
            continue;
        };
        let wait = slot - cursor.slot;
        if best.is_some_and(|(least, _)| (wait, wait) >= least) {
            continue;
        }
        let later = idles_before(
            window,
            cursor.after(entry.shape, slot),
            all & !(1 << index),
            cursor.slot + HORIZON,
        );
        if best.is_none_or(|(least, _)| (wait + later, wait) < least) {
            best = Some((
                (wait + later, wait),
                Choice {
                    place: entry.place,
                    slot,
                },
            ));
        }
    }
    best.map(|(_, choice)| choice)
}

fn idles_before(window: &Window, mut cursor: Cursor, mut left: Set, horizon: u32) -> u32 {
    // The packet's end is worth seeing in full once it is near.
    let horizon = if horizon + HORIZON >= cursor.capacity {
        cursor.capacity
    } else {
        horizon
    };
    let mut idles = 0;
    while left != 0 && cursor.slot < horizon {
        let Some((index, slot)) = window.nearest(&cursor, left) else {
            return idles + window.lost_at_end(&cursor);
        };
        idles += slot - cursor.slot;
        cursor = cursor.after(window.entries[index].shape, slot);
        left &= !(1 << index);
    }
    idles
}
