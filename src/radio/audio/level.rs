//! Sets the level and the polarity, and makes up for a coupling capacitor.
//!
//! POCSAG has long runs of one bit, which sag behind a capacitor. That high-pass is s / (s + ω), so
//! adding ω times the signal's integral undoes it. The integral is held to the room that the level
//! leaves, and while it stands at that limit the signal sags as it would without it.

use std::f64::consts::TAU;

/// The modulator's higher tone.
const TONE: f32 = 16_384.0;

/// Scales the audio to its level, and corrects the sag of a coupling capacitor.
#[derive(Debug)]
pub(super) struct Level {
    /// Full scale is 1. Negative for inverted wiring.
    level: f32,
    /// ω for one sample.
    step: f32,
    correction: f32,
}

impl Level {
    pub(super) fn new(level: f64, invert: bool, coupling_hz: f64, rate: u32) -> Self {
        Self {
            level: if invert { -level } else { level } as f32,
            step: (TAU * coupling_hz / f64::from(rate)) as f32,
            correction: 0.0,
        }
    }

    /// Clears the correction, so that silence is zero.
    pub(super) fn reset(&mut self) {
        self.correction = 0.0;
    }

    pub(super) fn apply(&mut self, samples: &mut [i16]) {
        let room = 1.0 - self.level.abs();
        for sample in samples {
            let wanted = f32::from(*sample) / TONE * self.level;
            self.correction = (self.correction + self.step * wanted).clamp(-room, room);
            *sample = ((wanted + self.correction) * f32::from(i16::MAX)).round() as i16;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The last of 32 equal bits at 1200 baud behind a 10 Hz high-pass, as a share of the level.
    fn after_a_run(level: f64, coupling_hz: f64) -> f64 {
        let mut samples = [TONE as i16; 32 * 40];
        Level::new(level, false, coupling_hz, 48_000).apply(&mut samples);
        let (mut charge, mut out) = (0.0, 0.0);
        for sample in samples {
            out = f64::from(sample) / 32_767.0 - charge;
            charge += TAU * 10.0 / 48_000.0 * out;
        }
        out / level
    }

    #[test]
    fn a_run_of_bits_keeps_its_level_as_far_as_there_is_room() {
        assert!(after_a_run(0.25, 0.0) < 0.2);
        assert!((after_a_run(0.25, 10.0) - 1.0).abs() < 0.01);
        assert!((0.2..0.5).contains(&after_a_run(0.7, 10.0)));
    }
}
