//! Sends one step's pages, and counts those that come through.

use std::time::{Duration, Instant};

use anyhow::bail;

use super::decoder::Decoder;
use crate::{
    air::{
        dsp::Fsk,
        page::{Address, AnyPage},
        protocol::Encoded,
    },
    engine::station::TestSignal,
    radio::{
        Channel,
        receive::{Heard, Receiver},
        source::{Layout, Stream},
    },
    test_set::{
        Discriminator, ImpairedChannel, Propagation,
        rig::{GRACE, Hearing, Rig},
    },
};

/// What multimon-ng reads.
const AUDIO_RATE: u32 = 22_050;
/// How often a step is tried if the receiver was not listening throughout.
const TRIES: u32 = 3;
const POLL: Duration = Duration::from_millis(50);

/// One step of a sweep. Each page has a transmission of its own.
pub(crate) struct Trial {
    pub(crate) pages: Vec<AnyPage>,
    pub(crate) signals: Vec<TestSignal>,
    pub(crate) ebn0_db: Option<f64>,
    pub(crate) propagation: Propagation,
    pub(crate) seed: u64,
}

/// The pages that have not been heard whole yet.
struct Unheard(Vec<(Address, Encoded)>);

impl Unheard {
    fn new(pages: &[AnyPage]) -> Self {
        // Pages come back in order, and are sought from the end.
        Self(Vec::from_iter(
            pages.iter().rev().map(|it| (it.address, Encoded::of(it))),
        ))
    }

    fn hear(&mut self, Heard { page, .. }: Heard) {
        let heard = page
            .address()
            .zip(page.encoded())
            .filter(|_| !page.is_damaged());
        if let Some(index) = self.0.iter().rposition(|sent| Some(sent) == heard.as_ref()) {
            self.0.remove(index);
        }
    }
}

impl Trial {
    pub(crate) fn simulate(
        &self,
        channel: &Channel,
        decoder: Option<&str>,
    ) -> anyhow::Result<usize> {
        let mut discriminator = Discriminator::new(AUDIO_RATE, channel.deviation_hz);
        let mut fsk = Fsk::new(discriminator.iq_rate(), channel.speed.symbol_rate());
        (fsk.deviation_hz, fsk.invert) = (channel.deviation_hz, channel.invert);
        let mut air = ImpairedChannel::new(fsk, self.seed)?.with(self.propagation);
        let Some(command) = decoder else {
            let stream = Stream {
                layout: Layout::Iq,
                sample_rate: fsk.sample_rate,
                offset_hz: 0.0,
            };
            let (mut receiver, mut unheard) = (
                Receiver::new(stream, &[channel.speed]),
                Unheard::new(&self.pages),
            );
            for signal in &self.signals {
                air.pass(signal, self.ebn0_db, |block| {
                    (receiver.push(block).into_iter()).for_each(|heard| unheard.hear(heard));
                    Ok(())
                })?;
            }
            (receiver.interrupt().into_iter()).for_each(|heard| unheard.hear(heard));
            return Ok(self.pages.len() - unheard.0.len());
        };
        let mut decoder = Decoder::start(command, false)?;
        for signal in &self.signals {
            let mut audio = Vec::new();
            air.pass(signal, self.ebn0_db, |block| {
                discriminator.process(block, &mut audio);
                Ok(())
            })?;
            decoder.feed(bytemuck::cast_slice(&audio))?;
        }
        decoder.finish()?;
        Ok(decoder.count(&self.pages))
    }

    pub(crate) fn transmit(&self, rig: &mut Rig, pause: Duration) -> anyhow::Result<()> {
        for signal in &self.signals {
            rig.send(signal)?;
            rig.pause(pause)?;
        }
        Ok(())
    }

    /// Waits until all pages have come, or a receiver has had its time.
    fn await_count(
        &self,
        rig: &mut Rig,
        mut count: impl FnMut() -> anyhow::Result<usize>,
    ) -> anyhow::Result<usize> {
        let deadline = Instant::now() + GRACE;
        loop {
            let received = count()?;
            if received == self.pages.len() || Instant::now() > deadline {
                return Ok(received);
            }
            rig.pause(POLL)?;
        }
    }

    pub(crate) fn by_receiver(
        &self,
        rig: &mut Rig,
        pause: Duration,
        hearing: &mut Hearing,
    ) -> anyhow::Result<usize> {
        for _ in 0..TRIES {
            // No signal airs sooner than this, and the receiver may only just have started.
            let start = Instant::now() + Duration::from_millis(250);
            self.transmit(rig, pause)?;
            let (aired, mut unheard) = (start..Instant::now(), Unheard::new(&self.pages));
            let received = self.await_count(rig, || {
                while let Ok((heard, _)) = hearing.pages.try_recv() {
                    unheard.hear(heard);
                }
                Ok(self.pages.len() - unheard.0.len())
            })?;
            if received == self.pages.len() || hearing.has_covered(&aired) {
                return Ok(received);
            }
        }
        bail!(
            "the receiver failed or lost samples in each of {TRIES} tries of a step, so it cannot judge"
        )
    }

    pub(crate) fn by_decoder(
        &self,
        rig: &mut Rig,
        pause: Duration,
        decoder: &mut Decoder,
    ) -> anyhow::Result<usize> {
        decoder.check_running()?;
        decoder.forget();
        self.transmit(rig, pause)?;
        self.await_count(rig, || {
            decoder.check_running()?;
            Ok(decoder.count(&self.pages))
        })
    }
}
