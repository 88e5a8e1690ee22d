//! Keeps signals from ending or suspending the process with its radio keyed.

use std::{ffi::c_int, future::poll_fn, io, ops::RangeInclusive, task::Poll};

use anyhow::bail;
use rustix::process::Signal;
use tokio::signal::unix::{self, SignalKind};

use crate::daemon::controller::Controller;

/// What the process does when it gets a signal.
#[derive(Clone, Copy)]
enum Response {
    /// Finish the page on the air, and exit.
    Stop,
    /// Unkey at once, and fail, so that a supervisor sees what it would without a handler.
    Halt,
    /// Carry on: a suspended station would leave its ports open and air nothing.
    RefuseToSuspend,
}

const RESPONSES: [(Signal, Response); 15] = [
    (Signal::TERM, Response::Stop),
    (Signal::INT, Response::Stop),
    (Signal::QUIT, Response::Stop),
    (Signal::TSTP, Response::RefuseToSuspend),
    (Signal::ABORT, Response::Halt),
    (Signal::ALARM, Response::Halt),
    (Signal::IO, Response::Halt),
    (Signal::POWER, Response::Halt),
    (Signal::PROF, Response::Halt),
    (Signal::STKFLT, Response::Halt),
    (Signal::SYS, Response::Halt),
    (Signal::USR1, Response::Halt),
    (Signal::USR2, Response::Halt),
    (Signal::VTALARM, Response::Halt),
    (Signal::XCPU, Response::Halt),
];
const REAL_TIME: RangeInclusive<c_int> = 32..=64;

/// Without the first two, a background job may write to its terminal. Without the last, a write
/// past a file size limit fails as on a full disk.
const IGNORED: [Signal; 3] = [Signal::TTIN, Signal::TTOU, Signal::XFSZ];

/// Listens for all signals that can be caught, but for SIGHUP and those of a crash. Listen before
/// the radio is opened.
pub(crate) struct StopSignals {
    listeners: Vec<(c_int, Response, unix::Signal)>,
    halted_by: Option<c_int>,
}

impl StopSignals {
    pub(crate) fn listen() -> io::Result<Self> {
        let listen = |number, response| {
            unix::signal(SignalKind::from_raw(number)).map(|signal| (number, response, signal))
        };
        let mut listeners = Vec::new();
        for (signal, response) in RESPONSES {
            listeners.push(listen(signal.as_raw(), response)?);
        }
        // The C library keeps the first few real-time signals for itself, and refuses them.
        listeners.extend(REAL_TIME.flat_map(|number| listen(number, Response::Halt)));
        IGNORED.into_iter().for_each(ignore);
        Ok(Self {
            listeners,
            halted_by: None,
        })
    }

    /// Resolves at the next signal that ends the process.
    pub(crate) async fn next(&mut self) {
        loop {
            match self.receive().await {
                (_, Response::Stop) => return,
                (number, Response::Halt) => {
                    self.halted_by = Some(number);
                    return;
                }
                (_, Response::RefuseToSuspend) => tracing::warn!(
                    "not suspending, as that could leave the radio keyed: Ctrl-C stops pagerd"
                ),
            }
        }
    }

    async fn receive(&mut self) -> (c_int, Response) {
        poll_fn(|context| {
            for (number, response, signal) in &mut self.listeners {
                if signal.poll_recv(context).is_ready() {
                    return Poll::Ready((*number, *response));
                }
            }
            Poll::Pending
        })
        .await
    }

    /// Lets the page on the air finish, unless the signal allows no time or a further one comes.
    pub(crate) async fn stop(&mut self, controller: Controller) -> anyhow::Result<()> {
        let handle = controller.handle();
        let outcome = self.wait_for_stop(controller).await;
        let status = handle.status();
        match (status.radio_fault.filter(|_| status.may_be_keyed), outcome) {
            (Some(fault), Ok(())) => bail!(fault),
            (Some(fault), Err(error)) => Err(error.context(fault)),
            (None, outcome) => outcome,
        }
    }

    async fn wait_for_stop(&mut self, controller: Controller) -> anyhow::Result<()> {
        let handle = controller.handle();
        let mut stopped = tokio::task::spawn_blocking(move || controller.stop());
        if self.halted_by.is_none() {
            tokio::select! {
                result = &mut stopped => return Ok(result??),
                () = self.next() => {}
            }
        }
        handle.halt();
        tracing::warn!("unkeying at once; the page on the air will be sent again after a restart");
        stopped.await??;
        match self.halted_by {
            Some(number) => bail!("ended by signal {number}"),
            None => Ok(()),
        }
    }
}

/// A handler would not do: the terminal raises SIGTTOU anew each time the write is retried.
#[allow(unsafe_code, reason = "no dependency can ignore a signal")]
fn ignore(ignored: Signal) {
    const SIG_IGN: usize = 1;
    unsafe extern "C" {
        fn signal(number: c_int, handler: usize) -> usize;
    }
    // SAFETY: the number is a valid signal's, and SIG_IGN makes no code run.
    unsafe { signal(ignored.as_raw(), SIG_IGN) };
}
