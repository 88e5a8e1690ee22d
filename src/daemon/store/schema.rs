//! The database's format version, and the way from each version to the next.

use rusqlite::Connection;

use super::StoreError;

/// "PAGR", in the file's header.
const APPLICATION_ID: i32 = 0x5041_4752;

/// Migration `n` leads to version `n`. A released one is never edited.
const MIGRATIONS: &[&str] = &[
    include_str!("migrations/1.sql"),
    include_str!("migrations/2.sql"),
    include_str!("migrations/3.sql"),
];

/// The file's version, which is 0 for an empty one. Writes nothing.
pub(super) fn version(connection: &Connection) -> Result<u32, StoreError> {
    let application: i32 =
        connection.pragma_query_value(None, "application_id", |row| row.get(0))?;
    let found: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
    let tables: u32 =
        connection.query_row("SELECT count(*) FROM sqlite_schema", [], |row| row.get(0))?;
    let known = MIGRATIONS.len() as u32;
    match application {
        0 if tables == 0 && found == 0 => Ok(0),
        APPLICATION_ID if found > known => Err(StoreError::Newer { found, known }),
        APPLICATION_ID => Ok(found),
        _ => Err(StoreError::Foreign),
    }
}

pub(super) fn migrate(connection: &mut Connection, from: u32) -> Result<(), StoreError> {
    migrate_between(connection, from, MIGRATIONS.len() as u32)
}

pub(super) fn migrate_between(
    connection: &mut Connection,
    from: u32,
    to: u32,
) -> Result<(), StoreError> {
    for (version, migration) in (1..=to).zip(MIGRATIONS).skip(from as usize) {
        let transaction = connection.transaction()?;
        transaction.execute_batch(migration)?;
        transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
        transaction.pragma_update(None, "user_version", version)?;
        transaction.commit()?;
    }
    Ok(())
}

pub(super) fn check_integrity(connection: &Connection) -> Result<(), StoreError> {
    let verdict: String = connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        return Err(StoreError::Damaged(verdict.replace('\n', " ")));
    }
    Ok(())
}
