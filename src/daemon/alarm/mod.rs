//! Watches the station's health, and tells someone when it changes: the log, and the `[alarm]`.

mod changes;
mod settings;
mod target;

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use jiff::Timestamp;
use parking_lot::Mutex;
use serde_json::json;
use tokio::{
    sync::broadcast::{self, error::RecvError},
    time::{MissedTickBehavior, interval, sleep, timeout},
};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use self::changes::Changes;
pub(crate) use self::{changes::AlarmEvent, settings::Settings, target::Target};
use super::{health::Health, protocols::intake::Intake};
use crate::{
    engine::{schedule::Time, station::WarningKind},
    support::text::printable,
};

const LOOK_EVERY: Duration = Duration::from_millis(250);
/// Links and the network need a moment after the start, which is no fault.
const FIRST_LOOK: Duration = Duration::from_secs(2);
/// For each target. Past this the oldest are dropped, as each alarm lists all that then stood.
const MAX_WAITING_ALARMS: usize = 32;
const FIRST_RETRY: Duration = Duration::from_secs(1);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(30);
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
        let failures = Arc::new(Failures {
            intake: intake.clone(),
            by_key: Mutex::default(),
        });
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
    outbox: broadcast::Sender<Arc<str>>,
    deliveries: TaskTracker,
}

impl Alarm {
    /// Tells of the error that ends the run, if one does, and gives the last alarms a moment.
    pub(crate) async fn finish(self, error: Option<&anyhow::Error>) {
        if let Some(error) = error {
            let cause = format!("pagerd has stopped: {error:#}");
            let _ = (self.outbox)
                .send(message(AlarmEvent::Unhealthy, &cause, &Health::default()).into());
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

async fn watch(intake: Arc<Intake>, outbox: broadcast::Sender<Arc<str>>) {
    let (start, mut changes) = (Instant::now(), Changes::default());
    sleep(FIRST_LOOK).await;
    loop {
        let health = intake.status().health;
        for (event, cause) in changes.since_last_look(Time::ZERO + start.elapsed(), &health) {
            let shown = printable(&cause);
            match event {
                AlarmEvent::Unhealthy => tracing::error!(cause = shown, "the station is unhealthy"),
                AlarmEvent::Recovered => tracing::info!(cause = shown, "the station has recovered"),
                _ => tracing::warn!(cause = shown, "the station has a warning"),
            }
            // With no target, nobody listens.
            let _ = outbox.send(message(event, &cause, &health).into());
        }
        sleep(LOOK_EVERY).await;
    }
}

/// Delivers alarms in order, and tries each again until it is taken or too many wait behind it.
async fn deliver_all(
    target: Target,
    mut inbox: broadcast::Receiver<Arc<str>>,
    failures: Arc<Failures>,
) {
    loop {
        let json = match inbox.recv().await {
            Ok(json) => json,
            Err(RecvError::Closed) => return,
            Err(RecvError::Lagged(alarms)) => {
                tracing::error!(
                    alarms,
                    "{} was away for so long that its oldest alarms are dropped",
                    target.key
                );
                continue;
            }
        };
        let mut pause = FIRST_RETRY;
        while !failures.note(&target, &target.deliver(&json).await) {
            if inbox.len() >= MAX_WAITING_ALARMS {
                tracing::error!(
                    "{} is still away, so its oldest alarm is dropped",
                    target.key
                );
                break;
            }
            sleep(pause).await;
            pause = (2 * pause).min(MAX_RETRY_DELAY);
        }
    }
}

/// Posts while the station is healthy, so that a service elsewhere notices when it is not, or is dead.
async fn beat(target: Target, every: Duration, failures: Arc<Failures>) {
    let mut ticks = interval(every);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    // A station that dies at each start must not keep the heartbeat alive.
    sleep(FIRST_LOOK).await;
    loop {
        ticks.tick().await;
        let health = failures.intake.status().health;
        if health.faults.is_empty() {
            let json = message(AlarmEvent::Heartbeat, "the station is healthy", &health);
            failures.note(&target, &target.deliver(&json).await);
        }
    }
}

/// Keeps a warning standing while any target's last delivery failed.
struct Failures {
    intake: Arc<Intake>,
    by_key: Mutex<BTreeMap<&'static str, String>>,
}

impl Failures {
    /// Says whether the delivery succeeded.
    fn note(&self, target: &Target, delivery: &anyhow::Result<()>) -> bool {
        let mut by_key = self.by_key.lock();
        match delivery {
            Ok(()) => by_key.remove(target.key),
            Err(error) => by_key.insert(target.key, printable(&format!("{error:#}"))),
        };
        let causes = by_key
            .values()
            .cloned()
            .reduce(|all, next| format!("{all}; {next}"));
        let detail = causes.map(|causes| format!("alarms cannot be delivered: {causes}"));
        self.intake
            .controller
            .set_warning(WarningKind::Alarm, detail);
        delivery.is_ok()
    }
}
