//! Watches the station's health, and tells someone when it changes: the log, and the `[alarm]`.

mod changes;
mod delivery;
mod settings;
mod target;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use jiff::Timestamp;
use serde_json::json;
use tokio::{
    sync::broadcast,
    time::{MissedTickBehavior, interval, sleep, timeout},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

pub(crate) use self::{changes::AlarmEvent, settings::Settings, target::Target};
use self::{
    changes::Changes,
    delivery::{Failures, MAX_WAITING_ALARMS, Message, deliver_all},
};
use super::{health::Health, protocols::intake::Intake};
use crate::{
    engine::{schedule::Time, station::EventKind},
    support::text::printable,
};

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// Links and the network need a moment after the start, which is no fault.
const FIRST_LOOK: Duration = Duration::from_secs(2);
/// By then a start has found out whether the pages that it restored can air.
const FIRST_HEARTBEAT: Duration = Duration::from_secs(10);
/// How long a stop waits for alarms that have not been delivered.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(5);

/// The JSON object that a target is given.
pub(crate) fn message(event: AlarmEvent, cause: &str, health: &Health) -> String {
    let faults: Vec<_> = health.faults.iter().map(|it| &it.detail).collect();
    let warnings: Vec<_> = health.warnings.iter().map(|it| &it.detail).collect();
    let host = std::fs::read_to_string("/proc/sys/kernel/hostname").unwrap_or_default();
    let message = json!({
        "event": event,
        "cause": cause,
        "host": host.trim(),
        "time": Timestamp::now(),
        "faults": faults,
        "warnings": warnings,
    });
    message.to_string()
}

/// The targets, made before a radio is touched so that a wrong setting stops the start.
pub(crate) struct Targets {
    alarms: Vec<Target>,
    heartbeat: Option<(Target, Duration)>,
}

impl Targets {
    pub(crate) fn new(settings: &Settings) -> anyhow::Result<Self> {
        let every = Duration::from_secs(settings.heartbeat_seconds.into());
        Ok(Self {
            alarms: Target::for_alarms(settings)?,
            heartbeat: Target::for_heartbeat(settings)?.map(|target| (target, every)),
        })
    }

    pub(crate) fn start(self, intake: Arc<Intake>, stop: &CancellationToken) -> Alarm {
        let (outbox, deliveries) = (
            broadcast::Sender::new(MAX_WAITING_ALARMS),
            TaskTracker::new(),
        );
        let failures = Arc::new(Failures::new(intake.clone()));
        for target in self.alarms {
            failures.note(&target, &target.check().map(drop));
            deliveries.spawn(deliver_all(target, outbox.subscribe(), failures.clone()));
        }
        deliveries.close();
        if let Some((target, every)) = self.heartbeat {
            tokio::spawn(
                stop.clone()
                    .run_until_cancelled_owned(beat(target, every, failures)),
            );
        }
        tokio::spawn(
            stop.clone()
                .run_until_cancelled_owned(watch(intake, outbox.clone())),
        );
        Alarm { outbox, deliveries }
    }
}

/// The running alarm. It watches until the station is told to stop.
pub(crate) struct Alarm {
    outbox: broadcast::Sender<Message>,
    deliveries: TaskTracker,
}

impl Alarm {
    /// Tells of the error that ends the run, if one does, and gives the last alarms a moment.
    pub(crate) async fn finish(self, error: Option<&anyhow::Error>) {
        if let Some(error) = error {
            let cause = format!("pagerd has stopped: {error:#}");
            let json = message(AlarmEvent::Unhealthy, &cause, &Health::default());
            let _ = self.outbox.send((AlarmEvent::Unhealthy, json.into()));
        }
        drop(self.outbox);
        if timeout(DRAIN_TIMEOUT, self.deliveries.wait())
            .await
            .is_err()
        {
            tracing::error!("an alarm was not delivered before the stop");
        }
    }
}

async fn watch(intake: Arc<Intake>, outbox: broadcast::Sender<Message>) {
    let (start, mut changes) = (Instant::now(), Changes::default());
    sleep(FIRST_LOOK).await;
    loop {
        let health = intake.status().health;
        for (event, cause) in changes.since_last_look(Time::ZERO + start.elapsed(), &health) {
            let shown = printable(&cause);
            let kind = match event {
                AlarmEvent::Unhealthy => {
                    tracing::error!(cause = shown, "the station is unhealthy");
                    EventKind::Unhealthy
                }
                AlarmEvent::Recovered => {
                    tracing::info!(cause = shown, "the station has recovered");
                    EventKind::Recovered
                }
                _ => {
                    tracing::warn!(cause = shown, "the station has a warning");
                    EventKind::Warning
                }
            };
            intake.controller.record(kind, shown);
            // With no target, nobody listens.
            let _ = outbox.send((event, message(event, &cause, &health).into()));
        }
        sleep(LOOK_EVERY).await;
    }
}

/// Posts while the station is healthy, so that a service elsewhere notices when it is not, or is dead.
async fn beat(target: Target, every: Duration, failures: Arc<Failures>) {
    let mut ticks = interval(every);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    // A station that dies at each start must not keep the heartbeat alive.
    sleep(every.clamp(FIRST_LOOK, FIRST_HEARTBEAT)).await;
    loop {
        ticks.tick().await;
        let health = failures.intake.status().health;
        if health.faults.is_empty() {
            let json = message(AlarmEvent::Heartbeat, "the station is healthy", &health);
            failures.note(&target, &target.deliver(&json).await);
        }
    }
}
