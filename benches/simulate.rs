//! Times `pagerd simulate`: A1's pages a second, and how the time grows with the pages.

use std::{
    error::Error,
    fs,
    process::{Command, ExitCode},
};

const MIN_PAGES_A_SECOND: f64 = 1e6;
const MAX_GROWTH: f64 = 12.0;
/// Linux counts CPU time in hundredths of a second.
const TICKS_A_SECOND: f64 = 100.0;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let mut all_met = true;
    println!("mode        packer  an hour     pages  pages a second  time for 10× the pages");
    for (mode, packer, hours) in [
        ("interval", "a1", 100),
        ("continuous", "a1", 100),
        ("interval", "fifo", 100),
        ("interval", "a2", 10),
        ("interval", "tight", 1),
        ("continuous", "tight", 10),
    ] {
        // Within the channel's capacity, and in overload.
        for rate in [3794, 8600] {
            let flags = format!("--mode {mode} --packer {packer} --rate {rate} --hours");
            // Ten short runs, so that both times are long beside a tick.
            let (_, short) = simulate(&format!("{flags} {hours} --runs 10"))?;
            let (pages, long) = simulate(&format!("{flags} {}", 10 * hours))?;
            let (speed, growth) = (pages / long, 10.0 * long / short);
            println!("{mode:10}  {packer:6}  {rate:7}  {pages:8}  {speed:14.0}  {growth:21.1}×");
            all_met &= packer != "a1" || (speed >= MIN_PAGES_A_SECOND && growth <= MAX_GROWTH);
        }
    }
    println!("A1's targets: {MIN_PAGES_A_SECOND} pages a second, and at most {MAX_GROWTH}×.");
    Ok(ExitCode::from(u8::from(!all_met)))
}

/// The pages that a run sends, and the least CPU seconds of three tries.
fn simulate(flags: &str) -> Result<(f64, f64), Box<dyn Error>> {
    let (mut sent, mut least) = (0.0, f64::MAX);
    for _ in 0..3 {
        let before = childrens_seconds()?;
        let output = Command::new(env!("CARGO_BIN_EXE_pagerd"))
            .args(["simulate", "--json"])
            .args(flags.split(' '))
            .output()?;
        least = least.min(childrens_seconds()? - before);
        let figures: serde_json::Value = serde_json::from_slice(&output.stdout)?;
        sent = figures["sent"].as_f64().ok_or("no count of pages sent")?;
    }
    Ok((sent, least))
}

/// The user and system time of ended child processes: fields 16 and 17 in proc_pid_stat(5).
fn childrens_seconds() -> Result<f64, Box<dyn Error>> {
    let stat = fs::read_to_string("/proc/self/stat")?;
    let (_, from_third) = stat.rsplit_once(") ").ok_or("no name in /proc/self/stat")?;
    let ticks = from_third
        .split(' ')
        .skip(13)
        .take(2)
        .map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / TICKS_A_SECOND)
}
