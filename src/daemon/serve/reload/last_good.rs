//! The copy of the last good configuration and directory, which is kept beside the database.
//!
//! The file is one line of JSON, then the configuration's bytes, then the spreadsheet's.

use std::{
    collections::BTreeSet,
    fs::{self, File, OpenOptions},
    io::{self, Write},
    os::unix::fs::{MetadataExt, OpenOptionsExt, symlink},
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use toml::de::DeTable;

use crate::daemon::store;

const SUFFIX: &str = "-last-good";

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct LastGood {
    /// The configuration file's absolute path.
    pub(super) path: String,
    #[serde(skip)]
    pub(super) config: Vec<u8>,
    /// A reload has refused the configuration file since `config` was read.
    pub(super) is_config_refused: bool,
    /// The `[directory]` table that goes with `sheet`. It may be older than `config`.
    pub(super) directory: Option<String>,
    #[serde(skip)]
    pub(super) sheet: Vec<u8>,
    pub(super) sheet_rows: usize,
    /// Every name and id, listed now or earlier, that could be mistaken for a RIC.
    pub(super) numbers: BTreeSet<String>,
}

#[derive(Serialize, Deserialize)]
struct Header<T> {
    config_bytes: usize,
    sheet_bytes: usize,
    #[serde(flatten)]
    good: T,
}

impl LastGood {
    /// Where the copy is for the configuration at `path`, of which `source` is what can be read.
    pub(super) fn locate(path: &Path, source: &str) -> PathBuf {
        let link = link_for(path);
        // Another configuration of the same name may have left the link.
        let is_own =
            |good: Self| std::path::absolute(path).is_ok_and(|it| it == Path::new(&good.path));
        if Self::read(&link, false).ok().flatten().is_some_and(is_own) {
            return link;
        }
        let (keys, _errors) = DeTable::parse_recoverable(source);
        let store = keys.get_ref().get("store");
        match store.and_then(|store| store.get_ref().get("path")?.get_ref().as_str()) {
            Some(database) => beside(Path::new(database)),
            None => beside(&store::Settings::default().path),
        }
    }

    /// `None` if there is no copy. One that a station may start on must be this user's own.
    pub(super) fn read(file: &Path, must_be_own: bool) -> anyhow::Result<Option<Self>> {
        let Some(metadata) = fs::metadata(file).ok().filter(fs::Metadata::is_file) else {
            return Ok(None);
        };
        ensure!(
            !must_be_own || metadata.uid() == rustix::process::geteuid().as_raw(),
            "it belongs to another user"
        );
        let bytes = fs::read(file)?;
        let mut parts = bytes.splitn(2, |&byte| byte == b'\n');
        let header: Header<Self> = (serde_json::from_slice(parts.next().unwrap_or_default()).ok())
            .context("it is damaged")?;
        let (config, sheet) = (parts.next())
            .and_then(|rest| rest.split_at_checked(header.config_bytes))
            .filter(|(_, sheet)| sheet.len() == header.sheet_bytes)
            .context("it is damaged")?;
        Ok(Some(Self {
            config: config.to_vec(),
            sheet: sheet.to_vec(),
            ..header.good
        }))
    }

    /// Replaces the copy beside `database`, whole or not at all.
    pub(super) fn write(&self, database: &Path) -> anyhow::Result<()> {
        let file = beside(database);
        if Self::read(&file, true).ok().flatten().as_ref() != Some(self) {
            let new = with_suffix(&file, ".new");
            let written = self.write_through(&new, &file);
            if written.is_err() {
                let _ = fs::remove_file(&new);
            }
            written.with_context(|| format!("cannot write {}", file.display()))?;
        }
        // A broken configuration may no longer say where the database is. Where the working
        // directory takes no link, the next start has only that file to go by.
        let link = link_for(Path::new(&self.path));
        let is_needed = !self.path.is_empty() && database != store::Settings::default().path;
        if link.read_link().is_ok_and(|old| !is_needed || old != file) {
            let _ = fs::remove_file(&link);
        }
        if is_needed {
            let _ = symlink(&file, &link);
        }
        Ok(())
    }

    fn write_through(&self, new: &Path, file: &Path) -> io::Result<()> {
        let mut header = serde_json::to_vec(&Header {
            config_bytes: self.config.len(),
            sheet_bytes: self.sheet.len(),
            good: self,
        })?;
        header.push(b'\n');
        // A crash may have left one.
        let _ = fs::remove_file(new);
        // The configuration holds secrets.
        let mut output = (OpenOptions::new().write(true).create_new(true).mode(0o600)).open(new)?;
        for part in [&header, &self.config, &self.sheet] {
            output.write_all(part)?;
        }
        output.sync_all()?;
        fs::rename(new, file)?;
        File::open(std::path::absolute(file)?.parent().unwrap_or(file))?.sync_all()
    }
}

fn beside(database: &Path) -> PathBuf {
    with_suffix(database, SUFFIX)
}

/// The link in the working directory that leads to the copy, if the database is not the default.
fn link_for(config: &Path) -> PathBuf {
    with_suffix(Path::new(config.file_name().unwrap_or_default()), SUFFIX)
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_is_private_and_is_read_back_whole_or_not_at_all() {
        let folder = tempfile::tempdir().unwrap();
        let database = folder.path().join("pages.db");
        let good = LastGood {
            config: b"[log]\n".into(),
            sheet: b"name,ric\n\xf6,8".into(),
            sheet_rows: 1,
            numbers: ["101".into()].into(),
            ..LastGood::default()
        };
        good.write(&database).unwrap();
        let source = format!("[log]\nlevel = oops\n[store]\npath = {database:?}\n[direc");
        let file = LastGood::locate(Path::new("broken.toml"), &source);
        assert_eq!(LastGood::read(&file, true).unwrap(), Some(good));
        assert_eq!(file.metadata().unwrap().mode() & 0o777, 0o600);
        let bytes = fs::read(&file).unwrap();
        for length in 0..bytes.len() {
            fs::write(&file, &bytes[..length]).unwrap();
            assert!(LastGood::read(&file, true).is_err(), "{length}");
        }
    }
}
