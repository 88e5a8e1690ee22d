//! `[licence]`, and frequencies that nobody may page on.

use std::process::Command;

use rustix::process::Signal;

use crate::support::{Station, pagerd, refusal, run, stdout};

const CHANNEL: &str = "[channel]\nfrequency_hz = 439987500\nbaud = 2400";

fn command(station: &Station, words: &str) -> Command {
    let mut command = pagerd();
    command
        .args(words.split(' '))
        .args(["--config", "pagerd.toml"]);
    command.current_dir(station.path(""));
    command
}

#[test]
fn nothing_starts_outside_the_licence() {
    let station = Station::prepare(&format!(
        "{CHANNEL}\n[licence]\nfrequencies_hz = [439975000]"
    ));
    for words in ["serve", "doctor", "loopback", "test pattern carrier"] {
        let output = run(&mut command(&station, words), b"");
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(
            !output.status.success() && said.contains("outside the licence"),
            "{said}"
        );
    }
    assert!(!station.path("pagerd.db").exists());
}

#[test]
fn the_last_good_configuration_does_not_stand_in_for_a_narrower_licence() {
    let mut station = Station::start(CHANNEL);
    let (address, licence) = (
        station.address("line"),
        "[licence]\nfrequencies_hz = [439975000]",
    );
    station.configure(&format!(
        "{CHANNEL}\n{licence}\n[listen]\nline = '{address}'"
    ));
    station.signal(Signal::HUP);
    station.logged("outside the licence");
    stdout(&mut command(&station, "inhibit"), b"");
    station.stop();
    assert!(refusal(&mut station.serve(), b"").contains("outside the licence"));
}

#[test]
fn a_tests_deliberate_error_must_be_within_the_licence() {
    let licence = "[licence]\nfrequencies_hz = [439987500]\nmax_deviation_hz = 4500\n[radio]\nfile = 'air.cs8'";
    let station = Station::prepare(&format!("{CHANNEL}\n{licence}"));
    for sweep in [
        "deviation --from 4000 --to 6000",
        "frequency --from 0 --to 1000",
    ] {
        let words = format!("test sweep {sweep} --step 500 --ask");
        let said = refusal(&mut command(&station, &words), b"");
        assert!(said.contains("outside the licence"), "{said}");
    }
    assert!(!station.path("air.cs8").exists(), "its first step was sent");
}

#[test]
fn after_its_last_day_tests_refuse_and_serve_pages_on_unless_it_is_set_to_stop() {
    let expired = format!("{CHANNEL}\n[licence]\nvalid_until = 2020-06-30");
    let station = Station::start(&expired);
    let said = refusal(&mut command(&station, "test pattern carrier"), b"");
    assert!(said.contains("ran out at the end of 2020-06-30"), "{said}");
    let mut line = station.connect();
    let id = line.send("8:");
    assert_eq!(line.wait(id)["state"], "aired");
    let status = line.status();
    assert!(status["healthy"] == true && status["warnings"].to_string().contains("ran out"));

    let station = Station::start(&format!("{expired}\nstop_when_expired = true"));
    let mut line = station.connect();
    assert!(
        line.ask("8:")["warning"]
            .to_string()
            .contains("the licence has run out")
    );
    assert!(
        line.status()["faults"]
            .to_string()
            .contains("stop_when_expired")
    );
}

#[test]
fn init_doctor_and_serve_warn_of_a_distress_frequency() {
    let init = ["init", "--frequency", "156800000", "--output", "-"];
    let remarks = run(pagerd().args(init), b"").stderr;
    assert!(String::from_utf8_lossy(&remarks).contains("maritime distress"));
    let station = Station::start("[channel]\nfrequency_hz = 406050000");
    let findings = run(&mut command(&station, "doctor"), b"").stdout;
    assert!(String::from_utf8_lossy(&findings).contains("distress beacons"));
    assert!(
        station.connect().status()["warnings"]
            .to_string()
            .contains("distress beacons")
    );
}
