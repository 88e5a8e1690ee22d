//! The kinds of log that can be read.

named_enum! {
    /// The program that wrote a log.
    pub(crate) enum TraceFormat as "log format" {
        Pagerd = "pagerd",
        Database = "database",
        Multimon = "multimon-ng",
        Pdw = "pdw",
        PagerMon = "pagermon",
        Dapnet = "dapnet-gateway",
        Sdrangel = "sdrangel",
        Boswatch = "boswatch",
        Csv = "csv",
        Recording = "recording",
    }
}

impl TraceFormat {
    /// Whether its files may have been through a spreadsheet.
    pub(super) fn may_be_sheet(self) -> bool {
        matches!(
            self,
            Self::Csv | Self::Sdrangel | Self::Boswatch | Self::PagerMon
        )
    }
}
