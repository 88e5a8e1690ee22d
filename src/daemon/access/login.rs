//! Checks secrets for every port, no faster than [`FailedLogins`] allows.

use std::{
    hash::{BuildHasher, RandomState},
    net::IpAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tokio::time::{sleep, sleep_until, timeout};

use super::{
    Access, Credentials, Sender,
    failed_logins::{FailedLogins, PAUSE},
};
use crate::daemon::rejection::{Cause, Rejection};

/// Less than the 30 s for which `pagerd send` waits, so that it can show the cause.
const MAX_WAIT: Duration = Duration::from_secs(20);
/// A right secret this long never waits. Behind a proxy a guesser shares the operator's address,
/// and must not hold up an inhibit. Guessing a random one is hopeless at any speed.
const UNGUESSABLE_LENGTH: usize = 20;

/// The login throttle that all ports share.
#[derive(Debug, Default)]
pub(super) struct Logins {
    failed_logins: Mutex<FailedLogins>,
    fingerprints: RandomState,
}

impl Access {
    /// As `identify`, once it is the turn of `peer`. A refusal comes after a pause, and is
    /// `Unavailable` if the secret was never checked.
    pub(crate) async fn log_in(
        &self,
        peer: IpAddr,
        credentials: Option<Credentials<'_>>,
    ) -> Result<Arc<Sender>, Rejection> {
        let outcome = match credentials {
            None => self.identify(peer, None),
            Some(credentials) => timeout(MAX_WAIT, self.check_in_turn(peer, credentials))
                .await
                .map_err(|_| {
                    tracing::warn!(%peer, "login not checked: too many wrong secrets");
                    let message = format_args!(
                        "too many wrong secrets are coming from {peer}, so this one was not checked"
                    );
                    Rejection::new(Cause::Unavailable, message).retry_after(MAX_WAIT)
                })?,
        };
        if outcome.is_err() {
            sleep(PAUSE).await;
        }
        outcome
    }

    async fn check_in_turn(
        &self,
        peer: IpAddr,
        credentials: Credentials<'_>,
    ) -> Result<Arc<Sender>, Rejection> {
        if credentials.secret.len() >= UNGUESSABLE_LENGTH
            && let Ok(sender) = self.identify(peer, Some(credentials))
        {
            return Ok(sender);
        }
        let Logins {
            failed_logins,
            fingerprints,
        } = &*self.logins;
        let origin = peer.into();
        let offer = fingerprints.hash_one((peer, credentials.name, credentials.secret));
        let queue = failed_logins.lock().queue(origin, offer);
        let _turn = match queue {
            Some(queue) => Some(queue.lock_owned().await),
            None => None,
        };
        loop {
            let next_check = {
                // Held over the check, or two guesses could pass as one.
                let (mut failed_logins, now) = (failed_logins.lock(), Instant::now());
                let Some(next_check) = failed_logins.paused_until(origin, offer, now) else {
                    let outcome = self.identify(peer, Some(credentials));
                    if outcome.is_err() {
                        failed_logins.note_wrong(origin, offer, now);
                    }
                    return outcome;
                };
                next_check
            };
            sleep_until(next_check.into()).await;
        }
    }
}
