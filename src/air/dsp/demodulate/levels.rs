//! Bits from discriminator audio: the mean over each bit, against a moving centre.
//!
//! A sound card's coupling capacitor makes the centre sag during a run of equal bits. The rate of
//! that sag is learnt (least mean squares), so that the centre moves with it and not after it. A
//! steep sag would spoil words before it is learnt, so it is first fitted to the pattern that was
//! found.

use num_complex::Complex32;

use super::{SoftWord, WORD_BITS};

/// A weak signal makes a discriminator click. Samples are cut off at this many swings.
const CLIP: f32 = 2.0;
const CENTRE_GAIN: f32 = 0.08;
const SWING_GAIN: f32 = 0.03;
const REST_GAIN: f32 = 1.0 / 256.0;
/// The steeper the sag, the faster a wrong rest makes the centre drift, and so shows in the errors.
const DRIFT_GAIN: f32 = 0.01;
const SAG_GAIN: f32 = 0.003;
/// The sag of a 100 Hz high-pass at 512 baud.
const MAX_SAG: f32 = 0.7;
const STEEP_SAG: f32 = 0.65;
const SAG_STEPS: u8 = 35;
/// A sag is believed only if it leaves no more than this share of the error, which noise does not.
const MAX_ERROR_LEFT: f32 = 0.4;
/// A level in swings. A word of equal bits stands a whole swing from the centre, unless it sags.
const NEAR_SILENCE: f32 = 0.6;

/// The bit detector for audio, which tracks the signal's centre, swing and sag.
#[derive(Debug, Clone, Copy)]
pub(super) struct Levels {
    centre: f32,
    /// The signal's long-term mean, towards which it sags.
    rest: f32,
    /// From the centre to the level of a 1.
    swing: f32,
    /// The share of its level that the signal loses in one bit.
    sag: f32,
    /// How far the sag moved the centre in the last bit.
    last_sag: f32,
    /// How the centre would differ with more sag.
    sensitivity: f32,
}

impl Levels {
    pub(super) fn new(centre: f32, swing: f32) -> Self {
        Self {
            centre,
            rest: centre,
            swing,
            sag: 0.0,
            last_sag: 0.0,
            sensitivity: 0.0,
        }
    }

    /// The state after `pattern`, if its bits' `means` show that the signal sags. Also the squared
    /// error in a bit that is left either way, in swings.
    pub(super) fn sagging(self, means: &SoftWord, pattern: &SoftWord) -> (Option<Self>, f32) {
        let (flat_error, flat) = Self::fit(means, pattern, 0.0);
        let sags = (1..=SAG_STEPS).map(|step| MAX_SAG * f32::from(step) / f32::from(SAG_STEPS));
        let fits = sags.map(|sag| Self::fit(means, pattern, sag));
        let best = fits
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|(error, best)| {
                *error < MAX_ERROR_LEFT * flat_error && best.swing * self.swing > 0.0
            });
        let (error, fitted) = best.unwrap_or((flat_error, flat));
        let error = error / (WORD_BITS as f32 * fitted.swing.powi(2));
        (best.map(|(_, levels)| levels), error)
    }

    /// Whether the sag is at the limit of what is followed here, and so may be beyond it.
    pub(super) fn is_steep(&self) -> bool {
        self.sag > STEEP_SAG
    }

    /// The swing and rest that explain `means` best with this sag, and the squared error that is
    /// left.
    fn fit(means: &SoftWord, pattern: &SoftWord, sag: f32) -> (f32, Self) {
        let mut charge = 0.0;
        let shape = pattern.map(|sign| {
            let level = sign - charge;
            charge += sag * level;
            level
        });
        let mean = |values: &SoftWord| values.iter().sum::<f32>() / WORD_BITS as f32;
        let (shape_mean, level_mean) = (mean(&shape), mean(means));
        let pairs = || (shape.iter().zip(means)).map(|(x, y)| (x - shape_mean, y - level_mean));
        let swing =
            pairs().map(|(x, y)| x * y).sum::<f32>() / pairs().map(|(x, _)| x * x).sum::<f32>();
        let rest = level_mean - swing * shape_mean;
        let levels = Self {
            rest,
            sag,
            ..Self::new(rest - swing * charge, swing)
        };
        (pairs().map(|(x, y)| (y - swing * x).powi(2)).sum(), levels)
    }

    pub(super) fn soft(&self, bit: &[Complex32]) -> f32 {
        let clipped = |x: &Complex32| ((x.re - self.centre) / self.swing).clamp(-CLIP, CLIP);
        bit.iter().map(clipped).sum::<f32>() / bit.len() as f32
    }

    /// As `soft`, for a window that starts half a bit earlier, when the centre had not sagged as
    /// far.
    pub(super) fn straddling(mut self, window: &[Complex32]) -> f32 {
        self.centre -= self.last_sag / 2.0;
        self.soft(window)
    }

    /// Learns from the bit just read.
    pub(super) fn follow(&mut self, soft: f32) {
        let error = soft - soft.signum();
        let level = soft + (self.centre - self.rest) / self.swing;
        let level = level.clamp(-CLIP, CLIP);
        self.sag = (self.sag + SAG_GAIN * error * self.sensitivity).clamp(0.0, MAX_SAG);
        self.sensitivity = (1.0 - CENTRE_GAIN) * self.sensitivity - level;
        self.last_sag = -self.swing * self.sag * level;
        self.centre += self.swing * CENTRE_GAIN * error + self.last_sag;
        self.rest += self.swing * (REST_GAIN * level + self.sag * DRIFT_GAIN * error);
        self.swing *= 1.0 + SWING_GAIN * (soft.abs() - 1.0);
    }

    /// Whether a word with this mean level may be a closed squelch or a sound card's filling.
    pub(super) fn is_near_silence(&self, mean: f32) -> bool {
        mean.abs().min((mean - self.centre).abs()) < NEAR_SILENCE * self.swing.abs()
    }

    /// A 1 is the lower tone, which most receivers give as the negative level.
    pub(super) fn inverted(&self) -> bool {
        self.swing > 0.0
    }
}
