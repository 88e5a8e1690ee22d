//! Turns samples into pages, as a pager would.

mod coverage;
mod monitor;
mod receiver;
mod track;

pub(crate) use monitor::{Monitor, MonitorReport};
pub(crate) use receiver::Receiver;

pub(crate) use crate::radio::source::Settings;
use crate::{
    dsp::demodulate::Tuning,
    pocsag::{Baud, decode::Received},
};

/// A page, and how it was heard.
#[derive(Debug, Clone)]
pub(crate) struct Heard {
    pub(crate) page: Received,
    pub(crate) signal: Signal,
}

/// The signal at a page's address.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Signal {
    /// Seconds of samples before the address codeword.
    pub(crate) at: f64,
    pub(crate) baud: Baud,
    /// A 1 was the higher tone.
    pub(crate) inverted: bool,
    /// Only IQ gives it.
    pub(crate) tuning: Option<Tuning>,
}
