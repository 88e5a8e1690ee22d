//! Finds where in a band there may be FSK: two peaks of like height, a few kilohertz apart.
//!
//! It is meant to be generous. A wrong guess only costs the time of a receiver that finds nothing.

use std::ops::RangeInclusive;

use multiversion::multiversion;
use num_complex::Complex32;

use super::{Channelizer, Width};

/// About the width of a tone that is keyed at 1200 baud.
const SMOOTHING_HZ: f64 = 1_100.0;
/// A peak is the highest this far each way, which is beyond a 2400 baud preamble's next line.
const PEAK_HZ: f64 = 2_600.0;
/// How far a peak stands above the valleys on both sides. Noise alone seldom gets there.
const MIN_PROMINENCE: f32 = 1.6;
const TONES_APART_HZ: RangeInclusive<f64> = 3_000.0..=13_000.0;
/// The spacing of a narrow signal's tones: ±2.5 kHz, and the error in placing the peaks.
const NARROW_APART_HZ: f64 = 6_500.0;
/// A text may hold far more of one bit than of the other.
const MAX_IMBALANCE: f32 = 5.0;
/// 70 dB below the strongest peak lies little but its own spurs.
const FAINTEST: f32 = 1e-7;

/// How far from a channel's centre its tones may lie.
const CHANNEL_HZ: f64 = 8_500.0;
/// So far above the band's median, power is seldom noise.
const MIN_RISE: f32 = 1.35;

/// A band's summed power spectrum, in which likely FSK signals are sought.
pub(crate) struct Scanner {
    first_bin: i64,
    bin_hz: f64,
    /// The power of each bin's real and imaginary part, by turns.
    power: Vec<f32>,
}

impl Scanner {
    pub(crate) fn new(channelizer: &Channelizer) -> Self {
        Self {
            first_bin: channelizer.bins().start,
            bin_hz: channelizer.bin_hz(),
            power: vec![0.0; 2 * channelizer.bins().count()],
        }
    }

    /// Adds one of the channelizer's frames.
    pub(crate) fn add(&mut self, frame: &[Complex32]) {
        // The scale keeps the square finite.
        let scale = self.bin_hz as f32 * 1e-6;
        add_windowed(&mut self.power[2..], bytemuck::cast_slice(frame), scale);
    }

    /// The likely centres, in hertz, in the frames since the last call, the strongest first. Before
    /// them comes `expected_hz`, if there is anything but noise there.
    pub(crate) fn take_signals(&mut self, expected_hz: Option<f64>) -> Vec<(f64, Width)> {
        let smooth = self.smoothed();
        let peaks = self.peaks(&smooth);
        self.power.fill(0.0);
        let mut pairs = Vec::new();
        for (index, &(low_hz, low)) in peaks.iter().enumerate() {
            let above = peaks[index + 1..].iter();
            let near = above.take_while(|peak| peak.0 - low_hz <= *TONES_APART_HZ.end());
            for &(high_hz, high) in near {
                let is_balanced = low.max(high) <= MAX_IMBALANCE * low.min(high);
                if is_balanced && TONES_APART_HZ.contains(&(high_hz - low_hz)) {
                    let width = match high_hz - low_hz <= NARROW_APART_HZ {
                        true => Width::Narrow,
                        false => Width::Wide,
                    };
                    pairs.push((((low_hz + high_hz) / 2.0, width), low.min(high)));
                }
            }
        }
        pairs.sort_by(|a, b| b.1.total_cmp(&a.1));
        let expected = expected_hz.filter(|&hertz| self.is_raised(smooth, hertz));
        let expected = expected.map(|hertz| (hertz, Width::Wide)).into_iter();
        expected
            .chain(pairs.into_iter().map(|(signal, _)| signal))
            .collect()
    }

    fn bins_in(&self, hertz: f64) -> usize {
        (hertz / self.bin_hz).round() as usize
    }

    fn smoothed(&self) -> Vec<f32> {
        let windows = self
            .power
            .windows(2 * self.bins_in(SMOOTHING_HZ))
            .step_by(2);
        windows.map(|parts| parts.iter().sum()).collect()
    }

    fn is_raised(&self, mut smooth: Vec<f32>, hertz: f64) -> bool {
        let lowest = self.bins_in(hertz - CHANNEL_HZ - self.first_bin as f64 * self.bin_hz);
        let channel = smooth
            .iter()
            .skip(lowest)
            .take(self.bins_in(2.0 * CHANNEL_HZ));
        let (highest, middle) = (channel.copied().fold(0.0, f32::max), smooth.len() / 2);
        highest > MIN_RISE * *smooth.select_nth_unstable_by(middle, f32::total_cmp).1
    }

    /// The frequency and power of each peak, from the lowest up.
    fn peaks(&self, smooth: &[f32]) -> Vec<(f64, f32)> {
        let (width, reach) = (self.bins_in(SMOOTHING_HZ), self.bins_in(PEAK_HZ));
        let faintest = FAINTEST * smooth.iter().copied().fold(0.0, f32::max);
        let peak = |(index, around): (usize, &[f32])| {
            let (below, power, above) = (&around[..reach], around[reach], &around[reach + 1..]);
            let is_highest = below.iter().all(|&x| x < power) && above.iter().all(|&x| x <= power);
            let has_valley = |side: &[f32]| side.iter().any(|x| x * MIN_PROMINENCE < power);
            let bin = (self.first_bin + (index + reach) as i64) as f64 + (width - 1) as f64 / 2.0;
            (is_highest && power > faintest && has_valley(below) && has_valley(above))
                .then_some((bin * self.bin_hz, power))
        };
        let places = smooth.windows(2 * reach + 1).enumerate();
        places.filter_map(peak).collect()
    }
}

/// Adds the squares of `parts` under a Hann window, which is applied after the transform.
#[multiversion(targets("x86_64+avx2"))]
fn add_windowed(power: &mut [f32], parts: &[f32], scale: f32) {
    let neighbours = parts.iter().zip(&parts[4..]);
    for ((power, part), (below, above)) in power.iter_mut().zip(&parts[2..]).zip(neighbours) {
        *power += ((part - (below + above) * 0.5) * scale).powi(2);
    }
}
