//! What runs pagerd as a service: `init`, the systemd unit and its notices, and the examples.

mod rights;

use std::{fs, os::unix::net::UnixDatagram, process::Command};

use tempfile::TempDir;

use crate::support::{Station, TIMEOUT, pagerd, refusal, run, stdout};

#[test]
fn init_writes_a_configuration_that_passes_doctor_and_overwrites_nothing() {
    let folder = TempDir::new().unwrap();
    let in_folder = |arguments: &[&str]| {
        let mut command = pagerd();
        command.args(arguments).current_dir(&folder);
        command
    };
    stdout(&mut in_folder(&["init", "--radio", "file"]), b"");
    stdout(&mut in_folder(&["doctor", "--config", "pagerd.toml"]), b"");
    assert!(refusal(&mut in_folder(&["init"]), b"").contains("cannot create pagerd.toml"));
    assert!(
        fs::read_to_string(folder.path().join("pagerd.toml"))
            .unwrap()
            .contains("air.cs8")
    );
}

#[test]
fn systemd_accepts_the_unit_without_a_remark() {
    let folder = TempDir::new().unwrap();
    let unit = folder.path().join("pagerd.service");
    let text = include_str!("../../../packaging/debian/pagerd.service");
    fs::write(
        &unit,
        text.replace("/usr/bin/pagerd", env!("CARGO_BIN_EXE_pagerd")),
    )
    .unwrap();
    let output = run(
        Command::new("systemd-analyze")
            .args(["verify", "--man=no"])
            .arg(&unit),
        b"",
    );
    let remarks = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && !remarks.contains("pagerd"),
        "{remarks}"
    );
}

#[test]
fn systemd_hears_of_readiness_life_and_the_stop() {
    let mut station = Station::prepare("");
    let systemd = UnixDatagram::bind(station.path("notify")).unwrap();
    systemd.set_read_timeout(Some(TIMEOUT)).unwrap();
    station.set_env("NOTIFY_SOCKET", station.path("notify").to_str().unwrap());
    station.set_env("WATCHDOG_USEC", "600000");
    station.launch();
    let mut notices = std::iter::repeat_with(|| {
        let mut notice = [0; 64];
        let length = systemd.recv(&mut notice).unwrap();
        String::from_utf8_lossy(&notice[..length]).trim().to_owned()
    });
    assert_eq!(
        notices.by_ref().take(3).collect::<Vec<_>>(),
        ["READY=1", "WATCHDOG=1", "WATCHDOG=1"]
    );
    station.stop();
    assert_eq!(
        notices.find(|notice| notice != "WATCHDOG=1").as_deref(),
        Some("STOPPING=1")
    );
}

#[test]
fn the_shell_example_sends_one_page_and_fails_on_a_refusal() {
    let station = Station::start("");
    let send = |ric| {
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/send.sh");
        run(
            Command::new(script).args([
                ric,
                "one\n9:two",
                "127.0.0.1",
                &station.address("line").port().to_string(),
            ]),
            b"",
        )
    };
    assert_eq!(send("8").stdout, b"{\"ok\":true,\"id\":1}\n");
    assert!(!send("4783424").status.success());
}
