//! One alert of Alertmanager's webhook (version 4), as a page.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::{
    air::page::Priority,
    daemon::protocols::intake::wording::{checksum, shorten},
};

/// An alert's JSON. Nothing is required and any type will do: a page with little in it beats a lost
/// alert.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an alert")]
struct Fields {
    status: Value,
    labels: Option<Map<String, Value>>,
    annotations: Option<Map<String, Value>>,
    starts_at: Value,
}

pub(super) struct Alert {
    /// The label `pager`.
    pub(super) to: Option<String>,
    pub(super) priority: Option<Priority>,
    pub(super) text: String,
    /// A hash that is the same in a retried call, and different once the alert has resolved or
    /// fired anew.
    pub(super) identity: u64,
}

impl Alert {
    pub(super) fn read(json: &str, max_characters: usize) -> serde_json::Result<Self> {
        let fields: Fields = serde_json::from_str(json)?;
        let label = |name| entry(fields.labels.as_ref(), name);
        let annotation = |name| entry(fields.annotations.as_ref(), name);
        let resolved = fields.status == "resolved";
        let subject = [
            Some(if resolved { "RESOLVED" } else { "FIRING" }),
            label("alertname"),
            label("instance"),
        ];
        let mut text = subject.into_iter().flatten().collect::<Vec<_>>().join(" ");
        if let Some(detail) = ["summary", "description", "message"]
            .into_iter()
            .find_map(annotation)
        {
            text = format!("{text}: {detail}");
        }
        let words: Vec<_> = text.split_whitespace().take(max_characters).collect();
        let identity = (&fields.labels, &fields.starts_at, resolved);
        Ok(Self {
            to: label("pager").map(str::to_owned),
            priority: match resolved {
                true => Some(Priority::Normal),
                false => label("severity").and_then(priority),
            },
            text: shorten(&words.join(" "), max_characters),
            identity: checksum(&serde_json::to_vec(&identity)?),
        })
    }
}

fn entry<'a>(map: Option<&'a Map<String, Value>>, name: &str) -> Option<&'a str> {
    let text = map?.get(name)?.as_str()?.trim();
    (!text.is_empty()).then_some(text)
}

/// `None` leaves it to the pager's default.
fn priority(severity: &str) -> Option<Priority> {
    match severity.to_ascii_lowercase().as_str() {
        "critical" | "emergency" | "fatal" | "page" | "urgent" => Some(Priority::Urgent),
        "error" | "high" | "major" | "priority" | "warning" => Some(Priority::Priority),
        "info" | "low" | "minor" | "none" | "normal" => Some(Priority::Normal),
        _ => None,
    }
}
