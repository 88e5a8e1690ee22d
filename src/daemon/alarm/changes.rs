//! Decides which changes of health are worth an alarm, with no clock or I/O.
//!
//! A problem is always told at once, unless it is believed to stand already. What is damped is the
//! news that it has gone: one that came back soon after it went is believed to stand until it has
//! stayed away for a while. So a flapping fault makes few alarms, and the last word is never
//! "recovered" while the station is unhealthy.

use std::{collections::BTreeMap, time::Duration};

use crate::{daemon::health::Health, engine::schedule::Time};

/// A problem that returns within this is a repeat, and must then stay away for as long.
const SETTLING_TIME: Duration = Duration::from_secs(300);

named_enum! {
    pub(crate) enum AlarmEvent as "alarm event" {
        Unhealthy = "unhealthy",
        Warning = "warning",
        Recovered = "recovered",
        Heartbeat = "heartbeat",
        Test = "test",
    }
}

#[derive(Debug)]
struct Record {
    /// As it was told.
    detail: String,
    last_seen: Time,
    is_repeat: bool,
    is_believed: bool,
}

/// The faults, or the warnings, that have been seen lately, by their ids.
#[derive(Debug, Default)]
struct Problems(BTreeMap<String, Record>);

impl Problems {
    /// Gives the details of those that are new, and of those that are now believed to have gone.
    fn update<'a>(
        &mut self,
        now: Time,
        standing: impl Iterator<Item = (String, &'a str)>,
        unended: &[String],
    ) -> (Vec<String>, Vec<String>) {
        let (mut new, mut gone, mut seen) = (Vec::new(), Vec::new(), Vec::new());
        for (id, detail) in standing {
            let last = self.0.get(&id);
            let told = last.filter(|last| last.is_believed);
            if told.is_none() {
                new.push(detail.to_owned());
            }
            let record = Record {
                detail: told.map_or(detail, |told| &told.detail).into(),
                last_seen: now,
                is_repeat: last.is_some_and(|last| last.is_repeat || !last.is_believed),
                is_believed: true,
            };
            self.0.insert(id.clone(), record);
            seen.push(id);
        }
        self.0.retain(|id, record| {
            let has_settled = now.since(record.last_seen) >= SETTLING_TIME;
            let has_gone =
                !unended.contains(id) && !seen.contains(id) && (has_settled || !record.is_repeat);
            if has_gone && record.is_believed {
                record.is_believed = false;
                gone.push(record.detail.clone());
            }
            record.is_believed || !has_settled
        });
        (new, gone)
    }
}

/// What the alarm's readers have been told.
#[derive(Debug, Default)]
pub(super) struct Changes {
    faults: Problems,
    warnings: Problems,
}

impl Changes {
    /// The alarms that are due, each with its cause.
    pub(super) fn since_last_look(
        &mut self,
        now: Time,
        health: &Health,
    ) -> Vec<(AlarmEvent, String)> {
        let faults = health.faults.iter().map(|it| (it.id.clone(), &*it.detail));
        let warnings = health
            .warnings
            .iter()
            .map(|it| (format!("{} {}", it.kind, it.instance), &*it.detail));
        let (new_faults, mut mended) = self.faults.update(now, faults, &health.unended);
        let (new_warnings, _) = self.warnings.update(now, warnings, &[]);
        if self.faults.0.values().any(|record| record.is_believed) {
            mended.clear();
        }
        let alarms = [
            (AlarmEvent::Unhealthy, new_faults),
            (AlarmEvent::Recovered, mended),
            (AlarmEvent::Warning, new_warnings),
        ];
        let due = alarms.into_iter().filter(|(_, causes)| !causes.is_empty());
        due.map(|(event, causes)| (event, causes.join("; ")))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        daemon::health::Problem,
        engine::station::{Warning, WarningKind},
    };

    /// The seconds in which something that is no fault keeps pages from the air.
    const OBSTRUCTED: std::ops::Range<u32> = 3000..3500;

    #[test]
    fn a_station_has_not_recovered_until_it_can_air() {
        let faults = |second| Vec::from_iter((second == 3000).then_some("silence"));
        assert_eq!(
            alarms(faults, |_| false),
            ["3000 unhealthy: silence", "3500 recovered: silence"]
        );
    }

    #[test]
    fn a_channel_that_cannot_air_does_not_keep_another_from_recovering() {
        let faults = |second| Vec::from_iter((second == 3100).then_some("ward silence"));
        assert_eq!(
            alarms(faults, |_| false),
            [
                "3100 unhealthy: ward silence",
                "3101 recovered: ward silence"
            ]
        );
    }

    /// Looks once a second for an hour, and gives each alarm with its time.
    fn alarms(
        faults_at: impl Fn(u32) -> Vec<&'static str>,
        is_warned: impl Fn(u32) -> bool,
    ) -> Vec<String> {
        let mut changes = Changes::default();
        let look = |second: u32| {
            let problem = |id: &str| Problem {
                id: id.into(),
                summary: String::new(),
                detail: id.into(),
            };
            let warning = is_warned(second).then(|| Warning {
                kind: WarningKind::Reload,
                detail: format!("reload {second}"),
                instance: String::new(),
            });
            let health = Health {
                faults: faults_at(second).into_iter().map(problem).collect(),
                warnings: warning.into_iter().collect(),
                unended: Vec::from_iter(OBSTRUCTED.contains(&second).then(|| "silence".into())),
            };
            let due = changes.since_last_look(Time::from_seconds(second.into()), &health);
            (due.into_iter()).map(move |(event, cause)| format!("{second} {event}: {cause}"))
        };
        (0..3600).flat_map(look).collect()
    }

    #[test]
    fn a_flapping_fault_is_told_at_once_and_its_end_only_when_it_has_settled() {
        let flaps = |second| match (10..1000).contains(&second) && second % 20 >= 10 {
            true => vec!["radio"],
            false => vec![],
        };
        assert_eq!(
            alarms(flaps, |_| false),
            [
                "10 unhealthy: radio",
                "20 recovered: radio",
                "30 unhealthy: radio",
                "1299 recovered: radio"
            ]
        );
    }

    #[test]
    fn a_second_fault_is_told_too_and_recovery_waits_for_both() {
        let faults = |second| match second {
            5..10 => vec!["radio"],
            10..20 => vec!["radio", "store"],
            20..30 => vec!["store"],
            2000 => vec!["radio"],
            _ => vec![],
        };
        assert_eq!(
            alarms(faults, |_| false),
            [
                "5 unhealthy: radio",
                "10 unhealthy: store",
                "30 recovered: store",
                "2000 unhealthy: radio",
                "2001 recovered: radio"
            ]
        );
    }

    #[test]
    fn a_warning_is_told_when_it_is_gained_and_not_when_its_words_change() {
        let is_warned = |second| matches!(second, 1..50 | 60..70 | 80..90 | 900..910);
        assert_eq!(
            alarms(|_| vec![], is_warned),
            [
                "1 warning: reload 1",
                "60 warning: reload 60",
                "900 warning: reload 900"
            ]
        );
    }
}
