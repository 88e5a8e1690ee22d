//! What the plots show of a run, in memory that does not grow with its length.

use std::ops::{Add, Range};

use super::fate::Placement;
use crate::{
    air::page::Priority,
    engine::schedule::{PacketFigures, Time},
};

const MAX_PERIODS: usize = 128;
/// Doubles to 30 s, so that in an hour's run each period has one packet of the usual length.
const FIRST_PERIOD_SECONDS: f64 = 30.0 / 64.0;

/// The changes to a count within one period, from which its mean follows in whatever order they come.
#[derive(Debug, Clone, Copy, Default)]
struct Changes {
    net: f64,
    /// The sum of each change times its time.
    moment: f64,
}

impl Add for Changes {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            net: self.net + other.net,
            moment: self.moment + other.moment,
        }
    }
}

impl Changes {
    fn note(&mut self, change: f64, at: Time) {
        self.net += change;
        self.moment += change * at.seconds();
    }
}

/// The totals for one interval of a run's plots.
#[derive(Debug, Clone, Copy, Default)]
struct Period {
    backlog: Changes,
    carrier: Changes,
    words: u64,
    slots: u64,
}

impl Period {
    fn merge(self, other: &Self) -> Self {
        Self {
            backlog: self.backlog + other.backlog,
            carrier: self.carrier + other.carrier,
            words: self.words + other.words,
            slots: self.slots + other.slots,
        }
    }
}

/// The slots that each page of a packet fills.
#[derive(Debug, Clone)]
pub(super) struct PacketGrid {
    pub(super) figures: PacketFigures,
    pub(super) pages: Vec<(Range<u32>, Priority)>,
}

/// A run's backlog, carrier and utilisation over time, for the plots.
#[derive(Debug)]
pub(super) struct RunHistory {
    period_seconds: f64,
    periods: Vec<Period>,
    last_event: Time,
    open_packet: Vec<(Range<u32>, Priority)>,
    /// The first packet with the most pages.
    pub(super) busiest: Option<PacketGrid>,
}

impl Default for RunHistory {
    fn default() -> Self {
        Self {
            period_seconds: FIRST_PERIOD_SECONDS,
            periods: Vec::new(),
            last_event: Time::ZERO,
            open_packet: Vec::new(),
            busiest: None,
        }
    }
}

impl RunHistory {
    fn period(&mut self, at: Time) -> &mut Period {
        self.last_event = self.last_event.max(at);
        while at.seconds() >= self.period_seconds * MAX_PERIODS as f64 {
            let merge = |pair: &[Period]| pair.iter().fold(Period::default(), Period::merge);
            self.periods = self.periods.chunks(2).map(merge).collect();
            self.period_seconds *= 2.0;
        }
        let index = (at.seconds() / self.period_seconds) as usize;
        let length = self.periods.len().max(index + 1);
        self.periods.resize(length, Period::default());
        &mut self.periods[index]
    }

    pub(super) fn joined(&mut self, at: Time) {
        self.period(at).backlog.note(1.0, at);
    }

    pub(super) fn left(&mut self, at: Time) {
        self.period(at).backlog.note(-1.0, at);
    }

    pub(super) fn placed(&mut self, priority: Priority, placement: &Placement) {
        let slots = placement.slot..placement.slot + placement.words;
        self.open_packet.push((slots, priority));
    }

    pub(super) fn packet(&mut self, packet: &PacketFigures) {
        let end = packet.on_air + packet.airtime;
        self.period(end).carrier.note(-1.0, end);
        let period = self.period(packet.on_air);
        period.carrier.note(1.0, packet.on_air);
        period.words += u64::from(packet.words);
        period.slots += u64::from(packet.slots());

        let pages = std::mem::take(&mut self.open_packet);
        if pages.len() > self.busiest.as_ref().map_or(0, |map| map.pages.len()) {
            let figures = *packet;
            self.busiest = Some(PacketGrid { figures, pages });
        }
    }

    pub(super) fn seconds(&self) -> f64 {
        self.last_event.seconds()
    }

    /// Each period's start and end. The last ends with the run.
    fn spans(&self) -> impl Iterator<Item = (Range<f64>, &Period)> {
        let start = |index: usize| index as f64 * self.period_seconds;
        let spans = (0..).map(move |index| start(index)..start(index + 1).min(self.seconds()));
        // A sliver at the end would show noise.
        let is_long = |span: &Range<f64>| span.end - span.start > self.period_seconds / 4.0;
        spans.take_while(is_long).zip(&self.periods)
    }

    fn means(&self, of: fn(&Period) -> Changes) -> Vec<(f64, f64)> {
        let mut level = 0.0;
        let mean = |(span, period): (Range<f64>, &Period)| {
            let Changes { net, moment } = of(period);
            let mean = level + (net * span.end - moment) / (span.end - span.start);
            level += net;
            (span.start.midpoint(span.end), mean.max(0.0))
        };
        self.spans().map(mean).collect()
    }

    /// The mean number of waiting pages, against seconds.
    pub(super) fn backlog(&self) -> Vec<(f64, f64)> {
        self.means(|period| period.backlog)
    }

    /// The share of the time for which the carrier is on.
    pub(super) fn carrier(&self) -> Vec<(f64, f64)> {
        self.means(|period| period.carrier)
    }

    /// The utilisation of the packets begun in each period that has any.
    pub(super) fn utilisation(&self) -> Vec<(f64, f64)> {
        let used = self.spans().filter(|(_, period)| period.slots > 0);
        used.map(|(span, period)| {
            let share = period.words as f64 / period.slots as f64;
            (span.start.midpoint(span.end), share)
        })
        .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_backlog_survives_the_merging_of_periods() {
        let mut history = RunHistory::default();
        for (joins, leaves) in [(0.0, 15.0), (20.0, 60.0), (3590.0, 3600.0)] {
            history.joined(Time::from_seconds(joins));
            history.left(Time::from_seconds(leaves));
        }
        let backlog = history.backlog();
        assert_eq!(
            backlog[..3],
            [(15.0, 25.0 / 30.0), (45.0, 1.0), (75.0, 0.0)]
        );
        assert_eq!(backlog.len(), 120);
    }
}
