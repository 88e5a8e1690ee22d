//! The schedule flags, which override the `[schedule]` and `[channel]` tables.

use super::protocol::{ProtocolArgs, check_flag};
use crate::{
    air::{pocsag::Baud, protocol::Protocol},
    daemon::config::{ChannelTable, PreambleBits},
    engine::schedule::{Mode, Packer, Policy, Settings},
};

#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Schedule")]
pub(super) struct ScheduleArgs {
    /// continuous or interval [default: continuous]
    #[arg(long)]
    mode: Option<Mode>,
    /// tight, a1, a2 or fifo [default: tight]
    #[arg(long)]
    pub(super) packer: Option<Packer>,
    /// Codewords between two messages; 0 is the capacity paper's rule [default: 1]
    #[arg(long, value_name = "WORDS")]
    separator: Option<u32>,
    /// strict, threshold or purq-ac [default: strict]
    #[arg(long)]
    policy: Option<Policy>,
    /// The airtime, from 0 to 1, that threshold and purq-ac keep for normal pages [default: 0.75]
    #[arg(long, value_name = "SHARE")]
    public_share: Option<f64>,
    /// The longest transmission [default: 30]
    #[arg(long, value_name = "SECONDS")]
    packet_seconds: Option<f64>,
    /// Refuse pages that take longer than this on the air
    #[arg(long, value_name = "SECONDS")]
    max_page_seconds: Option<f64>,
    #[command(flatten)]
    pub(super) protocol: ProtocolArgs,
    /// 512, 1200 or 2400 [default: 1200]
    #[arg(long)]
    pub(super) baud: Option<Baud>,
    /// The length of the preamble [default: 576]
    #[arg(long, value_name = "BITS")]
    preamble: Option<PreambleBits>,
}

impl ScheduleArgs {
    /// Overrides what was given on the command line, and checks the result.
    pub(super) fn apply(
        &self,
        settings: &mut Settings,
        channel: &mut ChannelTable,
    ) -> anyhow::Result<()> {
        settings.mode = self.mode.unwrap_or(settings.mode);
        settings.packer = self.packer.unwrap_or(settings.packer);
        settings.separator = self.separator.unwrap_or(settings.separator);
        settings.policy = self.policy.unwrap_or(settings.policy);
        settings.public_share = self.public_share.unwrap_or(settings.public_share);
        settings.packet_seconds = self.packet_seconds.unwrap_or(settings.packet_seconds);
        settings.max_page_seconds = self.max_page_seconds.or(settings.max_page_seconds);
        self.protocol.apply(channel)?;
        check_flag("baud", self.baud.is_some(), Protocol::Pocsag, channel)?;
        check_flag(
            "preamble",
            self.preamble.is_some(),
            Protocol::Pocsag,
            channel,
        )?;
        channel.baud = self.baud.or(channel.baud);
        channel.preamble_bits = self.preamble.or(channel.preamble_bits);
        channel.shape(settings)?;
        Ok(settings.check(channel.speed())?)
    }
}
