//! Lists the history.
//!
//! An index gives pages in order of their ids only if all of its columns are fixed. So a listing
//! is merged from one short read for each name, or each state and priority, that it may hold. A
//! period is first turned into bounds on the ids.

use std::collections::BTreeSet;

use jiff::Timestamp;
use rusqlite::{Connection, functions::FunctionFlags, named_params};
use serde_json::json;

use super::{
    Reader, StoreError,
    order::Block,
    rows::{sql_address, sql_id, sql_protocol},
    schema,
};
use crate::{
    air::page::{Address, Function, Priority},
    engine::station::{ID_BLOCK, NETWORK_IDS, PageRecord, State, arrival_order},
    support::text::{contains_folded, fold},
};

/// With more names than this, one read of all pages is quicker than a read for each.
const MAX_NAME_READS: usize = 100;

/// Which pages of the history to list.
#[derive(Debug, Clone, Default)]
pub(crate) struct Filter {
    pub(crate) is_oldest_first: bool,
    /// Only pages that the list has after the one with this id.
    pub(crate) from: Option<u64>,
    /// Bounds on when a page arrived.
    pub(crate) since: Option<Timestamp>,
    pub(crate) until: Option<Timestamp>,
    pub(crate) state: Option<State>,
    pub(crate) priority: Option<Priority>,
    pub(crate) address: Option<Address>,
    pub(crate) function: Option<Function>,
    pub(crate) sender: Option<String>,
    /// The name of the pager that got it or that it was meant for, or else part of one.
    pub(crate) pager: Option<String>,
    /// Its group's name, or else part of one.
    pub(crate) group: Option<String>,
    /// Only pages that the receiver heard, or only those that it did not.
    pub(crate) heard: Option<bool>,
    /// Part of the text or of any name, or a whole RIC or address.
    pub(crate) search: Option<String>,
    /// The pagers that `search` stands for today. Their RICs are for pages that have no names.
    pub(crate) search_pagers: Vec<(String, Address)>,
    /// The most pages in one part of the list.
    pub(crate) limit: u32,
}

const WAITING: &str = "pages INDEXED BY pages_by_end WHERE ended_at IS NULL";
const ANY: &str = "pages NOT INDEXED WHERE true";
const UNHEARD: &str = "pages INDEXED BY unheard WHERE heard = 0";
const BY_RIC: &str = "pages INDEXED BY ended_by_ric WHERE ended_at IS NOT NULL AND ric = :ric";
const BY_STATE: &str = "pages INDEXED BY ended_by_state WHERE ended_at IS NOT NULL AND state = :state AND priority = :priority";
const BY_SENDER: &str = "pages INDEXED BY ended_by_sender WHERE ended_at IS NOT NULL AND sender = :sender \
                         AND state = :state AND priority = :priority";
const OLD_FORMAT: &str = "(SELECT *, NULL AS address, NULL AS name, NULL AS diverted_from, NULL AS group_name, \
                          NULL AS group_send, NULL AS protocol FROM pages) WHERE true";

/// One read: where, and for which state, priority and name.
#[derive(Debug, Clone)]
struct Read {
    source: String,
    state: Option<State>,
    priority: Option<Priority>,
    name: Option<String>,
}

/// Stored names, each with the column that has it.
type Names = BTreeSet<(&'static str, String)>;

/// A list of pages. It is read in parts, so that no read holds the database for long.
#[derive(Debug)]
pub(crate) struct Listing {
    filter: Filter,
    reads: Vec<Read>,
    /// JSON arrays of the names that `pager` and `group` stand for.
    pagers: Option<String>,
    groups: Option<String>,
    /// Exclusive bounds in the order of arrival, on what is left of the list.
    after: u64,
    before: u64,
}

pub(super) fn add_functions(connection: &Connection) -> rusqlite::Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    connection.create_scalar_function("contains_folded", 2, flags, |call| {
        let [text, part] = [0, 1].map(|index| call.get_raw(index).as_str().ok());
        Ok(text
            .zip(part)
            .is_some_and(|(text, part)| contains_folded(text, part)))
    })
}

impl Filter {
    fn period(&self) -> [i64; 2] {
        let (since, until) = (
            self.since.unwrap_or(Timestamp::MIN),
            self.until.unwrap_or(Timestamp::MAX),
        );
        [since, until].map(Timestamp::as_microsecond)
    }

    fn read(&self, source: &str) -> Read {
        Read {
            source: source.into(),
            state: self.state,
            priority: self.priority,
            name: None,
        }
    }

    fn reads_by_name(&self, names: &Names) -> Vec<Read> {
        let each = names.iter().map(|(column, name)| Read {
            name: Some(name.clone()),
            ..self.read(&format!(
                "pages INDEXED BY ended_by_{column} WHERE ended_at NOT NULL AND {column} = :name"
            ))
        });
        each.collect()
    }

    /// `names` holds one of every ended page that is wanted.
    fn reads(&self, names: Option<&Names>) -> Vec<Read> {
        let with_waiting = |mut reads: Vec<Read>| {
            reads.extend(self.state.is_none().then(|| self.read(WAITING)));
            reads
        };
        let source = match (self.state, names.filter(|it| it.len() <= MAX_NAME_READS)) {
            (Some(State::Queued), _) => return vec![self.read(WAITING)],
            _ if self.heard == Some(false) => return vec![self.read(UNHEARD)],
            (_, Some(names)) => return with_waiting(self.reads_by_name(names)),
            _ if self.address.is_some() => return with_waiting(vec![self.read(BY_RIC)]),
            _ if self.sender.is_some() => BY_SENDER,
            (None, _) if self.priority.is_none() => return vec![self.read(ANY)],
            _ => BY_STATE,
        };
        let states = (State::ALL.into_iter())
            .filter(|&state| state != State::Queued && self.state.is_none_or(|only| state == only));
        let each = states.flat_map(|state| {
            let priorities = (Priority::ALL.into_iter())
                .filter(|&priority| self.priority.is_none_or(|only| priority == only));
            priorities.map(move |priority| Read {
                state: Some(state),
                priority: Some(priority),
                ..self.read(source)
            })
        });
        with_waiting(each.collect())
    }
}

impl Reader {
    /// The first part of the list.
    pub(crate) fn history(&self, filter: &Filter) -> Result<Vec<PageRecord>, StoreError> {
        self.listing(filter.clone())?.next_part(self)
    }

    pub(crate) fn listing(&self, filter: Filter) -> Result<Listing, StoreError> {
        let is_current = schema::version(&self.connection)? >= 3;
        let named = |columns: &[&'static str], wanted: &Option<String>| {
            let names = wanted.as_ref().map(|wanted| match is_current {
                true => self.names_like(columns, &fold(wanted.trim())),
                false => Ok(Names::new()),
            });
            names.transpose()
        };
        let pagers = named(&["name", "diverted_from"], &filter.pager)?;
        let groups = named(&["group_name"], &filter.group)?;
        let (mut after, mut before) = (0, u64::MAX);
        let mut reads = vec![filter.read(OLD_FORMAT)];
        if is_current {
            // Pages that a search finds by name bound the read of all texts that follows.
            reads = filter.reads_by_name(
                &(named(&["name", "group_name"], &filter.search)?)
                    .filter(|names| names.len() <= MAX_NAME_READS)
                    .unwrap_or_default(),
            );
            reads.extend(filter.reads(pagers.as_ref().or(groups.as_ref())));
            if filter.since.or(filter.until).is_some() {
                (after, before) = self.places_around(&filter)?;
            }
        }
        let as_json =
            |names: Names| json!(Vec::from_iter(names.into_iter().map(|it| it.1))).to_string();
        let mut listing = Listing {
            reads,
            pagers: pagers.map(as_json),
            groups: groups.map(as_json),
            after,
            before,
            filter,
        };
        listing.filter.from.inspect(|&id| listing.pass(id));
        Ok(listing)
    }

    /// The stored names that fold to `wanted`, or with none such, all that hold it.
    fn names_like(&self, columns: &[&'static str], wanted: &str) -> Result<Names, StoreError> {
        let mut names = Names::new();
        for &column in columns {
            // It leaps from each name in the index to the next.
            let next = format!(
                "SELECT min({column}) FROM pages INDEXED BY ended_by_{column} WHERE ended_at NOT NULL AND {column} >"
            );
            let mut statement = self.connection.prepare_cached(&format!(
                "WITH RECURSIVE known(word) AS (
                     {next} '' UNION ALL SELECT ({next} word) FROM known WHERE word NOT NULL)
                 SELECT word FROM known WHERE contains_folded(word, ?1)
                 UNION SELECT {column} FROM {WAITING} AND contains_folded({column}, ?1)"
            ))?;
            for name in statement.query_map([wanted], |row| row.get(0))? {
                names.insert((column, name?));
            }
        }
        if names.iter().any(|(_, name)| fold(name) == wanted) {
            names.retain(|(_, name)| fold(name) == wanted);
        }
        Ok(names)
    }

    /// Exclusive bounds in the order of arrival on the pages of the filter's period. A step of the
    /// clock may have put other pages among them.
    fn places_around(&self, filter: &Filter) -> Result<(u64, u64), StoreError> {
        let snapshot = self.connection.unchecked_transaction()?;
        let place = format!("iif(id < {}, id % {ID_BLOCK}, id)", NETWORK_IDS.end);
        let (mut after, mut before) = (u64::MAX, 0);
        for source in [
            WAITING,
            "pages INDEXED BY ended_by_arrival WHERE ended_at NOT NULL",
        ] {
            let sql = format!(
                "SELECT min({place}), max({place}) FROM {source} AND arrived_at >= ? AND arrived_at < ?"
            );
            let (first, last): (Option<i64>, Option<i64>) = (snapshot.prepare_cached(&sql)?)
                .query_row(filter.period(), |row| row.try_into())?;
            if let Some((first, last)) = first.zip(last) {
                after = after.min(first.cast_unsigned().saturating_sub(1));
                before = before.max(last.cast_unsigned() + 1);
            }
        }
        Ok((after, before))
    }
}

impl Listing {
    /// Leaves out the pages up to the one with this id.
    fn pass(&mut self, id: u64) {
        let order = |id: &u64| arrival_order(*id);
        match self.filter.is_oldest_first {
            true => self.after = std::cmp::max_by_key(self.after, id, order),
            false => self.before = std::cmp::min_by_key(self.before, id, order),
        }
    }
}

/// A list that can be read a part at a time.
pub(crate) trait Parts: Send + 'static {
    type Item: Send;

    /// Empty once the list has ended.
    fn next_part(&mut self, reader: &Reader) -> Result<Vec<Self::Item>, StoreError>;
}

impl Parts for Listing {
    type Item = PageRecord;

    fn next_part(&mut self, reader: &Reader) -> Result<Vec<PageRecord>, StoreError> {
        // Read from one snapshot, or a page that ends between two reads could be missed.
        let snapshot = reader.connection.unchecked_transaction()?;
        let (filter, mut pages) = (&self.filter, Vec::<PageRecord>::new());
        let (names, rics): (Vec<_>, Vec<_>) = filter.search_pagers.iter().cloned().unzip();
        let [names, rics] = [json!(names), json!(rics)].map(|it| it.to_string());
        let order = if filter.is_oldest_first {
            "ASC"
        } else {
            "DESC"
        };
        let (blocks, [since, until]) = (Block::all(&snapshot)?, filter.period());
        for (read, block) in
            (self.reads.iter()).flat_map(|read| blocks.iter().map(move |it| (read, it)))
        {
            let mut statement = snapshot.prepare_cached(&format!(
                "SELECT * FROM {} AND id < :before AND id > :after AND (:name IS NULL OR true)
                   AND +arrived_at >= :since AND +arrived_at < :until
                   AND (:state IS NULL OR state = :state)
                   AND (:priority IS NULL OR priority = :priority)
                   AND (:ric IS NULL OR ric = :ric AND protocol IS :protocol)
                   AND (:function IS NULL OR function = :function)
                   AND (:sender IS NULL OR sender = :sender)
                   AND (:heard IS NULL OR heard = :heard)
                   AND (:pagers IS NULL OR name IN (SELECT value FROM json_each(:pagers))
                        OR diverted_from IN (SELECT value FROM json_each(:pagers)))
                   AND (:groups IS NULL OR group_name IN (SELECT value FROM json_each(:groups)))
                   AND (:search IS NULL OR ric = :search OR address = :search
                        OR :rics != '[]' AND iif(name IS NULL, ric IN (SELECT value FROM json_each(:rics)),
                                                 name IN (SELECT value FROM json_each(:names)))
                        OR contains_folded(concat_ws(char(10), text, sender, name, diverted_from, group_name), :folded))
                 ORDER BY id {order} LIMIT :limit",
                read.source
            ))?;
            let last_kept = (pages.get(filter.limit as usize - 1)).map(|page| page.id);
            let (after, before) = match filter.is_oldest_first {
                true => block.between(self.after, last_kept.unwrap_or(self.before)),
                false => block.between(last_kept.unwrap_or(self.after), self.before),
            };
            let parameters = named_params! {
                ":before": before,
                ":after": after,
                ":since": since,
                ":until": until,
                ":name": read.name,
                ":state": read.state.map(State::name),
                ":priority": read.priority.map(Priority::name),
                ":ric": filter.address.map(sql_address),
                ":protocol": filter.address.and_then(sql_protocol),
                ":function": filter.function.map(Function::get),
                ":sender": filter.sender,
                ":heard": filter.heard,
                ":pagers": self.pagers,
                ":groups": self.groups,
                ":search": filter.search,
                ":folded": filter.search.as_deref().map(fold),
                ":names": names,
                ":rics": rics,
                ":limit": sql_id(filter.limit.into()),
            };
            for page in statement.query_map(parameters, PageRecord::read)? {
                pages.push(page?);
            }
            pages.sort_by_key(|page| arrival_order(page.id));
            pages.dedup_by_key(|page| page.id);
            if !filter.is_oldest_first {
                pages.reverse();
            }
            pages.truncate(filter.limit as usize);
        }
        pages.last().inspect(|page| self.pass(page.id));
        Ok(pages)
    }
}
