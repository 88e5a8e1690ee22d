//! The sender protocols. Each is a state machine with no I/O behind one listener, and all share
//! one path to resolve, validate, authorise and store a page.

mod connection;
pub(crate) mod dapnet;
mod handshake;
mod intake;
pub(crate) mod json;
mod line;
pub(crate) mod links;
mod listener;
pub(crate) mod mqtt;
mod opening;
pub(crate) mod panel;
mod places;
mod refusal;
mod replies;
pub(crate) mod reply;
mod rules;
pub(crate) mod serial;
pub(crate) mod server;
mod session;
pub(crate) mod smtp;
mod snpp;
mod tap;
#[cfg(any(test, fuzzing))]
#[cfg_attr(fuzzing, allow(dead_code))]
pub(crate) mod testing;
mod throttle;
pub(crate) mod webhook;
mod wire;
pub(crate) mod wording;

pub(crate) use connection::converse;
pub(crate) use handshake::Handshake;
pub(crate) use intake::{Accepted, Intake, StationStatus};
pub(crate) use line::Line;
pub(crate) use listener::Listener;
pub(crate) use places::{Limits, NoRoom, Place};
pub(crate) use rules::{ChannelRules, Rules};
pub(crate) use snpp::Snpp;
pub(crate) use tap::Tap;
pub(crate) use wire::Wire;
