//! Runs the binary and the outside programs that judge it.

mod etcd;
mod multimon;
mod outside;
mod station;

use std::{
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
    time::{Duration, Instant},
};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

pub use etcd::{Etcd, network_table};
pub use multimon::{Decoded, FlexLine, audio_at, multimon, multimon_flex};
pub use outside::{Cable, Running, unpacked};
pub use station::{Connection, Station};

pub const TIMEOUT: Duration = Duration::from_secs(60);

/// The built binary, deaf to the caller's own settings.
pub fn pagerd() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pagerd"));
    command
        .env_remove("PAGERD_SECRET")
        .env_remove("PAGERD_CA")
        .env_remove("RUST_LOG");
    command
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
}

/// Lets this process open thousands of connections.
pub fn raise_file_limit() {
    let files = getrlimit(Resource::Nofile);
    let current = files.maximum;
    setrlimit(Resource::Nofile, Rlimit { current, ..files }).unwrap();
}

/// Runs `command` to its end with `input` on standard input.
pub fn run(command: &mut Command, input: &[u8]) -> Output {
    let program = command.get_program().to_owned();
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap_or_else(|error| {
            panic!("cannot run {program:?}, which `make test` installs: {error}")
        });
    let mut stdin = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        // A program may refuse its input without reading all of it.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    })
}

/// The standard output of a command that must succeed.
pub fn stdout(command: &mut Command, input: &[u8]) -> String {
    let output = run(command, input);
    assert!(
        output.status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

/// The standard error of a command that must fail without a panic.
pub fn refusal(command: &mut Command, input: &[u8]) -> String {
    let output = run(command, input);
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    assert!(
        matches!(output.status.code(), Some(1 | 2)),
        "{command:?}: {}: {message}",
        output.status
    );
    message
}

/// The JSON that `pagerd ARGUMENTS --json` prints. The arguments are split at spaces.
pub fn json(arguments: &str) -> serde_json::Value {
    serde_json::from_str(&stdout(
        pagerd().args(arguments.split(' ')).arg("--json"),
        b"",
    ))
    .unwrap()
}

/// Waits until `done` gives a value. The limit is generous, as it only ends a test that has failed.
pub fn eventually<T>(what: &str, mut done: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + TIMEOUT;
    loop {
        if let Some(value) = done() {
            return value;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}
