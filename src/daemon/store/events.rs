//! The event log.

use std::sync::Arc;

use jiff::Timestamp;
use rusqlite::{Row, named_params};

use super::{
    Parts, Reader, StoreError,
    batch::Batch,
    rows::{self, sql_id},
    schema,
};
use crate::engine::station::{EventKind, EventRecord};

/// So many events of one kind are kept for each sender, so that no flood can fill the disk or push
/// out anyone else's. They are cut to that at every `CUT_EVERY`th event.
const MAX_OF_A_KIND: u32 = 10_000;
const CUT_EVERY: u64 = 97;

/// Which events to list.
#[derive(Debug, Clone, Default)]
pub(crate) struct EventFilter {
    pub(crate) since: Option<Timestamp>,
    pub(crate) until: Option<Timestamp>,
    pub(crate) kind: Option<EventKind>,
    pub(crate) by: Option<String>,
    pub(crate) is_oldest_first: bool,
    /// Only those that the list has after the one with this id.
    pub(crate) from: Option<u64>,
    pub(crate) limit: u32,
}

impl Batch<'_> {
    pub(super) fn put_event(&self, event: &EventRecord) -> Result<EventRecord, StoreError> {
        let (kind, by) = (event.kind.name(), event.by.as_deref());
        self.execute(
            "INSERT INTO events (at, kind, sender, page, detail) VALUES (?, ?, ?, ?, ?)",
            (
                event.at.as_microsecond(),
                kind,
                by,
                event.page.map(sql_id),
                &event.detail,
            ),
        )?;
        let id = self.transaction.last_insert_rowid().cast_unsigned();
        if id.is_multiple_of(CUT_EVERY) {
            self.execute(
                "DELETE FROM events WHERE id IN (SELECT id FROM events INDEXED BY events_by_kind
                     WHERE kind = ? AND sender IS ? ORDER BY id DESC LIMIT -1 OFFSET ?)",
                (kind, by, MAX_OF_A_KIND),
            )?;
        }
        Ok(EventRecord {
            id,
            ..event.clone()
        })
    }
}

impl Parts for EventFilter {
    type Item = EventRecord;

    fn next_part(&mut self, reader: &Reader) -> Result<Vec<EventRecord>, StoreError> {
        if schema::version(&reader.connection)? < 3 {
            return Ok(Vec::new());
        }
        let (order, beyond, start) = match self.is_oldest_first {
            true => ("ASC", ">", 0),
            false => ("DESC", "<", u64::MAX),
        };
        let mut statement = reader.connection.prepare_cached(&format!(
            "SELECT * FROM events NOT INDEXED WHERE id {beyond} :from AND at >= :since AND at < :until
               AND (:kind IS NULL OR kind = :kind) AND (:by IS NULL OR sender = :by)
             ORDER BY id {order} LIMIT :limit",
        ))?;
        let parameters = named_params! {
            ":from": sql_id(self.from.unwrap_or(start)),
            ":since": self.since.unwrap_or(Timestamp::MIN).as_microsecond(),
            ":until": self.until.unwrap_or(Timestamp::MAX).as_microsecond(),
            ":kind": self.kind.map(EventKind::name),
            ":by": self.by,
            ":limit": self.limit,
        };
        let events: Vec<_> = statement
            .query_map(parameters, read)?
            .collect::<Result<_, _>>()?;
        self.from = events.last().map(|event| event.id).or(self.from);
        Ok(events)
    }
}

fn read(row: &Row<'_>) -> rusqlite::Result<EventRecord> {
    Ok(EventRecord {
        id: rows::id(row, "id")?,
        at: rows::moment(row, "at")?.unwrap_or_default(),
        kind: rows::get(row, "kind")?,
        by: row.get::<_, Option<Arc<str>>>("sender")?,
        page: rows::optional_id(row, "page")?,
        detail: row.get("detail")?,
    })
}
