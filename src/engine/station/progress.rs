//! How far a page of a network has come at each site, and how two accounts of that merge.
//!
//! Merging only ever moves a page on, and gives the same result in any order. So stations may
//! exchange what they know late, twice or by two paths.

use std::{cmp::Reverse, collections::BTreeMap, sync::Arc};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Airing, Recipient, State};
use crate::air::measured::Measured;

/// All that can change about a page of a network.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SharedState {
    /// By site. A site with none has all of the page's airings to come.
    pub(crate) outcomes: BTreeMap<Arc<str>, Outcome>,
    pub(crate) cancel_asked: bool,
    pub(crate) key_renewed_at: Option<Timestamp>,
}

/// A page's progress at one site, and who reported it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub(crate) progress: Progress,
    /// `None` if the site was given up.
    pub(crate) station: Option<Arc<str>>,
    pub(crate) at: Timestamp,
}

/// How far a page and its repeats have come at one site.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// How the page itself ended, as opposed to its repeats.
    pub(crate) end: Option<End>,
    /// Airings to come. It only ever falls.
    pub(crate) left: u32,
    /// When the next repeat is due.
    pub(crate) due: Option<Timestamp>,
    pub(crate) repeats_cancelled: bool,
}

/// How and when a page ended at one site.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct End {
    pub(crate) state: State,
    pub(crate) reason: Option<String>,
    pub(crate) at: Timestamp,
    pub(crate) airing: Option<Airing>,
    pub(crate) resends: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) hearing: Option<Hearing>,
    /// Whom the station had it addressed to then. Each station readdresses its own copy.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) recipient: Option<Box<Recipient>>,
}

/// What the receiver of the station that aired a page made of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hearing {
    pub(crate) heard: bool,
    pub(crate) measured: Option<Box<Measured>>,
    pub(crate) reason: Option<String>,
}

impl State {
    /// The page could not air, though it was wanted.
    pub(crate) fn has_missed(self) -> bool {
        matches!(self, Self::Expired | Self::Displaced | Self::Failed)
    }

    /// When two stations ended one page differently, the end with the higher rank is the true one.
    pub(crate) fn rank(self) -> u8 {
        match self {
            Self::Queued => 0,
            Self::Failed => 1,
            Self::Expired | Self::Displaced => 2,
            Self::Cancelled => 3,
            Self::Aired => 4,
        }
    }
}

impl End {
    pub(crate) fn unaired(state: State, reason: Option<String>, at: Timestamp) -> Self {
        Self {
            state,
            reason,
            at,
            airing: None,
            resends: 0,
            hearing: None,
            recipient: None,
        }
    }
}

impl Progress {
    pub(crate) fn waiting(repeats: u32) -> Self {
        Self {
            end: None,
            left: repeats.saturating_add(1),
            due: None,
            repeats_cancelled: false,
        }
    }

    pub(crate) fn state(&self) -> State {
        self.end.as_ref().map_or(State::Queued, |end| end.state)
    }
}

impl Outcome {
    /// The better end, with the fewer airings to come.
    pub(crate) fn merged_with(&self, other: &Self) -> Self {
        let by_end = |outcome: &&Self| {
            let end = outcome.progress.end.as_ref();
            let details = end.map(|end| (end.hearing.is_some(), Reverse(end.at)));
            (outcome.progress.state().rank(), details)
        };
        let by_repeats = |it: &&Progress| (it.left, it.due, !it.repeats_cancelled);
        let mut merged = std::cmp::max_by_key(self, other, by_end).clone();
        let further = std::cmp::min_by_key(&self.progress, &other.progress, by_repeats);
        merged.progress = Progress {
            end: merged.progress.end,
            ..further.clone()
        };
        merged.at = self.at.max(other.at);
        merged
    }
}

impl SharedState {
    pub(crate) fn at(site: Arc<str>, outcome: Outcome) -> Self {
        Self {
            outcomes: [(site, outcome)].into(),
            ..Self::default()
        }
    }

    /// Takes in what `other` knows, and says whether any of it was new.
    pub(crate) fn merge(&mut self, other: &Self) -> bool {
        let before = self.clone();
        for (site, theirs) in &other.outcomes {
            (self.outcomes.entry(site.clone()))
                .and_modify(|own| *own = theirs.merged_with(own))
                .or_insert_with(|| theirs.clone());
        }
        self.cancel_asked |= other.cancel_asked;
        self.key_renewed_at = self.key_renewed_at.max(other.key_renewed_at);
        *self != before
    }

    pub(crate) fn has_aired_anywhere(&self) -> bool {
        (self.outcomes.values()).any(|it| it.progress.state() == State::Aired)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ends_merge_to_the_same_result_in_any_order() {
        let outcome = |(second, (state, left))| {
            let at = Timestamp::from_second(second).unwrap();
            let progress = Progress {
                end: Some(End::unaired(state, None, at)),
                left,
                ..Progress::waiting(0)
            };
            let station = Some(state.name().into());
            SharedState::at(
                "north".into(),
                Outcome {
                    progress,
                    station,
                    at,
                },
            )
        };
        let ends = [(State::Failed, 0), (State::Aired, 2), (State::Cancelled, 0)];
        let accounts: Vec<_> = (0..).zip(ends).map(outcome).collect();
        let merged = [[0, 1, 2], [2, 1, 0], [1, 0, 2], [2, 0, 1]].map(|order| {
            let mut state = SharedState::default();
            order.iter().for_each(|&it| _ = state.merge(&accounts[it]));
            state
        });
        assert!(merged.iter().all(|state| *state == merged[0]));
        let Outcome {
            progress, station, ..
        } = &merged[0].outcomes["north"];
        assert_eq!(
            (progress.state(), progress.left, station.as_deref()),
            (State::Aired, 0, Some("aired"))
        );
    }
}
