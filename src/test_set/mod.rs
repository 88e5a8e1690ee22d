//! The test set: it measures a transmitter, its channel and its pagers.

mod discriminator;
mod impaired_channel;
pub(crate) mod loopback;
pub(crate) mod pattern;
mod propagation;
pub(crate) mod rig;
pub(crate) mod scan;
mod signal_file;
pub(crate) mod spectrum;
pub(crate) mod sweep;
pub(crate) mod transmitter;

pub(crate) use discriminator::Discriminator;
pub(crate) use impaired_channel::{ImpairedChannel, Impairments};
pub(crate) use propagation::{Propagation, Simulcast};
pub(crate) use signal_file::SignalFile;
