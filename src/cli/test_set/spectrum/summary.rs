//! What `spectrum` reports.

use std::fmt;

use anyhow::ensure;
use serde::Serialize;

use crate::{
    air::{dsp::spectrum::Mask, limits::Verdict},
    support::report::Table,
    test_set::spectrum::Emissions,
};

#[derive(Debug, Serialize)]
pub(super) struct Summary(pub(super) Emissions);

impl Summary {
    pub(super) fn verdict(&self) -> anyhow::Result<()> {
        let Self(emissions) = self;
        ensure!(
            emissions.chosen.verdict != Verdict::Fail,
            "the signal exceeds mask {} by {:.1} dB at {:+.1} kHz, for a --power of {} W",
            emissions.mask,
            -emissions.chosen.margin_db,
            emissions.chosen.worst_offset_hz / 1e3,
            emissions.power_watts
        );
        Ok(())
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(emissions) = self;
        let mut table = Table::new(["Mask", "Margin (dB)", "Nearest at (kHz)", "Result"]);
        for mask in Mask::ALL {
            let margin = emissions.masks[mask.name()];
            let role = if mask == emissions.mask {
                " (required)"
            } else {
                ""
            };
            table.row([
                mask.to_string(),
                format!("{:.1}", margin.margin_db),
                format!("{:.1}", margin.worst_offset_hz / 1e3),
                format!("{}{role}", margin.verdict),
            ]);
        }
        writeln!(f, "{}\n", table.to_string().trim_end())?;
        if let (Verdict::Inconclusive, Some(db)) =
            (emissions.chosen.verdict, emissions.chosen.noise_peak_db)
        {
            writeln!(
                f,
                "The capture's noise reaches up to {db:.0} dBc, which hides mask {}. Nothing above that noise breaks the mask.\n\
                 The figures below include it. To be sure, capture a stronger signal or use a receiver with more bits.\n",
                emissions.mask
            )?;
        }
        let occupied = emissions.occupied_bandwidth_hz / 1e3;
        writeln!(f, "Occupied bandwidth (99%): {occupied:.1} kHz")?;
        for neighbour in &emissions.adjacent_channels {
            write!(
                f,
                "Power in the channel {} kHz away: ",
                neighbour.spacing_hz / 1e3
            )?;
            match neighbour.power_db {
                Some(db) => writeln!(f, "{db:.1} dBc")?,
                None => writeln!(f, "outside the span")?,
            }
        }
        let [lowest, highest] = emissions.span_hz.map(|hz| hz / 1e3);
        let watts = emissions.power_watts;
        write!(
            f,
            "Judged from {lowest:.0} to {highest:+.0} kHz, for {watts} W"
        )
    }
}
