//! One SDR or IQ file that several channels use at the same time.
//!
//! Each channel's thread sees a radio of its own. Whichever sends a segment also writes the sum, as
//! far as all that are keyed have got. All work one lead ahead of the air, so none waits for long,
//! and the device is keyed for as long as any of them is.

use std::{
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use parking_lot::Mutex;

use super::Transmitter;
use crate::air::{
    dsp::{Mixer, Modulator},
    keying::{RadioError, RadioNeeds, Segment},
};

/// A channel that joins others starts this much late, so that it is never the one they wait for.
const JOIN_MARGIN: Duration = Duration::from_millis(20);
/// The others may be ahead of their lead by one segment, of which a slow Morse dot is the longest.
const LATEST_JOIN: Duration = Duration::from_millis(260);

/// A radio that can be given samples in place of segments.
pub(super) trait SampleRadio: Transmitter {
    /// Like `send`, but for all the samples that the mixer has.
    fn feed(&mut self, mixer: &mut Mixer) -> Result<(), RadioError>;

    /// It has been keyed at `time`, counted from any fixed moment. A file then records the pause.
    fn begin_at(&mut self, _time: Duration) -> Result<(), RadioError> {
        Ok(())
    }

    /// Like `sent`, but in samples. `written` is the number that the radio has been given.
    fn samples_sent(&mut self, written: u64) -> Result<u64, RadioError>;
}

/// The radio and the mixer that all the channels use.
struct Shared {
    radio: Box<dyn SampleRadio>,
    mixer: Mixer,
    /// For each channel, the fault that ended its burst.
    faults: Vec<Option<RadioError>>,
    /// When the radio was last keyed.
    keyed_at: Instant,
    /// Set if some channel keeps time, so that pauses count.
    opened_at: Option<Instant>,
}

/// A channel that is to share the radio.
pub(super) struct Voice {
    pub(super) name: String,
    pub(super) modulator: Modulator,
    /// Its transmissions have fixed times, and open with a long silence.
    pub(super) keeps_time: bool,
}

/// One channel's use of the radio.
struct SharedChannel {
    shared: Arc<Mutex<Shared>>,
    voice: usize,
    name: String,
    keeps_time: bool,
    sample_rate: f64,
    lead: Duration,
    burst: Option<Burst>,
}

/// One channel's progress from keying to unkeying.
#[derive(Default)]
struct Burst {
    /// The sample of the sum at which its own begin.
    origin: u64,
    /// Its first silence is partly past, if the sum had been written before it joined.
    to_skip: Duration,
    skipped: Duration,
    /// Positions in the burst.
    written: Duration,
    signal_end: Duration,
    sent: Duration,
}

/// A radio for each of the `channels`. All must keep the same `lead`.
pub(super) fn share(
    radio: Box<dyn SampleRadio>,
    channels: Vec<Voice>,
    sample_rate: f64,
    lead: Duration,
) -> Vec<Box<dyn Transmitter>> {
    let opened_at = channels.iter().any(|it| it.keeps_time).then(Instant::now);
    let parts = channels
        .into_iter()
        .map(|it| ((it.name, it.keeps_time), it.modulator));
    let (names, modulators): (Vec<_>, Vec<_>) = parts.unzip();
    let shared = Arc::new(Mutex::new(Shared {
        radio,
        mixer: Mixer::new(modulators),
        faults: vec![None; names.len()],
        keyed_at: Instant::now(),
        opened_at,
    }));
    let shared_channel = |(voice, (name, keeps_time))| -> Box<dyn Transmitter> {
        Box::new(SharedChannel {
            shared: shared.clone(),
            voice,
            name,
            keeps_time,
            sample_rate,
            lead,
            burst: None,
        })
    };
    names.into_iter().enumerate().map(shared_channel).collect()
}

impl Shared {
    /// An error ends every channel's burst. Each learns of it at its next call.
    fn attempt<T>(
        &mut self,
        voice: usize,
        act: impl FnOnce(&mut dyn SampleRadio, &mut Mixer) -> Result<T, RadioError>,
    ) -> Result<T, RadioError> {
        if let Some(fault) = &self.faults[voice] {
            return Err(fault.clone());
        }
        act(&mut *self.radio, &mut self.mixer).inspect_err(|fault| {
            // The first error is the one to report.
            let _ = self.radio.unkey();
            for (voice, own) in self.faults.iter_mut().enumerate() {
                self.mixer.leave(voice);
                *own = Some(fault.clone());
            }
        })
    }
}

impl SharedChannel {
    fn time(&self, samples: u64) -> Duration {
        Duration::from_secs_f64(samples as f64 / self.sample_rate)
    }
}

fn not_keyed() -> RadioError {
    RadioError::Fault("the channel is not keyed".into())
}

impl Transmitter for SharedChannel {
    fn describe(&self) -> String {
        format!(
            "{}, shared: {}",
            self.name,
            self.shared.lock().radio.describe()
        )
    }

    fn needs(&self) -> RadioNeeds {
        let own = self.shared.lock().radio.needs();
        RadioNeeds {
            min_lead: own.min_lead.max(self.lead),
            tail: own.tail + LATEST_JOIN,
            settling: (own.key_up + LATEST_JOIN) * u32::from(self.keeps_time),
            ..own
        }
    }

    fn key(&mut self) -> Result<(), RadioError> {
        let needs = self.needs();
        let mut shared = self.shared.lock();
        shared.faults[self.voice] = None;
        if shared.mixer.is_silent() {
            shared.attempt(self.voice, |radio, _| radio.key())?;
            shared.keyed_at = Instant::now();
            if let Some(time) = shared.opened_at.map(|it| shared.keyed_at - it) {
                shared.attempt(self.voice, |radio, _| radio.begin_at(time))?;
            }
        }
        let origin = shared.mixer.join(self.voice);
        let ahead = match self.keeps_time {
            true => (self.time(origin).saturating_sub(shared.keyed_at.elapsed()))
                .min(needs.min_lead + LATEST_JOIN),
            false => needs.min_lead.saturating_sub(needs.key_up + JOIN_MARGIN),
        };
        self.burst = Some(Burst {
            origin,
            to_skip: ahead.min(self.time(origin)),
            ..Burst::default()
        });
        Ok(())
    }

    fn send(&mut self, segment: &Segment) -> Result<(), RadioError> {
        let (voice, burst) = (self.voice, self.burst.as_mut().ok_or_else(not_keyed)?);
        let mut shared = self.shared.lock();
        let modulator = shared.mixer.voice(voice);
        burst.written += segment.length(modulator.symbol_rate());
        if let Segment::Silence(length) = *segment {
            let skipped = burst.to_skip.min(length);
            burst.to_skip -= skipped;
            burst.skipped += skipped;
            modulator.push_silence(length - skipped);
        } else {
            (burst.signal_end, burst.to_skip) = (burst.written, Duration::ZERO);
            segment.push_to(modulator)?;
        }
        shared.attempt(voice, |radio, mixer| radio.feed(mixer))
    }

    fn sent(&mut self) -> Result<Duration, RadioError> {
        let mut shared = self.shared.lock();
        let samples = shared.attempt(self.voice, |radio, mixer| {
            radio.samples_sent(mixer.position())
        })?;
        let &Burst {
            origin, skipped, ..
        } = self.burst.as_ref().ok_or_else(not_keyed)?;
        let sent = match samples.checked_sub(origin) {
            Some(own) => skipped + shared.mixer.voice(self.voice).covered_by(own),
            None => skipped.saturating_sub(self.time(origin - samples)),
        };
        self.burst.iter_mut().for_each(|burst| burst.sent = sent);
        Ok(sent)
    }

    fn unkey(&mut self) -> Result<(), RadioError> {
        let mut shared = self.shared.lock();
        let Some(burst) = self
            .burst
            .take()
            .filter(|_| shared.faults[self.voice].is_none())
        else {
            return Ok(());
        };
        shared.mixer.leave(self.voice);
        if shared.mixer.is_silent() {
            return shared.radio.unkey();
        }
        drop(shared);
        // What is in the sum already cannot be taken out without cutting the others.
        thread::sleep(burst.signal_end.saturating_sub(burst.sent));
        Ok(())
    }

    fn probe(&mut self) -> Result<(), RadioError> {
        let mut shared = self.shared.lock();
        if shared.mixer.is_silent() {
            shared.radio.probe()?;
        }
        Ok(())
    }
}

impl Drop for SharedChannel {
    fn drop(&mut self) {
        // A caller that cares about the error has called `unkey`.
        let _ = self.unkey();
    }
}
