//! What a loopback test observes.

use crate::radio::receive::Heard;

/// A page that the receiver gave.
pub(crate) struct Reception {
    pub(crate) heard: Heard,
    /// Seconds since the test pages were handed over.
    pub(crate) latency: f64,
}
