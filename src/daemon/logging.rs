//! The tracing log, on standard error.

use std::io::{self, IsTerminal};

use tracing_appender::non_blocking::{ErrorCounter, NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::EnvFilter;

use crate::daemon::config::{LogFormat, LogLevel, LogTable};

/// Lines that may wait for a slow reader. Later ones are counted and lost, and hold up nothing.
const BUFFERED_LINES: usize = 8192;

/// The running log writer, which flushes when dropped.
pub(crate) struct Log {
    _worker: WorkerGuard,
    lost: ErrorCounter,
    reported: usize,
}

impl Log {
    /// `RUST_LOG` overrides the level.
    pub(crate) fn start(table: &LogTable) -> Self {
        let (writer, worker) = NonBlockingBuilder::default()
            .buffered_lines_limit(BUFFERED_LINES)
            .finish(io::stderr());
        let lost = writer.error_counter();
        // The HackRF driver notes a harmless underflow at the start of every burst.
        let drivers = if table.level == LogLevel::Info {
            LogLevel::Warn
        } else {
            table.level
        };
        let filter = EnvFilter::try_from_default_env()
            .unwrap_or_else(|_| EnvFilter::new(format!("{},soapysdr={drivers}", table.level)));
        let log = tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_writer(writer)
            .with_target(false);
        match table.format {
            LogFormat::Text => log
                .with_ansi(io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none())
                .init(),
            LogFormat::Json => log.json().flatten_event(true).init(),
        }
        Self {
            _worker: worker,
            lost,
            reported: 0,
        }
    }

    pub(crate) fn report_losses(&mut self) {
        let lost = self.lost.dropped_lines();
        let lines = lost - std::mem::replace(&mut self.reported, lost);
        if lines > 0 {
            tracing::warn!(
                lines,
                "standard error was not read in time, so lines were lost; the database has every page"
            );
        }
    }
}
