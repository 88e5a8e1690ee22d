//! Tests of a whole station through SoapySDR. README.md in this folder describes the two benches.

mod bench;
mod channels;
mod devices;
mod faults;
mod identity;
mod monitor;
mod pauses;
mod signals;
mod station;
#[allow(
    dead_code,
    unused_imports,
    reason = "the other test program uses the rest"
)]
#[path = "../tests/pagerd/support/mod.rs"]
mod support;
mod test_set;
mod tuning;
