//! The transmitter's own signal, for measuring.

use std::{iter::repeat_n, time::Duration};

use bitvec::prelude::*;
use num_complex::{Complex, Complex32};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Analysers;
use crate::air::{
    dsp::{Fsk, Mixer, Modulator, Sample},
    pocsag::{BATCH_SLOTS, Codeword, Framer},
};

const SILENCE: Duration = Duration::from_millis(25);
const BLOCK_SAMPLES: usize = 1 << 16;

/// One burst with its key ramps: a preamble, a batch of random text, and a batch of idle words.
pub(crate) struct TestBurst {
    mixer: Mixer,
    sample_rate: f64,
}

impl TestBurst {
    /// A burst on each of the channels at once, each with a text of its own.
    pub(crate) fn new(channels: &[Fsk]) -> anyhow::Result<Self> {
        let modulators = channels.iter().map(|&fsk| Modulator::new(fsk));
        let mut mixer = Mixer::new(modulators.collect::<Result<Vec<_>, _>>()?);
        let slowest = channels.iter().map(|fsk| fsk.baud).min().unwrap_or(1);
        let mut random = ChaCha8Rng::seed_from_u64(0);
        for (voice, fsk) in channels.iter().enumerate() {
            let text = (0..BATCH_SLOTS).map(|_| Codeword::message(random.next_u32() >> 12));
            let (mut words, mut framer) = (Vec::new(), Framer::default());
            framer.begin(&mut words);
            framer.fill(
                text.chain(repeat_n(Codeword::IDLE, BATCH_SLOTS as usize)),
                &mut words,
            );
            let bits = Duration::from_secs(words.len() as u64 * u64::from(Codeword::BITS));
            mixer.join(voice);
            let modulator = mixer.voice(voice);
            modulator.push_silence(SILENCE);
            modulator.push_bits(
                words
                    .iter()
                    .flat_map(|word| word.get().into_bitarray::<Msb0>()),
            );
            modulator.push_silence(SILENCE + bits / slowest - bits / fsk.baud);
        }
        Ok(Self {
            mixer,
            sample_rate: channels[0].sample_rate,
        })
    }

    /// The burst is first quantised to `T`, as it would be for a radio.
    pub(crate) fn analyse<T: Copy + Into<f32>>(mut self) -> Analysers
    where
        Complex<T>: Sample,
    {
        let mut analysers = Analysers::new(self.sample_rate);
        let mut block: Vec<Complex<T>> = vec![bytemuck::Zeroable::zeroed(); BLOCK_SAMPLES];
        while let count @ 1.. = self.mixer.read(&mut block) {
            let widened = block[..count]
                .iter()
                .map(|x| Complex32::new(x.re.into(), x.im.into()));
            analysers.push(&widened.collect::<Vec<_>>());
        }
        analysers
    }
}
