//! The drivers' log. Several failures show nowhere else, and one can fill it with a line for each
//! USB transfer.

use std::{
    ffi::{CStr, c_char},
    sync::Once,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use soapysdr_sys::{
    SOAPY_SDR_DEBUG, SOAPY_SDR_ERROR, SOAPY_SDR_TRACE, SOAPY_SDR_WARNING,
    SoapySDR_registerLogHandler, SoapySDRLogLevel,
};

/// For this long after a warning or an error is logged, the same words are not logged again.
const QUIET_TIME: Duration = Duration::from_secs(60);
/// Bounds the lines in that time, since the words may hold a number that changes.
const MAX_LINES: usize = 10;

static RECENT: Mutex<RecentLines> = Mutex::new(RecentLines(Vec::new()));
/// How many errors the drivers' own threads have logged, and the last of them.
static BACKGROUND: Mutex<(u64, String)> = Mutex::new((0, String::new()));

#[allow(
    unsafe_code,
    reason = "the soapysdr crate's own handler can only pass lines on"
)]
pub(super) fn capture() {
    unsafe extern "C" fn handle(level: SoapySDRLogLevel, message: *const c_char) {
        if !message.is_null() {
            // SAFETY: SoapySDR passes a C string that outlives the call.
            let message = unsafe { CStr::from_ptr(message) };
            record(level, message.to_string_lossy().trim());
        }
    }
    static CAPTURED: Once = Once::new();
    // SAFETY: the handler may be called from any thread, at any time.
    CAPTURED.call_once(|| unsafe { SoapySDR_registerLogHandler(Some(handle)) });
}

fn record(level: SoapySDRLogLevel, message: &str) {
    // All of pagerd's threads have names, and learn of a failure from the call that met it.
    if level <= SOAPY_SDR_ERROR && std::thread::current().name().is_none() {
        let (count, last) = &mut *BACKGROUND.lock();
        *count += 1;
        message.clone_into(last);
    }
    if level <= SOAPY_SDR_WARNING && !RECENT.lock().admit(message, Instant::now()) {
        return;
    }
    match level {
        ..=SOAPY_SDR_ERROR => tracing::error!(target: "soapysdr", "{message}"),
        SOAPY_SDR_WARNING => tracing::warn!(target: "soapysdr", "{message}"),
        SOAPY_SDR_DEBUG | SOAPY_SDR_TRACE => tracing::debug!(target: "soapysdr", "{message}"),
        _ => tracing::info!(target: "soapysdr", "{message}"),
    }
}

/// The errors that drivers log from their own threads. A line does not name its device, so each
/// may be any open device's.
pub(super) struct BackgroundErrors {
    earlier: u64,
}

impl BackgroundErrors {
    pub(super) fn from_now() -> Self {
        Self {
            earlier: BACKGROUND.lock().0,
        }
    }

    pub(super) fn latest(&self) -> Option<String> {
        let (count, last) = &*BACKGROUND.lock();
        (*count > self.earlier).then(|| last.clone())
    }
}

/// The lines that were logged lately, kept so that repeats can be dropped.
struct RecentLines(Vec<(Instant, String)>);

impl RecentLines {
    fn admit(&mut self, message: &str, now: Instant) -> bool {
        self.0.retain(|(logged, _)| now - *logged < QUIET_TIME);
        let is_new = self.0.len() < MAX_LINES && self.0.iter().all(|(_, line)| line != message);
        if is_new {
            self.0.push((now, message.into()));
        }
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_is_cut_to_a_few_lines_a_minute() {
        let start = Instant::now();
        let admitted = |words: fn(u64) -> String| {
            let mut recent = RecentLines(Vec::new());
            (0..150_000)
                .filter(|&ms| recent.admit(&words(ms), start + Duration::from_millis(ms)))
                .count()
        };
        assert_eq!(admitted(|_| "transfer failed".into()), 3);
        assert_eq!(admitted(|ms| format!("transfer {ms} failed")), 30);
    }
}
