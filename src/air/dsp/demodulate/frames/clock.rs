//! A frame's clock, as the straight line that best fits the times of its edges.

use super::TICK;
use crate::air::dsp::demodulate::meter::{COVERAGE, ClockReading};

/// The most by which a tick is taken to be longer or shorter than it should be, in samples.
const MAX_DRIFT: f64 = 0.03 * TICK as f64;
/// Filters move an edge by up to so many samples, depending on the symbols around it.
const EDGE_BIAS: f64 = 0.5;
/// The weight of the edges in a sync and a little more. Fewer give no reading.
const MIN_WEIGHT: f64 = 100.0;

/// Weighted sums over edges: of 1, x, y, x², xy and y². x is an edge's tick, and y is how many
/// samples later it came than by a true clock.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct EdgeSums([f64; 6]);

impl EdgeSums {
    pub(super) fn push(&mut self, tick: f64, sample: f64, weight: f64) {
        let (x, y) = (tick, sample - tick * TICK as f64);
        self.add(&Self(
            [1.0, x, y, x * x, x * y, y * y].map(|it| it * weight),
        ));
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.0 = std::array::from_fn(|index| self.0[index] + other.0[index]);
    }

    pub(super) fn fade(&mut self, share: f64) {
        self.0 = self.0.map(|sum| sum * share);
    }

    /// The sums of x², xy and y², about the means.
    fn spreads(&self) -> [f64; 3] {
        let [n, x, y, xx, xy, yy] = self.0;
        [xx - x * x / n, xy - x * y / n, yy - y * y / n]
    }

    pub(super) fn reading(&self) -> Option<ClockReading> {
        let (weight, [xx, xy, yy]) = (self.0[0], self.spreads());
        let scatter = ((yy - xy * xy / xx).max(0.0) / weight).sqrt();
        let doubt = COVERAGE * scatter / xx.sqrt() + EDGE_BIAS / (xx / weight).sqrt();
        (weight >= MIN_WEIGHT).then(|| ClockReading {
            error_ppm: -1e6 * xy / (xx * TICK as f64 + xy),
            uncertainty_ppm: 1e6 * doubt / TICK as f64,
        })
    }
}

/// Where in the history each tick of a frame starts.
#[derive(Debug, Clone, Copy)]
pub(super) struct ClockLine {
    /// The sample from which the edges are counted.
    pub(super) origin: f64,
    pub(super) edges: EdgeSums,
    offset: f64,
    /// The samples by which a tick is too long.
    drift: f64,
}

impl ClockLine {
    pub(super) fn new(origin: f64, drift: f64) -> Self {
        Self {
            origin,
            edges: EdgeSums::default(),
            offset: 0.0,
            drift,
        }
    }

    /// The same line, resting only on one edge at each end of so many ticks.
    pub(super) fn as_guess(self, ticks: usize) -> Self {
        let mut edges = EdgeSums::default();
        for tick in [0.0, ticks as f64] {
            edges.push(tick, self.sample(tick) - self.origin, 1.0);
        }
        Self { edges, ..self }
    }

    pub(super) fn sample(&self, tick: f64) -> f64 {
        self.origin + self.offset + tick * (TICK as f64 + self.drift)
    }

    pub(super) fn refit(&mut self) {
        let ([weight, x, y, ..], [xx, xy, _]) = (self.edges.0, self.edges.spreads());
        self.drift = (xy / xx).clamp(-MAX_DRIFT, MAX_DRIFT);
        self.offset = (y - self.drift * x) / weight;
    }
}
