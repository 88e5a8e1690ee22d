//! Two channels through one device.

use serde_json::{Value, json};

use crate::{
    bench::{AIR_RATE, Bench, HACKRF, LIME},
    support::{Decoded, audio_at, multimon, multimon_flex},
};

const APART_HZ: u64 = 18_750;

/// The second channel joins in mid-burst, and `trouble` comes while both are on.
fn all_air_whole(radio: &str, trouble: impl FnOnce(&Bench)) -> Bench {
    let mut bench = Bench::emulated(radio);
    let config = std::fs::read_to_string(bench.station.path("pagerd.toml")).unwrap();
    let ward = format!(
        "[channels.ward]\nfrequency_hz = {}\nbaud = 2400",
        439_987_500 + APART_HZ
    );
    bench.station.configure(&format!("{config}\n{ward}"));
    bench.station.launch();
    let mut line = bench.station.connect();
    let pages = [("main", 1200, 0), ("ward", 2400, APART_HZ)].map(|(channel, baud, offset)| {
        let pages = [1, 2, 3].map(|n| Decoded::new(baud + n, 3, &format!("{channel:.<80}")));
        for Decoded { ric, text, .. } in &pages {
            line.send(json!({ "ric": ric, "text": text, "channel": channel }));
        }
        bench.await_event("signal");
        (pages, baud, offset)
    });
    trouble(&bench);
    line.drain();
    assert_eq!(bench.counter("aired"), 6);
    bench.station.stop();
    let events = bench.events();
    assert!(
        ["unkey", "mute"].contains(&&**events.last().unwrap()),
        "{events:?}"
    );
    for (pages, baud, offset) in pages {
        let air = bench.station.path("air.cf32");
        let heard = multimon(&audio_at(&air, AIR_RATE as f32, offset as f32), baud);
        assert!(pages.iter().all(|page| heard.contains(page)), "{heard:?}");
    }
    bench
}

#[test]
fn two_channels_air_together_through_the_hackrf_driver() {
    let bench = all_air_whole(HACKRF, |_| {});
    // Only an underflow that a busy machine caused excuses another keying.
    let is_underflow = |line: &&Value| line["message"].to_string().contains("(underflow)");
    let underflows = bench.station.log().iter().filter(is_underflow).count();
    let excused = if bench.fell_behind() { underflows } else { 0 };
    let keyings = bench.count_events("key");
    assert!(
        (1..=1 + excused).contains(&keyings),
        "{keyings} keyings and {underflows} underflows: {:?}",
        bench.events()
    );
}

#[test]
fn a_flex_channel_shares_the_hackrf_with_a_pocsag_one() {
    let mut bench = Bench::emulated(HACKRF);
    let config = std::fs::read_to_string(bench.station.path("pagerd.toml")).unwrap();
    let ward = format!(
        "[channels.ward]\nfrequency_hz = {}\nprotocol = 'flex'\nflex_mode = '6400/4'",
        439_987_500 + APART_HZ
    );
    bench.station.configure(&format!("{config}\n{ward}"));
    bench.station.launch();
    let mut line = bench.station.connect();
    let long = Decoded::new(8, 3, "Long enough to meet a frame. ".repeat(16).trim_end());
    line.send(json!({ "ric": long.ric, "text": long.text }));
    let id = line.send(json!({ "capcode": 1234567, "text": "Bed 4", "channel": "ward" }));
    let aired_at: jiff::Timestamp = (line.wait(id)["aired_at"].as_str().unwrap().parse()).unwrap();
    line.drain();
    bench.station.stop();

    let (air, rate) = (bench.station.path("air.cf32"), AIR_RATE as f32);
    assert!(multimon(&audio_at(&air, rate, 0.0), 1200).contains(&long));
    let heard = multimon_flex(&audio_at(&air, rate, APART_HZ as f32));
    let page = heard.last().expect("multimon-ng read no FLEX page");
    assert_eq!((page.capcode, &*page.text), (1_234_567, "Bed 4"));
    let in_hour = aired_at.as_millisecond().rem_euclid(3_600_000);
    assert!(
        in_hour.abs_diff(1875 * page.frame as i64) <= 5,
        "{aired_at}"
    );
}

#[test]
fn an_underflow_resends_the_pages_of_both() {
    for radio in [HACKRF, LIME] {
        let bench = all_air_whole(radio, |bench| {
            std::thread::sleep(std::time::Duration::from_millis(700));
            bench.station.signal(rustix::process::Signal::STOP);
            std::thread::sleep(std::time::Duration::from_millis(400));
            bench.station.signal(rustix::process::Signal::CONT);
        });
        bench.station.logged("underflow");
    }
}
