//! A model's answer, as JSON or as a table with the simulation beside the formula.

use serde::Serialize;
use serde_json::{Map, Value};

use crate::{cli::output, support::report::Table};

#[derive(Debug, Clone, Copy)]
pub(super) enum Unit {
    Count,
    Number,
    Share,
    Seconds,
}

impl Unit {
    pub(super) fn show(self, value: Option<f64>) -> String {
        let Some(value) = value else {
            return "-".into();
        };
        match self {
            Self::Count => value.to_string(),
            Self::Number => digits(value, 3),
            Self::Share => format!("{}%", digits(value * 100.0, 2)),
            Self::Seconds => format!("{} s", digits(value, 2)),
        }
    }
}

/// Never shows a small figure as zero.
fn digits(value: f64, places: usize) -> String {
    if value != 0.0 && value < 0.01 {
        format!("{value:.1e}")
    } else {
        format!("{value:.places$}")
    }
}

/// A row of the table: its path in the JSON, its label and its unit.
pub(super) type Row = (&'static str, &'static str, Unit);

/// A model's answer: its JSON fields, and the rows that show them as a table.
pub(super) struct Figures {
    rows: &'static [Row],
    fields: Value,
}

impl Figures {
    pub(super) fn new(rows: &'static [Row]) -> Self {
        let fields = Value::Object(Map::new());
        Self { rows, fields }
    }

    /// Adds every field of `part`.
    pub(super) fn with(mut self, part: impl Serialize) -> serde_json::Result<Self> {
        if let Value::Object(part) = serde_json::to_value(part)? {
            for (name, value) in part {
                self.fields[name] = value;
            }
        }
        Ok(self)
    }

    pub(super) fn beside(mut self, simulation: Option<impl Serialize>) -> anyhow::Result<Self> {
        if let Some(simulation) = simulation {
            self.fields["simulation"] = serde_json::to_value(simulation)?;
        }
        Ok(self)
    }

    pub(super) fn print(&self, json: bool) -> anyhow::Result<()> {
        if json {
            return output::json(&self.fields);
        }
        let (columns, header) = match self.fields.get("simulation") {
            Some(simulation) => (
                vec![&self.fields, simulation],
                ["", "Formula", "Simulation"],
            ),
            None => (vec![&self.fields], [""; 3]),
        };
        let mut table = Table::new(header);
        for &(path, label, unit) in self.rows {
            let values = columns.iter().map(|fields| fields.pointer(path));
            if values.clone().flatten().any(Value::is_number) {
                let cells = values.map(|value| value.map(|value| unit.show(value.as_f64())));
                let cells = cells.map(Option::unwrap_or_default);
                table.row([label.to_owned()].into_iter().chain(cells));
            }
        }
        output::line(table)
    }
}
