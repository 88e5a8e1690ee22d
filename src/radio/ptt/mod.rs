//! Push-to-talk, on a thread of its own: a rig's slow replies must not starve the audio, and a
//! sound driver that hangs must not leave the rig keyed.

mod claim;
mod keyer;
mod rigctld;
mod settings;
mod switch;

use std::{
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, TryRecvError},
    thread,
    time::{Duration, Instant},
};

use self::keyer::Keyer;
pub(crate) use self::{claim::Claim, rigctld::Rigctld, settings::Method};
use crate::air::keying::RadioError;

const CHECK_EVERY: Duration = Duration::from_millis(50);
/// A keyed rig is unkeyed if the radio's thread gives no sign of life for this long.
const DEAD_MAN: Duration = Duration::from_millis(1500);
/// Longer than a check and two attempts to unkey, each of which has its own time limit.
const TIMEOUT: Duration = Duration::from_secs(12);

type Outcome = Result<(), RadioError>;
/// An action for the PTT thread, and where to send its result.
type PttCommand = (fn(&mut Keyer) -> Outcome, Sender<Outcome>);

/// Unkeys a transceiver that no running pagerd holds.
pub(crate) fn unkey(method: &Method) -> Outcome {
    Keyer::new(method.clone()).release()
}

/// The handle of the thread that keys the transceiver.
pub(super) struct Ptt {
    _claim: Claim,
    orders: Sender<PttCommand>,
    /// The check that is under way, and the position that had been played before it began.
    checking: Option<(Receiver<Outcome>, Duration)>,
    last_check: Instant,
    keyed_up_to: Duration,
}

#[cfg_attr(not(feature = "alsa"), expect(dead_code))]
impl Ptt {
    /// Touches no device yet.
    pub(super) fn new(method: &Method) -> Result<Self, RadioError> {
        let claim = Claim::new(method)?;
        let (orders, received) = mpsc::channel();
        let keyer = Keyer::new(method.clone());
        let thread = thread::Builder::new().name("ptt".into());
        (thread.spawn(move || obey(keyer, &received)))
            .map_err(|error| RadioError::Fault(format!("cannot start a thread: {error}")))?;
        Ok(Self {
            _claim: claim,
            orders,
            checking: None,
            last_check: Instant::now(),
            keyed_up_to: Duration::ZERO,
        })
    }

    pub(super) fn key(&mut self) -> Outcome {
        (self.checking, self.keyed_up_to) = (None, Duration::ZERO);
        self.wait_for(Keyer::key)
    }

    /// Opens the device if need be, and sees that it is unkeyed.
    pub(super) fn release(&mut self) -> Outcome {
        self.wait_for(Keyer::release)
    }

    /// Up to which position the rig is known to have been keyed. Never waits.
    pub(super) fn keyed_up_to(&mut self, played: Duration) -> Result<Duration, RadioError> {
        if let Some((reply, position)) = &self.checking {
            match reply.try_recv() {
                Ok(outcome) => outcome?,
                Err(TryRecvError::Empty) => return Ok(self.keyed_up_to),
                Err(TryRecvError::Disconnected) => return Err(hung()),
            }
            (self.keyed_up_to, self.checking) = (*position, None);
        }
        if self.last_check.elapsed() >= CHECK_EVERY {
            self.last_check = Instant::now();
            self.checking = Some((self.order(Keyer::check), played));
        }
        Ok(self.keyed_up_to)
    }

    fn wait_for(&self, act: fn(&mut Keyer) -> Outcome) -> Outcome {
        self.order(act).recv_timeout(TIMEOUT).map_err(|_| hung())?
    }

    fn order(&self, act: fn(&mut Keyer) -> Outcome) -> Receiver<Outcome> {
        let (reply, outcome) = mpsc::channel();
        // If the thread has gone, so has `reply`, which the caller sees.
        let _ = self.orders.send((act, reply));
        outcome
    }
}

fn hung() -> RadioError {
    RadioError::StillKeyed("the PTT's device does not respond".into())
}

fn obey(mut keyer: Keyer, orders: &Receiver<PttCommand>) {
    loop {
        match orders.recv_timeout(DEAD_MAN) {
            // The radio's thread may have stopped waiting.
            Ok((act, reply)) => drop(reply.send(act(&mut keyer))),
            // The radio's thread may never come to report a failure.
            Err(RecvTimeoutError::Timeout) if keyer.may_be_keyed() => {
                if let Err(error) = keyer.release() {
                    tracing::error!("{error}");
                }
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}
