//! Rough looks at samples whose rate or tuning may be wrong.

use std::{f32::consts::PI, sync::Arc};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

const BINS: usize = 4096;
/// Blocks between two transforms, which keeps the cost far below the receiver's.
const SKIPPED_BLOCKS: usize = 15;
/// A paging signal's two tones lie no further apart.
const WIDEST_HZ: f64 = 12_000.0;
/// A third of the shortest preamble.
const MIN_CYCLES: u32 = 96;
/// After so many uneven cycles the samples are noise, and those of a short while are passed over.
const UNEVEN_CYCLES: u32 = 16;
const SKIPPED_SAMPLES: usize = 1_000;

/// Finds the strongest signal in IQ.
pub(crate) struct SignalFinder {
    rate: f64,
    transform: Arc<dyn Fft<f32>>,
    block: Vec<Complex32>,
    to_skip: usize,
    /// The power in each bin, from the lowest frequency up.
    power: Vec<f64>,
}

impl SignalFinder {
    pub(crate) fn new(rate: f64) -> Self {
        Self {
            rate,
            transform: FftPlanner::new().plan_fft_forward(BINS),
            block: Vec::new(),
            to_skip: 0,
            power: vec![0.0; BINS],
        }
    }

    pub(crate) fn push(&mut self, mut samples: &[Complex32]) {
        while !samples.is_empty() {
            let skipped = self.to_skip.min(samples.len());
            let taken = (BINS - self.block.len()).min(samples.len() - skipped);
            self.block.extend(&samples[skipped..skipped + taken]);
            self.to_skip -= skipped;
            samples = &samples[skipped + taken..];
            if self.block.len() == BINS {
                self.add_block();
            }
        }
    }

    fn add_block(&mut self) {
        // The mean is the spike that a receiver has at its own centre.
        let mean = self.block.iter().sum::<Complex32>() / BINS as f32;
        for (index, sample) in self.block.iter_mut().enumerate() {
            *sample = (*sample - mean) * (PI * index as f32 / BINS as f32).sin().powi(2);
        }
        self.transform.process(&mut self.block);
        self.block.rotate_right(BINS / 2);
        for (power, bin) in self.power.iter_mut().zip(self.block.drain(..)) {
            *power += f64::from(bin.norm_sqr());
        }
        // A second of a slow recording has few blocks, and all are needed.
        self.to_skip = BINS * SKIPPED_BLOCKS.min((self.rate / 1e5) as usize);
    }

    /// The strongest signal's distance from the centre, if any stands out of the noise.
    pub(crate) fn strongest_hz(&self) -> Option<f64> {
        let mut sorted = self.power.clone();
        sorted.sort_by(f64::total_cmp);
        let (noise, peak) = (sorted[BINS / 2], sorted[BINS - 1]);
        let top = self.power.iter().position(|&power| power == peak)?;
        let hertz = |bin: usize| (bin as f64 / BINS as f64 - 0.5) * self.rate;
        let is_signal = |&bin: &usize| {
            (hertz(bin) - hertz(top)).abs() <= WIDEST_HZ
                && self.power[bin] > (peak / 10.0).max(5.0 * noise)
        };
        let (lowest, highest) = ((0..BINS).find(is_signal)?, (0..BINS).rfind(is_signal)?);
        Some((hertz(lowest) + hertz(highest)) / 2.0)
    }
}

/// Finds a long run of alternating bits, at any speed, in audio or in clean IQ near the centre.
#[derive(Default)]
pub(crate) struct PreambleFinder {
    is_iq: bool,
    previous: Complex32,
    /// For IQ: the recent turn from sample to sample, and its usual size.
    turn: f32,
    size: f32,
    was_high: bool,
    position: usize,
    last_rise: usize,
    uneven: u32,
    to_skip: usize,
    /// The cycles of the present run, and their samples.
    run: (u32, usize),
    longest: (u32, usize),
}

impl PreambleFinder {
    pub(crate) fn new(is_iq: bool) -> Self {
        Self {
            is_iq,
            ..Self::default()
        }
    }

    pub(crate) fn push(&mut self, samples: &[Complex32]) {
        let mut samples = samples.iter();
        loop {
            let skipped = self.to_skip.min(samples.len());
            (self.to_skip, self.position) = (self.to_skip - skipped, self.position + skipped);
            let Some(&sample) = samples.nth(skipped) else {
                return;
            };
            let turn = sample * std::mem::replace(&mut self.previous, sample).conj();
            let mut level = sample.re;
            if self.is_iq {
                // At a high rate the turns are small, and rounding makes an edge cross zero often.
                self.turn += (turn.im - self.turn) / 4.0;
                self.size += (self.turn.abs() - self.size) / 1024.0;
                level = self.turn;
            }
            self.position += 1;
            if level.abs() > self.size / 2.0
                && !std::mem::replace(&mut self.was_high, level > 0.0)
                && self.was_high
            {
                self.rise();
            }
        }
    }

    fn rise(&mut self) {
        let cycle = self.position - std::mem::replace(&mut self.last_rise, self.position);
        let (cycles, samples) = self.run;
        let mean = samples as f64 / f64::from(cycles.max(1));
        self.run = match (cycle as f64 - mean).abs() <= 1.0 + mean / 8.0 {
            true if cycle > 4 => (cycles + 1, samples + cycle),
            _ => (1, cycle),
        };
        self.longest = self.longest.max(self.run);
        self.uneven = if self.run.0 > 4 { 0 } else { self.uneven + 1 };
        if self.uneven == UNEVEN_CYCLES {
            (self.uneven, self.to_skip) = (0, SKIPPED_SAMPLES);
        }
    }

    pub(crate) fn samples_per_bit(&self) -> Option<f64> {
        let (cycles, samples) = self.longest;
        (cycles >= MIN_CYCLES).then(|| samples as f64 / f64::from(2 * cycles))
    }
}
