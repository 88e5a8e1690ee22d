//! PTT by a serial line, a GPIO pin and a CM108, with ALSA's null device for the audio.

use std::{fs, os::fd::AsRawFd, process::Command};

use rustix::termios::{ControlModes, tcgetattr};
use serial2::SerialPort;

use super::{CHANNEL, fault};
use crate::support::{Station, stdout};

fn station(ptt: &str) -> Station {
    station_with("audio = 'null'", ptt)
}

fn station_with(card: &str, ptt: &str) -> Station {
    let radio = format!("[radio]\n{card}\nptt = {{ {ptt} }}");
    // With a long lead, a busy machine does not make it key twice.
    let config = format!("{CHANNEL}\nbaud = 2400\n{radio}\nkey_up_seconds = 1");
    let mut station = Station::prepare(&config);
    let library = station.path("pins.so");
    let mut cc = Command::new("cc");
    cc.args(["-shared", "-fPIC", "-x", "c", "-", "-o"])
        .arg(&library);
    stdout(&mut cc, include_bytes!("pins.c"));
    station.set_env("LD_PRELOAD", library.to_str().unwrap());
    fs::write(station.path("device"), "").unwrap();
    station.launch();
    station
}

/// The contents of `file` after one page.
fn after_a_page(ptt: &str, file: &str) -> Vec<u8> {
    let mut station = station(ptt);
    let mut line = station.connect();
    let id = line.send("8:");
    assert_eq!(line.wait(id)["state"], "aired");
    station.stop();
    fs::read(station.path(file)).unwrap()
}

#[test]
fn a_serial_line_is_cleared_at_once_and_falls_with_the_process_unless_it_is_inverted() {
    for (keys, changes, falls) in [
        ("", "rts=0 dtr=0 rts=0 rts=1 rts=0 ", true),
        (
            ", line = \"dtr\", invert = true",
            "dtr=1 dtr=0 dtr=1 ",
            false,
        ),
    ] {
        let (_ours, theirs) = SerialPort::pair().unwrap();
        let path = fs::read_link(format!("/proc/self/fd/{}", theirs.as_raw_fd())).unwrap();
        let pins = after_a_page(&format!("serial = {path:?}{keys}"), "pins");
        assert_eq!(String::from_utf8_lossy(&pins), changes);
        let modes = tcgetattr(&theirs).unwrap().control_modes;
        assert_eq!(modes.contains(ControlModes::HUPCL), falls);
    }
}

#[test]
fn a_serial_port_is_opened_once_however_often_a_missing_sound_card_is_tried() {
    let (_ours, theirs) = SerialPort::pair().unwrap();
    let path = fs::read_link(format!("/proc/self/fd/{}", theirs.as_raw_fd())).unwrap();
    let card = "audio = 'missing'\nwait_for_device = true";
    let mut station = station_with(card, &format!("serial = {path:?}"));
    fault(&mut station.connect(), "missing");
    // The first two retries come within 0.75 s.
    std::thread::sleep(std::time::Duration::from_secs(1));
    station.stop();
    let pins = fs::read_to_string(station.path("pins")).unwrap();
    assert_eq!(pins, "rts=0 dtr=0 rts=0 ");
}

#[test]
fn a_gpio_pin_is_requested_at_its_unkeyed_level() {
    for (invert, changes) in [
        (false, "pin=17 gpio=0 gpio=0 gpio=1 gpio=0 "),
        (true, "pin=17 gpio=1 gpio=1 gpio=0 gpio=1 "),
    ] {
        let ptt = format!("gpio = \"device\", pin = 17, invert = {invert}");
        assert_eq!(
            String::from_utf8_lossy(&after_a_page(&ptt, "pins")),
            changes
        );
    }
}

#[test]
fn a_cm108_gets_reports_of_five_bytes_and_is_missed_when_it_goes() {
    let (off, on) = ([0, 0, 0, 4, 0], [0, 0, 4, 4, 0]);
    let reports = after_a_page("cm108 = \"device\"", "device");
    assert_eq!(reports, [off, on, off].concat());

    let station = station("cm108 = \"device\"");
    fs::remove_file(station.path("device")).unwrap();
    let mut line = station.connect();
    line.send("8:");
    assert_eq!(fault(&mut line, "CM108")["may_be_keyed"], false);
}
