//! The CSV of pages: a row for each, written as its fate is known. `replay` can read it.

use std::{cell::RefCell, fs::File, path::Path, rc::Rc};

use super::fate::Fate;
use crate::{air::protocol::Protocol, lab::traces::OfferedPage, support::text::table::text_cell};

const HEADER: [&str; 15] = [
    "at", "ric", "type", "function", "priority", "text", "state", "on_air", "delay", "packet",
    "batch", "slot", "baud", "channel", "capcode",
];

/// Several channels' logs may share one file.
pub(crate) struct PageLog {
    writer: Rc<RefCell<csv::Writer<File>>>,
    /// The channel of pages that name none.
    channel: Option<String>,
}

impl PageLog {
    pub(crate) fn create(path: &Path) -> csv::Result<Self> {
        let mut writer = csv::Writer::from_path(path)?;
        writer.write_record(HEADER)?;
        Ok(Self {
            writer: Rc::new(writer.into()),
            channel: None,
        })
    }

    pub(crate) fn of_channel(&self, channel: Option<String>) -> Self {
        let writer = self.writer.clone();
        Self { writer, channel }
    }

    pub(super) fn write(&mut self, offer: &OfferedPage, fate: Fate) -> csv::Result<()> {
        let placement = match fate {
            Fate::Aired(placement) => Some(placement),
            _ => None,
        };
        let request = offer.request();
        let milliseconds = |seconds: f64| format!("{seconds:.3}");
        let channel = request.channel.as_ref().or(self.channel.as_ref());
        self.writer.borrow_mut().serialize((
            offer.ready().seconds(),
            offer.address.number_in(Protocol::Pocsag),
            request.kind,
            request.function,
            offer.priority,
            text_cell(request.text.as_deref().unwrap_or_default()),
            fate.name(),
            placement.map(|placement| milliseconds(placement.on_air.seconds())),
            placement.map(|placement| milliseconds(placement.delay.as_secs_f64())),
            placement.map(|placement| placement.packet),
            placement.map(|placement| placement.slot / placement.batch_words + 1),
            placement.map(|placement| placement.slot % placement.batch_words),
            offer.baud,
            channel.map(|name| text_cell(name)),
            offer.address.number_in(Protocol::Flex),
        ))
    }

    pub(super) fn close(self) -> csv::Result<()> {
        Ok(self.writer.borrow_mut().flush()?)
    }
}
