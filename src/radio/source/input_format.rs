//! The formats of sample files that can be read.

use std::path::Path;

use super::{
    Layout,
    pcm::{Coding, SampleType},
};
use crate::radio::Format;

named_enum! {
    /// A format that can be read: any that can be written, rtl_sdr's unsigned bytes, or FLAC.
    pub(crate) enum InputFormat as "sample format" {
        Cs8 = "cs8",
        Cu8 = "cu8",
        Cs16 = "cs16",
        Cf32 = "cf32",
        Raw = "raw",
        Wav = "wav",
        Flac = "flac",
    }
}

impl InputFormat {
    /// The format that the file's ending names.
    pub(super) fn of(path: &Path) -> Option<Self> {
        let ending = path.extension()?.to_str()?;
        match Format::of(path) {
            Some(format) => format.name().parse().ok(),
            None if ending.eq_ignore_ascii_case("complex16u") => Some(Self::Cu8),
            None => ending.parse().ok(),
        }
    }

    /// The format of a file whose first bytes say what it is.
    pub(super) fn marked(head: &[u8]) -> Option<Self> {
        if head.starts_with(b"fLaC") {
            Some(Self::Flac)
        } else {
            let is_riff = [b"RIFF", b"RF64", b"BW64"]
                .iter()
                .any(|mark| head.starts_with(*mark));
            (is_riff && head.get(8..12) == Some(b"WAVE")).then_some(Self::Wav)
        }
    }

    /// How the samples are stored, or `None` if a header says that.
    pub(super) fn coding(self) -> Option<Coding> {
        let (sample_type, layout) = match self {
            Self::Cs8 => (SampleType::I8, Layout::Iq),
            Self::Cu8 => (SampleType::U8, Layout::Iq),
            Self::Cs16 => (SampleType::I16, Layout::Iq),
            Self::Cf32 => (SampleType::F32, Layout::Iq),
            Self::Raw => (SampleType::I16, Layout::Mono),
            Self::Wav | Self::Flac => return None,
        };
        Some(Coding {
            sample_type,
            big_endian: false,
            layout,
        })
    }
}
