//! Whether the station could write its files.

use std::path::Path;

use anyhow::Context;
use rustix::fs::{Access, access};

use crate::daemon::store;

/// `serve` also uses files beside the database, which a run as root may have left.
pub(super) fn check_database(path: &Path) -> anyhow::Result<()> {
    check_writable(path)?;
    for file in store::files_of(path) {
        check_writable(&file)?;
        if file.exists() {
            access(&file, Access::READ_OK)
                .with_context(|| format!("cannot read {}", file.display()))?;
        }
    }
    store::inspect(path).with_context(|| path.display().to_string())
}

/// Whether `path` can be written or made, without doing either.
pub(super) fn check_writable(path: &Path) -> anyhow::Result<()> {
    anyhow::ensure!(
        !path.is_dir(),
        "{} is a folder: name a file",
        path.display()
    );
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    let target = if path.exists() {
        path
    } else {
        folder.unwrap_or(Path::new("."))
    };
    anyhow::ensure!(
        target == path || !target.is_file(),
        "{} is a file, and not a folder",
        target.display()
    );
    access(target, Access::WRITE_OK)
        .map_err(|error| anyhow::anyhow!("cannot write to {}: {error}", target.display()))
}
