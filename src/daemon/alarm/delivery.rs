//! Tries alarms again until their target takes them, and warns while it does not.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use parking_lot::Mutex;
use tokio::{
    sync::broadcast::{
        Receiver,
        error::{RecvError, TryRecvError},
    },
    time::{sleep, timeout},
};

use super::{AlarmEvent, Target};
use crate::{
    daemon::protocols::intake::Intake, engine::station::WarningKind, support::text::printable,
};

/// For each target. Past this the oldest are dropped, as each alarm lists all that then stood.
pub(super) const MAX_WAITING_ALARMS: usize = 32;
const FIRST_RETRY_DELAY: Duration = Duration::from_secs(1);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(30);

/// An alarm's event, and its JSON.
pub(super) type Message = (AlarmEvent, Arc<str>);

/// Runs until the inbox is closed and nothing waits.
pub(super) async fn deliver_all(
    target: Target,
    mut inbox: Receiver<Message>,
    failures: Arc<Failures>,
) {
    let (mut waiting, mut delay) = (Vec::new(), FIRST_RETRY_DELAY);
    loop {
        let pause = if waiting.is_empty() {
            Duration::MAX
        } else {
            delay
        };
        match timeout(pause, inbox.recv()).await {
            Ok(Ok(message)) => add(&mut waiting, message),
            Ok(Err(RecvError::Closed)) if waiting.is_empty() => return,
            Ok(Err(RecvError::Closed)) => sleep(FIRST_RETRY_DELAY).await,
            Ok(Err(RecvError::Lagged(alarms))) => note_dropped(&target, alarms as usize),
            Err(_) => delay = (2 * delay).min(MAX_RETRY_DELAY),
        }
        loop {
            match inbox.try_recv() {
                Ok(message) => add(&mut waiting, message),
                Err(TryRecvError::Lagged(alarms)) => note_dropped(&target, alarms as usize),
                Err(_) => break,
            }
        }
        let excess = waiting.len().saturating_sub(MAX_WAITING_ALARMS);
        note_dropped(&target, waiting.drain(..excess).len());
        waiting = try_each(&target, waiting, &inbox, &failures).await;
        if waiting.is_empty() {
            failures.note(&target, &Ok(()));
            delay = FIRST_RETRY_DELAY;
        }
    }
}

/// A recovery that has not been told is no longer true once the station is unhealthy again.
fn add(waiting: &mut Vec<Message>, message: Message) {
    if message.0 == AlarmEvent::Unhealthy {
        waiting.retain(|(event, _)| *event != AlarmEvent::Recovered);
    }
    waiting.push(message);
}

/// Gives back those that were refused. One that the target never takes holds up no other.
async fn try_each(
    target: &Target,
    mut waiting: Vec<Message>,
    inbox: &Receiver<Message>,
    failures: &Failures,
) -> Vec<Message> {
    let is_warning = |(event, _): &Message| *event == AlarmEvent::Warning;
    waiting.sort_by_key(is_warning);
    let mut refused: Vec<Message> = Vec::new();
    for message in waiting {
        // A warning that hangs must not keep back a newer alarm, which may be worse.
        if is_warning(&message) && !inbox.is_empty() {
            refused.push(message);
            continue;
        }
        match target.deliver(&message.1).await {
            // A late "unhealthy" or "recovered" would undo this newer word.
            Ok(()) if !is_warning(&message) => note_dropped(target, refused.drain(..).len()),
            Ok(()) => {}
            failure => {
                failures.note(target, &failure);
                refused.push(message);
            }
        }
    }
    // Warnings first, so that they are the first to be dropped.
    refused.sort_by_key(|message| !is_warning(message));
    refused
}

fn note_dropped(target: &Target, alarms: usize) {
    if alarms > 0 {
        tracing::error!(
            alarms,
            "{} missed old alarms, which newer ones replace",
            target.key
        );
    }
}

/// Keeps a warning standing while any target's last delivery failed.
pub(super) struct Failures {
    pub(super) intake: Arc<Intake>,
    by_key: Mutex<BTreeMap<&'static str, String>>,
}

impl Failures {
    pub(super) fn new(intake: Arc<Intake>) -> Self {
        Self {
            intake,
            by_key: Mutex::default(),
        }
    }

    pub(super) fn note(&self, target: &Target, delivery: &anyhow::Result<()>) {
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
    }
}

#[cfg(test)]
mod tests {
    use super::{AlarmEvent::*, *};

    #[test]
    fn a_recovery_that_still_waits_is_dropped_when_the_station_is_unhealthy_again() {
        let mut waiting = Vec::new();
        for event in [Recovered, Warning, Unhealthy] {
            add(&mut waiting, (event, "".into()));
        }
        assert!(
            waiting
                .iter()
                .map(|(event, _)| *event)
                .eq([Warning, Unhealthy])
        );
    }
}
