//! How soon an urgent page has left, behind 200 others. `make soak` runs these.

use std::time::{Duration, Instant};

use serde_json::json;

use super::{Sent, firmware::Model, modem, sleep_ms, sound_card};
use crate::support::{Decoded, Station};

/// From sending each until it is called aired. They come for over a minute, so that some meet the
/// end of a transmission.
fn longest_wait(station: &Station, heard: impl Fn() -> Vec<Decoded>) -> Duration {
    let mut line = station.connect();
    Sent::pages(&mut line, 200);
    let (mut urgent, mut waits) = (Sent(Vec::new()), Vec::new());
    for number in 0..30 {
        sleep_ms(37 * u64::from(number));
        let (ric, text, start) = (2_000 + number, "Cardiac arrest, ward 4", Instant::now());
        let id = line.send(json!({ "ric": ric, "text": text, "priority": "urgent" }));
        assert_eq!(line.wait(id)["state"], "aired");
        waits.push(start.elapsed());
        urgent.0.push((id, Decoded::new(ric, 3, text)));
    }
    assert_eq!(urgent.missing_from(&heard()), [0; 0]);
    assert!(line.status()["counters"]["queued"].as_u64().unwrap() > 50);
    waits.sort();
    println!("median {:.2?}, longest {:.2?}", waits[15], waits[29]);
    waits[29]
}

#[test]
#[ignore = "it is timed, and takes over a minute"]
fn an_urgent_page_airs_within_4_s_on_a_modem() {
    let (station, modem) = modem::start(Model::Hotspot, "");
    assert!(longest_wait(&station, || modem.heard()) < Duration::from_secs(4));
}

#[test]
#[ignore = "it is timed, and takes over a minute"]
fn an_urgent_page_airs_within_3_s_on_a_sound_card() {
    let (station, bench) = sound_card::start(1200, "");
    assert!(longest_wait(&station, || bench.heard(1200)) < Duration::from_secs(3));
}
