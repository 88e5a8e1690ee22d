//! The scheduler, modulator and receiver, joined by a noisy channel and run at full speed.

use serde::Serialize;

use super::Reception;
use crate::{
    air::{
        dsp::{Fsk, Trim},
        page::AnyPage,
        protocol::Speed,
    },
    engine::{schedule, station::TestSignal},
    radio::{
        VIRTUAL_RATE,
        receive::{AnyReceiver, Heard, Reach, Receiver},
        source::{Layout, Stream},
    },
    test_set::ImpairedChannel,
};

/// Up to this error the signal needs no search, which is quicker.
const IN_CHANNEL_HZ: f64 = 3_000.0;
const SEARCH_RATE: u32 = 4 * VIRTUAL_RATE;

/// The noise and the frequency error of a simulated channel.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Conditions {
    pub(crate) ebn0_db: f64,
    pub(crate) frequency_error_hz: f64,
    pub(crate) seed: u64,
}

impl Conditions {
    /// 100 ppm at 500 MHz.
    pub(crate) const MAX_ERROR_HZ: f64 = 50_000.0;
}

/// A transmitter's settings, and the channel between it and the receiver.
pub(crate) struct SimulatedLink<'a> {
    pub(crate) schedule: &'a schedule::Settings,
    pub(crate) speed: Speed,
    pub(crate) deviation_hz: f64,
    pub(crate) invert: bool,
    pub(crate) conditions: Conditions,
}

impl SimulatedLink<'_> {
    pub(crate) fn send(&self, pages: &[AnyPage]) -> anyhow::Result<Vec<Reception>> {
        let (rate, reach) = match self.conditions.frequency_error_hz.abs() <= IN_CHANNEL_HZ {
            true => (VIRTUAL_RATE, Reach::Channel),
            false => (
                SEARCH_RATE,
                Reach::Within(Conditions::MAX_ERROR_HZ + IN_CHANNEL_HZ),
            ),
        };
        let (rate, speed) = (f64::from(rate), self.speed);
        let mut fsk = Fsk::new(rate, speed.symbol_rate());
        fsk.deviation_hz = self.deviation_hz;
        fsk.invert = self.invert;
        let mut channel = ImpairedChannel::new(fsk, self.conditions.seed)?;
        let trim = Trim {
            frequency_hz: self.conditions.frequency_error_hz,
            ..Trim::default()
        };
        let stream = Stream {
            layout: Layout::Iq,
            sample_rate: rate,
            offset_hz: 0.0,
        };
        let mut receiver = AnyReceiver::new(stream, &[speed], reach, Receiver::new);

        let (mut receptions, mut latency) = (Vec::new(), 0.0);
        let mut note = |pages: Vec<Heard>, latency| {
            receptions.extend(pages.into_iter().map(|heard| Reception { heard, latency }));
        };
        for signal in TestSignal::of_pages(pages, self.schedule, speed)? {
            let signal = TestSignal { trim, ..signal };
            channel.pass(&signal, Some(self.conditions.ebn0_db), |block| {
                latency += block.len() as f64 / rate;
                note(receiver.push(block), latency);
                Ok(())
            })?;
        }
        note(receiver.interrupt(), latency);
        Ok(receptions)
    }
}
