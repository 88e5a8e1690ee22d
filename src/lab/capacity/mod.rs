//! How many pages a channel carries and how long they wait: the controller's scheduler on virtual time.

mod assessment;
mod busy_hour;
mod changes;
mod collapses;
mod engine;
mod experiment;
mod fate;
mod generator;
mod history;
mod outcomes;
mod page_log;
mod real_run;
mod recorder;
pub(crate) mod render;
mod repack;
pub(crate) mod search;
mod station_model;
pub(crate) mod study;
mod theory;

pub(crate) use assessment::Assessment;
pub(crate) use collapses::Collapses;
pub(crate) use engine::RunError;
pub(crate) use experiment::{Experiment, RunLength, Traffic};
pub(crate) use generator::{ArrivalLaw, Generator, PageMix, TextLengths, Weights};
pub(crate) use outcomes::Outcomes;
pub(crate) use page_log::PageLog;
pub(crate) use real_run::{Extent, record_real_run};
pub(crate) use recorder::{Outcome, Recorder};
pub(crate) use repack::{AirTime, PackerNeed, Repacker};
pub(crate) use station_model::StationModel;
pub(crate) use theory::Theory;
