//! Spreadsheet files: CSV with any usual separator, a title line and blank rows.

use std::{
    borrow::Cow,
    io::{self, Cursor, Read},
};

use super::{Line, Lines};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// Lines with text in them that may stand above the header.
const MAX_TITLE_LINES: usize = 50;

/// What stops a file from being read any further.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SheetError {
    #[error("no header in the first {MAX_TITLE_LINES} lines")]
    NoHeader,
    #[error("line {0}: a quoted field is never closed")]
    OpenQuote(u64),
    #[error(
        "line {0}: the row is longer than {max} bytes; is a closing quote missing?",
        max = Lines::MAX_BYTES
    )]
    TooLong(u64),
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Column names in lower case, with only their letters and digits: `Pager ID` is `pagerid`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Header {
    pub(crate) line: u64,
    pub(crate) names: Vec<String>,
    /// The names as they are written.
    pub(crate) titles: Vec<String>,
    separator: u8,
}

impl Header {
    /// Reads `lines` up to and with the first that `accepts` takes for the header.
    pub(crate) fn search(
        lines: impl Iterator<Item = io::Result<Line>>,
        accepts: impl Fn(&Self) -> bool,
    ) -> Result<Self, SheetError> {
        let mut separators = SEPARATORS.to_vec();
        let is_blank = |text: &str| text.chars().all(|c| !c.is_alphanumeric());
        let filled = lines
            .filter(|line| !matches!(line, Ok(Line { text: Some(text), .. }) if is_blank(text)));
        for line in filled.take(MAX_TITLE_LINES) {
            let Line { number, text, .. } = line?;
            let text = text.unwrap_or_default();
            // Excel's way of declaring the separator.
            if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', declared, ..] =
                *text.trim_start_matches('"').as_bytes()
            {
                separators = vec![declared];
                continue;
            }
            let splits = separators.iter().rev();
            let splits = splits.map(|&separator| Self::split(number, &text, separator));
            if let Some(header) = splits.filter(&accepts).max_by_key(|h| h.names.len()) {
                return Ok(header);
            }
        }
        Err(SheetError::NoHeader)
    }

    fn split(line: u64, text: &str, separator: u8) -> Self {
        let cells = reader(text.as_bytes(), separator).into_records().next();
        let cells = cells.and_then(Result::ok).unwrap_or_default();
        Self {
            line,
            names: cells.iter().map(plain_name).collect(),
            titles: cells.iter().map(str::to_owned).collect(),
            separator,
        }
    }

    /// The column of the first of `names` that the file has. Case and punctuation do not count.
    pub(crate) fn find(&self, names: &[&str]) -> Option<usize> {
        let column = |name| self.names.iter().position(|own| *own == plain_name(name));
        names.iter().copied().find_map(column)
    }
}

/// The next line, with those that continue a quoted cell of it.
fn next_row(lines: &mut impl Iterator<Item = io::Result<Line>>) -> io::Result<Option<Line>> {
    let Some(mut row) = lines.next().transpose()? else {
        return Ok(None);
    };
    let is_open = |text: &str| {
        let before = text.split('"').next().unwrap_or_default().bytes().last();
        text.matches('"').count() % 2 == 1 && before.is_none_or(|byte| SEPARATORS.contains(&byte))
    };
    while let Some(text) = row
        .text
        .as_mut()
        .filter(|text| text.len() < Lines::MAX_BYTES && is_open(text))
        && let Some(line) = lines.next().transpose()?
    {
        text.extend(["\n", &line.text.unwrap_or_default()]);
        row.legacy |= line.legacy;
    }
    Ok(Some(row))
}

fn plain_name(name: &str) -> String {
    let letters = name.chars().filter(|c| c.is_alphanumeric());
    letters.flat_map(char::to_lowercase).collect()
}

fn reader<R: Read>(source: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(source)
}

/// One row that is not blank.
#[derive(Debug, Clone)]
pub(crate) struct Row {
    /// The line on which it starts.
    pub(crate) line: u64,
    /// It was not UTF-8, so it was read as Windows-1252.
    pub(crate) legacy: bool,
    /// It has text beyond the header's last column, as when a separator in a cell was not quoted.
    pub(crate) overflows: bool,
    cells: csv::StringRecord,
}

impl Row {
    /// The cell with its spaces, less what only kept it text in a spreadsheet. Empty if missing.
    pub(crate) fn text(&self, column: Option<usize>) -> &str {
        let cell = column.and_then(|column| self.cells.get(column));
        let cell = cell.unwrap_or_default();
        let guarded = cell.strip_prefix('\'').filter(|rest| needs_guard(rest));
        let formula = || cell.strip_prefix("=\"")?.strip_suffix('"');
        guarded.or_else(formula).unwrap_or(cell)
    }

    /// The trimmed cell, unless that is empty.
    pub(crate) fn value(&self, column: Option<usize>) -> Option<&str> {
        Some(self.text(column).trim()).filter(|value| !value.is_empty())
    }
}

/// Streams the rows under a header, in bounded memory. It ends after an error.
pub(crate) struct Sheet<'a> {
    pub(crate) header: Header,
    /// Without a header: the lines above the first row that have figures, and so may be rows too.
    pub(crate) passed_over: Vec<u64>,
    reader: csv::Reader<Feed<'a>>,
}

impl<'a> Sheet<'a> {
    /// Skips to the first line that `is_header` accepts with some separator.
    pub(crate) fn open(
        mut lines: impl Iterator<Item = io::Result<Line>> + 'a,
        is_header: impl Fn(&Header) -> bool,
    ) -> Result<Self, SheetError> {
        let header = Header::search(&mut lines, is_header)?;
        Ok(Self::under(header, lines))
    }

    /// Starts at the first line whose cells `is_row` accepts. The columns have no names.
    pub(crate) fn without_header(
        mut lines: impl Iterator<Item = io::Result<Line>> + 'a,
        is_row: impl Fn(&Header) -> bool,
    ) -> Result<Self, SheetError> {
        let (mut first, mut passed_over) = (None, Vec::new());
        let has_figures = |line: &Line| {
            let text = line.text.as_ref();
            text.is_none_or(|text| text.contains(|c: char| c.is_ascii_digit()))
        };
        let rows = std::iter::from_fn(|| next_row(&mut lines).transpose());
        let seen = rows.inspect(|line| {
            let previous = std::mem::replace(&mut first, line.as_ref().ok().cloned());
            passed_over.extend(previous.filter(has_figures).map(|line| line.number));
        });
        let mut header = Header::search(seen, is_row)?;
        header.names.fill(String::new());
        Ok(Self {
            passed_over,
            ..Self::under(header, first.map(Ok).into_iter().chain(lines))
        })
    }

    fn under(header: Header, lines: impl Iterator<Item = io::Result<Line>> + 'a) -> Self {
        let feed = Feed {
            lines: Box::new(lines),
            line: Cursor::default(),
            row: RowSoFar::default(),
        };
        let reader = reader(feed, header.separator);
        Self {
            header,
            passed_over: Vec::new(),
            reader,
        }
    }

    fn read_row(&mut self) -> Result<Option<Row>, SheetError> {
        let mut cells = csv::StringRecord::new();
        loop {
            let read = self.reader.read_record(&mut cells);
            let row = std::mem::take(&mut self.reader.get_mut().row);
            let line = row.first_line.unwrap_or_default();
            match read {
                Err(_) if row.bytes > Lines::MAX_BYTES => return Err(SheetError::TooLong(line)),
                Err(error) => return Err(io::Error::from(error).into()),
                Ok(false) => return Ok(None),
                // Every line is fed with its ending, so only an open quote reads on to the end.
                Ok(true) if row.met_the_end => return Err(SheetError::OpenQuote(line)),
                Ok(true) => {}
            }
            let is_blank = |cell: &str| cell.trim().is_empty();
            // Joined files repeat their header.
            let names = self.header.names.iter().map(String::as_str);
            if !cells.iter().all(is_blank) && !cells.iter().map(plain_name).eq(names) {
                let overflows = !cells.iter().skip(self.header.names.len()).all(is_blank);
                return Ok(Some(Row {
                    line,
                    legacy: row.legacy,
                    overflows,
                    cells,
                }));
            }
        }
    }
}

impl Iterator for Sheet<'_> {
    type Item = Result<Row, SheetError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_row().transpose()
    }
}

/// Hands the CSV parser one line at a time, so that it is known which lines make a row.
struct Feed<'a> {
    lines: Box<dyn Iterator<Item = io::Result<Line>> + 'a>,
    line: Cursor<Vec<u8>>,
    row: RowSoFar,
}

/// What is known of the row that the CSV parser is reading.
#[derive(Default)]
struct RowSoFar {
    first_line: Option<u64>,
    bytes: usize,
    legacy: bool,
    met_the_end: bool,
}

impl Read for Feed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.line.position() == self.line.get_ref().len() as u64 {
            let Some(line) = self.lines.next().transpose()? else {
                self.row.met_the_end = true;
                return Ok(0);
            };
            let bytes = line.text.as_ref().map_or(usize::MAX, String::len);
            if bytes > 0 || self.row.first_line.is_some() {
                self.row.first_line.get_or_insert(line.number);
                self.row.bytes = self.row.bytes.saturating_add(bytes.max(1));
            }
            self.row.legacy |= line.legacy;
            if self.row.bytes > Lines::MAX_BYTES {
                return Err(io::ErrorKind::InvalidData.into());
            }
            self.line = Cursor::new((line.text.unwrap_or_default() + "\n").into_bytes());
        }
        self.line.read(buffer)
    }
}

/// `text` as a cell that no spreadsheet runs as a formula. [`Row::text`] reads it back unchanged.
pub(crate) fn text_cell(text: &str) -> Cow<'_, str> {
    if needs_guard(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// One line of CSV, without its line break, in which each cell is a [`text_cell`].
pub(crate) fn csv_line(cells: &[String]) -> String {
    let mut writer = csv::WriterBuilder::new()
        .buffer_capacity(512)
        .from_writer(Vec::new());
    // Writing to memory cannot fail.
    let _ = writer.write_record(cells.iter().map(|cell| text_cell(cell).into_owned()));
    let line = writer.into_inner().unwrap_or_default();
    String::from_utf8_lossy(line.strip_suffix(b"\n").unwrap_or(&line)).into_owned()
}

fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['\t', '\r', '\n']) || text.trim_start().starts_with(['=', '+', '-', '@'])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(file: &[u8]) -> Result<Vec<(u64, String, String)>, SheetError> {
        let sheet = Sheet::open(Lines::new(file)?, |header| header.find(&["ric"]).is_some())?;
        let [ric, text] = ["ric", "page_text"].map(|name| sheet.header.find(&[name]));
        let cells = |row: Row| {
            let ric = row.value(ric).unwrap_or("none");
            (row.line, ric.to_owned(), row.text(text).to_owned())
        };
        sheet.map(|row| row.map(cells)).collect()
    }

    #[test]
    fn every_dialect_gives_the_same_rows() {
        for (file, line) in [
            (&b"ric,page_text\n8,\"a,;\n\n\xc3\xbc\""[..], 2),
            (
                b"Ward 5, all\r\n;;\r\n Page Text ;RIC\r\n\r\n\"a,;\r\n\r\n\xfc\"; 8\r\n;\r\n",
                5,
            ),
            (
                b"sep=\t\nRIC\tPAGE-TEXT\n=\"8\"\t\"a,;\n\n\xfc\"\t\nric\tpage text\n",
                3,
            ),
        ] {
            assert_eq!(rows(file).unwrap(), [(line, "8".into(), "a,;\n\nü".into())]);
        }
    }

    #[test]
    fn a_broken_file_is_refused_with_its_line() {
        let endless = format!("ric\n\n\"8\n{}", "9\n".repeat(Lines::MAX_BYTES));
        for (file, cause) in [
            ("name\n8", "no header"),
            ("ric\n8\n\"9\n10\n", "line 3: a quoted field"),
            (&endless, "line 3: the row is longer"),
        ] {
            let error = rows(file.as_bytes()).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn a_formula_is_disarmed_and_reads_back() {
        for text in ["=1+1", " @x", "-5", "'=1", "=\"8\""] {
            let cell = text_cell(text);
            assert!(cell.starts_with('\''));
            let file = format!("ric,page text\n8,{cell}");
            assert_eq!(rows(file.as_bytes()).unwrap()[0].2, text);
        }
        assert_eq!(text_cell("'tis 1+1"), "'tis 1+1");
    }
}
