//! Notices a link that has fallen silent, and pages someone.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use serde::Deserialize;
use tokio::time::sleep;

use super::Link;
use crate::{
    air::page::{Priority, Request},
    daemon::{access::Sender, protocols::intake::Intake},
};

const LOOK_EVERY: Duration = Duration::from_millis(500);
const RETRY_PAUSE: Duration = Duration::from_secs(5);

/// The key `silence_seconds`.
#[derive(Debug, Clone, Copy, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Silence(pub(crate) Duration);

impl TryFrom<f64> for Silence {
    type Error = &'static str;

    fn try_from(seconds: f64) -> Result<Self, Self::Error> {
        match seconds {
            1.0..=604_800.0 => Ok(Self(Duration::from_secs_f64(seconds))),
            _ => Err("must be from 1 to 604800"),
        }
    }
}

/// How long a link may be silent, and who is paged after that.
#[derive(Debug, Clone, Default)]
pub(crate) struct Supervision {
    pub(crate) silence: Option<Silence>,
    /// Who is paged.
    pub(crate) alert: Option<String>,
}

/// A watchdog for one link's silence.
#[derive(Debug)]
pub(super) struct SilenceWatchdog {
    limit: Option<Duration>,
    heard_at: Instant,
    /// Whether the link was last reported as silent.
    is_known_silent: bool,
}

impl SilenceWatchdog {
    pub(super) fn new(silence: Option<Silence>, now: Instant) -> Self {
        Self {
            limit: silence.map(|silence| silence.0),
            heard_at: now,
            is_known_silent: false,
        }
    }

    pub(super) fn is_on(&self) -> bool {
        self.limit.is_some()
    }

    pub(super) fn hear(&mut self, now: Instant) {
        self.heard_at = now;
    }

    /// The limit, once it has been passed.
    pub(super) fn silence(&self, now: Instant) -> Option<Duration> {
        let silence = now.saturating_duration_since(self.heard_at);
        self.limit.filter(|&limit| silence > limit)
    }

    /// Whether the link is silent, once for each change.
    fn news(&mut self, now: Instant) -> Option<bool> {
        let is_silent = self.silence(now).is_some();
        (std::mem::replace(&mut self.is_known_silent, is_silent) != is_silent).then_some(is_silent)
    }
}

pub(crate) async fn supervise(link: Arc<Link>, intake: Arc<Intake>) {
    while link.state.lock().watch.is_on() {
        sleep(LOOK_EVERY).await;
        let news = link.state.lock().watch.news(Instant::now());
        let (words, priority) = match news {
            None => continue,
            Some(true) => {
                tracing::error!(link = link.name, "the link has fallen silent");
                ("is dead: its calls are not being paged", Priority::Urgent)
            }
            Some(false) => {
                tracing::info!(link = link.name, "the link is heard again");
                ("works again", Priority::Normal)
            }
        };
        let Some(address) = &link.alert else {
            continue;
        };
        let request = Request {
            to: Some(address.clone()),
            text: Some(format!("The link {} {words}", link.name)),
            priority: Some(priority),
            may_adapt: true,
            ..Request::default()
        };
        alert(&link, &intake, request).await;
    }
}

async fn alert(link: &Link, intake: &Intake, request: Request) {
    let sender = Sender::trusted("pagerd");
    loop {
        let prepared =
            (intake.rules).prepare(&sender, "supervision", std::slice::from_ref(&request));
        match intake.submit(prepared).await {
            Ok(_) => return,
            Err(rejection) if rejection.retry_after.is_some() => sleep(RETRY_PAUSE).await,
            Err(rejection) => return link.note_refusal(&request, &rejection),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_change_is_told_once_and_a_link_that_never_spoke_is_silent_too() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        let mut watch = SilenceWatchdog::new(Silence::try_from(60.0).ok(), start);
        assert_eq!(
            [60, 61, 500].map(|time| watch.news(at(time))),
            [None, Some(true), None]
        );
        watch.hear(at(501));
        assert_eq!(
            [502, 561, 562].map(|time| watch.news(at(time))),
            [Some(false), None, Some(true)]
        );
        assert_eq!(SilenceWatchdog::new(None, start).news(at(1 << 30)), None);
    }
}
