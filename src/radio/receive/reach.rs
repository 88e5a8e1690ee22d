//! How far from the channel a receiver looks.

use num_complex::Complex32;

use super::{AirUse, Heard, Receiver, band::BandReceiver, to_speeds};
use crate::{
    air::protocol::Speed,
    radio::source::{Layout, Stream},
};

/// How far off a receiver without a TCXO may be.
const MAX_CLOCK_ERROR: f64 = 100e-6;
/// Allows for the transmitter's own error, and the search's.
const MARGIN_HZ: f64 = 3_000.0;

/// How far from the channel a receiver looks. A page's frequency error is always from the stream's
/// channel. Audio has only that channel.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// The channel alone, up to 3 kHz off tune.
    Channel,
    /// Every signal within so many hertz of the channel.
    Within(f64),
}

impl Reach {
    pub(crate) const ALL: Self = Self::Within(f64::INFINITY);

    /// Wherever a cheap receiver may show a transmitter on `frequency_hz`. That takes in the
    /// neighbouring channels, so the caller must know its own pages by their content.
    pub(crate) fn of_clock_error(frequency_hz: Option<u64>) -> Self {
        frequency_hz.map_or(Self::Channel, |hertz| {
            Self::Within(hertz as f64 * MAX_CLOCK_ERROR + MARGIN_HZ)
        })
    }
}

/// The receiver that a [`Reach`] calls for.
pub(crate) enum AnyReceiver {
    Channel(Box<Receiver>),
    Band(Box<BandReceiver>),
}

impl AnyReceiver {
    /// `one_channel` makes the receiver if no search is needed.
    pub(crate) fn new(
        stream: Stream,
        speeds: &[impl Into<Speed> + Copy],
        reach: Reach,
        one_channel: fn(Stream, &[Speed]) -> Receiver,
    ) -> Self {
        let speeds = &to_speeds(speeds);
        match (reach, stream.layout) {
            (Reach::Within(hertz), Layout::Iq) => {
                Self::Band(Box::new(BandReceiver::new(stream, speeds, hertz)))
            }
            _ => Self::Channel(Box::new(one_channel(stream, speeds))),
        }
    }

    pub(super) fn seconds(&self) -> f64 {
        match self {
            Self::Channel(receiver) => receiver.seconds(),
            Self::Band(receiver) => receiver.seconds(),
        }
    }

    pub(super) fn warning(&self) -> Option<&'static str> {
        matches!(self, Self::Band(receiver) if receiver.was_crowded()).then_some(
            "too many places in the band look like signals, and the weakest were not read: \
             take a narrower band, or one channel at a time",
        )
    }

    /// Whether a FLEX frame has been heard, even if FLEX is not listened for.
    pub(super) fn has_heard_flex(&self) -> bool {
        match self {
            Self::Channel(receiver) => receiver.has_heard_flex(),
            Self::Band(receiver) => receiver.has_heard_flex,
        }
    }

    /// How the air was used. It is counted only when a single channel is read.
    pub(super) fn air_use(&self) -> Option<AirUse> {
        match self {
            Self::Channel(receiver) => Some(receiver.air_use()),
            Self::Band(_) => None,
        }
    }

    pub(crate) fn push(&mut self, samples: &[Complex32]) -> Vec<Heard> {
        match self {
            Self::Channel(receiver) => receiver.push(samples),
            Self::Band(receiver) => receiver.push(samples),
        }
    }

    pub(crate) fn interrupt(&mut self) -> Vec<Heard> {
        match self {
            Self::Channel(receiver) => receiver.interrupt(),
            Self::Band(receiver) => receiver.interrupt(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::{
        air::page::{Baud, Content, Page, Ric},
        engine::schedule,
    };

    const RATE: f64 = 192_000.0;

    /// One transmission at 2400 baud, whose centre is `error_hz` of the seconds into it.
    fn burst(ric: u32, pages: usize, error_hz: impl Fn(f64) -> f64) -> Vec<Complex32> {
        let text = Content::numeric(&"12345".repeat(20)).unwrap();
        let pages = vec![Page::new(Ric::new(ric).unwrap(), text); pages];
        let packets = schedule::pack(&pages, &Default::default(), Baud::B2400).unwrap();
        let mut turns = 0.0;
        let sample = |index: usize| {
            let (bit, error_hz) = (index / 80, error_hz(index as f64 / RATE));
            let word = packets[0].codewords.get(bit / 32)?.get();
            let tone = if word << (bit % 32) >> 31 == 1 {
                -4_500.0
            } else {
                4_500.0
            };
            turns = f64::fract(turns + (20_000.0 + error_hz + tone) / RATE);
            Some(Complex32::cis((TAU * turns) as f32))
        };
        (0..).map_while(sample).collect()
    }

    /// The RIC and the frequency error of each whole page. Samples are lost between the `parts`.
    fn hear(parts: &[Vec<Complex32>]) -> Vec<(u64, f64)> {
        let stream = Stream {
            layout: Layout::Iq,
            sample_rate: RATE,
            offset_hz: 20_000.0,
        };
        let reach = Reach::of_clock_error(Some(440_000_000));
        let mut receiver = AnyReceiver::new(stream, &[Baud::B2400], reach, Receiver::new);
        let read = |part: &Vec<_>| [receiver.push(part), receiver.interrupt()].concat();
        let whole = parts
            .iter()
            .flat_map(read)
            .filter(|heard| !heard.page.is_damaged());
        whole
            .map(|heard| (heard.page.number(), heard.signal.tuning.unwrap().error_hz))
            .collect()
    }

    #[test]
    fn the_first_page_is_found_up_to_100_ppm_away_and_no_further() {
        let errors = [44_000.0, 60_000.0, -44_000.0, 5_000.0];
        let heard = hear(&errors.map(|hertz| burst(8, 1, |_| hertz)));
        assert_eq!(heard.len(), 3, "{heard:?}");
        for ((_, found), sent) in heard.iter().zip([44_000.0, -44_000.0, 5_000.0]) {
            assert!((found - sent).abs() < 100.0, "{heard:?}");
        }
    }

    #[test]
    fn a_signal_that_drifts_out_of_one_channel_is_read_once_beside_a_stronger_neighbour() {
        let mut samples = burst(8, 12, |seconds| 10_000.0 + 2_000.0 * seconds);
        for (sum, neighbour) in samples.iter_mut().zip(burst(17, 12, |_| -15_000.0)) {
            *sum += 5.0 * neighbour;
        }
        let mut heard = hear(&[samples]);
        heard.retain(|&(ric, _)| ric == 8);
        assert_eq!(heard.len(), 12, "{heard:?}");
        assert!(heard[0].1 < 11_000.0 && heard[11].1 > 17_000.0, "{heard:?}");
    }
}
