//! Matches the pages that aired with those that the station's receiver heard. Either may come
//! first.
//!
//! A page counts as not heard only if the receiver read all of its time on the air. If it was
//! unplugged, or fell behind and lost samples, nothing is known.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use crate::{
    air::pocsag::Codeword,
    engine::{
        schedule::{Job, Time},
        station::{Change, HeardPage, Notice, context::Context},
    },
};

/// Covers the buffers of both radios.
const TIMEOUT: Duration = Duration::from_secs(5);
/// A receiver that is further behind than this is not waited for.
const MAX_WAIT: Duration = Duration::from_secs(60);

/// A page that has aired, and that the receiver has yet to report.
#[derive(Debug)]
struct ExpectedPage {
    id: u64,
    page: HeardPage,
    /// The start of its packet's preamble, which the receiver needs too.
    began: Time,
    sent_at: Time,
}

/// The aired pages and the heard pages that have not been matched yet.
#[derive(Debug, Default)]
pub(super) struct Confirmations {
    expected: VecDeque<ExpectedPage>,
    heard: VecDeque<(Time, HeardPage)>,
}

impl Confirmations {
    pub(super) fn aired(
        &mut self,
        context: &mut Context,
        job: &Job,
        codewords: Arc<[Codeword]>,
        began: Time,
    ) {
        let (id, page) = (
            job.id,
            HeardPage {
                ric: job.ric.get(),
                codewords,
            },
        );
        if let Some(index) = self.heard.iter().position(|(_, heard)| *heard == page) {
            self.heard.remove(index);
            context.record(Change::Hear { id, heard: true });
        } else {
            self.expected.push_back(ExpectedPage {
                id,
                page,
                began,
                sent_at: context.now.steady,
            });
        }
    }

    pub(super) fn heard(&mut self, context: &mut Context, page: HeardPage) {
        let index = self
            .expected
            .iter()
            .position(|expected| expected.page == page);
        match index.and_then(|index| self.expected.remove(index)) {
            Some(ExpectedPage { id, .. }) => context.record(Change::Hear { id, heard: true }),
            None => self.heard.push_back((context.now.steady, page)),
        }
    }

    pub(super) fn listened(&mut self, context: &mut Context, since: Time, until: Time) {
        let overdue = self
            .expected
            .partition_point(|page| page.sent_at + TIMEOUT <= until);
        for ExpectedPage { id, began, .. } in self.expected.drain(..overdue) {
            if since <= began {
                context.record(Change::Hear { id, heard: false });
            } else {
                context.notify(Notice::Unconfirmed { id });
            }
        }
    }

    /// Stops waiting for a receiver that says nothing, and forgets other stations' pages.
    pub(super) fn give_up(&mut self, context: &mut Context) {
        let now = context.now.steady;
        self.heard.retain(|(at, _)| now.since(*at) < TIMEOUT);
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
    use crate::air::{
        page::{Content, Page},
        pocsag,
    };

    #[test]
    fn each_hearing_confirms_one_page_in_either_order() {
        let page = Page::new(
            "1234560".parse().unwrap(),
            Content::numeric("0123456789").unwrap(),
        );
        let heard = HeardPage {
            ric: 1_234_560,
            codewords: pocsag::encode(&page).into(),
        };
        let (mut confirmations, context) = (Confirmations::default(), &mut Context::at_zero());
        confirmations.heard(context, heard.clone());
        for id in 1..=3 {
            let job = Job::for_page(id, &page, Time::ZERO);
            confirmations.aired(context, &job, heard.codewords.clone(), Time::ZERO);
        }
        confirmations.heard(context, heard.clone());
        confirmations.heard(
            context,
            HeardPage {
                codewords: heard.codewords[..2].into(),
                ..heard
            },
        );
        confirmations.listened(context, Time::ZERO, Time::from_seconds(4.0));
        assert_eq!(context.unsaved.len(), 2);
        confirmations.listened(context, Time::ZERO, Time::from_seconds(5.0));
        let verdicts = [(1, true), (2, true), (3, false)];
        assert_eq!(
            context.unsaved.take_all(),
            verdicts.map(|(id, heard)| Change::Hear { id, heard })
        );
    }
}
