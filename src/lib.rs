//! A POCSAG paging controller and software-radio transmitter.
//!
//! A page goes from [`page`] through [`schedule`] and [`pocsag`] to [`dsp`], which makes the samples.
//! [`teletraffic`] holds the models behind `pagerd plan`.

// Without SoapySDR, nothing uses what only devices need.
#![cfg_attr(not(feature = "soapysdr"), allow(dead_code))]

#[macro_use]
mod named;

pub mod cli;
pub mod dsp;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
pub mod page;
pub mod pocsag;
pub mod schedule;
pub mod teletraffic;

mod access;
mod capacity;
mod config;
mod controller;
mod directory;
#[cfg(test)]
mod fault_simulator;
mod measure;
mod network;
mod password;
mod protocols;
mod radio;
mod range;
mod receive;
mod rejection;
mod report;
mod station;
mod store;
mod text;
mod tls;
mod traces;
mod web;

pub use named::UnknownName;
