//! What single pagers need.

use std::fs;

use jiff::{Timestamp, tz::TimeZone};
use serde_json::{Value, json};

use super::{air, assert_refused};
use crate::support::{Connection, Decoded, Station};

fn aired_at(record: &Value) -> Timestamp {
    record["aired_at"].as_str().unwrap().parse().unwrap()
}

#[test]
fn a_letter_gives_the_function_in_every_protocol_unless_it_is_part_of_a_name() {
    let station = Station::start("directory.pagers.12B = { ric = \"99c\" }");
    let mut line = station.connect();
    for (request, ric, function) in [
        ("120008A:", 120_008, 0),
        ("12b:", 99, 2),
        (r#"{"ric":"120008D"}"#, 120_008, 3),
        (r#"{"to":"120008","function":"C"}"#, 120_008, 2),
    ] {
        let record = &air(&mut line, request)[0];
        assert_eq!([&record["ric"], &record["function"]], [ric, function]);
    }
    assert_eq!(line.ask(r#"{"to":"8A","function":1}"#)["code"], "invalid");
    assert!(
        line.ask("120008:1:5550100")["warning"]
            .as_str()
            .unwrap()
            .contains("120008B:")
    );
    assert_eq!(line.wait(5)["text"], "1:5550100");

    let mut snpp = Connection::open(station.address("snpp"));
    snpp.write("PAGE 120008C\r\nMESS By SNPP\r\nSEND\r\n");
    snpp.expect("6");
    let mut tap = Connection::open(station.address("tap"));
    tap.write("\x1bPG1\r");
    tap.expect("[p");
    let block = "\x02120008C\rBy TAP\r\x03";
    let sum: u32 = block.bytes().map(u32::from).sum();
    let checksum = [8, 4, 0].map(|shift| char::from(0x30 + (sum >> shift & 15) as u8));
    tap.write(format!("{block}{}\r", String::from_iter(checksum)));
    tap.expect("\x06");
    line.drain();
    let heard = station.on_air();
    assert!(
        ["By SNPP", "By TAP"]
            .iter()
            .all(|text| heard.contains(&Decoded::new(120_008, 2, text)))
    );
}

#[test]
fn a_sheets_pagers_get_their_gap_their_length_and_their_end_marker() {
    let mut station = Station::prepare("directory.file = \"pagers.csv\"");
    let sheet = "Name;RIC;Gap seconds;Max characters;Too long;Terminator;Channel;Baud\n\
                 small;8D;2,5;16;split;EOT;;1200 Bd\n\
                 strict;9;;16;;;an old note;n/a\n";
    fs::write(station.path("pagers.csv"), sheet).unwrap();
    station.launch();
    let mut line = station.connect();
    let text = "Room 12 needs 1500 mg now";
    assert_eq!(line.ask(format!("strict:{text}"))["code"], "too_long");

    let request = json!({ "to": "small", "text": text, "key": "k" });
    assert_eq!(line.ask(&request)["ids"], json!([1, 2, 3]));
    let other = &air(&mut line, "16:In the same frame")[0];
    let parts = air(&mut line, &request);
    assert!(aired_at(other) < aired_at(&parts[1]));
    for pair in parts.windows(2) {
        assert!(
            aired_at(&pair[1])
                .duration_since(aired_at(&pair[0]))
                .as_secs_f64()
                > 2.5
        );
    }
    station.stop();
    let heard = station.on_air().into_iter().filter(|page| page.ric == 8);
    let texts: Vec<_> = heard.map(|page| page.text).collect();
    assert_eq!(
        texts,
        ["1/3 Room 12<EOT>", "2/3 needs 1500<EOT>", "3/3 mg now<EOT>"]
    );
}

#[test]
fn a_letter_chooses_among_the_entries_of_one_ric() {
    let station = Station::start(
        "[directory.pagers]\nalarm = { ric = \"8A\", type = \"tone\" }\n\
         doctor = { ric = \"8B\", priority = \"urgent\", baud = 2400 }",
    );
    let mut line = station.connect();
    for request in ["8B:Bed 4", r#"{"ric":8,"function":"B","text":"Bed 4"}"#] {
        let record = &air(&mut line, request)[0];
        assert_eq!([&record["text"], &record["priority"]], ["Bed 4", "urgent"]);
    }
}

#[test]
fn the_parts_of_a_text_are_cancelled_together_and_must_all_have_time() {
    let entry = "ric = 8, max_characters = 20, too_long = \"split\", gap_seconds = 4";
    let mut station = Station::start(&format!("directory.pagers.a = {{ {entry} }}"));
    let (mut line, text) = (
        station.connect(),
        "Do not under any circumstances give 10 mg",
    );
    let hurried = json!({ "to": "a", "text": text, "ttl_seconds": 8 });
    assert_eq!(line.ask(hurried)["code"], "too_long");
    line.ask(json!({ "station": "inhibit" }));
    for _ in 0..2 {
        line.send(format!("a:{text}"));
    }
    station.stop();
    station.launch();
    let mut line = station.connect();
    assert_eq!(line.ask(json!({ "cancel": 2 }))["part_of"], 1);
    let states = (1..=6).map(|id| line.ask(json!({ "status": id }))["state"].clone());
    assert_eq!(
        Vec::from_iter(states),
        [["cancelled"; 3], ["queued"; 3]].concat()
    );
}

#[test]
fn a_time_page_tells_the_time_at_which_it_airs() {
    let clocks = "[[time_pages]]\npager = \"skyper\"\nevery_seconds = 86400\n\
                  [[time_pages]]\npager = \"swissphone\"\nzone = \"Asia/Kolkata\"\nevery_seconds = 86400";
    // They wait behind each other and a long preamble.
    let mut station = Station::start(&format!("[channel]\npreamble_bits = 3000\n{clocks}"));
    let mut line = station.connect();
    let [skyper, swissphone] = [1, 2].map(|id| {
        crate::support::eventually("the page", || {
            Some(line.wait(id)).filter(|it| it["state"] == "aired")
        })
    });
    station.stop();
    let utc = aired_at(&skyper).strftime("%H%M%S   %d%m%y").to_string();
    let local = TimeZone::get("Asia/Kolkata")
        .unwrap()
        .to_datetime(aired_at(&swissphone));
    let local = local.strftime("XTIME=%H%M%d%m%y").to_string().repeat(2);
    assert_eq!([&skyper["text"], &skyper["priority"]], [&utc, "normal"]);
    let mut heard = station.on_air();
    heard.sort();
    assert_eq!(
        heard[..2],
        [Decoded::new(208, 3, &local), Decoded::new(2504, 0, &utc)]
    );
}

#[test]
fn a_wrong_directory_entry_is_named() {
    for (keys, cause) in [
        ("gap_seconds = 601", "gap_seconds is 601"),
        ("too_long = \"split\"", "needs max_characters"),
        ("max_characters = 0", "max_characters is 0"),
        ("terminator = \"bell\"", "unknown terminator"),
        ("channel = \"ward\"", "unknown channel \"ward\""),
        ("baud = 300", "512, 1200 or 2400"),
    ] {
        assert_refused(
            &format!("directory.pagers.a = {{ ric = 8, {keys} }}"),
            cause,
        );
    }
    assert_refused(
        "[[time_pages]]\npager = \"birdy\"\nzone = \"Mars\"",
        "time_pages, number 1",
    );
    assert_refused("channel.preamble_bits = 100", "from 576 to 8192");
}
