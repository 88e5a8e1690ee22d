//! The flags that name the station and the channel under test.

use std::path::PathBuf;

use crate::{
    cli::{output, protocol::ProtocolArgs},
    engine::schedule::Slots,
    test_set::rig::TestedChannel,
};

#[derive(Debug, clap::Args)]
pub(super) struct StationArgs {
    /// The station to test. If it names a radio, that radio transmits [default: no radio]
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The channel to test [default: main]
    #[arg(long, value_name = "NAME", requires = "config")]
    channel: Option<String>,
    /// The time slots that the station's DAPNET master assigns, such as 048C
    #[arg(long, value_name = "DIGITS", requires = "config")]
    slots: Option<Slots>,
    #[command(flatten)]
    protocol: ProtocolArgs,
}

impl StationArgs {
    pub(super) fn load(&self) -> anyhow::Result<TestedChannel> {
        let (path, channel) = (self.config.as_deref(), self.channel.as_deref());
        TestedChannel::load(
            path,
            channel,
            self.slots,
            |table| self.protocol.apply(table),
            output::remark,
        )
    }
}
