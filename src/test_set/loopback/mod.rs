//! Sends test pages, and judges what a receiver makes of them.

mod figures;
pub(crate) mod live;
mod pages;
mod reception;
pub(crate) mod score;
mod simulated;

pub(crate) use figures::{Calibration, LatencyFigures, LoopbackFigures};
pub(crate) use pages::test_pages;
pub(crate) use reception::Reception;
pub(crate) use simulated::{Conditions, SimulatedLink};
