//! The diversions, and the waiting pages that follow them or a reload.

use rusqlite::{Connection, OptionalExtension, params};

use super::{
    Reader, StoreError,
    batch::Batch,
    rows::{self, microseconds, sql_address, sql_id, sql_protocol, sql_wake},
};
use crate::{
    air::page::{Address, Baud},
    engine::station::{Diversions, NewAddress, PageRecord, Recipient},
};

pub(super) fn read(database: &Connection) -> Result<Diversions, StoreError> {
    let list = database.query_row("SELECT * FROM diversions", [], |row| {
        rows::json(row, "list")
    });
    Ok(list.optional()?.flatten().unwrap_or_default())
}

impl Batch<'_> {
    pub(super) fn put_diversions(&self, list: &Diversions) -> Result<usize, StoreError> {
        let sql = "INSERT OR REPLACE INTO diversions (rowid, list) VALUES (1, ?)";
        self.execute(sql, [serde_json::json!(list).to_string()])
    }

    pub(super) fn set_recipient(&self, id: u64, to: &Recipient) -> Result<usize, StoreError> {
        self.execute(
            "UPDATE pages SET ric = ?, protocol = ?, function = ?, name = ?, diverted_from = ?
             WHERE id = ? AND ended_at IS NULL",
            (
                sql_address(to.address),
                sql_protocol(to.address),
                to.function.get(),
                &to.name,
                &to.diverted_from,
                sql_id(id),
            ),
        )
    }

    pub(super) fn readdress(
        &self,
        id: u64,
        new: &NewAddress,
    ) -> Result<Option<PageRecord>, StoreError> {
        self.set_recipient(id, &new.recipient)?;
        let origin = new.origin.as_ref();
        self.page(
            "UPDATE pages SET type = ?, digest = iif(key IS NULL, NULL, ?), channel = ?, named_baud = ?, baud = ?,
                              text = ?, symbols = ?, words = ?, gap = ?, warning = ?,
                              sent_text = ifnull(sent_text, text), origin = ?, origin_ric = ?, wake = ?
             WHERE id = ? AND ended_at IS NULL RETURNING *",
            params![
                new.fingerprint.kind.name(),
                new.fingerprint.digest,
                &*new.fingerprint.channel,
                new.fingerprint.named_baud.map(Baud::get),
                new.baud,
                new.text,
                new.symbols,
                new.words,
                (!new.gap.is_zero()).then(|| microseconds(new.gap)),
                new.warning,
                origin.and_then(|origin| serde_json::to_string(origin).ok()),
                origin.map(|origin| sql_address(origin.address)),
                sql_wake(new.wake),
                sql_id(id),
            ],
        )
    }

    pub(super) fn warn(&self, id: u64, warning: &str) -> Result<Option<PageRecord>, StoreError> {
        self.page(
            "UPDATE pages SET warning = ifnull(warning || '; ', '') || ?
             WHERE id = ? AND ended_at IS NULL RETURNING *",
            (warning, sql_id(id)),
        )
    }
}

impl Reader {
    pub(crate) fn diversions(&self) -> Result<Diversions, StoreError> {
        read(&self.connection)
    }

    /// What `choose` makes of the waiting pages that were sent to a listed pager, are diverted or are
    /// to one of `addresses`, in the order of their queues.
    pub(crate) fn waiting_for<T>(
        &self,
        addresses: &[Address],
        mut choose: impl FnMut(PageRecord) -> Option<T>,
    ) -> Result<Vec<T>, StoreError> {
        let mut statement = self.connection.prepare_cached(
            "SELECT * FROM pages INDEXED BY pages_by_end WHERE ended_at IS NULL
               AND (origin NOT NULL OR diverted_from NOT NULL OR ric IN (SELECT value FROM json_each(?)))
             ORDER BY queued_at, id",
        )?;
        let numbers = Vec::from_iter(addresses.iter().map(|address| address.number()));
        let pages =
            statement.query_map([serde_json::json!(numbers).to_string()], PageRecord::read)?;
        let chosen = pages.filter_map(|page| page.map(&mut choose).transpose());
        Ok(chosen.collect::<Result<_, _>>()?)
    }
}
