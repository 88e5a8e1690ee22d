//! Reads the configuration and the directory, and holds each against the last good one.
//! A start, a reload and `doctor` all judge the files here.

use std::path::{Path, PathBuf};

use anyhow::{Context, Error};

use super::{
    cut_short::{self, CutShort},
    last_good::LastGood,
    timeout::with_timeout,
};
use crate::{
    air::page::Charsets,
    daemon::{
        config::{self, Config},
        directory::Directory,
        protocols::intake::Rules,
    },
    support::text,
};

/// A station's files, as they were when they were last good.
#[derive(Debug, Default)]
pub(crate) struct Files {
    /// `None` for a station that runs on the defaults.
    path: Option<PathBuf>,
    good: LastGood,
    /// The keys of the last good configuration.
    keys: toml::Table,
    /// What was wrong with the files at the start.
    start_faults: Vec<String>,
}

impl Files {
    /// The configuration to start on. The last good one stands in for a file that is cut short or
    /// that a reload has refused. Any other fault is left for whoever is starting pagerd to mend.
    pub(crate) fn open(
        path: Option<&Path>,
        remark: impl Fn(String),
    ) -> anyhow::Result<(Self, Config)> {
        let Some(path) = path else {
            return Ok(Default::default());
        };
        let bytes = config::read_bytes(path);
        let mut files = Self::recall(path, bytes.as_deref().unwrap_or_default(), true, &remark);
        let error = match bytes.and_then(|bytes| files.take_config(path, bytes, &remark)) {
            Ok(config) => {
                // It may have been emptied, and with it the way to the last good copy.
                let fault = format!(
                    "{} has no settings, so no real radio is used",
                    path.display()
                );
                files
                    .start_faults
                    .extend(files.keys.is_empty().then_some(fault));
                return Ok((files, config));
            }
            // The radio may have been taken out on purpose, and must then not be keyed.
            Err(error)
                if matches!(
                    error.downcast_ref(),
                    Some(CutShort::Lost("radio" | "channels"))
                ) =>
            {
                return Err(error);
            }
            Err(error) if files.good.is_config_refused || error.is::<CutShort>() => error,
            Err(error) => return Err(error),
        };
        let Ok(mut config) = files.take_config(path, files.good.config.clone(), drop) else {
            return Err(error);
        };
        if !error.is::<CutShort>() && config.follow_licence_in(path).is_err() {
            return Err(error);
        }
        files.good.is_config_refused = true;
        let fault = format!("started on the last good configuration: {error:#}");
        files.start_faults.push(fault);
        Ok((files, config))
    }

    /// Fails unless a start would take the files as they are. It writes nothing.
    pub(crate) fn check(path: &Path) -> anyhow::Result<Directory> {
        let bytes = config::read_bytes(path)?;
        let mut files = Self::recall(path, &bytes, false, drop);
        let config = files.take_config(path, bytes, drop)?;
        files.read_directory(&config, &config, &config.charsets()?)
    }

    fn recall(path: &Path, bytes: &[u8], must_be_own: bool, remark: impl Fn(String)) -> Self {
        let source = text::read_to_string(bytes, bytes.len()).unwrap_or_default();
        let file = LastGood::locate(path, &source);
        let found = LastGood::read(&file, must_be_own).unwrap_or_else(|error| {
            remark(format!(
                "warning: {} is not used: {error:#}",
                file.display()
            ));
            None
        });
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
        let (mut good, name) = (found.unwrap_or_default(), absolute.display().to_string());
        if good.path != name {
            // Another configuration's files cannot stand in, but its senders may be the same.
            good = LastGood {
                path: name,
                numbers: good.numbers,
                ..LastGood::default()
            };
        }
        Self {
            path: Some(path.into()),
            good,
            ..Self::default()
        }
    }

    /// The rules to start on, and the last run's directory if that was another. It stands in for
    /// a faulty one.
    pub(in crate::daemon::serve) fn rules(
        &mut self,
        config: &Config,
    ) -> anyhow::Result<(Rules, Option<Directory>)> {
        let (charsets, last) = (config.charsets()?, self.good.clone());
        let last_directory = || last_directory(&last, config, &charsets);
        let directory = match self.read_directory(config, config, &charsets) {
            Ok(directory) => directory,
            Err(error) => {
                let fault = format!("started on the last good directory: {error:#}");
                self.start_faults.push(fault);
                let suits = |it: &Directory| config.check_link_addresses(it).is_ok();
                last_directory().filter(suits).ok_or(error)?
            }
        };
        let has_changed =
            (&last.sheet, &last.directory) != (&self.good.sheet, &self.good.directory);
        let earlier = has_changed.then(last_directory).flatten();
        Ok((config.rules(charsets, directory)?, earlier))
    }

    pub(super) fn take_start_faults(&mut self) -> Vec<String> {
        std::mem::take(&mut self.start_faults)
    }

    pub(super) fn keys(&self) -> &toml::Table {
        &self.keys
    }

    pub(super) fn reload_config(&mut self) -> anyhow::Result<Config> {
        let Some(path) = self.path.clone() else {
            return Ok(Config::default());
        };
        let file = path.clone();
        with_timeout(path.display(), move || config::read_bytes(&file))
            .and_then(|bytes| self.take_config(&path, bytes, |remark| tracing::warn!("{remark}")))
            .inspect_err(|_| self.good.is_config_refused = true)
    }

    fn take_config(
        &mut self,
        path: &Path,
        bytes: Vec<u8>,
        remark: impl FnOnce(String),
    ) -> anyhow::Result<Config> {
        let place = || path.display().to_string();
        cut_short::check_config(&self.good.config, &bytes).with_context(place)?;
        let source = config::decode(path, &bytes, remark)?;
        let config = Config::parse(&source).with_context(place)?;
        // The parser's own report would quote the line, which may hold a secret.
        let keys = source.parse::<toml::Table>();
        self.keys =
            (keys.map_err(|error| Error::msg(error.message().to_owned()))).with_context(place)?;
        (self.good.config, self.good.is_config_refused) = (bytes, false);
        Ok(config)
    }

    /// The directory of `config`, which is the last good configuration, if it suits `station`.
    pub(super) fn read_directory(
        &mut self,
        config: &Config,
        station: &Config,
        charsets: &Charsets,
    ) -> anyhow::Result<Directory> {
        let settings = &config.directory;
        let (place, own) = (settings.place_of_file(), settings.clone());
        let sheet = with_timeout(&place, move || own.read_file().map_err(Error::msg))?;
        cut_short::check_last_line(&self.good.sheet, &sheet).context(place.clone())?;
        let mut directory = config.directory_from(settings, &sheet, charsets)?;
        let rows = directory.pagers.len() - settings.listed_pagers();
        if settings.has_file() && rows == 0 && self.good.sheet_rows > 0 {
            return Err(Error::new(CutShort::NoRows).context(place));
        }
        let numbers = directory.reserve_numbers(&self.good.numbers);
        station.check_link_addresses(&directory)?;
        for warning in &directory.warnings {
            tracing::warn!("{}", text::printable(warning));
        }
        let table = self.keys.get("directory").and_then(toml::Value::as_table);
        self.good.directory = Some(table.map(toml::Table::to_string).unwrap_or_default());
        (self.good.sheet, self.good.sheet_rows, self.good.numbers) = (sheet, rows, numbers);
        Ok(directory)
    }

    pub(super) fn save(&self, database: &Path) -> anyhow::Result<()> {
        if self.path.is_none() {
            return Ok(());
        }
        let (good, database) = (self.good.clone(), database.to_owned());
        with_timeout("the copy beside the database", move || {
            good.write(&database)
        })
    }
}

/// `None` if there is none, or if it does not suit `config`.
fn last_directory(last: &LastGood, config: &Config, charsets: &Charsets) -> Option<Directory> {
    let settings = toml::from_str(last.directory.as_ref()?).ok()?;
    let mut directory = (config.directory_from(&settings, &last.sheet, charsets)).ok()?;
    directory.reserve_numbers(&last.numbers);
    Some(directory)
}
