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
        Csv = "csv",
    }
}
