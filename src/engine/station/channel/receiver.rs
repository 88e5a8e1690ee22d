//! Judges a channel by what its own receiver hears: whether a pager could have read each page.

use serde::{Deserialize, Serialize};

use super::{Channel, confirm::ExpectedPage};
use crate::{
    air::{
        limits::{Expected, Judgement, Limits, judge_readable},
        measured::Measured,
    },
    engine::{
        schedule::Time,
        station::{Change, Hearing, ReceiverReport, Report, WarningKind, context::Context},
    },
};

/// One page may be lost to interference.
const UNHEARD_FOR_A_FAULT: usize = 3;
const NOT_READ: &str = "the receiver read no such page";

/// What is known of a channel's receiver, and of the pages that it has judged.
#[derive(Debug, Default)]
pub(super) struct ReceiverWatch {
    fault: Option<String>,
    latest: Option<Measured>,
    /// When the last page that was heard aired.
    last_heard: Option<Time>,
    /// The latest pages since then: when each aired, and why it was not heard.
    unheard: Vec<(Time, String)>,
}

/// A channel's own receiver.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ReceiverStatus {
    /// Why it is not working. Pages are then neither heard nor unheard.
    pub(crate) fault: Option<String>,
    /// The figures of the last page that it read.
    pub(crate) measured: Option<Measured>,
}

impl ReceiverWatch {
    /// A missed page is known some seconds after a later one that is heard, so airing gives the order.
    fn count(&mut self, aired_at: Time, why_unheard: Option<&str>) {
        match why_unheard {
            None => self.last_heard = self.last_heard.max(Some(aired_at)),
            Some(why) => self.unheard.push((aired_at, why.into())),
        }
        self.unheard.retain(|(at, _)| Some(*at) > self.last_heard);
        let surplus = self.unheard.len().saturating_sub(UNHEARD_FOR_A_FAULT);
        self.unheard.drain(..surplus);
    }
}

impl Channel {
    pub(super) fn expect_to_hear(&mut self, context: &mut Context, aired: ExpectedPage) {
        if let Some((page, measured)) = self.confirmations.aired(aired) {
            self.judge_reception(context, &page, Some(measured));
        }
    }

    pub(in crate::engine::station) fn hear(
        &mut self,
        context: &mut Context,
        report: ReceiverReport,
    ) {
        match report {
            ReceiverReport::Heard(page, measured) => {
                if let Some(page) = self.confirmations.heard(context.now.steady, page, measured) {
                    self.judge_reception(context, &page, Some(measured));
                }
            }
            ReceiverReport::Listened { since, until } => {
                for page in self.confirmations.listened(context, since, until) {
                    self.judge_reception(context, &page, None);
                }
            }
            ReceiverReport::Fault(fault) => self.receiver.fault = fault,
        }
    }

    /// `measured` is `None` for a page that the receiver missed.
    fn judge_reception(
        &mut self,
        context: &mut Context,
        page: &ExpectedPage,
        measured: Option<Measured>,
    ) {
        let (id, address) = (page.id, page.page.address);
        let failure = measured.and_then(|measured| self.judge_signal(&measured).failure());
        let why_unheard = failure
            .as_deref()
            .or(measured.is_none().then_some(NOT_READ));
        self.receiver.latest = measured.or(self.receiver.latest);
        self.receiver.count(page.sent_at, why_unheard);
        if let Some(why) = why_unheard {
            let detail = format!("page {id} to {address} aired, and was not heard: {why}");
            context.set_warning(WarningKind::UnheardPage, Some(detail));
        } else if let Some(why) = measured.and_then(|measured| self.why_marginal(&measured)) {
            let detail = format!("page {id} to {address} was heard, but {why}");
            context.set_warning(WarningKind::MarginalSignal, Some(detail));
        }
        let hearing = Hearing {
            heard: why_unheard.is_none(),
            measured: measured.map(Box::new),
            reason: failure.map(|why| format!("not heard, as {why}")),
        };
        context.record(Change::Hear {
            id,
            heard: hearing.heard,
            measured: hearing.measured.clone(),
            reason: hearing.reason.clone(),
        });
        context.report(Report::Heard(id, hearing));
    }

    fn expected_signal(&self) -> Expected {
        Expected {
            frequency_hz: self.settings.frequency_hz,
            baud: None,
            deviation_hz: self.settings.modulation.deviation_hz,
            invert: self.settings.modulation.invert,
        }
    }

    /// A figure that `[limits]` leaves unjudged must still be one that a pager could read.
    fn judge_signal(&self, measured: &Measured) -> Judgement {
        let expected = self.expected_signal();
        let own = (self.settings.limits).map(|limits| limits.judge(measured, &expected).checks);
        let own = own.unwrap_or_default();
        let mut loose = judge_readable(measured, &expected).checks;
        loose.retain(|check| own.iter().all(|it| it.name != check.name));
        own.into_iter().chain(loose).collect()
    }

    fn why_marginal(&self, measured: &Measured) -> Option<String> {
        let usual = self.settings.limits.is_none().then(Limits::default)?;
        usual.judge(measured, &self.expected_signal()).failure()
    }

    pub(in crate::engine::station) fn receiver_status(&self) -> Option<ReceiverStatus> {
        self.settings.confirm.then(|| ReceiverStatus {
            fault: self.receiver.fault.clone(),
            measured: self.receiver.latest,
        })
    }

    /// Set from several unheard pages in a row until one is heard.
    pub(in crate::engine::station) fn unheard_fault(&self) -> Option<String> {
        let (_, why) = self.receiver.unheard.get(UNHEARD_FOR_A_FAULT - 1)?;
        Some(format!(
            "the last {UNHEARD_FOR_A_FAULT} pages aired, and were not heard: {why}"
        ))
    }
}
