//! Keys, plays one transmission, and unkeys.

use std::{iter::repeat_n, mem, time::Duration};

use super::{level::Level, playback::Playback};
use crate::{
    air::{
        dsp::Modulator,
        keying::{RadioError, RadioNeeds, Segment},
        protocol::Speed,
    },
    radio::{Settings, Transmitter, ptt::Ptt},
};

const USUAL_LEVEL: f64 = 0.5;

pub(in crate::radio) struct AudioRadio {
    name: String,
    description: String,
    rate: u32,
    needs: RadioNeeds,
    tail: Duration,
    /// None while it cannot be opened.
    playback: Option<Playback>,
    /// None if the transceiver keys itself.
    ptt: Option<Ptt>,
    modulator: Modulator,
    level: Level,
    block: Vec<i16>,
    /// The silence before the signal, until the signal has begun.
    lead_in: Option<Duration>,
    /// That silence may be held back, and filled with preamble. FLEX has none, and must not be late.
    has_preamble: bool,
    is_keyed: bool,
    has_failed: bool,
}

impl AudioRadio {
    /// Opens no device: the first `probe` does.
    pub(in crate::radio) fn new(
        name: &str,
        settings: &Settings,
        rate: u32,
        modulator: Modulator,
        (lead, speed): (Duration, Speed),
    ) -> Result<Self, RadioError> {
        let keyed_by = (settings.ptt.as_ref())
            .map_or("with no PTT".into(), |method| format!("keyed by {method}"));
        let level = settings.level.unwrap_or(USUAL_LEVEL);
        let coupling_hz = settings.coupling_hz.unwrap_or(0.0);
        Ok(Self {
            name: name.to_owned(),
            description: format!("sound card {name:?}, {keyed_by}"),
            rate,
            needs: super::needs(settings, lead),
            tail: super::tail(settings),
            playback: None,
            ptt: settings.ptt.as_ref().map(Ptt::new).transpose()?,
            modulator,
            level: Level::new(level, settings.invert, coupling_hz, rate),
            block: vec![0; rate as usize / 4],
            lead_in: None,
            has_preamble: speed.baud().is_some(),
            is_keyed: false,
            has_failed: false,
        })
    }

    fn release(&mut self) -> Result<(), RadioError> {
        self.ptt.as_mut().map_or(Ok(()), Ptt::release)
    }

    /// Fills the time for which the rig settles with more preamble, which pagers can use.
    fn push_lead_in(&mut self, length: Duration, as_preamble: bool) {
        let pair = Duration::from_secs_f64(2.0 / self.modulator.symbol_rate());
        let pairs = length.div_duration_f64(pair) as u32 * u32::from(as_preamble);
        self.modulator
            .push_silence(length.saturating_sub(pair * pairs));
        let preamble = repeat_n([true, false], pairs as usize).flatten();
        self.modulator.push_bits(preamble);
    }

    fn play(&mut self, segment: &Segment) -> Result<(), RadioError> {
        match (segment, self.lead_in) {
            (&Segment::Silence(length), Some(so_far)) => {
                self.lead_in = Some(so_far + length);
                return Ok(());
            }
            (Segment::Words(_) | Segment::Morse { .. }, Some(length)) => {
                self.push_lead_in(length, matches!(segment, Segment::Words(_)));
                self.lead_in = None;
            }
            _ => {}
        }
        segment.push_to(&mut self.modulator)?;
        while let count @ 1.. = self.modulator.read_audio(&mut self.block) {
            let playback = self.playback.as_mut().ok_or_else(not_keyed)?;
            if let Segment::Silence(_) = segment {
                self.level.reset();
            }
            self.level.apply(&mut self.block[..count]);
            playback.write(&self.block[..count])?;
            if count == self.block.len() {
                // A small buffer makes this slow, and the PTT needs its sign of life.
                self.left_keyed()?;
            }
        }
        Ok(())
    }

    fn left_keyed(&mut self) -> Result<Duration, RadioError> {
        let frames = self.playback.as_ref().ok_or_else(not_keyed)?.played()?;
        let played = self.modulator.covered_by(frames);
        let keyed = match &mut self.ptt {
            Some(ptt) => ptt.keyed_up_to(played)?,
            None => played,
        };
        // The caller unkeys once all has been sent, so counting late makes the tail.
        Ok(keyed.min(played.saturating_sub(self.tail)))
    }
}

fn not_keyed() -> RadioError {
    RadioError::Fault("the sound card is not playing".into())
}

impl Transmitter for AudioRadio {
    fn describe(&self) -> String {
        self.description.clone()
    }

    fn needs(&self) -> RadioNeeds {
        self.needs
    }

    fn key(&mut self) -> Result<(), RadioError> {
        // First, so that a card that is gone or slow costs no dead air.
        self.probe()?;
        self.modulator.reset();
        self.level.reset();
        (self.lead_in, self.is_keyed) = (self.has_preamble.then_some(Duration::ZERO), true);
        self.ptt.as_mut().map_or(Ok(()), Ptt::key)
    }

    fn send(&mut self, segment: &Segment) -> Result<(), RadioError> {
        self.play(segment).inspect_err(|_| self.has_failed = true)
    }

    fn sent(&mut self) -> Result<Duration, RadioError> {
        self.left_keyed().inspect_err(|_| self.has_failed = true)
    }

    fn unkey(&mut self) -> Result<(), RadioError> {
        if !mem::take(&mut self.is_keyed) {
            return Ok(());
        }
        if self.has_failed {
            return self.release();
        }
        let stopped = self.playback.as_mut().map_or(Ok(()), Playback::stop);
        self.release().and(stopped)
    }

    fn probe(&mut self) -> Result<(), RadioError> {
        self.release()?;
        if mem::take(&mut self.has_failed) {
            // This can take long, so it waits until the rig is safe and the fault is known.
            self.playback = None;
        }
        let mut playback = match self.playback.take() {
            Some(playback) => playback,
            None => Playback::open(&self.name, self.rate, self.needs.min_lead)?,
        };
        playback.prepare()?;
        self.playback = Some(playback);
        Ok(())
    }
}

impl Drop for AudioRadio {
    fn drop(&mut self) {
        if let Err(error @ RadioError::StillKeyed(_)) = self.release() {
            tracing::error!("{error}");
        }
    }
}
