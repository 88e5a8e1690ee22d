//! What `loopback` reports.

use std::fmt;

use anyhow::ensure;
use serde::Serialize;

use crate::{
    air::{limits::Verdict, page::AnyPage},
    cli::{output, test_set::verdict},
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
        pages: &[AnyPage],
        receptions: &[Reception],
    ) -> Self {
        let calibration = Calibration {
            radio_ppm: config.radio.ppm,
            receiver_ppm: config
                .receiver
                .as_ref()
                .map_or(0.0, |receiver| receiver.ppm),
        };
        Self {
            simulated,
            figures: LoopbackFigures::new(
                pages,
                receptions,
                calibration,
                &config.limits.unwrap_or_default(),
                &config.channel.expected(),
            ),
        }
    }

    pub(super) fn verdict(&self) -> anyhow::Result<()> {
        let Score { sent, missing, .. } = self.figures.score;
        ensure!(
            missing < sent || self.simulated.is_some(),
            "no page came back: check the cabling and gains, and that radio.ppm and receiver.ppm \
             put the two radios within 100 ppm of each other"
        );
        let checks = &self.figures.judgement.checks;
        if checks
            .iter()
            .any(|it| it.name == "polarity" && it.verdict == Verdict::Fail)
        {
            output::remark("Unless the receiver inverts the signal, set channel.invert.");
        }
        verdict::outcome(&self.figures.judgement)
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
        for (name, value) in verdict::figures(&self.figures.signal) {
            write!(f, "\n{name:17}{value}")?;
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
        write!(f, "\n\n{}", verdict::lines(&self.figures.judgement))
    }
}
