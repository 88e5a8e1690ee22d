//! The constant that a receiver's mixer adds to its samples, which shows as a spike at their
//! centre.

use num_complex::Complex32;

/// So long that a tone which is keyed at the very centre loses next to nothing.
const MEMORY_SECONDS: f64 = 0.5;

/// A running estimate of the samples' DC offset.
#[derive(Default)]
pub(crate) struct DcSpike {
    level: Complex32,
    seconds: f64,
}

impl DcSpike {
    /// The spike, given the `mean` of so many more seconds.
    pub(super) fn follow(&mut self, mean: Complex32, seconds: f64) -> Complex32 {
        self.seconds = self.seconds.min(MEMORY_SECONDS) + seconds;
        self.level += (mean - self.level) * (seconds / self.seconds) as f32;
        self.level
    }

    pub(crate) fn remove(&mut self, samples: &[Complex32], rate: f64) -> Vec<Complex32> {
        let mean = samples.iter().sum::<Complex32>() / samples.len() as f32;
        let level = self.follow(mean, samples.len() as f64 / rate);
        samples.iter().map(|sample| sample - level).collect()
    }
}
