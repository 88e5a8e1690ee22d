//! Finds a frame's sync, whose time, tuning, polarity and exact speed are all unknown.
//!
//! Four times a tick, the last tick's samples give one level. For IQ that is how much more power lies
//! above the centre than below it, which needs no knowledge of the tones. The levels' signs are
//! compared with 32 bits of the sync, which costs almost nothing. Only a rough match of those is
//! correlated with the whole sync, at each of several speeds.

use super::{ClockLine, TICK};
use crate::air::dsp::demodulate::{Domain, SampleHistory};

const STEPS_PER_TICK: usize = 4;
const STEP: usize = TICK / STEPS_PER_TICK;
/// Over so many samples a tone of 4,800 Hz turns by a right angle.
const LAG: usize = 2;
/// More steps than the sync has.
const RING: usize = 512;
/// The steps over which the levels' steady part is found.
const MEAN_STEPS: f32 = 128.0;
/// Noise passes this some tens of times a second.
const MAX_MARK_ERRORS: u32 = 8;
/// The least correlation coefficient. Noise reaches it every few minutes.
const THRESHOLD: f32 = 0.55;
/// The speeds that are tried lie this far apart, and there are so many on each side of the right one.
const SPEED_STEP: f32 = 0.005;
const SPEEDS: i8 = 4;
/// The ticks by which the slowest sync ends late.
const SLACK_TICKS: usize = 2;
/// Alternating bits match again a few ticks later, so a match waits this long for a better one.
const HOLD_STEPS: u64 = 32;

/// The bits with which every frame opens, one to a tick.
pub(crate) struct SyncPattern {
    /// +1 or -1, and 0 for a bit that differs from frame to frame. There must be as many of each sign.
    pub(crate) signs: Vec<f32>,
    /// The first of 32 known bits that are sought first.
    pub(crate) mark_at: usize,
}

/// A match of the sync, from which a [`super::FrameReader`] can start.
pub(crate) struct SyncFind {
    pub(super) clock: ClockLine,
    likeness: f32,
    step: u64,
}

pub(crate) struct SyncSearch {
    domain: Domain,
    pattern: SyncPattern,
    mark: u32,
    /// For each step of the last tick: the sum of its samples, and what that is divided by.
    parts: [(f32, f32); STEPS_PER_TICK],
    levels: [f32; RING],
    mean: f32,
    /// The levels' signs a tick apart, for each step of a tick.
    signs: [u128; STEPS_PER_TICK],
    step: u64,
    best: Option<SyncFind>,
}

impl SyncSearch {
    pub(crate) fn new(domain: Domain, pattern: SyncPattern) -> Self {
        let mark = pattern.signs[pattern.mark_at..][..32].iter();
        Self {
            domain,
            mark: mark.fold(0, |mark, &sign| mark << 1 | u32::from(sign > 0.0)),
            pattern,
            parts: Default::default(),
            levels: [0.0; RING],
            mean: 0.0,
            signs: Default::default(),
            step: 0,
            best: None,
        }
    }

    pub(crate) fn pattern(&self) -> &SyncPattern {
        &self.pattern
    }

    /// Goes on to the next find, or to the end of the history.
    pub(crate) fn next(&mut self, history: &SampleHistory) -> Option<SyncFind> {
        let start = (self.step * STEP as u64) as f64 - LAG as f64;
        let samples = history.window(start, (history.end() - start) as usize);
        for window in samples.windows(LAG + STEP).step_by(STEP) {
            let (new, lane) = (&window[LAG..], self.step as usize % STEPS_PER_TICK);
            self.parts[lane] = match self.domain {
                Domain::Iq => (new.iter().zip(window)).fold((0.0, 0.0), |sums, (x, old)| {
                    (sums.0 + (x * old.conj()).im, sums.1 + x.norm_sqr())
                }),
                Domain::Audio => (new.iter().map(|x| x.re).sum(), 1.0),
            };
            let (sum, scale) = (self.parts.iter()).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
            let level = Some(sum / scale).filter(|it| it.is_normal()).unwrap_or(0.0);
            self.levels[self.step as usize % RING] = level;
            // The small term keeps the mean of silence from becoming subnormal, which is slow.
            self.mean += (level + 1e-20 - self.mean) / MEAN_STEPS;
            self.signs[lane] = self.signs[lane] << 1 | u128::from(level > self.mean);
            if self.has_mark(self.signs[lane]) {
                self.correlate();
            }
            self.step += 1;
            if let Some(best) = self.best.take_if(|best| self.step > best.step + HOLD_STEPS) {
                return Some(best);
            }
        }
        None
    }

    /// The ticks from the end of the mark to the present step.
    fn delay(&self) -> usize {
        self.pattern.signs.len() - self.pattern.mark_at - 32 + SLACK_TICKS
    }

    fn has_mark(&self, signs: u128) -> bool {
        let distance = |pattern: u32| ((signs >> self.delay()) as u32 ^ pattern).count_ones();
        let errors = |pattern: u32| distance(pattern).min(32 - distance(pattern));
        // An idle frame alternates, which is much like the mark.
        errors(self.mark) <= MAX_MARK_ERRORS && errors(self.mark) <= errors(0x5555_5555)
    }

    fn correlate(&mut self) {
        // Whatever the speed, the middle of the mark is where it was found.
        let middle = self.pattern.mark_at + 15;
        let anchor = self.step as i64 - (STEPS_PER_TICK * (self.delay() + 16)) as i64;
        for speed in -SPEEDS..=SPEEDS {
            let stretch = 1.0 + SPEED_STEP * f32::from(speed);
            let [mut count, mut sum, mut energy, mut agreement] = [0.0; 4];
            let signs = self.pattern.signs.iter().enumerate();
            for (tick, sign) in signs.filter(|(_, sign)| **sign != 0.0) {
                let steps = (tick as f32 - middle as f32) * STEPS_PER_TICK as f32 * stretch;
                let place = anchor + (steps + RING as f32 + 0.5) as i64;
                let level = self.levels[place as usize % RING] - self.mean;
                (count, sum) = (count + 1.0, sum + level);
                (energy, agreement) = (energy + level * level, agreement + level * sign);
            }
            let likeness = agreement.abs() / (count * energy - sum * sum).sqrt();
            let best = self.best.as_ref().map_or(THRESHOLD, |best| best.likeness);
            if likeness > best && likeness.is_finite() {
                let tick = TICK as f64 * f64::from(stretch);
                let centre = ((anchor + 1) * STEP as i64) as f64 - TICK as f64 / 2.0;
                let origin = centre - (middle as f64 + 0.5) * tick;
                self.best = Some(SyncFind {
                    clock: ClockLine::new(origin, tick - TICK as f64),
                    likeness,
                    step: self.step,
                });
            }
        }
    }
}
