//! The paging service: it gives the engine a clock, a disk, radios and senders.

pub(crate) mod access;
pub(crate) mod alarm;
pub(crate) mod config;
pub(crate) mod controller;
pub(crate) mod directory;
pub(crate) mod health;
pub(crate) mod history;
mod http_client;
pub(crate) mod logging;
pub(crate) mod network;
pub(crate) mod password;
pub(crate) mod protocols;
pub(crate) mod rejection;
pub(crate) mod scheduled_pages;
pub(crate) mod serve;
pub(crate) mod shutdown;
pub(crate) mod store;
pub(crate) mod tls;
pub(crate) mod web;
