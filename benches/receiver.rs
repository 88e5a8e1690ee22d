//! The receiver's sensitivity, accuracy and speed, beside multimon-ng's on the same samples.
//!
//! `cargo bench --bench receiver [-- sensitivity|accuracy|simulcast|audio|noise|speed]`. The plots
//! go to `target/tmp`.

#[allow(dead_code)]
#[path = "../tests/pagerd/receive/air.rs"]
mod air;
#[allow(dead_code, unused_imports)]
#[path = "../tests/pagerd/support/mod.rs"]
mod harness;
#[allow(dead_code, unused_imports)]
#[path = "../src/support"]
mod support {
    pub(crate) mod report;
    pub(crate) mod text;
}

use std::{f32::consts::PI, f64::consts::TAU, fs, path::Path, process::Command, time::Instant};

use air::Signal;
use num_complex::Complex32;
use pagerd::page::Page;
use support::report::{Axis, Chart, Table};

const PAGES: usize = 100;
/// For each kind of bent audio.
const FEWER_PAGES: usize = 40;
const AUDIO_RATE: f64 = 22_050.0;
/// About 100 km/h at 440 MHz.
const DOPPLER_HZ: f64 = 40.0;
const NOISE_MINUTES: u64 = 10;
/// Twice multimon-ng's rate, so that both receivers get the same noise.
const SIGNAL: Signal = Signal {
    rate: 44_100.0,
    offset: 1_500.0,
    ..Signal::USUAL
};
const CROWDED: Signal = Signal {
    rate: 2.4e6,
    ..Signal::USUAL
};
const LISTEN_IQ: &str = "--format cf32 --sample-rate 44100";
const LISTEN_AUDIO: &str = "--format raw";

fn main() {
    let chosen = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let parts: [(_, fn()); 6] = [
        ("sensitivity", sensitivity),
        ("accuracy", accuracy),
        ("simulcast", simulcast),
        ("audio", bent_audio),
        ("noise", noise),
        ("speed", speed),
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
    let mut command = harness::pagerd();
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

/// The audio's mean over half a bit, less its steady part: what a careful user puts before a slicer.
fn smoothed(audio: &[i16]) -> Vec<i16> {
    let mut steady = 0.0;
    let level = |window: &[i16]| {
        let mean = window.iter().map(|&x| f32::from(x)).sum::<f32>() / window.len() as f32;
        steady += (mean - steady) / 4_000.0;
        (mean - steady) as i16
    };
    audio.windows(9).map(level).collect()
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

/// Rayleigh fading, as the sum of paths that come from all around.
fn faded(iq: &[Complex32]) -> Vec<Complex32> {
    const PATHS: u8 = 11;
    const STEADY_SAMPLES: usize = 8;
    let mut faded = iq.to_vec();
    for (index, part) in faded.chunks_mut(STEADY_SAMPLES).enumerate() {
        let seconds = (index * STEADY_SAMPLES) as f64 / SIGNAL.rate;
        let path = |path: u8| {
            let hertz = DOPPLER_HZ * (TAU * (f64::from(path) + 0.2) / f64::from(PATHS)).cos();
            Complex32::cis((TAU * (hertz * seconds).fract()) as f32)
        };
        let gain = (0..PATHS).map(path).sum::<Complex32>() / f32::from(PATHS).sqrt();
        part.iter_mut().for_each(|sample| *sample *= gain);
    }
    faded
}

fn with_noise(signal: Signal, clean: &[Complex32], ebn0: impl Into<f64>) -> Vec<Complex32> {
    let (mut iq, ebn0) = (clean.to_vec(), ebn0.into());
    signal.add_noise(&mut iq, ebn0, ebn0 as u64);
    iq
}

/// One receiver's results for one kind of signal.
#[derive(Default)]
struct Curve {
    /// Eb/N0, and the percentage of pages that were right.
    points: Vec<(f64, f64)>,
    wrong: usize,
}

impl Curve {
    fn add(&mut self, ebn0: impl Into<f64>, pages: &[Page], output: &str) {
        let (right, wrong) = tally(pages, output);
        let percent = 100.0 * right as f64 / pages.len() as f64;
        self.points.push((ebn0.into(), percent));
        self.wrong += wrong;
    }

    fn row(&self, name: &str) -> [String; 4] {
        let enough = self.points.iter().find(|point| point.1 >= 90.0);
        let points = (self.points.iter()).map(|(ebn0, percent)| format!("{ebn0}:{percent:.0}"));
        [
            name.into(),
            enough.map_or("never".into(), |point| point.0.to_string()),
            self.wrong.to_string(),
            points.collect::<Vec<_>>().join(" "),
        ]
    }
}

fn results() -> Table {
    Table::new(["Receiver", "dB for 90%", "Wrong lines", "dB:% right"])
}

fn chart(title: &str) -> Chart {
    let share = Axis::linear("Pages read whole and right (%)").range(0.0, 102.0);
    Chart::new(title, Axis::linear("Eb/N0 (dB)"), share)
}

fn publish(table: &Table, chart: &Chart, file: &str) {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(file);
    fs::write(&path, chart.svg()).unwrap();
    println!("{table}\nPlot: {}\n", path.display());
}

fn sensitivity() {
    let pages = air::random_pages(PAGES, 1);
    let steady = SIGNAL.separate_pages(&pages);
    let more = air::random_pages(4 * PAGES, 1);
    let steady_more = SIGNAL.separate_pages(&more);
    let fading = faded(&steady);
    let elsewhere = Signal {
        offset: 12_500.0,
        ..SIGNAL
    }
    .separate_pages(&pages);
    let [mut iq, mut all, mut iq_fading, mut plain] = [(); 4].map(|()| Curve::default());
    let [mut peer_filtered, mut peer, mut peer_fading] = [(); 3].map(|()| Curve::default());
    for ebn0 in 5..=20 {
        let samples = with_noise(SIGNAL, &steady, ebn0);
        let sound = audio(&samples, 8_000.0);
        plain.add(ebn0, &pages, &listen_at(1200, LISTEN_AUDIO, &sound));
        peer_filtered.add(ebn0, &pages, &multimon(&[1200], &smoothed(&sound)));
        peer.add(ebn0, &pages, &multimon(&[1200], &sound));
    }
    for ebn0 in [5.0, 5.5, 6.0, 6.5, 7.0, 8.0, 10.0, 20.0] {
        let samples = with_noise(SIGNAL, &steady_more, ebn0);
        iq.add(ebn0, &more, &listen_at(1200, LISTEN_IQ, &samples));
    }
    for ebn0 in [5.0, 6.0, 6.5, 7.0, 8.0] {
        let samples = with_noise(SIGNAL, &elsewhere, ebn0);
        all.add(
            ebn0,
            &pages,
            &listen_at(1200, &format!("{LISTEN_IQ} --all"), &samples),
        );
    }
    for ebn0 in (12..=30).step_by(3) {
        let samples = with_noise(SIGNAL, &fading, ebn0);
        iq_fading.add(ebn0, &pages, &listen_at(1200, LISTEN_IQ, &samples));
        peer_fading.add(
            ebn0,
            &pages,
            &multimon(&[1200], &smoothed(&audio(&samples, 8_000.0))),
        );
    }
    let (mut table, mut chart) = (results(), chart("40-character pages at 1200 baud"));
    for (name, curve) in [
        ("pagerd, IQ", iq),
        ("pagerd, IQ, --all", all),
        ("pagerd, audio", plain),
        ("pagerd, IQ, fading", iq_fading),
    ] {
        table.row(curve.row(name));
        chart = chart.line(name, curve.points);
    }
    for (name, curve) in [
        ("multimon-ng, filtered audio", peer_filtered),
        ("multimon-ng, audio", peer),
        ("multimon-ng, filtered audio, fading", peer_fading),
    ] {
        table.row(curve.row(name));
        chart = chart.dashed(name, curve.points);
    }
    publish(&table, &chart, "sensitivity.svg");
}

/// The largest error of each figure, at the last page of transmissions that are off in every way.
fn accuracy() {
    const RUNS: u64 = 20;
    const EBN0: f64 = 12.0;
    let mut table = Table::new([
        "Baud",
        "Deviation",
        "Seconds",
        "Frequency (Hz)",
        "Deviation (%)",
        "Baud (ppm)",
        "Level (dB)",
        "Eb/N0 (dB)",
    ]);
    for (baud, deviation) in [
        (512, 4500.0),
        (1200, 4500.0),
        (2400, 4500.0),
        (2400, 2500.0),
    ] {
        let (mut worst, mut seconds) = ([0.0f64; 5], 0.0);
        for run in 0..RUNS {
            let off = 2.0 * run as f64 / (RUNS - 1) as f64 - 1.0;
            let signal = Signal {
                baud: f64::from(baud) * (1.0 + 0.01 * off.powi(3)),
                deviation: deviation * (1.0 - 0.2 * off),
                offset: 2_000.0 * off,
                ..SIGNAL
            };
            // Short pages, as many as fit in 3 s.
            let pages: Vec<_> = (0..200)
                .map(|index| air::alpha(800 + 2 * index, &format!("Run {run}")))
                .collect();
            let mut all = (1..pages.len())
                .map(|count| air::transmission(&pages[..count]))
                .rev();
            let words = all
                .find(|words| words.len() * 32 <= 3 * baud as usize + 128)
                .unwrap();
            seconds = (words.len() * 32) as f64 / f64::from(baud);
            let mut iq = [signal.silence(0.1), signal.iq(&words)].concat();
            signal.add_noise(&mut iq, EBN0, run);
            let output = listen_at(baud, &format!("{LISTEN_IQ} --json"), &iq);
            let last: serde_json::Value =
                serde_json::from_str(output.lines().last().unwrap()).unwrap();
            let figure = |name: &str| last[name].as_f64().unwrap();
            let errors = [
                figure("frequency_error_hz") - signal.offset,
                100.0 * (figure("deviation_hz") / signal.deviation - 1.0),
                figure("baud_error_ppm") - 1e6 * (signal.baud / f64::from(baud) - 1.0),
                figure("level_db"),
                figure("ebn0_db") - EBN0,
            ];
            worst = std::array::from_fn(|index| worst[index].max(errors[index].abs()));
        }
        let setting = [
            baud.to_string(),
            deviation.to_string(),
            format!("{seconds:.1}"),
        ];
        table.row(
            setting
                .into_iter()
                .chain(worst.map(|error| format!("{error:.1}"))),
        );
    }
    println!("The largest errors in {RUNS} transmissions at Eb/N0 {EBN0} dB\n{table}\n");
}

fn simulcast() {
    let mut table = Table::new([
        "Baud",
        "Delay (µs)",
        "Weaker by (dB)",
        "Beat (Hz)",
        "Eb/N0 (dB)",
        "pagerd",
        "Wrong",
        "multimon-ng",
        "Wrong",
    ]);
    let pages = air::random_pages(FEWER_PAGES, 1);
    for (baud, delay_us, weaker_db, beat_hz, ebn0) in [
        (1200, 200.0, 1.0, 1.0, 40.0),
        (1200, 200.0, 1.0, 1.0, 20.0),
        (1200, 200.0, 0.0, 1.0, 40.0),
        (1200, 110.0, 0.0, 1.0, 40.0),
        (1200, 50.0, 1.0, 10.0, 40.0),
        (1200, 200.0, 1.0, 30.0, 40.0),
        (1200, 400.0, 2.0, 1.0, 40.0),
        (512, 200.0, 0.0, 1.0, 40.0),
        (2400, 100.0, 1.0, 1.0, 40.0),
        (2400, 200.0, 1.0, 1.0, 40.0),
    ] {
        let signal = Signal {
            baud: baud.into(),
            ..SIGNAL
        };
        let both = signal.simulcast(&signal.separate_pages(&pages), delay_us, weaker_db, beat_hz);
        let samples = with_noise(signal, &both, ebn0);
        let ours = tally(&pages, &listen_at(baud, LISTEN_IQ, &samples));
        let sound = audio(&samples, 8_000.0);
        let [filtered, plain] =
            [smoothed(&sound), sound].map(|it| tally(&pages, &multimon(&[baud], &it)));
        let theirs = if filtered.0 > plain.0 {
            filtered
        } else {
            plain
        };
        let setting =
            [baud.into(), delay_us, weaker_db, beat_hz, ebn0].map(|it: f64| it.to_string());
        let counts = [ours.0, ours.1, theirs.0, theirs.1].map(|count| count.to_string());
        table.row(setting.into_iter().chain(counts));
    }
    println!("Pages right of {FEWER_PAGES}, from two transmitters\n{table}\n");
}

fn bent_audio() {
    type Filter = fn(&[i16]) -> Vec<i16>;
    let cases: [(_, _, Filter); 5] = [
        ("70 Hz high-pass, 512 baud", 512.0, |sound| {
            air::coupled(sound, AUDIO_RATE, 70.0)
        }),
        ("150 Hz high-pass", 1200.0, |sound| {
            air::coupled(sound, AUDIO_RATE, 150.0)
        }),
        ("speaker", 1200.0, |sound| air::speaker(sound, AUDIO_RATE)),
        ("speaker, de-emphasis", 1200.0, |sound| {
            air::speaker(&air::de_emphasised(sound, AUDIO_RATE), AUDIO_RATE)
        }),
        ("clock 2% fast", 1224.0, <[i16]>::to_vec),
    ];
    let pages = air::random_pages(FEWER_PAGES, 2);
    let (mut table, mut chart) = (
        results(),
        chart("Bent audio: pagerd, and multimon-ng dashed"),
    );
    for (name, baud, filter) in cases {
        let signal = Signal { baud, ..SIGNAL };
        let nominal = if baud < 1_000.0 { 512 } else { 1200 };
        let clean = signal.separate_pages(&pages);
        let (mut ours, mut theirs) = (Curve::default(), Curve::default());
        for ebn0 in [10, 12, 14, 16, 18, 20, 24, 30] {
            let sound = filter(&audio(&with_noise(signal, &clean, ebn0), 8_000.0));
            ours.add(ebn0, &pages, &listen_at(nominal, LISTEN_AUDIO, &sound));
            theirs.add(ebn0, &pages, &multimon(&[nominal], &sound));
        }
        table.row(ours.row(&format!("pagerd, {name}")));
        table.row(theirs.row(&format!("multimon-ng, {name}")));
        chart = chart.line(name, ours.points).dashed(name, theirs.points);
    }
    publish(&table, &chart, "bent-audio.svg");
}

fn noise() {
    let mut lines = [0; 3];
    for seed in 0..NOISE_MINUTES / 5 {
        let mut iq = SIGNAL.silence(300.0);
        SIGNAL.add_noise(&mut iq, 10.0, seed);
        let audio = audio(&iq, 8_000.0);
        let outputs = [
            listen(LISTEN_IQ, bytemuck::cast_slice(&iq)),
            listen(LISTEN_AUDIO, bytemuck::cast_slice(&audio)),
            multimon(&[512, 1200, 2400], &audio),
        ];
        for (count, output) in lines.iter_mut().zip(outputs) {
            *count += output.matches("Address:").count();
        }
    }
    let [iq, audio, peer] = lines;
    println!(
        "Pages in {NOISE_MINUTES} minutes of noise: pagerd {iq} (IQ) and {audio} (audio), multimon-ng {peer}\n"
    );
}

/// The CPU seconds of the child processes that `run` waits for.
fn child_seconds(run: impl FnOnce() -> String) -> (f64, String) {
    let so_far = || {
        let status = fs::read_to_string("/proc/self/stat").unwrap();
        let fields = status.rsplit(") ").next().unwrap().split(' ');
        let ticks = fields
            .skip(13)
            .take(2)
            .map(|field| field.parse::<f64>().unwrap());
        ticks.sum::<f64>() / 100.0
    };
    let before = so_far();
    let output = run();
    (so_far() - before, output)
}

fn to_cu8(iq: &[Complex32], gain: f32) -> Vec<u8> {
    let values = bytemuck::cast_slice::<_, f32>(iq).iter();
    values.map(|value| (value * gain + 128.0) as u8).collect()
}

/// Eight transmitters that are all busy for about 8 s, through a receiver with a mirror image.
fn crowded_band() -> (Vec<Page>, Vec<Complex32>) {
    let (mut pages, mut band) = (Vec::new(), Vec::new());
    for (offset, baud, deviation, decibels) in [
        (-1_000e3, 512.0, 4500.0, 30.0),
        (-612.5e3, 1200.0, 4500.0, 0.0),
        (-300e3, 2400.0, 4500.0, 10.0),
        (-275e3, 1200.0, 2500.0, 20.0),
        (50e3, 512.0, 2500.0, 0.0),
        (412.5e3, 2400.0, 4500.0, 30.0),
        (462.5e3, 1200.0, 4500.0, 0.0),
        (1_100e3, 2400.0, 2500.0, 5.0),
    ] {
        let signal = Signal {
            baud,
            deviation,
            offset,
            ..CROWDED
        };
        let own = air::random_pages(baud as usize / 110, pages.len() as u64);
        air::mix(&mut band, &signal.iq(&air::transmission(&own)), decibels);
        pages.extend(own);
    }
    band.iter_mut().for_each(|x| *x += 0.02 * x.conj());
    CROWDED.add_noise(&mut band, 20.0, 1);
    (pages, band)
}

fn speed() {
    let mut table = Table::new([
        "Receiver, all three bauds",
        "Times real time",
        "Pages right",
        "Lines",
    ]);
    let mut measure = |name: &str, pages: &[Page], seconds: f64, run: &dyn Fn() -> String| {
        let (cpu, output) = child_seconds(run);
        let right = format!("{} of {}", tally(pages, &output).0, pages.len());
        let lines = output.lines().count().to_string();
        table.row([name, &format!("{:.1}", seconds / cpu), &right, &lines]);
    };
    let wide = Signal {
        rate: 1_536_000.0,
        offset: 250_000.0,
        ..SIGNAL
    };
    let pages = air::random_pages(20, 1);
    let iq = wide.noisy_pages(&pages, 30.0, 1);
    let bytes = to_cu8(&iq, 25.0);
    measure(
        "pagerd, IQ at 1.536 Msps",
        &pages,
        iq.len() as f64 / wide.rate,
        &|| listen("--format cu8 --sample-rate 1536000 --offset 250000", &bytes),
    );
    let (pages, iq) = crowded_band();
    let (bytes, seconds) = (to_cu8(&iq, 1.0), iq.len() as f64 / CROWDED.rate);
    measure("pagerd, 8 channels at 2.4 Msps", &pages, seconds, &|| {
        listen("--all --format cu8 --sample-rate 2400000", &bytes)
    });
    let pages = air::random_pages(4 * PAGES, 1);
    let audio = audio(&SIGNAL.noisy_pages(&pages, 30.0, 1), 8_000.0);
    let seconds = audio.len() as f64 / AUDIO_RATE;
    measure("pagerd, audio", &pages, seconds, &|| {
        listen(LISTEN_AUDIO, bytemuck::cast_slice(&audio))
    });
    measure("multimon-ng, audio", &pages, seconds, &|| {
        multimon(&[512, 1200, 2400], &audio)
    });
    println!("{table}");
}
