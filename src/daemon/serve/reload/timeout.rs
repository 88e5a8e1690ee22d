//! Gives up on a file that blocks, such as a pipe or one on a hung mount.

use std::{
    fmt::Display,
    sync::{
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    thread,
    time::Duration,
};

use anyhow::{anyhow, ensure};

const TIMEOUT: Duration = Duration::from_secs(5);
/// A blocked call cannot be cancelled, so each keeps its thread.
const MAX_BLOCKED: usize = 256;

static UNDER_WAY: AtomicUsize = AtomicUsize::new(0);

/// Runs `work` on another thread, and leaves it behind if it takes too long.
pub(super) fn with_timeout<T: Send + 'static>(
    file: impl Display,
    work: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
) -> anyhow::Result<T> {
    ensure!(
        UNDER_WAY.load(Relaxed) < MAX_BLOCKED,
        "{file} was not tried, as {MAX_BLOCKED} earlier tries are still blocked: restart pagerd"
    );
    let (done, outcome) = mpsc::channel();
    thread::Builder::new()
        .name("reload".into())
        .spawn(move || {
            UNDER_WAY.fetch_add(1, Relaxed);
            let _ = done.send(work());
            UNDER_WAY.fetch_sub(1, Relaxed);
        })?;
    outcome.recv_timeout(TIMEOUT).map_err(|_| {
        let seconds = TIMEOUT.as_secs();
        anyhow!("{file} has been blocked for {seconds} s: is it a pipe, or on a mount that hangs?")
    })?
}
