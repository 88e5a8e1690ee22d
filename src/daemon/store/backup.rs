//! Copies the database, and puts a copy back.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use rusqlite::{Connection, OpenFlags};

use super::{
    Reader, Settings, Store, StoreError,
    files::{self, OpenFile, beside},
    inspect, loss, recall,
    salvage::salvage,
    schema,
    state_file::{State, StateFile},
};
use crate::engine::station::NETWORK_IDS;

/// What a restore did.
#[derive(Debug)]
pub(crate) struct Restored {
    pub(crate) waiting_pages: usize,
    /// The tables of which a salvage lost rows.
    pub(crate) damaged_tables: Vec<String>,
    /// Where the database that was replaced is now.
    pub(crate) replaced: Option<PathBuf>,
}

/// Writes the database as it is at one moment to a new file. A running station does not wait for it.
pub(crate) fn back_up(database: &Path, copy: &Path) -> anyhow::Result<()> {
    let cannot_write = || format!("cannot write {}", copy.display());
    let copy = &files::resolve(copy).with_context(cannot_write)?;
    ensure!(
        !copy.exists() && !files::files_of(database).contains(copy),
        "{} exists, or is one of the database's own files: name a new file",
        copy.display()
    );
    let place = || database.display().to_string();
    let [resolved, ..] = files::files_of(database);
    inspect::refuse_if_emptied(&resolved).with_context(place)?;
    let source = Reader::open(database).with_context(place)?;
    let draft =
        tempfile::NamedTempFile::new_in(files::folder_of(copy)).with_context(cannot_write)?;
    copy_into(&source.connection, draft.path())
        .with_context(|| format!("cannot copy {} to {}", place(), copy.display()))?;
    draft.persist_noclobber(copy).with_context(cannot_write)?;
    files::sync_folder_of(copy).with_context(cannot_write)
}

/// Puts `copy` in the database's place. The next start takes it for an older one, whatever it holds.
/// With `salvages`, it takes what can be read of a damaged `copy`, which may be the database itself.
pub(crate) fn restore(database: &Path, copy: &Path, salvages: bool) -> anyhow::Result<Restored> {
    let place = || database.display().to_string();
    let path = files::resolve(database).with_context(place)?;
    ensure!(
        salvages || files::identity(copy).is_none_or(|copy| Some(copy) != files::identity(&path)),
        "{} is the database itself: name a copy",
        copy.display()
    );
    let lock = || -> Result<_, StoreError> {
        let current = path.exists().then(|| OpenFile::lock(&path, ""));
        let (current, kept) = (current.transpose()?, StateFile::open(&path)?);
        Ok((current, kept, OpenFile::lock(&path, files::LOCK)?))
    };
    let (current, mut kept, _lock) = lock().map_err(|error| match error {
        StoreError::InUse => anyhow::anyhow!("{}: {error}: stop it first", place()),
        _ => anyhow::Error::from(error).context(place()),
    })?;

    let folder = tempfile::tempdir_in(files::folder_of(&path)).with_context(place)?;
    let draft = folder.path().join("draft.db");
    let name = || copy.display().to_string();
    let damaged_tables = open(copy).and_then(|source| match salvages {
        true => salvage(&source, &draft),
        false => copy_into(&source, &draft).map(|()| Vec::new()),
    });
    let damaged_tables = damaged_tables.with_context(name)?;
    let (waiting_pages, generation, in_copy) = try_out(&draft).with_context(name)?;
    let draft_lock = OpenFile::lock(&draft, "")?;
    files::give_to_owner(&draft_lock.file, &path);

    if kept.is_blank() {
        // The database that is replaced knows best, if it can still be read.
        let in_current = open(&path).and_then(|current| state_of(&current));
        kept.state = in_current.unwrap_or(in_copy);
    }
    kept.progress.generation = kept.progress.generation.max(generation) + 1;
    kept.progress.checkpointed = 0;
    kept.save(&path).with_context(place)?;
    let aside = swap(&path, &draft).with_context(place)?;
    Ok(Restored {
        waiting_pages,
        damaged_tables,
        replaced: current.map(|_| aside),
    })
}

/// Reads `draft` as a start would. Gives the number of its waiting
/// pages, its generation, and the state to assume if nothing else is known.
fn try_out(draft: &Path) -> Result<(usize, i64, State), StoreError> {
    let store = Store::open(&Settings {
        path: draft.into(),
        ..Settings::default()
    })?;
    store.saved()?;
    let waiting_pages = store.with_waiting(|pages| pages.count())?;
    let mut state = state_of(&store.connection)?;
    if state.id_mark > 0 {
        state.id_mark += loss::UNKNOWN_IDS;
    }
    let generation = loss::generation(&store.connection)?;
    store.checkpoint()?;
    Ok((waiting_pages, generation, state))
}

/// Opens a database that no station is using.
fn open(path: &Path) -> Result<Connection, StoreError> {
    let path = path.canonicalize()?;
    inspect::refuse_if_emptied(&path)?;
    let connection = match inspect::has_log(&path) {
        true => Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY)?,
        false => inspect::open_alone(&path)?,
    };
    // SQLite then reads what is left of a file that was cut short, and fails only at what is not.
    connection.pragma_update(None, "writable_schema", true)?;
    match schema::version(&connection)? {
        0 => Err(StoreError::Foreign),
        _ => Ok(connection),
    }
}

fn state_of(database: &Connection) -> Result<State, StoreError> {
    let (last_page, _) = recall::last_ids(database)?;
    Ok(State {
        id_mark: if NETWORK_IDS.contains(&last_page) {
            0
        } else {
            last_page
        },
        inhibits: recall::inhibits(database)?,
        ..State::default()
    })
}

/// `target` must be empty or missing.
fn copy_into(source: &Connection, target: &Path) -> Result<(), StoreError> {
    drop(files::create(target, "")?);
    let name = target.as_os_str().as_encoded_bytes();
    source.execute("VACUUM INTO CAST(? AS TEXT)", [name])?;
    schema::check_integrity(&inspect::open_alone(target)?)?;
    Ok(File::open(target)?.sync_all()?)
}

/// Renames the database with its log and results, and gives its new name.
fn swap(database: &Path, draft: &Path) -> io::Result<PathBuf> {
    let name = |number| beside(database, &format!(".replaced-{number}"));
    let suffixes = ["", files::LOG, files::LOG_INDEX, files::RESULTS];
    let is_free = |path: &PathBuf| suffixes.iter().all(|it| !beside(path, it).exists());
    let aside = (1..=u32::MAX).map(name).find(is_free);
    let aside = aside.ok_or(io::ErrorKind::AlreadyExists)?;
    for suffix in suffixes {
        if beside(database, suffix).exists() {
            fs::rename(beside(database, suffix), beside(&aside, suffix))?;
        }
    }
    files::sync_folder_of(database)?;
    fs::rename(draft, database)?;
    files::sync_folder_of(database)?;
    Ok(aside)
}
