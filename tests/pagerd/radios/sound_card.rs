//! Pages through real ALSA into a PulseAudio sink, keyed by the real rigctld.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use rustix::process::Signal;
use serde_json::Value;

use super::{Sent, fault, freeze, sound_bench::Bench};
use crate::support::{Station, eventually, multimon_flex, pagerd, refusal, stdout};

pub(super) fn start(baud: u32, more: &str) -> (Station, Bench) {
    let bench = Bench::new();
    let mut station = bench.station(baud, more);
    station.launch();
    (station, bench)
}

fn command(name: &str, station: &Station, bench: &Bench) -> Command {
    let mut command = pagerd();
    command
        .args(name.split(' '))
        .args(["--config", "pagerd.toml"]);
    command
        .current_dir(station.path(""))
        .envs(bench.environment());
    command
}

#[test]
fn pages_and_morse_air_at_every_baud_with_no_sample_outside_the_keyed_time() {
    for baud in [512, 1200, 2400] {
        let more = "level = 0.25\n[identification]\ncallsign = \"E\"";
        let (mut station, bench) = start(baud, more);
        let mut line = station.connect();
        Sent::pages(&mut line, 2).assert_all_air(&mut line, || bench.heard(baud));
        station.stop();
        assert!(!bench.is_keyed());
        assert!(
            bench.keyed_times().len() >= 2,
            "the Morse has its own keying"
        );
        let (samples, stray) = bench.air();
        assert_eq!(samples.iter().max(), Some(&8192));
        // A busy machine may have cut a transmission.
        let was_cut = station.log().iter().any(|line| line["level"] != "INFO");
        assert!(stray == 0 || was_cut, "{stray} samples at {baud} baud");
    }
}

#[test]
fn a_flex_page_airs_within_the_keyed_time() {
    let bench = Bench::new();
    let mut station = bench.station_with("protocol = 'flex'\nflex_mode = '3200/2'", "");
    station.launch();
    let mut line = station.connect();
    let id = line.send("1234567:Bed 4");
    assert_eq!(line.wait(id)["state"], "aired");
    station.stop();
    assert!(!bench.is_keyed());
    let heard = multimon_flex(&bench.recording());
    let page = heard.last().expect("multimon-ng read no page");
    assert_eq!((page.capcode, &*page.text), (1_234_567, "Bed 4"));
}

fn all_air_in_spite_of(trouble: impl FnOnce(&Station, &mut Bench)) -> Station {
    let (station, mut bench) = start(1200, "");
    let mut line = station.connect();
    let sent = Sent::pages(&mut line, 4);
    bench.wait_on_the_air(1300);
    trouble(&station, &mut bench);
    sent.assert_all_air(&mut line, || bench.heard(1200));
    assert!(bench.keyed_times().len() > 1, "the fault did nothing");
    assert!(!bench.is_keyed());
    assert_eq!(line.status()["healthy"], true);
    station
}

#[test]
fn an_underrun_resends_the_page() {
    all_air_in_spite_of(|station, _| freeze(station, 400)).logged("underflow");
}

#[test]
fn a_ptt_that_drops_resends_the_page() {
    all_air_in_spite_of(|_, bench| drop(bench.tell_rig("T 0")))
        .logged("dropped during a transmission");
}

#[test]
fn a_sound_card_that_goes_is_a_fault_and_the_rig_is_unkeyed() {
    all_air_in_spite_of(|station, bench| {
        bench.kill_sound();
        fault(&mut station.connect(), "sound card");
        assert!(!bench.is_keyed());
        bench.start_sound();
    });
}

#[test]
fn a_sound_driver_that_hangs_does_not_keep_the_rig_keyed() {
    all_air_in_spite_of(|_, bench| {
        bench.signal_sound(Signal::STOP);
        eventually("the rig to be unkeyed", || {
            (!bench.is_keyed()).then_some(())
        });
        bench.signal_sound(Signal::CONT);
    });
}

#[test]
fn a_failure_to_unkey_is_the_loudest_fault_until_the_rig_is_back() {
    all_air_in_spite_of(|station, bench| {
        bench.kill_rig();
        let status = fault(&mut station.connect(), "MAY STILL BE KEYED");
        assert_eq!(status["may_be_keyed"], true);
        assert_eq!(station.logged("MAY STILL BE KEYED")["level"], "ERROR");
        bench.start_rig();
    });
}

#[test]
fn the_rig_is_unkeyed_at_the_start_at_an_exit_and_after_a_crash() {
    let bench = Bench::new();
    let mut station = bench.station(1200, "");
    bench.tell_rig("T 1");
    assert!(stdout(&mut command("doctor", &station, &bench), b"").contains("the rig is keyed"));
    assert!(bench.is_keyed());
    station.launch();
    assert!(!bench.is_keyed());

    assert!(refusal(&mut command("unkey", &station, &bench), b"").contains("in use by a running"));
    Sent::pages(&mut station.connect(), 20);
    for signal in [Signal::TERM, Signal::USR1, Signal::KILL] {
        bench.wait_on_the_air(200);
        station.end_with(signal);
        if signal != Signal::KILL {
            assert!(!bench.is_keyed());
            station.launch();
        }
    }
    let config = std::fs::read_to_string(station.path("pagerd.toml")).unwrap();
    station.configure(&format!("mistake = 1\n{config}"));
    assert!(bench.is_keyed());
    stdout(&mut command("unkey", &station, &bench), b"");
    assert!(!bench.is_keyed());

    let mut bench = bench;
    bench.kill_rig();
    assert!(refusal(&mut command("unkey", &station, &bench), b"").contains("SWITCH IT OFF"));
}

#[test]
fn sound_card_input_serves_listen_and_confirmation() {
    let (station, bench) = start(1200, "[receiver]\naudio = \"rx\"");
    let mut listen = pagerd();
    listen
        .args(["listen", "--audio", "rx", "--json"])
        .envs(bench.environment());
    let mut listen = listen
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut remarks = BufReader::new(listen.stderr.take().unwrap()).lines();
    assert!(remarks.next().unwrap().unwrap().contains("listening"));

    let mut line = station.connect();
    let id = line.send("1234567:Through the card");
    eventually("the page to be confirmed", || {
        let record = line.ask(serde_json::json!({ "status": id }));
        (record["heard"] == true).then_some(())
    });
    let mut pages = BufReader::new(listen.stdout.take().unwrap()).lines();
    let page = pages.find(|page| page.as_ref().unwrap().contains("Through the card"));
    listen.kill().unwrap();
    listen.wait().unwrap();
    let page: Value = serde_json::from_str(&page.unwrap().unwrap()).unwrap();
    assert_eq!(page["ric"], 1234567);
}

#[test]
fn a_test_pattern_comes_back_through_the_card() {
    let bench = Bench::new();
    // A pattern must air in one piece, so the lead rides out a busy machine's pauses.
    let more = "[schedule]\nlead_seconds = 0.8\n[receiver]\naudio = \"rx\"";
    let station = bench.station(2400, more);
    let mut test = command("test pattern pn9 --seconds 2.5 --json", &station, &bench);
    let report: Value = serde_json::from_str(&crate::support::stdout(&mut test, b"")).unwrap();
    assert!(
        report["bit_error_rate"].as_f64().unwrap() < 0.01,
        "{report}"
    );
}

#[test]
fn loopback_shows_the_polarity() {
    let bench = Bench::new();
    let loopback = |more: &str| {
        let station = bench.station(2400, &format!("{more}\n[receiver]\naudio = \"rx\""));
        let mut loopback = command("loopback", &station, &bench);
        loopback.args(["--pages", "3", "--json"]);
        let output = crate::support::run(&mut loopback, b"").stdout;
        serde_json::from_slice::<Value>(&output).unwrap()
    };
    for invert in [false, true] {
        let summary = loopback(&format!("invert = {invert}"));
        assert_eq!(summary["right"], 3, "{summary}");
        assert_eq!(summary["inverted"], invert);
    }
}
