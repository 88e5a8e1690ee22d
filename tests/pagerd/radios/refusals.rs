//! Settings that no modem or sound card could follow.

use crate::support::{Station, refusal};

#[test]
fn each_wrong_radio_setting_is_refused_with_its_key() {
    let on_air = "[channel]\nfrequency_hz = 439987500\n";
    let modem = format!("{on_air}[radio]\nmmdvm = \"missing\"\n");
    let audio = format!("{on_air}[radio]\naudio = \"null\"\n");
    let callsign = "[identification]\ncallsign = \"00000000000000\"";
    for (config, cause) in [
        (
            "[radio]\nmmdvm = \"m\"".into(),
            "radio.mmdvm needs channel.frequency_hz",
        ),
        (
            "[radio]\naudio = \"null\"".into(),
            "radio.audio needs channel.frequency_hz",
        ),
        (
            "[radio]\nptt = { cm108 = \"m\" }".into(),
            "radio.ptt needs radio.audio",
        ),
        (
            modem.replace("[radio]", "baud = 512\n[radio]"),
            "only 1200 baud",
        ),
        (
            modem.clone() + "audio = \"null\"",
            "radio.mmdvm and radio.audio are both set",
        ),
        (modem.clone() + "key_up_seconds = 0.6", "from 0 to 0.5"),
        (
            modem.clone() + "offset_hz = 500",
            "radio.offset_hz is not for a modem",
        ),
        (modem + callsign, "too long for the modem's Morse"),
        (audio.clone() + "level = nan", "radio.level must be"),
        (audio.clone() + "ptt = {}", "rigctld, serial, gpio or cm108"),
        (
            audio.clone() + "ptt = { rigctld = \"rig\" }",
            "a host and a port",
        ),
        (audio.clone() + "ptt = { gpio = \"m\" }", "gpio needs pin"),
        (
            audio.clone() + "ptt = { cm108 = \"m\", pin = 0 }",
            "from 1 to 8",
        ),
        (
            audio.clone() + "ptt = { serial = \"m\", gpio = \"m\" }",
            "beside serial",
        ),
        (
            audio + "key_up_seconds = 5\n[schedule]\nslots = \"1\"",
            "schedule.slots allows",
        ),
    ] {
        let said = refusal(&mut Station::prepare(&config).serve(), b"");
        assert!(said.contains(cause), "{config}: {said}");
    }
}
