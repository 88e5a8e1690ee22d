//! The symbol detector for a discriminator's audio: the mean of each symbol, against four levels.
//!
//! A coupling capacitor takes from each symbol the charge that those before it left. The decisions
//! give that charge back, if the capacitor's corner is known. So one slicer runs for each of several
//! corners, and the one whose symbols lie nearest to their levels is believed.

use std::f32::consts::TAU;

use super::{LEVELS, NoiseFloor, Symbol, SymbolFormat, TICK};
use crate::air::dsp::demodulate::{RATE, SampleHistory};

const CORNERS_HZ: [f32; 10] = [0.0, 4.0, 9.0, 16.0, 26.0, 40.0, 58.0, 82.0, 115.0, 160.0];
/// The samples that are left out at each end of a symbol, where the edges are.
const TRIM: usize = 2;
/// The samples around an edge whose mean gives its time.
const EDGE_SAMPLES: usize = 12;
/// The share of a symbol's miss by which the centre and the swing follow it.
const TRACKING: f32 = 1.0 / 64.0;
/// Each chunk keeps this share of the misfit of those before it.
const MISFIT_MEMORY: f32 = 0.75;
/// A discriminator's noise comes in clicks, so large misses are commoner than their variance says.
const HIDDEN_NOISE: f32 = 1.5;
const MIN_NOISE: f32 = 1e-3;
/// A chunk with this much noise, and so many times the usual, is a burst. The slicers forget it.
const MIN_BURST_NOISE: f32 = 0.03;
const BURST_RATIO: f32 = 3.0;

#[derive(Debug, Clone, Copy)]
struct Slicer {
    corner_hz: f32,
    centre: f32,
    /// From the centre to the outer level of a 1.
    swing: f32,
    /// The capacitor's, in swings.
    charge: f32,
    misfit: f32,
}

impl Slicer {
    /// Each symbol's value in swings with its likeliest level, and their mean squared miss.
    fn read(&mut self, means: &[f32], format: SymbolFormat) -> (Vec<(f32, usize)>, f32) {
        let seconds = (TICK / format.per_tick) as f32 / RATE as f32;
        let kept = (-TAU * self.corner_hz * seconds / 2.0).exp();
        let mut misses = 0.0;
        let slice = |mean: &f32| {
            // Half of the symbol's own sag has come about by its middle.
            let value = (mean - self.centre) / self.swing / kept + self.charge;
            let distance = |level: &usize| (value - LEVELS[*level]).abs();
            let levels = format.levels().iter().copied();
            let level = levels.min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let level = level.unwrap_or(0);
            let miss = value - LEVELS[level];
            let step = TRACKING * miss.clamp(-0.5, 0.5) * self.swing;
            self.centre += step;
            self.swing += step * (LEVELS[level] - self.charge) / 2.0;
            self.charge += (1.0 - kept * kept) * (LEVELS[level] - self.charge);
            misses += miss * miss / means.len() as f32;
            (value, level)
        };
        let values = means.iter().map(slice).collect();
        // A burst of noise says nothing of the corner.
        self.misfit = MISFIT_MEMORY * self.misfit + misses.max(MIN_NOISE).ln();
        (values, misses)
    }
}

pub(super) struct LevelDetector {
    slicers: [Slicer; CORNERS_HZ.len()],
    noise: NoiseFloor,
}

impl LevelDetector {
    /// `known` has the start of each tick whose bit is known, and that bit as +1 or -1.
    pub(super) fn new(history: &SampleHistory, known: &[(f64, f32)]) -> Self {
        let (mut centre, mut swing) = (0.0, 0.0);
        for &(start, sign) in known {
            let share = mean(history, start + TRIM as f64, TICK - 2 * TRIM) / known.len() as f32;
            (centre, swing) = (centre + share, swing + sign * share);
        }
        Self {
            slicers: CORNERS_HZ.map(|corner_hz| Slicer {
                corner_hz,
                centre,
                swing,
                charge: 0.0,
                misfit: 0.0,
            }),
            noise: NoiseFloor::default(),
        }
    }

    pub(super) fn is_inverted(&self) -> bool {
        self.slicers[0].swing < 0.0
    }

    pub(super) fn read(
        &mut self,
        history: &SampleHistory,
        starts: &[f64],
        format: SymbolFormat,
    ) -> Vec<Symbol> {
        let length = TICK / format.per_tick - 2 * TRIM;
        let means: Vec<_> = (starts.iter())
            .map(|start| mean(history, start + TRIM as f64, length))
            .collect();
        let before = self.slicers;
        let readings = (self.slicers.each_mut()).map(|slicer| slicer.read(&means, format));
        let misfit = |index: &usize| self.slicers[*index].misfit;
        let best = (0..readings.len()).min_by(|a, b| misfit(a).total_cmp(&misfit(b)));
        let best = best.unwrap_or(0);
        let ((values, misses), swing) = (&readings[best], self.slicers[best].swing);
        if *misses > MIN_BURST_NOISE.max(BURST_RATIO * self.noise.0) && self.noise.0 > 0.0 {
            self.slicers = before;
        }
        let noise = HIDDEN_NOISE * self.noise.with(misses.max(MIN_NOISE));

        // A click, or a fade that is shorter than the chunk, shows in the samples of its own symbols.
        let roughness = |(start, mean): (&f64, &f32)| {
            let samples = history.window_or_silence(start + TRIM as f64, length);
            samples.iter().map(|x| (x.re - mean).powi(2)).sum::<f32>()
        };
        let rough: Vec<_> = starts.iter().zip(&means).map(roughness).collect();
        let usual = rough.iter().sum::<f32>() / rough.len() as f32;
        let noise = |index: usize| noise * (rough[index] / usual).max(1.0);

        let edge = |index: usize| {
            let before = index.checked_sub(1)?;
            let fall = LEVELS[values[before].1] - LEVELS[values[index].1];
            let around = mean(
                history,
                starts[index] - EDGE_SAMPLES as f64 / 2.0,
                EDGE_SAMPLES,
            );
            let excess = around - (means[before] + means[index]) / 2.0;
            let late = EDGE_SAMPLES as f32 * excess / (fall * swing);
            (fall != 0.0).then(|| (late.clamp(-6.0, 6.0), fall * fall / 4.0))
        };
        let symbol = |(index, &(value, level)): (usize, &(f32, usize))| Symbol {
            level,
            // A click that overshoots makes the outer level no surer.
            scores: LEVELS.map(|it| -(value.clamp(-1.0, 1.0) - it).powi(2) / (2.0 * noise(index))),
            edge: edge(index),
        };
        values.iter().enumerate().map(symbol).collect()
    }
}

fn mean(history: &SampleHistory, start: f64, length: usize) -> f32 {
    let samples = history.window_or_silence(start, length);
    samples.iter().map(|x| x.re).sum::<f32>() / length as f32
}
