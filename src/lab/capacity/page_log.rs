//! The CSV of pages: a row for each, written as its fate is known. `replay` can read it.

use std::{fs::File, path::Path};

use super::fate::Fate;
use crate::{air::pocsag::BATCH_SLOTS, lab::traces::OfferedPage, support::text::table::text_cell};

const HEADER: [&str; 13] = [
    "at", "ric", "type", "function", "priority", "text", "state", "on_air", "delay", "packet",
    "batch", "slot", "baud",
];

pub(crate) struct PageLog(csv::Writer<File>);

impl PageLog {
    pub(crate) fn create(path: &Path) -> csv::Result<Self> {
        let mut writer = csv::Writer::from_path(path)?;
        writer.write_record(HEADER)?;
        Ok(Self(writer))
    }

    pub(super) fn write(&mut self, offer: &OfferedPage, fate: Fate) -> csv::Result<()> {
        let placement = match fate {
            Fate::Aired(placement) => Some(placement),
            _ => None,
        };
        let request = offer.request();
        let milliseconds = |seconds: f64| format!("{seconds:.3}");
        self.0.serialize((
            offer.ready().seconds(),
            offer.ric,
            request.kind,
            request.function,
            offer.priority,
            text_cell(request.text.as_deref().unwrap_or_default()),
            fate.name(),
            placement.map(|placement| milliseconds(placement.on_air.seconds())),
            placement.map(|placement| milliseconds(placement.delay.as_secs_f64())),
            placement.map(|placement| placement.packet),
            placement.map(|placement| placement.slot / BATCH_SLOTS + 1),
            placement.map(|placement| placement.slot % BATCH_SLOTS),
            offer.baud,
        ))
    }

    pub(super) fn close(mut self) -> csv::Result<()> {
        Ok(self.0.flush()?)
    }
}
