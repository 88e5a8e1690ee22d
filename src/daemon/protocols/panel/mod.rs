//! The protocols of nurse-call and alarm panels, which have no login and one exchange at a time.

mod calls;
pub(crate) mod espa;
pub(crate) mod lines;
pub(crate) mod port;
mod restored;
mod session;
#[cfg(any(test, fuzzing))]
#[cfg_attr(fuzzing, allow(dead_code))]
pub(crate) mod testing;
mod tracker;

use std::time::Instant;

pub(super) use self::session::PanelPort;
use super::intake::Rules;
use crate::{
    air::page::Request,
    daemon::{access::Format, rejection::Rejection},
};

/// What a panel's protocol asks its session to do next.
#[derive(Debug)]
pub(crate) enum Step {
    Write(Vec<u8>),
    /// An order to be carried out, and then answered with [`Panel::answer`].
    Order(Order, Box<Request>),
}

/// What a panel asks of the station.
#[derive(Debug, PartialEq)]
pub(crate) enum Order {
    Call,
    /// Cancel what waits of the calls to this address that had this text, if there is one.
    Reset,
    /// Report on the last call to this address.
    Enquiry,
    /// The request holds as much as was understood.
    Refuse(Rejection),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum CallStatus {
    Queued,
    Aired,
    Cancelled,
    Failed,
}

/// What the station tells a panel: a call's status, or a radio fault.
#[derive(Debug)]
pub(crate) enum Report {
    Call(String, CallStatus),
    RadioFault,
}

/// One line's protocol, with no I/O and no clock.
pub(crate) trait Panel: Send {
    /// The protocol's name, used as each page's `via`.
    fn name(&self) -> &'static str;

    /// How the bytes that follow are written. A reload may change that.
    fn set_format(&mut self, format: Format);

    fn push(&mut self, byte: u8, now: Instant, rules: &Rules) -> Option<Step>;

    /// What the panel is told of its last order. A call that succeeded is on disk.
    fn answer(&mut self, outcome: Result<(), &Rejection>, now: Instant) -> Vec<u8>;

    /// When [`Self::wake`] is due.
    fn deadline(&self) -> Option<Instant>;

    fn wake(&mut self, now: Instant) -> Option<Step>;

    /// The line has gone.
    fn finish(&mut self) -> Option<Step>;

    /// Whether the panel has shown that it works since this was last asked.
    fn take_sign_of_life(&mut self) -> bool;

    /// Whether the panel is to be told how its calls end without asking.
    fn wants_reports(&self) -> bool {
        false
    }

    fn report(&mut self, _report: Report) {}
}
