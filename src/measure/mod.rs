//! Measurements of a transmitter and its channel.

mod impaired_channel;
pub(crate) mod loopback;
pub(crate) mod spectrum;

pub(crate) use impaired_channel::ImpairedChannel;
