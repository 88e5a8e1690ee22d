//! Mixed bauds, each pager's needs and several channels, with the real binary.

mod bauds;
mod channels;
mod pagers;

use serde_json::Value;

use crate::support::{Connection, Station, refusal};

/// The record of each page that `request` makes, once it has aired.
#[track_caller]
fn air(line: &mut Connection, request: impl std::fmt::Display) -> Vec<Value> {
    let reply = line.ask(request);
    assert_eq!(reply["ok"], true, "{reply}");
    let ids = reply["ids"]
        .as_array()
        .cloned()
        .unwrap_or(vec![reply["id"].clone()]);
    let records: Vec<_> = ids
        .iter()
        .map(|id| line.wait(id.as_u64().unwrap()))
        .collect();
    assert!(
        records.iter().all(|record| record["state"] == "aired"),
        "{records:?}"
    );
    records
}

#[track_caller]
fn assert_refused(config: &str, cause: &str) {
    let said = refusal(&mut Station::prepare(config).serve(), b"");
    assert!(said.contains(cause), "{config}: {said}");
}
