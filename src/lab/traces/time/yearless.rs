//! Dates with no year, as syslog and `ts` write them.

use std::collections::BTreeSet;

use jiff::civil::Date;

use super::DAY;

/// While the year is unknown every year has a leap day, so that any date can be placed.
pub(super) const YEAR: i64 = 366 * DAY;
const LEAP_DAY: i64 = 59 * DAY;
/// Keeps the nanoseconds within 64 bits.
const MAX_YEARS: i16 = 200;

/// Follows a log from one year into the next.
#[derive(Debug, Default)]
pub(super) struct Years {
    /// The last date's year, counted from the first one's, and its day of that year.
    last: Option<(i16, i16)>,
    with_leap_day: BTreeSet<i64>,
}

impl Years {
    /// The year that is nearest to the last date, and the nanoseconds from the first New Year.
    pub(super) fn place(&mut self, month: i8, day: i8) -> Option<(i16, i64)> {
        let days = Date::new(2000, month, day).ok()?.day_of_year() - 1;
        let (last_year, last_days) = self.last.unwrap_or((0, days));
        let year = last_year + (last_days - days) / 184;
        if year.abs() > MAX_YEARS {
            return None;
        }
        self.last = Some((year, days));
        if (month, day) == (2, 29) {
            self.with_leap_day.insert(year.into());
        }
        Some((year, i64::from(year) * YEAR + i64::from(days) * DAY))
    }

    /// Whether these times lie on both sides of a 29 February that may not have been.
    pub(super) fn may_lack_leap_day(&self, earliest: i64, latest: i64) -> bool {
        let years = earliest.div_euclid(YEAR)..=latest.div_euclid(YEAR);
        let mut unproven = years.filter(|year| !self.with_leap_day.contains(year));
        unproven.any(|year| (earliest..latest).contains(&(year * YEAR + LEAP_DAY)))
    }
}
