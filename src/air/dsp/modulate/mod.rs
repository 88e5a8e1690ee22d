//! Continuous-phase FSK with Gaussian edges and key ramps.
//!
//! The edges between bits are too short to overlap, so any signal is a chain of a few waveforms:
//! steady tones, edges and ramps. Each is computed once. Playing one costs a complex multiplication
//! a sample, which turns it to the phase at which the last one ended.

mod dither;
mod fsk;
mod level;
mod mixer;
mod sample;
mod shape;
#[cfg(test)]
mod tests;
mod timeline;
mod trim;

use std::{collections::HashMap, f64::consts::TAU, ops::Range, time::Duration};

use dither::Dither;
pub use fsk::{Fsk, FskError};
pub(crate) use level::Level;
pub(crate) use mixer::{Mixer, Signal};
use num_complex::Complex32;
pub use sample::Sample;
use shape::{Lengths, Shape, Tone, Waveform};
use timeline::Timeline;
pub(crate) use trim::Trim;

/// Turns bits into IQ samples: push some, then read until nothing is left.
///
/// The carrier ramps up for 2 ms before the first bit and down for 2 ms after the last. That time is
/// taken from the silence that follows, so the samples last as long as all that was pushed.
///
/// ```
/// use std::time::Duration;
/// use pagerd::dsp::{Complex32, Fsk, Modulator};
///
/// let mut modulator = Modulator::new(Fsk::new(48_000.0, 1200))?;
/// modulator.push_bits([true, false].repeat(600));
/// modulator.push_silence(Duration::from_millis(100));
///
/// let mut block = [Complex32::ZERO; 4096];
/// let mut total = 0;
/// while let count @ 1.. = modulator.read(&mut block) {
///     total += count;
/// }
/// assert_eq!(total, 52_800);
/// # Ok::<(), pagerd::dsp::FskError>(())
/// ```
#[derive(Debug)]
pub struct Modulator {
    fsk: Fsk,
    trim: Trim,
    dither: Dither,
    timeline: Timeline,
    waveforms: HashMap<Shape, Waveform>,
    /// How far the first run's waveform has been played.
    position: usize,
    /// The phase at which that waveform began, in turns.
    turns: f64,
}

impl Modulator {
    pub(crate) const RAMP: Duration = shape::RAMP;

    /// A modulator with its carrier off.
    pub fn new(fsk: Fsk) -> Result<Self, FskError> {
        fsk.check()?;
        Self::for_audio(fsk)
    }

    /// Allows the low rates that suit only `read_audio`.
    pub(crate) fn for_audio(fsk: Fsk) -> Result<Self, FskError> {
        fsk.check_ranges()?;
        Ok(Self {
            fsk,
            trim: Trim::default(),
            dither: Dither::default(),
            timeline: Timeline::new(Lengths::of(&fsk)),
            waveforms: HashMap::new(),
            position: 0,
            turns: 0.0,
        })
    }

    /// Adds bits. The end of the last one can be read only once something follows it.
    pub fn push_bits(&mut self, bits: impl IntoIterator<Item = bool>) {
        self.push_levels(bits.into_iter().map(|bit| Level::of_bit(!bit)));
    }

    /// Like `push_bits`, for symbols that name their tones. `invert` mirrors them.
    pub(crate) fn push_levels(&mut self, levels: impl IntoIterator<Item = Level>) {
        let length = self.fsk.sample_rate / self.symbol_rate();
        let sign = if self.fsk.invert { -1 } else { 1 };
        for level in levels {
            self.timeline.hold(Tone(sign * level as i8), length);
        }
    }

    /// Adds the carrier, either bare or with a 1200 Hz tone at 40% of the deviation.
    pub fn push_morse(&mut self, tone: bool, length: Duration) {
        let length = length.as_secs_f64() * self.fsk.sample_rate;
        if tone {
            self.timeline.morse_tone(length);
        } else {
            self.timeline.hold(Tone::CENTRE, length);
        }
    }

    /// Ramps the carrier down, and keeps it off.
    pub fn push_silence(&mut self, length: Duration) {
        self.timeline
            .silence(length.as_secs_f64() * self.fsk.sample_rate);
    }

    /// Fills the start of `block` at 90% of full scale, and returns the number of samples. That is
    /// less than the block's length only when nothing is left. 8-bit samples are dithered.
    pub fn read<S: Sample>(&mut self, block: &mut [S]) -> usize {
        let scale = sample::AMPLITUDE * S::FULL_SCALE * self.trim.amplitude() as f32;
        let mut dither = std::mem::take(&mut self.dither);
        let count = self.play(block, |waveform, part, turns, out| {
            let by = Complex32::from_polar(scale, (TAU * turns) as f32);
            let (re, im) = (&waveform.re[part.clone()], &waveform.im[part]);
            sample::rotate(re, im, by, &mut dither, out);
        });
        self.dither = dither;
        count
    }

    /// Like `read`, but gives what a discriminator would: the higher tone is half of full scale.
    pub(crate) fn read_audio(&mut self, block: &mut [i16]) -> usize {
        let deviation = self.trim.deviation_hz.unwrap_or(self.fsk.deviation_hz);
        let scale = 16_384.0 * (deviation / self.fsk.deviation_hz) as f32;
        self.play(block, |waveform, part, _, out| {
            for (out, level) in out.iter_mut().zip(&waveform.audio[part]) {
                *out = (level * scale) as i16;
            }
        })
    }

    /// Applies to the bits that follow, and ends any trim. Call it only while the carrier is off.
    pub(crate) fn set_signal(
        &mut self,
        baud: u32,
        deviation_hz: f64,
        invert: bool,
    ) -> Result<(), FskError> {
        let fsk = Fsk {
            baud,
            deviation_hz,
            invert,
            ..self.fsk
        };
        fsk.check_ranges()?;
        let lengths = Lengths::of(&fsk);
        if deviation_hz != self.fsk.deviation_hz || lengths != self.timeline.lengths {
            self.waveforms.clear();
        }
        self.timeline.lengths = lengths;
        self.fsk = fsk;
        self.set_trim(Trim::default());
        Ok(())
    }

    /// Call it only while the carrier is off.
    pub(crate) fn set_trim(&mut self, trim: Trim) {
        if std::mem::replace(&mut self.trim, trim) != trim {
            self.waveforms.clear();
        }
    }

    pub(crate) fn symbol_rate(&self) -> f64 {
        self.trim.bit_rate(self.fsk.baud)
    }

    /// How much of what was pushed is wholly within the first `samples` that were read.
    pub(crate) fn covered_by(&self, samples: u64) -> Duration {
        let rate = self.fsk.sample_rate;
        let late = self.timeline.late().max(Self::RAMP.as_secs_f64() * rate) + 1.0;
        Duration::from_secs_f64((samples as f64 - late).max(0.0) / rate)
    }

    /// Forgets all that was pushed, and cuts the carrier.
    pub(crate) fn reset(&mut self) {
        self.timeline = Timeline::new(Lengths::of(&self.fsk));
        self.position = 0;
    }

    fn play<S: bytemuck::Zeroable>(
        &mut self,
        block: &mut [S],
        mut render: impl FnMut(&Waveform, Range<usize>, f64, &mut [S]),
    ) -> usize {
        self.walk(block.len(), |waveform, part, turns, place| match waveform {
            Some(waveform) => render(waveform, part, turns, &mut block[place]),
            // Rotating zeros would leave negative zeros in a float file.
            None => bytemuck::fill_zeroes(&mut block[place]),
        })
    }

    /// The samples that can be read.
    fn available(&self) -> u64 {
        self.timeline.runs.iter().map(|run| run.samples).sum()
    }

    /// Adds its next samples, at this amplitude, to a sum.
    fn add_to(&mut self, re: &mut [f32], im: &mut [f32], amplitude: f32) {
        self.walk(re.len(), |waveform, part, turns, place| {
            if let Some(waveform) = waveform {
                let by = Complex32::from_polar(amplitude, (TAU * turns) as f32);
                let (from_re, from_im) = (&waveform.re[part.clone()], &waveform.im[part]);
                sample::add_rotated(from_re, from_im, by, &mut re[place.clone()], &mut im[place]);
            }
        });
    }

    /// Goes through the next `most` samples. `visit` gets each stretch's waveform, which silence
    /// lacks, its part of that, its phase, and its place among those samples.
    fn walk(
        &mut self,
        most: usize,
        mut visit: impl FnMut(Option<&Waveform>, Range<usize>, f64, Range<usize>),
    ) -> usize {
        let mut filled = 0;
        while filled < most
            && let Some(run) = self.timeline.runs.front_mut()
        {
            let waveform = self
                .waveforms
                .entry(run.shape)
                .or_insert_with(|| Waveform::new(run.shape, &self.fsk.trimmed(self.trim)));
            let room = (most - filled).min(waveform.re.len() - self.position);
            let count = run.samples.min(room as u64) as usize;
            let (sounds, end) = (run.shape != Shape::Silence, self.position + count);
            let place = filled..filled + count;
            visit(
                sounds.then_some(waveform),
                self.position..end,
                self.turns,
                place,
            );
            filled += count;
            self.position = end;
            run.samples -= count as u64;
            if run.samples == 0 || end == waveform.re.len() {
                self.turns = (self.turns + waveform.turns[end]).fract();
                self.position = 0;
            }
            if run.samples == 0 {
                self.timeline.runs.pop_front();
            }
        }
        filled
    }
}
