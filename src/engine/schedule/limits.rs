//! Whether a `[schedule]` table can work, and the longest transmission that it allows.

use std::{fmt::Display, ops::RangeInclusive, time::Duration};

use super::{Settings, airtime_limits::AirtimeLimits};
use crate::{
    air::{pocsag::BATCH_SLOTS, protocol::Speed},
    support::range,
};

/// A setting outside its limits.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("schedule.{0}")]
pub struct SettingsError(pub(super) String);

impl Settings {
    pub(crate) fn check(&self, speed: impl Into<Speed>) -> Result<(), SettingsError> {
        const DAY: f64 = 86_400.0;
        let speed = speed.into();
        let (shortest, what) = self.shortest_packet(speed);
        let shortest = shortest.as_secs_f64();
        within(
            "packet_seconds",
            self.packet_seconds,
            (shortest * 100.0).ceil() / 100.0..=600.0,
        )?;
        within("separator", self.separator, 0..=BATCH_SLOTS)?;
        within("public_share", self.public_share, 0.0..=1.0)?;
        within("lead_seconds", self.lead_seconds, 0.0..=5.0)?;
        within("queue_limit", self.queue_limit, 1..=Self::MAX_QUEUE_LIMIT)?;
        within("hold_limit", self.hold_limit(), 0..=Self::MAX_QUEUE_LIMIT)?;
        within("duty_window_seconds", self.duty_window_seconds, 1.0..=DAY)?;
        for (key, value, allowed) in [
            (
                "emergency_wait_seconds",
                self.emergency_wait_seconds,
                1.0..=DAY,
            ),
            ("public_wait_seconds", self.public_wait_seconds, 1.0..=DAY),
            ("max_page_seconds", self.max_page_seconds, 0.1..=600.0),
            ("duty_cycle", self.duty_cycle, 0.001..=1.0),
        ] {
            if let Some(value) = value {
                within(key, value, allowed)?;
            }
        }
        self.check_for_protocol(speed)?;
        let (longest, key) = AirtimeLimits::new(self).longest();
        if longest.as_secs_f64() < shortest {
            let advice = if key == "duty_cycle" {
                ": raise schedule.duty_window_seconds"
            } else {
                ""
            };
            return Err(SettingsError(format!(
                "{key} allows transmissions of {:.2} s, but {what} {shortest:.2} s{advice}",
                longest.as_secs_f64()
            )));
        }
        Ok(())
    }

    /// The longest transmission of any kind that the time slots and the duty cycle allow.
    pub(crate) fn longest_opening(&self) -> Duration {
        AirtimeLimits::new(self).longest_opening().0
    }
}

fn within<T: PartialOrd + Display>(
    key: &str,
    value: T,
    allowed: RangeInclusive<T>,
) -> Result<T, SettingsError> {
    range::within(key, value, allowed).map_err(SettingsError)
}
