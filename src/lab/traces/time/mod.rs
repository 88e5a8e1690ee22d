//! The times of a log: found in each line, read in every way that they can be, and then settled.

mod clock;
mod dates;
mod names;
mod parts;
mod prefix;
mod reader;
mod survey;
mod yearless;

pub(crate) use clock::{Clock, LocalTime};
pub(super) use dates::is_date;
pub(super) use prefix::times_in;
pub(super) use reader::{Basis, Stamp, TimeReader, is_same_moment};
pub(super) use survey::{SettledTimes, TimeSurvey};

const SECOND: i64 = 1_000_000_000;
const HOUR: i64 = 3600 * SECOND;
const DAY: i64 = 24 * HOUR;

/// The digits that start `text`, and the rest.
fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// `2026-01-30 14:03:27`. It is how multimon-ng writes a time, so it gets a quick way of its own.
fn plain_time(text: &str) -> Option<jiff::civil::DateTime> {
    const SHAPE: &[u8] = b"2000-00-00 00:00:00";
    let fits = |(&byte, &mark): (&u8, &u8)| byte == mark || (mark == b'0' && byte.is_ascii_digit());
    let bytes = text.as_bytes();
    if bytes.len() != SHAPE.len() || !bytes.iter().zip(SHAPE).all(fits) {
        return None;
    }
    let pair = |at: usize| ((bytes[at] - b'0') * 10 + bytes[at + 1] - b'0') as i8;
    let year = 100 * i16::from(pair(0)) + i16::from(pair(2));
    jiff::civil::DateTime::new(year, pair(5), pair(8), pair(11), pair(14), pair(17), 0).ok()
}
