//! Eight channels summed at 8 Msps, beside liquid-dsp.
//!
//! pagerd's side is the whole of `serve`, sending on all eight without a break into `/dev/null`.
//! `cargo bench --bench channels` needs a C compiler and `libliquid-dev`.

#[allow(dead_code, unused_imports)]
#[path = "../tests/pagerd/support/mod.rs"]
mod support;

use std::{fs, path::Path, process::Command, thread, time::Duration};

use serde_json::json;
use support::{Station, stdout};

const CHANNELS: u64 = 8;
const RATE: f64 = 8e6;
const SPAN: Duration = Duration::from_secs(20);

/// Of all its threads.
fn cpu_seconds(station: &Station) -> f64 {
    let tasks = fs::read_dir(format!("/proc/{}/task", station.pid().as_raw_nonzero())).unwrap();
    let nanos = |task: fs::DirEntry| {
        let figures = fs::read_to_string(task.path().join("schedstat")).unwrap();
        figures.split(' ').next().unwrap().parse::<f64>().unwrap()
    };
    tasks.flatten().map(nanos).sum::<f64>() * 1e-9
}

/// The share of a core.
fn serve() -> f64 {
    let frequency = |number| format!("frequency_hz = {}", 440_000_000 + 25_000 * number);
    let table = |number| format!("[channels.c{number}]\n{}\n", frequency(number));
    let further: String = (1..CHANNELS).map(table).collect();
    let radio =
        format!("file = '/dev/null'\nformat = 'cs8'\nsample_rate = {RATE}\noffset_hz = 1e5");
    let station = Station::start(&format!(
        "[channel]\n{}\n{further}[radio]\n{radio}",
        frequency(0)
    ));
    let mut line = station.connect();
    for (number, ric) in (0..CHANNELS).flat_map(|number| (8..48).map(move |ric| (number, ric))) {
        let channel = (number > 0).then(|| format!("c{number}"));
        let text =
            "Ward 7, bed 12: potassium 6.8 mmol/l, please call the laboratory on 4711 at once";
        line.send(json!({ "ric": ric, "text": text, "channel": channel }));
    }
    thread::sleep(Duration::from_secs(2));
    let before = cpu_seconds(&station);
    thread::sleep(SPAN);
    let share = (cpu_seconds(&station) - before) / SPAN.as_secs_f64();
    let status = line.status();
    let mut channels = status["channels"].as_array().unwrap().iter();
    assert!(channels.all(|channel| channel["state"] == "transmitting"));
    share
}

fn liquid() -> f64 {
    let peer = Path::new(env!("CARGO_TARGET_TMPDIR")).join("channels_liquid");
    let mut cc = Command::new("cc");
    cc.args([
        "-O2", "-Wall", "-Wextra", "-Werror", "-x", "c", "-", "-lliquid", "-lm", "-o",
    ]);
    stdout(cc.arg(&peer), include_bytes!("channels_liquid.c"));
    RATE / stdout(&mut Command::new(peer), b"")
        .trim()
        .parse::<f64>()
        .unwrap()
}

fn main() {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let (ours, peer) = (serve(), liquid());
    println!(
        "liquid-dsp, unshaped, mixed and summed  {:5.1}% of a core",
        100.0 * peer
    );
    println!(
        "pagerd serve, shaped, 8-bit             {:5.1}% of a core, {:.3}x",
        100.0 * ours,
        ours / peer
    );
    assert!(
        ours <= 0.25 * peer && ours < 0.15,
        "the targets are a quarter, and 15%"
    );
}
