//! The file that a test's report goes to.

use std::{fs, path::Path};

use anyhow::Context;

use crate::cli::output;

pub(super) struct HtmlFile<'a>(&'a Path);

impl<'a> HtmlFile<'a> {
    /// Fails if the report has no place, so that this is found before a long test and not after it.
    pub(super) fn new(path: &'a Path) -> anyhow::Result<Self> {
        let file = Self(path);
        if !path.exists() {
            tempfile::tempfile_in(Path::new(".").join(path).with_file_name(""))
                .with_context(|| file.cannot_write())?;
        }
        Ok(file)
    }

    pub(super) fn write(&self, html: &str) -> anyhow::Result<()> {
        output::write_whole(self.0, |draft| {
            fs::write(draft, html).with_context(|| self.cannot_write())
        })
    }

    fn cannot_write(&self) -> String {
        format!("cannot write {}", self.0.display())
    }
}
