//! Delay runs from arrival to the start of the address codeword. Utilisation is address and message
//! codewords over all codewords of the batches sent, sync words left out.

use std::time::Duration;

use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

use super::Time;
use crate::air::{page::Priority, protocol::Speed};

/// One packet's start, length and contents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct PacketFigures {
    /// The start of the preamble.
    pub(crate) on_air: Time,
    pub(crate) airtime: Duration,
    pub(crate) speed: Speed,
    /// In FLEX, frames.
    pub(crate) batches: u32,
    pub(crate) pages: u32,
    /// Address and message codewords.
    pub(crate) words: u32,
}

impl PacketFigures {
    pub(crate) fn empty(on_air: Time, speed: Speed) -> Self {
        Self {
            on_air,
            airtime: Duration::ZERO,
            speed,
            batches: 0,
            pages: 0,
            words: 0,
        }
    }

    /// The words that its batches have room for.
    pub(crate) fn slots(&self) -> u32 {
        self.batches * self.speed.batch_words()
    }

    pub(crate) fn utilisation(&self) -> f64 {
        share(self.words.into(), self.slots().into())
    }
}

fn share(part: u64, whole: u64) -> f64 {
    part as f64 / whole.max(1) as f64
}

/// One value for each priority.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ByPriority<T> {
    pub(crate) normal: T,
    pub(crate) priority: T,
    pub(crate) urgent: T,
}

impl<T> ByPriority<T> {
    pub(crate) fn from_fn(value: impl FnMut(Priority) -> T) -> Self {
        let [normal, priority, urgent] = Priority::ALL.map(value);
        Self {
            normal,
            priority,
            urgent,
        }
    }
}

impl<T> std::ops::Index<Priority> for ByPriority<T> {
    type Output = T;

    fn index(&self, priority: Priority) -> &T {
        [&self.normal, &self.priority, &self.urgent][priority.index()]
    }
}

impl<T> std::ops::IndexMut<Priority> for ByPriority<T> {
    fn index_mut(&mut self, priority: Priority) -> &mut T {
        match priority {
            Priority::Normal => &mut self.normal,
            Priority::Priority => &mut self.priority,
            Priority::Urgent => &mut self.urgent,
        }
    }
}

/// A distribution of delays in bounded memory. Percentiles are good to 0.1% or a millisecond.
#[derive(Debug, Clone)]
pub(crate) struct Delays {
    milliseconds: Histogram<u64>,
    total: Duration,
    max: Duration,
}

/// The mean, percentiles and maximum of delays, in seconds. All are 0 when no page has aired.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct DelayFigures {
    pub(crate) count: u64,
    pub(crate) mean: f64,
    pub(crate) p50: f64,
    pub(crate) p95: f64,
    pub(crate) p99: f64,
    pub(crate) max: f64,
}

impl Default for Delays {
    fn default() -> Self {
        Self {
            milliseconds: Histogram::new(3).expect("three digits are within the crate's limits"),
            total: Duration::ZERO,
            max: Duration::ZERO,
        }
    }
}

impl Delays {
    pub(crate) fn record(&mut self, delay: Duration) {
        let milliseconds = u64::try_from(delay.as_millis()).unwrap_or(u64::MAX);
        // `record` grows the histogram, and fails only beyond millions of years.
        if self.milliseconds.record(milliseconds).is_err() {
            self.milliseconds.saturating_record(milliseconds);
        }
        self.total = self.total.saturating_add(delay);
        self.max = self.max.max(delay);
    }

    pub(crate) fn count(&self) -> u64 {
        self.milliseconds.len()
    }

    /// The delay in seconds that `share` of the pages did not exceed.
    pub(crate) fn quantile(&self, share: f64) -> f64 {
        (self.milliseconds.value_at_quantile(share) as f64 / 1e3).min(self.max.as_secs_f64())
    }

    /// How many pages waited `limit` or less.
    pub(crate) fn within(&self, limit: Duration) -> u64 {
        self.milliseconds
            .count_between(0, u64::try_from(limit.as_millis()).unwrap_or(u64::MAX))
    }

    pub(crate) fn figures(&self) -> DelayFigures {
        DelayFigures {
            count: self.count(),
            mean: self.total.as_secs_f64() / self.count().max(1) as f64,
            p50: self.quantile(0.5),
            p95: self.quantile(0.95),
            p99: self.quantile(0.99),
            max: self.max.as_secs_f64(),
        }
    }
}

/// Running totals over aired pages and packets.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tally {
    pub(crate) all: Delays,
    pub(crate) delays: ByPriority<Delays>,
    page_words: ByPriority<u64>,
    packets: u64,
    batches: u64,
    slots: u64,
    packet_words: u64,
}

/// A summary of what has aired: counts, utilisation, delays and shares of the airtime.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Figures {
    pub(crate) sent: u64,
    pub(crate) packets: u64,
    pub(crate) batches: u64,
    /// The words that those batches had room for.
    #[serde(default)]
    pub(crate) slots: u64,
    /// Address and message codewords of the pages sent.
    pub(crate) codewords: u64,
    pub(crate) utilisation: f64,
    pub(crate) delay: DelaySummary,
    pub(crate) airtime_share: ByPriority<f64>,
}

/// Delay figures for all pages, and for each priority.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct DelaySummary {
    pub(crate) all: DelayFigures,
    #[serde(flatten)]
    pub(crate) by_priority: ByPriority<DelayFigures>,
}

impl Tally {
    pub(crate) fn page(&mut self, priority: Priority, words: u32, delay: Duration) {
        self.all.record(delay);
        self.delays[priority].record(delay);
        self.page_words[priority] += u64::from(words);
    }

    pub(crate) fn packet(&mut self, batches: u32, slots: u32, words: u32) {
        self.packets += 1;
        self.batches += u64::from(batches);
        self.slots += u64::from(slots);
        self.packet_words += u64::from(words);
    }

    pub(crate) fn figures(&self) -> Figures {
        let codewords = Priority::ALL
            .iter()
            .map(|&priority| self.page_words[priority])
            .sum();
        Figures {
            sent: self.all.count(),
            packets: self.packets,
            batches: self.batches,
            slots: self.slots,
            codewords,
            utilisation: share(self.packet_words, self.slots),
            delay: DelaySummary {
                all: self.all.figures(),
                by_priority: ByPriority::from_fn(|priority| self.delays[priority].figures()),
            },
            airtime_share: ByPriority::from_fn(|priority| {
                share(self.page_words[priority], codewords)
            }),
        }
    }
}
