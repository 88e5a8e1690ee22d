//! The `[schedule]` table.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{FlexSettings, Packer, Policy, Slots, pocsag::batches_in};
use crate::air::{
    page::Priority,
    pocsag::{Baud, PREAMBLE_BITS},
};

named_enum! {
    /// When a transmission starts, and which pages it may carry.
    #[derive(Default)]
    pub(crate) enum Mode as "mode" {
        /// As soon as a page waits. Pages join the transmission on the air.
        #[default]
        Continuous = "continuous",
        /// At each tick of `packet_seconds`, with the pages that wait then.
        Interval = "interval",
    }
}

/// How pages are packed into transmissions.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    pub(crate) mode: Mode,
    /// The longest transmission.
    pub packet_seconds: f64,
    /// The algorithm that orders pages.
    pub packer: Packer,
    /// Codewords between two messages. The standard asks for 1.
    pub separator: u32,
    pub(crate) policy: Policy,
    /// The airtime that the protective policies keep for normal pages.
    pub(crate) public_share: f64,
    /// The time from choosing a codeword until it airs.
    pub(crate) lead_seconds: f64,
    /// The limit on waiting pages of each sender and priority.
    pub(crate) queue_limit: usize,
    /// The limit on pages of each sender and priority that are held or have repeats to come. `None`
    /// is `queue_limit`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) hold_limit: Option<usize>,
    pub(crate) emergency_wait_seconds: Option<f64>,
    pub(crate) public_wait_seconds: Option<f64>,
    pub(crate) max_page_seconds: Option<f64>,
    pub(crate) slots: Option<Slots>,
    /// The share of any `duty_window_seconds` for which the carrier may be on.
    pub(crate) duty_cycle: Option<f64>,
    /// Short by default, because a spent duty cycle holds back urgent pages for up to this long.
    pub(crate) duty_window_seconds: f64,
    /// The length of the channel's preamble, in whole codewords.
    #[serde(skip)]
    pub(crate) preamble_bits: u32,
    #[serde(skip)]
    pub(crate) flex: FlexSettings,
    /// The time from the last bit until the radio is unkeyed. The controller raises it to suit its
    /// radio.
    #[serde(skip)]
    pub(crate) tail: Duration,
    /// How long the radio may take to be keyed.
    #[serde(skip)]
    pub(crate) keying: Duration,
    /// How much silence the radio needs before a signal that keeps to the clock.
    #[serde(skip)]
    pub(crate) settling: Duration,
    /// How much longer than its signal the radio's carrier is on, which the duty cycle counts.
    #[serde(skip)]
    pub(crate) extra_carrier: Duration,
    /// The radio's carrier is on from the moment at which it is keyed.
    #[serde(skip)]
    pub(crate) has_ptt: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            mode: Mode::default(),
            packet_seconds: 30.0,
            packer: Packer::default(),
            separator: 1,
            policy: Policy::default(),
            public_share: 0.75,
            lead_seconds: 0.25,
            queue_limit: 10_000,
            hold_limit: None,
            emergency_wait_seconds: None,
            public_wait_seconds: None,
            max_page_seconds: None,
            slots: None,
            duty_cycle: None,
            duty_window_seconds: 60.0,
            preamble_bits: PREAMBLE_BITS,
            flex: FlexSettings::default(),
            tail: Duration::from_millis(100),
            keying: Duration::ZERO,
            settling: Duration::ZERO,
            extra_carrier: Duration::ZERO,
            has_ptt: false,
        }
    }
}

impl Settings {
    pub(crate) const MAX_QUEUE_LIMIT: usize = 100_000_000;

    /// For pages that all wait at once, and to which the settings about waiting do not apply.
    pub(crate) fn without_waiting(&self) -> Self {
        Self {
            emergency_wait_seconds: None,
            public_wait_seconds: None,
            slots: None,
            duty_cycle: None,
            flex: FlexSettings {
                sync: None,
                ..self.flex.clone()
            },
            ..self.clone()
        }
    }

    pub(crate) fn hold_limit(&self) -> usize {
        self.hold_limit.unwrap_or(self.queue_limit)
    }

    pub(crate) fn lead(&self) -> Duration {
        Duration::from_secs_f64(self.lead_seconds)
    }

    pub(crate) fn packet(&self) -> Duration {
        Duration::from_secs_f64(self.packet_seconds)
    }

    /// Batches in the longest packet.
    pub(crate) fn batches(&self, baud: Baud) -> u32 {
        batches_in(self.packet(), baud, self.preamble_bits)
    }

    pub(crate) fn longest_wait(&self, priority: Priority) -> Option<Duration> {
        let seconds = if priority.is_emergency() {
            self.emergency_wait_seconds
        } else {
            self.public_wait_seconds
        };
        seconds.map(Duration::from_secs_f64)
    }
}
