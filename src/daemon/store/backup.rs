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
    state_file::{State, StateFile, peek_progress},
};
use crate::engine::station::NETWORK_IDS;

/// What a restore did.
#[derive(Debug)]
pub(crate) struct Restored {
    pub(crate) pages: u32,
    pub(crate) waiting_pages: usize,
    /// Those that waited in the database that was replaced, if it could be read.
    pub(crate) replaced_waiting_pages: u32,
    /// No station had run in this place.
    pub(crate) is_first: bool,
    /// The tables of which a salvage lost rows.
    pub(crate) damaged_tables: Vec<String>,
    /// Where the database that was replaced is now.
    pub(crate) replaced: Option<PathBuf>,
    /// A write-ahead log that was left behind, and may be that of the salvaged file.
    pub(crate) orphaned_log: Option<PathBuf>,
}

/// Writes the database as it is at one moment to a new file. A running station does not wait for it.
/// Says whether the copy has every commit that the state file knows of.
pub(crate) fn back_up(database: &Path, copy: &Path) -> anyhow::Result<bool> {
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
    let known = peek_progress(&resolved).unwrap_or_default().generation;
    let source = Reader::open(database).with_context(place)?;
    let is_behind = loss::generation(&source.connection).is_ok_and(|found| found < known);
    let draft =
        tempfile::NamedTempFile::new_in(files::folder_of(copy)).with_context(cannot_write)?;
    copy_into(&source.connection, draft.path())
        .with_context(|| format!("cannot copy {} to {}", place(), copy.display()))?;
    draft.persist_noclobber(copy).with_context(cannot_write)?;
    files::sync_folder_of(copy).with_context(cannot_write)?;
    Ok(!is_behind)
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
    let is_first = !files::has_been_used(&path).with_context(place)?;
    let lock = || -> Result<_, StoreError> {
        let current = path.exists().then(|| OpenFile::lock(&path, ""));
        let (current, kept) = (current.transpose()?, StateFile::open(&path)?);
        // A new lock file would tell a later start that there has been a database.
        let lock = beside(&path, files::LOCK)
            .exists()
            .then(|| OpenFile::lock(&path, files::LOCK));
        Ok((current, kept, lock.transpose()?))
    };
    let (current, mut kept, _lock) = lock().map_err(|error| match error {
        StoreError::InUse => anyhow::anyhow!("{}: {error}: stop it first", place()),
        _ => anyhow::Error::from(error).context(place()),
    })?;

    let orphaned_log = Some(beside(&beside(&path, files::LOG), files::ORPHANED))
        .filter(|log| salvages && log.exists() && !inspect::has_log(copy));
    let folder = tempfile::tempdir_in(files::folder_of(&path)).with_context(place)?;
    let draft = folder.path().join("draft.db");
    let name = || copy.display().to_string();
    let damaged_tables = open(copy).and_then(|source| match salvages {
        true => salvage(&source, &draft),
        false => {
            inspect::refuse_if_cut(&copy.canonicalize()?)?;
            copy_into(&source, &draft).map(|()| Vec::new())
        }
    });
    let damaged_tables = damaged_tables.with_context(name)?;
    // The old database may be missing or damaged.
    let carriers = open(&path)
        .and_then(|it| carriers_in(&it))
        .unwrap_or_default();
    let (pages, waiting_pages, generation) = try_out(&draft, &carriers).with_context(name)?;
    let draft_lock = OpenFile::lock(&draft, "")?;
    files::give_to_owner(&draft_lock.file, &path);

    let sql = "SELECT count(*) FROM pages WHERE ended_at IS NULL";
    let waiting = open(&path).and_then(|current| Ok(current.query_row(sql, [], |row| row.get(0))?));
    // The database that is replaced knows best, if it can still be read.
    if kept.is_blank()
        && let Ok(state) = open(&path).and_then(|it| state_of(&it, kept.state.identity))
    {
        kept.state = state;
    }
    kept.progress.generation = kept.progress.generation.max(generation) + 1;
    kept.progress.checkpointed = 0;
    kept.save(&path).with_context(place)?;
    let aside = swap(&path, &draft).with_context(place)?;
    Ok(Restored {
        pages,
        waiting_pages,
        replaced_waiting_pages: waiting.unwrap_or_default(),
        is_first,
        damaged_tables,
        replaced: current.map(|_| aside),
        orphaned_log,
    })
}

/// A row of the table `carriers`.
type CarrierRow = (String, i64, i64);

fn carriers_in(database: &Connection) -> Result<Vec<CarrierRow>, StoreError> {
    let mut statement = database.prepare("SELECT channel, ended_at, length FROM carriers")?;
    let rows = statement.query_map([], |row| row.try_into())?;
    Ok(rows.collect::<Result<_, _>>()?)
}

/// Adds the airtime that has been used since the copy was made, so that the duty cycle holds, and
/// reads `draft` as a start would. Gives the numbers of its pages and of those that wait, and its
/// generation.
fn try_out(draft: &Path, carriers: &[CarrierRow]) -> Result<(u32, usize, i64), StoreError> {
    let identity = loss::identity(&inspect::open_alone(draft)?)?;
    let mut store = Store::open(&Settings {
        path: draft.into(),
        ..Settings::default()
    })?;
    let sql = "INSERT INTO carriers SELECT ?1, ?2, ?3
               WHERE NOT EXISTS (SELECT * FROM carriers WHERE ended_at = ?2 AND channel = ?1)";
    store.transact(|batch| {
        (carriers.iter()).try_for_each(|row| batch.execute(sql, row.clone()).map(drop))
    })?;
    store.saved()?;
    let waiting_pages = store.with_waiting(|pages| pages.count())?;
    let pages = (store.connection).query_row("SELECT count(*) FROM pages", [], |row| row.get(0))?;
    // The real start must see whose copy it is.
    (store.connection).execute("UPDATE station SET identity = ?", [identity])?;
    let generation = loss::generation(&store.connection)?;
    store.checkpoint()?;
    Ok((pages, waiting_pages, generation))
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

fn state_of(database: &Connection, new_identity: i64) -> Result<State, StoreError> {
    let (last_page, _) = recall::last_ids(database)?;
    Ok(State {
        identity: loss::identity(database)?.unwrap_or(new_identity),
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
