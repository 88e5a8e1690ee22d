//! The flags that say where test pages go.

use crate::{
    air::{
        flex::Capcode,
        page::{Address, Ric},
        protocol::Protocol,
    },
    cli::protocol::check_flag,
    daemon::config::ChannelTable,
};

#[derive(Debug, clap::Args)]
pub(super) struct AddressArgs {
    /// Where the pages go: the tested pager's RIC, or one that no pager in range has [default: 1999992]
    #[arg(long)]
    ric: Option<Ric>,
    /// The same in FLEX [default: 1900000]
    #[arg(long)]
    capcode: Option<Capcode>,
}

impl AddressArgs {
    pub(super) fn on(&self, channel: &ChannelTable) -> anyhow::Result<Address> {
        check_flag("ric", self.ric.is_some(), Protocol::Pocsag, channel)?;
        check_flag("capcode", self.capcode.is_some(), Protocol::Flex, channel)?;
        let given = Address::either(self.ric, self.capcode);
        let usual = match channel.protocol {
            Protocol::Pocsag => 1_999_992,
            Protocol::Flex => 1_900_000,
        };
        Ok(given.map_or_else(|| Address::new(channel.protocol, usual), Ok)?)
    }
}
