//! TCP and TLS: listeners, their limits, and the loop that drives a protocol's state machine.

pub(super) mod browser_detector;
pub(super) mod connection;
mod handshake;
mod limiter;
mod listener;
pub(super) mod replies;
pub(crate) mod server;
pub(super) mod session;
pub(super) mod wire;

pub(crate) use connection::serve_sessions;
pub(crate) use handshake::Handshake;
pub(crate) use limiter::{ConnectionPermit, Limits, PortFull, RequestGuard};
pub(crate) use listener::Listener;
pub(crate) use wire::Wire;
