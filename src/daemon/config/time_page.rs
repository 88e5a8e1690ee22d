//! The `[[time_pages]]` tables.

use anyhow::Error;
use jiff::tz::TimeZone;
use serde::Deserialize;

use crate::{
    air::page::{Baud, Function, SubRic, TimeFormat},
    engine::station::TimePage,
    support::{range::within, zone::time_zone},
};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TimePageTable {
    pager: TimeFormat,
    every_seconds: Option<u32>,
    zone: Option<String>,
    ric: Option<SubRic>,
    function: Option<Function>,
    baud: Option<Baud>,
    pub(super) channel: Option<String>,
}

impl TimePageTable {
    pub(super) fn settings(&self) -> anyhow::Result<TimePage> {
        let every_seconds = self.every_seconds.unwrap_or(600);
        within("every_seconds", every_seconds, 5..=86_400).map_err(Error::msg)?;
        let named = self.zone.as_deref().map(str::trim);
        let named = named.filter(|name| !name.eq_ignore_ascii_case("UTC"));
        let zone = named
            .map_or(Ok(TimeZone::UTC), time_zone)
            .map_err(Error::msg)?;
        let letter = self.ric.and_then(|address| address.function);
        Ok(TimePage {
            format: self.pager,
            zone,
            every_seconds,
            ric: (self.ric).map_or(self.pager.usual_ric(named.is_none()), |address| address.ric),
            function: Function::agreed(letter, self.function)?,
            baud: self.baud,
        })
    }
}
