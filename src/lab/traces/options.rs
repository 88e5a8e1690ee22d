//! What the user says of a log.

use jiff::{Timestamp, tz::TimeZone};

use super::{NamedColumn, TraceFormat};
use crate::{
    air::{
        page::{Charset, Charsets},
        protocol::Protocol,
    },
    support::text::Encoding,
};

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
    pub(crate) encoding: Option<Encoding>,
    pub(crate) columns: Vec<NamedColumn>,
    /// Whether each address has the function as its last digit.
    pub(crate) function_digit: Option<bool>,
    /// The number that a table gives to the first function: 0 or 1.
    pub(crate) first_function: Option<u8>,
    /// What looks like PDW's label on a page's own line is text.
    pub(crate) keep_labels: bool,
    /// Go on even if most lines are skipped.
    pub(crate) allow_skipped: bool,
    /// Replace each text by filler of its length.
    pub(crate) redact: bool,
    /// Keep only the lengths of the texts, since no page will be shown, written or sent.
    pub(crate) drops_texts: bool,
    /// The year of the first date, if dates have none.
    pub(crate) year: Option<i16>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) numbers: Option<NumberUnit>,
    /// The zone of times that name none, if it is not UTC.
    pub(crate) time_zone: Option<TimeZone>,
    /// The clock at time zero, when the times are not by the clock.
    pub(crate) start: Option<Timestamp>,
    /// Replaces the times by Poisson arrivals of so many an hour.
    pub(crate) rate: Option<f64>,
    /// Like `rate`, but used only if the log has no times.
    pub(crate) rate_if_untimed: Option<f64>,
    pub(crate) charsets: Charsets,
    /// That of an address which could be a RIC or a capcode.
    pub(crate) protocol: Protocol,
    /// The channel that is wanted. A receiver of this name counts as a channel.
    pub(crate) channel: Option<String>,
}

impl TraceOptions {
    pub(super) fn charset(&self) -> &Charset {
        self.charsets.usual()
    }
}
