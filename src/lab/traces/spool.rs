//! The pages of a log in a temporary database, which sorts any number of them in bounded memory.

use std::{ops::ControlFlow, time::Duration};

use rusqlite::{Connection, Result, params};

use super::{
    OfferedPage, PageText, RelativeLifetime,
    doubts::Matches,
    entry::Mention,
    time::{SettledTimes, Stamp},
};
use crate::{
    air::page::{Baud, Lifetime, Priority, Request, Ric},
    engine::schedule::Time,
};

/// A controller remembers a key for a day, unless it is set otherwise.
const KEY_MEMORY_NANOS: i64 = 86_400_000_000_000;

/// A page as it is read, before it is known how its time is meant.
pub(super) struct Row<'a> {
    pub(super) line: u64,
    pub(super) stamp: Option<Stamp>,
    /// How the line mentions its page, and what all lines about that page have in common.
    pub(super) mention: Option<(Mention, &'a str)>,
    pub(super) request: &'a Request,
    pub(super) baud: Option<Baud>,
    pub(super) message_words: u32,
    pub(super) lifetime: &'a Lifetime,
}

/// A temporary database that holds and sorts a log's pages.
pub(super) struct Spool(Connection);

impl Spool {
    pub(super) fn new() -> Result<Self> {
        // With no name, SQLite makes a file that nobody else can open, and that vanishes when closed.
        let connection = Connection::open("")?;
        connection.execute_batch(
            "PRAGMA journal_mode = OFF;
             BEGIN;
             CREATE TABLE lines (line, basis, dmy, mdy, ymd, mention, identity, ric, priority,
                                 words, not_before, ttl, repeats, spacing, request, baud);
             CREATE TABLE duplicates (id INTEGER PRIMARY KEY);",
        )?;
        Ok(Self(connection))
    }

    pub(super) fn insert(&self, row: &Row) -> Result<()> {
        let Row {
            request, lifetime, ..
        } = row;
        let json = serde_json::to_string(request)
            .map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?;
        let [dmy, mdy, ymd] = row.stamp.map_or([None; 3], |stamp| stamp.readings);
        let sql = "INSERT INTO lines VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
        self.0.prepare_cached(sql)?.execute(params![
            row.line as i64,
            row.stamp.map(|stamp| stamp.basis as u8),
            dmy,
            mdy,
            ymd,
            row.mention.map(|(mention, _)| mention as u8),
            row.mention.map(|(_, identity)| identity),
            request.ric.map(Ric::get),
            request.priority.unwrap_or_default() as u8,
            row.message_words,
            (lifetime.not_before).map(|time| Time::from_nanos(time.as_nanosecond()).nanos() as i64),
            lifetime.ttl.map(|ttl| ttl.as_secs_f64()),
            lifetime.repeats,
            lifetime.spacing.as_secs_f64(),
            json,
            row.baud.map(Baud::get),
        ])?;
        Ok(())
    }

    fn matches(&self, condition: &str) -> Result<Matches> {
        let sql = format!("SELECT count(*), ifnull(min(line), 0) FROM lines WHERE {condition}");
        self.0.query_row(&sql, [], |row| {
            Ok(Matches {
                count: row.get::<_, i64>(0)? as u64,
                first_line: row.get::<_, i64>(1)? as u64,
            })
        })
    }

    fn remove(&self, condition: &str) -> Result<Matches> {
        let matches = self.matches(condition)?;
        if matches.count > 0 {
            self.0
                .execute(&format!("DELETE FROM lines WHERE {condition}"), [])?;
        }
        Ok(matches)
    }

    pub(super) fn remove_untimed(&self) -> Result<Matches> {
        self.remove("basis IS NULL")
    }

    pub(super) fn remove_unlike(&self, timing: &SettledTimes) -> Result<Matches> {
        self.remove(&format!(
            "basis != {} OR {} IS NULL",
            timing.basis as u8, timing.order
        ))
    }

    /// Leaves one line for each page that several mention.
    pub(super) fn remove_duplicates(&self, timing: Option<&SettledTimes>) -> Result<Matches> {
        let time = timing.map_or("line", |timing| timing.order.name());
        let mut select = self.0.prepare(&format!(
            "SELECT rowid, mention, identity, {time} FROM lines WHERE mention NOT NULL
             ORDER BY identity, {time}, mention, line"
        ))?;
        let mut note = self.0.prepare("INSERT INTO duplicates VALUES (?)")?;
        let mut rows = select.query([])?;
        let (mut page, mut since, mut unanswered) = (None, 0, 0u64);
        while let Some(row) = rows.next()? {
            let identity: Option<String> = row.get(2)?;
            let (mention, at): (u8, i64) = (row.get(1)?, row.get(3)?);
            let is_forgotten =
                mention == Mention::Keyed as u8 && at.saturating_sub(since) >= KEY_MEMORY_NANOS;
            if page != identity || is_forgotten {
                (page, since, unanswered) = (identity, at, 0);
            }
            if mention != Mention::Queued as u8 && unanswered > 0 {
                note.execute([row.get::<_, i64>(0)?])?;
                unanswered -= u64::from(mention == Mention::Sent as u8);
            } else if mention != Mention::Sent as u8 {
                unanswered += 1;
            }
        }
        self.remove("rowid IN duplicates")
    }

    /// Puts the pages in order of arrival, and counts them and their codewords.
    pub(super) fn sort(
        &self,
        timing: Option<&SettledTimes>,
        unix_start: Option<i64>,
    ) -> Result<(u64, u64)> {
        let at = timing.map_or("0".into(), |timing| {
            format!("{} - ({})", timing.order, timing.origin())
        });
        let unix_start = unix_start.map_or("NULL".into(), |nanos| nanos.to_string());
        let ties = if timing.is_some_and(|timing| timing.reversed) {
            "DESC"
        } else {
            "ASC"
        };
        self.0.execute_batch(&format!(
            "CREATE TABLE pages AS
               SELECT {at} AS at, ric, priority, words, (not_before - ({unix_start}) - ({at})) / 1e9,
                      ttl, repeats, spacing, request, baud
               FROM lines ORDER BY at, rowid {ties};
             COMMIT;"
        ))?;
        let sql = "SELECT count(*), ifnull(sum(words + 1), 0) FROM pages";
        self.0.query_row(sql, [], |row| {
            Ok((row.get::<_, i64>(0)? as u64, row.get::<_, i64>(1)? as u64))
        })
    }

    pub(super) fn play<B>(
        &self,
        mut take: impl FnMut(OfferedPage) -> ControlFlow<B>,
    ) -> Result<ControlFlow<B>> {
        let mut select = self
            .0
            .prepare_cached("SELECT * FROM pages ORDER BY rowid")?;
        let mut rows = select.query([])?;
        while let Some(row) = rows.next()? {
            if let stop @ ControlFlow::Break(_) = take(offer(row)?) {
                return Ok(stop);
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}

fn offer(row: &rusqlite::Row) -> Result<OfferedPage> {
    let duration = |column| {
        let seconds: Option<f64> = row.get(column)?;
        Result::<_>::Ok(seconds.map(|seconds| Duration::from_secs_f64(seconds.max(0.0))))
    };
    Ok(OfferedPage {
        at: Time::from_nanos(row.get::<_, i64>(0)?.into()),
        ric: Ric::new(row.get(1)?).map_err(|_| rusqlite::Error::InvalidQuery)?,
        priority: Priority::ALL[usize::from(row.get::<_, u8>(2)?)],
        baud: (row.get::<_, Option<u32>>(9)?).and_then(|baud| baud.try_into().ok()),
        message_words: row.get(3)?,
        life: RelativeLifetime {
            hold: duration(4)?.unwrap_or_default(),
            ttl: duration(5)?,
            repeats: row.get(6)?,
            spacing: duration(7)?.unwrap_or_default(),
        },
        body: PageText::Recorded(row.get(8)?),
    })
}
