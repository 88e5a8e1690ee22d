//! The commands that make, receive and measure signals.

mod address;
mod destination;
pub(super) mod encode;
mod html_file;
mod impairments;
mod input;
pub(super) mod listen;
pub(super) mod loopback;
pub(super) mod signal;
pub(super) mod spectrum;
mod station;
pub(super) mod test;
mod verdict;
