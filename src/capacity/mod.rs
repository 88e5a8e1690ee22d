//! How many pages a channel carries and how long they wait: the controller's scheduler on virtual time.

mod engine;
mod experiment;
mod fate;
mod generator;
mod history;
mod page_log;
mod real_run;
mod recorder;
pub(crate) mod render;
mod sample;
pub(crate) mod search;
mod station_model;
pub(crate) mod study;
mod theory;

pub(crate) use engine::RunError;
pub(crate) use experiment::{Experiment, Length, Traffic};
pub(crate) use generator::{Generator, Law, Lengths, Mix, Weights};
pub(crate) use page_log::PageLog;
pub(crate) use real_run::record_real_run;
pub(crate) use recorder::{Outcome, Recorder};
pub(crate) use sample::Sample;
pub(crate) use station_model::Station;
pub(crate) use theory::Theory;
