//! What a recording looks like when it gives no page.

use super::AirUse;
use crate::{
    air::{
        dsp::demodulate::{PreambleFinder, SignalFinder},
        pocsag::Baud,
    },
    radio::source::{FormatGuess, InputFormat, Layout, Stream},
};

/// The receiver follows a signal that is this far off tune.
const TOLERANCE_HZ: f64 = 3_000.0;
/// Sound cards' and radios' usual rates.
const USUAL_RATES: [u32; 24] = [
    8_000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000, 192_000,
    240_000, 250_000, 500_000, 1_000_000, 1_024_000, 1_536_000, 1_800_000, 2_000_000, 2_048_000,
    2_400_000, 4_000_000, 8_000_000, 10_000_000,
];

/// Examines a recording's samples, to explain why they gave no page.
pub(super) struct NoPageDiagnosis {
    stream: Stream,
    is_silent: bool,
    signal: SignalFinder,
    preamble: PreambleFinder,
}

impl NoPageDiagnosis {
    pub(super) fn new(stream: Stream) -> Self {
        Self {
            stream,
            is_silent: true,
            signal: SignalFinder::new(stream.sample_rate),
            preamble: PreambleFinder::new(stream.layout == Layout::Iq),
        }
    }

    pub(super) fn push(&mut self, samples: &[num_complex::Complex32]) {
        self.is_silent = self.is_silent && samples.iter().all(|x| x.l1_norm() == 0.0);
        self.preamble.push(samples);
        if self.stream.layout != Layout::Mono {
            self.signal.push(samples);
        }
    }

    /// `format_guess` is what the bytes look like, if not what they were read as. There is no `air`
    /// if every channel was read, and then the tuning is not to blame.
    pub(super) fn explain(
        &self,
        seconds: f64,
        air: Option<AirUse>,
        has_flex: bool,
        format_guess: Option<FormatGuess>,
    ) -> String {
        let (what, fallback) = match self.stream.layout {
            Layout::Iq if air.is_none() => ("IQ", "is --sample-rate right?"),
            Layout::Iq => ("IQ", "are --sample-rate and --offset right?"),
            Layout::Mono => (
                "audio",
                "it has no preamble, so it may be speech, noise or another mode",
            ),
            Layout::Stereo => ("stereo audio", "if its channels are I and Q, add --iq"),
        };
        let cause = match format_guess {
            _ if seconds == 0.0 => Some("it is empty".into()),
            _ if self.is_silent => Some("it is silent".into()),
            _ if air.is_some_and(|air| air.words.batches > 0) => {
                Some("it has POCSAG batches, but no address in them".into())
            }
            _ if has_flex => Some("it has FLEX frames".into()),
            Some(FormatGuess::Text) => {
                Some("it looks like text: `pagerd replay` reads logs".into())
            }
            Some(FormatGuess::Samples(format)) => Some(format!(
                "it looks like {}: try --format {format}, with its --sample-rate",
                in_words(format)
            )),
            None => air
                .and_then(|_| self.off_tune())
                .or_else(|| self.other_rate()),
        };
        let (rate, cause) = (
            self.stream.sample_rate,
            cause.as_deref().unwrap_or(fallback),
        );
        format!("no pages in {seconds:.1} s of {what} at {rate} samples a second; {cause}")
    }

    fn off_tune(&self) -> Option<String> {
        let offset = (self.signal.strongest_hz()? / 100.0).round() * 100.0;
        let is_elsewhere = (offset - self.stream.offset_hz).abs() > TOLERANCE_HZ;
        match self.stream.layout {
            _ if !is_elsewhere => None,
            Layout::Iq => Some(format!(
                "at that --sample-rate its strongest signal is {offset} Hz from the centre: try --offset {offset}"
            )),
            _ => Some(format!(
                "if its channels are I and Q, add --iq --offset {offset}"
            )),
        }
    }

    fn other_rate(&self) -> Option<String> {
        let bit = self
            .preamble
            .samples_per_bit()
            .filter(|_| self.stream.layout != Layout::Stereo)?;
        let fits = |rate: f64, baud: Baud| (bit * f64::from(baud.get()) / rate - 1.0).abs() < 0.01;
        if let Some(baud) = Baud::ALL
            .into_iter()
            .find(|&baud| fits(self.stream.sample_rate, baud))
        {
            return Some(format!(
                "it has a preamble at {baud} baud, but no batch could be read: \
                 it may be cut short, filtered or another mode, or --baud or --protocol may exclude it"
            ));
        }
        let advice = USUAL_RATES.into_iter().flat_map(|rate| {
            let bauds = Baud::ALL
                .into_iter()
                .filter(move |&baud| fits(rate.into(), baud));
            bauds.map(move |baud| format!("{baud} baud with --sample-rate {rate}"))
        });
        let advice: Vec<_> = advice.collect();
        let baud = self.stream.sample_rate / bit;
        Some(match advice.is_empty() {
            true => format!(
                "it has a tone or preamble of {baud:.0} baud, which is not POCSAG's: is --sample-rate right?"
            ),
            false => format!(
                "it has a preamble of {baud:.0} baud, which would be {}",
                advice.join(", or ")
            ),
        })
    }
}

fn in_words(format: InputFormat) -> &'static str {
    match format {
        InputFormat::Cs8 => "signed 8-bit IQ",
        InputFormat::Cu8 => "unsigned 8-bit IQ",
        InputFormat::Cs16 => "16-bit IQ",
        InputFormat::Cf32 => "IQ as 32-bit floats",
        InputFormat::Raw | InputFormat::Wav | InputFormat::Flac => "16-bit audio",
    }
}
