//! How much of one transmission has surely left the modem.
//!
//! A modem counts nothing that it sends. It only says whether it is transmitting, and when it runs
//! dry it unkeys without a word. So it began between the first write and the first report that it
//! was on, and has gone on at 1200 baud for as long as each write came before it could have run dry.

use std::time::{Duration, Instant};

/// The error that is allowed between the modem's clock and the host's.
const DRIFT: f64 = 300e-6;
/// The delay between the firmware and the antenna.
const OUTPUT_DELAY: Duration = Duration::from_millis(30);
const MAX_KEY_UP: Duration = Duration::from_millis(500);
/// A modem that was not seen on the air this close to the end may have stopped early.
const MAX_UNSEEN_END: Duration = Duration::from_millis(250);

/// Why a transmission cannot be counted as sent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Failure {
    NeverKeyed,
    /// It went off the air early, or may have.
    Cut,
}

/// Tracks how much of a transmission the modem has surely sent. Lengths count from the start of the
/// modem's own preamble.
#[derive(Debug)]
pub(super) struct Progress {
    earliest_start: Instant,
    /// The latest that it can have started, and the last time at which it was surely on.
    seen_on: Option<(Instant, Instant)>,
    given: Duration,
    /// How much of the end carries nothing, and may be missing.
    blank_end: Duration,
    /// The most that its buffer allows it to have sent, and the most that has been reported.
    ceiling: Duration,
    floor: Duration,
    has_ended: bool,
}

impl Progress {
    /// `now` is before the first write.
    pub(super) fn new(now: Instant, blank_end: Duration) -> Self {
        Self {
            earliest_start: now,
            seen_on: None,
            given: Duration::ZERO,
            blank_end,
            ceiling: Duration::MAX,
            floor: Duration::ZERO,
            has_ended: false,
        }
    }

    /// The earliest that the modem can have sent all that it was given.
    pub(super) fn dry_at(&self) -> Instant {
        self.earliest_start + self.given.mul_f64(1.0 - DRIFT)
    }

    pub(super) fn give(&mut self, length: Duration) {
        self.given += length;
    }

    /// Whether something that reaches the modem at `now` joins this transmission.
    pub(super) fn can_go_on(&self, now: Instant) -> bool {
        !self.has_ended && now + OUTPUT_DELAY < self.dry_at()
    }

    /// Takes in a status that was true at some time from `asked` to `answered`.
    pub(super) fn observe(
        &mut self,
        asked: Instant,
        answered: Instant,
        transmitting: bool,
    ) -> Result<(), Failure> {
        match (self.seen_on, transmitting) {
            (seen, true) => self.seen_on = Some((seen.map_or(answered, |seen| seen.0), asked)),
            (None, false) if asked > self.dry_at() => return Err(Failure::Cut),
            (None, false) if asked > self.earliest_start + MAX_KEY_UP => {
                return Err(Failure::NeverKeyed);
            }
            (None, false) => {}
            (Some((_, last_on)), false) => {
                let end = self.dry_at() - self.blank_end;
                if answered < end || last_on + MAX_UNSEEN_END < end {
                    return Err(Failure::Cut);
                }
                self.has_ended = true;
            }
        }
        Ok(())
    }

    /// A modem whose bit clock has stopped still says that it is transmitting, but takes no more
    /// batches out of its buffer. `held` is what it may have of the signal, if any wait there. It
    /// takes the first batch without a clock.
    pub(super) fn limit(&mut self, held: Option<Duration>, batches_taken: u32) {
        self.floor = self.sent();
        self.ceiling = match held {
            _ if batches_taken < 2 => Duration::ZERO,
            Some(held) => self.given.saturating_sub(held),
            None => Duration::MAX,
        };
    }

    /// All that it was given has left whole, and it has unkeyed.
    pub(super) fn has_ended(&self) -> bool {
        self.has_ended
    }

    pub(super) fn sent(&self) -> Duration {
        if self.has_ended {
            return self.given;
        }
        let on = self.seen_on.map(|(start, last)| last.duration_since(start));
        let sent = on.unwrap_or_default().mul_f64(1.0 - DRIFT);
        // The last bit counts only once the modem has unkeyed.
        let sent = sent.min(self.given).saturating_sub(OUTPUT_DELAY);
        sent.min(self.ceiling).max(self.floor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const fn ms(count: u64) -> Duration {
        Duration::from_millis(count)
    }

    /// A second is given, and the status is read at these times, in 2 ms each.
    fn after(reports: &[(u64, bool)]) -> Result<Duration, Failure> {
        let start = Instant::now();
        let mut progress = Progress::new(start, Duration::ZERO);
        progress.give(ms(1000));
        for &(at, transmitting) in reports {
            progress.observe(start + ms(at), start + ms(at + 2), transmitting)?;
        }
        Ok(progress.sent())
    }

    #[test]
    fn time_counts_only_from_the_first_report_of_transmitting() {
        assert_eq!(after(&[(0, false), (400, false)]), Ok(Duration::ZERO));
        let sent = after(&[(0, false), (100, true), (600, true)]).unwrap();
        assert!((ms(460)..ms(470)).contains(&sent));
    }

    #[test]
    fn the_end_counts_only_when_the_flag_falls_on_time() {
        assert!(after(&[(10, true), (5000, true)]).unwrap() < ms(1000));
        assert_eq!(
            after(&[(10, true), (980, true), (1010, false)]),
            Ok(ms(1000))
        );
        let early = after(&[(10, true), (940, true), (970, false)]);
        let unseen = after(&[(10, true), (500, true), (1010, false)]);
        assert_eq!([early, unseen], [Err(Failure::Cut); 2]);
        assert_eq!(after(&[(0, false), (510, false)]), Err(Failure::NeverKeyed));
    }

    #[test]
    fn nothing_joins_once_the_modem_may_have_run_dry() {
        let start = Instant::now();
        let mut progress = Progress::new(start, Duration::ZERO);
        progress.give(ms(1000));
        assert!(progress.can_go_on(start + ms(950)));
        assert!(!progress.can_go_on(start + ms(980)));
    }
}
