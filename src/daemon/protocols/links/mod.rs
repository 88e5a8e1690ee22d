//! The state of the ways in whose senders may never learn of a fault: panels, mail and the broker.

mod supervision;

use std::{collections::VecDeque, sync::Arc, time::Instant};

use jiff::Timestamp;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use self::supervision::SilenceWatchdog;
pub(crate) use self::supervision::{Silence, Supervision, supervise};
use super::intake::{throttle::LogThrottle, wording::shorten};
use crate::{
    air::page::Request,
    daemon::rejection::{Cause, Rejection},
    support::text::printable,
};

const REFUSALS_KEPT: usize = 20;
const CHARACTERS_KEPT: usize = 256;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct LinkStatus {
    pub(crate) name: String,
    pub(crate) protocol: String,
    /// Why its port is not open, or its server not reached.
    pub(crate) down: Option<String>,
    /// Makes the station unhealthy.
    pub(crate) fault: Option<String>,
    pub(crate) supervised: bool,
    /// The number of refusals since the start.
    pub(crate) refused: u64,
    /// The latest refusals, newest first.
    pub(crate) refusals: Vec<Refusal>,
}

/// The record of a refused page, for the link's status.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Refusal {
    pub(crate) time: Timestamp,
    pub(crate) to: Option<String>,
    pub(crate) text: Option<String>,
    pub(crate) code: Cause,
    pub(crate) error: String,
}

/// Where the text of a refused page may go.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Privacy {
    pub(crate) shows_text: bool,
    pub(crate) logs_text: bool,
}

/// All of the station's links.
#[derive(Debug, Default)]
pub(crate) struct Links {
    privacy: Privacy,
    all: Mutex<Vec<Arc<Link>>>,
}

impl Links {
    pub(crate) fn new(privacy: Privacy) -> Self {
        Self {
            privacy,
            all: Mutex::default(),
        }
    }

    pub(crate) fn add(
        &self,
        name: &str,
        protocol: &'static str,
        supervision: Supervision,
    ) -> Arc<Link> {
        let link = Arc::new(Link {
            name: name.to_owned(),
            protocol,
            privacy: self.privacy,
            state: Mutex::new(State {
                watch: SilenceWatchdog::new(supervision.silence, Instant::now()),
                down: None,
                is_gone: false,
                refused: 0,
                refusals: VecDeque::new(),
                log: LogThrottle::default(),
            }),
            alert: supervision.alert,
        });
        self.all.lock().push(link.clone());
        link
    }

    pub(crate) fn all(&self) -> Vec<Arc<Link>> {
        self.all.lock().clone()
    }

    pub(super) fn status(&self) -> Vec<LinkStatus> {
        self.all().iter().map(|link| link.status()).collect()
    }
}

/// The health and the recent refusals of one way in, such as a serial port or the broker.
#[derive(Debug)]
pub(crate) struct Link {
    pub(super) name: String,
    protocol: &'static str,
    privacy: Privacy,
    alert: Option<String>,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    watch: SilenceWatchdog,
    down: Option<String>,
    is_gone: bool,
    refused: u64,
    refusals: VecDeque<Refusal>,
    log: LogThrottle,
}

impl Link {
    pub(super) fn note_life(&self) {
        self.state.lock().watch.hear(Instant::now());
    }

    pub(super) fn note_up(&self) {
        let mut state = self.state.lock();
        (state.down, state.is_gone) = (None, false);
    }

    /// Notes that the link is down. That becomes a fault once the link has been silent for too
    /// long.
    pub(super) fn note_down(&self, cause: impl std::fmt::Display) {
        let cause = printable(&cause.to_string());
        if self.state.lock().down.replace(cause.clone()).as_ref() != Some(&cause) {
            tracing::warn!(link = self.name, "the link is down: {cause}");
        }
    }

    /// Notes that the link is down, as a fault at once, since nothing keeps what is sent meanwhile.
    pub(super) fn note_gone(&self, cause: impl std::fmt::Display) {
        self.note_down(cause);
        self.state.lock().is_gone = true;
    }

    /// `request` is as much as was understood.
    pub(crate) fn note_refusal(&self, request: &Request, rejection: &Rejection) {
        let shown = |text: &str| printable(&shorten(text, CHARACTERS_KEPT));
        let to = (request.to.as_deref().map(shown))
            .or(request.address().map(|number| number.to_string()));
        let text = request.text.as_deref().map(shown);
        let logged = text.as_deref().filter(|_| self.privacy.logs_text);
        let mut state = self.state.lock();
        if state.log.allows(Instant::now()) {
            tracing::warn!(
                link = self.name,
                to,
                text = logged,
                "refused a page: {rejection}"
            );
        }
        state.refused += 1;
        state.refusals.truncate(REFUSALS_KEPT - 1);
        state.refusals.push_front(Refusal {
            time: Timestamp::now(),
            to,
            text: text.filter(|_| self.privacy.shows_text),
            code: rejection.cause,
            error: rejection.message.clone(),
        });
    }

    fn status(&self) -> LinkStatus {
        let state = self.state.lock();
        let silence = state.watch.silence(Instant::now());
        let silent =
            silence.map(|time| format!("nothing has been heard for over {} s", time.as_secs()));
        LinkStatus {
            name: self.name.clone(),
            protocol: self.protocol.to_owned(),
            down: state.down.clone(),
            fault: (state
                .down
                .clone()
                .filter(|_| state.is_gone || silent.is_some()))
            .or(silent),
            supervised: state.watch.is_on(),
            refused: state.refused,
            refusals: state.refusals.iter().cloned().collect(),
        }
    }
}
