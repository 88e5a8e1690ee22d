//! One report and one JSON object for all of a log's channels.

use serde_json::{Value, json};

use crate::lab::{
    capacity::{
        Assessment,
        render::{Report, conclusion},
    },
    traces::Trace,
};

/// What was found for one channel.
pub(in crate::cli::lab) struct ChannelResult {
    /// `None` if channels were merged.
    name: Option<String>,
    pages: u64,
    assessment: Option<Assessment>,
    report: Report,
    json: Value,
}

/// Adds the fields of `more` to `json`.
pub(in crate::cli::lab) fn extend(json: &mut Value, more: Value) {
    if let (Value::Object(json), Value::Object(more)) = (json, more) {
        json.extend(more);
    }
}

/// The name of the channel that all of its pages are on.
pub(in crate::cli::lab) fn only_channel(trace: &Trace) -> Option<String> {
    let mut labels = trace.channel_labels();
    labels
        .next()
        .filter(|_| labels.next().is_none())
        .map(ToString::to_string)
}

impl ChannelResult {
    /// The conclusion of `report` is replaced by that of the `assessment`, if there is one.
    pub(in crate::cli::lab) fn new(
        trace: &Trace,
        assessment: Option<Assessment>,
        mut report: Report,
        mut json: Value,
    ) -> Self {
        let (name, weakness) = (only_channel(trace), trace.weakness());
        let own = assessment.as_ref();
        let plain = report.conclusion.take().unwrap_or_default();
        let text = own.map_or_else(
            || conclusion::bounded(weakness.as_deref(), &plain),
            Assessment::conclusion,
        );
        let text = match &name {
            Some(_) => text,
            None => format!(
                "The channels {} are merged into one here. {text}",
                trace.channel_list()
            ),
        };
        let about = json!({
            "channel": name,
            "conclusion": text,
            "busy_hour": own.map(Assessment::busy_hour_json),
            "upper_bound": own.map_or(weakness.is_some(), Assessment::is_upper_bound),
        });
        extend(&mut json, about);
        report.conclusion = Some(text);
        Self {
            name,
            pages: trace.page_count(),
            assessment,
            report,
            json,
        }
    }

    fn load(&self) -> f64 {
        (self.assessment.as_ref()).map_or(self.pages as f64, Assessment::load)
    }
}

/// Adds each channel's report to `report`, the busiest first. The JSON is the busiest channel's,
/// with all of them under `channels` if there are several.
pub(in crate::cli::lab) fn combine(report: &mut Report, mut results: Vec<ChannelResult>) -> Value {
    results.sort_by(|a, b| b.load().total_cmp(&a.load()));
    let Some(busiest) = results.first() else {
        return json!({});
    };
    let (mut json, count) = (busiest.json.clone(), results.len());
    report.conclusion = busiest.report.conclusion.clone();
    if count == 1 {
        results
            .into_iter()
            .for_each(|only| report.append(only.report));
        return json;
    }
    let name = |result: &ChannelResult| result.name.clone().unwrap_or_default();
    report.conclusion = Some(format!(
        "There are {count} channels, and each is reported alone. The fullest busy hour is on {}. {}",
        name(busiest),
        report.conclusion.take().unwrap_or_default()
    ));
    json["channels"] = results.iter().map(|result| result.json.clone()).collect();
    report.channel_table(results.iter().map(|result| {
        let name = result.name.as_deref().unwrap_or_default();
        (name, result.pages, result.assessment.as_ref())
    }));
    for (number, result) in (1..).zip(results) {
        report.append_channel(&name(&result), number, result.report);
    }
    json
}
