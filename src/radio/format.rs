//! The formats of sample files.

use std::path::Path;

named_enum! {
    /// The format of a sample file. All are little-endian. `Raw` and `Wav` hold 16-bit
    /// discriminator audio, and the others IQ.
    pub(crate) enum Format as "sample format" {
        Cs8 = "cs8",
        Cs16 = "cs16",
        Cf32 = "cf32",
        Raw = "raw",
        Wav = "wav",
    }
}

impl Format {
    /// The format that the file's ending names: ours, or GNU Radio's, URH's or PortaPack's.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "cfile" | "complex" | "fc32" => Some(Self::Cf32),
            "c16" | "complex32s" => Some(Self::Cs16),
            "c8" | "complex16s" => Some(Self::Cs8),
            ending => ending.parse().ok(),
        }
    }

    pub(crate) fn is_audio(self) -> bool {
        matches!(self, Self::Raw | Self::Wav)
    }

    pub(crate) fn default_rate(self) -> u32 {
        if self.is_audio() { 22_050 } else { 240_000 }
    }

    pub(crate) fn sample_bytes(self) -> usize {
        match self {
            Self::Cs8 | Self::Raw | Self::Wav => 2,
            Self::Cs16 => 4,
            Self::Cf32 => 8,
        }
    }
}
