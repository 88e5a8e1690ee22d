//! A client of etcd's JSON gateway, for listing, watching and transactions.

mod connection;
mod messages;
mod watch;

use std::{
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    time::Duration,
};

use anyhow::{Context, anyhow};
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
    transaction::{Committed, Entry, MAX_BYTES, Transaction},
};

/// A member that takes longer is left for the next. It is short of the token's life several times over.
const TIMEOUT: Duration = Duration::from_secs(1);
const LISTING_TIMEOUT: Duration = Duration::from_secs(4);
const KEYS_AT_ONCE: u32 = 2000;

pub(super) struct Client {
    members: Vec<Member>,
    prefix: String,
    /// Counts up through the members, round and round.
    turn: AtomicUsize,
}

impl Client {
    /// Reads the certificates, and connects to nothing yet.
    pub(super) fn new(settings: &Settings) -> anyhow::Result<Self> {
        Ok(Self {
            members: Member::all(settings)?,
            prefix: settings.prefix.clone(),
            turn: AtomicUsize::new(0),
        })
    }

    pub(super) fn members(&self) -> usize {
        self.members.len()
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

    async fn call<T: DeserializeOwned>(
        &self,
        path: &'static str,
        body: Value,
        timeout: Duration,
    ) -> Result<T, String> {
        self.with_member(async move |member| {
            let reply = in_time(timeout, member.post(path, &body)).await?;
            serde_json::from_slice(&reply).context("the reply is not etcd's")
        })
        .await
    }

    pub(super) async fn commit(&self, transaction: &Transaction) -> Result<Committed, String> {
        let timeout = TIMEOUT.mul_f64(1.0 + 2.0 * transaction.bytes() as f64 / MAX_BYTES as f64);
        let body = messages::transaction(&self.prefix, transaction);
        let reply: TransactionReply = self.call("/v3/kv/txn", body, timeout).await?;
        Ok(Committed {
            succeeded: reply.succeeded,
            revision: reply.header.revision,
        })
    }

    /// The key `start`, or those in that folder, all as of the revision that it gives.
    pub(super) async fn list(&self, start: &str) -> Result<(u64, Vec<Entry>), String> {
        let (mut from, end) = messages::range_of(&format!("{}{start}", self.prefix));
        let (mut revision, mut entries) = (0, Vec::new());
        loop {
            let body = messages::listing(&from, &end, revision, KEYS_AT_ONCE);
            let part: Listing = self.call("/v3/kv/range", body, LISTING_TIMEOUT).await?;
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
