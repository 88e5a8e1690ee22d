//! Which origins have given wrong secrets, and when their next may be checked.
//!
//! The pause comes before the check, and holds for a right secret too. If only the refusal were
//! delayed, a guesser would take a moment's silence for one, and try again on a new connection.

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
    time::{Duration, Instant},
};

use super::Origin;

pub(super) const PAUSE: Duration = Duration::from_millis(500);
/// Past this many origins the oldest is forgotten, which spares it one pause.
const MAX_ORIGINS: usize = 4096;
const REMEMBERED_FAILURES: usize = 128;

/// A keyed hash of what was offered, and from where.
pub(super) type Fingerprint = u64;

/// Keeps an origin's logins in their order of arrival.
pub(super) type Queue = Arc<tokio::sync::Mutex<()>>;

#[derive(Debug, Default)]
pub(super) struct FailedLogins {
    records: HashMap<Origin, Record>,
    oldest_first: VecDeque<Origin>,
}

/// One origin's recent failed logins, and when its next login may be checked.
#[derive(Debug)]
struct Record {
    next_check: Instant,
    /// Recent wrong secrets. Repeating one tells a guesser nothing, so senders with a stale secret
    /// hold nobody up.
    wrong: VecDeque<Fingerprint>,
    queue: Queue,
}

impl FailedLogins {
    /// The queue that this login must join, if any.
    pub(super) fn queue(&self, origin: Origin, offer: Fingerprint) -> Option<Queue> {
        Some(self.holding_up(origin, offer)?.queue.clone())
    }

    /// Until when this login may not be checked, if it may not be now.
    pub(super) fn paused_until(
        &self,
        origin: Origin,
        offer: Fingerprint,
        now: Instant,
    ) -> Option<Instant> {
        Some(self.holding_up(origin, offer)?.next_check).filter(|&next| next > now)
    }

    fn holding_up(&self, origin: Origin, offer: Fingerprint) -> Option<&Record> {
        let record = self.records.get(&origin)?;
        (!record.wrong.contains(&offer)).then_some(record)
    }

    pub(super) fn note_wrong(&mut self, origin: Origin, offer: Fingerprint, now: Instant) {
        let record = self.records.entry(origin).or_insert_with(|| {
            self.oldest_first.push_back(origin);
            Record {
                next_check: now,
                wrong: VecDeque::new(),
                queue: Queue::default(),
            }
        });
        match record.wrong.iter().position(|&known| known == offer) {
            Some(place) => drop(record.wrong.remove(place)),
            None => record.next_check = now + PAUSE,
        }
        record.wrong.truncate(REMEMBERED_FAILURES - 1);
        record.wrong.push_front(offer);
        if self.records.len() > MAX_ORIGINS
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.records.remove(&oldest);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::net::{IpAddr, Ipv4Addr};

    use super::*;

    fn origin(number: u32) -> Origin {
        IpAddr::from(Ipv4Addr::from_bits(number)).into()
    }

    #[test]
    fn a_guess_every_millisecond_gets_two_checks_a_second_and_delays_no_other_origin() {
        let (mut failed_logins, start, mut checked) = (FailedLogins::default(), Instant::now(), 0);
        for guess in 0..60_000 {
            let now = start + Duration::from_millis(guess);
            if failed_logins.paused_until(origin(1), guess, now).is_none() {
                failed_logins.note_wrong(origin(1), guess, now);
                checked += 1;
            }
            assert_eq!(failed_logins.paused_until(origin(2), guess, now), None);
        }
        assert_eq!(checked, 120);
    }

    #[test]
    fn the_same_wrong_secret_pauses_its_origin_once() {
        let (mut failed_logins, start) = (FailedLogins::default(), Instant::now());
        let (stale, right) = (1, 2);
        failed_logins.note_wrong(origin(1), stale, start);
        assert!(failed_logins.queue(origin(1), stale).is_none());
        assert!(failed_logins.queue(origin(1), right).is_some());
        failed_logins.note_wrong(origin(1), stale, start + PAUSE / 2);
        let paused_until = |now| failed_logins.paused_until(origin(1), right, now);
        assert_eq!(paused_until(start), Some(start + PAUSE));
        assert_eq!(paused_until(start + PAUSE), None);
    }

    #[test]
    fn a_stale_secret_that_is_still_in_use_is_not_forgotten() {
        let (mut failed_logins, now, stale) = (FailedLogins::default(), Instant::now(), 0);
        failed_logins.note_wrong(origin(1), stale, now);
        for guess in 1..1000 {
            failed_logins.note_wrong(origin(1), guess, now);
            assert!(failed_logins.queue(origin(1), stale).is_none());
            failed_logins.note_wrong(origin(1), stale, now);
        }
    }

    #[test]
    fn endless_origins_and_guesses_take_bounded_memory() {
        let (mut failed_logins, now) = (FailedLogins::default(), Instant::now());
        for guess in 0..1_000_000 {
            failed_logins.note_wrong(origin(guess / 200), guess.into(), now);
        }
        assert_eq!(failed_logins.records.len(), MAX_ORIGINS);
        assert_eq!(failed_logins.oldest_first.len(), MAX_ORIGINS);
        let mut records = failed_logins.records.values();
        assert!(records.all(|record| record.wrong.len() == REMEMBERED_FAILURES));
    }
}
