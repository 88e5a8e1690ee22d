//! Results to standard output, remarks to standard error, and files that appear only when whole.

use std::{
    fmt::Display,
    fs::Permissions,
    io::{self, Write},
    os::unix::fs::PermissionsExt,
    path::Path,
    process::ExitCode,
};

use anyhow::Context;
use serde::Serialize;

/// The error when standard output was closed, as by `| head`.
#[derive(Debug, thiserror::Error)]
#[error("standard output was closed")]
struct OutputClosed;

/// Like `println!`, which panics on a closed pipe.
pub(super) fn line(text: impl Display) -> anyhow::Result<()> {
    writeln!(io::stdout(), "{text}").map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => OutputClosed.into(),
        _ => anyhow::Error::new(error).context("cannot write to standard output"),
    })
}

/// One JSON value on one line.
pub(super) fn json(value: &impl Serialize) -> anyhow::Result<()> {
    line(serde_json::to_string(value)?)
}

pub(super) fn remark(text: impl Display) {
    // With standard error gone there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{text}");
}

pub(super) fn fail(error: &anyhow::Error) -> ExitCode {
    if !error.is::<OutputClosed>() {
        remark(format_args!("error: {error:#}"));
    }
    ExitCode::FAILURE
}

/// Lets `write` fill a file beside `path`, which replaces `path` only if all went well.
pub(super) fn write_whole<T>(
    path: &Path,
    write: impl FnOnce(&Path) -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    // A device or a named pipe must be written in place.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return write(path);
    }
    let cannot = || format!("cannot write {}", path.display());
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let draft = tempfile::Builder::new()
        .prefix(".pagerd-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(target.parent().unwrap_or(Path::new(".")))
        .with_context(cannot)?;
    let result = write(draft.path())?;
    draft.persist(&target).with_context(cannot)?;
    Ok(result)
}
