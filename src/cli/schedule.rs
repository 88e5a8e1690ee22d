//! The schedule flags, which override the `[schedule]` table.

use crate::{
    air::pocsag::Baud,
    daemon::config::PreambleBits,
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
    /// 512, 1200 or 2400 [default: 1200]
    #[arg(long)]
    pub(super) baud: Option<Baud>,
    /// The length of the preamble [default: 576]
    #[arg(long, value_name = "BITS")]
    preamble: Option<PreambleBits>,
}

impl ScheduleArgs {
    /// Overrides what was given on the command line, and checks the result.
    pub(super) fn apply(&self, settings: &mut Settings, baud: &mut Baud) -> anyhow::Result<()> {
        settings.mode = self.mode.unwrap_or(settings.mode);
        settings.packer = self.packer.unwrap_or(settings.packer);
        settings.separator = self.separator.unwrap_or(settings.separator);
        settings.policy = self.policy.unwrap_or(settings.policy);
        settings.public_share = self.public_share.unwrap_or(settings.public_share);
        settings.packet_seconds = self.packet_seconds.unwrap_or(settings.packet_seconds);
        settings.max_page_seconds = self.max_page_seconds.or(settings.max_page_seconds);
        settings.preamble_bits = self.preamble.map_or(settings.preamble_bits, |bits| bits.0);
        *baud = self.baud.unwrap_or(*baud);
        Ok(settings.check(*baud)?)
    }
}
