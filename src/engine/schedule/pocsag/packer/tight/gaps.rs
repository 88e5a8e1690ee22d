//! Uses the slots that would be idle while the lead waits for its frame.

use std::cmp::Reverse;

use crate::{
    air::pocsag::{BATCH_SLOTS, FRAMES},
    engine::schedule::{
        pocsag::{
            cursor::{Cursor, PageShape},
            packer::{Choice, PackerInput},
        },
        queues::QueuePosition,
    },
};

/// How far into each queue to look.
const DEPTH: usize = 24;

/// The page that goes next, but for those that cost it nothing.
pub(super) struct Lead {
    pub(super) choice: Choice,
    pub(super) shape: PageShape,
    /// It may wait behind a whole page, if that saves idles.
    pub(super) patient: bool,
}

/// The longest page that a patient lead will wait behind.
const MAX_BRIDGE: u32 = 3 * BATCH_SLOTS;

/// A page that could go before the lead, and the cursor after it.
struct Candidate {
    choice: Choice,
    shape: PageShape,
    after: Cursor,
}

/// The best-scoring page that can start before slot `before`. Ties go by priority, then by age.
fn best<Score: Ord>(
    situation: &PackerInput<'_>,
    before: u32,
    score: impl Fn(&Candidate) -> Option<Score>,
) -> Option<Candidate> {
    let PackerInput {
        queues,
        cursor,
        preference,
        ..
    } = situation;
    let mut best: Option<(Score, Candidate)> = None;
    let comes_in_time = |&frame: &usize| {
        cursor
            .earliest(PageShape {
                frame: frame as u32,
                words: 1,
            })
            .is_some_and(|slot| slot < before)
    };
    for &priority in preference.tiers().iter().copied().flatten() {
        for frame in (0..FRAMES).filter(comes_in_time) {
            let places = (0..DEPTH).map(|depth| QueuePosition {
                frame,
                priority,
                depth,
            });
            for (place, job) in places.map_while(|place| Some((place, queues.get(place)?))) {
                let shape = PageShape::of(job);
                let Some(slot) = cursor.earliest(shape).filter(|&slot| slot < before) else {
                    continue;
                };
                let candidate = Candidate {
                    choice: Choice { place, slot },
                    shape,
                    after: cursor.after(shape, slot),
                };
                let better = score(&candidate)
                    .filter(|score| best.as_ref().is_none_or(|(best, _)| score > best));
                let mut ahead = queues.whole(frame, priority).range(..place.depth);
                if let Some(score) = better
                    && ahead.all(|earlier| earlier.address != job.address)
                {
                    best = Some((score, candidate));
                }
            }
        }
    }
    best.map(|(_, candidate)| candidate)
}

/// The first of the longest pages that all end before `harmless` stops holding.
fn filler(
    situation: &PackerInput<'_>,
    before: u32,
    harmless: impl Fn(&Cursor) -> bool,
) -> Option<Choice> {
    let longest = best(situation, before, |candidate| {
        harmless(&candidate.after)
            .then_some((candidate.shape.words, Reverse(candidate.choice.slot)))
    })?;
    Some(filler_before(situation, longest.choice.slot, longest.shape).unwrap_or(longest.choice))
}

/// A page that leaves a page of `shape` its `slot`.
pub(super) fn filler_before(
    situation: &PackerInput<'_>,
    slot: u32,
    shape: PageShape,
) -> Option<Choice> {
    filler(situation, slot, |after| after.earliest(shape) == Some(slot))
}

/// A page that does not make the packet longer.
pub(super) fn closing_filler(situation: &PackerInput<'_>) -> Option<Choice> {
    let length = situation.cursor.closed_length();
    filler(situation, length, |after| after.closed_length() == length)
}

/// A page that can start at once in place of a wait for the lead, and ends nearest to its frame.
pub(super) fn bridge(situation: &PackerInput<'_>, lead: &Lead) -> Option<Choice> {
    let cursor = situation.cursor;
    let at_once = cursor.first_message_slot();
    if lead.choice.slot <= at_once + 1 {
        return None;
    }
    let nearest = best(situation, at_once + 1, |candidate| {
        let wait = candidate.after.earliest(lead.shape)? - candidate.after.slot;
        (candidate.shape.words <= MAX_BRIDGE).then_some(Reverse(wait))
    });
    nearest.map(|candidate| candidate.choice)
}
