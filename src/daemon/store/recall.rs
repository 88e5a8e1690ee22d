//! What the station reads back: all that the last run left, and the keys of earlier pages.

use jiff::SignedDuration;
use rusqlite::{Connection, Row};

use super::{
    Store, StoreError,
    rows::{self, moment, span},
    schema,
    state_file::Inhibits,
};
use crate::{
    air::page::Route,
    engine::{
        station,
        station::{
            Carrier, ChannelMemory, ClockJump, ClockMemory, KeyQuery, KeyedPage, PagerGap,
            SavedState, WaitingPage,
        },
    },
};

/// The highest ids that pages and packets have had in this database.
pub(super) fn last_ids(database: &Connection) -> Result<(u64, u64), StoreError> {
    let sql = "SELECT ifnull(max(seq) FILTER (WHERE name = 'pages'), 0) AS page,
                      ifnull(max(seq) FILTER (WHERE name = 'packets'), 0) AS packet FROM sqlite_sequence";
    Ok(database.query_row(sql, [], |row| {
        Ok((rows::id(row, "page")?, rows::id(row, "packet")?))
    })?)
}

pub(super) fn inhibits(database: &Connection) -> Result<Inhibits, StoreError> {
    let mut inhibits = Inhibits {
        all: database.query_row("SELECT inhibited FROM station", [], |row| row.get(0))?,
        ..Inhibits::default()
    };
    if schema::version(database)? > 1 {
        let mut names = database.prepare("SELECT name FROM inhibited_channels")?;
        inhibits.channels = names
            .query_map([], |row| row.get(0))?
            .collect::<Result<_, _>>()?;
    }
    Ok(inhibits)
}

impl Store {
    fn all<T>(
        &self,
        sql: &str,
        read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>, StoreError> {
        Ok(self
            .connection
            .prepare(sql)?
            .query_map([], read)?
            .collect::<Result<_, _>>()?)
    }

    /// In a network, the highest page id may be another station's.
    pub(crate) fn saved_for(&self, settings: &station::Settings) -> Result<SavedState, StoreError> {
        let mut saved = self.saved()?;
        if let Some(own) = &settings.network {
            saved.last_page = self.last_id_from(own.first_id)?;
        } else if station::NETWORK_IDS.contains(&saved.last_page) {
            saved.last_page = station::NETWORK_IDS.end;
        }
        Ok(saved)
    }

    pub(crate) fn saved(&self) -> Result<SavedState, StoreError> {
        let (last_page, last_packet) = last_ids(&self.connection)?;
        let jumps = self.all("SELECT * FROM clock_jumps ORDER BY rowid", |row| {
            let size = SignedDuration::from_micros(row.get("size")?);
            Ok(ClockJump {
                at: moment(row, "at")?.unwrap_or_default(),
                size,
            })
        })?;
        let channels = self.all("SELECT * FROM channels", |row| {
            Ok(ChannelMemory {
                name: row.get("name")?,
                identified_at: moment(row, "identified_at")?,
                unidentified_since: moment(row, "unidentified_since")?,
                keyed: moment(row, "keyed_at")?.zip(moment(row, "keyed_until")?),
                expected_at: moment(row, "expected_at")?,
                waited: span(row, "waited")?.unwrap_or_default(),
                has_missed_chance: row.get("missed")?,
                quiet_since: moment(row, "quiet_since")?,
                watched_until: moment(row, "watched_until")?,
                tick: moment(row, "tick")?,
            })
        })?;
        let carriers = self.all("SELECT * FROM carriers ORDER BY ended_at", |row| {
            Ok(Carrier {
                channel: row.get("channel")?,
                ended_at: moment(row, "ended_at")?.unwrap_or_default(),
                length: span(row, "length")?.unwrap_or_default(),
            })
        })?;
        let inhibits = &self.kept.state.inhibits;
        let gaps = self.recent_gaps()?;
        let diversions = super::diversions::read(&self.connection)?.into();
        let sql =
            "SELECT *, (SELECT max(queued_at) FROM pages WHERE ended_at IS NULL) AS last_queued_at,
                             (SELECT ifnull(max(id), 0) FROM keyings) AS last_keying FROM station";
        Ok(self.connection.query_row(sql, [], |row| {
            Ok(SavedState {
                last_page: last_page.max(self.last_page),
                last_packet,
                last_keying: rows::id(row, "last_keying")?,
                inhibited: inhibits.all,
                inhibited_channels: inhibits.channels.iter().cloned().collect(),
                has_unstored_inhibit: self.lacks_inhibits,
                loss: (row.get::<_, Option<String>>("loss")?).and_then(|name| name.parse().ok()),
                withheld_up_to: rows::id(row, "withheld_up_to")?,
                clock_behind: moment(row, "clock_behind")?,
                gaps,
                diversions,
                stopped_cleanly: self.stopped_cleanly,
                doubted_up_to: rows::id(row, "doubted_up_to")?,
                last_queued_at: moment(row, "last_queued_at")?,
                clock: moment(row, "clock_seen_at")?.map(|seen_at| ClockMemory { seen_at, jumps }),
                channels,
                carriers,
            })
        })?)
    }

    /// The latest end alone would not do, since a clock that was wrong may have put it far ahead.
    fn recent_gaps(&self) -> Result<Vec<PagerGap>, StoreError> {
        let sql = format!(
            "SELECT channel, ric, protocol, ended_at, gap FROM pages INDEXED BY pages_by_end
             WHERE ended_at >= (SELECT min(latest, ifnull(clock_seen_at, latest))
                                FROM station, (SELECT max(ended_at) AS latest FROM pages)) - {}
               AND state = 'aired' AND gap IS NOT NULL
             ORDER BY ended_at",
            Route::MAX_GAP.as_micros()
        );
        self.all(&sql, |row| {
            Ok(PagerGap {
                channel: row.get("channel")?,
                address: rows::address(row)?,
                began: moment(row, "ended_at")?.unwrap_or_default(),
                length: span(row, "gap")?.unwrap_or_default(),
            })
        })
    }

    /// Gives `restore` the pages that have not ended, in the order in which they joined their
    /// queues or will.
    pub(crate) fn with_waiting<T>(
        &self,
        restore: impl FnOnce(&mut dyn Iterator<Item = WaitingPage>) -> T,
    ) -> Result<T, StoreError> {
        // One snapshot is quicker than one for each page.
        let snapshot = self.connection.unchecked_transaction()?;
        // Sorting whole rows would hold every text in memory at once.
        let ids: Vec<i64> = self.all(
            "SELECT id FROM pages WHERE ended_at IS NULL
             ORDER BY ifnull(queued_at, max(arrived_at, ifnull(not_before, arrived_at))), id",
            |row| row.get(0),
        )?;
        let mut statement = snapshot.prepare("SELECT * FROM pages WHERE id = ?")?;
        let mut failure = None;
        let restored = restore(&mut ids.into_iter().map_while(|id| {
            let read = statement.query_row([id], WaitingPage::read);
            let mut page = read.map_err(|error| failure = Some(error)).ok()?;
            page.cancel_asked |= self.kept.state.cancelled.contains(&page.id);
            Some(page)
        }));
        failure.map_or(Ok(restored), |error| Err(error.into()))
    }

    pub(crate) fn find_keys(
        &self,
        queries: &[KeyQuery],
    ) -> Result<Vec<Vec<KeyedPage>>, StoreError> {
        let snapshot = self.connection.unchecked_transaction()?;
        let mut statement = snapshot.prepare_cached(
            "SELECT * FROM pages INDEXED BY pages_by_key
             WHERE key = ? AND ifnull(origin_ric, ric) = ?
               AND (ifnull(origin ->> 'function', function) = ? OR origin ->> 'request' = ?)
               AND sender IS ? AND (state IN ('queued', 'aired', 'cancelled') OR aired_at_a_site)
               AND ifnull(key_renewed_at, arrived_at) BETWEEN ? AND ?
             ORDER BY id DESC",
        )?;
        let find = |KeyQuery {
                        sender,
                        key,
                        address,
                        function,
                        request,
                        used,
                    }: &KeyQuery| {
            let (earliest, latest) = (used.start().as_microsecond(), used.end().as_microsecond());
            let values = (
                key,
                rows::sql_address(*address),
                function.get(),
                request,
                sender.as_deref(),
                earliest,
                latest,
            );
            statement.query_map(values, KeyedPage::read)?.collect()
        };
        Ok(queries.iter().map(find).collect::<rusqlite::Result<_>>()?)
    }
}
