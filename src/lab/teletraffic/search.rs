//! Inverts a monotonic formula.

use std::ops::RangeInclusive;

/// The largest value in a range with no negative part for which `holds`, or else the range's start.
pub(super) fn largest(range: RangeInclusive<f64>, holds: impl Fn(f64) -> bool) -> f64 {
    // Such floats are ordered as their bits are, so 64 halvings reach full precision at any scale.
    let (mut low, mut high) = (range.start().abs().to_bits(), range.end().to_bits());
    while low < high {
        let middle = high - (high - low) / 2;
        if holds(f64::from_bits(middle)) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    f64::from_bits(low)
}
