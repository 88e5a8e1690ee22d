//! The receiver's sensitivity, accuracy and speed, beside multimon-ng's on the same samples.
//!
//! `cargo bench --bench receiver [-- sensitivity|accuracy|simulcast|sag|audio|noise|flex|speed]`.
//! The plots go to `target/tmp`. If `PAGERD_BASELINE` names another build, its speed is measured too.

mod accuracy;
#[allow(dead_code)]
#[path = "../../tests/pagerd/receive/air.rs"]
mod air;
mod flex;
#[allow(dead_code)]
#[path = "../../tests/pagerd/receive/flex_air.rs"]
mod flex_air;
#[allow(dead_code, unused_imports)]
#[path = "../../tests/pagerd/support/mod.rs"]
mod harness;
mod reading;
mod speed;
#[allow(dead_code, unused_imports)]
#[path = "../../src/support"]
mod support {
    pub(crate) mod report;
    pub(crate) mod text;
}

use std::{f32::consts::PI, process::Command, time::Instant};

use air::Signal;
use num_complex::Complex32;
use pagerd::page::Page;

const AUDIO_RATE: f64 = 22_050.0;
/// Twice multimon-ng's rate, so that both receivers get the same noise.
const SIGNAL: Signal = Signal {
    rate: 44_100.0,
    offset: 1_500.0,
    ..Signal::USUAL
};
const LISTEN_IQ: &str = "--format cf32 --sample-rate 44100";
const LISTEN_AUDIO: &str = "--format raw";

fn main() {
    let chosen = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let parts: [(_, fn()); 8] = [
        ("sensitivity", reading::sensitivity),
        ("accuracy", accuracy::accuracy),
        ("simulcast", reading::simulcast),
        ("sag", reading::sag),
        ("audio", reading::bent_audio),
        ("noise", reading::noise),
        ("flex", flex::flex),
        ("speed", speed::speed),
    ];
    let start = Instant::now();
    for (name, run) in parts {
        if chosen.as_ref().is_none_or(|chosen| chosen == name) {
            run();
        }
    }
    println!("Took {:.0} s", start.elapsed().as_secs_f64());
}

fn listen(flags: &str, input: &[u8]) -> String {
    listen_with(harness::pagerd(), flags, input)
}

fn listen_with(mut command: Command, flags: &str, input: &[u8]) -> String {
    harness::stdout(command.args(["listen", "-"]).args(flags.split(' ')), input)
}

fn multimon(bauds: &[u32], audio: &[i16]) -> String {
    let mut command = Command::new("multimon-ng");
    command.args(["-q", "-c"]);
    for baud in bauds {
        command.args(["-a", &format!("POCSAG{baud}")]);
    }
    let flags = "-t raw -".split(' ');
    harness::stdout(command.args(flags), bytemuck::cast_slice(audio))
}

/// At one baud, which takes a third of the time.
fn listen_at(baud: u32, flags: &str, input: &[impl bytemuck::Pod]) -> String {
    listen(
        &format!("{flags} --baud {baud}"),
        bytemuck::cast_slice(input),
    )
}

/// Discriminator audio at 22,050 Hz, behind a channel filter of ±`cutoff_hz`.
fn audio(iq: &[Complex32], cutoff_hz: f32) -> Vec<i16> {
    let width = 2.0 * cutoff_hz / SIGNAL.rate as f32;
    let tap = |index: i8| {
        let time = f32::from(index) + 0.5;
        (PI * width * time).sin() / time * (PI * time / 48.0).cos().powi(2)
    };
    let taps: Vec<f32> = (-24..24).map(tap).collect();
    let filter = |window: &[Complex32]| window.iter().zip(&taps).map(|(x, tap)| x * tap).sum();
    let channel: Vec<Complex32> = iq.windows(taps.len()).step_by(2).map(filter).collect();
    air::discriminate(&channel)
}

/// How many pages were printed right, and how many lines were wrong with no mark of damage.
fn tally(pages: &[Page], output: &str) -> (usize, usize) {
    let line = |page: &Page| {
        let (ric, text) = (page.ric.get(), page.content.text());
        format!("Address: {ric:7}  Function: 3  Alpha:   {text}")
    };
    let sent: Vec<_> = pages.iter().map(line).collect();
    let claims = output
        .lines()
        .filter(|line| line.contains("Address:") && !line.ends_with("<DAMAGED>"));
    let (right, wrong): (Vec<_>, Vec<_>) =
        claims.partition(|claim| sent.iter().any(|line| claim.ends_with(line)));
    (right.len(), wrong.len())
}
