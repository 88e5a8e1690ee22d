//! The `[network]` table.

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use anyhow::{Error, anyhow, ensure};
use serde::{Deserialize, Deserializer, de::Error as _};

use super::{
    conflicts::common_slots,
    etcd::Address,
    layout::{ChannelUse, Name, first_id},
    node::Profile,
};
use crate::{
    air::page::Route,
    daemon::password::Password,
    engine::{
        schedule::Slots,
        station::{ChannelSettings, Membership},
    },
    support::{checksum::checksum_of_set, range::within},
};

const MAX_MEMBERS: usize = 9;
const MAX_PREFIX_BYTES: usize = 100;
/// The limit on lead plus tail. With more, a permit could end before the next has come.
const MAX_BUFFER: Duration = Duration::from_secs(4);

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Settings {
    pub(super) etcd: Vec<Address>,
    #[serde(deserialize_with = "name")]
    site: Name,
    #[serde(deserialize_with = "name")]
    station: Name,
    #[serde(default = "usual_prefix")]
    pub(super) prefix: String,
    reserved_slots: Option<Slots>,
    #[serde(default = "ten_minutes")]
    give_up_seconds: u32,
    #[serde(default = "a_day")]
    keep_seconds: u32,
    pub(super) ca: Option<PathBuf>,
    pub(super) certificate: Option<PathBuf>,
    pub(super) key: Option<PathBuf>,
    pub(super) username: Option<String>,
    pub(super) password: Option<Password>,
}

fn name<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Name, D::Error> {
    Route::network_name(&String::deserialize(deserializer)?).map_err(D::Error::custom)
}

fn usual_prefix() -> String {
    "pagerd/".into()
}

fn ten_minutes() -> u32 {
    600
}

fn a_day() -> u32 {
    86_400
}

impl Settings {
    pub(crate) fn membership(&self) -> Membership {
        Membership {
            site: self.site.clone(),
            first_id: first_id(&self.site, &self.station),
        }
    }

    /// The checked settings, with what the network must know of these channels and their frequencies.
    pub(crate) fn profile(
        &self,
        channels: &[(&ChannelSettings, Option<u64>)],
        peer: Option<SocketAddr>,
        erase_text: bool,
    ) -> anyhow::Result<Profile> {
        self.check()?;
        let describe = |&(channel, frequency_hz): &(&ChannelSettings, _)| {
            let (name, schedule) = (channel.name.clone(), channel.schedule_for_radio());
            ensure!(
                schedule.lead() + schedule.tail <= MAX_BUFFER,
                "[network] needs a radio that is silent within {MAX_BUFFER:?}: lower schedule.lead_seconds of the channel {name}"
            );
            let slots = schedule.slots.unwrap_or(Slots::ALL);
            ensure!(
                self.reserved_slots.is_none() || slots != Slots::NONE,
                "network.reserved_slots needs fixed schedule.slots on the channel {name}"
            );
            let common = common_slots(&[Some(slots)], &[self.reserved_slots]);
            ensure!(
                common.is_empty(),
                "network.reserved_slots has {common}, in which the site's other station may air the channel {name}: leave that out of schedule.slots"
            );
            Ok(ChannelUse {
                name,
                protocol: Some(channel.modulation.speed.protocol()),
                frequency_hz,
                slots,
                fault: None,
                obstacle: None,
                silence: None,
            })
        };
        let signals = (channels.iter()).map(|(it, frequency_hz)| {
            (
                &it.name,
                frequency_hz,
                (it.modulation.speed.to_string(), it.schedule.flex.collapse),
                it.schedule.slots,
            )
        });
        Ok(Profile {
            site: self.site.clone(),
            station: self.station.clone(),
            channels: channels
                .iter()
                .map(describe)
                .collect::<anyhow::Result<_>>()?,
            reserved_slots: self.reserved_slots,
            give_up_after: Duration::from_secs(self.give_up_seconds.into()),
            keep_for: Duration::from_secs(self.keep_seconds.into()),
            peer,
            checksums: [("channels".into(), checksum_of_set(signals))].into(),
            etcd_members: self.etcd.len(),
            erase_text,
        })
    }

    fn check(&self) -> anyhow::Result<()> {
        let members = self.etcd.len();
        ensure!(
            (1..=MAX_MEMBERS).contains(&members),
            "network.etcd must list 1 to {MAX_MEMBERS} members, not {members}"
        );
        ensure!(
            self.prefix.ends_with('/') && self.prefix.len() <= MAX_PREFIX_BYTES,
            "network.prefix must end in / and have at most {MAX_PREFIX_BYTES} bytes"
        );
        within("network.give_up_seconds", self.give_up_seconds, 15..=86_400).map_err(Error::msg)?;
        within("network.keep_seconds", self.keep_seconds, 10..=604_800).map_err(Error::msg)?;
        ensure!(
            self.reserved_slots != Some(Slots::NONE),
            "network.reserved_slots names no slot"
        );
        for (one, other, is_paired) in [
            (
                "certificate",
                "key",
                self.certificate.is_some() == self.key.is_some(),
            ),
            (
                "username",
                "password",
                self.username.is_some() == self.password.is_some(),
            ),
        ] {
            ensure!(
                is_paired,
                "network.{one} and network.{other} need each other"
            );
        }
        let plain = self.etcd.iter().find(|member| !member.is_secure);
        match plain.filter(|_| self.ca.is_some() || self.certificate.is_some()) {
            Some(member) => Err(anyhow!(
                "network.etcd has {member}, and certificates need https://"
            )),
            None => Ok(()),
        }
    }
}
