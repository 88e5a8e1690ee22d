//! One signal at the two resolutions that the masks need.

use num_complex::Complex32;

use crate::{
    air::{
        dsp::spectrum::{Analyser, Mask, Trace},
        keying::RadioError,
    },
    radio::source::{Block, Source},
};

/// The same signal at the resolution of masks C and G, and at that of mask D.
pub(crate) struct Spectra {
    wide: Trace,
    pub(super) fine: Trace,
}

impl Spectra {
    pub(crate) fn for_mask(&self, mask: Mask) -> &Trace {
        match mask {
            Mask::C | Mask::G => &self.wide,
            Mask::D => &self.fine,
        }
    }
}

/// Two analysers of one signal, one for each resolution in [`Spectra`].
pub(crate) struct Analysers([Analyser; 2]);

impl Analysers {
    pub(super) fn new(sample_rate: f64) -> Self {
        Self([Mask::G, Mask::D].map(|mask| Analyser::new(sample_rate, mask.resolution_hz())))
    }

    pub(super) fn push(&mut self, samples: &[Complex32]) {
        self.0
            .iter_mut()
            .for_each(|analyser| analyser.push(samples));
    }

    /// Reads IQ samples to their end, or to their first gap.
    pub(crate) fn capture(source: &mut dyn Source) -> Result<Self, RadioError> {
        let mut analysers = Self::new(source.stream().sample_rate);
        while let Block::Samples(samples) = source.read()? {
            analysers.push(samples);
        }
        Ok(analysers)
    }

    /// Centres the spectra on the first of the channels at `offsets_hz`. None if the signal was silent or too short.
    pub(crate) fn finish(self, offsets_hz: &[f64], span_hz: Option<f64>) -> Option<Spectra> {
        let [wide, fine] = self.0.map(|analyser| {
            let mut trace = analyser.finish(offsets_hz[0])?;
            trace.share_with(
                offsets_hz[1..]
                    .iter()
                    .map(|hz| hz - offsets_hz[0])
                    .collect(),
            );
            trace.narrow(span_hz.unwrap_or(f64::INFINITY));
            Some(trace)
        });
        Some(Spectra {
            wide: wide?,
            fine: fine?,
        })
    }
}
