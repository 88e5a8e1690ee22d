//! Time slots, by which several sites share one frequency: 16 of 6.4 s, counted from the Unix
//! epoch.

use std::{fmt, str::FromStr, time::Duration};

use serde::{Deserialize, Serialize};

use super::Time;

const COUNT: u32 = 16;
const LENGTH: Duration = Duration::from_millis(6400);

/// The slots in which a station may transmit, written as hexadecimal digits such as `"048C"`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Slots(u16);

/// A character in a list of slots that is no hexadecimal digit.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0:?} is not a time slot: write one hexadecimal digit for each, as in \"048C\"")]
pub(crate) struct NotASlot(char);

impl Slots {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const ALL: Self = Self(u16::MAX);
    pub(crate) const CYCLE: Duration = LENGTH.saturating_mul(COUNT);

    /// The slot that is running at `unix`, a time since the Unix epoch.
    pub(crate) fn number_at(unix: Time) -> u32 {
        Self::elapsed(unix).rem_euclid(COUNT.into()) as u32
    }

    fn elapsed(unix: Time) -> i128 {
        unix.nanos().div_euclid(LENGTH.as_nanos() as i128)
    }

    pub(crate) fn allows(self, number: u32) -> bool {
        self.0 >> (number % COUNT) & 1 == 1
    }

    /// The time from the start of slot `number` until the next barred slot. Adjacent slots merge.
    fn run_from(self, number: u32) -> Duration {
        match self.0.rotate_right(number).trailing_ones() {
            COUNT => Duration::MAX,
            run => LENGTH * run,
        }
    }

    pub(super) fn longest_run(self) -> Duration {
        (0..COUNT)
            .map(|number| self.run_from(number))
            .max()
            .unwrap_or_default()
    }

    /// The longest that a stretch of `needed` may have to wait. `None` if no run holds it.
    pub(super) fn longest_wait(self, needed: Duration) -> Option<Duration> {
        (0..COUNT).try_fold(Duration::ZERO, |longest, number| {
            let too_late =
                Time::ZERO + LENGTH * (COUNT + number) - needed + Duration::from_nanos(1);
            Some(longest.max(self.next_opening(too_late, needed)?.0))
        })
    }

    /// How long after `unix` a stretch of `needed` can start, and how much time it then has.
    pub(super) fn next_opening(self, unix: Time, needed: Duration) -> Option<(Duration, Duration)> {
        let current = Time::from_nanos(Self::elapsed(unix) * LENGTH.as_nanos() as i128);
        (0..=COUNT).find_map(|ahead| {
            let start = current + LENGTH * ahead;
            let left = self
                .run_from(Self::number_at(start))
                .saturating_sub(unix.since(start));
            (left >= needed).then(|| (start.since(unix), left))
        })
    }
}

impl FromStr for Slots {
    type Err = NotASlot;

    fn from_str(digits: &str) -> Result<Self, NotASlot> {
        digits.trim().chars().try_fold(Self::NONE, |slots, digit| {
            Ok(Self(
                slots.0 | 1 << digit.to_digit(COUNT).ok_or(NotASlot(digit))?,
            ))
        })
    }
}

impl fmt::Display for Slots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (0..COUNT)
            .filter(|&number| self.allows(number))
            .try_for_each(|number| write!(f, "{number:X}"))
    }
}

impl TryFrom<String> for Slots {
    type Error = NotASlot;

    fn try_from(digits: String) -> Result<Self, NotASlot> {
        digits.parse()
    }
}

impl From<Slots> for String {
    fn from(slots: Slots) -> Self {
        slots.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn opening(slots: &str, at: f64, needed: f64) -> Option<(f64, f64)> {
        let slots: Slots = slots.parse().unwrap();
        let (wait, left) =
            slots.next_opening(Time::from_seconds(at), Duration::from_secs_f64(needed))?;
        Some((wait.as_secs_f64(), left.as_secs_f64()))
    }

    #[test]
    fn adjacent_slots_merge_across_the_end_of_the_cycle() {
        assert_eq!(opening("f01", 20.0, 15.0), Some((76.0, 19.2)));
    }

    #[test]
    fn what_is_left_of_a_slot_is_used_only_if_it_is_enough() {
        assert_eq!(opening("0", 4.4, 2.0), Some((0.0, 2.0)));
        assert_eq!(opening("0", 4.4, 2.1), Some((98.0, 6.4)));
        assert_eq!(opening("02", 0.0, 7.0), None);
        assert_eq!(opening("", 0.0, 1.0), None);
    }
}
