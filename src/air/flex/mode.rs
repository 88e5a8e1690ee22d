//! The four speeds.

use super::Phase;

named_enum! {
    /// Bits a second, and the number of tones.
    #[derive(Default)]
    pub(crate) enum Mode as "FLEX mode" {
        #[default]
        Two1600 = "1600/2",
        Two3200 = "3200/2",
        Four3200 = "3200/4",
        Four6400 = "6400/4",
    }
}

impl Mode {
    /// Of the sync and the frame information word, in every mode.
    pub(crate) const SYNC_RATE: u32 = 1600;

    pub(crate) fn bit_rate(self) -> u32 {
        Self::SYNC_RATE * self.phases().len() as u32
    }

    pub(crate) fn symbol_rate(self) -> u32 {
        self.bit_rate() / self.bits_per_symbol()
    }

    pub(crate) fn bits_per_symbol(self) -> u32 {
        match self {
            Self::Two1600 | Self::Two3200 => 1,
            Self::Four3200 | Self::Four6400 => 2,
        }
    }

    /// In the order in which their bits air.
    pub(crate) fn phases(self) -> &'static [Phase] {
        match self {
            Self::Two1600 => &[Phase::A],
            Self::Two3200 | Self::Four3200 => &[Phase::A, Phase::C],
            Self::Four6400 => &Phase::ALL,
        }
    }

    /// The place among its phases at which a pager on `phase` listens.
    pub(crate) fn place_of(self, phase: Phase) -> usize {
        phase as usize * self.phases().len() / Phase::ALL.len()
    }

    /// The word in sync 1 that names the mode.
    pub(crate) fn sync_word(self) -> u32 {
        match self {
            Self::Two1600 => 0x78F3_5939,
            Self::Two3200 => 0x84E7_5939,
            Self::Four3200 => 0x4F97_5939,
            Self::Four6400 => 0x215F_5939,
        }
    }
}
