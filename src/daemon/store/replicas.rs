//! Writes what the other stations of a network know of a page.

use super::{
    StoreError,
    batch::Batch,
    rows::{microseconds, sql_id},
};
use crate::engine::station::{End, NewPage, PageRecord, SharedState};

impl Batch<'_> {
    /// `None` if the page has aired here before, whose record stays.
    pub(super) fn adopt(
        &self,
        new: &NewPage,
        repeat_of: Option<u64>,
    ) -> Result<Option<PageRecord>, StoreError> {
        let id = sql_id(new.id);
        self.execute("DELETE FROM pages WHERE id = ? AND state != 'aired'", [id])?;
        if (self.page("SELECT * FROM pages WHERE id = ?", [id])?).is_some() {
            return Ok(None);
        }
        let record = self.insert(new)?;
        if let Some(first) = repeat_of {
            let ids = [sql_id(first), id];
            self.execute("UPDATE pages SET repeat_of = ? WHERE id = ?", ids)?;
        }
        Ok(Some(PageRecord {
            repeat_of,
            ..record
        }))
    }

    pub(super) fn release(&self, series: u64) -> Result<usize, StoreError> {
        let series = [sql_id(series)];
        let sql = "DELETE FROM pages WHERE id = ? AND ended_at IS NULL";
        match self.execute(sql, series)? {
            // Only a page that has ended can have a repeat.
            0 => self.execute(
                "DELETE FROM pages WHERE ended_at IS NULL AND repeat_of = ?",
                series,
            ),
            deleted => Ok(deleted),
        }
    }

    /// Gives the page's record, if that has changed.
    pub(super) fn follow(
        &self,
        id: u64,
        state: &SharedState,
        end: Option<&End>,
        is_finished: bool,
    ) -> Result<Option<PageRecord>, StoreError> {
        let renewed_at = state.key_renewed_at.map(|at| at.as_microsecond());
        let page = self.page(
            "UPDATE pages SET shared = ?2, aired_at_a_site = ?3,
                 key_renewed_at = coalesce(max(key_renewed_at, ?4), key_renewed_at, ?4),
                 symbols = iif(?5, NULL, symbols), text = iif(?5 AND ?6, NULL, text)
             WHERE id = ?1 RETURNING *",
            (
                sql_id(id),
                serde_json::json!(state).to_string(),
                state.has_aired_anywhere(),
                renewed_at,
                is_finished,
                self.erase_text,
            ),
        )?;
        let Some((page, end)) = page.zip(end) else {
            return Ok(None);
        };
        let mut changed = None;
        if end.state.rank() > page.state.rank() {
            // The packet is another station's, so it is left out.
            self.execute(
                "UPDATE pages SET ended_at = NULL, resends = ?, aired_at = ?, delay = ?, baud = ifnull(?, baud)
                 WHERE id = ?",
                (
                    end.resends,
                    end.airing.map(|airing| airing.at.as_microsecond()),
                    end.airing.map(|airing| microseconds(airing.delay)),
                    end.airing.map(|airing| airing.baud),
                    sql_id(id),
                ),
            )?;
            if let Some(recipient) = &end.recipient {
                self.set_recipient(id, recipient)?;
            }
            changed = self.end(id, end.state, end.reason.as_deref(), end.at)?;
        }
        if let Some(hearing) = end.hearing.as_ref().filter(|_| page.heard.is_none()) {
            let (measured, reason) = (hearing.measured.as_deref(), hearing.reason.as_deref());
            changed = self.hear(id, hearing.heard, measured, reason)?;
        }
        Ok(changed)
    }
}
