//! Measures a pattern as a receiver gets it, half a second at a time.
//!
//! The centre of the strongest signal's spectrum says roughly where to tune. The bits are read from a
//! discriminator, and each tone is then measured in the middle of its bits.

use std::f64::consts::TAU;

use num_complex::Complex32;
use rustfft::FftPlanner;
use serde::Serialize;

use super::{PN9_BITS, Pattern, pn9, tone::Tone};
use crate::{
    air::dsp::demodulate::{ChannelFilter, RATE},
    radio::{
        Channel,
        source::{Layout, Stream},
    },
};

const BLOCK_SECONDS: f64 = 0.5;
/// The largest clock error between the two radios.
const MAX_PPM: f64 = 110.0;
const BIN_HZ: f64 = 250.0;
const MAX_TRANSFORMS: usize = 32;
/// A signal's strongest bin is this far above the middle one of all.
const MIN_CONTRAST: f32 = 4.0;
/// The channel filter's settling time.
const SETTLING_SECONDS: f64 = 0.005;
const TIMINGS: usize = 8;
/// A steady tone is measured in pieces of so many samples.
const STEADY_PIECE: usize = 64;
/// Below 10 dB over the noise in its channel, a discriminator starts to click.
const WEAK_RATIO: f64 = 10.0;

/// One measurement of a pattern.
#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Reading {
    pub(crate) level_dbfs: f64,
    /// The offset of the signal's centre, or of its one tone. Audio gives neither this nor the
    /// deviation.
    pub(crate) offset_hz: Option<f64>,
    pub(crate) deviation_hz: Option<f64>,
    /// Bits and bit errors are counted only for PN9.
    pub(crate) bits: u64,
    pub(crate) bit_errors: u64,
    /// The signal is so near the noise that readings scatter, and bit errors may be the receiver's.
    pub(crate) weak: bool,
}

impl Reading {
    /// Whether it can be of the same signal.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let apart_hz = self.offset_hz.unwrap_or(0.0) - other.offset_hz.unwrap_or(0.0);
        apart_hz.abs() < 2.0 * BIN_HZ && (self.level_dbfs - other.level_dbfs).abs() < 3.0
    }

    /// Combines the readings, by medians and sums.
    pub(crate) fn of_all(readings: &[Self]) -> Option<Self> {
        let middle =
            |of: fn(&Self) -> Option<f64>| median(readings.iter().filter_map(of).collect());
        Some(Self {
            level_dbfs: middle(|reading| Some(reading.level_dbfs))?,
            offset_hz: middle(|reading| reading.offset_hz),
            deviation_hz: middle(|reading| reading.deviation_hz),
            bits: readings.iter().map(|reading| reading.bits).sum(),
            bit_errors: readings.iter().map(|reading| reading.bit_errors).sum(),
            weak: 2 * readings.iter().filter(|reading| reading.weak).count() > readings.len(),
        })
    }
}

fn median(mut values: Vec<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        (values.into_iter()).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f64::max(count, 1.0)
}

/// A block's bits, of which a 1 is the lower tone. `start` and `bit` are in samples.
struct Slices {
    start: f64,
    bit: f64,
    bits: Vec<bool>,
}

/// Turns received samples into a [`Reading`] every half second.
pub(crate) struct Meter {
    stream: Stream,
    channel: Channel,
    pattern: Pattern,
    pending: Vec<Complex32>,
}

impl Meter {
    pub(crate) fn new(stream: Stream, channel: Channel, pattern: Pattern) -> Self {
        Self {
            stream,
            channel,
            pattern,
            pending: Vec::new(),
        }
    }

    /// Samples were lost here.
    pub(crate) fn interrupt(&mut self) {
        self.pending.clear();
    }

    /// Gives nothing for a block that the pattern does not fill.
    pub(crate) fn push(&mut self, samples: &[Complex32]) -> Option<Reading> {
        self.pending.extend_from_slice(samples);
        if (self.pending.len() as f64) < BLOCK_SECONDS * self.stream.sample_rate {
            return None;
        }
        let reading = match self.stream.layout {
            Layout::Iq => self.read_iq(),
            Layout::Mono | Layout::Stereo => self.read_audio(),
        };
        self.pending.clear();
        reading
    }

    fn read_iq(&self) -> Option<Reading> {
        let rough_hz = self.find()?;
        let mut filter =
            ChannelFilter::new(self.stream.sample_rate, self.stream.offset_hz + rough_hz);
        let samples = (filter.process(&self.pending)).get((SETTLING_SECONDS * RATE) as usize..)?;
        steady_power(
            samples
                .iter()
                .map(|sample| sample.norm_sqr().into())
                .collect(),
        )?;
        let hertz = |pair: &[Complex32]| f64::from((pair[1] * pair[0].conj()).arg()) * RATE / TAU;
        let tones: Vec<f64> = samples.windows(2).map(hertz).collect();
        let (reading, slices) = self.read_bits(&tones, RATE)?;
        let [high, low] = match slices {
            Some(slices) => [false, true].map(|value| {
                let length = (slices.bit / 2.0).round() as usize;
                let own = (0..slices.bits.len()).filter(|&index| slices.bits[index] == value);
                let starts = own.map(|index| {
                    (slices.start + (index as f64 + 0.25) * slices.bit).round() as usize
                });
                Tone::of(starts.map(|start| &samples[start..start + length]), length)
            }),
            None => [Tone::of(samples.chunks_exact(STEADY_PIECE), STEADY_PIECE); 2],
        };
        let (high, low) = (high?, low?);
        let power = high.power + low.power;
        Some(Reading {
            level_dbfs: 10.0 * (power / 2.0).log10(),
            offset_hz: Some(rough_hz + (high.hertz + low.hertz) / 2.0),
            deviation_hz: self.has_bits().then_some((high.hertz - low.hertz) / 2.0),
            weak: power < WEAK_RATIO * (high.noise + low.noise),
            ..reading
        })
    }

    fn read_audio(&self) -> Option<Reading> {
        let left = self.pending.iter().map(|sample| f64::from(sample.re));
        let right = self.pending.iter().map(|sample| f64::from(sample.im));
        let sides: [Vec<f64>; 2] = [left.collect(), right.collect()];
        let energy = |side: &Vec<f64>| mean(side.iter().map(|value| value * value));
        let tones = sides
            .iter()
            .max_by(|a, b| energy(a).total_cmp(&energy(b)))?;
        let power = steady_power(tones.iter().map(|value| value * value).collect())?;
        Some(Reading {
            level_dbfs: 10.0 * power.log10(),
            ..self.read_bits(tones, self.stream.sample_rate)?.0
        })
    }

    /// The centre of the strongest signal that can be ours, from where the channel should be.
    fn find(&self) -> Option<f64> {
        let rate = self.stream.sample_rate;
        let size = ((rate / BIN_HZ) as usize).next_power_of_two();
        let transform = FftPlanner::new().plan_fft_forward(size);
        let mut powers = vec![0.0; size];
        let stride = (self.pending.len() / size).div_ceil(MAX_TRANSFORMS).max(1);
        for chunk in self.pending.chunks_exact(size).step_by(stride) {
            let hann = |index: usize| (0.5 - 0.5 * (TAU * index as f64 / size as f64).cos()) as f32;
            let mut bins: Vec<_> = (0..size).map(|index| chunk[index] * hann(index)).collect();
            transform.process(&mut bins);
            (powers.iter_mut().zip(bins)).for_each(|(sum, bin)| *sum += bin.norm_sqr());
        }
        let floor = median(powers.iter().copied().map(f64::from).collect())? as f32;
        let width = 2.0 * self.channel.deviation_hz + f64::from(self.channel.speed.symbol_rate());
        let reach = self.channel.frequency_hz.unwrap_or(0) as f64 * MAX_PPM * 1e-6 + width;
        let bins = || {
            let hertz = |bin| (((bin + size / 2) % size) as f64 / size as f64 - 0.5) * rate;
            (0..size).map(move |bin| (hertz(bin) - self.stream.offset_hz, bin))
        };
        let (peak_hz, peak) = (bins().filter(|(hertz, _)| hertz.abs() <= reach))
            .max_by(|a, b| powers[a.1].total_cmp(&powers[b.1]))?;
        let near = bins().filter(|(hertz, _)| (hertz - peak_hz).abs() <= width);
        let (moment, total) = near.fold((0.0, 0.0), |(moment, total), (hertz, bin)| {
            let power = f64::from(powers[bin] - floor).max(0.0);
            (moment + hertz * power, total + power)
        });
        (powers[peak] > MIN_CONTRAST * floor).then(|| moment / total)
    }

    fn has_bits(&self) -> bool {
        matches!(self.pattern, Pattern::Alternating | Pattern::Pn9)
    }

    /// The counts of a reading, and the bits if the pattern has any. `None` if it is not the pattern.
    fn read_bits(&self, tones: &[f64], rate: f64) -> Option<(Reading, Option<Slices>)> {
        if !self.has_bits() {
            return Some((Reading::default(), None));
        }
        let centre = mean(tones.iter().copied());
        let bit = rate / f64::from(self.channel.speed.symbol_rate());
        let count = ((tones.len() as f64 / bit) as usize).checked_sub(2)?;
        let levels = |start: f64| {
            let at = move |index: usize| (start + index as f64 * bit) as usize;
            (0..count)
                .map(move |index| mean(tones[at(index)..=at(index + 1)].iter().copied()) - centre)
        };
        let opening = |start| mean(levels(start).map(f64::abs));
        let starts = (0..TIMINGS).map(|timing| timing as f64 / TIMINGS as f64 * bit);
        let start = starts.max_by(|&a, &b| opening(a).total_cmp(&opening(b)))?;
        let bits: Vec<bool> = levels(start).map(|level| level < 0.0).collect();
        let counts = u64::from(self.pattern == Pattern::Pn9);
        let reading = Reading {
            bits: counts * count as u64,
            bit_errors: counts * self.compare(&bits)?,
            ..Reading::default()
        };
        Some((reading, Some(Slices { start, bit, bits })))
    }

    /// How many bits differ from the pattern, in either polarity, if it runs through all of them.
    fn compare(&self, bits: &[bool]) -> Option<u64> {
        let period: Vec<bool> = match self.pattern {
            Pattern::Pn9 => pn9().take(PN9_BITS).collect(),
            _ => vec![true, false],
        };
        let errors = |(shift, is_inverted): (usize, bool)| {
            let sent = period.iter().cycle().skip(shift);
            (bits.iter().zip(sent)).map(move |(bit, sent)| bit ^ sent ^ is_inverted)
        };
        let ways = (0..period.len()).flat_map(|shift| [(shift, false), (shift, true)]);
        let best = ways.min_by_key(|&way| errors(way).filter(|&wrong| wrong).count())?;
        let wrong: Vec<bool> = errors(best).collect();
        let count = |bits: &[bool]| bits.iter().filter(|&&wrong| wrong).count();
        // A preamble or a gap at one end is no bit error. A channel that bad gives no reading.
        let is_lost = wrong.windows(32).any(|run| count(run) > 9);
        let is_ragged = self.pattern == Pattern::Pn9 && count(&wrong) < 10 && {
            let (head, tail) = (
                count(wrong.get(..16)?),
                count(wrong.get(wrong.len() - 16..)?),
            );
            head + tail > 2 && head + tail == count(&wrong)
        };
        (!is_lost && !is_ragged).then(|| count(&wrong) as u64)
    }
}

/// The mean, unless the signal comes or goes within the block.
fn steady_power(powers: Vec<f64>) -> Option<f64> {
    let all = mean(powers.iter().copied());
    let mut parts = powers.chunks_exact((powers.len() / 100).max(1));
    (all > 0.0 && parts.all(|part| mean(part.iter().copied()) > 0.5 * all)).then_some(all)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::{
        air::{dsp::Fsk, pocsag::Baud},
        test_set::{ImpairedChannel, pattern::Framing},
    };

    fn measure(pattern: Pattern, baud: Baud, off_hz: f64, ebn0_db: f64) -> Option<Reading> {
        let mut fsk = Fsk::new(192_000.0, baud.get());
        (fsk.offset_hz, fsk.deviation_hz) = (20_000.0 + off_hz, 4_000.0);
        let stream = Stream {
            layout: Layout::Iq,
            sample_rate: fsk.sample_rate,
            offset_hz: 20_000.0,
        };
        let channel = Channel {
            frequency_hz: Some(440_000_000),
            speed: baud.into(),
            deviation_hz: 4_500.0,
            invert: false,
            preamble_bits: 576,
        };
        let framing = Framing {
            longest: Duration::from_secs(9),
            preamble_bits: Some(576),
        };
        let (mut meter, mut readings) = (Meter::new(stream, channel, pattern), Vec::new());
        let mut air = ImpairedChannel::new(fsk, 1).unwrap();
        for signal in pattern.signals(baud, Duration::from_secs(3), framing) {
            let receive = |block: &mut [Complex32]| {
                readings.extend(meter.push(block));
                Ok(())
            };
            air.pass(&signal, Some(ebn0_db), receive).unwrap();
        }
        Reading::of_all(&readings)
    }

    #[test]
    fn a_signal_is_found_and_measured_100_ppm_from_its_place() {
        for (pattern, baud, tone_hz) in [
            (Pattern::Carrier, Baud::B1200, 0.0),
            (Pattern::High, Baud::B1200, 4_000.0),
            (Pattern::Low, Baud::B1200, -4_000.0),
            (Pattern::Alternating, Baud::B2400, 0.0),
            (Pattern::Pn9, Baud::B512, 0.0),
        ] {
            let reading = measure(pattern, baud, -44_000.0, 40.0).unwrap();
            let error = reading.offset_hz.unwrap() + 44_000.0 - tone_hz;
            assert!(error.abs() < 20.0, "{pattern}: {reading:?}");
            assert!(
                (reading.level_dbfs + 0.9).abs() < 0.3,
                "{pattern}: {reading:?}"
            );
            let deviation = reading.deviation_hz.unwrap_or(4_000.0);
            assert!(
                (deviation - 4_000.0).abs() < 120.0,
                "{pattern}: {reading:?}"
            );
            assert_eq!(
                (reading.bits > 0, reading.bit_errors),
                (pattern == Pattern::Pn9, 0)
            );
        }
    }

    #[test]
    fn a_weak_signal_is_measured_without_bias_and_called_weak() {
        for (pattern, ebn0_db) in [
            (Pattern::Pn9, 11.0),
            (Pattern::Alternating, 12.0),
            (Pattern::Pn9, 30.0),
        ] {
            let reading = measure(pattern, Baud::B1200, 500.0, ebn0_db).unwrap();
            let errors = [
                reading.deviation_hz.unwrap() - 4_000.0,
                reading.offset_hz.unwrap() - 500.0,
            ];
            assert!(errors.iter().all(|hertz| hertz.abs() < 40.0), "{reading:?}");
            assert!((reading.level_dbfs + 0.9).abs() < 0.5, "{reading:?}");
            assert_eq!(reading.weak, ebn0_db < 20.0);
        }
    }

    #[test]
    fn noise_gives_bit_errors_and_alone_no_reading() {
        let reading = measure(Pattern::Pn9, Baud::B2400, 0.0, 10.0).unwrap();
        let rate = reading.bit_errors as f64 / reading.bits as f64;
        assert!((0.001..0.1).contains(&rate), "{reading:?}");
        assert!(measure(Pattern::Carrier, Baud::B1200, 0.0, -30.0).is_none());
    }
}
