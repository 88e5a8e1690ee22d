//! Describes a recording from its name and the files beside it.

use std::{fs::File, io, path::Path};

use jiff::{civil::DateTime, tz::TimeZone};

use super::{InputFormat, decode::invalid, description::Description, sigmf};
use crate::support::text;

/// PortaPack's side file has a few short lines.
const MAX_SIDE_FILE_BYTES: usize = 4096;

impl Description {
    pub(super) fn of(path: &Path) -> io::Result<Self> {
        if let Some(metadata) = sigmf::metadata_of(path) {
            return sigmf::read(&metadata, path);
        }
        let mut description = Self {
            format: InputFormat::of(path),
            ..Self::default()
        };
        description.add_gqrx_name(path);
        description.add_portapack_file(path)?;
        Ok(description)
    }

    /// `gqrx_20260302_090000_439987500_1800000_fc.raw` is IQ as floats. The time is UTC.
    fn add_gqrx_name(&mut self, path: &Path) {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let name = name.to_ascii_lowercase();
        let words: Vec<_> = name.split(|c: char| !c.is_alphanumeric()).collect();
        let time = |pair: &[&str]| DateTime::strptime("%Y%m%d %H%M%S", pair.join(" ")).ok();
        let start = words
            .windows(2)
            .find_map(time)
            .filter(|_| words.contains(&"gqrx"));
        self.start = start.and_then(|start| TimeZone::UTC.to_timestamp(start).ok());
        let figures = words.windows(3).find_map(|words| match *words {
            [centre, rate, "fc"] => Some((centre.parse::<u64>().ok()?, rate.parse().ok()?)),
            _ => None,
        });
        if let Some((centre, rate)) = figures {
            (self.centre_hz, self.sample_rate) = (Some(centre as f64), Some(rate));
            let converted = self.format.filter(|&format| format != InputFormat::Raw);
            self.format = converted.or(Some(InputFormat::Cf32));
        }
    }

    /// Beside `BBD_0001.C16` lies `BBD_0001.TXT`, with lines such as `sample_rate=500000`.
    fn add_portapack_file(&mut self, path: &Path) -> io::Result<()> {
        if !matches!(self.format, Some(InputFormat::Cs8 | InputFormat::Cs16)) {
            return Ok(());
        }
        let read = |ending| {
            let side = path.with_extension(ending);
            let file = File::open(Some(&side).filter(|side| side.is_file())?).ok()?;
            Some((text::read_to_string(file, MAX_SIDE_FILE_BYTES).ok()?, side))
        };
        let Some((lines, side)) = ["TXT", "txt"].into_iter().find_map(read) else {
            return Ok(());
        };
        for (key, value) in lines.lines().filter_map(|line| line.split_once('=')) {
            let wrong = |_| invalid(format!("{}: {key} is not a whole number", side.display()));
            match key.trim() {
                "sample_rate" => self.sample_rate = Some(value.trim().parse().map_err(wrong)?),
                "center_frequency" => {
                    self.centre_hz = Some(value.trim().parse::<u64>().map_err(wrong)? as f64);
                }
                _ => {}
            }
        }
        Ok(())
    }
}
