//! The `[licence]` table.

use std::ops::RangeInclusive;

use anyhow::ensure;
use jiff::{Timestamp, civil::Date, tz::TimeZone};
use serde::{Deserialize, Deserializer, de::Error};
use toml::Value;

use crate::{engine::station::LicenceTerm, support::range::within};

const MAX_FREQUENCIES: usize = 1000;

/// What the station may transmit, and until when.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Licence {
    /// `None` allows any.
    frequencies_hz: Option<Vec<Carriers>>,
    max_deviation_hz: Option<f64>,
    #[serde(default, deserialize_with = "date")]
    valid_until: Option<Date>,
    #[serde(default)]
    stop_when_expired: bool,
}

/// The frequencies on which a carrier may be centred.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "Value")]
struct Carriers(RangeInclusive<u64>);

impl TryFrom<Value> for Carriers {
    type Error = String;

    fn try_from(value: Value) -> Result<Self, String> {
        let hertz = |value: &Value| u64::try_from(value.as_integer()?).ok();
        let ends = match value.as_array().map(Vec::as_slice) {
            Some([low, high]) => hertz(low).zip(hertz(high)),
            _ => hertz(&value).map(|only| (only, only)),
        };
        match ends {
            Some((low, high)) if low <= high => Ok(Self(low..=high)),
            _ => {
                Err("give a whole number of hertz, such as 439987500, or a pair [low, high]".into())
            }
        }
    }
}

/// Takes TOML's own date, and one in quotes.
fn date<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Date>, D::Error> {
    let date = match Value::deserialize(deserializer)? {
        Value::Datetime(date) => date.to_string().parse().ok(),
        Value::String(date) => date.parse().ok(),
        _ => None,
    };
    date.map(Some)
        .ok_or_else(|| D::Error::custom("give a date, such as 2027-06-30"))
}

impl Licence {
    pub(super) fn check(&self) -> Result<(), String> {
        if let Some(list) = &self.frequencies_hz {
            let name = "the length of licence.frequencies_hz";
            within(name, list.len(), 1..=MAX_FREQUENCIES)?;
        }
        if let Some(hertz) = self.max_deviation_hz {
            within("licence.max_deviation_hz", hertz, 1.0..=100_000.0)?;
        }
        if self.stop_when_expired && self.valid_until.is_none() {
            return Err("licence.stop_when_expired needs licence.valid_until".into());
        }
        Ok(())
    }

    pub(super) fn names_frequencies(&self) -> bool {
        self.frequencies_hz.is_some()
    }

    /// Refuses a signal that the licence does not cover. The virtual radio may have no frequency.
    pub(crate) fn permit(
        &self,
        frequency_hz: Option<u64>,
        deviation_hz: f64,
    ) -> anyhow::Result<()> {
        if let Some((allowed, hertz)) = self.frequencies_hz.as_ref().zip(frequency_hz) {
            ensure!(
                allowed.iter().any(|Carriers(range)| range.contains(&hertz)),
                "a carrier on {hertz} Hz is outside the licence: see licence.frequencies_hz"
            );
        }
        if let Some(most) = self.max_deviation_hz {
            ensure!(
                deviation_hz <= most,
                "a deviation of {deviation_hz} Hz is outside the licence: licence.max_deviation_hz is {most}"
            );
        }
        Ok(())
    }

    /// Its last day ends at midnight in the machine's time zone.
    pub(crate) fn term(&self) -> Option<LicenceTerm> {
        let last_day = self.valid_until?;
        let midnight =
            (last_day.tomorrow()).and_then(|day| day.to_zoned_datetime(TimeZone::system()));
        Some(LicenceTerm {
            last_day,
            ends_at: midnight.map_or(Timestamp::MAX, |midnight| midnight.timestamp()),
            stops: self.stop_when_expired,
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::daemon::config::Config;

    fn refusal(frequency: u64, more: &str) -> Option<String> {
        let source = format!("[channel]\nfrequency_hz = {frequency}\n{more}");
        Config::parse(&source).err().map(|it| format!("{it:#}"))
    }

    #[test]
    fn each_channel_must_be_on_a_listed_frequency_or_within_a_pair() {
        let licence = "[licence]\nfrequencies_hz = [439987500, [153000000, 153500000]]";
        let is_allowed = [
            439_987_500,
            439_987_501,
            153_000_000,
            153_500_000,
            153_500_001,
        ]
        .map(|hertz| refusal(hertz, licence).is_none());
        assert_eq!(is_allowed, [true, false, true, true, false]);
        let untuned = Config::parse(&format!("{licence}\n[radio]\nfile = 'air.cs8'"));
        assert!(
            untuned
                .unwrap_err()
                .to_string()
                .contains("needs channel.frequency_hz")
        );
        let further = format!("{licence}\n[channels.ward]\nfrequency_hz = 440000000");
        let words = refusal(439_987_500, &further).unwrap();
        assert!(
            words.starts_with("channels.ward: a carrier on 440000000 Hz"),
            "{words}"
        );
    }

    #[test]
    fn a_wrong_table_names_its_key() {
        for (keys, named) in [
            ("max_deviation_hz = 2500", "max_deviation_hz is 2500"),
            ("max_deviation_hz = nan", "max_deviation_hz"),
            ("frequencies_hz = []", "frequencies_hz"),
            ("frequencies_hz = [439.9875]", "whole number of hertz"),
            ("frequencies_hz = [[440000000, 430000000]]", "[low, high]"),
            ("valid_until = '30/06/2027'", "valid_until: give a date"),
            ("stop_when_expired = true", "needs licence.valid_until"),
        ] {
            let words = refusal(439_987_500, &format!("[licence]\n{keys}")).unwrap();
            assert!(words.contains(named), "{words}");
        }
        for date in ["2027-06-30", "'2027-06-30'", "9999-12-31"] {
            let table = format!("[licence]\nvalid_until = {date}");
            assert!(
                Config::parse(&table)
                    .unwrap()
                    .licence
                    .unwrap()
                    .term()
                    .is_some()
            );
        }
    }
}
