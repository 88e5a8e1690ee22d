//! Copies the rows that can still be read out of a damaged database.

use std::path::Path;

use rusqlite::{Connection, params_from_iter, types::Value};

use super::{StoreError, files, schema};

/// Makes `target` in the format of `source`. Gives the tables that could not be read whole.
pub(super) fn salvage(source: &Connection, target: &Path) -> Result<Vec<String>, StoreError> {
    drop(files::create(target, "")?);
    let mut target = Connection::open(target)?;
    schema::migrate_between(&mut target, 0, schema::version(source)?)?;
    let transaction = target.transaction()?;
    let tables: Vec<String> = transaction
        .prepare("SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%'")?
        .query_map([], |row| row.get(0))?
        .collect::<Result<_, _>>()?;
    let mut damaged = Vec::new();
    for table in tables {
        if !copy_rows(source, &transaction, &table, "ASC")? {
            // Reading from the other end gets the rows after the damage, where the waiting pages are.
            copy_rows(source, &transaction, &table, "DESC")?;
            damaged.push(table);
        }
    }
    // The new database's own row stays only if the old one was lost.
    let sql = "DELETE FROM station WHERE rowid < (SELECT max(rowid) FROM station)";
    transaction.execute(sql, [])?;
    transaction.commit()?;
    Ok(damaged)
}

/// Copies rows up to the first that is damaged, and says whether there was none.
fn copy_rows(
    source: &Connection,
    target: &Connection,
    table: &str,
    order: &str,
) -> Result<bool, StoreError> {
    let mut select = source.prepare(&format!("SELECT * FROM {table} ORDER BY rowid {order}"))?;
    let columns = select.column_count();
    let places = vec!["?"; columns].join(", ");
    let mut insert = target.prepare(&format!("INSERT INTO {table} VALUES ({places})"))?;
    let rows = select.query_map([], |row| {
        let value = |index| Value::try_from(row.get_ref(index).ok()?).ok();
        Ok((0..columns).map(value).collect::<Option<Vec<_>>>())
    })?;
    for row in rows {
        let Ok(Some(values)) = row else {
            return Ok(false);
        };
        match insert
            .execute(params_from_iter(values))
            .map_err(StoreError::from)
        {
            // Values that do not fit their columns.
            Err(StoreError::Other(_)) => return Ok(false),
            inserted => inserted?,
        };
    }
    Ok(true)
}
