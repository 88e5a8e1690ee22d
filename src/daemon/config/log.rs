//! The `[log]` table.

use serde::Deserialize;

named_enum! {
    #[derive(Default)]
    pub(crate) enum LogFormat as "log format" {
        #[default]
        Text = "text",
        Json = "json",
    }
}

named_enum! {
    #[derive(Default)]
    pub(crate) enum LogLevel as "log level" {
        Error = "error",
        Warn = "warn",
        #[default]
        Info = "info",
        Debug = "debug",
    }
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LogTable {
    pub(crate) format: LogFormat,
    pub(crate) level: LogLevel,
    /// Page text can be private, so it is logged only when asked for.
    pub(crate) page_text: bool,
    /// 0 turns the summary off.
    pub(crate) summary_seconds: u32,
}

impl Default for LogTable {
    fn default() -> Self {
        Self {
            format: LogFormat::default(),
            level: LogLevel::default(),
            page_text: false,
            summary_seconds: 60,
        }
    }
}
