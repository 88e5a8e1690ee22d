//! MMDVM modems, sound cards and PTT, with the real binary in real time.

mod firmware;
mod modem;
#[cfg(feature = "alsa")]
mod pins;
mod refusals;
mod rig_models;
#[cfg(feature = "alsa")]
mod sound_bench;
#[cfg(feature = "alsa")]
mod sound_card;
#[cfg(feature = "alsa")]
mod trials;

use std::{thread, time::Duration};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::{Connection, Decoded, Station, eventually};

/// Resends enough for the faults that a test injects, and for those of a busy machine.
const CHANNEL: &str = "[station]\nresends = 50\n[channel]\nfrequency_hz = 439987500";

/// Pages that are all accepted before any airs.
struct Sent(Vec<(u64, Decoded)>);

impl Sent {
    /// Each spans two batches or more.
    fn pages(line: &mut Connection, count: u32) -> Self {
        line.ask(json!({ "station": "inhibit" }));
        let page = |number| {
            let (ric, text) = (1_000_000 + 37 * number, format!("{number:.<60}!"));
            let id = line.send(format!("{ric}:{text}"));
            (id, Decoded::new(ric, 3, &text))
        };
        let pages = (0..count).map(page).collect();
        line.ask(json!({ "station": "resume" }));
        Self(pages)
    }

    /// Waits until all are called aired, and gives the resends that this took.
    fn wait(&self, line: &mut Connection) -> u64 {
        let resends = |(id, _): &(u64, Decoded)| {
            let record = line.wait(*id);
            assert_eq!(record["state"], "aired", "{record}");
            record["resends"].as_u64().unwrap()
        };
        self.0.iter().map(resends).sum()
    }

    fn missing_from(&self, heard: &[Decoded]) -> Vec<u64> {
        let missing = self.0.iter().filter(|(_, page)| !heard.contains(page));
        missing.map(|(id, _)| *id).collect()
    }

    /// Every page is called aired, is whole in what `heard` gives, and came twice only if resent.
    #[track_caller]
    fn assert_all_air(&self, line: &mut Connection, heard: impl Fn() -> Vec<Decoded>) {
        let resends = self.wait(line);
        eventually("the radio to unkey", || {
            (line.status()["state"] != "transmitting").then_some(())
        });
        let heard = heard();
        assert_eq!(self.missing_from(&heard), [0; 0], "{heard:?}");
        let is_ours = |page: &&Decoded| self.0.iter().any(|(_, sent)| sent == *page);
        let airings = heard.iter().filter(is_ours).count();
        assert!(airings as u64 <= self.0.len() as u64 + resends, "{heard:?}");
    }
}

fn sleep_ms(milliseconds: u64) {
    thread::sleep(Duration::from_millis(milliseconds));
}

fn freeze(station: &Station, milliseconds: u64) {
    station.signal(Signal::STOP);
    sleep_ms(milliseconds);
    station.signal(Signal::CONT);
}

/// Waits until the station is unhealthy for a cause that holds `words`.
#[track_caller]
fn fault(line: &mut Connection, words: &str) -> Value {
    eventually(words, || {
        let status = line.status();
        let is_it = status["radio_fault"].as_str()?.contains(words);
        (is_it && status["healthy"] == false).then_some(status)
    })
}
