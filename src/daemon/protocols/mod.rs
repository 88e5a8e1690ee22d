//! The ways in for senders. `transport` carries their bytes, each protocol's folder turns those
//! into requests, and `intake` resolves, validates, authorises and submits them.

pub(crate) mod dapnet;
pub(crate) mod intake;
pub(crate) mod line;
pub(crate) mod links;
pub(crate) mod mqtt;
pub(crate) mod panel;
pub(crate) mod serial;
pub(crate) mod smtp;
pub(crate) mod snpp;
pub(crate) mod tap;
#[cfg(any(test, fuzzing))]
#[cfg_attr(fuzzing, allow(dead_code))]
pub(crate) mod testing;
pub(crate) mod transport;
pub(crate) mod webhook;
