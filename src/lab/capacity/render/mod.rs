//! Results for people: tables on a terminal, and the same with plots in HTML.

mod busy_hour;
mod collapses;
pub(crate) mod conclusion;
mod figure;
mod packet_map;
mod plots;
mod recorded;
mod run;
mod search;

use std::fmt;

pub(super) use figure::Unit;
pub(super) use plots::delay_distribution;

use crate::support::{
    report::{Chart, Document, Table},
    text::printable,
};

/// One part of a report.
enum Element {
    Heading(String),
    Text(String),
    /// Text that the terminal has had on standard error.
    Aside(String),
    /// Flags to be copied, which stay on one line.
    Flags(String),
    Table(Table),
    /// A plot's file name, used if it is saved alone, and its SVG.
    Plot(String, String),
    /// A heat map as a terminal shows it.
    HeatMap(String),
}

/// A report, built from top to bottom. Its [`Display`](fmt::Display) is the terminal's form,
/// without plots.
#[derive(Default)]
pub(crate) struct Report {
    title: String,
    /// What it opens with.
    pub(crate) conclusion: Option<String>,
    /// Each element, and whether it is for the HTML page alone.
    elements: Vec<(Element, bool)>,
    is_past_brief: bool,
}

impl Report {
    pub(crate) fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            ..Self::default()
        }
    }

    fn push(&mut self, element: Element) {
        self.elements.push((element, self.is_past_brief));
    }

    pub(crate) fn text(&mut self, text: impl Into<String>) {
        self.push(Element::Text(text.into()));
    }

    pub(crate) fn aside(&mut self, text: String) {
        self.push(Element::Aside(text));
    }

    pub(crate) fn heading(&mut self, heading: impl Into<String>) {
        self.push(Element::Heading(heading.into()));
    }

    pub(super) fn table(&mut self, table: Table) {
        self.push(Element::Table(table));
    }

    pub(super) fn chart(&mut self, name: &str, chart: &Chart) {
        self.push(Element::Plot(name.into(), chart.svg()));
    }

    /// What follows is for the HTML page alone.
    pub(crate) fn end_brief(&mut self) {
        self.is_past_brief = true;
    }

    /// Goes on with all of `other` but its title and its conclusion.
    pub(crate) fn append(&mut self, other: Self) {
        self.elements.extend(other.elements);
    }

    /// Goes on with the report on one of several channels. `number` tells its plots' files apart.
    pub(crate) fn append_channel(&mut self, name: &str, number: usize, mut other: Self) {
        self.heading(format!("Channel {name}"));
        other
            .conclusion
            .take()
            .into_iter()
            .for_each(|text| self.text(text));
        for (element, _) in &mut other.elements {
            match element {
                Element::Heading(heading) => *heading = format!("{heading}, on {name}"),
                Element::Plot(file, _) if number > 1 => *file = format!("{file}-{number}"),
                Element::Flags(flags) => {
                    let quoted = shlex::try_quote(name).unwrap_or_default();
                    *flags = format!("--channel {quoted} {flags}");
                }
                _ => {}
            }
        }
        self.append(other);
    }

    /// Each plot's name and SVG.
    pub(crate) fn plots(&self) -> impl Iterator<Item = (&str, &str)> {
        self.elements
            .iter()
            .filter_map(|(element, _)| match element {
                Element::Plot(name, svg) => Some((name.as_str(), svg.as_str())),
                _ => None,
            })
    }

    pub(crate) fn html(&self) -> String {
        let mut document = Document::new(&self.title);
        if let Some(conclusion) = &self.conclusion {
            document.lead(conclusion);
        }
        for (element, _) in &self.elements {
            match element {
                Element::Heading(heading) => document.section(heading),
                Element::Text(text) | Element::Aside(text) => document.paragraph(text),
                Element::Flags(flags) => document.code(flags),
                Element::Table(table) => document.table(table),
                Element::Plot(_, svg) => document.svg(svg),
                Element::HeatMap(_) => continue,
            };
        }
        document.html()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let brief = self.elements.iter().filter(|(_, is_for_html)| !is_for_html);
        let shown = brief.filter_map(|(element, _)| match element {
            Element::Heading(heading) => {
                let heading = printable(heading);
                Some(format!(
                    "{heading}\n{}",
                    "-".repeat(heading.chars().count())
                ))
            }
            Element::Text(text) => Some(wrapped(text)),
            Element::Flags(flags) => Some(format!("    {}", printable(flags))),
            Element::Table(table) => Some(table.to_string()),
            Element::HeatMap(map) => Some(map.clone()),
            Element::Aside(_) | Element::Plot(..) => None,
        });
        let conclusion = self.conclusion.as_deref().map(wrapped);
        let shown: Vec<_> = conclusion.into_iter().chain(shown).collect();
        f.write_str(&shown.join("\n\n"))
    }
}

fn wrapped(text: &str) -> String {
    const WIDTH: usize = 80;
    let mut lines: Vec<String> = Vec::new();
    for word in printable(text).split(' ') {
        match lines
            .last_mut()
            .filter(|line| line.len() + word.len() < WIDTH)
        {
            Some(line) => line.extend([" ", word]),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n")
}
