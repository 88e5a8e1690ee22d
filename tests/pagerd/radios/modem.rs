//! Pages through an MMDVM modem.

use std::time::Duration;

use rustix::process::Signal;
use serde_json::json;

use super::{
    CHANNEL, Sent, fault,
    firmware::{Fault, Model, Modem},
    freeze, sleep_ms,
};
use crate::support::{Station, eventually, pagerd, refusal, stdout};

/// `more` begins with keys of `[radio]`.
fn prepare(model: Model, more: &str) -> (Station, Modem) {
    let station = Station::prepare(&format!("{CHANNEL}\n[radio]\nmmdvm = \"modem\"\n{more}"));
    let modem = Modem::new(model, &station.path("modem"));
    (station, modem)
}

pub(super) fn start(model: Model, more: &str) -> (Station, Modem) {
    let (mut station, modem) = prepare(model, more);
    modem.plug_in();
    station.launch();
    (station, modem)
}

fn doctor(station: &Station) -> std::process::Command {
    let mut command = pagerd();
    command.args(["doctor", "--config", "pagerd.toml"]);
    command.current_dir(station.path(""));
    command
}

#[test]
fn a_hotspot_is_tuned_and_airs_pages_with_little_waiting_in_it() {
    let (station, modem) = start(Model::Hotspot, "power = 0.2");
    let mut line = station.connect();
    Sent::pages(&mut line, 5).assert_all_air(&mut line, || modem.heard());
    let state = modem.state();
    let hertz = [0x2C, 0xAD, 0x39, 0x1A];
    assert_eq!(
        state.frequency[4..],
        [&hertz[..], &hertz, &[51], &hertz].concat()
    );
    assert_eq!([state.config[4], state.config[20]], [0x20, 128]);
    assert!(state.most_waiting < 2 * 544, "{}", state.most_waiting);
    assert!(line.status()["radio"].as_str().unwrap().contains("v1.6.0"));
}

#[test]
fn a_modem_makes_a_longer_preamble_and_refuses_a_page_at_another_baud() {
    let (mut station, modem) = prepare(Model::Hotspot, "");
    let config = std::fs::read_to_string(station.path("pagerd.toml")).unwrap();
    station.configure(&config.replace("[channel]", "[channel]\npreamble_bits = 960"));
    modem.plug_in();
    station.launch();
    let mut line = station.connect();
    let refused = line.ask(json!({ "ric": 8, "baud": 512 }));
    assert!(
        refused["error"]
            .as_str()
            .unwrap()
            .contains("modem sends only 1200")
    );
    Sent::pages(&mut line, 2).assert_all_air(&mut line, || modem.heard());
    assert_eq!(modem.state().config[5], 32);
}

#[test]
fn a_modem_sends_test_patterns_behind_its_preamble_and_a_sweeps_pages() {
    let (station, modem) = prepare(Model::Hotspot, "");
    modem.plug_in();
    let test = |words: &str| {
        let mut command = pagerd();
        command
            .arg("test")
            .args(words.split(' '))
            .args(["-c", "pagerd.toml"]);
        command.current_dir(station.path(""));
        command
    };
    stdout(&mut test("pattern pn9 --seconds 0.9"), b"");
    let bits = modem.state().air[0].bits.clone();
    let pattern = &bits[bits.len() - 2 * 544..];
    assert!(pattern[..9] == [true; 9] && pattern.windows(10).all(|run| run[9] == run[0] ^ run[4]));
    stdout(
        &mut test("sweep bit-errors --to 0 --pages 1 --ask --pause 0"),
        b"1\n",
    );
    assert!(
        modem
            .heard()
            .iter()
            .any(|page| page.text.starts_with("TEST 000 0000"))
    );
    assert!(refusal(&mut test("pattern carrier"), b"").contains("bare carrier"));
}

#[test]
fn boards_of_protocol_2_air_pages_in_either_polarity() {
    for (model, invert) in [(Model::Board, false), (Model::BoardOf2021, true)] {
        let (station, modem) = start(model, &format!("level = 0.25\ninvert = {invert}"));
        let mut line = station.connect();
        let sent = Sent::pages(&mut line, 1);
        sent.wait(&mut line);
        assert_eq!(sent.missing_from(&modem.heard()).len(), usize::from(invert));
        let state = modem.state();
        assert_eq!(state.config[18], 64);
        // The sync word starts 0111.
        let sync = &state.air.last().unwrap().bits[696..700];
        assert_eq!(sync, [invert, !invert, !invert, !invert]);
    }
}

fn all_air_in_spite_of(model: Model, trouble: impl FnOnce(&Station, &Modem)) -> Station {
    let (station, modem) = start(model, "");
    let mut line = station.connect();
    let sent = Sent::pages(&mut line, 4);
    modem.wait_for_bits(1300);
    trouble(&station, &modem);
    sent.assert_all_air(&mut line, || modem.heard());
    assert!(modem.state().air.len() > 1, "the fault did nothing");
    assert_eq!(line.status()["healthy"], true);
    station
}

#[test]
fn a_silent_underrun_is_noticed() {
    let station = all_air_in_spite_of(Model::Hotspot, |station, _| freeze(station, 1000));
    station.logged("packet cut short");
    // A pause that falls between a question and its answer outlasts the wait for that answer.
    let log = format!("{:?}", station.log());
    assert!(log.contains("underflow") || log.contains("does not answer"));
}

#[test]
fn a_batch_that_never_reaches_the_modem_is_noticed() {
    all_air_in_spite_of(Model::Hotspot, |_, modem| {
        modem.state().fault = Some(Fault::LoseBatch);
    });
}

#[test]
fn a_batch_that_the_modem_refuses_is_noticed() {
    let refuse = |_: &Station, modem: &Modem| modem.state().fault = Some(Fault::RefuseBatch);
    all_air_in_spite_of(Model::Board, refuse).logged("refused a batch (NAK 5");
}

#[test]
fn a_modem_that_is_reset_is_set_up_again() {
    all_air_in_spite_of(Model::Hotspot, |_, modem| modem.reset());
    all_air_in_spite_of(Model::Board, |_, modem| modem.reset());
}

#[test]
fn an_unplugged_modem_is_a_fault_until_it_is_back() {
    all_air_in_spite_of(Model::Hotspot, |station, modem| {
        modem.unplug();
        fault(&mut station.connect(), "cannot be opened");
        modem.plug_in();
    });
}

#[test]
fn a_transmission_with_no_preamble_is_sent_again() {
    let (station, modem) = start(Model::Hotspot, "[schedule]\nlead_seconds = 1.5");
    modem.state().fault = Some(Fault::SkipPreamble);
    let mut line = station.connect();
    Sent::pages(&mut line, 3).assert_all_air(&mut line, || modem.heard());
    assert_eq!(modem.state().fault, None);
}

#[test]
fn an_inhibit_lets_out_only_what_the_modem_holds() {
    all_air_in_spite_of(Model::Board, |station, modem| {
        let mut line = station.connect();
        line.ask(json!({ "station": "inhibit" }));
        let bits = || -> usize { modem.state().air.iter().map(|it| it.bits.len()).sum() };
        let before = bits();
        eventually("the inhibit", || {
            (line.status()["state"] == "inhibited").then_some(())
        });
        assert!(!modem.state().transmitting);
        assert!(bits() - before < 2 * 544);
        line.ask(json!({ "station": "resume" }));
    });
}

#[test]
fn a_modem_that_stays_on_the_air_is_the_loudest_fault() {
    let (mut station, modem) = start(Model::Board, "");
    modem.state().stuck = true;
    let mut line = station.connect();
    line.send("8:");
    assert_eq!(fault(&mut line, "MAY STILL BE KEYED")["may_be_keyed"], true);
    assert!(!station.end_with(Signal::TERM).success());

    let config = std::fs::read_to_string(station.path("pagerd.toml")).unwrap();
    station.configure(&config.replace("[radio]", "[radio]\nwait_for_device = true"));
    station.launch();
    fault(&mut station.connect(), "MAY STILL BE KEYED");
}

#[test]
fn a_modem_that_keys_but_has_no_bit_clock_airs_nothing() {
    for model in [Model::Hotspot, Model::Board] {
        let (station, modem) = start(model, "");
        modem.state().has_no_clock = true;
        let mut line = station.connect();
        Sent::pages(&mut line, 3);
        assert_eq!(
            fault(&mut line, "MAY STILL BE KEYED")["counters"]["aired"],
            0
        );
    }
}

#[test]
fn the_modem_sends_the_callsign_and_its_preamble_counts_against_the_duty_cycle() {
    // There is room for 3 s in 6. With the preambles, a packet of two batches takes 1.9 s and
    // the Morse 1.45 s; without them both would fit.
    let (station, modem) = start(
        Model::Hotspot,
        "key_up_seconds = 0.5\n[identification]\ncallsign = \"e5\"\n\
         [schedule]\nduty_cycle = 0.5\nduty_window_seconds = 6",
    );
    let mut line = station.connect();
    Sent::pages(&mut line, 1).assert_all_air(&mut line, || modem.heard());
    eventually("the Morse", || {
        let state = modem.state();
        state
            .air
            .last()?
            .morse
            .clone()
            .filter(|_| !state.transmitting)
    });
    sleep_ms(200);
    let state = modem.state();
    let [.., packet, morse] = &state.air[..] else {
        panic!("two transmissions");
    };
    assert!(morse.start - packet.start > Duration::from_secs(5));
    assert_eq!(line.status()["counters"]["radio_faults"], 0);
}

#[test]
fn with_wait_for_device_pages_are_taken_until_the_modem_appears() {
    let (station, _modem) = prepare(Model::Hotspot, "");
    assert!(refusal(&mut station.serve(), b"").contains("cannot be opened"));

    let (mut station, modem) = prepare(Model::Hotspot, "wait_for_device = true");
    station.launch();
    let mut line = station.connect();
    let sent = Sent::pages(&mut line, 1);
    fault(&mut line, "cannot be opened");
    modem.plug_in();
    sent.assert_all_air(&mut line, || modem.heard());
    let status = line.status();
    assert_eq!(status["healthy"], true);
    assert!(status["radio"].as_str().unwrap().contains("v1.6.0"));
}

#[test]
fn what_a_modem_cannot_do_stops_the_start_with_the_cause() {
    for (model, change, cause) in [
        (Model::OldHotspot, ("", ""), "v1.3.3"),
        (Model::BoardWithoutPocsag, ("", ""), "has no POCSAG"),
        (Model::Hotspot, ("439987500", "153350000"), "sends only on"),
        (Model::Hotspot, ("439987500", "436000000"), "sends only on"),
        (
            Model::Hotspot,
            ("[radio]", "[radio]\nlevel = 0.3"),
            "for boards",
        ),
    ] {
        let (station, modem) = prepare(model, "wait_for_device = true");
        let config = std::fs::read_to_string(station.path("pagerd.toml")).unwrap();
        station.configure(&config.replace(change.0, change.1));
        modem.plug_in();
        let said = refusal(&mut station.serve(), b"");
        assert!(said.contains(cause), "{said}");
        assert!(modem.state().air.is_empty());
    }
}

#[test]
fn doctor_names_the_firmware_and_leaves_a_running_station_alone() {
    let (mut station, modem) = start(Model::Board, "");
    let output = crate::support::run(&mut doctor(&station), b"");
    assert!(String::from_utf8_lossy(&output.stdout).contains("in use by another program"));
    station.stop();
    assert!(stdout(&mut doctor(&station), b"").contains("MMDVM 20240113"));
    assert!(modem.state().air.is_empty());
}
