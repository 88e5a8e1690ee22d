//! The `[directory]` table, and its file.

use std::{collections::BTreeMap, fs::File, io::Read, path::PathBuf};

use serde::Deserialize;

use super::{Pager, columns::Field, group::GroupTable};
use crate::support::text::Encoding;

const MAX_FILE_MIB: usize = 128;

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    file: Option<PathBuf>,
    /// The file's code page.
    pub(super) encoding: Option<Encoding>,
    /// What the file's columns hold, by their titles.
    pub(super) columns: BTreeMap<String, Field>,
    /// Whether a number that is not listed is taken as a RIC.
    pub(super) allow_unlisted: bool,
    pub(super) pagers: BTreeMap<String, Pager>,
    pub(super) groups: BTreeMap<String, GroupTable>,
}

impl Settings {
    /// How many pagers come before those of the file.
    pub(crate) fn listed_pagers(&self) -> usize {
        self.pagers.len()
    }

    pub(crate) fn has_file(&self) -> bool {
        self.file.is_some()
    }

    /// How an error names the file.
    pub(crate) fn place_of_file(&self) -> String {
        let path = self.file.clone().unwrap_or_default();
        format!("directory.file {}", path.display())
    }

    /// The file's bytes, or none if there is no file.
    pub(crate) fn read_file(&self) -> Result<Vec<u8>, String> {
        let (mut bytes, limit) = (Vec::new(), MAX_FILE_MIB << 20);
        let Some(path) = &self.file else {
            return Ok(bytes);
        };
        let read =
            File::open(path).and_then(|it| it.take(limit as u64 + 1).read_to_end(&mut bytes));
        let problem = match read {
            Ok(length) if length <= limit => return Ok(bytes),
            Ok(_) => format!("the file is larger than {MAX_FILE_MIB} MiB"),
            Err(error) => error.to_string(),
        };
        Err(format!("{}: {problem}", self.place_of_file()))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            file: None,
            encoding: None,
            columns: BTreeMap::new(),
            allow_unlisted: true,
            pagers: BTreeMap::new(),
            groups: BTreeMap::new(),
        }
    }
}
