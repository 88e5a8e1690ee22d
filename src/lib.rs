//! A POCSAG and FLEX paging controller and software-radio transmitter.
//!
//! A page goes from [`page`] through [`schedule`] and [`pocsag`] to [`dsp`], which makes the samples.
//! [`teletraffic`] holds the models behind `pagerd plan`.

// Without SoapySDR, nothing uses what only devices need.
#![cfg_attr(not(feature = "soapysdr"), allow(dead_code))]

#[macro_use]
mod support;

mod air;
pub mod cli;
mod daemon;
mod engine;
mod lab;
mod radio;
mod test_set;
#[cfg(any(test, fuzzing))]
mod testing;

pub use air::{dsp, page, pocsag};
pub use engine::schedule;
pub use lab::teletraffic;
pub use support::named::UnknownName;
#[cfg(any(test, fuzzing))]
pub use testing::fuzz;
