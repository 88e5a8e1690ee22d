//! Bits from audio that filters have bent, such as a speaker output's.
//!
//! A high-pass near the bit rate leaves only a pulse at each edge. A bit is then a weighted sum of
//! the audio around it and of the bits before it (a decision-feedback equaliser). The weights are
//! those that give the pattern that was found with the least squared error.

use std::array;

use super::{SampleHistory, SoftWord, WORD_BITS, least_squares::least_squares};

/// Means over half a bit each, from the start of the bit before.
const HALVES: usize = 5;
const FED_BACK: usize = 3;
/// The last input is a constant, for the audio's offset.
const INPUTS: usize = HALVES + FED_BACK + 1;
/// Keeps the weights small where clean audio leaves them undecided.
const RIDGE: f32 = 0.03;
/// The limit on an input, in spreads. No signal gets there, and far more would overflow.
const CLIP: f32 = 8.0;
/// The timing is judged from the errors this far each way, in bits.
const PROBE: f64 = 0.125;

/// A decision-feedback equaliser for discriminator audio.
#[derive(Debug, Clone, Copy)]
pub(super) struct Equaliser {
    weights: [f32; INPUTS],
    /// The bits last decided, the latest first.
    decided: [f32; FED_BACK],
    /// The mean and the spread of the audio, which bring it to the scale of the bits.
    centre: f32,
    spread: f32,
    /// Samples in a bit.
    length: f64,
}

impl Equaliser {
    /// Fits the `pattern` that ends at `end`. Also gives the mean squared error to expect.
    pub(super) fn train(
        history: &SampleHistory,
        end: f64,
        length: f64,
        pattern: &SoftWord,
    ) -> (Self, f32) {
        let start = |bit: usize| end - (WORD_BITS - bit) as f64 * length;
        let audio = history.window(start(0), (end - start(0)) as usize);
        let centre = audio.iter().map(|x| x.re).sum::<f32>() / audio.len() as f32;
        let energy: f32 = audio.iter().map(|x| (x.re - centre).powi(2)).sum();
        let mut equaliser = Self {
            weights: [0.0; INPUTS],
            decided: array::from_fn(|age| pattern[FED_BACK - 1 - age]),
            centre,
            spread: (energy / audio.len() as f32).sqrt().max(f32::MIN_POSITIVE),
            length,
        };
        let examples: [_; WORD_BITS - FED_BACK] = array::from_fn(|index| {
            let bit = FED_BACK + index;
            let inputs = equaliser.inputs(history, start(bit));
            equaliser.decide(pattern[bit]);
            (inputs, pattern[bit])
        });
        equaliser.weights = least_squares(examples, RIDGE);
        let errors = (examples.iter()).map(|(inputs, bit)| (equaliser.weigh(inputs) - bit).powi(2));
        let error = errors.sum::<f32>() / (examples.len() - INPUTS) as f32;
        (equaliser, error)
    }

    /// The bit that starts at `start`, and by how many bits that seems late.
    pub(super) fn read(&mut self, history: &SampleHistory, start: f64) -> (f32, f64) {
        let [early, soft, late] = [-PROBE, 0.0, PROBE]
            .map(|bits| self.weigh(&self.inputs(history, start + bits * self.length)));
        let bit = soft.signum();
        self.decide(bit);
        let lean = (late - bit).powi(2) - (early - bit).powi(2);
        (soft, f64::from(lean.clamp(-0.5, 0.5)))
    }

    fn decide(&mut self, bit: f32) {
        self.decided.rotate_right(1);
        self.decided[0] = bit;
    }

    fn inputs(&self, history: &SampleHistory, start: f64) -> [f32; INPUTS] {
        let half = self.length / 2.0;
        array::from_fn(|input| match input.checked_sub(HALVES) {
            None => {
                let audio = history.window(start + (input as f64 - 2.0) * half, half as usize);
                let mean = audio.iter().map(|x| x.re).sum::<f32>() / audio.len() as f32;
                ((mean - self.centre) / self.spread).clamp(-CLIP, CLIP)
            }
            Some(age) => self.decided.get(age).copied().unwrap_or(1.0),
        })
    }

    fn weigh(&self, inputs: &[f32; INPUTS]) -> f32 {
        inputs.iter().zip(self.weights).map(|(x, w)| x * w).sum()
    }
}
