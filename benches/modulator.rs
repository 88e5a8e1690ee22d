//! The modulator beside liquid-dsp, in samples per CPU second at 8 Msps.
//!
//! `cargo bench --bench modulator` needs a C compiler and `libliquid-dev`. The peer is compiled when
//! the benchmark runs, so that nothing else depends on them.

use std::{
    fs,
    hint::black_box,
    path::Path,
    process::{Command, Stdio},
};

use anyhow::{Context, ensure};
use pagerd::dsp::{Complex, Fsk, Modulator, Sample};
use rand::{Rng, SeedableRng};
use rustix::time::{ClockId, clock_gettime};

const ROUNDS: usize = 5;
const CPU_SECONDS: f64 = 0.3;
/// A HackRF's buffer.
const BLOCK: usize = 131_072;
const TARGET: f64 = 4.0;

fn cpu_seconds() -> f64 {
    let now = clock_gettime(ClockId::ProcessCPUTime);
    now.tv_sec as f64 + now.tv_nsec as f64 * 1e-9
}

/// Random bits, pushed a codeword at a time as `serve` does. Building the tables is counted too.
fn pagerd<S: Sample + Default>(baud: u32) -> anyhow::Result<f64> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut block = vec![S::default(); BLOCK];
    let mut fsk = Fsk::new(8e6, baud);
    fsk.offset_hz = 100e3;
    let start = cpu_seconds();
    let mut modulator = Modulator::new(fsk)?;
    let mut samples = 0;
    while cpu_seconds() - start < CPU_SECONDS {
        let word = random.next_u32();
        modulator.push_bits((0..32).map(|bit| word >> bit & 1 == 1));
        while let count @ 1.. = modulator.read(&mut block) {
            samples += black_box(&block[..count]).len();
        }
    }
    Ok(samples as f64 / (cpu_seconds() - start))
}

/// The whole of `encode` into a sink, since the library offers no signal with four tones.
fn encode(flags: &str) -> anyhow::Result<f64> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut letter = || char::from(b'!' + (random.next_u32() % 90) as u8);
    let mut page = |index| {
        format!(
            "{}:{}\n",
            1000 + index,
            String::from_iter([(); 80].map(|()| letter()))
        )
    };
    let pages = Path::new(env!("CARGO_TARGET_TMPDIR")).join("modulator_pages.txt");
    fs::write(&pages, String::from_iter((0..1000).map(&mut page)))?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_pagerd"));
    command.arg("encode").arg(&pages).args(flags.split(' '));
    command.args("--format cs8 --sample-rate 8e6 --offset 100000 -o -".split(' '));
    let start = children_cpu_seconds()?;
    let summary = command.stdout(Stdio::null()).output()?.stderr;
    let seconds = children_cpu_seconds()? - start;
    let summary = String::from_utf8(summary)?;
    let airtime = summary
        .split(' ')
        .nth_back(1)
        .context("encode printed no summary")?;
    Ok(airtime.parse::<f64>()? * 8e6 / seconds)
}

fn children_cpu_seconds() -> anyhow::Result<f64> {
    let stat = fs::read_to_string("/proc/self/stat")?;
    let ticks = stat
        .rsplit(')')
        .next()
        .unwrap_or_default()
        .split(' ')
        .skip(14)
        .take(2);
    Ok(ticks.map(str::parse::<f64>).sum::<Result<f64, _>>()? / 100.0)
}

fn liquid(program: &Path) -> anyhow::Result<(f64, f64)> {
    let output = String::from_utf8(Command::new(program).output()?.stdout)?;
    let (unshaped, shaped) = output
        .trim()
        .split_once(' ')
        .context("the peer printed no figures")?;
    Ok((unshaped.parse()?, shaped.parse()?))
}

fn main() -> anyhow::Result<()> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let peer = Path::new(env!("CARGO_TARGET_TMPDIR")).join("modulator_liquid");
    let compiled = Command::new("cc")
        .args(["-O2", "-Wall", "-Wextra", "-Werror"])
        .arg(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/benches/modulator_liquid.c"
        ))
        .args(["-lliquid", "-lm", "-o"])
        .arg(&peer)
        .status()
        .context("cannot run cc")?;
    ensure!(
        compiled.success(),
        "cannot compile the peer: install libliquid-dev"
    );

    let names = [
        "liquid-dsp freqmod, unshaped, cf32",
        "liquid-dsp cpfskmod, shaped, cf32",
        "pagerd, shaped, cs8, 512 baud",
        "pagerd, shaped, cs8, 1200 baud",
        "pagerd, shaped, cs8, 2400 baud",
        "pagerd, shaped, cs8, 3200 baud",
        "pagerd, shaped, cs16, 1200 baud",
        "pagerd, shaped, cf32, 1200 baud",
        "all of encode, POCSAG at 2400 baud",
        "all of encode, FLEX 6400/4",
    ];
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let (unshaped, shaped) = liquid(&peer)?;
        rounds.push([
            unshaped,
            shaped,
            pagerd::<Complex<i8>>(512)?,
            pagerd::<Complex<i8>>(1200)?,
            pagerd::<Complex<i8>>(2400)?,
            pagerd::<Complex<i8>>(3200)?,
            pagerd::<Complex<i16>>(1200)?,
            pagerd::<Complex<f32>>(1200)?,
            encode("--baud 2400")?,
            encode("--protocol flex --flex-mode 6400/4")?,
        ]);
    }
    let median = |row: usize| {
        let mut rates: Vec<f64> = rounds.iter().map(|round| round[row]).collect();
        rates.sort_by(f64::total_cmp);
        rates[ROUNDS / 2]
    };
    println!(
        "{:36}{:>8}{:>12}",
        format!("median of {ROUNDS} rounds"),
        "Msps",
        "× freqmod"
    );
    for (row, name) in names.iter().enumerate() {
        println!(
            "{name:36}{:8.0}{:12.1}",
            median(row) / 1e6,
            median(row) / median(0)
        );
        ensure!(
            !name.contains("cs8") || median(row) >= TARGET * median(0),
            "that misses the target of {TARGET} times freqmod"
        );
    }
    ensure!(
        median(names.len() - 1) >= 0.5 * median(names.len() - 2),
        "FLEX is under half as fast as POCSAG"
    );
    Ok(())
}
