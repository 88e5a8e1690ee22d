//! Reads pages in the order in which they arrived.
//!
//! That is the order of their ids within one block, and a network's stations each have a block of
//! their own. So a listing is merged from one read for each block.

use rusqlite::Connection;

use super::rows::sql_id;
use crate::engine::station::{ID_BLOCK, PageRecord, arrival_order, place_of};

/// A block of ids that has pages in the database, by its first id.
#[derive(Debug, Clone, Copy)]
pub(super) struct Block(u64);

impl Block {
    pub(super) fn all(database: &Connection) -> rusqlite::Result<Vec<Self>> {
        let mut first_from = database.prepare_cached("SELECT min(id) FROM pages WHERE id >= ?")?;
        let (mut blocks, mut from) = (Vec::new(), 0);
        while let Some(id) = first_from.query_row([from], |row| row.get::<_, Option<i64>>(0))? {
            let first = id.cast_unsigned() / ID_BLOCK * ID_BLOCK;
            blocks.push(Self(first));
            match i64::try_from(first + ID_BLOCK) {
                Ok(next) => from = next,
                Err(_) => break,
            }
        }
        Ok(blocks)
    }

    /// The first id of this block that does not come before `id`, or else the end of the block.
    fn first_from(self, id: u64) -> u64 {
        let level = (self.0 - place_of(self.0)).saturating_add(place_of(id));
        (level.saturating_add(u64::from(level < id))).clamp(self.0, self.0 + ID_BLOCK)
    }

    /// Exclusive bounds on this block's ids, for the pages that arrived between two others.
    pub(super) fn between(self, after: u64, before: u64) -> (i64, i64) {
        let first = self.first_from(after);
        let first = first + u64::from(first == after);
        (sql_id(first) - 1, sql_id(self.first_from(before)))
    }
}

/// The first `limit` pages that came after the page `after`, of those that `sql` selects. Its
/// parameters are two exclusive bounds on the id, and the limit.
pub(super) fn oldest_after(
    database: &Connection,
    sql: &str,
    after: u64,
    limit: u32,
) -> rusqlite::Result<Vec<PageRecord>> {
    let (mut statement, mut pages) = (database.prepare_cached(sql)?, Vec::new());
    for block in Block::all(database)? {
        let (low, high) = block.between(after, u64::MAX);
        for page in statement.query_map((low, high, limit), PageRecord::read)? {
            pages.push(page?);
        }
    }
    pages.sort_by_key(|page| arrival_order(page.id));
    pages.truncate(limit as usize);
    Ok(pages)
}
