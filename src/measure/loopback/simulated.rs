//! The scheduler, modulator and receiver, joined by a noisy channel and run at full speed.

use std::time::Duration;

use bitvec::prelude::*;
use num_complex::Complex32;

use super::Reception;
use crate::{
    dsp::{Fsk, Modulator},
    measure::ImpairedChannel,
    page::Page,
    pocsag::Baud,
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

/// A transmitter's settings, and the channel between it and the receiver.
pub(crate) struct SimulatedLink<'a> {
    pub(crate) schedule: &'a schedule::Settings,
    pub(crate) baud: Baud,
    pub(crate) deviation_hz: f64,
    pub(crate) invert: bool,
    pub(crate) channel: ImpairedChannel,
}

impl SimulatedLink<'_> {
    pub(crate) fn send(&self, pages: &[Page]) -> anyhow::Result<Vec<Reception>> {
        let (rate, baud) = (f64::from(VIRTUAL_RATE), self.baud);
        let mut fsk = Fsk::new(rate, baud.get());
        fsk.deviation_hz = self.deviation_hz;
        fsk.invert = self.invert;
        self.channel.detune(&mut fsk);
        let mut noise = self.channel.noise(rate, baud.get());
        let mut modulator = Modulator::new(fsk)?;
        let stream = Stream {
            layout: Layout::Iq,
            sample_rate: rate,
            offset_hz: 0.0,
        };
        let mut receiver = Receiver::new(stream, &[baud]);

        let (mut receptions, mut latency) = (Vec::new(), 0.0);
        let mut note = |pages: Vec<Heard>, latency| {
            receptions.extend(pages.into_iter().map(|heard| Reception { heard, latency }));
        };
        let mut block = [Complex32::ZERO; BLOCK_SAMPLES];
        for packet in schedule::pack(pages, self.schedule, baud)? {
            modulator.push_bits(
                packet
                    .codewords
                    .iter()
                    .flat_map(|word| word.get().into_bitarray::<Msb0>()),
            );
            modulator.push_silence(GAP);
            while let count @ 1.. = modulator.read(&mut block) {
                noise.add_to(&mut block[..count]);
                latency += count as f64 / rate;
                note(receiver.push(&block[..count]), latency);
            }
        }
        note(receiver.interrupt(), latency);
        Ok(receptions)
    }
}
