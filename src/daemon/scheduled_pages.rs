//! The `[[scheduled_pages]]` tables: pages that are sent at a time of day.
//!
//! Each carries a key made of its table and its date. So a restart, a step of the clock or another
//! station of the network may send it again, and it still airs once.

use std::{sync::Arc, time::Duration};

use anyhow::{Context, Error, ensure};
use jiff::{
    SignedDuration, Timestamp,
    civil::{Date, Time, Weekday},
    tz::TimeZone,
};
use serde::Deserialize;
use tokio::time::sleep;

use super::{
    access::Sender,
    network::{NetworkStatus, Role},
    protocols::intake::{Intake, wording::checksum},
    rejection::Rejection,
};
use crate::{
    air::page::{Function, Kind, Lifetime, Priority, Request},
    engine::station::WarningKind,
    support::zone::time_zone,
};

pub(crate) const MAX_TABLES: usize = 200;
/// No name in `[senders]` has a space.
const SENDER: &str = "scheduled pages";
const VIA: &str = "schedule";
/// A page that could not be sent at its time, as in a restart, is still sent so much later.
const MAX_LATENESS: SignedDuration = SignedDuration::from_mins(15);
const LOOK_EVERY: Duration = Duration::from_millis(500);
const RETRY_AFTER: SignedDuration = SignedDuration::from_secs(10);
/// A network's stations take turns so far apart, so that each finds the page of the one before.
const TURN: SignedDuration = SignedDuration::from_secs(5);
const DAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Table {
    at: String,
    zone: Option<String>,
    days: Option<Vec<String>>,
    pub(crate) to: String,
    text: Option<String>,
    #[serde(rename = "type")]
    kind: Option<Kind>,
    function: Option<Function>,
    priority: Option<Priority>,
    ttl_seconds: Option<f64>,
}

/// A checked [`Table`].
#[derive(Debug)]
pub(crate) struct ScheduledPage {
    table: Table,
    at: Time,
    zone: TimeZone,
    days: Vec<Weekday>,
}

impl Table {
    pub(crate) fn check(&self) -> anyhow::Result<ScheduledPage> {
        let at = ["%H:%M", "%H:%M:%S"]
            .into_iter()
            .find_map(|form| Time::strptime(form, self.at.trim()).ok());
        let day = |name: &String| {
            let typed = name.trim().to_lowercase();
            let index = DAYS
                .iter()
                .position(|day| typed.len() >= 3 && day.starts_with(&typed));
            let day = index.and_then(|index| Weekday::from_monday_zero_offset(index as i8).ok());
            day.with_context(|| {
                format!("days has {name:?}: use names such as \"mon\" or \"Monday\"")
            })
        };
        let days: Vec<_> = match &self.days {
            Some(names) => names.iter().map(day).collect::<Result<_, _>>()?,
            None => Weekday::Monday.cycle_forward().take(DAYS.len()).collect(),
        };
        ensure!(
            !days.is_empty(),
            "days is empty: leave it out for every day"
        );
        (self.ttl_seconds.map(Lifetime::ttl_of).transpose()).map_err(Error::msg)?;
        let zone = self.zone.as_deref().map(time_zone).transpose();
        Ok(ScheduledPage {
            table: self.clone(),
            at: at
                .with_context(|| format!("at is {:?}: write a time such as \"09:00\"", self.at))?,
            zone: zone.map_err(Error::msg)?.unwrap_or_else(TimeZone::system),
            days,
        })
    }
}

impl ScheduledPage {
    /// A time that daylight saving skips comes an hour later, and one that it repeats counts once.
    fn time_on(&self, date: Date) -> Option<Timestamp> {
        let time = self.zone.to_timestamp(date.to_datetime(self.at)).ok();
        time.filter(|_| self.days.contains(&date.weekday()))
    }

    /// The date and time of the last that was due by `now`, today or yesterday.
    fn last_due(&self, now: Timestamp) -> Option<(Date, Timestamp)> {
        let today = self.zone.to_datetime(now).date();
        let dates = [today].into_iter().chain(today.yesterday());
        let mut times = dates.filter_map(|date| Some((date, self.time_on(date)?)));
        times.find(|&(_, time)| time <= now)
    }

    /// Where it goes and when it is next due, for `doctor`.
    pub(crate) fn describe(&self, now: Timestamp) -> String {
        let dates = self
            .zone
            .to_datetime(now)
            .date()
            .series(jiff::Span::new().days(1));
        let next = (dates.take(9).filter_map(|date| self.time_on(date))).find(|&time| time > now);
        let next = next.unwrap_or(now).to_zoned_datetime(self.zone.clone());
        format!(
            "{} is next paged on {}",
            self.table.to,
            next.strftime("%a %F at %H:%M %Z")
        )
    }

    async fn send(&self, intake: &Intake, date: Date) -> Result<(), Rejection> {
        let table = self.table.clone();
        let identity = checksum(format!("{} {} {:?}", self.at, table.to, table.text).as_bytes());
        let request = Request {
            to: Some(table.to),
            text: table.text,
            kind: table.kind,
            function: table.function,
            priority: table.priority,
            ttl_seconds: table.ttl_seconds,
            key: Some(format!("{identity:016x} {date}")),
            may_adapt: true,
            ..Request::default()
        };
        let mut prepared = intake
            .prepare(&Sender::trusted(SENDER), VIA, &[request])
            .await;
        if let Ok(prepared) = &mut prepared {
            prepared.submission.keys.name_events = true;
        }
        intake.submit(prepared).await.map(drop)
    }

    pub(crate) async fn run(self, intake: Arc<Intake>) {
        let now = || intake.controller.now().wall;
        // What was due long before the start may never have been in the file.
        let old = self
            .last_due(now())
            .filter(|it| now().duration_since(it.1) > MAX_LATENESS);
        let (mut done, mut failed_at) = (old.map(|it| it.0), None::<Timestamp>);
        loop {
            sleep(LOOK_EVERY).await;
            let Some((date, due)) = self.last_due(now()).filter(|it| Some(it.0) != done) else {
                continue;
            };
            let late = now().duration_since(due);
            let is_resting =
                failed_at.is_some_and(|at| now().duration_since(at).abs() < RETRY_AFTER);
            if is_resting || late < TURN * intake.controller.network_status().map_or(0, turn) {
                continue;
            }
            let problem = match late > MAX_LATENESS {
                true => Some("its time had passed".to_owned()),
                false => match self.send(&intake, date).await {
                    Err(rejection) if rejection.retry_after.is_some() => {
                        failed_at = Some(now());
                        continue;
                    }
                    outcome => outcome
                        .err()
                        .map(|it| format!("it was refused: {}", it.cause)),
                },
            };
            done = Some(date);
            if let Some(problem) = problem {
                let detail = format!(
                    "the page to {} that was scheduled for {due} was not sent, as {problem}",
                    self.table.to
                );
                intake
                    .controller
                    .set_warning(WarningKind::LostPage, Some(detail));
            }
        }
    }
}

/// How many of the network's running stations come before this one.
fn turn(network: NetworkStatus) -> i32 {
    let all = (network.sites.iter())
        .flat_map(|site| site.stations.iter().map(move |it| (&site.name, it)));
    let before =
        all.take_while(|(site, it)| (*site, &it.name) != (&network.site, &network.station));
    before.filter(|(_, it)| it.role != Role::Silent).count() as i32
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scheduled(keys: &str) -> anyhow::Result<ScheduledPage> {
        toml::from_str::<Table>(&format!("to = 'lab'\n{keys}"))?.check()
    }

    /// Each time at which a new date comes due, over three days.
    fn times(keys: &str, from: &str) -> Vec<String> {
        let (page, from) = (scheduled(keys).unwrap(), from.parse::<Timestamp>().unwrap());
        let minutes = (0..3 * 1440).map(|minute| from + SignedDuration::from_mins(minute));
        let mut due: Vec<_> = minutes
            .filter_map(|now| Some((page.last_due(now)?.0, now)))
            .collect();
        due.dedup_by_key(|it| it.0);
        let later = due.iter().filter(|it| it.1 > from);
        later
            .map(|it| it.1.strftime("%d %H:%M").to_string())
            .collect()
    }

    #[test]
    fn a_page_is_due_once_a_day_across_daylight_saving() {
        let keys = "at = '2:30'\nzone = 'Europe/Berlin'";
        assert_eq!(
            times(keys, "2027-03-27T00:00Z"),
            ["27 01:30", "28 01:30", "29 00:30"]
        );
        assert_eq!(
            times(keys, "2027-10-30T00:00Z"),
            ["30 00:30", "31 00:30", "01 01:30"]
        );
    }

    #[test]
    fn days_are_those_of_its_zone() {
        let keys = "at = '00:10'\nzone = 'Asia/Tokyo'\ndays = ['Mon', 'tuesday']";
        assert_eq!(times(keys, "2027-01-02T00:00Z"), ["03 15:10", "04 15:10"]);
    }

    #[test]
    fn a_wrong_key_is_named() {
        for (keys, cause) in [
            ("at = '25:00'", "at is \"25:00\""),
            ("at = '9:00'\ndays = ['t']", "days has \"t\""),
            ("at = '9:00'\ndays = []", "days is empty"),
            ("at = '9:00'\nzone = 'Mars'", "the zone \"Mars\""),
        ] {
            let error = scheduled(keys).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    }
}
