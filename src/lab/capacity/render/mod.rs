//! Results for people: tables on a terminal, and the same with plots in HTML.

mod figure;
mod packet_map;
mod plots;
mod recorded;
mod run;
mod search;

use std::fmt;

pub(super) use figure::Unit;
pub(super) use plots::delay_distribution;

use crate::support::report::{Chart, Document, Table};

/// One part of a report.
enum Element {
    Heading(String),
    Text(String),
    /// Text that the terminal has had on standard error.
    Aside(String),
    Table(Table),
    /// A plot's file name, used if it is saved alone, and its SVG.
    Plot(&'static str, String),
}

/// A report, built from top to bottom. Its [`Display`](fmt::Display) is the terminal's form,
/// without plots.
pub(crate) struct Report {
    title: String,
    elements: Vec<Element>,
    /// How many of the elements a terminal shows.
    brief: usize,
}

impl Report {
    pub(crate) fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            elements: Vec::new(),
            brief: usize::MAX,
        }
    }

    pub(crate) fn text(&mut self, text: impl Into<String>) {
        self.elements.push(Element::Text(text.into()));
    }

    pub(crate) fn aside(&mut self, text: String) {
        self.elements.push(Element::Aside(text));
    }

    pub(super) fn heading(&mut self, heading: impl Into<String>) {
        self.elements.push(Element::Heading(heading.into()));
    }

    pub(super) fn table(&mut self, table: Table) {
        self.elements.push(Element::Table(table));
    }

    pub(super) fn chart(&mut self, name: &'static str, chart: &Chart) {
        self.elements.push(Element::Plot(name, chart.svg()));
    }

    /// What follows is for the HTML page alone.
    fn end_brief(&mut self) {
        self.brief = self.brief.min(self.elements.len());
    }

    /// Each plot's name and SVG.
    pub(crate) fn plots(&self) -> impl Iterator<Item = (&str, &str)> {
        self.elements.iter().filter_map(|element| match element {
            Element::Plot(name, svg) => Some((*name, svg.as_str())),
            _ => None,
        })
    }

    pub(crate) fn html(&self) -> String {
        let mut document = Document::new(&self.title);
        for element in &self.elements {
            match element {
                Element::Heading(heading) => document.section(heading),
                Element::Text(text) | Element::Aside(text) => document.paragraph(text),
                Element::Table(table) => document.table(table),
                Element::Plot(_, svg) => document.svg(svg),
            };
        }
        document.html()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = self.elements.iter().take(self.brief);
        let shown: Vec<_> = shown
            .filter_map(|element| match element {
                Element::Heading(heading) => {
                    Some(format!("{heading}\n{}", "-".repeat(heading.len())))
                }
                Element::Text(text) => Some(wrapped(text)),
                Element::Table(table) => Some(table.to_string()),
                Element::Aside(_) | Element::Plot(..) => None,
            })
            .collect();
        f.write_str(&shown.join("\n\n"))
    }
}

fn wrapped(text: &str) -> String {
    const WIDTH: usize = 80;
    let mut lines: Vec<String> = Vec::new();
    for word in crate::support::text::printable(text).split(' ') {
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
