//! PagerMon's messages, which have no type and no function, in any of its logs and exports.

use std::path::Path;

use rusqlite::{Connection, OpenFlags, types::ValueRef};

use super::{
    TraceError, TraceOptions,
    entry::{Alphabet, LogEntry, Skip},
    flex::{FlexLine, Part},
    lines::multimon_flex,
    loader::Loader,
    printed,
};
use crate::air::page::{Content, Function, Kind, Ric};

/// FLEX has addresses of nine digits or more.
const FLEX_DIGITS: usize = 9;
const MESSAGES: &str = "SELECT id, address, message, timestamp FROM messages ORDER BY id";

pub(super) fn entry(address: &str, text: &str, options: &TraceOptions) -> Result<LogEntry, Skip> {
    let address = address.trim();
    if address.len() >= FLEX_DIGITS && address.bytes().all(|byte| byte.is_ascii_digit()) {
        // The reader passes a first fragment on as it came, and then gives the whole text.
        let flex = FlexLine {
            part: Part::Joined,
            ..multimon_flex::address(address, false)?
        };
        return Ok(flex.entry(None, Kind::Alpha, text));
    }
    let (ric, function) = match (options.function_digit, split_function(address)) {
        (Some(true), split) => {
            let (ric, function) = split?;
            (ric, Some(function))
        }
        (None, Ok((ric, _))) if address.parse::<Ric>().is_err() && ric.parse::<Ric>().is_ok() => {
            return Err(Skip::new(Skip::FUNCTION_DIGIT, address));
        }
        _ => (address, None),
    };
    // The decoder in front of PagerMon prints function 0 as digits.
    let is_numeric = function.is_some_and(|f| f.get() == 0) && Content::numeric(text).is_ok();
    let alphabet = match is_numeric {
        true => Alphabet::Numeric,
        false => Alphabet::Alpha,
    };
    let mut entry = LogEntry::aired(ric, function, Kind::Tone, "")?;
    printed::set_text(&mut entry, alphabet, text, options.charset());
    entry.may_end_in_function = options.function_digit.is_none();
    Ok(entry)
}

/// With `sendFunctionCode`, PagerMon's reader appends the function to the RIC.
pub(super) fn split_function(address: &str) -> Result<(&str, Function), Skip> {
    let ric = address.strip_suffix(['0', '1', '2', '3']);
    let ric =
        ric.ok_or_else(|| Skip::new("an address that does not end in a function", address))?;
    Ok((ric, address[ric.len()..].parse()?))
}

/// `None` for a database that is not PagerMon's.
pub(super) fn open_database(path: &Path) -> Option<Connection> {
    let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY).ok()?;
    let has_messages = database.prepare(MESSAGES).is_ok();
    has_messages.then_some(database)
}

/// A message's id stands for its line.
pub(super) fn read_database(database: &Connection, loader: &mut Loader) -> Result<(), TraceError> {
    let with_source = database.prepare(&MESSAGES.replace(" FROM", ", source FROM"));
    let select = with_source.or_else(|_| database.prepare(MESSAGES));
    let mut select = select.map_err(TraceError::PagerMon)?;
    let mut rows = select.query([]).map_err(TraceError::PagerMon)?;
    while let Some(row) = rows.next().map_err(TraceError::PagerMon)? {
        let [id, address, text, time, source] =
            [0, 1, 2, 3, 4].map(|column| match row.get_ref(column) {
                Ok(ValueRef::Integer(number)) => number.to_string(),
                Ok(ValueRef::Real(number)) => number.to_string(),
                Ok(ValueRef::Text(text) | ValueRef::Blob(text)) => {
                    String::from_utf8_lossy(text).into()
                }
                Ok(ValueRef::Null) | Err(_) => String::new(),
            });
        let entry = entry(&address, &text, loader.options).map(|entry| LogEntry {
            time: Some(time).filter(|time| !time.is_empty()),
            receiver: Some(source).filter(|source| !source.is_empty()),
            ..entry
        });
        loader.add(id.parse().unwrap_or_default(), entry)?;
    }
    Ok(())
}
