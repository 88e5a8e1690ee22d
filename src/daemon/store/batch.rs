//! Writes the station's changes.

use jiff::{SignedDuration, Timestamp};
use rusqlite::{OptionalExtension, Params, Transaction, params};

use super::{
    StoreError,
    rows::{microseconds, sql_address, sql_id, sql_protocol, sql_wake},
    state_file::Inhibits,
};
use crate::{
    air::{
        measured::Measured,
        page::{Baud, Route},
    },
    engine::station::{
        Airing, Change, ChannelMemory, ClockMemory, Commit, EventRecord, NewPage, PacketRecord,
        PageRecord, State,
    },
};

/// What a row and its index entries take, beside the text and the key.
const ROW_BYTES: u32 = 300;
/// The `reason` of a waiting page, which it keeps when it airs.
const CLOCK_WAS_BEHIND: &str =
    "the clock was behind when pagerd started, so the page may be older than its delay says";
/// A warning may quote the text.
pub(super) const WARNING_ERASED: &str = "it had a warning, which was erased with its text";

/// What a commit did to the log, in order.
#[derive(Debug, Default)]
pub(crate) struct Written {
    pub(crate) updates: Vec<Update>,
    pub(crate) more_to_purge: bool,
}

/// A change to the log that observers are told of.
#[derive(Debug)]
pub(crate) enum Update {
    /// A page that is new, has been amended, or has ended.
    Page(PageRecord),
    /// A page that the receiver heard, or missed.
    Confirmation(PageRecord),
    /// A page that another station of the network took, or ended.
    Replica(PageRecord),
    Packet(PacketRecord),
    Event(EventRecord),
}

/// Changes that are committed together.
#[derive(Debug)]
pub(super) struct Batch<'a> {
    pub(super) transaction: Transaction<'a>,
    pub(super) erase_text: bool,
}

impl Batch<'_> {
    pub(super) fn execute(&self, sql: &str, parameters: impl Params) -> Result<usize, StoreError> {
        Ok(self.transaction.prepare_cached(sql)?.execute(parameters)?)
    }

    pub(super) fn page(
        &self,
        sql: &str,
        parameters: impl Params,
    ) -> Result<Option<PageRecord>, StoreError> {
        let mut statement = self.transaction.prepare_cached(sql)?;
        Ok(statement
            .query_row(parameters, PageRecord::read)
            .optional()?)
    }

    pub(super) fn write(&self, commit: &Commit) -> Result<Written, StoreError> {
        let mut written = Written::default();
        for change in &commit.changes {
            written.updates.extend(self.apply(change)?);
        }
        if let Some(purge) = commit.purge {
            written.more_to_purge = self.purge(purge)?;
        }
        Ok(written)
    }

    fn apply(&self, change: &Change) -> Result<Option<Update>, StoreError> {
        match change {
            Change::Accept(page) => return Ok(Some(Update::Page(self.insert(page)?))),
            Change::Adopt { page, repeat_of } => {
                return Ok(self.adopt(page, *repeat_of)?.map(Update::Replica));
            }
            Change::Follow {
                id,
                state,
                end,
                is_finished,
                ..
            } => {
                let page = self.follow(*id, state, end.as_deref(), *is_finished)?;
                return Ok(page.map(Update::Replica));
            }
            Change::Release { series, .. } => self.release(*series),
            Change::Repeat {
                id,
                after,
                at,
                not_before,
            } => {
                return Ok(self
                    .repeat(*id, *after, *at, *not_before)?
                    .map(Update::Page));
            }
            Change::Air { id, airing, at } => {
                self.set_airing(*id, airing)?;
                return Ok(self.end(*id, State::Aired, None, *at)?.map(Update::Page));
            }
            Change::End {
                id,
                state,
                reason,
                at,
            } => {
                return Ok(self
                    .end(*id, *state, reason.as_deref(), *at)?
                    .map(Update::Page));
            }
            Change::Hear {
                id,
                heard,
                measured,
                reason,
            } => {
                let page = self.hear(*id, *heard, measured.as_deref(), reason.as_deref())?;
                return Ok(page.map(Update::Confirmation));
            }
            Change::Keying(keying) => self.put_keying(keying),
            Change::Packet(packet) => {
                self.put_packet(packet)?;
                return Ok(Some(Update::Packet(packet.clone())));
            }
            Change::Join { id, at } => self.execute(
                "UPDATE pages SET queued_at = ? WHERE id = ?",
                [at.as_microsecond(), sql_id(*id)],
            ),
            Change::Resend { id } => self.execute(
                "UPDATE pages SET resends = resends + 1 WHERE id = ?",
                [sql_id(*id)],
            ),
            Change::AskCancel { id } => self.execute(
                "UPDATE pages SET cancel_asked = 1 WHERE id = ?",
                [sql_id(*id)],
            ),
            Change::RenewKey { id, at } => self.execute(
                "UPDATE pages SET key_renewed_at = ? WHERE id = ?",
                [at.as_microsecond(), sql_id(*id)],
            ),
            Change::Readdress(id, new) => return Ok(self.readdress(*id, new)?.map(Update::Page)),
            Change::Warn(id, warning) => return Ok(self.warn(*id, warning)?.map(Update::Page)),
            Change::Diversions(list) => self.put_diversions(list),
            Change::Event(event) => return Ok(Some(Update::Event(self.put_event(event)?))),
            Change::ForgetUnaired { sender, keep_bytes } => {
                self.forget_unaired(sender.as_deref(), *keep_bytes)
            }
            Change::Doubt { up_to } => {
                self.execute("UPDATE station SET doubted_up_to = ?", [sql_id(*up_to)])
            }
            Change::Carrier(carrier) => self.execute(
                "INSERT INTO carriers VALUES (?, ?, ?)",
                (
                    &*carrier.channel,
                    carrier.ended_at.as_microsecond(),
                    microseconds(carrier.length),
                ),
            ),
            Change::Channel(memory) => self.put_channel(memory),
            Change::Inhibit(inhibited) => {
                self.execute("UPDATE station SET inhibited = ?", [inhibited])
            }
            Change::InhibitChannel(name, true) => self.execute(
                "INSERT OR IGNORE INTO inhibited_channels VALUES (?)",
                [&**name],
            ),
            Change::InhibitChannel(name, false) => {
                self.execute("DELETE FROM inhibited_channels WHERE name = ?", [&**name])
            }
            Change::Text { id, text, symbols } => self.execute(
                "UPDATE pages SET text = ?, symbols = ? WHERE id = ?",
                (text, symbols, sql_id(*id)),
            ),
            Change::ClockStep(step) => self.follow_clock_step(*step),
            Change::Clock(memory) => self.put_clock(memory),
            Change::ClockBehind(stored) => self.put_clock_behind(*stored),
            Change::Reviewed => self.end_review(),
        }?;
        Ok(None)
    }

    pub(super) fn insert(&self, new: &NewPage) -> Result<PageRecord, StoreError> {
        let (fingerprint, origin) = (&new.fingerprint, new.addressee.origin.as_ref());
        self.execute(
            "INSERT INTO pages (id, ric, function, type, priority, text, symbols, words, sender, via, key, digest,
                                arrived_at, not_before, ttl, repeats, spacing, channel, baud, named_baud, queued_at, gap, part_of,
                                warning, sites, address, name, diverted_from, group_name, group_send, origin, origin_ric,
                                protocol, wake)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                sql_id(new.id),
                sql_address(new.address),
                new.function.get(),
                fingerprint.kind.name(),
                new.priority.name(),
                new.text,
                new.symbols,
                new.words,
                new.sender.as_deref(),
                new.via,
                new.key,
                new.key.is_some().then_some(fingerprint.digest),
                new.arrived_at.as_microsecond(),
                fingerprint.not_before.map(Timestamp::as_microsecond),
                fingerprint.ttl.map(microseconds),
                fingerprint.repeats,
                microseconds(fingerprint.spacing),
                &*fingerprint.channel,
                new.baud,
                fingerprint.named_baud.map(Baud::get),
                new.queued_at.map(Timestamp::as_microsecond),
                (!new.gap.is_zero()).then(|| microseconds(new.gap)),
                new.part_of.map(sql_id),
                new.warning,
                (!new.sites.is_empty()).then(|| serde_json::json!(new.sites).to_string()),
                new.addressee.to,
                new.addressee.name,
                new.addressee.diverted_from,
                new.addressee.group,
                new.addressee.group_send.map(sql_id),
                origin.and_then(|origin| serde_json::to_string(origin).ok()),
                origin.map(|origin| sql_address(origin.address)),
                sql_protocol(new.address),
                sql_wake(new.wake),
            ],
        )?;
        Ok(PageRecord::queued(new))
    }

    fn repeat(
        &self,
        id: u64,
        after: u64,
        at: Timestamp,
        not_before: Timestamp,
    ) -> Result<Option<PageRecord>, StoreError> {
        self.page(
            "INSERT INTO pages (id, ric, function, type, priority, text, symbols, words, sender, via,
                                arrived_at, not_before, ttl, repeats, spacing, repeat_of, channel, baud, named_baud, gap, part_of,
                                warning, address, name, diverted_from, group_name, group_send, origin, sent_text, protocol, wake)
             SELECT ?1, ric, function, type, priority, text, symbols, words, sender, via,
                    ?3, ?4, ttl, repeats - 1, spacing, coalesce(repeat_of, id), channel, baud, named_baud, gap, part_of,
                    warning, address, name, diverted_from, group_name, group_send, origin, sent_text, protocol, wake
             FROM pages WHERE id = ?2 AND repeats > 0 AND ended_at IS NULL RETURNING *",
            [sql_id(id), sql_id(after), at.as_microsecond(), not_before.as_microsecond()],
        )
    }

    fn set_airing(&self, id: u64, airing: &Airing) -> Result<usize, StoreError> {
        let Airing {
            at,
            delay,
            baud,
            packet,
            slot,
        } = *airing;
        self.execute(
            "UPDATE pages SET aired_at = ?, delay = ?, baud = ?, packet = ?, slot = ? WHERE id = ?",
            (
                at.as_microsecond(),
                microseconds(delay),
                baud,
                sql_id(packet),
                slot,
                sql_id(id),
            ),
        )
    }

    /// Gives a waiting page its final state.
    pub(super) fn end(
        &self,
        id: u64,
        state: State,
        reason: Option<&str>,
        at: Timestamp,
    ) -> Result<Option<PageRecord>, StoreError> {
        /// Another site may have it still to air, and this disk may hold the only copy.
        macro_rules! is_still_shared {
            () => {
                "(sites NOT NULL AND repeat_of IS NULL AND (repeats > 0 OR json_array_length(sites) > 1))"
            };
        }
        self.page(
            concat!("UPDATE pages SET state = ?1, reason = iif(?1 = 'aired' AND reason = ?7, reason, ?2), ended_at = ?3, queued_at = NULL, sent_text = NULL,
                 symbols = iif(", is_still_shared!(), ", symbols, NULL),
                 text = iif(?4 AND NOT ", is_still_shared!(), ", NULL, text),
                 warning = iif(?4 AND warning NOT NULL, ?8, warning),
                 unaired_bytes = iif(?1 = 'aired', NULL,
                     ?6 + iif(?4, 0, ifnull(octet_length(text), 0) + ifnull(octet_length(warning), 0))
                        + 2 * ifnull(octet_length(key), 0))
             WHERE id = ?5 AND ended_at IS NULL RETURNING *"),
            (state.name(), reason, at.as_microsecond(), self.erase_text, sql_id(id), ROW_BYTES, CLOCK_WAS_BEHIND, WARNING_ERASED),
        )
    }

    pub(super) fn hear(
        &self,
        id: u64,
        heard: bool,
        measured: Option<&Measured>,
        reason: Option<&str>,
    ) -> Result<Option<PageRecord>, StoreError> {
        let measured = measured.map(|measured| serde_json::json!(measured).to_string());
        let page = self.page(
            "UPDATE pages SET heard = ?1, measured = ?2, reason = coalesce(reason || '; ' || ?3, ?3, reason)
             WHERE id = ?4 RETURNING *",
            (heard, measured, reason, sql_id(id)),
        )?;
        if let Some(packet) = page.as_ref().and_then(|page| page.packet) {
            self.count_hearing(packet, heard)?;
        }
        Ok(page)
    }

    fn put_packet(&self, packet: &PacketRecord) -> Result<usize, StoreError> {
        self.execute(
            "INSERT OR REPLACE INTO packets VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            params![
                sql_id(packet.id),
                packet.aired_at.as_microsecond(),
                (packet.airtime * 1e6).round() as i64,
                packet.baud,
                packet.batches,
                packet.pages,
                packet.codewords,
                packet.complete,
                &*packet.channel,
            ],
        )
    }

    fn put_channel(&self, memory: &ChannelMemory) -> Result<usize, StoreError> {
        let (keyed_at, keyed_until) = memory.keyed.unzip();
        let micros = |time: Option<Timestamp>| time.map(Timestamp::as_microsecond);
        self.execute(
            "INSERT OR REPLACE INTO channels VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                &*memory.name,
                micros(memory.identified_at),
                micros(memory.unidentified_since),
                micros(keyed_at),
                micros(keyed_until),
                micros(memory.expected_at),
                microseconds(memory.waited),
                memory.has_missed_chance,
                micros(memory.quiet_since),
                micros(memory.watched_until),
                micros(memory.tick),
            ),
        )
    }

    fn follow_clock_step(&self, step: SignedDuration) -> Result<usize, StoreError> {
        let step = [step.as_micros() as i64];
        self.execute("UPDATE carriers SET ended_at = ended_at + ?", step)?;
        if step[0] < 0 {
            // A record keeps its time, so its gap is shortened, or a start would find it running again.
            // Repeats in a network copy the gap of their first page.
            let sql = "UPDATE pages INDEXED BY pages_by_end SET gap = nullif(max(gap + ?1, 0), 0)
                       WHERE ended_at >= (SELECT max(ended_at) FROM pages) + ?1 - ?2
                         AND gap IS NOT NULL AND repeats = 0";
            self.execute(sql, [step[0], microseconds(Route::MAX_GAP)])?;
        }
        // A repeat is held for a span, where any other page is held until a time.
        self.execute(
            "UPDATE pages SET queued_at = queued_at + ?1, not_before = not_before + iif(repeat_of IS NULL, 0, ?1)
             WHERE ended_at IS NULL",
            step,
        )
    }

    fn put_clock(&self, memory: &ClockMemory) -> Result<usize, StoreError> {
        self.execute("DELETE FROM clock_jumps", [])?;
        for jump in &memory.jumps {
            self.execute(
                "INSERT INTO clock_jumps VALUES (?, ?)",
                [jump.at.as_microsecond(), jump.size.as_micros() as i64],
            )?;
        }
        self.execute(
            "UPDATE station SET clock_seen_at = ?",
            [memory.seen_at.as_microsecond()],
        )
    }

    fn put_clock_behind(&self, stored: Option<Timestamp>) -> Result<usize, StoreError> {
        if stored.is_some() {
            let sql = "UPDATE pages SET reason = ? WHERE ended_at IS NULL AND reason IS NULL";
            self.execute(sql, [CLOCK_WAS_BEHIND])?;
        }
        let stored = stored.map(Timestamp::as_microsecond);
        self.execute("UPDATE station SET clock_behind = ?", [stored])
    }

    fn end_review(&self) -> Result<usize, StoreError> {
        self.execute(
            "UPDATE pages SET reason = (SELECT iif(clock_behind IS NULL, NULL, ?) FROM station)
             WHERE ended_at IS NULL AND id <= (SELECT withheld_up_to FROM station)",
            [CLOCK_WAS_BEHIND],
        )?;
        self.execute("UPDATE station SET loss = NULL, withheld_up_to = 0", [])
    }

    pub(super) fn put_inhibits(&self, inhibits: &Inhibits) -> Result<(), StoreError> {
        self.execute("DELETE FROM inhibited_channels", [])?;
        for name in &inhibits.channels {
            self.apply(&Change::InhibitChannel(name.clone(), true))?;
        }
        self.apply(&Change::Inhibit(inhibits.all)).map(drop)
    }

    /// Counts this commit as the one after `last`. Fails if another program has put an older copy back.
    pub(super) fn follow_generation(&self, last: i64) -> Result<(), StoreError> {
        let sql = "UPDATE station SET generation = ?1 + 1 WHERE generation >= ?1";
        match self.execute(sql, [last])? {
            0 => Err(StoreError::Moved),
            _ => Ok(()),
        }
    }
}
