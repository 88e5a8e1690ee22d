//! Alertmanager's webhook: a page for each alert and pager.
//!
//! Alertmanager retries a call that gets a 5xx status, and no other. A retry and a reminder after
//! `repeat_interval` have the same body, so only the time between them tells them apart.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    extract::{self, State},
    http::StatusCode,
};
use futures_util::future::join_all;
use serde::{Deserialize, Serialize, de::IgnoredAny};
use serde_json::value::RawValue;

use super::{alert::Alert, pages::count};
use crate::{
    air::page::{Content, Priority, Request},
    daemon::{
        access::Sender,
        protocols::intake::{
            Accepted, Intake,
            json::Items,
            note_refusal,
            wording::{MIN_TEXT, checksum},
        },
        rejection::{Cause, Rejection},
        web::{
            app::App,
            body::Text,
            extract::{Caller, Params, within},
            reply::{Failure, Reply, ok},
        },
    },
    engine::station::Keys,
};

const VIA: &str = "alertmanager";
const MAX_ALERTS: usize = 10_000;
/// Pages on their way to the disk, which share a commit.
const AT_ONCE: usize = 32;
/// Pages that one call may make or have refused. Alerts times members could be ten million.
const MAX_ATTEMPTS: u64 = 10_000;
const MAX_WARNINGS: usize = 20;

/// The webhook's query parameters.
#[derive(Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(in crate::daemon::web) struct Options {
    /// The address for alerts with no `pager` label.
    to: Option<String>,
    retry_seconds: u64,
    repeat_seconds: u64,
    max_characters: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            to: None,
            retry_seconds: 120,
            // Two of Alertmanager's usual `group_interval`: a reminder seldom comes sooner.
            repeat_seconds: 600,
            max_characters: 240,
        }
    }
}

/// The body of one call from Alertmanager.
#[derive(Deserialize)]
#[serde(expecting = "an object with \"alerts\"")]
struct Notification<'a> {
    #[serde(borrow)]
    alerts: Items<'a, MAX_ALERTS>,
    #[serde(default, rename = "truncatedAlerts")]
    truncated: u64,
    /// Grafana's summary of the whole call, from a template.
    #[serde(default, borrow)]
    title: Option<&'a RawValue>,
    #[serde(default, borrow)]
    message: Option<&'a RawValue>,
}

/// How Grafana's own templates begin, which only repeat the alerts.
const USUAL_REMARKS: [&str; 4] = ["[FIRING:", "[RESOLVED", "**Firing**", "**Resolved**"];
/// The words that those templates add to the alerts' own.
const TEMPLATE: &str = "annotations dashboard firing labels no panel resolved silence source value";
/// The fields that Alertmanager and Grafana give a call.
const CALL: &str = "alerts commonAnnotations commonLabels externalURL groupKey groupLabels message \
                    notification_reason orgId receiver state status title truncatedAlerts version";
const MAX_UNREAD: usize = 20;

/// What became of one call's alerts.
#[derive(Default, Serialize)]
struct Outcome {
    /// The new pages.
    ids: Vec<u64>,
    duplicates: u64,
    refused: u64,
    warnings: BTreeSet<String>,
    /// The pages of which the duplicates are retries.
    #[serde(skip)]
    originals: Vec<u64>,
    /// A rejection that is worth a retry, or else the first.
    #[serde(skip)]
    rejection: Option<Rejection>,
}

impl Outcome {
    fn warn(&mut self, warning: String) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.insert(warning);
        }
    }

    fn refuse(&mut self, rejection: Rejection) {
        self.refused += 1;
        self.warn(rejection.to_string());
        if self.rejection.is_none() || rejection.retry_after.is_some() {
            self.rejection = Some(rejection);
        }
    }

    fn add(&mut self, delivery: Result<Accepted, Rejection>) {
        match delivery {
            Ok(accepted) => {
                self.duplicates += u64::from(accepted.duplicate);
                let list = if accepted.duplicate {
                    &mut self.originals
                } else {
                    &mut self.ids
                };
                list.extend(accepted.all_ids());
                // Why pages wait stands alone, or every alert's own warning would repeat it.
                let why_waiting = accepted.why_waiting.unwrap_or_default();
                let whole = accepted.warning.unwrap_or_default();
                let own = whole
                    .strip_prefix(&why_waiting)
                    .unwrap_or(&whole)
                    .trim_start_matches("; ");
                for warning in [&why_waiting, own].into_iter().filter(|it| !it.is_empty()) {
                    self.warn(warning.to_owned());
                }
            }
            Err(rejection) => self.refuse(rejection),
        }
    }

    fn cut_short(&mut self) {
        let message =
            format_args!("one call may make or have refused at most {MAX_ATTEMPTS} pages");
        let rejection = Rejection::new(Cause::TooMany, message);
        // A retry gets further only if room was lacking, or pages were made.
        if self
            .rejection
            .as_ref()
            .is_some_and(|other| other.retry_after.is_some())
        {
            self.warn(rejection.to_string());
        } else if self.ids.is_empty() {
            self.refuse(rejection);
        } else {
            self.refuse(rejection.retry_after(Duration::from_secs(1)));
        }
    }

    fn reply(mut self, intake: &Intake) -> Reply {
        let Some(rejection) = self.rejection.take() else {
            return ok(self);
        };
        tracing::warn!(refused = self.refused, "alerts not paged: {rejection}");
        if rejection.retry_after.is_some() {
            // Retries may go on for longer than a key is remembered. A call that succeeds renews
            // nothing, or frequent reminders would never page.
            intake
                .controller
                .renew_keys(&[self.originals, self.ids].concat());
            Err(Failure::from(rejection).with_status(StatusCode::SERVICE_UNAVAILABLE))
        } else if self.ids.is_empty() && self.duplicates == 0 {
            Err(rejection.into())
        } else {
            // After a failure, the good alerts would page again at every `group_interval`.
            ok(self)
        }
    }
}

pub(in crate::daemon::web) async fn receive(
    State(app): State<Arc<App>>,
    caller: Result<Caller, Failure>,
    options: Result<Params<Options>, Failure>,
    request: extract::Request,
) -> Reply {
    let mut outcome = Outcome::default();
    let received = async {
        let (Caller(sender), Params(options)) = (caller?, options?);
        within("retry_seconds", options.retry_seconds, 1..=86_400)?;
        within("repeat_seconds", options.repeat_seconds, 1..=366 * 86_400)?;
        let lengths = MIN_TEXT..=Content::MAX_CHARACTERS;
        within("max_characters", options.max_characters, lengths)?;
        let text = Text::read(&app, &sender, request).await?;
        let (alerts, unread) = read(&app.intake, text.json(), &options, &mut outcome)?;
        text.warning.into_iter().for_each(|it| outcome.warn(it));
        Ok((sender, options, alerts, unread))
    };
    let (sender, options, mut alerts, unread) =
        received.await.inspect_err(|failure| count(&app, failure))?;
    let name = sender.name.clone();
    let hash =
        |alert: &Alert| checksum(format!("{name:?} {:?} {}", alert.to, alert.identity).as_bytes());
    let [retry, repeat] = [options.retry_seconds, options.repeat_seconds].map(Duration::from_secs);
    let call: Vec<_> = alerts.iter().map(hash).collect();
    let bystanders = (app.known_alerts.lock()).bystanders(&call, retry, repeat, Instant::now());
    alerts.retain(|alert| !bystanders.contains(&hash(alert)));
    outcome.duplicates += bystanders.len() as u64;
    let directory = app.intake.rules.directory();
    // Each member of a group is paged on its own, so that one odd pager fails no other.
    let requests = alerts.into_iter().flat_map(move |alert| {
        let pagers = alert.to.iter().flat_map(|to| directory.find(to)).flatten();
        let warnings = alert.warnings(&unread);
        let requests = pagers.map(|pager| Request {
            key: Some(format!(
                "alert-{:016x}-{:016x}",
                alert.identity,
                checksum(pager.name.as_bytes())
            )),
            text: Some(alert.text.clone()),
            priority: alert.priority,
            to: alert.to.clone(),
            member: Some(pager.name),
            may_adapt: true,
            warnings: warnings.clone(),
            ..Request::default()
        });
        let hash = hash(&alert);
        requests.map(|request| (hash, request)).collect::<Vec<_>>()
    });
    let (mut requests, mut attempts) = (requests.peekable(), 0);
    let (mut fates, mut first_pages) = (HashMap::new(), HashMap::new());
    while requests.peek().is_some() {
        if attempts >= MAX_ATTEMPTS {
            outcome.cut_short();
            fates.extend(
                requests
                    .peek()
                    .map(|&(alert, _)| (alert, Fate::ToBeRetried)),
            );
            break;
        }
        // A group's other members wait for the id of its first page, which makes them one send.
        let (mut alerts, mut deliveries) = (Vec::new(), Vec::new());
        while alerts.len() < AT_ONCE
            && let Some((alert, request)) =
                requests.next_if(|(alert, _)| fates.contains_key(alert) || !alerts.contains(alert))
        {
            let first = first_pages.get(&alert).copied();
            alerts.push(alert);
            deliveries.push(deliver(&app.intake, &sender, request, retry, first));
        }
        for (alert, delivery) in alerts.into_iter().zip(join_all(deliveries).await) {
            if let Ok(accepted) = &delivery {
                first_pages.entry(alert).or_insert(accepted.id);
            }
            attempts += u64::from(!delivery.as_ref().is_ok_and(|accepted| accepted.duplicate));
            let fate = fates.entry(alert).or_insert(Fate::Paged);
            *fate = Fate::of(&delivery).max(*fate);
            outcome.add(delivery);
        }
        // A page that can never be made is refused without any wait.
        tokio::task::yield_now().await;
    }
    for (alert, fate) in fates
        .into_iter()
        .filter(|&(_, fate)| fate != Fate::ToBeRetried)
    {
        (app.known_alerts.lock()).note(alert, fate == Fate::Paged, Instant::now());
    }
    outcome.reply(&app.intake)
}

/// What became of a page. An alert's fate is the worst of its pages'.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    Paged,
    Refused,
    ToBeRetried,
}

impl Fate {
    fn of(delivery: &Result<Accepted, Rejection>) -> Self {
        match delivery {
            Ok(_) => Self::Paged,
            Err(rejection) if rejection.retry_after.is_some() => Self::ToBeRetried,
            Err(_) => Self::Refused,
        }
    }
}

/// The alerts that have a pager to go to, most urgent first, since a rate limit may stop the rest.
/// Also the call's fields that no page says.
fn read(
    intake: &Intake,
    json: &str,
    options: &Options,
    outcome: &mut Outcome,
) -> Result<(Vec<Alert>, Vec<String>), Rejection> {
    let invalid = |error| Rejection::new(Cause::Invalid, error);
    let Notification {
        alerts,
        truncated,
        title,
        message,
    } = serde_json::from_str(json)
        .map_err(|error| invalid(error).within("not an Alertmanager notification"))?;
    if truncated > 0 {
        let warning = format!("Alertmanager left out {truncated} alerts: raise its max_alerts");
        tracing::warn!("{warning}");
        outcome.warn(warning);
    }
    let names: BTreeMap<String, IgnoredAny> = serde_json::from_str(json).unwrap_or_default();
    let unknown = names
        .into_keys()
        .filter(|name| !CALL.split(' ').any(|it| it == name));
    let (mut unread, mut remarks) = (Vec::from_iter(unknown.take(MAX_UNREAD)), Vec::new());
    for (name, raw) in [("title", title), ("message", message)] {
        let Some(raw) = raw else { continue };
        let remark = serde_json::from_str(raw.get()).unwrap_or_else(|_| raw.get().to_owned());
        let is_usual = USUAL_REMARKS.iter().any(|it| remark.trim().starts_with(it));
        if remark.trim().is_empty() || is_usual && !has_own_words(&remark, &alerts.0) {
            continue;
        }
        // A remark about several alerts would mislead on the page of each.
        match is_usual || alerts.0.len() > 1 {
            true => unread.push(name.to_owned()),
            false => remarks.push(remark),
        }
    }
    let remarks: Vec<_> = remarks.iter().map(|it| it.trim()).collect();
    let directory = intake.rules.directory();
    let (mut good, mut identities) = (Vec::new(), BTreeSet::new());
    for (json, number) in alerts.0.iter().zip(1..) {
        let alert = Alert::read(json.get(), &remarks, options.max_characters).map_err(invalid);
        let is_urgent = (alert.iter()).any(|alert| alert.priority == Some(Priority::Urgent));
        let addressed = alert.and_then(|mut alert| {
            if let (Some(label), Some(fallback)) = (&alert.to, &options.to)
                && let Err(unknown) = directory.check(label)
            {
                outcome.warn(format!("{unknown}, so {fallback:?} was paged"));
                alert.to = None;
            }
            alert.to = alert.to.or_else(|| options.to.clone());
            let advice = "no pager is named: add ?to=NAME to the URL, or the label \"pager\"";
            let to = alert.to.as_ref();
            directory.check(to.ok_or_else(|| Rejection::new(Cause::Invalid, advice))?)?;
            Ok(alert)
        });
        match addressed {
            Ok(alert) if identities.insert(alert.identity) => good.push(alert),
            // Its keys would be those of the first, and looking them up is work without bound.
            Ok(_) => outcome.duplicates += 1,
            Err(rejection) => {
                note_refusal(
                    &intake.controller,
                    &rejection.clone().of_urgent_page(is_urgent),
                );
                outcome.refuse(rejection.within(format_args!("alert {number}")));
            }
        }
    }
    good.sort_by_key(|alert| Reverse(alert.priority.unwrap_or_default()));
    Ok((good, unread))
}

/// Whether someone has added words to Grafana's template. Links and readings do not count.
fn has_own_words(remark: &str, alerts: &[&RawValue]) -> bool {
    let words = |text: &str| -> Vec<_> {
        let unlinked = text.split_whitespace().filter(|it| !it.starts_with("http"));
        let words = unlinked.flat_map(|it| it.split(|c: char| !c.is_alphabetic()));
        words
            .filter(|it| it.len() > 1)
            .map(str::to_lowercase)
            .collect()
    };
    let mut own: HashSet<_> = words(remark).into_iter().collect();
    let alerts = alerts.iter().map(|json| json.get().replace("\\n", " "));
    for word in alerts
        .chain([TEMPLATE.to_owned()])
        .flat_map(|it| words(&it))
    {
        own.remove(&word);
    }
    !own.is_empty()
}

/// The new page, or that of which this is a retry within `memory`.
async fn deliver(
    intake: &Intake,
    sender: &Arc<Sender>,
    request: Request,
    memory: Duration,
    group_send: Option<u64>,
) -> Result<Accepted, Rejection> {
    let mut prepared = intake.rules.prepare(sender, VIA, &[request]);
    if let Ok(prepared) = &mut prepared {
        for addressee in &mut prepared.submission.addressees {
            addressee.group_send = group_send;
        }
        // A retry may have a new value in its summary.
        prepared.submission.keys = Keys {
            memory,
            name_events: true,
        };
    }
    intake.submit(prepared).await
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::daemon::web::api::known_alerts::KnownAlerts;

    #[test]
    fn with_no_interval_known_an_old_alert_sits_out_one_change_and_not_the_next() {
        let (options, mut known, start) =
            (Options::default(), KnownAlerts::default(), Instant::now());
        let [retry, repeat] =
            [options.retry_seconds, options.repeat_seconds].map(Duration::from_secs);
        known.note(1, true, start);
        let sits_out = [(300, 2), (599, 3)].map(|(seconds, new)| {
            let now = start + Duration::from_secs(seconds);
            known.bystanders(&[1, new], retry, repeat, now).contains(&1)
        });
        assert_eq!(sits_out, [true, false]);
    }
}
