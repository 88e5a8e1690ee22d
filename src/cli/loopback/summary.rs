//! What `loopback` reports.

use std::fmt;

use anyhow::{bail, ensure};
use serde::Serialize;

use super::{
    Arrival,
    score::{Score, score},
    simulated,
};
use crate::{config::Config, page::Page};

#[derive(Debug, Serialize)]
pub(super) struct Summary {
    /// The channel, if no radio was used.
    simulated: Option<simulated::Channel>,
    #[serde(flatten)]
    score: Score,
    bit_error_rate: Option<f64>,
    inverted: Option<bool>,
    deviation_hz: Option<f64>,
    frequency_error_hz: Option<f64>,
    /// Either of these two removes the frequency error.
    radio_ppm: Option<f64>,
    receiver_ppm: Option<f64>,
    latency: Option<Latency>,
}

/// Seconds from handing over all pages at once until each was heard.
#[derive(Debug, Serialize)]
struct Latency {
    min: f64,
    mean: f64,
    max: f64,
}

impl Summary {
    pub(super) fn new(
        config: &Config,
        simulated: Option<simulated::Channel>,
        pages: &[Page],
        arrivals: &[Arrival],
    ) -> Self {
        let (score, ours) = score(pages, arrivals);
        let tunings = || {
            ours.iter()
                .filter_map(|arrival| arrival.heard.signal.tuning)
        };
        let error_hz = mean(tunings().map(|tuning| tuning.error_hz));
        let error_ppm = (error_hz.zip(config.channel.frequency_hz))
            .map(|(error, frequency)| error / frequency as f64 * 1e6);
        let receiver_ppm = config
            .receiver
            .as_ref()
            .map_or(0.0, |receiver| receiver.ppm);
        let latencies = || ours.iter().map(|arrival| arrival.latency);
        Self {
            simulated,
            bit_error_rate: (score.bits > 0).then(|| score.bit_errors as f64 / score.bits as f64),
            score,
            inverted: ours.first().map(|arrival| arrival.heard.signal.inverted),
            deviation_hz: mean(tunings().map(|tuning| tuning.deviation_hz)).map(f64::round),
            frequency_error_hz: error_hz.map(f64::round),
            radio_ppm: error_ppm.map(|error| thousandths(config.radio.ppm + error)),
            receiver_ppm: error_ppm.map(|error| thousandths(receiver_ppm - error)),
            latency: mean(latencies()).map(|mean| Latency {
                min: thousandths(latencies().fold(f64::INFINITY, f64::min)),
                mean: thousandths(mean),
                max: thousandths(latencies().fold(0.0, f64::max)),
            }),
        }
    }

    pub(super) fn verdict(&self, invert_is_set: bool) -> anyhow::Result<()> {
        let Score {
            sent,
            right,
            missing,
            wrong,
            ..
        } = self.score;
        if missing == sent && self.simulated.is_none() {
            bail!(
                "no page came back: check the cabling and gains, and that radio.ppm and receiver.ppm \
                 put the two radios within 3 kHz of each other"
            );
        }
        ensure!(
            right == sent,
            "{} of {sent} pages did not come back whole",
            sent - right
        );
        ensure!(wrong == 0, "{wrong} pages came back that were not sent");
        ensure!(
            self.inverted != Some(true) || invert_is_set,
            "the polarity is inverted, which pagers cannot read: unless the receiver is the cause, set channel.invert"
        );
        Ok(())
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.simulated {
            Some(air) => writeln!(
                f,
                "Channel          simulated, with no radio: Eb/N0 {} dB, {} Hz off tune",
                air.ebn0_db, air.frequency_error_hz
            )?,
            None => writeln!(f, "Channel          the configured radio and receiver")?,
        }
        let Score {
            sent,
            right,
            damaged,
            missing,
            wrong,
            bits,
            bit_errors,
        } = self.score;
        write!(
            f,
            "Pages right      {right} of {sent} ({damaged} damaged, {missing} missing, {wrong} wrong)"
        )?;
        if let Some(rate) = self.bit_error_rate {
            write!(
                f,
                "\nBit error rate   {rate:.5} ({bit_errors} in {bits} bits, before correction)"
            )?;
        }
        if let Some(inverted) = self.inverted {
            let polarity = if inverted { "inverted" } else { "normal" };
            write!(f, "\nPolarity         {polarity}")?;
        }
        if let Some((deviation, error)) = self.deviation_hz.zip(self.frequency_error_hz) {
            write!(f, "\nDeviation        ±{deviation} Hz")?;
            write!(f, "\nFrequency error  {error:+} Hz")?;
        }
        if let Some((radio, receiver)) = self.radio_ppm.zip(self.receiver_ppm) {
            write!(
                f,
                "\nTo remove it     radio.ppm = {radio:.2} if the receiver is accurate,"
            )?;
            write!(
                f,
                "\n                 receiver.ppm = {receiver:.2} if the transmitter is"
            )?;
        }
        if let Some(Latency { min, mean, max }) = self.latency {
            write!(
                f,
                "\nLatency          {min:.2} s to the first page, {mean:.2} s mean, {max:.2} s to the last"
            )?;
        }
        Ok(())
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0u32), |(sum, count), value| (sum + value, count + 1));
    (count > 0).then(|| sum / f64::from(count))
}

fn thousandths(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}
