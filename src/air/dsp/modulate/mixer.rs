//! The sum of several channels' signals.
//!
//! Each has an equal share of the amplitude, whether or not the others are on. So the sum cannot
//! clip even when all their phases agree, and no channel's level follows another's traffic.

use num_complex::Complex32;

use super::{Modulator, Sample, dither::Dither, sample};

/// Small enough for the sum to stay in the first-level cache.
const CHUNK: usize = 2048;

/// Adds the output of several modulators into one stream of samples.
#[derive(Debug)]
pub(crate) struct Mixer {
    /// Each channel's modulator, and whether it takes part just now.
    voices: Vec<(Modulator, bool)>,
    position: u64,
    re: Vec<f32>,
    im: Vec<f32>,
    dither: Dither,
}

impl Mixer {
    /// A mixer in which no voice takes part yet.
    pub(crate) fn new(modulators: impl IntoIterator<Item = Modulator>) -> Self {
        Self {
            voices: modulators.into_iter().map(|voice| (voice, false)).collect(),
            position: 0,
            re: vec![0.0; CHUNK],
            im: vec![0.0; CHUNK],
            dither: Dither::default(),
        }
    }

    /// What is pushed to this voice from now on is heard from the position that this gives. The
    /// first to join begins a new count.
    pub(crate) fn join(&mut self, voice: usize) -> u64 {
        if self.is_silent() {
            self.position = 0;
        }
        self.voices[voice].0.reset();
        self.voices[voice].1 = true;
        self.position
    }

    pub(crate) fn leave(&mut self, voice: usize) {
        self.voices[voice].1 = false;
    }

    pub(crate) fn is_silent(&self) -> bool {
        !self.voices.iter().any(|&(_, takes_part)| takes_part)
    }

    pub(crate) fn voice(&mut self, voice: usize) -> &mut Modulator {
        &mut self.voices[voice].0
    }

    /// How many samples have been read.
    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    /// As [`Modulator::read`], as far as every voice that takes part has samples.
    pub(crate) fn read<S: Sample>(&mut self, block: &mut [S]) -> usize {
        let amplitude = sample::AMPLITUDE / self.voices.len() as f32;
        let parts = self.voices.iter().filter(|&&(_, takes_part)| takes_part);
        let available = parts.map(|(voice, _)| voice.available()).min();
        let count = available.unwrap_or(0).min(block.len() as u64);
        for out in block[..count as usize].chunks_mut(CHUNK) {
            let (re, im) = (&mut self.re[..out.len()], &mut self.im[..out.len()]);
            re.fill(0.0);
            im.fill(0.0);
            for (voice, _) in self.voices.iter_mut().filter(|(_, takes_part)| *takes_part) {
                voice.add_to(re, im, amplitude);
            }
            sample::rotate(
                re,
                im,
                Complex32::from(S::FULL_SCALE),
                &mut self.dither,
                out,
            );
        }
        self.position += count;
        count as usize
    }
}

/// What a radio's samples are read from.
#[derive(Debug)]
pub(crate) enum Signal<'a> {
    One(&'a mut Modulator),
    Sum(&'a mut Mixer),
}

impl Signal<'_> {
    pub(crate) fn read<S: Sample>(&mut self, block: &mut [S]) -> usize {
        match self {
            Self::One(modulator) => modulator.read(block),
            Self::Sum(mixer) => mixer.read(block),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::air::dsp::Fsk;

    fn modulator(offset_hz: f64) -> Modulator {
        let mut fsk = Fsk::new(240_000.0, 1200);
        fsk.offset_hz = offset_hz;
        Modulator::new(fsk).unwrap()
    }

    fn push(modulator: &mut Modulator, bits: usize) {
        modulator.push_bits((0..bits).map(|bit| bit % 3 == 0));
        modulator.push_silence(Duration::from_millis(10));
    }

    #[test]
    fn the_sum_is_of_equal_shares_and_waits_for_its_slowest_voice() {
        let offsets = [-50e3, 0.0, 25e3];
        let (mut mixer, mut wanted) = (Mixer::new(offsets.map(modulator)), [Complex32::ZERO; 9000]);
        for (voice, bits) in [(0, 30), (1, 20), (2, 25)] {
            let (mut alone, mut samples) = (modulator(offsets[voice]), [Complex32::ZERO; 9000]);
            push(&mut alone, bits);
            alone.read(&mut samples);
            (wanted.iter_mut().zip(samples)).for_each(|(sum, sample)| *sum += sample / 3.0);
            mixer.join(voice);
            push(mixer.voice(voice), bits);
        }
        let mut sum = [Complex32::ZERO; 9000];
        assert_eq!(mixer.read(&mut sum), 6400);
        mixer.leave(1);
        assert_eq!(mixer.read(&mut sum[6400..]), 1000);
        assert!((0..7400).all(|n| (sum[n] - wanted[n]).norm() < 1e-5));
        let peak = sum.iter().map(|sample| sample.norm()).fold(0.0, f32::max);
        assert!((0.85..0.9001).contains(&peak), "{peak}");
    }
}
