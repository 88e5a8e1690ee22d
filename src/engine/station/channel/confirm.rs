//! Matches the pages that aired with those that the station's receiver read. Either may come
//! first.
//!
//! A page counts as missed only if the receiver read all of its time on the air. If it was
//! unplugged, or fell behind and lost samples, nothing is known.

use std::{collections::VecDeque, time::Duration};

use crate::{
    air::measured::Measured,
    engine::{
        schedule::Time,
        station::{HeardPage, Notice, context::Context},
    },
};

/// Covers the buffers of both radios.
const TIMEOUT: Duration = Duration::from_secs(5);
/// A receiver that is further behind than this is not waited for.
const MAX_WAIT: Duration = Duration::from_secs(60);

/// A page that has aired, and that the receiver has yet to report.
#[derive(Debug)]
pub(super) struct ExpectedPage {
    pub(super) id: u64,
    pub(super) page: HeardPage,
    /// The start of its packet's preamble, which the receiver needs too.
    pub(super) began: Time,
    pub(super) sent_at: Time,
}

/// The aired pages and the heard pages that have not been matched yet.
#[derive(Debug, Default)]
pub(super) struct Confirmations {
    expected: VecDeque<ExpectedPage>,
    heard: VecDeque<(Time, HeardPage, Measured)>,
}

impl Confirmations {
    /// Gives the page back with its figures, if it has been heard already.
    pub(super) fn aired(&mut self, aired: ExpectedPage) -> Option<(ExpectedPage, Measured)> {
        let index = (self.heard.iter()).position(|(_, heard, _)| *heard == aired.page);
        let Some((.., measured)) = index.and_then(|index| self.heard.remove(index)) else {
            self.expected.push_back(aired);
            return None;
        };
        Some((aired, measured))
    }

    /// Gives the page that this is, if it is known to have aired.
    pub(super) fn heard(
        &mut self,
        now: Time,
        page: HeardPage,
        measured: Measured,
    ) -> Option<ExpectedPage> {
        let index = (self.expected.iter()).position(|expected| expected.page == page);
        if index.is_none() {
            self.heard.push_back((now, page, measured));
        }
        self.expected.remove(index?)
    }

    /// Gives the pages that the receiver has missed, now that it has read all of this time.
    pub(super) fn listened(
        &mut self,
        context: &mut Context,
        since: Time,
        until: Time,
    ) -> Vec<ExpectedPage> {
        let overdue = (self.expected).partition_point(|page| page.sent_at + TIMEOUT <= until);
        let (missed, unknown): (_, Vec<_>) =
            (self.expected.drain(..overdue)).partition(|page| since <= page.began);
        for ExpectedPage { id, .. } in unknown {
            context.notify(Notice::Unconfirmed { id });
        }
        missed
    }

    /// Stops waiting for a receiver that says nothing, and forgets other stations' pages.
    pub(super) fn give_up(&mut self, context: &mut Context) {
        let now = context.now.steady;
        self.heard.retain(|(at, ..)| now.since(*at) < TIMEOUT);
        let overdue = self
            .expected
            .partition_point(|page| page.sent_at + MAX_WAIT <= now);
        for ExpectedPage { id, .. } in self.expected.drain(..overdue) {
            context.notify(Notice::Unconfirmed { id });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::air::{page::Ric, pocsag::Codeword, protocol::Encoded};

    #[test]
    fn each_hearing_confirms_one_page_in_either_order() {
        let page = |words| HeardPage {
            address: Ric::FIRST.into(),
            encoded: Encoded::Pocsag(vec![Codeword::IDLE; words].into()),
        };
        let (mut confirmations, context) = (Confirmations::default(), &mut Context::at_zero());
        let (now, measured) = (Time::ZERO, Measured::default());
        assert!(confirmations.heard(now, page(3), measured).is_none());
        let was_heard = [1, 2, 3].map(|id| {
            let aired = ExpectedPage {
                id,
                page: page(3),
                began: now,
                sent_at: now,
            };
            confirmations.aired(aired).is_some()
        });
        assert_eq!(was_heard, [true, false, false]);
        let mut hear = |words| Some(confirmations.heard(now, page(words), measured)?.id);
        assert_eq!((hear(3), hear(2)), (Some(2), None));
        let missed = [4.0, 5.0].map(|until| {
            let missed = confirmations.listened(context, now, Time::from_seconds(until));
            missed.iter().map(|page| page.id).collect::<Vec<_>>()
        });
        assert_eq!(missed, [vec![], vec![3]]);
    }
}
