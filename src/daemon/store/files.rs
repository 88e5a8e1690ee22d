//! The files that belong to a database, and the locks that keep a second pagerd away from them.

use std::{
    fs::{self, File, OpenOptions, TryLockError},
    io,
    os::unix::fs::{MetadataExt, OpenOptionsExt, fchown},
    path::{Path, PathBuf},
};

use super::StoreError;

pub(super) const LOG: &str = "-wal";
pub(super) const LOG_INDEX: &str = "-shm";
pub(super) const LOCK: &str = "-lock";
pub(super) const STATE: &str = "-state";
pub(super) const RESULTS: &str = "-results";
pub(super) const RESERVE: &str = "-reserve";
/// Follows the suffix of a file whose database has gone.
pub(super) const ORPHANED: &str = ".orphaned";

/// All the files that a station may open for this database.
pub(crate) fn files_of(database: &Path) -> [PathBuf; 7] {
    let database = resolve(database).unwrap_or_else(|_| database.into());
    ["", LOG, LOG_INDEX, LOCK, STATE, RESULTS, RESERVE].map(|suffix| beside(&database, suffix))
}

/// Whether a station has run here, even if its database has gone since.
pub(crate) fn has_been_used(database: &Path) -> io::Result<bool> {
    let has_state = resolve(database).is_ok_and(|path| length(&beside(&path, STATE)) > 0);
    Ok(database.try_exists()? || has_state)
}

/// An open file, which can tell whether its name still leads to it.
#[derive(Debug)]
pub(super) struct OpenFile {
    pub(super) file: File,
    path: PathBuf,
    identity: (u64, u64),
}

impl OpenFile {
    pub(super) fn read(path: PathBuf) -> io::Result<Self> {
        Self::new(File::open(&path)?, path)
    }

    /// Opens or makes a file of `database`, and locks it until it is dropped.
    pub(super) fn lock(database: &Path, suffix: &str) -> Result<Self, StoreError> {
        let path = beside(database, suffix);
        let file = create(database, suffix).map_err(|error| match error.kind() {
            io::ErrorKind::ReadOnlyFilesystem => StoreError::ReadOnly,
            _ if suffix.is_empty() => error.into(),
            kind => io::Error::new(kind, format!("{}: {error}", path.display())).into(),
        })?;
        file.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => StoreError::InUse,
            TryLockError::Error(error) => error.into(),
        })?;
        Ok(Self::new(file, path)?)
    }

    fn new(file: File, path: PathBuf) -> io::Result<Self> {
        let metadata = file.metadata()?;
        Ok(Self {
            identity: (metadata.dev(), metadata.ino()),
            file,
            path,
        })
    }

    pub(super) fn is_in_place(&self) -> bool {
        identity(&self.path) == Some(self.identity)
    }
}

/// Opens or makes a file of `database`.
pub(super) fn create(database: &Path, suffix: &str) -> io::Result<File> {
    let path = beside(database, suffix);
    let is_new = !path.exists();
    let mut options = OpenOptions::new();
    // Pages are private, so a new file is not for everyone to read.
    options.read(true).write(true).create(true).mode(0o640);
    let file = options.open(path)?;
    if is_new {
        give_to_owner(&file, database);
    }
    Ok(file)
}

/// The service could not open a file that root had made for it.
pub(super) fn give_to_owner(file: &File, database: &Path) {
    let others = database.metadata().ok().filter(|it| it.len() > 0);
    if let Some(owner) = others.or_else(|| folder_of(database).metadata().ok()) {
        // Only root may do this, and nobody else needs to.
        let _ = fchown(file, Some(owner.uid()), Some(owner.gid()));
    }
}

/// The path with no links in it, even if the file itself is missing.
pub(super) fn resolve(path: &Path) -> io::Result<PathBuf> {
    match (path.canonicalize(), path.file_name()) {
        (Err(error), Some(name)) if error.kind() == io::ErrorKind::NotFound => {
            let folder = folder_of(path).canonicalize()?;
            match path.read_link() {
                Ok(target) => resolve(&folder.join(target)),
                Err(_) => Ok(folder.join(name)),
            }
        }
        (resolved, _) => resolved,
    }
}

/// A file that belongs to the database at `path`.
pub(crate) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Renames a file that belongs to a database which has gone, as it would spoil the one that is there.
pub(super) fn set_aside(database: &Path, suffix: &str) -> io::Result<()> {
    let path = beside(database, suffix);
    let aside = beside(&path, ORPHANED);
    if length(&path) > 0 {
        fs::rename(path, &aside)?;
        tracing::warn!(file = %aside.display(), "this file is for a database that has gone, so it was renamed");
    }
    Ok(())
}

/// 0 for a missing file.
pub(super) fn length(path: &Path) -> u64 {
    path.metadata().map_or(0, |file| file.len())
}

/// The device and the inode.
pub(super) fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

pub(super) fn folder_of(path: &Path) -> &Path {
    let folder = path.parent().filter(|it| !it.as_os_str().is_empty());
    folder.unwrap_or(Path::new("."))
}

pub(super) fn sync_folder_of(path: &Path) -> io::Result<()> {
    File::open(folder_of(path))?.sync_all()
}
