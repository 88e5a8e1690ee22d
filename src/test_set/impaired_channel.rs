//! A simulated radio channel: white noise, and a transmitter that may be off in every way.

use std::time::Duration;

use num_complex::Complex32;
use rand::{RngExt, SeedableRng, seq::index};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::{Propagation, propagation::Paths};
use crate::{
    air::{
        dsp::{Fsk, FskError, Modulator, Trim},
        pocsag::Codeword,
        protocol::Speed,
    },
    engine::{
        schedule::Time,
        station::{SignalBody, TestSignal},
    },
    radio::GAP,
};

/// The modulator's carrier, as a share of full scale.
const CARRIER: f64 = 0.9;
/// About 5 ms at the rates that receivers are given, which is how finely a latency is measured.
const BLOCK_SAMPLES: usize = 240;

/// The faults that are put into a signal on purpose. The default leaves a signal as it is.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Impairments {
    pub(crate) ebn0_db: Option<f64>,
    pub(crate) trim: Trim,
    pub(crate) propagation: Propagation,
    /// The wrong bits in each codeword after the preamble, at most 32.
    pub(crate) bit_errors: u8,
    pub(crate) seed: u64,
}

impl Impairments {
    /// Applies every impairment but the noise and the propagation, which the channel adds. Each signal
    /// needs a `number` of its own.
    pub(crate) fn spoil(&self, signal: impl Into<TestSignal>, number: u64) -> TestSignal {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(number + 1);
        let mut errors = || {
            let bits = index::sample(&mut random, Codeword::BITS as usize, self.bit_errors.into());
            bits.iter().fold(0, |errors, bit| errors | 1 << bit)
        };
        let mut signal = TestSignal {
            trim: self.trim,
            ..signal.into()
        };
        match &mut signal.body {
            SignalBody::Words(words) => {
                for word in words
                    .iter_mut()
                    .skip_while(|word| **word == Codeword::PREAMBLE)
                {
                    *word = Codeword::unchecked(word.get() ^ errors());
                }
            }
            SignalBody::Frames(run, all) => all.resize_with(run.figures.slots() as usize, errors),
            SignalBody::Carrier(_) => {}
        }
        signal
    }
}

/// The deviation, of I and of Q alike, of the noise that gives the modulator's signal this Eb/N0.
fn noise_level(ebn0_db: f64, sample_rate: f64, speed: Speed) -> f64 {
    let bit_energy = CARRIER * CARRIER * sample_rate / f64::from(speed.bit_rate());
    (bit_energy / 10f64.powf(ebn0_db / 10.0) / 2.0).sqrt()
}

/// The gain that keeps the signal within full scale, for all but one sample of noise in 10⁹.
pub(super) fn gain_for(worst: &Impairments, sample_rate: f64, speed: Speed) -> f32 {
    let noise = worst
        .ebn0_db
        .map_or(0.0, |db| noise_level(db, sample_rate, speed));
    (CARRIER * worst.propagation.peak() + 6.0 * noise)
        .max(1.0)
        .recip() as f32
}

pub(crate) struct ImpairedChannel {
    fsk: Fsk,
    modulator: Modulator,
    random: ChaCha8Rng,
    /// `None` for one steady path.
    paths: Option<Paths>,
    /// The time that the samples have reached, after a signal that had a fixed one.
    clock: Option<Time>,
}

impl ImpairedChannel {
    pub(crate) fn new(fsk: Fsk, seed: u64) -> Result<Self, FskError> {
        Ok(Self {
            fsk,
            modulator: Modulator::new(fsk)?,
            random: ChaCha8Rng::seed_from_u64(seed),
            paths: None,
            clock: None,
        })
    }

    pub(crate) fn with(mut self, propagation: Propagation) -> Self {
        let paths = || Paths::new(propagation, self.fsk.sample_rate, &mut self.random);
        self.paths = (!propagation.is_steady()).then(paths);
        self
    }

    /// Gives `receive` the signal and the pause after it, a block at a time.
    pub(crate) fn pass(
        &mut self,
        signal: &TestSignal,
        ebn0_db: Option<f64>,
        mut receive: impl FnMut(&mut [Complex32]) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let (fsk, baud) = (self.fsk, signal.speed.symbol_rate());
        Fsk { baud, ..fsk }.trimmed(signal.trim).check()?;
        (self.modulator).set_signal(baud, fsk.deviation_hz, fsk.invert)?;
        self.modulator.set_trim(signal.trim);
        const PAUSE: Duration = GAP.saturating_add(Modulator::RAMP.saturating_mul(2));
        if let Some((clock, start)) = self.clock.zip(signal.starts_at()) {
            self.modulator.push_silence(start.since(clock));
        }
        self.clock = signal
            .starts_at()
            .map(|start| start + signal.length() + PAUSE);
        signal.segment().push_to(&mut self.modulator)?;
        self.modulator.push_silence(PAUSE);
        let noise = ebn0_db.map(|db| noise_level(db, fsk.sample_rate, signal.speed) as f32);
        let mut block = [Complex32::ZERO; BLOCK_SAMPLES];
        while let count @ 1.. = self.modulator.read(&mut block) {
            if let Some(paths) = &mut self.paths {
                paths.apply(&mut block[..count]);
            }
            if let Some(noise) = noise {
                let mut draw = || noise * self.random.sample::<f32, _>(StandardNormal);
                for sample in &mut block[..count] {
                    *sample += Complex32::new(draw(), draw());
                }
            }
            receive(&mut block[..count])?;
        }
        Ok(())
    }
}
