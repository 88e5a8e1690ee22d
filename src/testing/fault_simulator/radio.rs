//! A radio on virtual time. It plays what it is given at the pace of the air, and runs dry if that
//! comes late.

use std::time::Duration;

use crate::{
    air::{
        dsp::Level,
        keying::{RadioError, RadioNeeds, Segment},
        pocsag::Codeword,
        protocol::Speed,
    },
    engine::{schedule::Time, station::RadioReport},
};

/// A way in which the simulated radio fails.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum RadioTrouble {
    Unplugged,
    /// It takes samples, sends none, and says nothing.
    Stalled,
    /// Each keying fails this long after it began.
    FailsAfter(Duration),
}

/// One transmission, as the radio was given it.
#[derive(Debug)]
pub(super) struct Signal {
    pub(super) start: Time,
    pub(super) length: Duration,
    pub(super) speed: Speed,
    pub(super) levels: Vec<Level>,
    pub(super) words: Vec<Codeword>,
    pub(super) unix_offset: i128,
}

/// The simulated radio's state during one keying.
#[derive(Debug)]
struct Keyed {
    start: Time,
    written: Duration,
    signals: Vec<Signal>,
    /// When the carrier went or will go off by itself, and what the driver then reports.
    dies: Option<(Time, Option<RadioError>)>,
}

/// A simulated transmitter.
#[derive(Debug)]
pub(super) struct Radio {
    needs: RadioNeeds,
    trouble: Option<RadioTrouble>,
    keyed: Option<Keyed>,
}

fn unplugged() -> RadioError {
    RadioError::Fault("unplugged".into())
}

impl Keyed {
    fn die(&mut self, at: Time, report: Option<RadioError>) {
        if self.dies.as_ref().is_none_or(|(earlier, _)| at < *earlier) {
            self.dies = Some((at, report));
        }
    }

    fn run_dry_if_late(&mut self, now: Time) {
        if now > self.start + self.written {
            self.die(self.start + self.written, Some(RadioError::Underflow));
        }
    }
}

impl Radio {
    pub(super) fn new(needs: &RadioNeeds) -> Self {
        Self {
            needs: *needs,
            trouble: None,
            keyed: None,
        }
    }

    pub(super) fn is_keyed(&self) -> bool {
        self.keyed.is_some()
    }

    pub(super) fn trouble(&self) -> Option<RadioTrouble> {
        self.trouble
    }

    pub(super) fn set_trouble(&mut self, now: Time, trouble: Option<RadioTrouble>) {
        self.trouble = trouble;
        match (&mut self.keyed, trouble) {
            (Some(keyed), Some(RadioTrouble::Unplugged)) => keyed.die(now, Some(unplugged())),
            (Some(keyed), Some(RadioTrouble::Stalled)) => keyed.die(now, None),
            (Some(keyed), Some(RadioTrouble::FailsAfter(span))) => {
                keyed.die(
                    now.max(keyed.start + span),
                    Some(RadioError::Fault("overheated".into())),
                );
            }
            _ => {}
        }
    }

    pub(super) fn key(&mut self, now: Time) {
        assert!(self.keyed.is_none(), "keyed twice");
        let start = now + self.needs.key_up;
        self.keyed = Some(Keyed {
            start,
            written: Duration::ZERO,
            signals: Vec::new(),
            dies: None,
        });
        self.set_trouble(now, self.trouble);
    }

    pub(super) fn send(&mut self, segment: Segment, unix_offset: i128) {
        let keyed = self.keyed.as_mut().expect("sending while not keyed");
        let length = match segment {
            Segment::Silence(length) => return keyed.written += length,
            Segment::Callsign { .. } | Segment::Trim(_) | Segment::StartsAt(_) => return,
            Segment::Modulation(modulation) => {
                let takes_one = self.needs.extra_carrier.is_some();
                assert!(
                    !takes_one || keyed.signals.is_empty(),
                    "two transmissions under one PTT"
                );
                let (start, speed) = (keyed.start + keyed.written, modulation.speed);
                let (length, words) = (Duration::ZERO, Vec::new());
                return keyed.signals.push(Signal {
                    start,
                    length,
                    speed,
                    levels: Vec::new(),
                    words,
                    unix_offset,
                });
            }
            Segment::Morse { length, .. } => length,
            Segment::Levels(levels) => {
                let signal = keyed
                    .signals
                    .last_mut()
                    .expect("symbols with no modulation");
                signal.levels.extend(&levels);
                Duration::from_secs(1) / signal.speed.symbol_rate() * levels.len() as u32
            }
            Segment::Words(words) => {
                let signal = keyed.signals.last_mut().expect("words with no modulation");
                let is_preamble = words.iter().all(|&word| word == Codeword::PREAMBLE);
                let is_whole = if signal.words.is_empty() {
                    is_preamble && words.len() >= 18
                } else {
                    words.len() == 17
                };
                assert!(!self.needs.whole_batches || is_whole, "part of a batch");
                signal.words.extend(&words);
                signal.speed.airtime(Codeword::BITS) * words.len() as u32
            }
        };
        let signal = keyed
            .signals
            .last_mut()
            .expect("a carrier with no modulation");
        assert_eq!(
            signal.start + signal.length,
            keyed.start + keyed.written,
            "a hole in a transmission"
        );
        signal.length += length;
        keyed.written += length;
    }

    pub(super) fn report(&mut self, now: Time, was_probed: bool) -> RadioReport {
        let Some(keyed) = &mut self.keyed else {
            let is_missed = was_probed && self.trouble == Some(RadioTrouble::Unplugged);
            return if is_missed {
                Err(unplugged())
            } else {
                Ok(Duration::ZERO)
            };
        };
        keyed.run_dry_if_late(now);
        let played_until = match &keyed.dies {
            Some((at, Some(fault))) if *at <= now => return Err(fault.clone()),
            Some((at, _)) => now.min(*at),
            None => now,
        };
        Ok(played_until
            .since(keyed.start)
            .saturating_sub(self.needs.tail))
    }

    /// What it was given, when its carrier went off, and whether a fault took it off.
    pub(super) fn unkey(&mut self, now: Time) -> Option<(Vec<Signal>, Time, bool)> {
        let mut keyed = self.keyed.take()?;
        keyed.run_dry_if_late(now);
        let died = keyed.dies.map(|(at, _)| at).filter(|&at| at <= now);
        Some((keyed.signals, died.unwrap_or(now), died.is_some()))
    }
}
