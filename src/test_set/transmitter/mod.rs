//! Measures anyone's transmitter from its ordinary traffic.
//!
//! The transmitter or the receiver may be far off tune. So the band around the channel is searched,
//! and a [`Probe`] is set on each signal that gives a page. It starts some seconds in the past, where
//! that page's preamble is.

mod eye;
mod framing;
mod probe;

use std::collections::VecDeque;

use anyhow::ensure;
use num_complex::Complex32;
use probe::Probe;

use crate::{
    air::{
        dsp::{
            demodulate::{BandFilter, DcSpike},
            spectrum::Trace,
        },
        limits::{Check, Expected, Judgement, Limits, Verdict},
        measured::Measured,
        pocsag::Baud,
    },
    radio::{
        receive::{AnyReceiver, Heard, Reach, Receiver},
        source::{Layout, Stream},
    },
};

/// 100 ppm at 500 MHz.
const REACH_HZ: f64 = 50_000.0;
/// Half the width of a signal at the edge of the reach, with its skirts.
const MARGIN_HZ: f64 = 12_000.0;
/// A slower stream holds one channel.
const MIN_SEARCH_RATE: f64 = 24_000.0;
/// A probe follows a signal this far from its centre.
const CAPTURE_HZ: f64 = 3_000.0;
/// Pages this near a probe are of its transmitter, which may drift.
const SAME_SIGNAL_HZ: f64 = 4_500.0;
/// The longest preamble that is measured, and a long page after it.
const KEPT_SECONDS: f64 = 12.0;
/// The samples are taken this many seconds at a time.
const STEP_SECONDS: f64 = 0.1;
/// Bounds the memory: a day of a busy channel.
const MAX_PAGES: usize = 500_000;
/// A fade or a burst of interference may damage this share of a good transmitter's pages.
const MAX_DAMAGED_SHARE: f64 = 0.1;

/// The latest samples, since the last gap.
struct Recent {
    samples: VecDeque<Complex32>,
    /// How many samples came before these.
    dropped: u64,
}

/// Takes samples, and gives the [`Findings`] at their end.
pub(crate) struct Analysis {
    /// For IQ: removes the receiver's DC spike, and all that is out of reach.
    front_end: Option<(DcSpike, BandFilter)>,
    input_rate: f64,
    /// The samples behind the front end.
    stream: Stream,
    /// `None` if the samples hold only one channel.
    search: Option<AnyReceiver>,
    recent: Recent,
    probes: Vec<Probe>,
}

/// What was seen of one transmitter.
pub(crate) struct Findings {
    /// The whole pages.
    pub(crate) pages: Vec<Measured>,
    pub(crate) damaged: usize,
    pub(crate) transmissions: Vec<framing::Seen>,
    /// Each trace is two bits long: the time in bits, and hertz from the channel or audio's level.
    pub(crate) eye: Vec<Vec<(f64, f64)>>,
    /// `None` for audio.
    pub(crate) spectrum: Option<Trace>,
    /// How far from the channel the other transmitters were.
    pub(crate) others_hz: Vec<f64>,
}

impl Analysis {
    pub(crate) fn new(input: Stream) -> Self {
        let (mut stream, mut front_end) = (input, None);
        if input.layout == Layout::Iq {
            let band = BandFilter::new(input.sample_rate, input.offset_hz, REACH_HZ + MARGIN_HZ);
            (stream.sample_rate, stream.offset_hz) = (band.rate(), 0.0);
            front_end = Some((DcSpike::default(), band));
        }
        let is_band = front_end.is_some() && stream.sample_rate >= MIN_SEARCH_RATE;
        let search =
            || AnyReceiver::new(stream, &Baud::ALL, Reach::Within(REACH_HZ), Receiver::new);
        Self {
            front_end,
            input_rate: input.sample_rate,
            stream,
            search: is_band.then(search),
            recent: Recent {
                samples: VecDeque::new(),
                dropped: 0,
            },
            probes: Vec::from_iter((!is_band).then(|| Probe::new(stream, 0.0, 0))),
        }
    }

    pub(crate) fn push(&mut self, samples: &[Complex32]) -> anyhow::Result<()> {
        for step in samples.chunks((STEP_SECONDS * self.input_rate) as usize) {
            let band = match &mut self.front_end {
                Some((spike, filter)) => filter.process(&spike.remove(step, self.input_rate)),
                None => step.to_vec(),
            };
            let recent = &mut self.recent;
            recent.samples.extend(&band);
            let old = (recent.samples.len())
                .saturating_sub((KEPT_SECONDS * self.stream.sample_rate) as usize);
            recent.samples.drain(..old);
            recent.dropped += old as u64;
            self.probes
                .iter_mut()
                .for_each(|probe| probe.push(&band, recent));
            self.add_probes(|search| search.push(&band));
        }
        ensure!(
            self.probes.iter().all(|probe| probe.pages() <= MAX_PAGES),
            "there are more than {MAX_PAGES} pages: take a shorter part with --seconds"
        );
        Ok(())
    }

    /// Samples were lost here.
    pub(crate) fn interrupt(&mut self) {
        self.add_probes(AnyReceiver::interrupt);
        let recent = &mut self.recent;
        self.probes
            .iter_mut()
            .for_each(|probe| probe.interrupt(recent));
        recent.dropped += recent.samples.len() as u64;
        recent.samples.clear();
    }

    fn add_probes(&mut self, read: impl FnOnce(&mut AnyReceiver) -> Vec<Heard>) {
        let pages = self.search.as_mut().map(read).unwrap_or_default();
        for tuning in pages.iter().filter_map(|heard| heard.signal.tuning) {
            let is_its = |probe: &Probe| (probe.centre_hz - tuning.error_hz).abs() < SAME_SIGNAL_HZ;
            if !self.probes.iter().any(is_its) {
                let mut probe = Probe::new(self.stream, tuning.error_hz, self.recent.dropped);
                let (older, newer) = self.recent.samples.as_slices();
                for part in [older, newer] {
                    probe.push(part, &self.recent);
                }
                self.probes.push(probe);
            }
        }
    }

    /// The transmitter on the channel, or if there is none the strongest near it. `None` if no page
    /// was heard.
    pub(crate) fn finish(mut self) -> Option<Findings> {
        self.interrupt();
        self.probes.retain(|probe| probe.pages() > 0);
        let rank = |probe: &Probe| (probe.centre_hz.abs() <= CAPTURE_HZ, probe.level_db());
        let chosen = (0..self.probes.len()).reduce(|best, other| {
            let is_better = rank(&self.probes[other]) > rank(&self.probes[best]);
            if is_better { other } else { best }
        })?;
        let probe = self.probes.remove(chosen);
        Some(probe.finish(self.probes.iter().map(|it| it.centre_hz.round()).collect()))
    }
}

impl Findings {
    /// `needs_separator` is false for a transmitter that is set to leave it out.
    pub(crate) fn judge(
        &self,
        limits: &Limits,
        expected: &Expected,
        needs_separator: bool,
    ) -> Judgement {
        let signal = limits
            .judge_all(self.pages.iter().copied(), expected)
            .checks;
        let is_far = |page: &Measured| {
            (page.frequency_error_hz).is_some_and(|hertz| f64::from(hertz).abs() > CAPTURE_HZ)
        };
        let unidentified = (!self.others_hz.is_empty() && self.pages.iter().all(is_far)).then(|| {
            let reason = "several transmitters were heard and none on the channel, so this may be a neighbour";
            Check::new("channel", Verdict::Inconclusive, reason)
        });
        let format = [
            framing::preamble_check(&self.transmissions),
            framing::framing_check(&self.transmissions, needs_separator),
        ];
        (self.pages_check().into_iter())
            .chain(unidentified.filter(|_| !self.pages.is_empty()))
            .chain(signal)
            .chain(format)
            .collect()
    }

    /// Only whole pages are measured, so they cannot speak for many that were not.
    fn pages_check(&self) -> Option<Check> {
        let (damaged, all) = (self.damaged, self.damaged + self.pages.len());
        let reason = if self.pages.is_empty() {
            "no page was read whole: the signal is too weak or too distorted to measure".into()
        // The end of the samples may cut one page.
        } else if damaged > 1 && damaged as f64 > MAX_DAMAGED_SHARE * all as f64 {
            format!("{damaged} of {all} pages were damaged, by the transmitter or on the way")
        } else {
            return None;
        };
        Some(Check::new("pages", Verdict::Inconclusive, reason))
    }
}
