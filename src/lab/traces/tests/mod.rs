//! Logs as their programs, and the loggers around those, write them.

mod doubts;
mod flex;
mod property;
mod shapes;
mod times;
mod writers;

use super::*;
use crate::air::page::{Kind, Request};

struct Silent;

impl Progress for Silent {
    fn begin(&self, _task: &str, _pages: Option<u64>) {}
    fn advance(&self, _pages: u64) {}
}

/// A page that a test writes into a log, and expects to read back.
#[derive(Debug, Clone, PartialEq)]
struct Sent {
    /// Seconds since the first page.
    seconds: i64,
    ric: u32,
    function: u8,
    kind: Kind,
    text: String,
}

fn read(log: impl AsRef<[u8]>, options: &TraceOptions) -> Result<Vec<Sent>, TraceError> {
    let trace = Trace::read(log.as_ref(), options, &Silent)?;
    let pages = trace.first_pages(usize::MAX, 1)?;
    let first = pages[0].at;
    let sent = |ShownPage { at, page, .. }| {
        let Request {
            ric,
            function,
            kind,
            text,
            ..
        } = page;
        Sent {
            seconds: (at - first).round() as i64,
            ric: ric.unwrap().get(),
            function: function.unwrap().get(),
            kind: kind.unwrap(),
            text: text.unwrap_or_default(),
        }
    };
    Ok(pages.into_iter().map(sent).collect())
}

/// Each page as `RIC/function type text`.
#[track_caller]
fn outline(log: impl AsRef<[u8]>, options: TraceOptions) -> Vec<String> {
    let options = TraceOptions {
        rate_if_untimed: Some(100.0),
        ..options
    };
    let line = |page: Sent| format!("{}/{} {} {}", page.ric, page.function, page.kind, page.text);
    read(log, &options).unwrap().into_iter().map(line).collect()
}

#[track_caller]
fn refusal(log: impl AsRef<[u8]>, options: TraceOptions) -> String {
    read(log, &options).unwrap_err().to_string()
}

fn usual() -> TraceOptions {
    TraceOptions::default()
}

fn with_columns(list: &str) -> TraceOptions {
    TraceOptions {
        columns: list.split(',').map(|item| item.parse().unwrap()).collect(),
        ..usual()
    }
}
