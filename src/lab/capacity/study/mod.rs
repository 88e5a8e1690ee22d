//! Fixed sets of experiments on the capacity paper's traffic, each figure beside a reference.

mod defaults;
mod findings;
mod paper;
mod seeds;

pub(crate) use defaults::defaults;
pub(crate) use findings::Study;
pub(crate) use paper::paper;
pub(crate) use seeds::Seeds;
