//! Times on the command line.

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

/// A date, or a date and a time, in `zone` unless it names an offset.
pub(super) fn parse_time_in(text: &str, zone: &TimeZone) -> Result<Timestamp, jiff::Error> {
    text.parse()
        .or_else(|_| zone.to_timestamp(text.parse::<DateTime>()?))
}
