//! What the configuration accepts, and how it refuses the rest.

use super::*;

#[test]
fn an_error_names_the_key_and_what_is_allowed() {
    for (source, expected) in [
        (
            "[station]\nresends = 256",
            "expected a whole number from 0 to 255",
        ),
        (
            "[channel]\nbaud = 9600",
            "line 2: channel.baud: the baud must be 512, 1200 or 2400, not 9600",
        ),
        (
            "[channel]\nbaudrate = 1200",
            "expected one of `frequency_hz`, `baud`",
        ),
        (
            "[schedule]\npacker = \"best\"",
            "schedule.packer: unknown packer \"best\": use tight, a1, a2 or fifo",
        ),
        (
            "[schedule]\npacket_seconds = nan",
            "schedule.packet_seconds is NaN, but it must be from 1.39 to 600",
        ),
        (
            "[schedule]\nslots = \"0G\"",
            "schedule.slots: 'G' is not a time slot",
        ),
        (
            "[schedule]\nduty_cycle = 0.01\nduty_window_seconds = 60",
            "schedule.duty_cycle allows transmissions of 0.58 s",
        ),
        ("[radio]\ndevice = \"driver=hackrf\"", "frequency_hz"),
        (
            "[listen]\nline = \"0.0.0.0:8440\"",
            "listen.line is 0.0.0.0:8440, beyond loopback",
        ),
        (
            "[listen]\nline = \"8440\"",
            "listen.line: \"8440\" is not an address and port",
        ),
        (
            "[charsets.own]\n\"Ж\" = 200",
            "a code must be from 1 to 127",
        ),
        (
            "[identification]\ncallsign = \"N0CALL!\"",
            "identification.callsign holds '!'",
        ),
    ] {
        let error = format!("{:#}", Config::parse(source).unwrap_err());
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn no_error_shows_a_secret() {
    for line in [
        "secret = hunter2",
        "secret = \"hunter2",
        "secert = \"hunter2\"",
        "secret = \"hunter2 \"",
    ] {
        let error = format!(
            "{:#}",
            Config::parse(&format!("[senders.ward]\n{line}")).unwrap_err()
        );
        assert!(
            error.starts_with("line 2") && !error.contains("hunter2"),
            "{error}"
        );
    }
}

#[test]
fn a_listen_table_opens_only_the_ports_that_it_names() {
    let listen = Config::parse("[listen]\ntap = \"localhost:1\"")
        .unwrap()
        .listen;
    assert!(listen.tap.is_some() && listen.line.or(listen.snpp).or(listen.http).is_none());
}
