//! The rows of the database as Rust values.

use std::{error::Error, str::FromStr, sync::Arc, time::Duration};

use jiff::Timestamp;
use rusqlite::{
    Row,
    types::{FromSql, FromSqlError, FromSqlResult, ValueRef},
};
use serde::de::DeserializeOwned;

use crate::{
    air::{
        flex::Wake,
        page::{Address, AnyPage, Baud, Content, Lifetime, Route},
        protocol::Protocol,
    },
    engine::station::{
        Addressee, KeyedPage, MAIN_CHANNEL, NewPage, Origin, PacketRecord, PageFingerprint,
        PageRecord, State, WaitingPage,
    },
};

impl WaitingPage {
    pub(super) fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        let text: Option<String> = row.get("text")?;
        let content = Content::from_parts(
            get(row, "type")?,
            text.unwrap_or_default(),
            row.get("symbols")?,
        );
        let mut page = AnyPage::new(address(row)?, content);
        (page.function, page.priority) = (get(row, "function")?, get(row, "priority")?);
        Ok(Self {
            id: id(row, "id")?,
            page,
            lifetime: Lifetime {
                ttl: span(row, "ttl")?,
                not_before: moment(row, "not_before")?,
                repeats: row.get("repeats")?,
                spacing: span(row, "spacing")?.unwrap_or_default(),
                key: None,
            },
            route: Route {
                channel: Some(row.get("channel")?),
                baud: baud(row, "named_baud")?,
                wake: wake(row)?,
                gap: span(row, "gap")?.unwrap_or_default(),
                sites: json(row, "sites")?.unwrap_or_default(),
                ..Route::default()
            },
            sender: row.get("sender")?,
            via: row.get("via")?,
            arrived_at: row.get::<_, Moment>("arrived_at")?.0,
            queued_at: moment(row, "queued_at")?,
            repeat_of: optional_id(row, "repeat_of")?,
            resends: row.get("resends")?,
            cancel_asked: row.get("cancel_asked")?,
        })
    }
}

impl KeyedPage {
    pub(super) fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        let origin: Option<Origin> = json(row, "origin")?;
        let fingerprint = PageFingerprint {
            digest: row.get::<_, Option<_>>("digest")?.unwrap_or_default(),
            kind: get(row, "type")?,
            channel: row.get("channel")?,
            named_baud: baud(row, "named_baud")?,
            not_before: moment(row, "not_before")?,
            ttl: span(row, "ttl")?,
            repeats: row.get("repeats")?,
            spacing: span(row, "spacing")?.unwrap_or_default(),
        };
        Ok(Self {
            id: id(row, "id")?,
            fingerprint,
            request: origin.and_then(|origin| origin.request),
            used_at: moment(row, "key_renewed_at")?
                .unwrap_or(row.get::<_, Moment>("arrived_at")?.0),
        })
    }
}

impl PageRecord {
    /// What reading the new row back would give, at less cost.
    pub(crate) fn queued(new: &NewPage) -> Self {
        let fingerprint = &new.fingerprint;
        Self {
            id: new.id,
            state: State::Queued,
            reason: None,
            warning: new.warning.clone(),
            addressee: new.addressee.clone(),
            address: new.address,
            function: new.address.shown(new.function),
            wake: new.wake,
            kind: fingerprint.kind,
            priority: new.priority,
            channel: fingerprint.channel.clone(),
            baud: Some(new.baud),
            text: Some(new.text.clone()),
            sent_text: None,
            codewords: new.words,
            sender: new.sender.as_deref().map(str::to_owned),
            via: new.via.clone(),
            arrived_at: new.arrived_at,
            not_before: fingerprint.not_before,
            ttl_seconds: fingerprint.ttl.map(|ttl| ttl.as_secs_f64()),
            repeats: fingerprint.repeats,
            repeat_of: None,
            part_of: new.part_of,
            resends: 0,
            ended_at: None,
            aired_at: None,
            delay: None,
            packet: None,
            slot: None,
            heard: None,
            measured: None,
            sites: Vec::new(),
            site_states: Vec::new(),
        }
    }

    pub(super) fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        let (address, cancel_asked) = (address(row)?, if_in_format(row.get("cancel_asked"))?);
        Ok(Self {
            id: id(row, "id")?,
            state: get(row, "state")?,
            reason: row.get("reason")?,
            warning: if_in_format(row.get("warning"))?,
            addressee: if_in_format(Addressee::read(row))?,
            address,
            function: address.shown(get(row, "function")?),
            wake: wake(row)?,
            kind: get(row, "type")?,
            priority: get(row, "priority")?,
            channel: channel(row)?,
            baud: if_in_format(row.get("baud"))?,
            text: row.get("text")?,
            sent_text: if_in_format(row.get("sent_text"))?,
            codewords: row.get("words")?,
            sender: row.get("sender")?,
            via: row.get("via")?,
            arrived_at: row.get::<_, Moment>("arrived_at")?.0,
            not_before: moment(row, "not_before")?,
            ttl_seconds: span(row, "ttl")?.map(|ttl| ttl.as_secs_f64()),
            repeats: if cancel_asked { 0 } else { row.get("repeats")? },
            repeat_of: optional_id(row, "repeat_of")?,
            part_of: if_in_format(optional_id(row, "part_of"))?,
            resends: row.get("resends")?,
            ended_at: moment(row, "ended_at")?,
            aired_at: moment(row, "aired_at")?,
            delay: span(row, "delay")?.map(|delay| delay.as_micros() as f64 / 1e6),
            packet: optional_id(row, "packet")?,
            slot: row.get("slot")?,
            heard: row.get("heard")?,
            measured: if_in_format(json(row, "measured"))?,
            sites: Vec::new(),
            site_states: Vec::new(),
        })
    }
}

impl Addressee {
    fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        Ok(Self {
            to: row.get("address")?,
            name: row.get("name")?,
            group: row.get("group_name")?,
            group_send: optional_id(row, "group_send")?,
            diverted_from: row.get("diverted_from")?,
            origin: json(row, "origin")?,
        })
    }
}

impl PacketRecord {
    pub(super) fn read(row: &Row<'_>) -> rusqlite::Result<Self> {
        Ok(Self {
            id: id(row, "id")?,
            channel: channel(row)?,
            aired_at: row.get::<_, Moment>("aired_at")?.0,
            airtime: span(row, "airtime")?.unwrap_or_default().as_secs_f64(),
            baud: row.get("baud")?,
            batches: row.get("batches")?,
            pages: row.get("pages")?,
            codewords: row.get("words")?,
            complete: row.get("complete")?,
        })
    }
}

/// SQLite's integers are signed. An id past their range matches no row.
pub(super) fn sql_id(id: u64) -> i64 {
    i64::try_from(id).unwrap_or(i64::MAX)
}

pub(super) fn microseconds(span: Duration) -> i64 {
    i64::try_from(span.as_micros()).unwrap_or(i64::MAX)
}

pub(super) fn id(row: &Row<'_>, column: &str) -> rusqlite::Result<u64> {
    row.get(column).map(i64::cast_unsigned)
}

pub(super) fn optional_id(row: &Row<'_>, column: &str) -> rusqlite::Result<Option<u64>> {
    Ok(row.get::<_, Option<i64>>(column)?.map(i64::cast_unsigned))
}

/// A reader may meet an older format, which no controller has opened since, and which lacks columns.
fn if_in_format<T: Default>(value: rusqlite::Result<T>) -> rusqlite::Result<T> {
    match value {
        Err(rusqlite::Error::InvalidColumnName(_)) => Ok(T::default()),
        value => value,
    }
}

pub(super) fn channel(row: &Row<'_>) -> rusqlite::Result<Arc<str>> {
    let name: Option<_> = if_in_format(row.get("channel"))?;
    Ok(name.unwrap_or_else(|| MAIN_CHANNEL.into()))
}

pub(super) fn address(row: &Row<'_>) -> rusqlite::Result<Address> {
    let protocol: Option<Checked<Protocol>> = if_in_format(row.get("protocol"))?;
    let address = Address::new(protocol.map(|it| it.0).unwrap_or_default(), id(row, "ric")?);
    Ok(address.map_err(FromSqlError::other)?)
}

/// The column `ric`.
pub(super) fn sql_address(address: Address) -> i64 {
    sql_id(address.number())
}

pub(super) fn sql_protocol(address: Address) -> Option<&'static str> {
    (address.protocol() != Protocol::Pocsag).then_some(address.protocol().name())
}

fn wake(row: &Row<'_>) -> rusqlite::Result<Wake> {
    Ok(if_in_format(json(row, "wake"))?.unwrap_or_default())
}

pub(super) fn sql_wake(wake: Wake) -> Option<String> {
    (!wake.is_usual()).then(|| serde_json::json!(wake).to_string())
}

fn baud(row: &Row<'_>, column: &str) -> rusqlite::Result<Option<Baud>> {
    let baud: Option<Checked<Baud>> = row.get(column)?;
    Ok(baud.map(|Checked(baud)| baud))
}

pub(super) fn span(row: &Row<'_>, column: &str) -> rusqlite::Result<Option<Duration>> {
    let microseconds: Option<i64> = row.get(column)?;
    Ok(microseconds.map(|count| Duration::from_micros(count.max(0).unsigned_abs())))
}

pub(super) fn moment(row: &Row<'_>, column: &str) -> rusqlite::Result<Option<Timestamp>> {
    Ok(row.get::<_, Option<Moment>>(column)?.map(|moment| moment.0))
}

pub(super) fn json<T: DeserializeOwned>(
    row: &Row<'_>,
    column: &str,
) -> rusqlite::Result<Option<T>> {
    let text: Option<String> = row.get(column)?;
    let value = text.map(|text| serde_json::from_str(&text)).transpose();
    Ok(value.map_err(FromSqlError::other)?)
}

pub(super) fn get<T>(row: &Row<'_>, column: &str) -> rusqlite::Result<T>
where
    Checked<T>: FromSql,
{
    row.get(column).map(|Checked(value)| value)
}

/// A timestamp read from a column of microseconds since the Unix epoch.
struct Moment(Timestamp);

impl FromSql for Moment {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        Timestamp::from_microsecond(value.as_i64()?)
            .map(Self)
            .map_err(FromSqlError::other)
    }
}

/// A value that passes its type's checks again, since anyone can edit the file.
pub(super) struct Checked<T>(T);

impl<T: FromStr<Err: Error + Send + Sync + 'static>> FromSql for Checked<T> {
    fn column_result(value: ValueRef<'_>) -> FromSqlResult<Self> {
        let parsed = match value {
            ValueRef::Integer(number) => number.to_string().parse(),
            other => other.as_str()?.parse(),
        };
        parsed.map(Self).map_err(FromSqlError::other)
    }
}
