//! The tracing log: a line for each page and packet, and a periodic summary.

use std::time::Duration;

use tracing::{debug, error, info, warn};

use crate::{
    air::protocol::Protocol,
    engine::{
        schedule::{Tally, Time},
        station::{EventKind, EventRecord, Notice, PacketRecord, PageRecord, State},
    },
};

/// Three decimals are enough for seconds and for shares.
fn rounded(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}

pub(super) fn notice(notice: &Notice) {
    match notice {
        Notice::Restored { pages } => info!(pages, "restored the queue"),
        Notice::ClockStepped(step) => warn!(seconds = step.as_secs_f64(), "the wall clock stepped"),
        Notice::Unconfirmed { id } => {
            info!(id, "page not checked, as the receiver was not listening")
        }
        Notice::Info(text) => info!("{text}"),
        Notice::Warning(text) => warn!("{text}"),
        Notice::Error(text) => error!("{text}"),
    }
}

fn further_channel(name: &str) -> Option<&str> {
    (name != crate::air::page::MAIN_CHANNEL).then_some(name)
}

pub(super) fn page(page: &PageRecord, log_text: bool) {
    // A warning may quote the text.
    let warning = (page.warning.as_deref()).map(|it| if log_text { it } else { "see its record" });
    macro_rules! log {
        ($level:ident) => {
            $level!(
                id = page.id,
                ric = page.address.number_in(Protocol::Pocsag),
 capcode = page.address.number_in(Protocol::Flex),
                name = page.addressee.name,
                priority = %page.priority,
                state = %page.state,
                channel = further_channel(&page.channel),
                baud = page.baud,
                delay = page.delay.map(rounded),
                packet = page.packet,
                arrived_at = %page.arrived_at,
                aired_at = page.aired_at.map(tracing::field::display),
                via = %page.via,
                sender = page.sender,
                reason = page.reason,
                warning,
                text = page.text.as_deref().filter(|_| log_text),
                "page {}",
                page.state,
            )
        };
    }
    match page.state {
        State::Queued => log!(debug),
        State::Aired | State::Cancelled => log!(info),
        State::Expired | State::Displaced | State::Failed => log!(warn),
    }
}

pub(super) fn confirmation(page: &PageRecord) {
    if page.heard == Some(true) {
        debug!(
            id = page.id,
            ric = page.address.number_in(Protocol::Pocsag),
            capcode = page.address.number_in(Protocol::Flex),
            "page heard"
        );
    } else {
        warn!(
            id = page.id,
            ric = page.address.number_in(Protocol::Pocsag),
            capcode = page.address.number_in(Protocol::Flex),
            reason = page.reason,
            "page not heard by the receiver"
        );
    }
}

/// The other kinds are logged where they arise.
pub(super) fn event(event: &EventRecord) {
    use EventKind::{Cancelled, Diverted, Inhibited, Lifted, Resumed, Reviewed};
    if let Cancelled | Inhibited | Resumed | Diverted | Lifted | Reviewed = event.kind {
        let (by, detail) = (event.by.as_deref(), &event.detail);
        info!(by, page = event.page, action = %event.kind, detail, "a sender's action");
    }
}

pub(super) fn packet(packet: &PacketRecord) {
    info!(
        packet = packet.id,
        channel = further_channel(&packet.channel),
        baud = packet.baud,
        batches = packet.batches,
        pages = packet.pages,
        utilisation = rounded(f64::from(packet.codewords) / f64::from(packet.slots().max(1))),
        seconds = rounded(packet.airtime),
        "packet {}",
        if packet.complete { "sent" } else { "cut short" },
    );
}

/// The figures since the last summary.
pub(super) struct Summary {
    pub(super) tally: Tally,
    since: Time,
    every: Option<Duration>,
}

impl Summary {
    pub(super) fn new(now: Time, every: Option<Duration>) -> Self {
        Self {
            tally: Tally::default(),
            since: now,
            every,
        }
    }

    pub(super) fn log_if_due(&mut self, now: Time, queued: impl FnOnce() -> u64) {
        let span = now.since(self.since);
        if self.every.is_none_or(|every| span < every) {
            return;
        }
        let figures = std::mem::replace(self, Self::new(now, self.every))
            .tally
            .figures();
        let queued = queued();
        info!(
            seconds = span.as_secs(),
            aired = figures.sent,
            queued,
            packets = figures.packets,
            utilisation = rounded(figures.utilisation),
            delay_mean = rounded(figures.delay.all.mean),
            delay_p99 = rounded(figures.delay.all.p99),
            delay_max = rounded(figures.delay.all.max),
            "summary",
        );
    }
}
