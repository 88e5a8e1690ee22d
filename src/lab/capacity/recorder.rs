//! Keeps the books of one run, simulated or real.

use std::{ops::Range, time::Duration};

use serde::{Serialize, Serializer};

use super::{
    PageLog,
    fate::{Fate, Placement},
    history::RunHistory,
};
use crate::{
    air::{
        page::{Baud, Priority},
        protocol::Speed,
    },
    engine::schedule::{DelayFigures, Figures, PacketFigures, Tally, Time},
    lab::traces::OfferedPage,
};

/// The counts and figures of one run. `offered` is the sum of `sent`, `refused`, `expired`,
/// `displaced`, `cancelled`, `failed` and `queued`. Only a real controller's pages are cancelled or
/// fail.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Outcome {
    pub(crate) offered: u64,
    #[serde(flatten)]
    pub(crate) figures: Figures,
    /// The share of the time for which the carrier was on.
    pub(crate) occupancy: f64,
    /// The share of `offered` that aired in time, if there is a target.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) share_within: Option<f64>,
    pub(crate) refused: u64,
    pub(crate) expired: u64,
    pub(crate) displaced: u64,
    pub(crate) cancelled: u64,
    pub(crate) failed: u64,
    pub(crate) queued: u64,
    /// Those of `refused` that no transmission could hold.
    pub(crate) too_long: u64,
    /// Those of `offered` that repeat a page.
    pub(crate) repeats: u64,
    /// Further tries after a refusal. They are not in `offered`.
    pub(crate) retries: u64,
    #[serde(skip_serializing_if = "ByBaud::is_one")]
    pub(crate) bauds: ByBaud,
    /// The seconds of FLEX transmissions.
    #[serde(skip)]
    pub(super) flex_airtime: f64,
}

/// What aired at each baud.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ByBaud(pub(super) [AtBaud; Baud::ALL.len()]);

/// What aired at one baud.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(super) struct AtBaud {
    pub(super) pages: u64,
    pub(super) packets: u64,
    /// The airtime in seconds.
    pub(super) airtime: f64,
}

impl ByBaud {
    fn is_one(&self) -> bool {
        self.0.iter().filter(|at| at.packets > 0).count() < 2
    }
}

impl Serialize for ByBaud {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(Baud::ALL.map(|baud| baud.to_string()).iter().zip(&self.0))
    }
}

impl Outcome {
    pub(super) fn is_flex(&self) -> bool {
        self.flex_airtime > 0.0
    }

    /// The delay figures of one priority, or of all.
    pub(super) fn delay(&self, class: Option<Priority>) -> &DelayFigures {
        let delay = &self.figures.delay;
        class.map_or(&delay.all, |priority| &delay.by_priority[priority])
    }
}

/// Collects a run's figures, its history and its CSV of pages.
#[derive(Default)]
pub(crate) struct Recorder {
    pub(super) tally: Tally,
    pub(super) history: Option<RunHistory>,
    /// The longest delay that is in time.
    pub(crate) deadline: Option<Duration>,
    in_time: u64,
    /// The length of the runs that have ended, and when this one's last packet did.
    seconds: f64,
    carrier_off: Time,
    counts: Outcome,
    packets: u64,
    page_log: Option<PageLog>,
}

impl Recorder {
    /// `history` is what the plots need.
    pub(crate) fn new(history: bool, page_log: Option<PageLog>) -> Self {
        Self {
            history: history.then(RunHistory::default),
            page_log,
            ..Self::default()
        }
    }

    pub(super) fn offered(&mut self, at: Time) {
        self.counts.offered += 1;
        if let Some(history) = &mut self.history {
            history.joined(at);
        }
    }

    pub(super) fn retried(&mut self) {
        self.counts.retries += 1;
    }

    pub(super) fn repeated(&mut self) {
        self.counts.repeats += 1;
    }

    pub(super) fn still_queued(&mut self, pages: u64) {
        self.counts.queued += pages;
    }

    /// A page waits no more.
    pub(super) fn left(&mut self, priority: Priority, at: Time, fate: Fate) {
        match fate {
            Fate::Aired(placement) => {
                self.in_time += u64::from(Some(placement.delay) <= self.deadline);
                self.tally.page(priority, placement.words, placement.delay);
            }
            Fate::QueueFull | Fate::TooLong => self.counts.refused += 1,
            Fate::Expired => self.counts.expired += 1,
            Fate::Displaced => self.counts.displaced += 1,
            Fate::Cancelled => self.counts.cancelled += 1,
            Fate::Failed => self.counts.failed += 1,
            Fate::Queued => return self.still_queued(1),
        }
        self.counts.too_long += u64::from(matches!(fate, Fate::TooLong));
        if let Some(history) = &mut self.history {
            history.left(at);
        }
    }

    /// Puts a page on the map of the next packet.
    pub(super) fn placed(&mut self, priority: Priority, placement: &Placement) {
        if let Some(history) = &mut self.history {
            history.placed(priority, placement);
        }
    }

    pub(super) fn next_packet(&self) -> u64 {
        self.packets + 1
    }

    /// Records a packet. Call it after recording the packet's pages.
    pub(super) fn packet(&mut self, packet: &PacketFigures) {
        self.packets += 1;
        self.carrier_off = self.carrier_off.max(packet.on_air + packet.airtime);
        match packet.speed {
            Speed::Pocsag(baud) => {
                let at = &mut self.counts.bauds.0[baud.index()];
                at.pages += u64::from(packet.pages);
                at.packets += 1;
                at.airtime += packet.airtime.as_secs_f64();
            }
            Speed::Flex(_) => self.counts.flex_airtime += packet.airtime.as_secs_f64(),
        }
        self.tally
            .packet(packet.batches, packet.slots(), packet.words);
        if let Some(history) = &mut self.history {
            history.packet(packet);
        }
    }

    /// A run lasts for the seconds that were `watched`, and on until its last packet has ended.
    pub(super) fn end_run(&mut self, watched: Range<f64>) {
        let carrier_off = std::mem::take(&mut self.carrier_off).seconds();
        self.seconds += watched.end.max(carrier_off) - watched.start;
    }

    /// The delay that `share` of the pages offered did not exceed. Infinite if fewer aired.
    pub(super) fn delay_of_offered(&self, share: f64) -> f64 {
        match share * self.counts.offered as f64 / self.tally.all.count() as f64 {
            of_sent @ ..=1.0 => self.tally.all.quantile(of_sent),
            _ => f64::INFINITY,
        }
    }

    pub(super) fn logs_pages(&self) -> bool {
        self.page_log.is_some()
    }

    pub(super) fn log(&mut self, offer: &OfferedPage, fate: Fate) -> csv::Result<()> {
        let log = self.page_log.as_mut();
        log.map_or(Ok(()), |log| log.write(offer, fate))
    }

    pub(super) fn close_log(&mut self) -> csv::Result<()> {
        self.page_log.take().map_or(Ok(()), PageLog::close)
    }

    pub(crate) fn outcome(&self) -> Outcome {
        let carrier: f64 = self.counts.bauds.0.iter().map(|at| at.airtime).sum();
        let carrier = carrier + self.counts.flex_airtime;
        let share_within = self.in_time as f64 / self.counts.offered.max(1) as f64;
        Outcome {
            figures: self.tally.figures(),
            occupancy: (carrier / self.seconds.max(f64::MIN_POSITIVE)).min(1.0),
            share_within: self.deadline.map(|_| share_within),
            ..self.counts
        }
    }
}
