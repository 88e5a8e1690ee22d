//! The emission masks of 47 CFR 90.210.

named_enum! {
    pub(crate) enum Mask as "mask" {
        /// Paging near 150 MHz.
        C = "C",
        /// Paging near 450 and 929 MHz.
        G = "G",
        /// 12.5 kHz channels.
        D = "D",
    }
}

impl Mask {
    /// The rule gives 100 Hz for D. It gives none for the others, and a wider filter is stricter.
    pub(crate) fn resolution_hz(self) -> f64 {
        match self {
            Self::C | Self::G => 300.0,
            Self::D => 100.0,
        }
    }

    /// How far below the carrier an emission must lie. Within the channel there is no limit.
    pub(crate) fn attenuation_db(self, offset_hz: f64, watts: f64) -> Option<f64> {
        let (khz, dbw) = (offset_hz.abs() / 1e3, 10.0 * watts.log10());
        let floor = (50.0 + dbw).min(70.0);
        Some(match self {
            Self::C | Self::G if khz > 50.0 => 43.0 + dbw,
            Self::C if khz > 10.0 => (29.0 * (khz * khz / 11.0).log10()).min(50.0),
            Self::C if khz > 5.0 => 83.0 * (khz / 5.0).log10(),
            Self::G if khz > 10.0 => (116.0 * (khz / 6.1).log10()).min(floor),
            Self::D if khz > 12.5 => floor,
            Self::D if khz > 5.625 => 7.27 * (khz - 2.88),
            _ => return None,
        })
    }
}
