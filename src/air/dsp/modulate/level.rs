//! The symbols of a signal with two or four tones.

/// A symbol's tone, in thirds of the deviation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Level {
    Low = -3,
    InnerLow = -1,
    InnerHigh = 1,
    High = 3,
}

impl Level {
    /// The upper tone for a 1, and the lower for a 0.
    pub(crate) fn of_bit(bit: bool) -> Self {
        if bit { Self::High } else { Self::Low }
    }
}
