//! `listen`, `loopback` and `spectrum`.

mod air;
mod all;
mod audio;
mod files;
mod flex;
mod flex_air;
mod listen;
mod loopback;
mod measured;
mod recorders;
mod spectrum;
mod transmitter;

use std::process::Command;

use num_complex::Complex32;
use pagerd::page::Page;
use serde_json::Value;

use crate::support;

/// The arguments are split at spaces.
fn command(arguments: &str) -> Command {
    let mut command = support::pagerd();
    command.args(arguments.split_whitespace());
    command
}

fn heard(flags: &str, input: &[u8]) -> Vec<Value> {
    let output = support::stdout(&mut command(&format!("listen - --json {flags}")), input);
    output
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn heard_iq(samples: &[Complex32]) -> Vec<Value> {
    heard(
        "--format cf32 --sample-rate 48000",
        bytemuck::cast_slice(samples),
    )
}

fn is(line: &Value, page: &Page) -> bool {
    line["ric"] == page.ric.get()
        && line["function"] == page.function.get()
        && line["text"] == page.content.text()
}

#[track_caller]
fn assert_exactly(lines: &[Value], pages: &[Page], case: impl std::fmt::Debug) {
    let right = |(line, page)| is(line, page) && line["damaged"] == false;
    assert!(
        lines.len() == pages.len() && lines.iter().zip(pages).all(right),
        "{case:?}: {lines:#?}"
    );
}

/// How many of `pages` came whole. Fails if any other page did.
#[track_caller]
fn count_whole(lines: &[Value], pages: &[Page]) -> usize {
    let whole = lines.iter().filter(|line| line["damaged"] == false);
    let check = |line: &&Value| assert!(pages.iter().any(|page| is(line, page)), "{line}");
    whole.inspect(check).count()
}

fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .unwrap_or_else(|| panic!("{value} is no number"))
}
