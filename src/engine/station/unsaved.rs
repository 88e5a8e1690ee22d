//! What has happened and is not on disk yet, and the parts in which a long list of it is stored.

use std::{collections::HashSet, mem};

use super::{Change, NewPage, State};

/// Changes, in the order in which they happened.
#[derive(Debug, Default)]
pub(super) struct Unsaved(Vec<Change>);

impl Unsaved {
    pub(super) fn push(&mut self, change: Change) {
        self.0.push(change);
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn take_all(&mut self) -> Vec<Change> {
        mem::take(&mut self.0)
    }

    /// At least `count` from the start, ending where a crash would leave a state that makes sense.
    pub(super) fn take_first(&mut self, count: usize) -> Vec<Change> {
        let may_part = |before: &Change, after: &Change| match (before, after) {
            (
                Change::End { .. } | Change::Join { .. },
                Change::End { .. } | Change::Join { .. } | Change::Repeat { .. },
            ) => true,
            // A page that a fault ended is followed by the carrier that it took.
            (Change::End { .. }, _) => false,
            (Change::Follow { .. }, _) => true,
            (_, after) => matches!(
                after,
                Change::Packet(_)
                    | Change::Adopt {
                        repeat_of: None,
                        ..
                    }
            ),
        };
        let mut ends = count.max(1)..self.0.len();
        let end = ends.find(|&end| may_part(&self.0[end - 1], &self.0[end]));
        let mut first: Vec<_> = self.0.drain(..end.unwrap_or(self.0.len())).collect();
        first.extend(self.take_airtime());
        first
    }

    /// These go with every part, so that no inhibit is in the database without the airtime before
    /// it. They cannot pass a step of the clock, which moves those that are stored.
    fn take_airtime(&mut self) -> impl Iterator<Item = Change> {
        let step = (self.0.iter()).position(|change| matches!(change, Change::ClockStep(_)));
        let is_airtime =
            |change: &mut Change| matches!(change, Change::Carrier(_) | Change::Channel(_));
        self.0
            .extract_if(..step.unwrap_or(self.0.len()), is_airtime)
    }

    /// What must go with a commit that passes the rest: inhibits, events, and the ends of pages that
    /// their resends replace, or a crash could leave both to air.
    pub(super) fn take_pressing(&mut self, replaced: &HashSet<u64>) -> Vec<Change> {
        let is_pressing = |change: &mut Change| match change {
            Change::Inhibit(_) | Change::InhibitChannel(..) | Change::Event(_) => true,
            Change::Adopt { page, .. } => replaced.contains(&page.id),
            Change::Join { id, .. }
            | Change::Resend { id }
            | Change::End { id, .. }
            | Change::Follow { id, .. } => replaced.contains(id),
            _ => false,
        };
        let mut pressing: Vec<_> = self.0.extract_if(.., is_pressing).collect();
        pressing.extend(self.take_airtime());
        pressing
    }

    /// The first cancellations, and the repeats that they may name.
    pub(super) fn cancellations(&self) -> Vec<Change> {
        const MAX_CHANGES: usize = 5000;
        let matters = |change: &&Change| {
            matches!(
                change,
                Change::Repeat { .. }
                    | Change::AskCancel { .. }
                    | Change::End {
                        state: State::Cancelled,
                        ..
                    }
            )
        };
        self.0
            .iter()
            .filter(matters)
            .take(MAX_CHANGES)
            .cloned()
            .collect()
    }

    /// Returns the changes of a commit that failed.
    pub(super) fn put_back(&mut self, mut changes: Vec<Change>) {
        changes.append(&mut self.0);
        self.0 = changes;
    }

    /// Storing a step moves the times of all waiting pages, so no later page may be stored before it.
    pub(super) fn has_clock_step(&self) -> bool {
        (self.0.iter()).any(|change| matches!(change, Change::ClockStep(_)))
    }

    /// The pages that have come from other stations.
    pub(super) fn adopted(&self) -> impl Iterator<Item = &NewPage> {
        self.0.iter().filter_map(|change| match change {
            Change::Adopt { page, .. } => Some(&**page),
            _ => None,
        })
    }

    /// Those of `ids` that have ended because they could not air.
    pub(super) fn lost_among(&self, ids: &HashSet<u64>) -> HashSet<u64> {
        let lost = self.0.iter().filter_map(|change| match change {
            Change::End { id, state, .. } if *state != State::Cancelled => ids.get(id),
            Change::Follow {
                id,
                state,
                end: Some(end),
                ..
            } if end.state.has_missed() && !state.has_aired_anywhere() => ids.get(id),
            _ => None,
        });
        lost.copied().collect()
    }
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;

    use super::*;

    /// A crash between the two would leave both the page and its repeat to go on with the series.
    #[test]
    fn no_part_ends_between_a_repeat_and_the_end_of_the_page_before_it() {
        let at = Timestamp::UNIX_EPOCH;
        let pair = |id| {
            let (state, reason) = (State::Expired, None);
            let repeat = Change::Repeat {
                id: id + 10,
                after: id,
                at,
                not_before: at,
            };
            [
                repeat,
                Change::End {
                    id,
                    state,
                    reason,
                    at,
                },
            ]
        };
        let lengths = [1, 2, 3].map(|count| {
            Unsaved((1..4).flat_map(pair).collect())
                .take_first(count)
                .len()
        });
        assert_eq!(lengths, [2, 2, 4]);
    }
}
