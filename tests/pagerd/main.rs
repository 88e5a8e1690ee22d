//! Tests of the real binary, built as one program so that those that wait on air time overlap.

mod capacity;
mod console;
mod encode;
mod fleet;
mod flex;
mod http;
mod layers;
mod network;
mod plan;
mod protocols;
mod radios;
mod receive;
mod released;
mod serve;
mod service;
mod signal;
mod support;
mod test_set;
mod trials;
