//! The table of FLEX's collapses.

use super::{Report, Unit};
use crate::{
    air::flex::Collapse,
    lab::capacity::{Collapses, collapses::AtCollapse},
    support::report::Table,
};

fn delay(row: &AtCollapse, seconds: f64) -> String {
    match row.sent {
        0 => "-".into(),
        _ => Unit::Seconds.show(seconds),
    }
}

impl Report {
    pub(crate) fn collapses(&mut self, Collapses { rows, pages }: &Collapses) {
        type Cell = fn(&AtCollapse) -> Option<String>;
        let columns: [(&str, Cell); 8] = [
            ("Collapse", |row| Some(row.collapse.to_string())),
            ("Wakes every", |row| {
                Some(Unit::Seconds.show(row.wake_seconds))
            }),
            ("Mean delay", |row| Some(delay(row, row.delay.mean))),
            ("95%", |row| Some(delay(row, row.delay.p95))),
            ("In time", |row| Some(Unit::Percent.show(row.share_within?))),
            ("Occupancy", |row| Some(Unit::Percent.show(row.occupancy))),
            // A terminal has no room for both.
            ("Utilisation", |row| {
                (row.pages_per_hour.is_none()).then(|| Unit::Percent.show(row.utilisation))
            }),
            ("Limit", |row| Some(Unit::Count.show(row.pages_per_hour?))),
        ];
        let shown = (columns.iter()).filter(|(_, cell)| rows.iter().all(|row| cell(row).is_some()));
        let mut table = Table::new(shown.map(|(name, _)| name));
        for row in rows {
            table.row(columns.iter().filter_map(|(_, cell)| cell(row)));
        }
        let mut text = format!(
            "{pages}, run once at each collapse. A higher collapse saves the pagers' batteries, \
             and a page waits until its pager wakes."
        );
        if rows.iter().any(|row| row.pages_per_hour.is_some()) {
            text += " The limit is in pages an hour, from a search to 1% on that one run.";
        }
        if rows.len() <= Collapse::MAX.get() as usize {
            text += " The schedule does not allow the higher collapses.";
        }
        self.heading("The collapse");
        self.text(text);
        self.table(table);
    }
}
