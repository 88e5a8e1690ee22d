//! What the user says of a log.

use jiff::{Timestamp, tz::TimeZone};

use super::format::TraceFormat;
use crate::page::Charsets;

named_enum! {
    /// The order of a date that is all in figures.
    pub(crate) enum DateOrder as "date order" {
        Dmy = "dmy",
        Mdy = "mdy",
        Ymd = "ymd",
    }
}

named_enum! {
    /// What a time that is a plain number counts.
    pub(crate) enum NumberUnit as "unit" {
        Seconds = "seconds",
        Days = "days",
    }
}

/// What a file cannot say for itself.
#[derive(Debug, Clone, Default)]
pub(crate) struct TraceOptions {
    pub(crate) format: Option<TraceFormat>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) numbers: Option<NumberUnit>,
    /// That of times which name none, if it is not UTC.
    pub(crate) time_zone: Option<TimeZone>,
    /// The clock at time zero, when the times are not by the clock.
    pub(crate) start: Option<Timestamp>,
    /// Replaces the times by Poisson arrivals of so many an hour.
    pub(crate) rate: Option<f64>,
    /// The same, but only if the log has no times.
    pub(crate) rate_if_untimed: Option<f64>,
    pub(crate) charsets: Charsets,
}
