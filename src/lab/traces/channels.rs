//! Which channel a page was on: by its name, or by the frequency at which it was heard.

use std::fmt;

use unicode_normalization::UnicodeNormalization;

use super::TraceError;
use crate::air::page::MAIN_CHANNEL;

/// Transmitters of one channel lie closer than this, and the narrowest channels 6.25 kHz apart.
const SAME_CHANNEL_HZ: f64 = 4_000.0;
pub(super) const MAX_CHANNELS: usize = 128;
/// No paging band is lower, and no recording reaches so far from its centre.
const MIN_FREQUENCY_HZ: f64 = 25e6;
const UNITS: [(&str, f64); 3] = [("mhz", 1e6), ("khz", 1e3), ("hz", 1.0)];

/// What a log says of a page's channel.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum ChannelLabel {
    Name(String),
    /// A frequency, or if it is small a distance from the centre of a recording.
    Hertz(f64),
}

/// `439.9875 MHz` or `-25kHz`.
pub(super) fn hertz_with_unit(text: &str) -> Option<f64> {
    let hertz = |(unit, factor): (&str, f64)| {
        let (figures, end) = text.split_at_checked(text.len().checked_sub(unit.len())?)?;
        end.eq_ignore_ascii_case(unit)
            .then(|| Some(number(figures)? * factor))?
    };
    UNITS.into_iter().find_map(hertz)
}

fn number(text: &str) -> Option<f64> {
    let number: f64 = text.trim().replace(',', ".").parse().ok()?;
    (number.abs() < 1e11).then_some(number)
}

impl ChannelLabel {
    /// A plain number is a name, unless it can only be a frequency in hertz or megahertz.
    pub(super) fn parse(text: &str) -> Self {
        let plain = || match number(text)? {
            hertz @ MIN_FREQUENCY_HZ.. => Some(hertz),
            megahertz @ 25.0..3000.0 if text.contains(['.', ',']) => Some(megahertz * 1e6),
            _ => None,
        };
        let hertz = hertz_with_unit(text).or_else(plain);
        hertz.map_or_else(|| Self::Name(text.nfkc().collect()), Self::Hertz)
    }

    /// Whether `--channel wanted` means this one. Without a unit, a number's size gives it.
    pub(super) fn is_meant_by(&self, wanted: &str) -> bool {
        let own = match self {
            Self::Name(name) => return name.eq_ignore_ascii_case(wanted),
            Self::Hertz(own) => *own,
        };
        let plain = number(wanted).map(|number| match (own >= MIN_FREQUENCY_HZ, number.abs()) {
            (true, ..1e4) => number * 1e6,
            (true, ..1e7) | (false, ..5e3) => number * 1e3,
            _ => number,
        });
        let hertz = hertz_with_unit(wanted).or(plain);
        hertz.is_some_and(|hertz| (hertz - own).abs() <= SAME_CHANNEL_HZ)
    }
}

/// As `listen --all` prints it.
impl fmt::Display for ChannelLabel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Name(ref name) => f.write_str(name),
            Self::Hertz(hertz @ MIN_FREQUENCY_HZ..) => write!(f, "{:.4} MHz", hertz / 1e6),
            // Adding zero turns -0.0 into 0.0.
            Self::Hertz(hertz) => write!(f, "{:+.1} kHz", (hertz / 100.0).round() / 10.0 + 0.0),
        }
    }
}

/// The channels of a log, each with its count of pages. A frequency is the mean of its pages'.
#[derive(Debug, Default)]
pub(super) struct Channels(Vec<(ChannelLabel, u64)>);

impl Channels {
    /// Counts a page, and gives its channel's index.
    pub(super) fn add(&mut self, label: Option<&ChannelLabel>) -> Result<u16, TraceError> {
        let distance = |known: &ChannelLabel| match (known, label) {
            (ChannelLabel::Hertz(known), Some(ChannelLabel::Hertz(own))) => {
                Some((known - own).abs()).filter(|&apart| apart <= SAME_CHANNEL_HZ)
            }
            (ChannelLabel::Name(known), Some(ChannelLabel::Name(own))) => {
                known.eq_ignore_ascii_case(own).then_some(0.0)
            }
            (ChannelLabel::Name(known), None) => {
                known.eq_ignore_ascii_case(MAIN_CHANNEL).then_some(0.0)
            }
            _ => None,
        };
        let near = (self.0.iter().enumerate())
            .filter_map(|(index, (known, _))| Some((index, distance(known)?)));
        let index = match near.min_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((index, _)) => index,
            None if self.0.len() == MAX_CHANNELS => return Err(TraceError::TooManyChannels),
            None => {
                let main = || ChannelLabel::Name(MAIN_CHANNEL.into());
                self.0.push((label.cloned().unwrap_or_else(main), 0));
                self.0.len() - 1
            }
        };
        let (known, pages) = &mut self.0[index];
        *pages += 1;
        if let (ChannelLabel::Hertz(mean), Some(ChannelLabel::Hertz(own))) = (known, label) {
            *mean += (own - *mean) / *pages as f64;
        }
        Ok(index as u16)
    }

    pub(super) fn into_labels(self) -> Vec<(u16, ChannelLabel)> {
        (0..)
            .zip(self.0.into_iter().map(|(label, _)| label))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_channel_is_found_by_any_spelling_of_its_frequency_and_no_neighbours() {
        let (absolute, offset) = (
            ChannelLabel::Hertz(439_987_620.0),
            ChannelLabel::Hertz(-24.9e3),
        );
        for wanted in [
            "439.9875",
            "439,9875 MHz",
            "439987.5",
            "439987500",
            "439.9875mhz",
        ] {
            assert!(absolute.is_meant_by(wanted), "{wanted}");
        }
        for wanted in ["-25", "-25.0 kHz", "-25000"] {
            assert!(offset.is_meant_by(wanted), "{wanted}");
        }
        for wanted in ["440", "25", "-12.5", "0", "main", "nan", "é"] {
            assert!(!absolute.is_meant_by(wanted) && !offset.is_meant_by(wanted));
        }
    }
}
