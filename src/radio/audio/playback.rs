//! One keying's stream to the sound card, and how much of it has been played.

use std::{
    iter::repeat_n,
    time::{Duration, Instant},
};

use alsa::{Direction, pcm::State};

use crate::{
    air::keying::RadioError,
    radio::sound_card::{SoundCard, Trouble},
};

/// Room beyond the lead, for the longest segment.
const SPARE: Duration = Duration::from_millis(400);
const STALL: Duration = Duration::from_secs(1);

/// The stream to the sound card during one keying.
pub(super) struct Playback {
    card: SoundCard,
    rate: f64,
    /// The time just before the first write.
    began: Option<Instant>,
    frames: u64,
    interleaved: Vec<i16>,
}

impl Playback {
    pub(super) fn open(name: &str, rate: u32, lead: Duration) -> Result<Self, RadioError> {
        Ok(Self {
            card: SoundCard::open(name, Direction::Playback, rate, lead + SPARE)?,
            rate: rate.into(),
            began: None,
            frames: 0,
            interleaved: Vec::new(),
        })
    }

    /// Readies it for a new stream, which also shows that the card is still there.
    pub(super) fn prepare(&mut self) -> Result<(), RadioError> {
        (self.began, self.frames) = (None, 0);
        (self.card.pcm.prepare()).map_err(|error| self.card.failed(&error))
    }

    pub(super) fn write(&mut self, samples: &[i16]) -> Result<(), RadioError> {
        let (channels, before) = (self.card.channels, self.frames);
        let began = *self.began.get_or_insert_with(Instant::now);
        self.interleaved.clear();
        (self.interleaved).extend(
            samples
                .iter()
                .flat_map(|&sample| repeat_n(sample, channels)),
        );
        let (mut rest, mut last_taken) = (&self.interleaved[..], Instant::now());
        while !rest.is_empty() {
            let is_late = last_taken.elapsed() > STALL;
            match self.card.pcm.io_i16().and_then(|io| io.writei(rest)) {
                Ok(frames @ 1..) => {
                    // Not every driver reports an underrun, but the clock shows one.
                    let is_first = self.frames == before;
                    if is_first && before > 0 && self.frames_since(began) > before {
                        return Err(RadioError::Underflow);
                    }
                    (rest, last_taken) = (&rest[frames * channels..], Instant::now());
                    self.frames += frames as u64;
                }
                Err(error) if Trouble::of(&error) != Trouble::NotReady => {
                    return Err(self.stopped_by(&error));
                }
                _ if is_late => return Err(self.card.fault("takes no samples")),
                // The next write meets any error again.
                _ => drop(self.card.pcm.wait(Some(50))),
            }
        }
        Ok(())
    }

    /// The frames that have surely left the card.
    pub(super) fn played(&self) -> Result<u64, RadioError> {
        let Some(began) = self.began else {
            return Ok(0);
        };
        // A card with no clock of its own takes everything at once.
        let by_the_clock = self.frames_since(began);
        let pcm = &self.card.pcm;
        let (room, delay) = pcm.avail_delay().map_err(|error| self.stopped_by(&error))?;
        if pcm.state() == State::XRun || by_the_clock > self.frames {
            return Err(RadioError::Underflow);
        }
        // A sound server's delay is an estimate, which runs on even if the server has stopped.
        let buffered = self.card.buffer_frames.saturating_sub(room.max(0) as u64);
        let unplayed = buffered.max(delay.max(0) as u64);
        Ok(self.frames.saturating_sub(unplayed).min(by_the_clock))
    }

    /// Discards what has not been played.
    pub(super) fn stop(&mut self) -> Result<(), RadioError> {
        self.card
            .pcm
            .drop()
            .map_err(|error| self.card.failed(&error))
    }

    fn frames_since(&self, began: Instant) -> u64 {
        (began.elapsed().as_secs_f64() * self.rate) as u64
    }

    fn stopped_by(&self, error: &alsa::Error) -> RadioError {
        match Trouble::of(error) {
            Trouble::Gap => RadioError::Underflow,
            _ => self.card.failed(error),
        }
    }
}
