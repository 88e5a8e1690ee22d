//! Moves one channel to 0 Hz and filters the rest away.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::{RATE, resampler::Resampler};

const STOP_HZ: f64 = 15_000.0;
/// A channel this far (75 dB) below the whole input holds only what the filters let through.
const LEAKAGE: f32 = 3e-8;
/// Samples mixed with one table, between exact updates of the phase.
const MIXER_BLOCK: usize = 256;

/// The width of the channel filter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Width {
    /// 4.5 kHz of deviation, 3 kHz off tune, and the keying's own width.
    Wide,
    /// 2.5 kHz of deviation, 2 kHz off tune. It stops the nearer tone of such a signal 12.5 kHz
    /// away.
    Narrow,
}

impl Width {
    /// The highest frequency that is passed, and the lowest that is stopped.
    fn edges_hz(self) -> (f64, f64) {
        match self {
            Self::Wide => (9_000.0, STOP_HZ),
            Self::Narrow => (5_000.0, 8_500.0),
        }
    }
}

/// Shifts `offset_hz` to 0 Hz, and divides the rate by a whole number.
struct Downconverter {
    turns_per_sample: f64,
    turns: f64,
    table: Vec<Complex32>,
    mixed: Vec<Complex32>,
    decimator: Option<Resampler>,
    rate: f64,
}

impl Downconverter {
    /// Leaves a rate of at least `min_rate`, with no aliases within `clean_hz` of the centre.
    fn new(rate: f64, offset_hz: f64, min_rate: f64, clean_hz: f64) -> Self {
        let factor = (rate / min_rate).floor().max(1.0);
        let turns_per_sample = -offset_hz / rate;
        Self {
            turns_per_sample,
            turns: 0.0,
            table: (0..MIXER_BLOCK)
                .map(|index| phasor(turns_per_sample * index as f64))
                .collect(),
            mixed: Vec::new(),
            decimator: (factor > 1.0)
                .then(|| Resampler::new(factor, clean_hz / rate, 1.0 / factor - clean_hz / rate)),
            rate: rate / factor,
        }
    }

    /// Appends to `output`.
    fn process(&mut self, input: &[Complex32], output: &mut Vec<Complex32>) {
        self.mixed.clear();
        for block in input.chunks(MIXER_BLOCK) {
            let start = phasor(self.turns);
            let turned = block.iter().zip(&self.table);
            self.mixed.extend(turned.map(|(x, turn)| x * turn * start));
            self.turns = (self.turns + self.turns_per_sample * block.len() as f64).fract();
        }
        match &mut self.decimator {
            Some(decimator) => decimator.process(&self.mixed, output),
            None => output.extend_from_slice(&self.mixed),
        }
    }
}

fn phasor(turns: f64) -> Complex32 {
    let exact = Complex64::cis(TAU * turns);
    Complex32::new(exact.re as f32, exact.im as f32)
}

/// Gives one paging channel at [`RATE`], from any rate.
pub(crate) struct ChannelFilter {
    coarse: Downconverter,
    fine: Resampler,
    between: Vec<Complex32>,
    output: Vec<Complex32>,
}

impl ChannelFilter {
    pub(crate) fn new(rate: f64, offset_hz: f64) -> Self {
        Self::of_width(Width::Wide, rate, offset_hz)
    }

    pub(crate) fn of_width(width: Width, rate: f64, offset_hz: f64) -> Self {
        let (pass_hz, stop_hz) = width.edges_hz();
        let coarse = Downconverter::new(rate, offset_hz, 2.0 * RATE, STOP_HZ);
        let rate = coarse.rate;
        // A slow input's own images are nearer than the next channel.
        let (pass, stop) = ((pass_hz / rate).min(0.4), (stop_hz / rate).min(0.6));
        Self {
            coarse,
            fine: Resampler::new(rate / RATE, pass, stop),
            between: Vec::new(),
            output: Vec::new(),
        }
    }

    /// Whether any of what lies so far from the channel gets through.
    pub(crate) fn may_pass(hertz: f64) -> bool {
        hertz.abs() < STOP_HZ
    }

    pub(crate) fn process(&mut self, input: &[Complex32]) -> &[Complex32] {
        self.between.clear();
        self.output.clear();
        self.coarse.process(input, &mut self.between);
        self.fine.process(&self.between, &mut self.output);
        mute_leakage(input, &mut self.output);
        &self.output
    }
}

/// Gives a band around a channel, at a rate not much above its width.
pub(crate) struct BandFilter(Downconverter);

impl BandFilter {
    /// Keeps `half_width_hz` on each side of `offset_hz`.
    pub(crate) fn new(rate: f64, offset_hz: f64, half_width_hz: f64) -> Self {
        Self(Downconverter::new(
            rate,
            offset_hz,
            2.6 * half_width_hz,
            half_width_hz,
        ))
    }

    pub(crate) fn rate(&self) -> f64 {
        self.0.rate
    }

    pub(crate) fn process(&mut self, input: &[Complex32]) -> Vec<Complex32> {
        let mut output = Vec::new();
        self.0.process(input, &mut output);
        mute_leakage(input, &mut output);
        output
    }
}

/// Without noise to cover it, a neighbour's faint alias would be read as perfectly as the channel.
fn mute_leakage(input: &[Complex32], output: &mut [Complex32]) {
    if rough_power(output) < LEAKAGE * rough_power(input) {
        output.fill(Complex32::ZERO);
    }
}

fn rough_power(samples: &[Complex32]) -> f32 {
    let some = samples.iter().step_by(samples.len() / 64 + 1);
    let count = some.len().max(1);
    some.map(Complex32::norm_sqr).sum::<f32>() / count as f32
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The gain for a tone `hz` from the channel, and the samples that 0.1 s gives.
    fn response(rate: f64, offset_hz: f64, hz: f64) -> (f32, usize) {
        let tone: Vec<_> = (0..(rate / 10.0) as usize)
            .map(|index| phasor((offset_hz + hz) / rate * index as f64))
            .collect();
        let mut filter = ChannelFilter::new(rate, offset_hz);
        let mut output = Vec::new();
        for block in tone.chunks(5_001) {
            output.extend_from_slice(filter.process(block));
        }
        (rough_power(&output[2_000..]).sqrt(), output.len())
    }

    #[test]
    fn passes_the_channel_at_any_rate() {
        for (rate, offset) in [(22_050.0, 0.0), (250e3, -6e4), (2_048e3, 25e4), (8e6, 1e5)] {
            let (gain, samples) = response(rate, offset, 7_500.0);
            assert!((gain - 1.0).abs() < 0.01, "{rate}: {gain}");
            assert!((3_800..=3_840).contains(&samples), "{rate}: {samples}");
        }
    }

    #[test]
    fn stops_neighbours_and_aliases() {
        for hz in [-20_500.0, 38_400.0, 76_800.0, -153_600.0] {
            assert_eq!(response(1_536e3, 1e5, hz).0, 0.0, "{hz}");
        }
    }
}
