//! Times on the command line.

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

/// A date, or a date and a time, in UTC unless it names an offset.
pub(super) fn parse_time(text: &str) -> Result<Timestamp, jiff::Error> {
    parse_time_in(text, &TimeZone::UTC)
}

/// The same in `zone`.
pub(super) fn parse_time_in(text: &str, zone: &TimeZone) -> Result<Timestamp, jiff::Error> {
    text.parse()
        .or_else(|_| zone.to_timestamp(text.parse::<DateTime>()?))
}
