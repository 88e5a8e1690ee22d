//! What `loopback` reports.

use std::fmt;

use anyhow::{bail, ensure};
use serde::Serialize;

use crate::{
    air::page::Page,
    daemon::config::Config,
    test_set::loopback::{
        Calibration, Conditions, LatencyFigures, LoopbackFigures, Reception, score::Score,
    },
};

#[derive(Debug, Serialize)]
pub(super) struct Summary {
    /// The channel, if no radio was used.
    simulated: Option<Conditions>,
    #[serde(flatten)]
    figures: LoopbackFigures,
}

impl Summary {
    pub(super) fn new(
        config: &Config,
        simulated: Option<Conditions>,
        pages: &[Page],
        receptions: &[Reception],
    ) -> Self {
        let calibration = Calibration {
            frequency_hz: config.channel.frequency_hz,
            radio_ppm: config.radio.ppm,
            receiver_ppm: config
                .receiver
                .as_ref()
                .map_or(0.0, |receiver| receiver.ppm),
        };
        Self {
            simulated,
            figures: LoopbackFigures::new(pages, receptions, calibration),
        }
    }

    pub(super) fn verdict(&self, invert_is_set: bool) -> anyhow::Result<()> {
        let Score {
            sent,
            right,
            missing,
            wrong,
            ..
        } = self.figures.score;
        if missing == sent && self.simulated.is_none() {
            bail!(
                "no page came back: check the cabling and gains, and that radio.ppm and receiver.ppm \
                 put the two radios within 100 ppm of each other"
            );
        }
        ensure!(
            right == sent,
            "{} of {sent} pages did not come back whole",
            sent - right
        );
        ensure!(wrong == 0, "{wrong} pages came back that were not sent");
        ensure!(
            self.figures.inverted != Some(true) || invert_is_set,
            "the polarity is inverted, which pagers cannot read: unless the receiver is the cause, set channel.invert"
        );
        Ok(())
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.simulated {
            Some(channel) => writeln!(
                f,
                "Channel          simulated, with no radio: Eb/N0 {} dB, {} Hz off tune",
                channel.ebn0_db, channel.frequency_error_hz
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
        } = self.figures.score;
        write!(
            f,
            "Pages right      {right} of {sent} ({damaged} damaged, {missing} missing, {wrong} wrong)"
        )?;
        if let Some(rate) = self.figures.bit_error_rate {
            write!(
                f,
                "\nBit error rate   {rate:.5} ({bit_errors} in {bits} bits, before correction)"
            )?;
        }
        if let Some(inverted) = self.figures.inverted {
            let polarity = if inverted { "inverted" } else { "normal" };
            write!(f, "\nPolarity         {polarity}")?;
        }
        if let Some((deviation, error)) = self
            .figures
            .deviation_hz
            .zip(self.figures.frequency_error_hz)
        {
            write!(f, "\nDeviation        ±{deviation} Hz")?;
            write!(f, "\nFrequency error  {error:+} Hz")?;
        }
        // A simulated error says nothing about the radios.
        if self.simulated.is_none()
            && let Some((radio, receiver)) = self.figures.radio_ppm.zip(self.figures.receiver_ppm)
        {
            write!(
                f,
                "\nTo remove it     radio.ppm = {radio:.2} if the receiver is accurate,"
            )?;
            write!(
                f,
                "\n                 receiver.ppm = {receiver:.2} if the transmitter is"
            )?;
        }
        if let Some(LatencyFigures { min, mean, max }) = self.figures.latency {
            write!(
                f,
                "\nLatency          {min:.2} s to the first page, {mean:.2} s mean, {max:.2} s to the last"
            )?;
        }
        Ok(())
    }
}
