use std::{fs, path::Path};

use serde_json::Value;

use crate::support::{fixture, pagerd, run};

/// Runs `doctor` in `folder`, where SoapySDR finds no driver and so no real radio.
pub fn doctor(folder: &Path, config: &str) -> Value {
    // The table keeps `doctor` from trying the usual ports.
    let listen = if config.contains("[listen]") {
        ""
    } else {
        "[listen]"
    };
    fs::write(folder.join("pagerd.toml"), format!("{config}\n{listen}")).unwrap();
    let mut command = pagerd();
    command
        .args(["doctor", "--json", "--config", "pagerd.toml"])
        .current_dir(folder);
    let output = run(
        command
            .env("SOAPY_SDR_ROOT", folder)
            .env_remove("SOAPY_SDR_PLUGIN_PATH"),
        b"",
    );
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["ok"], output.status.success());
    report
}

/// The messages of that check with that status.
pub fn said(report: &Value, check: &str, status: &str) -> String {
    let findings = report["findings"].as_array().unwrap().iter();
    findings
        .filter(|finding| finding["check"] == check && finding["status"] == status)
        .map(|finding| finding["message"].as_str().unwrap())
        .collect()
}

#[test]
fn wrong_radio_settings_name_the_key_and_what_is_allowed() {
    let folder = tempfile::tempdir().unwrap();
    let device = "channel.frequency_hz = 439987500\nradio.device";
    for (config, expected) in [
        (
            "radio.device = 'driver=hackrf'",
            "radio.device needs channel.frequency_hz",
        ),
        (
            &format!("{device} = 'hackrf'"),
            "radio.device must name a SoapySDR driver",
        ),
        (
            &format!("{device} = \"driver=a\\u0000\""),
            "radio.device must name a SoapySDR driver",
        ),
        (
            "radio = { device = 'driver=lime', file = 'a.cs8' }",
            "radio.device and radio.file are both set",
        ),
        (
            "channel.frequency_hz = 439",
            "channel.frequency_hz must be from 1000000 to",
        ),
        (
            "radio.file = 'air.bin'",
            ".cs8, .cs16, .cf32, .raw or .wav, or set radio.format",
        ),
        (
            "radio = { file = '-', format = 'mp3' }",
            "use cs8, cs16, cf32, raw or wav",
        ),
        ("radio.format = 'cs8'", "radio.format needs radio.file"),
        (
            "radio.sample_rate = 0",
            "radio.sample_rate must be from 8000 to 125000000",
        ),
        ("radio.sample_rate = -1", "a whole number from 8000"),
        ("radio.sample_rate = 48000.5", "a whole number from 8000"),
        (
            "radio = { file = 'a.cs8', offset_hz = -120e3 }",
            "need a sample rate of 251400 or more",
        ),
        (
            "radio = { file = 'a.raw', offset_hz = 1 }",
            "radio.offset_hz must be 0 for raw audio",
        ),
        (
            "radio = { file = 'a.cs8', ppm = 1 }",
            "radio.ppm needs channel.frequency_hz",
        ),
        ("radio.offset_hz = nan", "radio.offset_hz must be from"),
        ("radio.ppm = 1000", "radio.ppm must be from -200 to 200"),
        ("radio.gains.VGA = inf", "radio.gains.VGA must be from"),
        ("radio.gain = 3", "unknown field `gain`"),
        ("channel.deviation_hz = 4.5", "channel.deviation_hz"),
    ] {
        let message = said(&doctor(folder.path(), config), "config", "failed");
        assert!(message.contains(expected), "{config}: {message}");
    }
}

#[test]
fn a_file_radio_is_checked_and_nothing_is_created() {
    let folder = tempfile::tempdir().unwrap();
    let report = doctor(
        folder.path(),
        "radio = { file = 'air.cf32', sample_rate = 2e6 }",
    );
    assert_eq!(
        said(&report, "radio", "ok"),
        "air.cf32 (cf32, 2000000 samples/s)"
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);

    let report = doctor(folder.path(), "radio.file = 'missing/air.cf32'");
    assert!(said(&report, "radio", "failed").starts_with("cannot write to missing"));
}

#[test]
fn morse_that_outlasts_a_packet_gets_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let warnings = |more: &str| {
        let config =
            format!("schedule.packet_seconds = 4\nidentification.callsign = 'N0CALL'\n{more}");
        said(&doctor(folder.path(), &config), "channel", "warning")
    };
    let warning = warnings("");
    assert!(
        warning.contains("takes 4.7 s") && warning.contains("packet_seconds (4 s)"),
        "{warning}"
    );
    assert_eq!(warnings("identification.wpm = 25"), "");
    assert_eq!(warnings("identification.ric = 8"), "");
}

#[test]
fn settings_that_would_dirty_the_signal_get_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let config = "channel.frequency_hz = 439987500\n\
                  radio = { device = 'driver=hackrf', sample_rate = 2e6, offset_hz = 0 }";
    let warnings = said(&doctor(folder.path(), config), "radio", "warning");
    for key in [
        "radio.gains",
        "radio.offset_hz",
        "radio.sample_rate",
        "radio.ppm",
    ] {
        assert!(warnings.contains(key), "{warnings}");
    }
}

#[test]
fn a_port_in_use_is_a_warning_and_a_database_with_no_folder_a_failure() {
    let folder = tempfile::tempdir().unwrap();
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let config = format!("store.path = 'missing/pages.db'\n[listen]\nsnpp = '{address}'");
    let report = doctor(folder.path(), &config);
    assert!(
        said(&report, "port", "warning").starts_with(&format!("listen.snpp {address} is in use"))
    );
    assert!(said(&report, "store", "failed").starts_with("cannot write to missing"));
}

#[test]
fn a_directorys_guessed_code_page_is_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(
        folder.path().join("pagers.csv"),
        b"name,ric\n\xcf\xee\xf1\xf2,800\n",
    )
    .unwrap();
    for (encoding, warns) in [("", true), ("directory.encoding = 'windows-1251'", false)] {
        let report = doctor(
            folder.path(),
            &format!("directory.file = 'pagers.csv'\n{encoding}"),
        );
        let warning = said(&report, "directory", "warning");
        assert_eq!(warning.contains("directory.encoding"), warns, "{report}");
        assert_eq!(report["ok"], true);
    }
}

#[test]
fn what_would_keep_serve_from_starting_fails_and_no_file_is_made() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("bad.db"), [7; 4096]).unwrap();
    fs::copy(fixture("format-1.db"), folder.path().join("old é?.db")).unwrap();
    for (config, check, cause) in [
        ("store.path = 'bad.db'", "store", "damaged"),
        ("store.path = 'bad.db/a.db'", "store", "not a folder"),
        (
            "store.path = 'a.raw'\nradio.file = './a.raw'",
            "config",
            "the same file",
        ),
        (
            "[listen]\nline = '127.0.0.1:9'\ntap = '127.0.0.1:9'",
            "config",
            "are both",
        ),
    ] {
        let report = doctor(folder.path(), config);
        assert!(said(&report, check, "failed").contains(cause), "{report}");
    }
    assert_eq!(
        doctor(folder.path(), "store.path = 'old é?.db'")["ok"],
        true
    );
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
}
