//! Cuts any number of narrow channels out of wide samples, for the price of one transform.
//!
//! This is fast convolution. Overlapping frames are transformed, a channel's bins are tapered and
//! transformed back at a smaller size, and each frame's spoilt ends are dropped. The latest frames
//! are kept, so a channel that is opened late still starts from before its signal did.

use std::{
    collections::VecDeque,
    f32::consts::PI,
    ops::{Range, RangeInclusive},
    sync::Arc,
};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::DcSpike;

/// Bins are between half this and this wide.
const WIDEST_BIN_HZ: f64 = 400.0;
const FEWEST_BINS: usize = 64;
/// A channel's samples come at this rate or a little more, if the input's do. The taper is flat over
/// half of that, which the widest channel filter's passband must fit in.
const MIN_CHANNEL_RATE: f64 = 40_000.0;
/// A taper over fewer bins rings for longer than the overlap.
const MIN_CHANNEL_BINS: usize = 128;
/// Frames overlap by a quarter, so a mixer's phase moves by quarter turns from one to the next.
const QUARTER_TURNS: [Complex32; 4] = [
    Complex32::new(1.0, 0.0),
    Complex32::new(0.0, 1.0),
    Complex32::new(-1.0, 0.0),
    Complex32::new(0.0, -1.0),
];
const KEPT_SECONDS: f64 = 0.65;
/// The bins in 256 MB. This limit shortens the past that is kept of a band over 38 MHz wide.
const MAX_KEPT_BINS: usize = 1 << 25;

/// A fast-convolution filter bank, which keeps its latest frames.
pub(crate) struct Channelizer {
    rate: f64,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The gain of each of a channel's bins, from the lowest up.
    taper: Vec<f32>,
    /// The bins that are kept, counted from the centre of the samples.
    bins: Range<i64>,
    pending: Vec<Complex32>,
    frames: VecDeque<Vec<Complex32>>,
    /// The number of the oldest frame.
    first: u64,
    spike: DcSpike,
    work: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

/// A channel's place, and how far it has been read.
pub(crate) struct Slice {
    bin: i64,
    frame: u64,
}

impl Channelizer {
    /// A channelizer for channels centred in `band`, in hertz from the centre of the samples.
    pub(crate) fn new(rate: f64, band: &RangeInclusive<f64>) -> Self {
        let size = ((rate / WIDEST_BIN_HZ).ceil() as usize).next_power_of_two();
        let size = size.max(FEWEST_BINS);
        let bin_hz = rate / size as f64;
        let width = ((MIN_CHANNEL_RATE / bin_hz).ceil() as usize).next_multiple_of(16);
        let width = width.max(MIN_CHANNEL_BINS).min(size);
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (
            planner.plan_fft_forward(size),
            planner.plan_fft_inverse(width),
        );
        let scratch = (forward.get_inplace_scratch_len()).max(inverse.get_inplace_scratch_len());
        // Flat over the middle half, with a slope so gentle that it rings for less than the
        // overlap.
        let gain = |bin: usize| {
            let from_edge = bin.min(width - bin) as f32 / width as f32;
            let slope = (2.0 * PI * from_edge.min(0.25)).sin().powi(2);
            (if width < size { slope } else { 1.0 }) / size as f32
        };
        let (bin, half) = (
            |hertz: f64| (hertz / bin_hz).round() as i64,
            width as i64 / 2,
        );
        Self {
            rate,
            forward,
            inverse,
            taper: (0..width).map(gain).collect(),
            bins: bin(*band.start()) - half..bin(*band.end()) + half,
            // Puts the first output at the time of the first input.
            pending: vec![Complex32::ZERO; size / 8],
            frames: VecDeque::new(),
            first: 0,
            spike: DcSpike::default(),
            work: Vec::new(),
            scratch: vec![Complex32::ZERO; scratch],
        }
    }

    pub(super) fn bin_hz(&self) -> f64 {
        self.rate / self.forward.len() as f64
    }

    pub(super) fn bins(&self) -> Range<i64> {
        self.bins.clone()
    }

    /// The samples that a frame adds.
    pub(crate) fn hop(&self) -> usize {
        self.forward.len() / 4 * 3
    }

    pub(crate) fn channel_rate(&self) -> f64 {
        self.bin_hz() * self.taper.len() as f64
    }

    /// Gives `on_frame` the [`Self::bins`] of each frame that `samples` complete.
    pub(crate) fn push(&mut self, samples: &[Complex32], mut on_frame: impl FnMut(&[Complex32])) {
        self.pending.extend_from_slice(samples);
        let (size, mut used) = (self.forward.len(), 0);
        let count = (self.bins.end - self.bins.start) as usize;
        let kept = (KEPT_SECONDS * self.rate) as usize / self.hop();
        while let Some(window) = self.pending.get(used..used + size) {
            self.work.clear();
            self.work.extend_from_slice(window);
            (self.forward).process_with_scratch(&mut self.work, &mut self.scratch);
            let (centre, seconds) = (self.work[0], self.hop() as f64 / self.rate);
            self.work[0] -= self.spike.follow(centre, seconds);
            let is_full = self.frames.len() >= kept.min(MAX_KEPT_BINS / count);
            let oldest = is_full.then(|| self.frames.pop_front()).flatten();
            self.first += u64::from(oldest.is_some());
            let mut frame = oldest.unwrap_or_else(|| Vec::with_capacity(count));
            frame.clear();
            let mut from = self.bins.start.rem_euclid(size as i64) as usize;
            while frame.len() < count {
                frame.extend_from_slice(&self.work[from..size.min(from + count - frame.len())]);
                from = 0;
            }
            on_frame(&frame);
            self.frames.push_back(frame);
            used += self.hop();
        }
        self.pending.drain(..used);
    }

    /// The channel nearest to `offset_hz`, from the oldest frame on. Also its exact centre, and the
    /// seconds before its first sample.
    pub(crate) fn open(&self, offset_hz: f64) -> (Slice, f64, f64) {
        let half = self.taper.len() as i64 / 2;
        let bin = (offset_hz / self.bin_hz()).round() as i64;
        let bin = bin.clamp(self.bins.start + half, self.bins.end - half);
        let (frame, seconds) = (
            self.first,
            self.first as f64 * self.hop() as f64 / self.rate,
        );
        (Slice { bin, frame }, bin as f64 * self.bin_hz(), seconds)
    }

    /// Appends the samples that `slice` has not given yet. It must be read before its frames are
    /// gone.
    pub(crate) fn read(&mut self, slice: &mut Slice, output: &mut Vec<Complex32>) {
        let width = self.taper.len();
        let lowest = (slice.bin - self.bins.start) as usize - width / 2;
        let read = slice.frame.saturating_sub(self.first) as usize;
        for frame in self.frames.iter().skip(read) {
            let turn = QUARTER_TURNS[(slice.bin * (slice.frame % 4) as i64).rem_euclid(4) as usize];
            let bins = frame[lowest..].iter().zip(&self.taper);
            self.work.clear();
            self.work.extend(bins.map(|(bin, gain)| bin * turn * gain));
            self.work.rotate_left(width / 2);
            (self.inverse).process_with_scratch(&mut self.work, &mut self.scratch);
            output.extend_from_slice(&self.work[width / 8..width / 8 * 7]);
            slice.frame += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn tone(hertz: f64, rate: f64, index: usize) -> Complex32 {
        Complex32::cis((TAU * (hertz / rate * index as f64).fract()) as f32)
    }

    #[test]
    fn a_tone_comes_out_unbroken_and_a_distant_one_not_at_all() {
        let rate = 1e6;
        for offset in [-499_000.0, -41_000.0, 123_200.0, 123_456.0, 123_700.0] {
            let mut channelizer = Channelizer::new(rate, &(-rate / 2.0..=rate / 2.0));
            let (mut slice, centre, _) = channelizer.open(offset);
            let both = |n| tone(centre + 7_000.0, rate, n) + tone(centre + 62_600.0, rate, n);
            channelizer.push(&(0..30_000).map(both).collect::<Vec<_>>(), |_| {});
            let mut output = Vec::new();
            channelizer.read(&mut slice, &mut output);
            let turned = |n: usize| output[n] * tone(-7_000.0, channelizer.channel_rate(), n);
            assert!(output.len() > 1_100 && (turned(100).norm() - 1.0).abs() < 0.01);
            assert!((100..output.len()).all(|n| (turned(n) - turned(100)).norm() < 1e-3));
        }
    }
}
