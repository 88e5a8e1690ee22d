//! Transmitting through a SoapySDR device.

mod burst;
mod claim;
pub(crate) mod device;
mod driver_log;
mod front_end;
pub(crate) mod moved;
mod pipeline;
mod watch;

use std::time::Duration;

use burst::BurstStream;
use front_end::{FrontEnd, Setup};
use pipeline::Pipeline;

use super::{Family, Settings, Transmitter, settings::Plan, shared::SampleRadio};
use crate::air::{
    dsp::{Mixer, Modulator, Signal},
    keying::{RadioError, RadioNeeds, Segment},
};

pub(super) struct SoapyRadio {
    name: String,
    setup: Setup,
    pipeline: Pipeline,
    modulator: Modulator,
    burst: Option<Box<dyn BurstStream>>,
    /// None after a fault, until the device opens again.
    front: Option<FrontEnd>,
}

impl SoapyRadio {
    pub(super) fn open(
        arguments: &str,
        settings: &Settings,
        plan: &Plan<'_>,
        modulator: Modulator,
        lead: Duration,
    ) -> Result<Self, RadioError> {
        let setup = Setup {
            arguments: arguments.to_owned(),
            settings: settings.clone(),
            sample_rate: plan.sample_rate,
            tuned_hz: plan.tuned_hz,
            offset_hz: plan.reach_hz,
        };
        let centre = plan.tuned_hz * (1.0 + settings.ppm * 1e-6);
        let megahertz = (centre + plan.fsk.offset_hz).round() / 1e6;
        Ok(Self {
            name: format!(
                "{arguments} ({megahertz} MHz, {} samples/s)",
                plan.sample_rate
            ),
            front: Some(FrontEnd::open(&setup)?),
            setup,
            pipeline: Pipeline::new(Family::of(arguments), plan.fsk.sample_rate, lead),
            modulator,
            burst: None,
        })
    }

    /// The device, opened again if it has been away.
    fn present(&mut self) -> Result<&mut FrontEnd, RadioError> {
        let front = match self
            .front
            .take()
            .filter(|front| front.check_present().is_ok())
        {
            Some(front) => front,
            None => self.reopen()?,
        };
        Ok(self.front.insert(front))
    }

    fn reopen(&self) -> Result<FrontEnd, RadioError> {
        FrontEnd::open(&self.setup).map_err(|error| {
            let has_moved =
                self.pipeline.family == Family::Pluto && moved::has_moved(&self.setup.arguments);
            if has_moved { RadioError::Moved } else { error }
        })
    }

    fn start(&mut self) -> Result<(), RadioError> {
        let pipeline = self.pipeline.clone();
        let front = self.present()?;
        front.unmute()?;
        let burst = burst::start(&front.device, &pipeline)?;
        if pipeline.family == Family::HackRf {
            // Its amplifier obeys only while it streams.
            front.raise_gains()?;
        }
        self.burst = Some(burst);
        Ok(())
    }

    /// Any error ends the burst, so that nothing more can be counted. A fault closes the device too.
    fn guard<T>(&mut self, result: Result<T, RadioError>) -> Result<T, RadioError> {
        if let Err(error) = &result {
            // The first error is the one to report.
            let _ = self.unkey();
            if !matches!(error, RadioError::Underflow) {
                self.front = None;
            }
        }
        result
    }
}

fn not_keyed() -> RadioError {
    RadioError::Fault("the radio is not keyed".into())
}

impl Transmitter for SoapyRadio {
    fn describe(&self) -> String {
        self.name.clone()
    }

    fn needs(&self) -> RadioNeeds {
        self.pipeline.needs
    }

    fn key(&mut self) -> Result<(), RadioError> {
        self.burst = None;
        self.modulator.reset();
        let result = self.start();
        self.guard(result)
    }

    fn send(&mut self, segment: &Segment) -> Result<(), RadioError> {
        let burst = self.burst.as_mut().ok_or_else(not_keyed)?;
        segment.push_to(&mut self.modulator)?;
        let result = burst.feed(Signal::One(&mut self.modulator));
        self.guard(result)
    }

    fn sent(&mut self) -> Result<Duration, RadioError> {
        let samples = self.samples_sent(0)?;
        Ok(self.modulator.covered_by(samples))
    }

    fn unkey(&mut self) -> Result<(), RadioError> {
        self.burst = None;
        let muted = self.front.as_ref().map_or(Ok(()), FrontEnd::mute);
        if muted.is_err() {
            self.front = None;
        }
        muted
    }

    fn probe(&mut self) -> Result<(), RadioError> {
        self.present().map(drop)
    }
}

impl SampleRadio for SoapyRadio {
    fn feed(&mut self, mixer: &mut Mixer) -> Result<(), RadioError> {
        let result = (self.burst.as_mut().ok_or_else(not_keyed)?).feed(Signal::Sum(mixer));
        self.guard(result)
    }

    fn samples_sent(&mut self, _written: u64) -> Result<u64, RadioError> {
        let result = self.burst.as_mut().ok_or_else(not_keyed)?.sent();
        self.guard(result)
    }
}

impl Drop for SoapyRadio {
    fn drop(&mut self) {
        // If muting fails, closing the device is all that is left.
        let _ = self.unkey();
    }
}
