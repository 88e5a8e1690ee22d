//! The symbol detector for IQ: a filter for each tone, one symbol long.
//!
//! The tones lie a whole number of symbol rates apart, so each filter sees nothing of the other
//! tones, and only a symbol's own noise. With an amplitude A and a noise power N, a filter's output r
//! adds 2Ar/N to the logarithm of its tone's likelihood.

use std::f32::consts::TAU;

use num_complex::Complex32;

use super::{FrameMeter, LEVELS, NoiseFloor, Symbol, SymbolFormat, TICK, meter::HALF};
use crate::air::dsp::demodulate::{RATE, SampleHistory};

/// The sync's tones are sought this far apart, and so many of those steps from the centre.
const SEARCH_STEP_HZ: f32 = 300.0;
const SEARCH_STEPS: i8 = 32;
/// An edge is tried so many samples early and late. With one distance alone, some spacings of the
/// tones would show no difference.
const EDGE_SHIFTS: [usize; 2] = [3, 5];
/// So many ticks of a tone move its estimate half-way to what they show.
const TRACKING_TICKS: f32 = 30.0;

/// One tone's filter, long enough for a tick with a late edge.
struct Filter([Complex32; TICK + TICK / 4]);

impl Filter {
    fn new(radians: f32) -> Self {
        Self(std::array::from_fn(|n| Complex32::cis(-radians * n as f32)))
    }

    fn sum(&self, samples: &[Complex32]) -> Complex32 {
        samples.iter().zip(&self.0).map(|(x, turn)| x * turn).sum()
    }

    fn size(&self, history: &SampleHistory, start: f64, length: usize) -> f32 {
        (self
            .sum(history.window_or_silence(start, length))
            .norm_sqr())
        .sqrt()
    }
}

pub(super) struct ToneDetector {
    /// The outer tones of a 0 and of a 1, in radians a sample.
    outer: [f32; 2],
    noise: NoiseFloor,
}

impl ToneDetector {
    /// `known` has the start of each tick whose bit is known, and that bit as +1 or -1.
    pub(super) fn new(history: &SampleHistory, known: &[(f64, f32)]) -> Self {
        // A steady carrier is as strong in the 0s as in the 1s, and so scores nothing.
        let score = |step: i8| {
            let radians = f32::from(step) * SEARCH_STEP_HZ * TAU / RATE as f32;
            let filter = Filter::new(radians);
            let signed = |&(start, sign): &(f64, f32)| sign * filter.size(history, start, TICK);
            (known.iter().map(signed).sum::<f32>(), radians)
        };
        let mut scores: Vec<_> = (-SEARCH_STEPS..=SEARCH_STEPS).map(score).collect();
        scores.sort_by(|a, b| a.0.total_cmp(&b.0));
        Self {
            outer: [scores[0].1, scores[scores.len() - 1].1],
            noise: NoiseFloor::default(),
        }
    }

    pub(super) fn outer(&self) -> [f32; 2] {
        self.outer
    }

    pub(super) fn read(
        &mut self,
        history: &SampleHistory,
        starts: &[f64],
        format: SymbolFormat,
        meter: &mut FrameMeter,
    ) -> Vec<Symbol> {
        let ([zero, one], length) = (self.outer, TICK / format.per_tick);
        let filters = LEVELS.map(|level| Filter::new((zero + one + level * (one - zero)) / 2.0));
        let (mut strongest, mut all) = (0.0, 0.0);
        let measure = |&start: &f64| {
            let (mut scores, mut level) = ([0.0; 4], 0);
            for &tone in format.levels() {
                scores[tone] = filters[tone].size(history, start, length);
                all += scores[tone].powi(2);
                level = if scores[tone] > scores[level] {
                    tone
                } else {
                    level
                };
            }
            strongest += scores[level].powi(2);
            let edge = None;
            Symbol {
                level,
                scores,
                edge,
            }
        };
        let mut symbols: Vec<_> = starts.iter().map(measure).collect();

        let (count, others) = (starts.len() as f32, format.levels().len() as f32 - 1.0);
        let noise = (all - strongest).max(1e-3 * strongest) / (count * others);
        let amplitude = (strongest / count - noise).max(0.0).sqrt();
        let noise = self.noise.with(noise / length as f32) * length as f32;
        for symbol in &mut symbols {
            // A fade may be shorter than the chunk.
            let gain = 2.0 * amplitude.min(symbol.scores[symbol.level]) / noise;
            symbol.scores = symbol.scores.map(|size| gain * size);
        }

        for index in 1..symbols.len() {
            let [before, after] = [index - 1, index].map(|it| symbols[it].level);
            let fit = |shift: isize| {
                let [first, second] = [shift, -shift].map(|it| length.saturating_add_signed(it));
                filters[before].size(history, starts[index] - length as f64, first)
                    + filters[after].size(history, starts[index] + shift as f64, second)
            };
            if before != after {
                let gains = EDGE_SHIFTS.map(|shift| fit(shift as isize) - fit(-(shift as isize)));
                let late = (gains[0] + gains[1]) / 4.0 * length as f32 / amplitude;
                symbols[index].edge = Some((late.clamp(-6.0, 6.0), 1.0));
            }
        }
        self.follow_tones(history, starts, &symbols, format, meter);
        symbols
    }

    /// Wherever an outer tone lasts a tick, its turn from one half of the tick to the other gives its
    /// frequency. The ends are left out, since an edge bends them.
    fn follow_tones(
        &mut self,
        history: &SampleHistory,
        starts: &[f64],
        symbols: &[Symbol],
        format: SymbolFormat,
        meter: &mut FrameMeter,
    ) {
        for (bit, level) in [0, 3].into_iter().enumerate() {
            let filter = Filter::new(self.outer[bit]);
            let (mut turn, mut power, mut count) = (Complex32::ZERO, 0.0, 0.0);
            let ticks =
                (symbols.chunks(format.per_tick)).zip(starts.iter().step_by(format.per_tick));
            for (_, start) in ticks.filter(|(tick, _)| tick.iter().all(|it| it.level == level)) {
                let middle = history.window_or_silence(start + (TICK / 2 - HALF) as f64, 2 * HALF);
                let halves = [&middle[..HALF], &middle[HALF..]].map(|half| filter.sum(half));
                (turn, count) = (turn + halves[1] * halves[0].conj(), count + 1.0);
                power += (halves[0].norm_sqr() + halves[1].norm_sqr()) / 2.0;
                meter.push(bit, halves, self.outer[bit]);
            }
            // Noise turns every way, so a gap in the signal hardly moves the tone.
            let weight = count * turn.norm_sqr() / (power * power);
            let miss = (turn * filter.0[HALF]).arg() / HALF as f32;
            if weight.is_normal() {
                self.outer[bit] += miss * weight / (weight + TRACKING_TICKS);
            }
        }
    }
}
