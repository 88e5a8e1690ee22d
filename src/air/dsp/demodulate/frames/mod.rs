//! Samples to soft bits, for frames of two or four tones that each open with a long sync.
//!
//! A [`SyncSearch`] finds the sync, cheaply enough to run beside any other receiver. A
//! [`FrameReader`] fits the clock and the tones to it, and then follows both from its own decisions.
//! Time is counted in ticks of 1/1600 s. A tick holds one symbol or two.

mod clock;
mod levels;
mod meter;
mod sync;
mod tones;

use clock::ClockLine;
use levels::LevelDetector;
use meter::FrameMeter;
pub(crate) use sync::{SyncFind, SyncPattern, SyncSearch};
use tones::ToneDetector;

use super::{
    Domain, RATE, SampleHistory,
    meter::{ClockReading, ToneReading},
};

/// Samples in a tick.
const TICK: usize = 24;
/// The clock, the tones and the noise are estimated anew after so many ticks.
const CHUNK_TICKS: usize = 32;
/// Each chunk keeps this share of the weight of the edges before it.
const CLOCK_MEMORY: f64 = 0.95;
/// Each reading of the sync starts from the clock and the tones that the last one gave.
const SYNC_PASSES: usize = 5;
/// The four levels from the lowest up, in deviations. Two-level symbols use the outer ones.
const LEVELS: [f32; 4] = [-1.0, -1.0 / 3.0, 1.0 / 3.0, 1.0];

/// How a part of a frame is keyed.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SymbolFormat {
    pub(crate) per_tick: usize,
    pub(crate) has_four_levels: bool,
}

impl SymbolFormat {
    pub(crate) const SYNC: Self = Self {
        per_tick: 1,
        has_four_levels: false,
    };

    /// The places in [`LEVELS`] that are in use.
    fn levels(self) -> &'static [usize] {
        match self.has_four_levels {
            true => &[0, 1, 2, 3],
            false => &[0, 3],
        }
    }
}

/// One symbol as a detector saw it.
#[derive(Debug, Clone, Copy)]
struct Symbol {
    /// The likeliest place in [`LEVELS`].
    level: usize,
    /// The logarithm of each level's likelihood, from any common origin.
    scores: [f32; 4],
    /// If the level changed at its start: by how many samples that was late, and that figure's weight.
    edge: Option<(f32, f32)>,
}

enum Detector {
    Tones(ToneDetector),
    Levels(LevelDetector),
}

/// Reads one frame, a part at a time.
pub(crate) struct FrameReader {
    detector: Detector,
    clock: ClockLine,
    /// The sample at which the frame starts.
    start: f64,
    /// The ticks that have been read.
    tick: usize,
    /// The measurements of the last part, and of all the parts that were confirmed.
    last: FrameMeter,
    confirmed: FrameMeter,
}

impl FrameReader {
    /// Also gives the soft bits of the sync.
    pub(crate) fn new(
        domain: Domain,
        history: &SampleHistory,
        pattern: &SyncPattern,
        find: &SyncFind,
    ) -> (Self, Vec<f32>) {
        let (clock, ticks) = (find.clock, pattern.signs.len());
        let known = (pattern.signs.iter().enumerate()).filter(|(_, sign)| **sign != 0.0);
        let known: Vec<_> = known
            .map(|(tick, &sign)| (clock.sample(tick as f64), sign))
            .collect();
        let mut reader = Self {
            detector: match domain {
                Domain::Iq => Detector::Tones(ToneDetector::new(history, &known)),
                Domain::Audio => Detector::Levels(LevelDetector::new(history, &known)),
            },
            clock,
            start: 0.0,
            tick: 0,
            last: FrameMeter::default(),
            confirmed: FrameMeter::default(),
        };
        let mut bits = Vec::new();
        for _ in 0..SYNC_PASSES {
            (reader.tick, reader.last) = (0, FrameMeter::default());
            reader.clock = reader.clock.as_guess(ticks);
            bits = reader.read_chunk(history, ticks, SymbolFormat::SYNC);
        }
        reader.start = reader.clock.sample(0.0);
        reader.confirm();
        (reader, bits)
    }

    /// Whether the history reaches to the end of the next so many ticks.
    pub(crate) fn can_read(&self, history: &SampleHistory, ticks: usize) -> bool {
        self.clock.sample((self.tick + ticks) as f64) + (TICK / 4) as f64 <= history.end()
    }

    /// The next bits, each as the logarithm of the odds that it is a 1. Silence stands in for samples
    /// that have not come.
    pub(crate) fn read(
        &mut self,
        history: &SampleHistory,
        ticks: usize,
        format: SymbolFormat,
    ) -> Vec<f32> {
        self.last = FrameMeter::default();
        let chunks = (ticks / CHUNK_TICKS).max(1);
        let length = |chunk: usize| ticks * (chunk + 1) / chunks - ticks * chunk / chunks;
        (0..chunks)
            .flat_map(|chunk| self.read_chunk(history, length(chunk), format))
            .collect()
    }

    /// Error correction vouches for the last part, so it counts in the measurements.
    pub(crate) fn confirm(&mut self) {
        self.confirmed.add(&std::mem::take(&mut self.last));
    }

    /// The seconds of samples before the frame.
    pub(crate) fn start_seconds(&self) -> f64 {
        self.start.max(0.0) / RATE
    }

    /// How long so many of its ticks last.
    pub(crate) fn seconds_of(&self, ticks: usize) -> f64 {
        (self.clock.sample(ticks as f64) - self.clock.sample(0.0)) / RATE
    }

    /// A 1 is the lower tone, or the negative level.
    pub(crate) fn is_inverted(&self) -> bool {
        match &self.detector {
            Detector::Tones(tones) => tones.outer()[1] < tones.outer()[0],
            Detector::Levels(levels) => levels.is_inverted(),
        }
    }

    /// `None` for audio.
    pub(crate) fn tones(&self, bit_rate: u32) -> Option<ToneReading> {
        match &self.detector {
            Detector::Tones(_) => self.confirmed.tones(bit_rate),
            Detector::Levels(_) => None,
        }
    }

    pub(crate) fn clock(&self) -> Option<ClockReading> {
        self.confirmed.edges.reading()
    }

    fn read_chunk(
        &mut self,
        history: &SampleHistory,
        ticks: usize,
        format: SymbolFormat,
    ) -> Vec<f32> {
        let tick_of = |index: usize| self.tick as f64 + index as f64 / format.per_tick as f64;
        let starts: Vec<_> = (0..ticks * format.per_tick)
            .map(|index| self.clock.sample(tick_of(index)).round())
            .collect();
        let symbols = match &mut self.detector {
            Detector::Tones(tones) => tones.read(history, &starts, format, &mut self.last),
            Detector::Levels(levels) => levels.read(history, &starts, format),
        };
        self.clock.edges.fade(CLOCK_MEMORY);
        let mut bits = Vec::new();
        for (index, symbol) in symbols.iter().enumerate() {
            if let Some((late, weight)) = symbol.edge.filter(|edge| edge.0.is_finite()) {
                let since = starts[index] + f64::from(late) - self.clock.origin;
                for edges in [&mut self.clock.edges, &mut self.last.edges] {
                    edges.push(tick_of(index), since, weight.into());
                }
            }
            // The first bit tells the upper tones from the lower, and the second the inner from the outer.
            let [low, inner_low, inner_high, high] = symbol.scores;
            if format.has_four_levels {
                bits.push(high.max(inner_high) - low.max(inner_low));
                bits.push(inner_low.max(inner_high) - low.max(high));
            } else {
                bits.push(high - low);
            }
        }
        self.clock.refit();
        self.tick += ticks;
        // Silence has no scale, and says nothing of its bits.
        let or_unknown = |bit: f32| if bit.is_finite() { bit } else { 0.0 };
        bits.into_iter().map(or_unknown).collect()
    }
}

/// The noise that a detector reckons with. A chunk is short, so one that looks quieter than those
/// before it is not believed. A burst counts in full, but only while it lasts.
#[derive(Debug, Clone, Copy, Default)]
struct NoiseFloor(f32);

impl NoiseFloor {
    fn with(&mut self, own: f32) -> f32 {
        self.0 = match self.0.is_normal() {
            true => self.0 + (own.min(2.0 * self.0) - self.0) / 4.0,
            false => own,
        };
        own.max(self.0)
    }
}
