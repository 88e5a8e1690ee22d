//! Where a test's signal goes: a station's radio, or a file.

use std::path::{Path, PathBuf};

use anyhow::ensure;

use crate::{
    air::{pocsag::Baud, protocol::Protocol},
    cli::{
        protocol::check_flag,
        test_set::{destination::Destination, signal::SignalArgs, station::StationArgs},
    },
    test_set::rig::TestedChannel,
};

#[derive(Debug, clap::Args)]
pub(super) struct TargetArgs {
    /// Print one JSON object
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    station: StationArgs,
    /// Write the samples to this file at full speed, as `encode` does, and use no radio
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    signal: SignalArgs,
}

/// The channel under test, and the file that takes its signal if no radio does.
pub(super) struct Target {
    pub(super) channel: TestedChannel,
    pub(super) file: Option<Destination>,
}

impl TargetArgs {
    pub(super) fn load(&self, baud: Option<Baud>) -> anyhow::Result<Target> {
        let (mut channel, signal) = (self.station.load()?, &self.signal);
        let table = &mut channel.config.channel;
        check_flag("baud", baud.is_some(), Protocol::Pocsag, table)?;
        table.baud = baud.or(table.baud);
        table.deviation_hz = signal.deviation.or(table.deviation_hz);
        table.invert |= signal.invert;
        let describes_file =
            signal.sample_rate.is_some() || signal.offset.is_some() || signal.format.is_some();
        ensure!(
            self.output.is_some() || !describes_file,
            "--sample-rate, --offset and --format need --output"
        );
        ensure!(
            !(self.json && self.is_to_pipe()),
            "standard output cannot take both the samples and text"
        );
        let file = |path| Destination::new(path, signal, signal.over(table), table.frequency_hz);
        let file = self.output.as_deref().map(file).transpose()?;
        if file.is_none() && signal.deviation.is_some() {
            let config = &channel.config;
            let plan = config.radio.plan(&config.channel.signal())?;
            ensure!(
                !plan.target.is_audio() && config.radio.mmdvm.is_none(),
                "--deviation cannot act on a modem or on audio, whose level sets it"
            );
        }
        Ok(Target { channel, file })
    }

    pub(super) fn is_to_pipe(&self) -> bool {
        self.output.as_deref() == Some(Path::new("-"))
    }
}
