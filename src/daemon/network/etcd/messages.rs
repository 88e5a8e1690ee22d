//! The gateway's JSON: bytes are in base64, 64-bit numbers are text, and zeros are left out.

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Deserializer, de::Error as _};
use serde_json::{Value, json};

use crate::daemon::network::transaction::{Entry, Operation, Transaction};

#[derive(Debug, Default, Deserialize)]
pub(super) struct Header {
    #[serde(default, deserialize_with = "number")]
    pub(super) revision: u64,
}

#[derive(Debug, Deserialize)]
pub(super) struct TransactionReply {
    pub(super) header: Header,
    #[serde(default)]
    pub(super) succeeded: bool,
}

/// The reply to a range request.
#[derive(Debug, Deserialize)]
pub(super) struct Listing {
    pub(super) header: Header,
    #[serde(default)]
    pub(super) kvs: Vec<Pair>,
    #[serde(default)]
    pub(super) more: bool,
}

/// A key and its value, with the revision of its last write.
#[derive(Debug, Deserialize)]
pub(super) struct Pair {
    #[serde(deserialize_with = "bytes")]
    pub(super) key: Vec<u8>,
    #[serde(default, deserialize_with = "bytes")]
    value: Vec<u8>,
    #[serde(deserialize_with = "number")]
    mod_revision: u64,
}

/// One line of a watch.
#[derive(Debug, Deserialize)]
pub(super) struct WatchLine {
    pub(super) result: Option<WatchResult>,
    pub(super) error: Option<Failure>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct WatchResult {
    pub(super) header: Header,
    pub(super) created: bool,
    pub(super) canceled: bool,
    pub(super) cancel_reason: String,
    #[serde(deserialize_with = "number")]
    pub(super) compact_revision: u64,
    pub(super) events: Vec<WatchEvent>,
}

#[derive(Debug, Deserialize)]
pub(super) struct WatchEvent {
    #[serde(default, rename = "type")]
    pub(super) kind: String,
    pub(super) kv: Pair,
}

/// An error as the gateway reports it.
#[derive(Debug, Deserialize)]
pub(super) struct Failure {
    pub(super) message: String,
}

impl Pair {
    pub(super) fn entry(self, prefix: &str, is_deleted: bool) -> Entry {
        let key = self.key.strip_prefix(prefix.as_bytes()).unwrap_or_default();
        Entry {
            key: String::from_utf8_lossy(key).into_owned(),
            value: (!is_deleted).then_some(self.value),
            revision: self.mod_revision,
        }
    }
}

fn number<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let number: i64 = String::deserialize(deserializer)?
        .parse()
        .map_err(D::Error::custom)?;
    Ok(number.max(0).cast_unsigned())
}

fn bytes<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    STANDARD
        .decode(String::deserialize(deserializer)?)
        .map_err(D::Error::custom)
}

/// The range of the keys in the folder `start`, or of that key alone.
pub(super) fn range_of(start: &str) -> (Vec<u8>, Vec<u8>) {
    let end = format!("{}0", start.strip_suffix('/').unwrap_or(start));
    (start.into(), end.into())
}

/// The body of a range request. Revision 0 is the latest.
pub(super) fn listing(from: &[u8], end: &[u8], revision: u64, limit: u32) -> Value {
    json!({ "key": STANDARD.encode(from), "range_end": STANDARD.encode(end), "revision": revision.to_string(), "limit": limit })
}

pub(super) fn watch(prefix: &str, first_revision: u64) -> Value {
    let (from, end) = range_of(prefix);
    let (from, end) = (STANDARD.encode(from), STANDARD.encode(end));
    json!({ "create_request": { "key": from, "range_end": end, "start_revision": first_revision.to_string() } })
}

pub(super) fn transaction(prefix: &str, transaction: &Transaction) -> Value {
    let full = |key: &str| STANDARD.encode(format!("{prefix}{key}"));
    let compare = transaction.expected.iter().map(|(key, revision)| {
        json!({ "key": full(key), "target": "MOD", "result": "EQUAL", "mod_revision": revision.to_string() })
    });
    let success = transaction
        .operations
        .iter()
        .map(|operation| match operation {
            Operation::Put(key, value) => {
                json!({ "request_put": { "key": full(key), "value": STANDARD.encode(value) } })
            }
            Operation::Delete(from, end) => {
                json!({ "request_delete_range": { "key": full(from), "range_end": full(end) } })
            }
        });
    json!({ "compare": Value::from_iter(compare), "success": Value::from_iter(success) })
}
