//! Departures from the proper signal, for tests.

use std::time::Duration;

/// Deliberate errors in a test signal's level, frequency, deviation and bit clock. The default
/// changes nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Trim {
    /// The change of level, which is at most 0.
    pub(crate) level_db: f64,
    pub(crate) frequency_hz: f64,
    /// A deviation in place of the channel's.
    pub(crate) deviation_hz: Option<f64>,
    /// How fast the bits run.
    pub(crate) clock_ppm: f64,
}

impl Trim {
    /// From 2400 baud up, faster bits would be shorter than the edges between them.
    pub(crate) const MAX_CLOCK_PPM: f64 = 40_000.0;

    pub(crate) fn bit_rate(&self, baud: u32) -> f64 {
        f64::from(baud) * (1.0 + self.clock_ppm * 1e-6)
    }

    /// How long so many symbols take, rounded down.
    pub(crate) fn airtime(&self, baud: u32, symbols: usize) -> Duration {
        Duration::from_nanos((symbols as f64 * 1e9 / self.bit_rate(baud)) as u64)
    }

    /// The frequency and the deviation that a channel's become.
    pub(crate) fn applied_to(
        &self,
        frequency_hz: Option<u64>,
        deviation_hz: f64,
    ) -> (Option<u64>, f64) {
        let detuned = |hertz: u64| hertz.saturating_add_signed(self.frequency_hz.round() as i64);
        (
            frequency_hz.map(detuned),
            self.deviation_hz.unwrap_or(deviation_hz),
        )
    }

    pub(super) fn amplitude(&self) -> f64 {
        10f64.powf(self.level_db / 20.0)
    }
}
