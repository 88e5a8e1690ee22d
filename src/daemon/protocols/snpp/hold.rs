//! The time in a `HOLD` command.

use jiff::{
    SignedDuration, Timestamp,
    civil::DateTime,
    tz::{Offset, TimeZone},
};

/// Seconds since the Unix epoch, which take a quarter of a timestamp's room.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Hold(u32);

impl Hold {
    pub(super) fn time(self) -> Timestamp {
        Timestamp::UNIX_EPOCH + SignedDuration::from_secs(self.0.into())
    }
}

/// Reads `YYMMDDHHMMSS [±HHMM]`. With no offset, the time is in the station's `local` zone.
pub(super) fn parse(argument: &str, local: impl FnOnce() -> TimeZone) -> Option<Hold> {
    let end = argument.find(|c: char| !c.is_ascii_digit());
    let (digits, offset) = argument.split_at(end.unwrap_or(argument.len()));
    let full = match digits.len() {
        10 => format!("20{digits}00"),
        12 => format!("20{digits}"),
        14 => digits.to_owned(),
        _ => return None,
    };
    let zone = match offset.trim() {
        // HylaFAX's `sendpage` leaves out the seconds, and means UTC.
        "" if digits.len() == 10 => TimeZone::UTC,
        "" => local(),
        offset => TimeZone::fixed(parse_offset(offset)?),
    };
    let time = DateTime::strptime("%Y%m%d%H%M%S", full).ok()?;
    let seconds = zone.to_timestamp(time).ok()?.as_second();
    seconds.try_into().ok().map(Hold)
}

/// `-0600`, `-06:00` or `-6`. One client leaves out the `+`.
fn parse_offset(text: &str) -> Option<Offset> {
    let digits = text
        .strip_prefix(['+', '-'])
        .unwrap_or(text)
        .replacen(':', "", 1);
    let number = i32::from(digits.parse::<u16>().ok()?);
    let (hours, minutes) = match digits.len() {
        1 | 2 => (number, 0),
        3 | 4 => (number / 100, number % 100),
        _ => return None,
    };
    let sign = if text.starts_with('-') { -1 } else { 1 };
    let offset = Offset::from_seconds(sign * (hours * 3600 + minutes * 60));
    offset.ok().filter(|_| hours <= 14 && minutes < 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_of_a_time_means_what_its_sender_means() {
        let read = |text| parse(text, || TimeZone::fixed(jiff::tz::offset(2))).map(Hold::time);
        for text in [
            "270130120000 +0000",
            "270130060000 -0600",
            "270130060000-6",
            "270130173000 +05:30",
            "270130130000 0100",
            "270130140000",
            "20270130140000",
            "2701301200",
        ] {
            assert_eq!(read(text), "2027-01-30T12:00:00Z".parse().ok(), "{text}");
        }
        for text in [
            "",
            "noon",
            "270230120000",
            "270130120000 CET",
            "270130120000 +0690",
            "27013012000é",
        ] {
            assert_eq!(read(text), None, "{text}");
        }
    }
}
