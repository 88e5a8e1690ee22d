//! How many pages are read from a poor signal, and how many are wrong.

use std::{f64::consts::TAU, fs, path::Path};

use num_complex::Complex32;
use pagerd::page::Page;

use crate::{
    AUDIO_RATE, LISTEN_AUDIO, LISTEN_IQ, SIGNAL,
    air::{self, Signal},
    audio, listen, listen_at, multimon,
    support::report::{Axis, Chart, Table},
    tally,
};

const PAGES: usize = 100;
/// For each row of a table, and each kind of bent audio.
const FEWER_PAGES: usize = 40;
/// About 100 km/h at 440 MHz.
const DOPPLER_HZ: f64 = 40.0;
const NOISE_MINUTES: u64 = 10;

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

pub fn sensitivity() {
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
    // Its tones are a whole number of bauds apart, where the phase helps least.
    let worst_spacing = Signal {
        deviation: 4_200.0,
        ..SIGNAL
    }
    .separate_pages(&pages);
    let mut spaced = Curve::default();
    for ebn0 in [6.0, 6.5, 7.0, 7.5, 8.0, 8.5, 10.0] {
        let samples = with_noise(SIGNAL, &worst_spacing, ebn0);
        spaced.add(ebn0, &pages, &listen_at(1200, LISTEN_IQ, &samples));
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
    table.row(spaced.row("pagerd, IQ, ±4.2 kHz"));
    publish(&table, &chart, "sensitivity.svg");
}

fn comparison(settings: &[&str]) -> Table {
    let rest = ["Eb/N0 (dB)", "pagerd", "Wrong", "multimon-ng", "Wrong"];
    Table::new(settings.iter().copied().chain(rest))
}

/// The right and the wrong pages of pagerd from IQ, and of multimon-ng from the better of two audios.
fn compare(signal: Signal, pages: &[Page], clean: &[Complex32], ebn0: f64) -> [String; 4] {
    let (samples, baud) = (with_noise(signal, clean, ebn0), signal.baud as u32);
    let ours = tally(pages, &listen_at(baud, LISTEN_IQ, &samples));
    let sound = audio(&samples, 8_000.0);
    let [filtered, plain] =
        [smoothed(&sound), sound].map(|it| tally(pages, &multimon(&[baud], &it)));
    let theirs = if filtered.0 > plain.0 {
        filtered
    } else {
        plain
    };
    [ours.0, ours.1, theirs.0, theirs.1].map(|count| count.to_string())
}

pub fn simulcast() {
    let mut table = comparison(&["Baud", "Delay (µs)", "Weaker by (dB)", "Beat (Hz)"]);
    let pages = air::random_pages(FEWER_PAGES, 1);
    for (baud, delay_us, weaker_db, beat_hz, ebn0) in [
        (1200u32, 200.0, 1.0, 1.0, 40.0),
        (1200, 200.0, 1.0, 1.0, 20.0),
        (1200, 200.0, 0.0, 1.0, 40.0),
        (1200, 110.0, 0.0, 1.0, 40.0),
        (1200, 50.0, 1.0, 10.0, 40.0),
        (1200, 200.0, 1.0, 30.0, 40.0),
        (1200, 200.0, 1.0, 100.0, 40.0),
        (1200, 400.0, 2.0, 1.0, 40.0),
        (1200, 400.0, 1.0, 100.0, 40.0),
        (512, 200.0, 0.0, 1.0, 40.0),
        (2400, 100.0, 1.0, 1.0, 40.0),
        (2400, 200.0, 1.0, 1.0, 40.0),
    ] {
        let signal = Signal {
            baud: baud.into(),
            ..SIGNAL
        };
        let both = signal.simulcast(&signal.separate_pages(&pages), delay_us, weaker_db, beat_hz);
        let counts = compare(signal, &pages, &both, ebn0);
        let setting =
            [baud.into(), delay_us, weaker_db, beat_hz, ebn0].map(|it: f64| it.to_string());
        table.row(setting.into_iter().chain(counts));
    }
    println!("Pages right of {FEWER_PAGES}, from two transmitters\n{table}\n");
}

/// A transmitter whose modulation passes no DC. It is on tune, which multimon-ng needs for this.
pub fn sag() {
    let mut table = comparison(&["Baud", "High-pass (Hz)"]);
    let pages = air::random_pages(FEWER_PAGES, 1);
    for setting @ [baud, high_pass, ebn0] in [
        [1200.0, 10.0, 40.0],
        [1200.0, 20.0, 16.0],
        [1200.0, 50.0, 40.0],
        [1200.0, 100.0, 40.0],
        [512.0, 20.0, 40.0],
        [2400.0, 50.0, 40.0],
    ] {
        let signal = Signal {
            baud,
            high_pass,
            offset: 0.0,
            ..SIGNAL
        };
        let counts = compare(signal, &pages, &signal.separate_pages(&pages), ebn0);
        table.row(setting.map(|it| it.to_string()).into_iter().chain(counts));
    }
    println!("Pages right of {FEWER_PAGES}, from a transmitter whose tones sag\n{table}\n");
}

pub fn bent_audio() {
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

pub fn noise() {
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
