//! The configuration file. Unknown keys are errors, and every key has a default.

mod channel;
mod channels;
mod licence;
mod links;
mod listen;
mod log;
mod parts;
mod protected;
pub(crate) mod radios;
#[cfg(test)]
mod tests;
mod time_page;
mod tls;

use std::{collections::BTreeMap, fs::File, io::Read, path::Path, time::Duration};

use anyhow::{Context, Error, anyhow, ensure};
use serde::Deserialize;

pub(crate) use self::{
    channel::{ChannelTable, PreambleBits},
    licence::Licence,
    listen::{Address, Protocol},
    log::{LogFormat, LogLevel, LogTable},
    parts::Ports,
};
use crate::{
    air::{
        limits::Limits,
        page::{Charset, Charsets},
    },
    daemon::{
        access::{Access, SenderTable},
        alarm, controller, directory,
        directory::Directory,
        network,
        protocols::{
            dapnet,
            intake::{ChannelRules, Rules},
            mqtt,
            panel::espa,
            serial, smtp,
        },
        scheduled_pages::{self, ScheduledPage},
        store, web,
    },
    engine::{
        schedule, station,
        station::{Identification, StationTable},
    },
    radio,
    radio::receive,
    support::text,
};

const MAX_BYTES: usize = 16 << 20;

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    pub(crate) channel: ChannelTable,
    channels: BTreeMap<String, ChannelTable>,
    time_pages: Vec<time_page::TimePageTable>,
    scheduled_pages: Vec<scheduled_pages::Table>,
    pub(crate) schedule: schedule::Settings,
    pub(crate) radio: radio::Settings,
    pub(crate) receiver: Option<receive::Settings>,
    pub(crate) limits: Option<Limits>,
    pub(crate) licence: Option<Licence>,
    pub(crate) station: StationTable,
    pub(crate) alarm: alarm::Settings,
    pub(crate) identification: Option<Identification>,
    pub(crate) listen: listen::ListenTable,
    pub(crate) http: web::Settings,
    pub(crate) dapnet: Option<dapnet::Settings>,
    pub(crate) serial: BTreeMap<String, serial::Settings>,
    pub(crate) espa: Option<espa::Settings>,
    pub(crate) smtp: Option<smtp::Settings>,
    pub(crate) mqtt: Option<mqtt::Settings>,
    pub(crate) network: Option<network::Settings>,
    pub(crate) tls: Option<tls::TlsTable>,
    senders: BTreeMap<String, SenderTable>,
    pub(crate) directory: directory::Settings,
    charsets: BTreeMap<String, Charset>,
    pub(crate) store: store::Settings,
    pub(crate) log: LogTable,
}

impl Config {
    /// The defaults, or the checked contents of the file at `path`. No radio is touched.
    pub(crate) fn load(path: Option<&Path>, warn: impl FnOnce(String)) -> anyhow::Result<Self> {
        let Some(path) = path else {
            return Ok(Self::default());
        };
        let source = decode(path, &read_bytes(path)?, warn)?;
        Self::parse(&source).with_context(|| path.display().to_string())
    }

    pub(crate) fn parse(source: &str) -> anyhow::Result<Self> {
        // The parser's own report would quote the line, which may hold a secret.
        let describe = |key: &str, error: &toml::de::Error| {
            let before = error
                .span()
                .and_then(|span| source.get(..span.start))
                .unwrap_or_default();
            let message = in_plain_words(text::printable(error.message().trim_end()));
            anyhow!("line {}: {key}{message}", 1 + before.matches('\n').count())
        };
        let document = toml::Deserializer::parse(source).map_err(|error| describe("", &error))?;
        let mut config: Self = serde_path_to_error::deserialize(document).map_err(|error| {
            describe(
                &text::printable(&format!("{}: ", error.path())),
                error.inner(),
            )
        })?;
        config.channel.shape(&mut config.schedule)?;
        config.check()?;
        Ok(config)
    }

    fn check(&self) -> anyhow::Result<()> {
        (self.licence.iter().try_for_each(Licence::check)).map_err(Error::msg)?;
        let whole = |path: &Path| std::path::absolute(path).ok();
        for channel in self.channels()? {
            ensure!(
                channel
                    .radio
                    .file
                    .as_deref()
                    .is_none_or(|file| whole(file) != whole(&self.store.path)),
                "radio.file and store.path name the same file, so the samples would destroy the database"
            );
        }
        self.station.check().map_err(Error::msg)?;
        (self.limits.iter().try_for_each(Limits::check)).map_err(Error::msg)?;
        self.alarm.check()?;
        self.check_links()?;
        self.scheduled_pages()?;
        self.network_profile()?;
        self.tls
            .iter()
            .try_for_each(|tls| tls.check(&self.listen))?;
        self.access_for(self).map(drop)
    }

    pub(crate) fn scheduled_pages(&self) -> anyhow::Result<Vec<ScheduledPage>> {
        let (tables, most) = (&self.scheduled_pages, scheduled_pages::MAX_TABLES);
        ensure!(tables.len() <= most, "there may be {most} scheduled_pages");
        let each = tables.iter().enumerate();
        each.map(|(index, it)| {
            it.check()
                .with_context(|| format!("scheduled_pages[{index}]"))
        })
        .collect()
    }

    pub(crate) fn network_profile(&self) -> anyhow::Result<Option<network::Profile>> {
        let peer = self.listen.peer.map(|address| address.0);
        let Some(network) = &self.network else {
            ensure!(peer.is_none(), "listen.peer needs [network]");
            return Ok(None);
        };
        let channels = self.channels()?;
        let each = channels
            .iter()
            .map(|it| (&it.settings, it.signal.frequency_hz));
        network
            .profile(&each.collect::<Vec<_>>(), peer, self.store.erase_text)
            .map(Some)
    }

    pub(crate) fn charsets(&self) -> anyhow::Result<Charsets> {
        Charsets::new(&self.charsets, &self.channel.charset).context("channel.charset")
    }

    /// The senders, if they suit the ports and links of `station`.
    pub(crate) fn access_for(&self, station: &Self) -> anyhow::Result<Access> {
        let access = Access::new(&self.senders, &self.linked_senders()).map_err(Error::msg)?;
        station.listen.check(access.has_rules())?;
        Ok(access)
    }

    /// The directory of `settings` and `sheet`, if it suits this configuration's channels.
    pub(crate) fn directory_from(
        &self,
        settings: &directory::Settings,
        sheet: &[u8],
        charsets: &Charsets,
    ) -> anyhow::Result<Directory> {
        let channels = self.channel_rules();
        let protocols = directory::Protocols(
            channels
                .iter()
                .map(|it| (it.name.clone(), it.protocol))
                .collect(),
        );
        let mut directory =
            Directory::build(settings, sheet, charsets, &protocols).map_err(Error::msg)?;
        // Before there were channels, a sheet's column of that name was the operator's own.
        let checked = match channels.len() {
            1 => settings.listed_pagers(),
            _ => usize::MAX,
        };
        let mut has_warned = false;
        for (index, pager) in directory.pagers.iter_mut().enumerate() {
            ensure!(
                pager.sites.is_none() || self.network.is_some(),
                "directory: the pager {:?} names sites, which needs [network]",
                pager.name
            );
            let named = pager.channel.as_deref();
            if let Some(Err(unknown)) = named.map(|name| ChannelRules::find(&channels, name)) {
                ensure!(
                    index >= checked,
                    "directory: the pager {:?}: {unknown}",
                    pager.name
                );
                if !std::mem::replace(&mut has_warned, true) {
                    directory.warnings.push(format!(
                        "directory.file: there is one channel, so all its pagers are paged there: {unknown}"
                    ));
                }
                pager.channel = None;
            }
        }
        if has_warned {
            directory.forget_shared_channels();
        }
        for sender in self.access_for(self).iter().flat_map(Access::senders) {
            let unknown = directory
                .reach(sender.addresses().unwrap_or_default())
                .unknown;
            let name = sender.name.as_deref().unwrap_or_default();
            directory.warnings.extend(unknown.iter().map(|address| {
                format!("senders.{name}.to has {address:?}, which is not in the directory")
            }));
        }
        Ok(directory)
    }

    pub(crate) fn rules(&self, charsets: Charsets, directory: Directory) -> anyhow::Result<Rules> {
        Ok(Rules::new(self.access_for(self)?, charsets, directory)
            .with_channels(self.channel_rules()))
    }

    pub(crate) fn controller(&self) -> anyhow::Result<controller::Settings> {
        let channels = self.channels()?.into_iter().map(|channel| channel.settings);
        let summary_seconds = self.log.summary_seconds;
        let unaired_limit_mib = u64::from(self.store.unaired_limit_mib);
        Ok(controller::Settings {
            station: station::Settings {
                channels: channels.collect(),
                station: self.station.clone(),
                licence: self.licence.as_ref().and_then(Licence::term),
                is_test: false,
                max_results_per_commit: None,
                retention_days: self.store.retention_days,
                text_days: self.store.text_days,
                unaired_limit_bytes: (unaired_limit_mib > 0).then_some(unaired_limit_mib << 20),
                network: self.network.as_ref().map(network::Settings::membership),
            },
            log_text: self.log.page_text,
            summary_every: (summary_seconds > 0)
                .then(|| Duration::from_secs(summary_seconds.into())),
        })
    }
}

/// The file, cut one byte past the limit on its size.
pub(crate) fn read_bytes(path: &Path) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    Ok(bytes)
}

/// The text in the `bytes` of the file at `path`.
pub(crate) fn decode(
    path: &Path,
    bytes: &[u8],
    warn: impl FnOnce(String),
) -> anyhow::Result<String> {
    let source = text::read_to_string(bytes, MAX_BYTES)
        .with_context(|| format!("cannot read {}", path.display()))?;
    if let Some(line) = text::Lines::new(bytes)?.flatten().find(|line| line.legacy) {
        warn(format!(
            "warning: {}: {}",
            path.display(),
            text::legacy_note(line.number)
        ));
    }
    Ok(source)
}

/// Serde names what it expected by its Rust type.
fn in_plain_words(message: String) -> String {
    let Some((found, expected)) = message.rsplit_once(", expected ") else {
        return message;
    };
    let expected = match expected {
        "u8" => "a whole number from 0 to 255",
        "u16" => "a whole number from 0 to 65535",
        "u32" => "a whole number from 0 to 4294967295",
        "a nonzero u32" => "a whole number from 1 to 4294967295",
        "u64" | "usize" => "a whole number, 0 or more",
        "f64" => "a number",
        other => other,
    };
    format!("{found}, expected {expected}")
}
