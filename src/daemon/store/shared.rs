//! What a station of a network reads back: its own ids, and how far the pages have come.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use jiff::Timestamp;
use rusqlite::{Row, Rows};

use super::{
    Reader, Store, StoreError,
    rows::{json, span, sql_id},
};
use crate::{
    air::page::Baud,
    engine::station::{
        Airing, End, ID_BLOCK, IDENTIFICATION, KeyedPage, NewPage, Outcome, PageRecord, Progress,
        SharedState, State, TIME_PAGE, arrival_order,
    },
};

/// A site's name, and a station's.
type Names<'a> = (&'a Arc<str>, &'a Arc<str>);

impl Store {
    /// The highest id that the station may have given out, in the block that begins at `first`.
    pub(super) fn last_id_from(&self, first: u64) -> Result<u64, StoreError> {
        let sql = "SELECT ifnull(max(id), 0) FROM pages WHERE id >= ? AND id < ?";
        let bounds = [sql_id(first), sql_id(first + ID_BLOCK)];
        let last: i64 = self.connection.query_row(sql, bounds, |row| row.get(0))?;
        Ok((last.cast_unsigned()).max(first + self.kept.state.place_mark))
    }

    /// Senders' pages that wait at some site, and the last `limit` that ended after `since`.
    pub(crate) fn recall(
        &self,
        own: Names<'_>,
        since: Timestamp,
        limit: usize,
    ) -> Result<Vec<(NewPage, SharedState)>, StoreError> {
        let mut statement = self.connection.prepare(
            "WITH recent AS (
                 SELECT id, repeat_of FROM pages WHERE ended_at IS NULL
                 UNION SELECT * FROM (SELECT id, repeat_of FROM pages WHERE ended_at > ? ORDER BY ended_at DESC LIMIT ?)
                 UNION SELECT id, NULL FROM pages INDEXED BY still_shared WHERE ended_at NOT NULL AND symbols NOT NULL)
             SELECT * FROM pages WHERE id IN (SELECT id FROM recent UNION SELECT repeat_of FROM recent)
                 AND via NOT IN (?, ?)
             ORDER BY repeat_of IS NOT NULL, repeats DESC",
        )?;
        let (since, limit) = (since.as_microsecond(), sql_id(limit as u64));
        read_series(
            own,
            statement.query((since, limit, IDENTIFICATION, TIME_PAGE))?,
        )
    }
}

impl Reader {
    /// What this disk knows of those of the pages that it has.
    pub(crate) fn recall(
        &self,
        own: Names<'_>,
        ids: &[u64],
    ) -> Result<Vec<(NewPage, SharedState)>, StoreError> {
        let sql = "SELECT * FROM pages WHERE id IN (SELECT value FROM json_each(?))";
        let mut statement = self.connection.prepare_cached(sql)?;
        read_series(own, statement.query([serde_json::json!(ids).to_string()])?)
    }
}

/// One page with its repeats, as far as their rows have been read.
struct Series {
    page: NewPage,
    state: SharedState,
    end: Option<End>,
    latest: Option<Progress>,
}

/// Each repeat must come after the page that it follows. Gives the pages in the order of arrival.
fn read_series(
    (site, station): Names<'_>,
    mut rows: Rows<'_>,
) -> Result<Vec<(NewPage, SharedState)>, StoreError> {
    let mut all = BTreeMap::new();
    while let Some(row) = rows.next()? {
        let record = PageRecord::read(row)?;
        let (mut page, latest) = (new_page(row, &record)?, progress_after(&record));
        let first = record.repeat_of.unwrap_or(record.id);
        let key = arrival_order(first);
        if record.repeat_of.is_none() {
            if page.sites.is_empty() {
                page.sites.push(site.clone());
            }
            let (state, end) = (json(row, "shared")?.unwrap_or_default(), end_of(&record));
            let series = Series {
                page,
                state,
                end,
                latest,
            };
            all.insert(key, series);
        } else if let Some(series) = all.get_mut(&key) {
            // An ended page may have lost its codes and its text, and its repeat may be readdressed.
            if record.state == State::Queued {
                let first = &series.page;
                (page.id, page.key) = (first.id, first.key.clone());
                (page.arrived_at, page.sites) = (first.arrived_at, first.sites.clone());
                let (own, kept) = (&mut page.fingerprint, &first.fingerprint);
                (own.digest, own.not_before, own.repeats) =
                    (kept.digest, kept.not_before, kept.repeats);
                series.page = page;
            }
            series.latest = latest;
        }
    }
    let each = all.into_values();
    Ok(each.filter_map(|it| it.account(site, station)).collect())
}

impl Series {
    /// What the network was told, and what has happened here since. `None` if that is not known.
    fn account(mut self, site: &Arc<str>, station: &Arc<str>) -> Option<(NewPage, SharedState)> {
        let told = self.state.outcomes.get(site).map(|it| &it.progress);
        if let Some(end) = self.end.filter(|_| self.page.sites.contains(site)) {
            // A page that was abandoned here has not ended anywhere else by that.
            let latest = self.latest.filter(|_| end.state != State::Failed);
            let Some(latest) = latest else {
                return told.is_some().then_some((self.page, self.state));
            };
            if told.is_none_or(|it| latest.left < it.left || end.state.rank() > it.state().rank()) {
                let outcome = Outcome {
                    at: end.at,
                    station: Some(station.clone()),
                    progress: Progress {
                        end: Some(end),
                        ..latest
                    },
                };
                self.state.merge(&SharedState::at(site.clone(), outcome));
            }
        }
        Some((self.page, self.state))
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
        hearing: None,
        recipient: Some(
            record
                .addressee
                .recipient(record.address, record.function())
                .into(),
        ),
    })
}

fn new_page(row: &Row<'_>, record: &PageRecord) -> rusqlite::Result<NewPage> {
    Ok(NewPage {
        id: record.id,
        address: record.address,
        function: record.function(),
        wake: record.wake,
        priority: record.priority,
        addressee: record.addressee.clone(),
        text: record.text.clone().unwrap_or_default(),
        symbols: row.get::<_, Option<_>>("symbols")?.unwrap_or_default(),
        words: record.codewords,
        baud: record.baud.unwrap_or(Baud::default().get()),
        gap: span(row, "gap")?.unwrap_or_default(),
        part_of: record.part_of,
        warning: record.warning.clone(),
        sites: json(row, "sites")?.unwrap_or_default(),
        fingerprint: KeyedPage::read(row)?.fingerprint,
        sender: record.sender.as_deref().map(Into::into),
        via: record.via.clone(),
        key: row.get("key")?,
        arrived_at: record.arrived_at,
        queued_at: None,
    })
}
