//! The CPU time that reading takes.

use std::{env, fs, process::Command};

use num_complex::Complex32;
use pagerd::page::Page;

use crate::{
    AUDIO_RATE, LISTEN_AUDIO, SIGNAL,
    air::{self, Signal},
    audio, listen, listen_with, multimon,
    support::report::Table,
    tally,
};

/// The fastest of so many runs counts, since other programs can only slow one.
const ROUNDS: usize = 3;
const CROWDED: Signal = Signal {
    rate: 2.4e6,
    ..Signal::USUAL
};

/// The CPU seconds of the child processes that `run` waits for.
pub fn child_seconds(run: impl FnOnce() -> String) -> (f64, String) {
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

pub fn speed() {
    let mut table = Table::new([
        "Input, all three bauds",
        "Receiver",
        "Times real time",
        "Pages right",
        "Lines",
    ]);
    let wide = Signal {
        rate: 1_536_000.0,
        offset: 250_000.0,
        ..SIGNAL
    };
    let (few, many) = (air::random_pages(20, 1), air::random_pages(400, 1));
    let one_channel = |ebn0| {
        to_cu8(
            &wide.noisy_pages(&few, ebn0, 1),
            10f32.powf(ebn0 as f32 / 20.0).min(25.0),
        )
    };
    let one_flags = "--format cu8 --sample-rate 1536000 --offset 250000";
    let (crowd, band) = crowded_band();
    let audio = audio(&SIGNAL.noisy_pages(&many, 30.0, 1), 8_000.0);
    let baseline = env::var_os("PAGERD_BASELINE");
    for (input, pages, bytes, rate, flags) in [
        (
            "IQ at 1.536 Msps, 30 dB",
            &few,
            one_channel(30.0),
            wide.rate,
            one_flags,
        ),
        (
            "IQ at 1.536 Msps, 8 dB",
            &few,
            one_channel(8.0),
            wide.rate,
            one_flags,
        ),
        (
            "8 channels at 2.4 Msps",
            &crowd,
            to_cu8(&band, 1.0),
            CROWDED.rate,
            "--all --format cu8 --sample-rate 2400000",
        ),
        (
            "Audio",
            &many,
            bytemuck::cast_slice(&audio).to_vec(),
            AUDIO_RATE,
            LISTEN_AUDIO,
        ),
    ] {
        let mut measure = |name: &str, run: &dyn Fn() -> String| {
            let rounds = (0..ROUNDS).map(|_| child_seconds(run));
            let (cpu, output) = rounds.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
            // A sample has two bytes in each format.
            let speed = format!("{:.1}", bytes.len() as f64 / 2.0 / rate / cpu);
            let right = format!("{} of {}", tally(pages, &output).0, pages.len());
            table.row([
                input,
                name,
                &speed,
                &right,
                &output.lines().count().to_string(),
            ]);
        };
        measure("pagerd", &|| listen(flags, &bytes));
        if let Some(path) = &baseline {
            measure("baseline", &|| {
                listen_with(Command::new(path), flags, &bytes)
            });
        }
        if flags == LISTEN_AUDIO {
            measure("multimon-ng", &|| multimon(&[512, 1200, 2400], &audio));
        }
    }
    println!("{table}");
}
