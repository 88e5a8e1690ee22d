//! Lays bits, Morse and silence out as runs of shapes, each a whole number of samples long.

use std::collections::VecDeque;

use super::shape::{Lengths, Shape, Tone};

/// So many samples of a shape, which repeats if it is shorter.
#[derive(Debug, Clone, Copy)]
pub(super) struct Run {
    pub(super) shape: Shape,
    pub(super) samples: u64,
}

/// The runs of shapes that wait to be played. All times are in samples. Fractions are carried over,
/// never dropped, so nothing drifts.
#[derive(Debug)]
pub(super) struct Timeline {
    pub(super) runs: VecDeque<Run>,
    pub(super) lengths: Lengths,
    /// The current tone, or `None` while the carrier is off.
    tone: Option<Tone>,
    /// Time that was asked for and is not yet in a run.
    open: f64,
    /// Time that ramps have added, and that the next silence gives back.
    late: f64,
}

impl Timeline {
    pub(super) fn new(lengths: Lengths) -> Self {
        Self {
            runs: VecDeque::new(),
            lengths,
            tone: None,
            open: 0.0,
            late: 0.0,
        }
    }

    pub(super) fn late(&self) -> f64 {
        self.late
    }

    pub(super) fn hold(&mut self, tone: Tone, length: f64) {
        self.move_to(tone);
        self.open += length;
        // An edge may follow, and its first half belongs to this tone.
        self.lay(
            Shape::Steady(tone),
            self.open - self.lengths.half_edge - 1.0,
        );
    }

    /// Whole cycles only, so that the tone starts and stops without a click.
    pub(super) fn morse_tone(&mut self, length: f64) {
        self.move_to(Tone::CENTRE);
        self.open += length;
        let cycle = self.lengths.morse_cycle as f64;
        let cycles = ((self.open - self.lengths.half_edge - 1.0) / cycle).floor();
        self.lay(Shape::MorseCycle, cycles * cycle);
    }

    pub(super) fn silence(&mut self, length: f64) {
        if let Some(tone) = self.tone.take() {
            self.lay(Shape::Steady(tone), self.open.ceil());
            self.lay(Shape::RampDown(tone), self.lengths.ramp as f64);
        }
        self.open += length - std::mem::take(&mut self.late);
        self.lay(Shape::Silence, self.open.round());
    }

    fn move_to(&mut self, to: Tone) {
        match self.tone.replace(to) {
            None => {
                let start = self.open.max(0.0);
                self.lay(Shape::RampUp(to), self.lengths.ramp as f64);
                self.late += start - self.open;
                self.open = start;
            }
            Some(from) if from != to => {
                let grid = self.lengths.grid;
                let start = ((self.open - self.lengths.half_edge) * grid).round() / grid;
                let early = ((start.ceil() - start) * grid).round() as u32;
                self.lay(Shape::Steady(from), start.ceil());
                self.lay(
                    Shape::Edge { from, to, early },
                    self.lengths.edge(early) as f64,
                );
            }
            Some(_) => {}
        }
    }

    /// Lays the whole samples of `length`, if it has any.
    fn lay(&mut self, shape: Shape, length: f64) {
        let samples = length as u64;
        self.open -= samples as f64;
        match self.runs.back_mut() {
            _ if samples == 0 => {}
            Some(last) if last.shape == shape => last.samples += samples,
            _ => self.runs.push_back(Run { shape, samples }),
        }
    }
}
