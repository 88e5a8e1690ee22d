//! A station's channels, each put together from its own table and those that hold for all.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Error, bail, ensure};

use super::{Config, channel::ChannelTable};
use crate::{
    air::page::MAIN_CHANNEL,
    daemon::protocols::intake::ChannelRules,
    engine::{schedule::Slots, station::ChannelSettings},
    radio,
    radio::receive,
};

const MAX_CHANNELS: usize = 16;
const MAX_TIME_PAGES: usize = 64;
const MAX_NAME_LENGTH: usize = 32;

/// One channel's checked settings, with its radio and receiver.
pub(crate) struct Channel<'a> {
    pub(crate) settings: ChannelSettings,
    pub(crate) signal: radio::Channel,
    pub(crate) radio: &'a radio::Settings,
    pub(crate) receiver: Option<&'a receive::Settings>,
    /// This channel and another both use `[radio]`, which is an SDR or a file.
    pub(crate) shares: bool,
}

/// What is stored under a name must be found again, however the file spells it.
fn proper(name: &str) -> Arc<str> {
    name.to_ascii_lowercase().into()
}

impl Config {
    /// Each channel's name and table, the main channel first.
    pub(super) fn tables(&self) -> impl Iterator<Item = (&str, &ChannelTable)> {
        let further = self.channels.iter().map(|(name, table)| (&**name, table));
        [(MAIN_CHANNEL, &self.channel)].into_iter().chain(further)
    }

    pub(crate) fn channel_rules(&self) -> Vec<ChannelRules> {
        let rules = |(name, table): (&str, &ChannelTable)| ChannelRules {
            name: proper(name),
            protocol: table.protocol,
            charset: table.charset.clone(),
        };
        self.tables().map(rules).collect()
    }

    /// All channels, checked, the main channel first.
    pub(crate) fn channels(&self) -> anyhow::Result<Vec<Channel<'_>>> {
        self.check_names()?;
        self.channel.check_as_main()?;
        let mut channels: Vec<Channel<'_>> = Vec::new();
        for (name, table) in self.tables() {
            let channel = self.assemble(name, table).and_then(|channel| {
                channel.check_beside(&channels)?;
                Ok(channel)
            });
            channels.push(match name {
                MAIN_CHANNEL => channel?,
                _ => channel.with_context(|| format!("channels.{name}"))?,
            });
        }
        self.add_time_pages(&mut channels)?;
        if let Some(dapnet) = &self.dapnet {
            let index = self
                .index_of(dapnet.channel.as_deref())
                .context("dapnet.channel")?;
            ensure!(
                channels[index].signal.speed.baud().is_some(),
                "dapnet.channel: DAPNET's pages are POCSAG, and that channel is FLEX"
            );
            let slots = channels[index].settings.schedule.slots.replace(Slots::NONE);
            // A further channel cannot unset what it inherits.
            ensure!(
                slots.is_none() || index > 0 && slots == self.schedule.slots,
                "schedule.slots cannot be set together with [dapnet], whose server assigns the slots"
            );
        }
        Ok(channels)
    }

    /// The proper name of a channel, and whether a DAPNET master assigns its slots.
    pub(crate) fn describe_channel(&self, name: Option<&str>) -> anyhow::Result<(Arc<str>, bool)> {
        let index = self.index_of(name)?;
        let masters = (self.dapnet.as_ref()).map(|link| self.index_of(link.channel.as_deref()));
        let name = self.channel_rules().swap_remove(index).name;
        Ok((name, masters.transpose()? == Some(index)))
    }

    fn index_of(&self, name: Option<&str>) -> anyhow::Result<usize> {
        let all = self.channel_rules();
        let found = ChannelRules::find(&all, name.unwrap_or(MAIN_CHANNEL))?;
        Ok(all
            .iter()
            .take_while(|other| other.name != found.name)
            .count())
    }

    fn check_names(&self) -> anyhow::Result<()> {
        ensure!(
            self.channels.len() < MAX_CHANNELS,
            "there are {} channels with the main one, and the limit is {MAX_CHANNELS}",
            self.channels.len() + 1
        );
        for (index, name) in (1..).zip(self.channels.keys()) {
            let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
            ensure!(
                (1..=MAX_NAME_LENGTH).contains(&name.len()) && name.chars().all(is_plain),
                "channels.{name:?}: a name must have 1 to {MAX_NAME_LENGTH} ASCII letters, digits, - and _"
            );
            ensure!(
                self.index_of(Some(name))? == index,
                "channels.{name}: another channel has that name; [channel] is \"main\", and case does not count"
            );
        }
        Ok(())
    }

    fn assemble<'a>(&'a self, name: &str, table: &'a ChannelTable) -> anyhow::Result<Channel<'a>> {
        self.charsets()?
            .get(Some(&table.charset))
            .context("charset")?;
        let schedule = table.schedule(&self.schedule)?;
        schedule.check(table.speed())?;
        ensure!(
            schedule.slots != Some(Slots::NONE),
            "schedule.slots is empty, so nothing could air: leave it out to use all slots"
        );
        let (radio, signal) = (table.radio.as_ref().unwrap_or(&self.radio), table.signal());
        radio.check(&signal)?;
        if let Some(licence) = &self.licence {
            ensure!(
                signal.frequency_hz.is_some() || radio.is_virtual() || !licence.names_frequencies(),
                "licence.frequencies_hz needs channel.frequency_hz, to check the one against the other"
            );
            licence.permit(signal.frequency_hz, signal.deviation_hz)?;
        }
        let is_main = name == MAIN_CHANNEL;
        let receiver = table
            .receiver
            .as_ref()
            .or(self.receiver.as_ref().filter(|_| is_main));
        receiver.map_or(Ok(()), receive::Settings::check)?;
        let needs = radio::known_needs(radio, &signal, schedule.lead());
        let identification = (table.identification.as_ref()).or(self.identification.as_ref());
        let identification = identification.map(|it| it.for_protocol(table.protocol));
        let settings = ChannelSettings {
            name: proper(name),
            frequency_hz: signal.frequency_hz,
            gains: radio.power_settings().into(),
            limits: self.limits,
            identification: identification.transpose().map_err(Error::msg)?,
            radio_name: String::new(),
            radio: needs,
            ..ChannelSettings::main(table.modulation(), schedule)
        };
        settings.check().map_err(Error::msg)?;
        let has_tenants = self.channels.values().any(|other| other.radio.is_none());
        Ok(Channel {
            settings,
            signal,
            radio,
            receiver,
            shares: table.radio.is_none() && has_tenants && !radio.is_virtual(),
        })
    }

    fn add_time_pages(&self, channels: &mut [Channel<'_>]) -> anyhow::Result<()> {
        ensure!(
            self.time_pages.len() <= MAX_TIME_PAGES,
            "there may be at most {MAX_TIME_PAGES} [[time_pages]]"
        );
        for (number, table) in (1..).zip(&self.time_pages) {
            let mut add = || {
                let settings = &mut channels[self.index_of(table.channel.as_deref())?].settings;
                let page = table.settings()?;
                ensure!(
                    settings.modulation.speed.baud().is_some(),
                    "time pages are for POCSAG pagers, and a FLEX channel sends the time in its frames"
                );
                ensure!(
                    page.baud.is_none_or(|baud| settings.can_send(baud)),
                    "its channel's modem sends only 1200 baud"
                );
                settings.time_pages.push(page);
                Ok(())
            };
            add().with_context(|| format!("time_pages, number {number}"))?;
        }
        Ok(())
    }

    /// Makes this channel the main and only one, on its radio and at its place there.
    pub(crate) fn keep_only(&mut self, name: Option<&str>) -> anyhow::Result<()> {
        let channels = self.channels()?;
        let index = self.index_of(name)?;
        let (main, kept) = (&channels[0], &channels[index]);
        let mut radio = kept.radio.clone();
        if kept.shares && index > 0 {
            let hertz =
                |channel: &Channel<'_>| channel.signal.frequency_hz.unwrap_or_default() as f64;
            radio.offset_hz = Some(radio.offset_hz_or_usual() + hertz(kept) - hertz(main));
        }
        let mut table = self
            .tables()
            .nth(index)
            .map(|(_, table)| table.clone())
            .unwrap_or_default();
        self.schedule = table.schedule(&self.schedule)?;
        (table.schedule, table.radio, self.radio) = (None, None, radio);
        self.receiver = table.receiver.take().or(self.receiver.take());
        self.identification = table.identification.take().or(self.identification.take());
        (self.channel, self.dapnet) = (table, None);
        self.channels.clear();
        self.time_pages.clear();
        Ok(())
    }
}

impl Channel<'_> {
    fn check_beside(&self, earlier: &[Self]) -> anyhow::Result<()> {
        if self.shares && !earlier.is_empty() {
            let sharing_channels = earlier.iter().filter(|other| other.shares).chain([self]);
            self.radio
                .plan_shared(&sharing_channels.map(|it| it.signal).collect::<Vec<_>>())?;
            return Ok(());
        }
        for other in earlier {
            let (own, its) = (self.radio, other.radio);
            let path = |radio: &radio::Settings| {
                radio
                    .file
                    .as_deref()
                    .or(radio.mmdvm.as_deref())
                    .map(real_path)
            };
            let is_same =
                (&own.device, &own.audio, path(own)) == (&its.device, &its.audio, path(its));
            if is_same && !own.is_virtual() || own.ptt.is_some() && own.ptt == its.ptt {
                bail!(
                    "its radio is that of the channel {}: to share an SDR, put it in [radio], and leave this table out",
                    other.settings.name
                );
            }
        }
        Ok(())
    }
}

/// The path with no links or dots in it, even if the file itself is not there yet.
fn real_path(path: &Path) -> PathBuf {
    let in_real_folder = || {
        let whole = std::path::absolute(path).ok()?;
        Some(
            whole
                .parent()?
                .canonicalize()
                .ok()?
                .join(whole.file_name()?),
        )
    };
    let real = path.canonicalize().ok().or_else(in_real_folder);
    real.unwrap_or_else(|| path.to_owned())
}
