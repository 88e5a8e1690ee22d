//! A SoapySDR device as a receiver.

use std::time::{Duration, Instant};

use num_complex::Complex32;
use soapysdr::{Device, Direction::Rx, ErrorCode, RxStream};

use super::{
    Block, Layout, Settings, Source, Stream, limits, settings::key_error, stream::bounded_or_zero,
};
use crate::{
    air::keying::RadioError,
    radio::{
        Family,
        soapy::device::{
            CHANNEL, Claim, check_range, connect, failed, set_antenna, set_gains, set_rate,
        },
    },
};

/// An RTL-SDR divides this exactly from its crystal.
const USUAL_RATE: f64 = 1_536_000.0;
/// The lowest sample rate that the HackRF's maker advises.
const HACKRF_RATE: f64 = 8e6;
/// Keeps the channel clear of the spike at the tuned centre.
const USUAL_OFFSET_HZ: f64 = 250_000.0;
const READ_TIMEOUT_MICROSECONDS: i64 = 100_000;
/// An unplugged RTL-SDR shows only as endless timeouts.
const STALL: Duration = Duration::from_secs(2);
const BLOCK_SAMPLES: usize = 1 << 15;

pub(super) struct DeviceSource {
    name: String,
    samples: RxStream<Complex32>,
    _claim: Claim,
    stream: Stream,
    block: Vec<Complex32>,
    silent_since: Option<Instant>,
}

impl DeviceSource {
    pub(super) fn open(settings: &Settings, frequency_hz: f64) -> Result<Self, RadioError> {
        let (device, claim) = connect(&settings.device, Rx)?;
        if device
            .num_channels(Rx)
            .map_err(failed("list its channels"))?
            == 0
        {
            return Err(key_error("device")("cannot receive".into()));
        }
        let stream = tune(&device, settings, frequency_hz)?;
        if let Some(antenna) = &settings.antenna {
            set_antenna(&device, Rx, "receiver.antenna", antenna)?;
        }
        if device.has_gain_mode(Rx, CHANNEL).unwrap_or(false) {
            device
                .set_gain_mode(Rx, CHANNEL, settings.gains.is_empty())
                .map_err(failed("choose automatic or set gain"))?;
        }
        let mut samples = device
            .rx_stream(&[CHANNEL])
            .map_err(failed("open a stream"))?;
        samples.activate(None).map_err(failed("start receiving"))?;
        // A HackRF ignores its amplifier's gain unless it is streaming.
        set_gains(&device, Rx, "receiver.gains", &settings.gains)?;
        Ok(Self {
            name: settings.device.clone(),
            samples,
            _claim: claim,
            stream,
            block: vec![Complex32::ZERO; BLOCK_SAMPLES],
            silent_since: None,
        })
    }
}

impl Source for DeviceSource {
    fn stream(&self) -> Stream {
        self.stream
    }

    fn read(&mut self) -> Result<Block<'_>, RadioError> {
        let fault = |why: &str| RadioError::Fault(format!("the receiver {:?} {why}", self.name));
        let count = match (self.samples).read(&mut [&mut self.block], READ_TIMEOUT_MICROSECONDS) {
            Ok(count) => count,
            Err(error) => match error.code {
                ErrorCode::Timeout => 0,
                ErrorCode::Overflow | ErrorCode::Corruption => return Ok(Block::Gap),
                _ => return Err(fault(&format!("failed: {error}"))),
            },
        };
        if count > 0 {
            self.silent_since = None;
        } else if self.silent_since.get_or_insert_with(Instant::now).elapsed() > STALL {
            return Err(fault("has stopped giving samples: was it unplugged?"));
        }
        let block = &mut self.block[..count];
        for value in bytemuck::cast_slice_mut::<_, f32>(block) {
            *value = bounded_or_zero(*value);
        }
        Ok(Block::Samples(block))
    }
}

fn tune(device: &Device, settings: &Settings, frequency_hz: f64) -> Result<Stream, RadioError> {
    let family = Family::of(&settings.device);
    let rate = match settings.sample_rate {
        Some(rate) => rate,
        None => usual_rate(device, family)?,
    };
    let rate = set_rate(device, Rx, family, "receiver.sample_rate", rate)?;
    limits::check_rate(rate as u32).map_err(key_error("sample_rate"))?;
    let offset = (settings.offset_hz).unwrap_or(USUAL_OFFSET_HZ.min(rate / 4.0));
    limits::check_offset(offset, rate).map_err(key_error("offset_hz"))?;

    // The correction is made here and not by the driver, which takes only whole ppm.
    let clock = 1.0 + settings.ppm * 1e-6;
    let tuned = ((frequency_hz - offset) / clock).round();
    let ranges = (device.frequency_range(Rx, CHANNEL)).map_err(failed("list its frequencies"))?;
    check_range("the receiver's tuned frequency", tuned, &ranges)?;
    (device.set_frequency(Rx, CHANNEL, tuned, ())).map_err(failed("tune"))?;
    Ok(Stream {
        layout: Layout::Iq,
        sample_rate: rate * clock,
        offset_hz: frequency_hz - tuned * clock,
    })
}

fn usual_rate(device: &Device, family: Family) -> Result<f64, RadioError> {
    if family == Family::HackRf {
        return Ok(HACKRF_RATE);
    }
    let ranges = device
        .get_sample_rate_range(Rx, CHANNEL)
        .map_err(failed("list its sample rates"))?;
    let nearest = ranges
        .iter()
        .map(|range| USUAL_RATE.max(range.minimum).min(range.maximum))
        .min_by_key(|rate| (rate - USUAL_RATE).abs() as u64);
    Ok(nearest.unwrap_or(USUAL_RATE))
}
