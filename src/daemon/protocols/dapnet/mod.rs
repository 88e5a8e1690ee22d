//! A transmitter client for DAPNET.

mod link;
mod protocol;
mod settings;
#[cfg(test)]
mod tests;

use std::{sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};
use tokio_util::sync::CancellationToken;

use self::link::Link;
pub(crate) use self::{protocol::NAME, settings::Settings};
use super::intake::Intake;

const MIN_PAUSE: Duration = Duration::from_secs(1);
const MAX_PAUSE: Duration = Duration::from_secs(60);
/// A login alone proves little: two sites with one callsign throw each other out in turn.
const STEADY_LINK: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct LinkStatus {
    pub(crate) server: String,
    /// Logged in.
    pub(crate) connected: bool,
    /// Why the link is not connected.
    pub(crate) fault: Option<String>,
}

/// Keeps the link up until `stop`. The controller starts with no time slots.
pub(crate) async fn run(settings: Settings, intake: Arc<Intake>, stop: CancellationToken) {
    report(&settings, &intake, Some("not logged in yet".into()));
    let reconnect = async {
        let mut pause = Duration::ZERO;
        loop {
            let mut link = Link::new(&settings, &intake);
            let Err(fault) = link.run().await;
            pause = next_pause(pause, link.logged_in_at.map(|at| at.elapsed()));
            report(&settings, &intake, Some(fault.to_string()));
            tracing::warn!(
                server = settings.server.address(),
                retry_seconds = pause.as_secs(),
                "the DAPNET link is down: {fault}"
            );
            tokio::time::sleep(pause).await;
        }
    };
    stop.run_until_cancelled(reconnect).await;
}

fn next_pause(last: Duration, logged_in_for: Option<Duration>) -> Duration {
    if logged_in_for >= Some(STEADY_LINK) {
        MIN_PAUSE
    } else {
        (2 * last).clamp(MIN_PAUSE, MAX_PAUSE)
    }
}

fn report(settings: &Settings, intake: &Intake, fault: Option<String>) {
    *intake.dapnet.lock() = Some(LinkStatus {
        server: settings.server.address().to_owned(),
        connected: fault.is_none(),
        fault,
    });
}

/// The pages that a link would submit for these bytes from the server.
#[cfg(any(test, fuzzing))]
pub(crate) fn pages_in(bytes: &[u8]) -> Vec<crate::air::page::Validated> {
    let settings =
        toml::from_str("server = 'localhost'\ncallsign = 'n0call'\nkey = 'k'").expect("valid");
    let mut client = protocol::Client::new(&settings, super::testing::rules("").access);
    let now = jiff::Timestamp::UNIX_EPOCH;
    let mut events: Vec<_> = (bytes.iter().filter_map(|&byte| client.push(byte, now))).collect();
    events.extend(client.finish());
    let mut pages = Vec::new();
    for event in events {
        if let protocol::Event::Page {
            prepared: Ok(prepared),
            ..
        } = event
        {
            pages.extend(prepared.submission.pages);
        }
    }
    pages
}
