//! CSV: with a header such as `time,ric,text`, another program's table, or columns that the user names.

mod cells;
mod columns;
mod sdrangel;
mod times;
mod unused;

use std::io;

pub(crate) use columns::NamedColumn;
use columns::{Columns, Field};
use times::LostDates;
use unused::UnusedColumns;

use super::{
    ChannelLabel, TraceError, TraceFormat, TraceOptions,
    entry::{LogEntry, Skip},
    flex::FlexLine,
    lines::boswatch,
    loader::Loader,
    pagermon,
};
use crate::{
    air::{
        page::{Charset, Function, Kind, Request},
        pocsag,
        protocol::{Protocol, Speed},
    },
    support::text::{
        Line, Lines,
        table::{Header, Row, Sheet, SheetError},
    },
};

/// A header with a column that the user misnamed is still the header, so that the error can say so.
fn is_header(header: &Header, options: &TraceOptions) -> bool {
    let is_enough = |named| Columns::of(header, named).is_ok_and(|c| c.are_enough(header));
    let mut each = options.columns.chunks(1);
    is_enough(&options.columns) || each.any(is_enough) || is_enough(&[])
}

/// The header's line, and the program that it speaks of.
pub(super) fn find_header(lines: Lines, options: &TraceOptions) -> Option<(u64, TraceFormat)> {
    let header = Header::search(lines, |header| is_header(header, options)).ok()?;
    Some((header.line, columns::format_of(&header)))
}

fn open<'a>(
    lines: impl Iterator<Item = io::Result<Line>> + 'a,
    options: &TraceOptions,
) -> Result<Sheet<'a>, TraceError> {
    let sheet = match columns::numbered_ric(&options.columns) {
        Some(ric) => Sheet::without_header(lines, |row| {
            let cell = row.names.get(ric);
            cell.is_some_and(|cell| cells::is_like_ric(cell))
        }),
        None => Sheet::open(lines, |header| is_header(header, options)),
    };
    sheet.map_err(|error| match error {
        SheetError::NoHeader => TraceError::NoHeader(error),
        _ => error.into(),
    })
}

pub(super) fn read(
    lines: Lines,
    format: TraceFormat,
    loader: &mut Loader,
) -> Result<(), TraceError> {
    let options = loader.options;
    let sheet = match format {
        TraceFormat::Sdrangel => open(sdrangel::with_quotes_doubled(lines), options)?,
        _ => open(lines, options)?,
    };
    let columns = Columns::of(&sheet.header, &options.columns)?;
    let table = Table {
        has_offsets: columns[Field::Channel] == sheet.header.find(&["offset_hz"]),
        is_named_capcode: columns[Field::Ric] == sheet.header.find(&["capcode"]),
        columns,
        flex_mode: sheet.header.find(&["flex_mode"]),
        receiver: (sheet.header.find(&["source"])).filter(|_| format == TraceFormat::PagerMon),
        protocol: sheet.header.find(&["protocol"]),
        errors: sheet.header.find(&columns::ERRORS),
        format,
        options,
    };
    let mut unused = UnusedColumns::new(&sheet.header, &table.columns, options.redact);
    let mut lost_dates = LostDates::default();
    let time_columns = [Field::Date, Field::Time].map(|field| table.columns[field]);
    let may_count_from_one = format == TraceFormat::Csv
        && options.format.is_none()
        && options.first_function.is_none()
        && columns::resembles_boswatch(&sheet.header);
    let mut min_function = None;
    for &line in &sheet.passed_over {
        loader.skip(line, Skip::new(Skip::TITLE, ""));
    }
    for row in sheet {
        let row = row?;
        if row.legacy {
            loader
                .doubts
                .legacy_text(row.line, row.text(table.columns[Field::Text]));
        }
        unused.watch(&row);
        lost_dates.watch(&row, time_columns, options.numbers);
        if may_count_from_one && let Some(cell) = row.value(table.columns[Field::Function]) {
            let number = cells::whole_number(cell).parse::<u8>().ok();
            min_function = min_function.into_iter().chain(number).min();
        }
        loader.add(row.line, table.entry(&row))?;
    }
    if min_function > Some(0) {
        return Err(TraceError::FirstFunction);
    }
    if options.rate.is_none() {
        let has_dates =
            time_columns[0].is_some() || columns::is_named(&options.columns, Field::Date);
        lost_dates.check(unused.dates().filter(|_| !has_dates))?;
    }
    if !columns::is_named(&options.columns, Field::Text) {
        unused.check()?;
        if table.columns[Field::Text]
            .or(table.columns[Field::Numeric])
            .is_none()
        {
            loader.note("No column is named text or message, so every page is a tone page.".into());
        }
    }
    unused.note().into_iter().for_each(|note| loader.note(note));
    Ok(())
}

/// Turns a table's rows into log entries.
struct Table<'a> {
    columns: Columns,
    /// The channels are distances from the centre of a recording.
    has_offsets: bool,
    receiver: Option<usize>,
    protocol: Option<usize>,
    flex_mode: Option<usize>,
    /// The column of RICs has that name, so it may be of either protocol.
    is_named_capcode: bool,
    /// The count of codewords that could not be corrected.
    errors: Option<usize>,
    format: TraceFormat,
    options: &'a TraceOptions,
}

impl Table<'_> {
    fn entry(&self, row: &Row) -> Result<LogEntry, Skip> {
        // A newer SDRangel adds rows with more cells under the header that an older one wrote.
        if row.overflows && self.format != TraceFormat::Sdrangel {
            let advice = "a text that holds the separator must be in quotes";
            return Err(Skip::new("more cells than the header", advice));
        }
        let value = |field| row.value(self.columns[field]);
        let protocol = row.value(self.protocol);
        let is_other = |name: &&str| !name.to_ascii_uppercase().starts_with("POCSAG");
        if let Some(other) =
            protocol.filter(|it| self.format == TraceFormat::Sdrangel && is_other(it))
        {
            return Err(Skip::not_pocsag(other));
        }
        let address = value(Field::Ric).or(value(Field::Capcode));
        let address = cells::whole_number(address.ok_or_else(|| Skip::new("no RIC", ""))?);
        let speed = match row.value(self.flex_mode) {
            Some(mode) => Some(Speed::Flex(cells::parse(mode)?)),
            None => value(Field::Baud).map_or(Ok(None), cells::speed)?,
        };
        // In another table, the protocol may be the sender's.
        let stated = (protocol.and_then(|name| name.to_ascii_lowercase().parse().ok()))
            .or(value(Field::Ric).is_none().then_some(Protocol::Flex))
            .or(speed.map(Speed::protocol));
        if let Some((stated, speed)) = stated
            .zip(speed)
            .filter(|(own, speed)| *own != speed.protocol())
        {
            return Err(Skip::invalid(format!(
                "a {} page cannot go at {speed}",
                stated.title()
            )));
        }
        let is_either =
            stated.is_none() && self.is_named_capcode && value(Field::Function).is_none();
        let assumed = is_either.then_some(self.options.protocol);
        let text = self.text(row);
        let mut entry = if self.format == TraceFormat::PagerMon {
            pagermon::entry(&address, text.unwrap_or_default(), self.options)?
        } else if stated.or(assumed) == Some(Protocol::Flex) {
            let mut entry = LogEntry::default();
            match address.parse() {
                Ok(capcode) => {
                    entry.request.capcode = Some(capcode);
                    self.set_text(&mut entry, text, row)?;
                    entry
                }
                Err(_) => {
                    FlexLine::to(&address)?.entry(None, Kind::Alpha, text.unwrap_or_default())
                }
            }
        } else {
            let (ric, function) = self.pager(&address, value(Field::Function))?;
            let mut entry =
                LogEntry::aired(ric, function, Kind::Tone, "").map_err(|skip| Skip {
                    detail: skip.detail
                        + if is_either {
                            "; for FLEX, give --columns capcode=capcode"
                        } else {
                            ""
                        },
                    ..skip
                })?;
            entry.assumptions.extend(is_either.then_some(
                "The column capcode was read as POCSAG's RICs; for FLEX, give --protocol flex.",
            ));
            self.set_text(&mut entry, text, row)?;
            entry
        };
        entry.time = times::of(value(Field::Date), value(Field::Time), self.options.numbers);
        match entry.request.ric {
            Some(_) => entry.baud = speed.map(Speed::bit_rate),
            None => entry.flex_mode = speed.and_then(Speed::flex_mode),
        }
        entry.channel = value(Field::Channel).map(|cell| match cell.parse::<i32>() {
            Ok(hertz) if self.has_offsets => ChannelLabel::Hertz(hertz.into()),
            _ => ChannelLabel::parse(cell),
        });
        entry.receiver = row.value(self.receiver).map(str::to_owned);
        entry.damaged = row.value(self.errors).is_some_and(|count| count != "0");
        entry.request.priority = value(Field::Priority).map(cells::parse).transpose()?;
        entry.request.ttl_seconds = value(Field::Ttl).map(cells::seconds).transpose()?;
        Ok(entry)
    }

    fn pager<'r>(
        &self,
        address: &'r str,
        function: Option<&str>,
    ) -> Result<(&'r str, Option<Function>), Skip> {
        if self.options.function_digit == Some(true) {
            let (ric, function) = pagermon::split_function(address)?;
            return Ok((ric, Some(function)));
        }
        let own_first = (self.format == TraceFormat::Boswatch).then_some(1);
        let first = self.options.first_function.or(own_first);
        let function = function.map(|function| cells::function(function, first));
        Ok((address, function.transpose()?))
    }

    /// A text's outer spaces air, unless the file pads all its cells.
    fn text<'r>(&self, row: &'r Row) -> Option<&'r str> {
        let is_padded = [Field::Ric, Field::Time]
            .iter()
            .any(|&field| row.text(self.columns[field]).starts_with(' '));
        let column = self.columns[Field::Text];
        let trimmed = row.value(column)?;
        Some(if is_padded { trimmed } else { row.text(column) })
    }

    fn set_text(&self, entry: &mut LogEntry, text: Option<&str>, row: &Row) -> Result<(), Skip> {
        let function = entry.request.function.map_or(1, Function::get);
        let digits = row.value(self.columns[Field::Numeric]);
        let letters = text
            .unwrap_or_default()
            .trim_end_matches(Charset::is_padding);
        let digits = digits.filter(|digits| {
            text.is_none() || pocsag::likelier_kind(function, digits, letters) == Kind::Numeric
        });
        match (self.format, digits) {
            (TraceFormat::Boswatch, _) => boswatch::set_text(entry, letters, self.options),
            (TraceFormat::Sdrangel, Some(digits)) => entry.set_text(Kind::Numeric, digits),
            (TraceFormat::Sdrangel, None) => entry.set_text(Kind::Alpha, letters),
            // Any other table says what senders asked for, not what aired.
            _ => {
                let kind = row.value(self.columns[Field::Kind]).map(cells::kind);
                entry.as_aired = false;
                entry.request = Request {
                    kind: digits.map(|_| Kind::Numeric).or(kind.transpose()?),
                    text: digits.or(text).map(str::to_owned),
                    ..std::mem::take(&mut entry.request)
                };
            }
        }
        Ok(())
    }
}
