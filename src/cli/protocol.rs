//! The flags that choose the air protocol, which override the `[channel]` table.

use anyhow::ensure;

use crate::{
    air::{
        flex::{self, Collapse},
        protocol::Protocol,
    },
    daemon::config::ChannelTable,
};

#[derive(Debug, Clone, Default, clap::Args)]
pub(super) struct ProtocolArgs {
    /// pocsag or flex [default: the channel's, or pocsag]
    #[arg(long)]
    pub(super) protocol: Option<Protocol>,
    /// FLEX's bits a second and tones: 1600/2, 3200/2, 3200/4 or 6400/4 [default: 1600/2]
    #[arg(long, value_name = "MODE")]
    pub(super) flex_mode: Option<flex::Mode>,
    /// From 0 to 7: a FLEX pager wakes in one of every 2^N frames [default: 0]
    #[arg(long, value_name = "N")]
    pub(super) collapse: Option<Collapse>,
    /// Open each FLEX transmission with the burst that wakes a sleeping pager
    #[arg(long)]
    pub(super) resync: bool,
}

impl ProtocolArgs {
    pub(super) fn apply(&self, channel: &mut ChannelTable) -> anyhow::Result<()> {
        channel.switch_to(self.protocol.unwrap_or(channel.protocol));
        let flags = [
            ("flex-mode", self.flex_mode.is_some()),
            ("collapse", self.collapse.is_some()),
            ("resync", self.resync),
        ];
        for (flag, is_given) in flags {
            check_flag(flag, is_given, Protocol::Flex, channel)?;
        }
        channel.flex_mode = self.flex_mode.or(channel.flex_mode);
        channel.collapse = self.collapse.or(channel.collapse);
        channel.resync = self.resync.then_some(true).or(channel.resync);
        Ok(())
    }
}

/// Refuses a flag that only `protocol` has, if the channel has another.
pub(super) fn check_flag(
    flag: &str,
    is_given: bool,
    protocol: Protocol,
    channel: &ChannelTable,
) -> anyhow::Result<()> {
    ensure!(
        !is_given || protocol == channel.protocol,
        "--{flag} needs --protocol {protocol}"
    );
    Ok(())
}
