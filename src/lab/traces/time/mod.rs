//! The times of a log: found in each line, read in every way that they can be, and then settled.

mod dates;
mod names;
mod parts;
mod prefix;
mod reader;
mod survey;
mod yearless;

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
