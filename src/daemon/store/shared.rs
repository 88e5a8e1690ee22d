//! What a station of a network reads back: its own ids, and how far its pages have come.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use jiff::Timestamp;
use rusqlite::Row;

use super::{
    Store, StoreError,
    rows::{span, sql_id},
};
use crate::engine::station::{
    Airing, End, IDENTIFICATION, KeyedPage, NewPage, PageRecord, Progress, State, TIME_PAGE,
};

/// A page that waits or has lately ended here, with its repeats.
#[derive(Debug)]
pub(crate) struct Recalled {
    pub(crate) id: u64,
    /// `None` if another station aired it, and this one only repeats it.
    pub(crate) page: Option<NewPage>,
    pub(crate) progress: Progress,
}

impl Store {
    pub(crate) fn last_id_in(&self, ids: &Range<u64>) -> Result<u64, StoreError> {
        let sql = "SELECT ifnull(max(id), 0) FROM pages WHERE id >= ? AND id < ?";
        let bounds = [sql_id(ids.start), sql_id(ids.end)];
        let last: i64 = self.connection.query_row(sql, bounds, |row| row.get(0))?;
        Ok(last.cast_unsigned())
    }

    /// Senders' pages that wait, or that ended after `since`.
    pub(crate) fn recall(&self, since: Timestamp) -> Result<Vec<Recalled>, StoreError> {
        let mut statement = self.connection.prepare(
            "SELECT * FROM pages WHERE (ended_at IS NULL OR ended_at > ?) AND via NOT IN (?, ?)
             ORDER BY repeat_of IS NOT NULL, repeats DESC",
        )?;
        let since = since.as_microsecond();
        let mut rows = statement.query((since, IDENTIFICATION, TIME_PAGE))?;
        let mut series = BTreeMap::<u64, (Option<NewPage>, Option<End>, Option<Progress>)>::new();
        while let Some(row) = rows.next()? {
            let record = PageRecord::read(row)?;
            let (page, end, latest) = series
                .entry(record.repeat_of.unwrap_or(record.id))
                .or_default();
            if record.repeat_of.is_none() {
                (*page, *end) = (Some(new_page(row, &record)?), end_of(&record));
            }
            // An ended page has lost its codes, and perhaps its text, which its repeat still has.
            if let Some(page) = page.as_mut().filter(|_| record.state == State::Queued) {
                let waiting = new_page(row, &record)?;
                (page.text, page.symbols) = (waiting.text, waiting.symbols);
            }
            *latest = progress_after(&record);
        }
        let recalled = series.into_iter().filter_map(|(id, (page, end, latest))| {
            let progress = Progress { end, ..latest? };
            Some(Recalled { id, page, progress })
        });
        Ok(recalled.collect())
    }
}

/// `None` if a repeat follows it, which then is a later row or with another station.
fn progress_after(record: &PageRecord) -> Option<Progress> {
    let is_repeat = record.repeat_of.is_some();
    let left = match record.state {
        State::Queued => record.repeats + 1,
        State::Cancelled => 0,
        state if record.repeats > 0 && (is_repeat || state == State::Aired) => return None,
        _ => 0,
    };
    Some(Progress {
        end: None,
        left,
        due: record.not_before.filter(|_| is_repeat && left > 0),
        repeats_cancelled: is_repeat && record.state == State::Cancelled,
    })
}

fn end_of(record: &PageRecord) -> Option<End> {
    let airing = || {
        Some(Airing {
            at: record.aired_at?,
            delay: Duration::try_from_secs_f64(record.delay?).ok()?,
            baud: record.baud?,
            packet: record.packet?,
            slot: record.slot?,
        })
    };
    Some(End {
        state: record.state,
        reason: record.reason.clone(),
        at: record.ended_at?,
        airing: airing(),
        resends: record.resends,
    })
}

fn new_page(row: &Row<'_>, record: &PageRecord) -> rusqlite::Result<NewPage> {
    Ok(NewPage {
        id: record.id,
        ric: record.ric,
        function: record.function,
        priority: record.priority,
        text: record.text.clone().unwrap_or_default(),
        symbols: row.get::<_, Option<_>>("symbols")?.unwrap_or_default(),
        words: record.codewords,
        baud: record.baud.unwrap_or_default(),
        gap: span(row, "gap")?.unwrap_or_default(),
        part_of: record.part_of,
        warning: record.warning.clone(),
        fingerprint: KeyedPage::read(row)?.fingerprint,
        sender: record.sender.as_deref().map(Into::into),
        via: record.via.clone(),
        key: row.get("key")?,
        arrived_at: record.arrived_at,
        queued_at: None,
    })
}
