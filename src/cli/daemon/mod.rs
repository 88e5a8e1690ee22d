//! The commands that set up, run and talk to a station.

pub(super) mod backup;
pub(super) mod control;
pub(super) mod divert;
pub(super) mod doctor;
pub(super) mod history;
pub(super) mod init;
pub(super) mod review;
pub(super) mod send;
pub(super) mod serve;
mod status;
pub(super) mod unkey;
