//! The handlers under `/api`.

mod alert;
pub(super) mod alertmanager;
pub(super) mod directory;
pub(super) mod events;
pub(super) mod exports;
pub(super) mod known_alerts;
pub(super) mod lists;
pub(super) mod pages;
pub(super) mod station;
pub(super) mod webhook;
