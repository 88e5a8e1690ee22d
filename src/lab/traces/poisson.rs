//! Arrivals at random.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

pub(crate) const HOUR_SECONDS: f64 = 3600.0;

/// The seconds until the next arrival.
pub(crate) fn poisson_gap(per_hour: f64, rng: &mut ChaCha8Rng) -> f64 {
    -(1.0 - rng.random::<f64>()).ln() * HOUR_SECONDS / per_hour
}
