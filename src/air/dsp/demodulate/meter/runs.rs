//! One tone's frequency, power and noise, from the runs of equal bits in a word.
//!
//! Half a bit is left out at each end of a run, so neither the transmitter's shaping nor an echo
//! reaches what is measured. The rest is a steady tone of unknown phase. Its frequency is the peak of
//! the runs' summed spectra, which is the likeliest. The noise is what that tone does not explain.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::MEMORY;
use crate::air::dsp::demodulate::{SampleHistory, WORD_BITS};

/// Samples are summed in blocks. A block is then narrow enough to see the channel filter as flat.
const BLOCK: usize = 8;
/// A longer run is split, since its peak would fall between the frequencies that are tried.
const MAX_RUN: usize = 6;
/// Frequencies are tried in these steps, in bauds, as far as half a baud each way.
const STEP: f64 = 1.0 / 12.0;
const STEPS: i8 = 6;

/// The fit of one tone to one word. Powers are those of one sample.
pub(super) struct ToneFit {
    radians: f64,
    /// The frequency's variance is the noise over the power, and over this.
    weight: f64,
    samples: f64,
    runs: f64,
    /// The energy that the tone explains, and the energy that is left.
    explained: f64,
    residue: f64,
}

impl ToneFit {
    /// The tone is near `rough`, and is on in the 1 bits of `marks`. The word begins at `start`, and
    /// has `bit` samples to a bit. `None` if it has no run.
    pub(super) fn new(
        history: &SampleHistory,
        start: f64,
        bit: f64,
        marks: u32,
        rough: f64,
    ) -> Option<Self> {
        let within: [_; BLOCK] = std::array::from_fn(|n| Complex32::cis(-rough as f32 * n as f32));
        let block = |samples: &[Complex32]| {
            let sum: Complex32 = samples.iter().zip(&within).map(|(x, turn)| x * turn).sum();
            Complex64::new(sum.re.into(), sum.im.into())
        };
        let runs: Vec<Vec<_>> = runs_of(marks)
            .map(|(first, bits)| {
                let length = ((bits - 1) as f64 * bit).round() as usize / BLOCK * BLOCK;
                let middle = start + (first as f64 + bits as f64 / 2.0) * bit;
                let steady = history.window(middle - length as f64 / 2.0, length);
                steady.chunks(BLOCK).map(block).collect()
            })
            .collect();
        let explained = |radians: f64| {
            let turn = Complex64::cis(radians * BLOCK as f64);
            let energy = |run: &Vec<Complex64>| {
                let sum = run.iter().fold(Complex64::ZERO, |sum, x| sum * turn + x);
                sum.norm_sqr() / (run.len() * BLOCK) as f64
            };
            runs.iter().map(energy).sum::<f64>()
        };
        let step = STEP * TAU / bit;
        let trials = (-STEPS..=STEPS).map(|index| rough + f64::from(index) * step);
        let trials = trials.map(|radians| (explained(radians), radians));
        let (_, mut radians) = trials.max_by(|a, b| a.0.total_cmp(&b.0))?;
        for step in [step / 2.0, step / 8.0] {
            let [below, at, above] = [-step, 0.0, step].map(|by| explained(radians + by));
            let bend = 2.0 * at - below - above;
            if bend > 0.0 {
                radians += step * ((above - below) / (2.0 * bend)).clamp(-1.0, 1.0);
            }
        }
        let lengths = || runs.iter().map(|run| (run.len() * BLOCK) as f64);
        let energy = runs.iter().flatten().map(|x| x.norm_sqr()).sum::<f64>() / BLOCK as f64;
        let explained = explained(radians);
        explained.is_normal().then(|| Self {
            radians,
            weight: lengths()
                .map(|n| n * (n * n - (BLOCK * BLOCK) as f64) / 6.0)
                .sum(),
            samples: lengths().sum(),
            runs: runs.len() as f64,
            explained,
            residue: (energy - explained).max(0.0),
        })
    }
}

/// The first bit and the length of each run of two or more 1 bits.
fn runs_of(marks: u32) -> impl Iterator<Item = (usize, usize)> {
    let mut next = 0;
    std::iter::from_fn(move || {
        while next < WORD_BITS {
            let (first, bits) = (next, ((marks << next).leading_ones() as usize).min(MAX_RUN));
            next += bits.max(1);
            if bits > 1 {
                return Some((first, bits));
            }
        }
        None
    })
}

/// The fits of recent words, summed with a weight that fades.
#[derive(Default)]
pub(super) struct ToneMean {
    words: f64,
    weight: f64,
    /// The weighted sums of the frequency, and of its square.
    radians: f64,
    squares: f64,
    samples: f64,
    /// The complex numbers that were fitted. Each takes one block's noise for signal.
    fitted: f64,
    explained: f64,
    residue: f64,
}

/// One tone, as recent words show it.
pub(super) struct ToneEstimate {
    pub(super) radians: f64,
    pub(super) variance: f64,
    pub(super) power: f64,
    /// The power that noise of this density has in one sample.
    pub(super) noise: f64,
}

impl ToneMean {
    pub(super) fn add(&mut self, fit: Option<ToneFit>) {
        let Some(fit) = fit else { return };
        for (sum, part) in [
            (&mut self.words, 1.0),
            (&mut self.weight, fit.weight),
            (&mut self.radians, fit.weight * fit.radians),
            (&mut self.squares, fit.weight * fit.radians.powi(2)),
            (&mut self.samples, fit.samples),
            (&mut self.fitted, fit.runs + 0.5),
            (&mut self.explained, fit.explained),
            (&mut self.residue, fit.residue),
        ] {
            *sum = MEMORY * *sum + part;
        }
    }

    pub(super) fn estimate(&self) -> Option<ToneEstimate> {
        let noise = self.residue / (self.samples / BLOCK as f64 - self.fitted);
        let power = (self.explained - self.fitted * noise) / self.samples;
        let radians = self.radians / self.weight;
        // Fading and drift move the tone from word to word, by more than noise explains.
        let scatter = (self.squares / self.weight - radians * radians) / self.words;
        (power > 0.0).then(|| ToneEstimate {
            radians,
            variance: (noise / power / self.weight).max(scatter),
            power,
            noise,
        })
    }
}
