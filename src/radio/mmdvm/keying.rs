//! One transmission: holds its batches back, and gives each to the modem shortly before it is due.

use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

use super::{
    BAUD, MORSE,
    frame::{self, Frame},
    modem::{Mode, Modem, POLL},
    progress::{Failure, Progress},
};
use crate::air::keying::{Modulation, RadioError, Segment};

const BATCH_WORDS: usize = 17;
/// Begun later than this, a transmission might overrun its time slot.
pub(super) const LATEST_START: Duration = Duration::from_millis(250);
/// How much the modem still holds when it is given more. That is less than a batch or a preamble,
/// so a modem that has missed either runs dry, and shows it.
const RESERVE: Duration = Duration::from_millis(350);
/// Early hotspot firmware makes a preamble that is this much shorter, at the usual key-up time.
const EARLY_END: Duration = Duration::from_millis(35);
/// More than this in its buffer means that the modem is not sending them.
const MAX_QUEUED: u8 = 2;

/// The lengths of the modem's preamble, by which its batches are timed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pacing {
    /// The modem's preamble, and how much of it comes before the one that the caller sends.
    pub(super) preamble: Duration,
    pub(super) extra_preamble: Duration,
}

/// One transmission in progress on a modem.
pub(super) struct Keying {
    began: Instant,
    pacing: Pacing,
    inverted: bool,
    /// The silence before the signal, and all that has been sent to this radio.
    lead_in: Duration,
    written: Duration,
    waiting: VecDeque<(Frame, Duration)>,
    pub(super) is_morse: bool,
    /// `None` until the modem has been given something.
    progress: Option<Progress>,
    batches_given: u32,
    last_poll: Instant,
}

impl Keying {
    pub(super) fn new(pacing: Pacing) -> Self {
        let now = Instant::now();
        Self {
            began: now,
            pacing,
            inverted: false,
            lead_in: Duration::ZERO,
            written: Duration::ZERO,
            waiting: VecDeque::new(),
            is_morse: false,
            progress: None,
            batches_given: 0,
            last_poll: now,
        }
    }

    pub(super) fn take(
        &mut self,
        segment: &Segment,
        wiring_inverts: bool,
    ) -> Result<(), RadioError> {
        let length = segment.length(BAUD.into());
        match *segment {
            Segment::Modulation(Modulation { speed, .. }) if speed.bit_rate() != BAUD => {
                return Err(RadioError::Settings(format!(
                    "an MMDVM modem sends only {BAUD} baud, not {speed}"
                )));
            }
            Segment::Modulation(Modulation { invert, .. }) => {
                (self.inverted, self.lead_in) = (invert != wiring_inverts, self.written);
            }
            Segment::Trim(_) => {
                return Err(RadioError::Settings(
                    "an MMDVM modem cannot change its signal for a test".into(),
                ));
            }
            // The modem makes the preamble itself, and the Morse from the callsign.
            Segment::Words(ref words) if words.len() > BATCH_WORDS => {}
            Segment::Words(ref words) if words.len() == BATCH_WORDS => {
                let mask = if self.inverted { 0xFF } else { 0 };
                let bytes = (words.iter().flat_map(|word| word.get().to_be_bytes()))
                    .map(|byte| byte ^ mask);
                let batch = Frame::new(frame::BATCH, &bytes.collect::<Vec<_>>());
                self.waiting.push_back((batch, length));
            }
            Segment::Words(_) | Segment::Levels(_) => {
                return Err(RadioError::Settings(
                    "an MMDVM modem takes only whole batches".into(),
                ));
            }
            Segment::Callsign { ref text, length } => {
                let text = text.trim().to_ascii_uppercase();
                let morse = Frame::new(frame::MORSE, text.as_bytes());
                self.waiting.push_back((morse, length));
                self.is_morse = true;
            }
            Segment::Morse { .. } | Segment::Silence(_) | Segment::StartsAt(_) => {}
        }
        self.written += length;
        Ok(())
    }

    /// What the modem sends before the position at which the caller's signal starts.
    fn head_start(&self) -> Duration {
        if self.is_morse {
            Duration::ZERO
        } else {
            self.pacing.extra_preamble
        }
    }

    /// Looks at the modem, gives it what is due, and says how much has left it.
    pub(super) fn advance(&mut self, modem: &mut Modem) -> Result<Duration, RadioError> {
        if self.progress.is_none() {
            self.begin_if_due(modem)?;
        } else if self.last_poll.elapsed() >= POLL {
            self.poll(modem)?;
            self.top_up(modem)?;
        }
        Ok(match &self.progress {
            None => self.began.elapsed().min(self.lead_in),
            Some(progress) if progress.has_ended() && self.waiting.is_empty() => self.written,
            Some(progress) => self.lead_in + progress.sent().saturating_sub(self.head_start()),
        })
    }

    fn begin_if_due(&mut self, modem: &mut Modem) -> Result<(), RadioError> {
        let due = self.began + self.lead_in.saturating_sub(self.head_start());
        if Instant::now() < due {
            return Ok(());
        }
        let Some((first, length)) = self.waiting.pop_front() else {
            return Ok(());
        };
        let (mode, preamble, blank_end) = if self.is_morse {
            (Mode::Idle, Duration::ZERO, MORSE.dot() * 5)
        } else {
            (Mode::Pocsag, self.pacing.preamble, EARLY_END)
        };
        modem.set_mode(mode)?;
        if due.elapsed() > LATEST_START {
            return Err(RadioError::Underflow);
        }
        let progress = self
            .progress
            .insert(Progress::new(Instant::now(), blank_end));
        progress.give(preamble + length);
        modem.give(&first)?;
        self.batches_given += 1;
        self.poll(modem)
    }

    fn top_up(&mut self, modem: &mut Modem) -> Result<(), RadioError> {
        while let Some(progress) = &mut self.progress
            && Instant::now() + RESERVE >= progress.dry_at()
            && let Some((batch, length)) = self.waiting.pop_front()
        {
            if !progress.can_go_on(Instant::now()) {
                return Err(RadioError::Underflow);
            }
            modem.give(&batch)?;
            self.batches_given += 1;
            // Its reply proves that the batch has arrived, and was not refused.
            let transmitting = modem.status().map(|status| status.transmitting);
            let was_in_time = progress.can_go_on(Instant::now());
            progress.give(length);
            if !(transmitting? && was_in_time) {
                return Err(RadioError::Underflow);
            }
        }
        Ok(())
    }

    fn poll(&mut self, modem: &mut Modem) -> Result<(), RadioError> {
        let Some(progress) = self.progress.as_mut().filter(|it| !it.has_ended()) else {
            return Ok(());
        };
        self.last_poll = Instant::now();
        let status = modem.status()?;
        if status.space == 0 {
            return Err(modem.fault("has been reset"));
        }
        let queued = modem.capacity.saturating_sub(status.space);
        if queued > MAX_QUEUED {
            return Err(modem.fault("takes batches but does not send them"));
        }
        if !self.is_morse {
            let batch = Duration::from_secs(32 * BATCH_WORDS as u64) / BAUD;
            let held = (queued > 0).then(|| batch * queued.into() + modem.firmware.output_stage());
            progress.limit(held, self.batches_given.saturating_sub(queued.into()));
        }
        let observed = progress.observe(self.last_poll, Instant::now(), status.transmitting);
        observed.map_err(|failure| match failure {
            Failure::NeverKeyed => modem.fault("does not start to transmit"),
            Failure::Cut => RadioError::Underflow,
        })
    }

    /// When the modem will have sent all that it holds, if it has been given anything.
    pub(super) fn silent_at(&self) -> Option<Instant> {
        self.progress.as_ref().map(Progress::dry_at)
    }

    pub(super) fn has_ended(&self) -> bool {
        self.progress.as_ref().is_none_or(Progress::has_ended)
    }
}
