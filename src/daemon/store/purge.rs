//! Deletes old records and erases old texts, a part at a time.

use super::{
    StoreError,
    batch::{Batch, WARNING_ERASED},
    rows::sql_id,
};
use crate::engine::station::PurgeCutoffs;

/// The rows of each table that one commit may change.
const PURGE_ROWS: usize = 2000;

impl Batch<'_> {
    /// Says whether more may be left.
    pub(super) fn purge(&self, purge: PurgeCutoffs) -> Result<bool, StoreError> {
        self.execute(
            "DELETE FROM carriers WHERE ended_at < ?",
            [purge.carriers_before.as_microsecond()],
        )?;
        let mut rows = 0;
        let texts_before = purge.texts_before.map(|at| at.as_microsecond());
        if let Some(before) = self.erase_text.then_some(i64::MAX).or(texts_before) {
            // A page that keeps its codes may have still to air at another site.
            rows += self.execute(
                "UPDATE pages SET text = NULL, warning = iif(warning NOT NULL, ?, NULL) WHERE id IN (
                     SELECT id FROM pages INDEXED BY ended_with_text
                     WHERE ended_at < ? AND text NOT NULL AND symbols IS NULL LIMIT ?)",
                (WARNING_ERASED, before, PURGE_ROWS as i64),
            )?;
        }
        if let Some(before) = purge.history_before {
            for (table, time) in [
                ("pages", "ended_at"),
                ("packets", "aired_at"),
                ("keyings", "started_at"),
                ("events", "at"),
            ] {
                let sql = format!(
                    "DELETE FROM {table} WHERE id IN (SELECT id FROM {table} WHERE {time} < ? LIMIT ?)"
                );
                rows += self.execute(&sql, [before.as_microsecond(), PURGE_ROWS as i64])?;
            }
        }
        Ok(rows >= PURGE_ROWS)
    }

    pub(super) fn forget_unaired(
        &self,
        sender: Option<&str>,
        keep_bytes: u64,
    ) -> Result<usize, StoreError> {
        self.execute(
            "DELETE FROM pages WHERE id IN (SELECT id FROM (
                 SELECT id, sum(unaired_bytes) OVER (ORDER BY ended_at DESC ROWS UNBOUNDED PRECEDING) AS since
                 FROM pages INDEXED BY unaired_by_sender WHERE sender IS ? AND unaired_bytes IS NOT NULL
             ) WHERE since > ?)",
            (sender, sql_id(keep_bytes)),
        )
    }
}
