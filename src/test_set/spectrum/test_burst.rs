//! The transmitter's own signal, for measuring.

use std::{iter::repeat_n, time::Duration};

use num_complex::{Complex, Complex32};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Analysers;
use crate::air::{
    dsp::{Fsk, Level, Mixer, Modulator, Sample},
    flex,
    pocsag::{BATCH_SLOTS, Codeword, Framer},
    protocol::Speed,
};

const SILENCE: Duration = Duration::from_millis(25);
const BLOCK_SAMPLES: usize = 1 << 16;

/// A preamble, a batch of random text, and a batch of idle words.
fn packet(random: &mut ChaCha8Rng) -> Vec<Level> {
    let text = (0..BATCH_SLOTS).map(|_| Codeword::message(random.next_u32() >> 12));
    let (mut words, mut framer) = (Vec::new(), Framer::default());
    framer.begin(&mut words);
    framer.fill(
        text.chain(repeat_n(Codeword::IDLE, BATCH_SLOTS as usize)),
        &mut words,
    );
    let bits = words.into_iter().flat_map(Codeword::bits);
    bits.map(|bit| Level::of_bit(!bit)).collect()
}

/// A frame whose phases are random in their first half, and idle in the second.
fn frame(mode: flex::Mode, random: &mut ChaCha8Rng) -> Vec<Level> {
    let frame = flex::Frame {
        index: Default::default(),
        mode,
        collapse: Default::default(),
        time: None,
        phases: vec![Default::default(); mode.phases().len()],
    };
    let mut is_text = (0..flex::PHASE_WORDS)
        .map(|at| at < flex::PHASE_WORDS / 2)
        .cycle();
    frame.symbols_with(|idle| {
        if is_text.next() == Some(true) {
            random.next_u32()
        } else {
            idle
        }
    })
}

/// One burst with its key ramps.
pub(crate) struct TestBurst {
    mixer: Mixer,
    sample_rate: f64,
}

impl TestBurst {
    /// A burst on each of the channels at once, each with a text of its own.
    pub(crate) fn new(channels: &[(Fsk, Speed)]) -> anyhow::Result<Self> {
        let modulators = channels.iter().map(|&(fsk, _)| Modulator::new(fsk));
        let mut mixer = Mixer::new(modulators.collect::<Result<Vec<_>, _>>()?);
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let bursts = channels.iter().map(|&(fsk, speed)| {
            let levels = match speed {
                Speed::Pocsag(_) => packet(&mut random),
                Speed::Flex(mode) => frame(mode, &mut random),
            };
            (Duration::from_secs(levels.len() as u64) / fsk.baud, levels)
        });
        let bursts = Vec::from_iter(bursts);
        let longest = bursts.iter().map(|it| it.0).max().unwrap_or_default();
        for (voice, (length, levels)) in bursts.into_iter().enumerate() {
            mixer.join(voice);
            let modulator = mixer.voice(voice);
            modulator.push_silence(SILENCE);
            modulator.push_levels(levels);
            modulator.push_silence(SILENCE + longest - length);
        }
        Ok(Self {
            mixer,
            sample_rate: channels[0].0.sample_rate,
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
