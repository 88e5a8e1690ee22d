//! Pages, events and totals as CSV in which no cell is a formula.

use jiff::{Timestamp, tz::TimeZone};

use super::Total;
use crate::{
    air::protocol::Protocol,
    engine::station::{EventRecord, PageRecord},
    support::text::table::csv_line,
};

/// A record that is one line of a CSV file.
pub(crate) trait CsvRow {
    const HEADER: &str;

    /// Without its line break.
    fn to_csv(&self, zone: &TimeZone) -> String;
}

fn cell(value: Option<impl ToString>) -> String {
    value.map(|it| it.to_string()).unwrap_or_default()
}

fn time(at: Timestamp, zone: &TimeZone) -> String {
    format!("{:.3}", at.display_with_offset(zone.to_offset(at)))
}

impl CsvRow for PageRecord {
    const HEADER: &str = "id,arrived_at,sender,to,name,diverted_from,group,group_send,ric,function,channel,type,\
                          priority,state,aired_at,delay,heard,text,reason,warning,via,repeat_of,part_of,protocol,capcode";

    fn to_csv(&self, zone: &TimeZone) -> String {
        let addressee = &self.addressee;
        let address_in = |protocol| cell(self.address.number_in(protocol));
        csv_line(&[
            self.id.to_string(),
            time(self.arrived_at, zone),
            cell(self.sender.as_ref()),
            cell(addressee.to.as_ref()),
            cell(addressee.name.as_ref()),
            cell(addressee.diverted_from.as_ref()),
            cell(addressee.group.as_ref()),
            cell(addressee.group_send),
            address_in(Protocol::Pocsag),
            cell(self.function),
            self.channel.to_string(),
            self.kind.to_string(),
            self.priority.to_string(),
            self.state.to_string(),
            cell(self.aired_at.map(|at| time(at, zone))),
            cell(self.delay.map(|delay| format!("{delay:.3}"))),
            cell(self.heard),
            cell(self.text.as_ref()),
            cell(self.reason.as_ref()),
            cell(self.warning.as_ref()),
            self.via.clone(),
            cell(self.repeat_of),
            cell(self.part_of),
            self.address.protocol().to_string(),
            address_in(Protocol::Flex),
        ])
    }
}

impl CsvRow for EventRecord {
    const HEADER: &str = "id,at,kind,by,page,detail";

    fn to_csv(&self, zone: &TimeZone) -> String {
        csv_line(&[
            self.id.to_string(),
            time(self.at, zone),
            self.kind.to_string(),
            cell(self.by.as_ref()),
            cell(self.page),
            self.detail.clone(),
        ])
    }
}

impl CsvRow for Total {
    const HEADER: &str = "key,pages,queued,aired,expired,cancelled,displaced,failed,unheard";

    fn to_csv(&self, _: &TimeZone) -> String {
        let counts = self.counts.by_name().map(|(_, count)| count.to_string());
        csv_line(&Vec::from_iter(
            [cell(self.key.as_ref())].into_iter().chain(counts),
        ))
    }
}
