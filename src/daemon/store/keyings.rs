//! The station log: a row for each transmission.

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use jiff::Timestamp;
use rusqlite::{Row, params};
use serde::Serialize;

use super::{
    Reader, StoreError,
    batch::Batch,
    rows::{self, microseconds, sql_id},
    schema,
};
use crate::engine::station::{KeyingKind, KeyingRecord};

const FIRST_FORMAT_WITH_KEYINGS: u32 = 3;
/// Short reads, so that a slow caller does not make a live controller's log file grow.
const CHUNK: usize = 1000;

/// A transmission, as the station log shows it. One from before format 3 has no settings.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct LoggedKeying {
    pub(crate) start: Timestamp,
    /// `None` if it is still on the air, or pagerd crashed during it.
    pub(crate) seconds: Option<f64>,
    pub(crate) channel: Arc<str>,
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) deviation_hz: Option<f64>,
    pub(crate) kind: KeyingKind,
    pub(crate) gains: Option<BTreeMap<String, f64>>,
    pub(crate) radio: Option<String>,
    /// It was not cut short.
    pub(crate) complete: bool,
    pub(crate) packet: Option<u64>,
    /// Whether the receiver heard all of its pages. `None` if it judged none.
    pub(crate) heard: Option<bool>,
}

impl LoggedKeying {
    fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        let (heard, unheard): (i64, i64) = (row.get("heard")?, row.get("unheard")?);
        Ok(Self {
            start: rows::moment(row, "started_at")?.unwrap_or_default(),
            seconds: rows::span(row, "length")?.map(|it| it.as_micros() as f64 / 1e6),
            channel: rows::channel(row)?,
            frequency_hz: rows::optional_id(row, "frequency_hz")?,
            deviation_hz: row.get("deviation_hz")?,
            kind: rows::get(row, "kind")?,
            gains: rows::json(row, "gains")?,
            radio: row.get("radio")?,
            complete: row.get("complete")?,
            packet: rows::optional_id(row, "packet")?,
            heard: (heard > 0 || unheard > 0).then_some(unheard == 0),
        })
    }
}

impl Batch<'_> {
    pub(super) fn put_keying(&self, keying: &KeyingRecord) -> Result<usize, StoreError> {
        self.execute(
            "INSERT INTO keyings (id, channel, kind, started_at, length, complete, frequency_hz, deviation_hz,
                                  radio, gains, packet)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
             ON CONFLICT DO UPDATE SET length = excluded.length, complete = excluded.complete",
            params![
                sql_id(keying.id),
                &*keying.channel,
                keying.kind.name(),
                keying.started_at.as_microsecond(),
                keying.length.map(microseconds),
                keying.complete,
                keying.frequency_hz.map(sql_id),
                keying.deviation_hz,
                keying.radio,
                serde_json::json!(keying.gains).to_string(),
                keying.packet.map(sql_id),
            ],
        )
    }

    pub(super) fn count_hearing(&self, packet: u64, heard: bool) -> Result<usize, StoreError> {
        let sql =
            "UPDATE keyings SET heard = heard + ?1, unheard = unheard + 1 - ?1 WHERE packet = ?2";
        self.execute(sql, (heard, sql_id(packet)))
    }
}

impl Reader {
    /// Gives `each` the transmissions that began in `period`, oldest first.
    pub(crate) fn keyings<E: From<StoreError>>(
        &self,
        period: Range<Timestamp>,
        mut each: impl FnMut(LoggedKeying) -> Result<(), E>,
    ) -> Result<(), E> {
        let has_keyings = schema::version(&self.connection)? >= FIRST_FORMAT_WITH_KEYINGS;
        // An earlier format recorded only its packets, and gave an unfinished one no length.
        let packets = format!(
            "SELECT *, aired_at AS started_at, nullif(airtime, 0) AS length, 'pages' AS kind, id AS packet,
                    0 AS heard, 0 AS unheard, NULL AS frequency_hz, NULL AS deviation_hz, NULL AS gains, NULL AS radio
             FROM packets WHERE {}",
            match has_keyings {
                true => "NOT EXISTS (SELECT * FROM keyings WHERE packet NOT NULL AND packet <= packets.id)",
                false => "true",
            }
        );
        // One that was cut before its start never reached the air.
        let keyings = has_keyings.then_some("SELECT * FROM keyings WHERE length IS NOT 0");
        for source in [&*packets].into_iter().chain(keyings) {
            let mut after = Some((period.start.as_microsecond(), 0));
            while let Some(place) = after {
                let chunk = self.keyings_after(source, place, period.end)?;
                after = chunk.get(CHUNK - 1).map(|(place, _)| *place);
                chunk.into_iter().try_for_each(|(_, keying)| each(keying))?;
            }
        }
        Ok(())
    }

    fn keyings_after(
        &self,
        source: &str,
        (start, id): Place,
        until: Timestamp,
    ) -> Result<Vec<(Place, LoggedKeying)>, StoreError> {
        let mut statement = self.connection.prepare_cached(&format!(
            "SELECT * FROM ({source}) WHERE (started_at, id) > (?, ?) AND started_at < ?
             ORDER BY started_at, id LIMIT {CHUNK}"
        ))?;
        let rows = statement.query_map([start, id, until.as_microsecond()], |row| {
            let place = (row.get("started_at")?, row.get("id")?);
            Ok((place, LoggedKeying::read(row)?))
        })?;
        Ok(rows.collect::<Result<_, _>>()?)
    }
}

/// A row's start and id, which give the order of the log.
type Place = (i64, i64);
