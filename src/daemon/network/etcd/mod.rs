//! A client of etcd's JSON gateway, for listing, watching and transactions.

mod connection;
mod messages;
mod watch;

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow};
use futures_util::future::join_all;
use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::time;

pub(super) use self::connection::Address;
use self::{
    connection::Member,
    messages::{Listing, TransactionReply},
};
use super::{
    Settings,
    transaction::{Committed, Entry, PIECE_BYTES, Transaction},
};

/// A member that takes this much longer than it lately has is left for the next.
const MIN_TIMEOUT: Duration = Duration::from_secs(1);
const MAX_TIMEOUT: Duration = Duration::from_secs(8);
const KEYS_AT_ONCE: u32 = 500;

pub(super) struct Client {
    members: Vec<Member>,
    prefix: String,
    /// Counts up through the members, round and round.
    turn: AtomicUsize,
    /// It follows the round trips, so that a dead member is soon left and a slow link still works.
    timeout: Mutex<Duration>,
}

impl Client {
    /// Reads the certificates, and connects to nothing yet.
    pub(super) fn new(settings: &Settings) -> anyhow::Result<Self> {
        Ok(Self {
            members: Member::all(settings)?,
            prefix: settings.prefix.clone(),
            turn: AtomicUsize::new(0),
            timeout: Mutex::new(MIN_TIMEOUT),
        })
    }

    pub(super) fn members(&self) -> usize {
        self.members.len()
    }

    fn timeout(&self) -> Duration {
        *self.timeout.lock()
    }

    /// Tries `work` on the member whose turn it is, and moves on to the next if that fails.
    async fn with_member<T>(
        &self,
        work: impl AsyncFnOnce(&Member) -> anyhow::Result<T>,
    ) -> Result<T, String> {
        let turn = self.turn.load(Relaxed);
        let member = &self.members[turn % self.members.len()];
        let result = match member.log_in().await {
            Ok(()) => work(member).await,
            Err(error) => Err(error),
        };
        result.map_err(|error| {
            // Several failures of one member move on only once.
            let _ = (self.turn).compare_exchange(turn, turn.wrapping_add(1), Relaxed, Relaxed);
            member.drop_connections();
            crate::support::text::printable(&format!("{}: {error:#}", member.address))
        })
    }

    async fn call_member<T: DeserializeOwned>(
        &self,
        member: &Member,
        path: &str,
        body: &Value,
        extra: Duration,
    ) -> anyhow::Result<T> {
        let (timeout, began) = (self.timeout(), Instant::now());
        let opened = in_time(timeout + extra, member.open(path, body)).await;
        let taken = began.elapsed().saturating_sub(extra);
        // A refused connection says nothing of the link's speed.
        if opened.is_ok() || taken >= timeout {
            let wanted = if opened.is_ok() {
                MIN_TIMEOUT + 2 * taken
            } else {
                timeout * 3 / 2
            };
            *self.timeout.lock() = wanted.max(timeout * 3 / 4).min(MAX_TIMEOUT);
        }
        let reply = member.finish(opened?, self.timeout()).await?;
        serde_json::from_slice(&reply).context("the reply is not etcd's")
    }

    async fn call<T: DeserializeOwned>(
        &self,
        path: &'static str,
        body: Value,
        extra: Duration,
    ) -> Result<T, String> {
        let (client, body) = (self, &body);
        self.with_member(async move |member| client.call_member(member, path, body, extra).await)
            .await
    }

    pub(super) async fn commit(&self, transaction: &Transaction) -> Result<Committed, String> {
        let extra = MIN_TIMEOUT.mul_f64(transaction.bytes() as f64 / PIECE_BYTES as f64);
        let body = messages::transaction(&self.prefix, transaction);
        let reply: TransactionReply = self.call("/v3/kv/txn", body, extra).await?;
        Ok(Committed {
            succeeded: reply.succeeded,
            revision: reply.header.revision,
        })
    }

    /// What each member has under these keys, with its URL. `None` for one that does not answer.
    pub(super) async fn read_everywhere(
        &self,
        keys: &[String],
    ) -> Vec<Option<(String, Vec<Entry>)>> {
        let mut answers = Vec::new();
        for member in &self.members {
            answers.push(async move {
                let mut entries = Vec::new();
                for key in keys {
                    let body =
                        messages::listing(format!("{}{key}", self.prefix).as_bytes(), &[], 0, 1);
                    member.log_in().await.ok()?;
                    // A dead member must not make the client wait longer for the others.
                    let opened = in_time(self.timeout(), member.open("/v3/kv/range", &body))
                        .await
                        .ok()?;
                    let reply = member.finish(opened, self.timeout()).await.ok()?;
                    let listing: Listing = serde_json::from_slice(&reply).ok()?;
                    entries.extend(
                        listing
                            .kvs
                            .into_iter()
                            .map(|it| it.entry(&self.prefix, false)),
                    );
                }
                Some((member.address.to_string(), entries))
            });
        }
        join_all(answers).await
    }

    /// The key `start`, or those in that folder, all as of the revision that it gives.
    pub(super) async fn list(&self, start: &str) -> Result<(u64, Vec<Entry>), String> {
        let (mut from, end) = messages::range_of(&format!("{}{start}", self.prefix));
        let (mut revision, mut entries) = (0, Vec::new());
        loop {
            let body = messages::listing(&from, &end, revision, KEYS_AT_ONCE);
            let part: Listing = self.call("/v3/kv/range", body, 3 * MIN_TIMEOUT).await?;
            if revision == 0 {
                revision = part.header.revision;
            }
            let next = part
                .kvs
                .last()
                .filter(|_| part.more)
                .map(|last| [&last.key[..], &[0]].concat());
            entries.extend(
                part.kvs
                    .into_iter()
                    .map(|pair| pair.entry(&self.prefix, false)),
            );
            match next {
                Some(next) => from = next,
                None => return Ok((revision, entries)),
            }
        }
    }
}

async fn in_time<T>(
    timeout: Duration,
    work: impl Future<Output = anyhow::Result<T>>,
) -> anyhow::Result<T> {
    let late = |_| anyhow!("no answer in {:.1} s", timeout.as_secs_f64());
    time::timeout(timeout, work).await.map_err(late)?
}
