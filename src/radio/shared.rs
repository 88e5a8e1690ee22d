//! One SDR or IQ file that several channels use at the same time.
//!
//! Each channel's thread sees a radio of its own. Whichever sends a segment also writes the sum, as
//! far as all that are keyed have got. All work one lead ahead of the air, so none waits for long,
//! and the device is keyed for as long as any of them is.

use std::{sync::Arc, thread, time::Duration};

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

    /// Like `sent`, but in samples. `written` is the number that the radio has been given.
    fn samples_sent(&mut self, written: u64) -> Result<u64, RadioError>;
}

/// The radio and the mixer that all the channels use.
struct Shared {
    radio: Box<dyn SampleRadio>,
    mixer: Mixer,
    /// For each channel, the fault that ended its burst.
    faults: Vec<Option<RadioError>>,
}

/// One channel's use of the radio.
struct SharedChannel {
    shared: Arc<Mutex<Shared>>,
    voice: usize,
    name: String,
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

/// A radio for each of the `channels`, which come with their names. All must keep the same `lead`.
pub(super) fn share(
    radio: Box<dyn SampleRadio>,
    channels: Vec<(String, Modulator)>,
    sample_rate: f64,
    lead: Duration,
) -> Vec<Box<dyn Transmitter>> {
    let (names, modulators): (Vec<_>, Vec<_>) = channels.into_iter().unzip();
    let shared = Arc::new(Mutex::new(Shared {
        radio,
        mixer: Mixer::new(modulators),
        faults: vec![None; names.len()],
    }));
    let shared_channel = |(voice, name)| -> Box<dyn Transmitter> {
        Box::new(SharedChannel {
            shared: shared.clone(),
            voice,
            name,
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
            ..own
        }
    }

    fn key(&mut self) -> Result<(), RadioError> {
        let needs = self.needs();
        let mut shared = self.shared.lock();
        shared.faults[self.voice] = None;
        if shared.mixer.is_silent() {
            shared.attempt(self.voice, |radio, _| radio.key())?;
        }
        let origin = shared.mixer.join(self.voice);
        let ahead = needs.min_lead.saturating_sub(needs.key_up + JOIN_MARGIN);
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
        let to_skip = std::mem::take(&mut burst.to_skip);
        if let Segment::Silence(length) = *segment {
            let skipped = to_skip.min(length);
            burst.skipped += skipped;
            modulator.push_silence(length - skipped);
        } else {
            burst.signal_end = burst.written;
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
