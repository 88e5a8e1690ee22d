//! One alert of Alertmanager's webhook (version 4), as a page.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::{
    air::page::Priority,
    daemon::protocols::intake::wording::{checksum, left_out, names, one_line, says, shorten},
};

/// Labels that say what failed, and so go before the summary. Grafana names its alerts of no data
/// all alike, and has the rule in `rulename`.
const PLACES: [&str; 10] = [
    "rulename",
    "instance",
    "host",
    "hostname",
    "node",
    "namespace",
    "pod",
    "name",
    "device",
    "mountpoint",
];
/// Labels that only route an alert, or that mean nothing to a reader.
const ROUTING: [&str; 6] = [
    "alertname",
    "datasource_uid",
    "pager",
    "ref_id",
    "severity",
    "uid",
];
/// Labels that seldom tell two alerts apart, and so air last.
const SOURCES: [&str; 4] = ["endpoint", "job", "grafana_folder", "prometheus"];
/// The other fields that Alertmanager and Grafana give an alert, beside links.
const PLUMBING: [&str; 4] = ["endsAt", "fingerprint", "orgId", "ruleUID"];
const MAX_LABELS: usize = 64;
/// The annotations that are prose. The first that an alert has is its summary.
const NOTES: [&str; 4] = ["summary", "description", "message", "Error"];

/// An alert's JSON. Nothing is required and any type will do: a page with little in it beats a lost
/// alert.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "an alert")]
struct Fields {
    status: Value,
    labels: Option<Map<String, Value>>,
    annotations: Option<Map<String, Value>>,
    starts_at: Value,
    /// Grafana's readings, by the letters of their queries.
    values: Value,
    /// The readings in Grafana 8, as in `[ metric='' labels={} value=9.4 ]`.
    value_string: Value,
    #[serde(flatten)]
    others: Map<String, Value>,
}

pub(super) struct Alert {
    /// The label `pager`.
    pub(super) to: Option<String>,
    pub(super) priority: Option<Priority>,
    pub(super) text: String,
    /// Some of its words did not fit in `max_characters`.
    is_cut: bool,
    /// The fields that it does not say, and that are no plumbing.
    unread: Vec<String>,
    /// A hash that is the same in a retried call, and different once the alert has resolved or
    /// fired anew.
    pub(super) identity: u64,
}

impl Alert {
    /// `remarks` are what its call says beside it.
    pub(super) fn read(
        json: &str,
        remarks: &[&str],
        max_characters: usize,
    ) -> serde_json::Result<Self> {
        let fields: Fields = serde_json::from_str(json)?;
        let label = |name| entry(fields.labels.as_ref(), name);
        let resolved = fields.status == "resolved";
        let (text, is_cut) = fields.text(resolved, remarks, max_characters);
        let identity = (&fields.labels, &fields.starts_at, resolved);
        Ok(Self {
            to: label("pager").map(str::to_owned),
            priority: match resolved {
                true => Some(Priority::Normal),
                false => label("severity").and_then(priority),
            },
            text,
            is_cut,
            unread: fields.unread().take(MAX_LABELS).collect(),
            identity: checksum(&serde_json::to_vec(&identity)?),
        })
    }

    /// `unread` are the fields of its call that no page says.
    pub(super) fn warnings(&self, unread: &[String]) -> Vec<String> {
        let cut = (self.is_cut).then(|| "the text was cut to max_characters".to_owned());
        let unread = left_out(self.unread.iter().chain(unread).cloned());
        cut.into_iter().chain(unread).collect()
    }
}

impl Fields {
    /// The names of the fields that are unknown, or have a value that [`Self::text`] cannot use.
    fn unread(&self) -> impl Iterator<Item = String> {
        let unusable =
            |part: &str, map: Option<&Map<String, Value>>, is_read: fn(&Value) -> bool| {
                let lost = map
                    .into_iter()
                    .flatten()
                    .filter(|(_, it)| !it.is_null() && !is_read(it));
                Vec::from_iter(lost.map(|(name, _)| format!("{part}.{name}")))
            };
        let severity = entry(self.labels.as_ref(), "severity");
        let odd = [
            (
                "status",
                !self.status.is_null() && self.status != "firing" && self.status != "resolved",
            ),
            (
                "labels.severity",
                severity.is_some_and(|it| priority(it).is_none()),
            ),
            ("values", !self.values.is_null() && !self.values.is_object()),
        ];
        let unknown = (self.others.keys())
            .filter(|name| !PLUMBING.contains(&name.as_str()) && !name.ends_with("URL"));
        (odd.into_iter().filter(|it| it.1).map(|it| it.0.to_owned()))
            .chain(unusable("labels", self.labels.as_ref(), |it| {
                !it.is_object() && !it.is_array()
            }))
            .chain(unusable(
                "annotations",
                self.annotations.as_ref(),
                Value::is_string,
            ))
            .chain(unusable(
                "values",
                self.values.as_object(),
                Value::is_number,
            ))
            .chain(unknown.cloned())
    }

    /// `FIRING name places: summary (other=labels): notes`, and whether it had to be cut. The
    /// notes give way first and then the summary, as the labels tell one alert from another.
    fn text(&self, is_resolved: bool, remarks: &[&str], most: usize) -> (String, bool) {
        let words = |text: &str| shorten(&one_line(text), most + 1);
        let label = |name: &str| {
            let value = self.labels.as_ref()?.get(name)?;
            let bare = (value.is_number() || value.is_boolean()).then(|| value.to_string());
            bare.or(entry(self.labels.as_ref(), name).map(words))
        };
        let annotation = |name| entry(self.annotations.as_ref(), name);
        let mut notes = (NOTES.into_iter().filter_map(annotation))
            .chain(remarks.iter().copied())
            .map(words);
        let summary = notes.next().unwrap_or_default();
        let has_instance = label("instance").is_some();
        let all = self.labels.iter().flat_map(Map::keys).map(String::as_str);
        let is_source = |name: &str| {
            SOURCES.contains(&name) && (has_instance || !["job", "endpoint"].contains(&name))
        };
        let is_telling = |name: &&str| {
            !(ROUTING.contains(name)
                || PLACES.contains(name)
                || name.starts_with("__")
                || is_source(name))
        };
        let others: Vec<_> = all.filter(is_telling).collect();
        let compose = |shown: &str, said: &str| {
            let mut head = String::from(if is_resolved { "RESOLVED" } else { "FIRING" });
            for name in ["alertname"].iter().chain(&PLACES) {
                let is_always_named = ["alertname", "instance"].contains(name);
                if let Some(value) = label(name)
                    .filter(|it| is_always_named || !names(&head, it) && !names(said, it))
                {
                    head = format!("{head} {value}");
                }
            }
            let is_said = |value: &str| names(&head, value) || names(said, value);
            let pair = |name: &&str| {
                label(name)
                    .filter(|it| !is_said(it))
                    .map(|it| format!("{}={it}", words(name)))
            };
            let rest: Vec<_> = others.iter().take(MAX_LABELS).filter_map(pair).collect();
            let summary = if shown.is_empty() {
                String::new()
            } else {
                format!(": {shown}")
            };
            let rest = if rest.is_empty() {
                String::new()
            } else {
                format!(" ({})", rest.join(", "))
            };
            [head, summary, rest].concat()
        };
        let whole = compose(&summary, &summary);
        if whole.chars().count() <= most {
            let (mut all, mut is_cut) = (whole, others.len() > MAX_LABELS);
            let details = self.details();
            is_cut |= details.len() > MAX_LABELS;
            let details = details.iter().take(MAX_LABELS).map(|it| words(it));
            for note in notes.chain(details) {
                if says(&all, &note) {
                    continue;
                }
                let longer = format!("{all}: {note}");
                match longer.chars().count() <= most {
                    true => all = longer,
                    false => is_cut = true,
                }
            }
            let sources = (SOURCES.into_iter().filter(|it| is_source(it)))
                .filter_map(|name| Some((name, label(name).filter(|it| !names(&all, it))?)))
                .map(|(name, value)| format!("{}={value}", name.trim_start_matches("grafana_")));
            let sources = Vec::from_iter(sources).join(", ");
            match format!("{all} ({sources})") {
                _ if sources.is_empty() => {}
                longer if longer.chars().count() <= most => all = longer,
                _ => is_cut = true,
            }
            return (all, is_cut);
        }
        let room = most
            .saturating_sub(compose("", "").chars().count() + ": ".len())
            .max(most / 2);
        (shorten(&compose(&shorten(&summary, room), ""), most), true)
    }

    /// Its readings, and then its other annotations that are neither links nor Grafana's own.
    fn details(&self) -> Vec<String> {
        let reading = |(name, value): (&String, &Value)| match value.as_f64()? {
            whole if whole.fract() == 0.0 => Some(format!("{name}={whole}")),
            // Seven digits are more than any sensor knows.
            number => Some(format!("{name}={}", number as f32)),
        };
        let values = self.values.as_object().into_iter().flatten();
        let mut readings: Vec<_> = values.filter_map(reading).collect();
        if readings.is_empty() {
            let words = self.value_string.as_str().unwrap_or_default().split(' ');
            readings.extend(words.filter(|it| it.starts_with("value=")).map(Into::into));
        }
        let is_telling = |name: &&String| {
            !(NOTES.contains(&&***name) || ROUTING.contains(&&***name) || name.starts_with("__"))
        };
        let others = (self
            .annotations
            .iter()
            .flat_map(Map::keys)
            .filter(is_telling))
        .filter_map(|name| Some((name, entry(self.annotations.as_ref(), name)?)))
        .filter(|(name, text)| !is_link(name, text))
        .map(|(name, text)| format!("{name}={text}"));
        let readings = Some(readings.join(", ")).filter(|it| !it.is_empty());
        readings.into_iter().chain(others).collect()
    }
}

/// Whether an annotation only points at more to read. Any other address may be what failed.
fn is_link(name: &str, text: &str) -> bool {
    const NAMES: [&str; 8] = [
        "dashboard",
        "doc",
        "graph",
        "link",
        "playbook",
        "runbook",
        "url",
        "wiki",
    ];
    let name = name.to_ascii_lowercase();
    text.starts_with("http") && !text.contains(' ') && NAMES.iter().any(|it| name.contains(it))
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

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_description_airs_after_the_summary_if_it_fits_whole() {
        let alert =
            json!({"annotations": {"summary": "Warm", "description": "Fridge 3 is at 9 C"}});
        let read = |most| Alert::read(&alert.to_string(), &[], most).map(|it| (it.text, it.is_cut));
        assert_eq!(
            read(40).unwrap(),
            ("FIRING: Warm: Fridge 3 is at 9 C".into(), false)
        );
        assert_eq!(read(20).unwrap(), ("FIRING: Warm".into(), true));
    }

    #[test]
    fn a_field_that_is_unknown_or_unusable_is_named() {
        let warnings = |alert: Value| {
            Alert::read(&alert.to_string(), &[], 80)
                .unwrap()
                .warnings(&[])
        };
        let usual = json!({"status": "firing", "endsAt": "0", "generatorURL": "", "values": null});
        assert!(warnings(usual).is_empty());
        let odd = json!({
            "status": "OK", "labels": {"severity": "P1", "beds": [4]}, "annotations": {"bed": 4}, "ward": "East",
        });
        assert_eq!(
            warnings(odd),
            [
                r#"these fields were left out: "status", "labels.severity", "labels.beds", "annotations.bed", "ward""#
            ]
        );
    }

    #[test]
    fn readings_and_other_annotations_air_or_count_as_cut() {
        let read = |alert: &Value, most| {
            Alert::read(&alert.to_string(), &[], most).map(|it| (it.text, it.is_cut))
        };
        let alert = json!({
            "labels": {"alertname": "Warm", "room": 4},
            "annotations": {"action": "Call 4711", "runbook_url": "https://a.example", "__orgId__": "1"},
            "values": {"B": 9.412345678912, "C": 1},
        });
        let with_readings = "FIRING Warm (room=4): B=9.412346, C=1";
        assert_eq!(read(&alert, 40).unwrap(), (with_readings.into(), true));
        assert_eq!(
            read(&alert, 80).unwrap(),
            (format!("{with_readings}: action=Call 4711"), false)
        );
        let older = json!({"valueString": "[ metric='' labels={} value=9.4 ]"});
        assert_eq!(read(&older, 80).unwrap().0, "FIRING: value=9.4");
    }

    #[test]
    fn the_labels_that_tell_two_alerts_apart_air_once_and_outlast_a_long_summary() {
        for (labels, summary, text) in [
            (
                json!({"alertname": "DatasourceNoData", "datasource_uid": "P18", "ref_id": "A", "rulename": "Fridge 2"}),
                "",
                "FIRING DatasourceNoData Fridge 2",
            ),
            (
                json!({"alertname": "Full", "instance": "db1", "job": "node", "mountpoint": "/var"}),
                "2% left",
                "FIRING Full db1 /var: 2% left (job=node)",
            ),
            (
                json!({"alertname": "Full", "host": "4", "mountpoint": "/var"}),
                "4 GB in /var/log",
                "FIRING Full 4 /var: 4 GB in /var/log",
            ),
            (
                json!({"alertname": "Down", "endpoint": "portal"}),
                "",
                "FIRING Down (endpoint=portal)",
            ),
            (
                json!({"alertname": "Warm", "grafana_folder": "Ward 3"}),
                "",
                "FIRING Warm (folder=Ward 3)",
            ),
            (
                json!({"alertname": "Gone", "job": "backup"}),
                "",
                "FIRING Gone (job=backup)",
            ),
            (
                json!({"alertname": "Hot", "host": "a1", "ward": "east"}),
                "a1 in east",
                "FIRING Hot: a1 in east",
            ),
            (
                json!({"alertname": "Hot", "room": "4"}),
                "up by 4",
                "FIRING Hot: up by 4 (room=4)",
            ),
            (
                json!({"alertname": "Hot", "host": "a1", "room": "4"}),
                "The air at the inlet has been too warm for some time at a1",
                "FIRING Hot a1: The air at the inlet ha... (room=4)",
            ),
        ] {
            let alert = json!({"labels": labels, "annotations": {"summary": summary}});
            let alert = Alert::read(&alert.to_string(), &[], 50).unwrap();
            assert_eq!((&*alert.text, alert.is_cut), (text, text.contains("...")));
        }
    }
}
