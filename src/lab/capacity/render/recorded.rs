//! What a log or a recording held.

use super::{Report, Unit};
use crate::{
    engine::schedule::Time,
    lab::{
        capacity::{AirTime, PackerNeed},
        traces::{Clock, ShownPage},
    },
    support::report::Table,
};

impl Report {
    pub(crate) fn first_pages(&mut self, pages: &[ShownPage], clock: &Clock) {
        let address = match pages.iter().filter(|it| it.page.capcode.is_some()).count() {
            0 => "RIC",
            all if all == pages.len() => "Capcode",
            _ => "Address",
        };
        let mut table = Table::new(["Time", address, "Function", "Type", "Priority", "Text"]);
        for ShownPage { at, page, .. } in pages {
            let cells = [
                Some(clock.moment(Time::from_seconds(*at))),
                page.address().map(|address| address.to_string()),
                page.function.map(|function| function.to_string()),
                page.kind.map(|kind| kind.to_string()),
                page.priority.map(|priority| priority.to_string()),
                page.text.as_ref().map(|text| format!("\"{text}\"")),
            ];
            table.row(cells.map(Option::unwrap_or_default));
        }
        self.text("The first pages, as they were understood:");
        self.table(table);
    }

    /// `seconds` is the length of the recording, and `preamble_bits` the mean of its preambles.
    pub(crate) fn beside_packers(
        &mut self,
        recorded: &AirTime,
        seconds: f64,
        preamble_bits: f64,
        packers: &[PackerNeed],
    ) {
        self.text(format!(
            "The recorded transmitter was on for {} of the recording's {}, with preambles of {} bits \
             on average. Each packer is given the same pages at their own bauds, and may pack \
             together those that aired without a pause.",
            Unit::Percent.show((recorded.carrier_seconds / seconds).min(1.0)),
            Unit::Seconds.show(seconds),
            Unit::Count.show(preamble_bits),
        ));
        let mut table = Table::new([
            "",
            "Pages",
            "Carrier",
            "Preambles",
            "Batches",
            "Utilisation",
        ]);
        let packers = packers.iter().map(|need| (need.packer.name(), &need.air));
        for (name, air) in [("Recorded", recorded)].into_iter().chain(packers) {
            table.row([
                name.to_owned(),
                Unit::Count.show(air.pages as f64),
                Unit::Seconds.show(air.carrier_seconds),
                Unit::Count.show(air.preambles as f64),
                Unit::Count.show(air.batches as f64),
                Unit::Percent.show(air.utilisation),
            ]);
        }
        self.table(table);
    }
}
