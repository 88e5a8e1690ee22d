//! The scheduler, modulator and receiver, joined by a noisy channel and run at full speed.

use std::time::Duration;

use bitvec::prelude::*;
use num_complex::Complex32;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::Arrival;
use crate::{
    config::Config,
    dsp::{Fsk, Modulator},
    page::Page,
    radio::{
        VIRTUAL_RATE,
        source::{Layout, Stream},
    },
    receive::{Heard, Receiver},
    schedule,
};

const GAP: Duration = Duration::from_millis(100);
/// 5 ms, which is how finely the latency is measured.
const BLOCK_SAMPLES: usize = 240;
/// The modulator's carrier, at 90% of full scale.
const CARRIER_POWER: f64 = 0.81;

#[derive(Debug, Clone, Copy, serde::Serialize)]
pub(super) struct Channel {
    pub(super) ebn0_db: f64,
    pub(super) frequency_error_hz: f64,
    pub(super) seed: u64,
}

pub(super) fn run(config: &Config, pages: &[Page], air: Channel) -> anyhow::Result<Vec<Arrival>> {
    let (rate, baud) = (f64::from(VIRTUAL_RATE), config.channel.baud);
    let mut fsk = Fsk::new(rate, baud.get());
    fsk.deviation_hz = config.channel.deviation_hz;
    fsk.invert = config.channel.invert;
    fsk.offset_hz = air.frequency_error_hz;
    let mut modulator = Modulator::new(fsk)?;
    let stream = Stream {
        layout: Layout::Iq,
        sample_rate: rate,
        offset_hz: 0.0,
    };
    let mut receiver = Receiver::new(stream, &[baud]);

    let bit_energy = CARRIER_POWER * rate / f64::from(baud.get());
    let sigma = (bit_energy / 10f64.powf(air.ebn0_db / 10.0) / 2.0).sqrt() as f32;
    let mut random = ChaCha8Rng::seed_from_u64(air.seed);
    let mut noise = || sigma * random.sample::<f32, _>(StandardNormal);

    let (mut arrivals, mut latency) = (Vec::new(), 0.0);
    let mut note = |pages: Vec<Heard>, latency| {
        arrivals.extend(pages.into_iter().map(|heard| Arrival { heard, latency }));
    };
    let mut block = [Complex32::ZERO; BLOCK_SAMPLES];
    for packet in schedule::pack(pages, &config.schedule, baud)? {
        modulator.push_bits(
            packet
                .codewords
                .iter()
                .flat_map(|word| word.get().into_bitarray::<Msb0>()),
        );
        modulator.push_silence(GAP);
        while let count @ 1.. = modulator.read(&mut block) {
            for sample in &mut block[..count] {
                *sample += Complex32::new(noise(), noise());
            }
            latency += count as f64 / rate;
            note(receiver.push(&block[..count]), latency);
        }
    }
    note(receiver.interrupt(), latency);
    Ok(arrivals)
}
