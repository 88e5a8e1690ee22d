//! Lists the history, newest first.
//!
//! An index gives pages in order of their ids only if all of its columns are fixed. So a listing
//! is merged from one short read for each state and priority that it may hold.

use std::cmp::Reverse;

use rusqlite::named_params;

use super::{Reader, StoreError, order::Block};
use crate::{
    air::page::{Function, Priority, Ric},
    engine::station::{PageRecord, State, arrival_order},
};

/// Which pages of the history to list, newest first.
#[derive(Debug, Clone, Default)]
pub(crate) struct Filter {
    /// Only pages that came before the one with this id.
    pub(crate) before: Option<u64>,
    pub(crate) state: Option<State>,
    pub(crate) priority: Option<Priority>,
    pub(crate) ric: Option<Ric>,
    pub(crate) function: Option<Function>,
    pub(crate) sender: Option<String>,
    /// Only pages that the receiver heard, or only those that it did not.
    pub(crate) heard: Option<bool>,
    /// Part of the text or the sender's name, in any ASCII case, or a whole RIC.
    pub(crate) search: Option<String>,
    /// The pagers that `search` names, whose pages match too.
    pub(crate) search_rics: Vec<Ric>,
    pub(crate) limit: u32,
}

const WAITING: &str = "INDEXED BY pages_by_end WHERE ended_at IS NULL";
const ANY: &str = "NOT INDEXED WHERE true";
const UNHEARD: &str = "INDEXED BY unheard WHERE heard = 0";
const BY_RIC: &str = "INDEXED BY ended_by_ric WHERE ended_at IS NOT NULL AND ric = :ric";
const BY_STATE: &str = "INDEXED BY ended_by_state WHERE ended_at IS NOT NULL AND state = :state AND priority = :priority";
const BY_SENDER: &str = "INDEXED BY ended_by_sender WHERE ended_at IS NOT NULL AND sender = :sender \
                         AND state = :state AND priority = :priority";

/// Where to read, and for which state and priority.
type Part = (&'static str, Option<State>, Option<Priority>);

impl Filter {
    fn parts(&self) -> Vec<Part> {
        let whole = |source| (source, self.state, self.priority);
        let source = match self {
            Self {
                state: Some(State::Queued),
                ..
            } => return vec![whole(WAITING)],
            Self {
                heard: Some(false), ..
            } => return vec![whole(UNHEARD)],
            Self { ric: Some(_), .. } => return vec![whole(WAITING), whole(BY_RIC)],
            Self {
                sender: Some(_), ..
            } => BY_SENDER,
            Self {
                state: None,
                priority: None,
                ..
            } => return vec![whole(ANY)],
            _ => BY_STATE,
        };
        let mut parts = if self.state.is_none() {
            vec![whole(WAITING)]
        } else {
            Vec::new()
        };
        for state in State::ALL
            .into_iter()
            .filter(|&state| state != State::Queued && self.state.is_none_or(|only| state == only))
        {
            let priorities = Priority::ALL
                .into_iter()
                .filter(|&priority| self.priority.is_none_or(|only| priority == only));
            parts.extend(priorities.map(|priority| (source, Some(state), Some(priority))));
        }
        parts
    }
}

impl Reader {
    pub(crate) fn history(&self, filter: &Filter) -> Result<Vec<PageRecord>, StoreError> {
        // Read from one snapshot, or a page that ends between two parts would be listed twice.
        let snapshot = self.connection.unchecked_transaction()?;
        let rics = serde_json::json!(filter.search_rics).to_string();
        let mut pages: Vec<PageRecord> = Vec::new();
        let (blocks, parts) = (Block::all(&snapshot)?, filter.parts());
        let reads = (blocks.iter()).flat_map(|block| parts.iter().map(move |part| (block, part)));
        for (block, &(source, state, priority)) in reads {
            let mut statement = snapshot.prepare_cached(&format!(
                "SELECT * FROM pages {source} AND id < :before AND id > :after
                   AND (:state IS NULL OR state = :state)
                   AND (:priority IS NULL OR priority = :priority)
                   AND (:ric IS NULL OR ric = :ric)
                   AND (:function IS NULL OR function = :function)
                   AND (:sender IS NULL OR sender = :sender)
                   AND (:heard IS NULL OR heard = :heard)
                   AND (:search IS NULL OR ric = :search OR ric IN (SELECT value FROM json_each(:rics))
                        OR instr(lower(text), lower(:search)) OR instr(lower(sender), lower(:search)))
                 ORDER BY id DESC LIMIT :limit",
            ))?;
            let oldest_kept = pages
                .last()
                .filter(|_| pages.len() == filter.limit as usize);
            let (after, before) = block.between(
                oldest_kept.map_or(0, |page| page.id),
                filter.before.unwrap_or(u64::MAX),
            );
            let parameters = named_params! {
                ":before": before,
                ":after": after,
                ":state": state.map(State::name),
                ":priority": priority.map(Priority::name),
                ":ric": filter.ric.map(Ric::get),
                ":function": filter.function.map(Function::get),
                ":sender": filter.sender,
                ":heard": filter.heard,
                ":search": filter.search,
                ":rics": rics,
                ":limit": filter.limit,
            };
            for page in statement.query_map(parameters, PageRecord::read)? {
                pages.push(page?);
            }
            pages.sort_by_key(|page| Reverse(arrival_order(page.id)));
            pages.truncate(filter.limit as usize);
        }
        Ok(pages)
    }
}
