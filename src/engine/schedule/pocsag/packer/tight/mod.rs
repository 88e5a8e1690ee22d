//! The tight packer: the highest priority leads, in the order that wastes the fewest idles, and
//! shorter pages fill the wait for its frame. Senders take turns within a priority.
//!
//! Every choice looks at a bounded number of pages, however long the backlog is.

mod gaps;
mod look_ahead;
mod tour;
mod window;

use std::time::Duration;

use self::{gaps::Lead, tour::Tour, window::Window};
use super::{Choice, PackerInput};
use crate::{
    air::page::Priority,
    engine::schedule::{Job, pocsag::cursor::PageShape, queues::QueuePosition, turns::SenderTurns},
};

/// A page that is not urgent is overdue once this many later pages of its priority, plus half their
/// backlog, have passed it.
const OVERTAKERS: u64 = 32;
/// Pages that may still pass an overdue one, if they bring the cursor to its frame.
const LAST_OVERTAKERS: u64 = 8;

/// When normal pages are this far behind, idles cost more than a short delay to a `priority` page.
const CONGESTED: Duration = Duration::from_secs(10);
const MAX_PRIORITY_WAIT: Duration = Duration::from_secs(6);

/// The tight packer's state: the order that it has planned for each priority.
#[derive(Debug, Default)]
pub(in crate::engine::schedule::pocsag) struct Tight {
    tours: [Tour; Priority::ALL.len()],
}

impl Tight {
    pub(super) fn choose(&mut self, situation: &PackerInput<'_>) -> Option<Choice> {
        for &priority in situation.preference.tiers().iter().copied().flatten() {
            let Some(oldest) = situation.queues.oldest(priority) else {
                continue;
            };
            let lead = self.lead(situation, oldest);
            if let Some(lead) = lead {
                let bridge = lead
                    .patient
                    .then(|| gaps::bridge(situation, &lead))
                    .flatten();
                let filler = || gaps::filler_before(situation, lead.choice.slot, lead.shape);
                return Some(bridge.or_else(filler).unwrap_or(lead.choice));
            }
            if situation.may_restart {
                // These pages need a new packet, and lower ones must not put it off.
                return gaps::closing_filler(situation);
            }
        }
        None
    }

    fn lead(&mut self, situation: &PackerInput<'_>, oldest: (QueuePosition, &Job)) -> Option<Lead> {
        let (queues, priority) = (situation.queues, oldest.1.priority);
        let owed = match queues.turns(priority) {
            Some(turns) => in_turn(situation, priority, turns),
            None if priority != Priority::Urgent => {
                return overdue(situation, oldest).or_else(|| self.best(situation, oldest.1));
            }
            None if queues.has_overdue_urgent() => lead_at(situation, oldest.0),
            None => return self.best(situation, oldest.1),
        };
        if owed.is_some() || situation.may_restart {
            return owed;
        }
        // No page whose turn it is fits, and no packet can follow at once, so the room is free.
        self.best(situation, oldest.1)
    }

    fn best(&mut self, situation: &PackerInput<'_>, oldest: &Job) -> Option<Lead> {
        let PackerInput { queues, cursor, .. } = *situation;
        let window = Window::gather(situation, oldest.priority);
        let behind =
            |(_, normal): (QueuePosition, &Job)| oldest.arrival.since(normal.arrival) > CONGESTED;
        let patient = oldest.priority == Priority::Priority
            && situation.now.since(oldest.arrival.max(situation.begun)) < MAX_PRIORITY_WAIT
            && queues.oldest(Priority::Normal).is_some_and(behind);
        // A tour pays only if it can be followed to its end.
        let choice = if situation.settled && !patient && !window.is_full() {
            self.tours[oldest.priority.index()].next(&window, cursor)
        } else {
            look_ahead::best_next(&window, cursor)
        }?;
        Some(Lead {
            choice,
            shape: PageShape::of(queues.get(choice.place)?),
            patient,
        })
    }
}

/// The best page of the senders whose turn it is. If none of theirs fits and no new packet can
/// follow at once, they keep their turn and the others use the room.
fn in_turn(situation: &PackerInput<'_>, priority: Priority, turns: &SenderTurns) -> Option<Lead> {
    if let Some((order, address)) = turns.round_opener() {
        let opener = lead_at(situation, situation.queues.find(priority, address, order)?);
        if opener.is_some() || situation.may_restart {
            return opener;
        }
    }
    let rounds = turns.rounds().into_iter();
    let choice = rounds
        .take(if situation.may_restart { 1 } else { usize::MAX })
        .map(|round| Window::of_round(situation, priority, turns, round))
        .find_map(|window| look_ahead::best_next(&window, situation.cursor))?;
    lead_at(situation, choice.place)
}

/// The page at `place` as the lead, if it fits.
fn lead_at(situation: &PackerInput<'_>, place: QueuePosition) -> Option<Lead> {
    let shape = PageShape::of(situation.queues.get(place)?);
    let slot = situation.cursor.earliest(shape)?;
    Some(Lead {
        choice: Choice { place, slot },
        shape,
        patient: false,
    })
}

fn overdue(situation: &PackerInput<'_>, (place, oldest): (QueuePosition, &Job)) -> Option<Lead> {
    let allowed = OVERTAKERS + situation.queues.len(place.priority) as u64 / 2;
    let excess = situation.queues.overtakers(oldest).checked_sub(allowed)?;
    Some(Lead {
        patient: place.priority == Priority::Normal && excess < LAST_OVERTAKERS,
        ..lead_at(situation, place)?
    })
}
