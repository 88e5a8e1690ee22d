//! A table that lines up on a terminal and in HTML.

use std::fmt::{self, Display};

use super::escape;
use crate::support::text::printable;

/// Rows of text under a header. Columns of figures align right, others left.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    /// A header of empty names is not shown.
    pub(crate) fn new(header: impl IntoIterator<Item = impl Display>) -> Self {
        Self {
            header: cells(header),
            rows: Vec::new(),
        }
    }

    pub(crate) fn row(&mut self, row: impl IntoIterator<Item = impl Display>) -> &mut Self {
        self.rows.push(cells(row));
        self
    }

    pub(super) fn html(&self) -> String {
        let columns = self.columns();
        let row = |tag: &str, row: &[String]| {
            let cells = columns.iter().enumerate().map(|(index, column)| {
                let class = if column.figures { " class=\"n\"" } else { "" };
                format!("<{tag}{class}>{}</{tag}>", escape(cell(row, index)))
            });
            format!("<tr>{}</tr>\n", cells.collect::<String>())
        };
        let head = self.shown_header().map(|header| row("th", header));
        let body: String = self.rows.iter().map(|cells| row("td", cells)).collect();
        format!(
            "<table>\n<thead>{}</thead>\n<tbody>\n{body}</tbody>\n</table>",
            head.unwrap_or_default()
        )
    }

    fn shown_header(&self) -> Option<&Vec<String>> {
        Some(&self.header).filter(|names| names.iter().any(|name| !name.is_empty()))
    }

    fn lines(&self) -> impl Iterator<Item = &Vec<String>> {
        self.shown_header().into_iter().chain(&self.rows)
    }

    fn columns(&self) -> Vec<Column> {
        let count = self.lines().map(Vec::len).max().unwrap_or(0);
        let column = |index| Column {
            width: self
                .lines()
                .map(|row| cell(row, index).chars().count())
                .fold(0, usize::max),
            figures: {
                let filled = self.rows.iter().map(|row| cell(row, index));
                let (figures, words): (Vec<_>, Vec<_>) = filled
                    .filter(|text| !matches!(*text, "" | "-"))
                    .partition(|text| is_figure(text));
                figures.len() >= words.len()
            },
        };
        (0..count).map(column).collect()
    }
}

/// The terminal form, with no newline at the end.
impl Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = self.columns();
        let line = |row: &Vec<String>| {
            let cells = columns.iter().enumerate().map(|(index, column)| {
                let text = cell(row, index);
                let padding = " ".repeat(column.width - text.chars().count());
                if column.figures {
                    format!("{padding}{text}  ")
                } else {
                    format!("{text}{padding}  ")
                }
            });
            cells.collect::<String>().trim_end().to_owned()
        };
        f.write_str(&self.lines().map(line).collect::<Vec<_>>().join("\n"))
    }
}

/// A column's width, and whether it holds figures.
struct Column {
    width: usize,
    figures: bool,
}

fn cells(row: impl IntoIterator<Item = impl Display>) -> Vec<String> {
    row.into_iter()
        .map(|cell| printable(&cell.to_string()))
        .collect()
}

fn cell(row: &[String], index: usize) -> &str {
    row.get(index).map_or("", String::as_str)
}

fn is_figure(text: &str) -> bool {
    text.trim_start_matches(['-', '−', '+', '±', '<', '>', '≤', ' '])
        .starts_with(|first: char| first.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_align_left_and_figures_right() {
        let mut table = Table::new(["Class", "Delay"]);
        table.row(["größer", "1.5 s"]).row(["all", "112.0 s"]);
        table.row(["short"]);
        assert_eq!(
            table.to_string(),
            "Class     Delay\ngrößer    1.5 s\nall     112.0 s\nshort"
        );
    }

    #[test]
    fn a_tables_cells_are_escaped() {
        let mut table = Table::new([""]);
        table.row(["<b>\x1b"]);
        assert_eq!(table.to_string(), r"<b>\u{1b}");
        assert!(table.html().contains(r"<td>&lt;b&gt;\u{1b}</td>"));
    }
}
