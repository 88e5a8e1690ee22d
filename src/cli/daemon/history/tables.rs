//! Pages, events and totals as lines for a terminal. The widths are fixed, so that a long list is
//! printed as it is read.

use jiff::{Timestamp, tz::TimeZone};

use crate::{
    daemon::history::{Counts, Total},
    engine::station::{EventRecord, PageRecord},
    support::text::printable,
};

pub(super) trait TableRow {
    fn heading(zone: &str) -> String;

    fn to_line(&self, zone: &TimeZone) -> String;
}

fn line<const N: usize>(cells: [&str; N], widths: [usize; N]) -> String {
    let each = cells.into_iter().zip(widths);
    let padded = each.map(|(cell, width)| format!("{:width$}  ", printable(cell)));
    padded.collect::<String>().trim_end().into()
}

fn time(at: Timestamp, zone: &TimeZone) -> String {
    zone.to_datetime(at).strftime("%F %T").to_string()
}

const PAGE_WIDTHS: [usize; 7] = [6, 19, 9, 8, 12, 32, 0];

impl TableRow for PageRecord {
    fn heading(zone: &str) -> String {
        line(
            ["Id", zone, "State", "Priority", "Sender", "To", "Text"],
            PAGE_WIDTHS,
        )
    }

    fn to_line(&self, zone: &TimeZone) -> String {
        let addressee = &self.addressee;
        let mut to = match &addressee.name {
            Some(name) => format!("{name} ({})", self.address),
            None => self.address.to_string(),
        };
        to.extend(
            addressee
                .diverted_from
                .iter()
                .map(|name| format!(" for {name}")),
        );
        to.extend(addressee.group.iter().map(|group| format!(" in {group}")));
        let cells = [
            &self.id.to_string(),
            &time(self.arrived_at, zone),
            self.state.name(),
            self.priority.name(),
            self.sender.as_deref().unwrap_or("-"),
            &to,
            self.text.as_deref().unwrap_or("(erased)"),
        ];
        line(cells, PAGE_WIDTHS)
    }
}

const EVENT_WIDTHS: [usize; 4] = [19, 9, 12, 0];

impl TableRow for EventRecord {
    fn heading(zone: &str) -> String {
        line([zone, "Event", "By", "Detail"], EVENT_WIDTHS)
    }

    fn to_line(&self, zone: &TimeZone) -> String {
        let by = self.by.as_deref().unwrap_or("-");
        line(
            [&time(self.at, zone), self.kind.name(), by, &self.detail],
            EVENT_WIDTHS,
        )
    }
}

impl TableRow for Total {
    fn heading(_: &str) -> String {
        let names = Counts::default()
            .by_name()
            .map(|(name, _)| format!("{name:>10}"));
        format!("{:24}{}", "", names.concat())
    }

    fn to_line(&self, _: &TimeZone) -> String {
        let counts = self
            .counts
            .by_name()
            .map(|(_, count)| format!("{count:>10}"));
        let key = printable(self.key.as_deref().unwrap_or("(none)"));
        format!("{key:24}{}", counts.concat())
    }
}
