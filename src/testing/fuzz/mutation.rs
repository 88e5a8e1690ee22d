//! Blind mutation of each target's seeds, which needs no instrumented build.

use std::panic;

use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{TARGETS, Target};

/// What parsers trip over.
const TOKENS: [&[u8]; 12] = [
    b"-99999999999999999999",
    b"\xff\xff\xff\x7f",
    b"\0\0\0\0",
    b"9999",
    b"\xc3\xa9",
    b"\xe2\x80\x83",
    b"\"",
    b":",
    b" ",
    b"\n",
    b"-",
    b"1e308",
];

fn mutate(bytes: &mut Vec<u8>, seeds: &[Vec<u8>], rng: &mut ChaCha8Rng) {
    let mut span_of = |bytes: &[u8], longest| {
        let start = rng.random_range(0..=bytes.len());
        start..(start + rng.random_range(0..longest)).min(bytes.len())
    };
    let span = span_of(bytes, 6);
    let other = &seeds[span.start % seeds.len()];
    let borrowed = &other[span_of(other, 60)];
    let new = match rng.random_range(0..6) {
        0 => Vec::new(),
        1 => vec![rng.random(); span.len()],
        2 => bytes[span.clone()].repeat(rng.random_range(2..40)),
        3 => span
            .clone()
            .map(|_| rng.random_range(b'0'..=b'9'))
            .collect(),
        4 => borrowed.to_vec(),
        _ => TOKENS.choose(rng).unwrap().to_vec(),
    };
    bytes.splice(span, new);
}

fn run(target: Target, inputs: usize, most_mutations: u32) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let seeds = (target.seeds)();
    for mut bytes in seeds.iter().cycle().take(inputs).cloned() {
        for _ in 0..rng.random_range(0..=most_mutations) {
            mutate(&mut bytes, &seeds, &mut rng);
        }
        let outcome = panic::catch_unwind(|| (target.run)(&bytes));
        assert!(outcome.is_ok(), "{}: {}", target.name, bytes.escape_ascii());
    }
}

#[test]
fn mutated_inputs_break_no_parser() {
    for target in TARGETS {
        run(target, 300, 3);
    }
}

fn run_a_million(name: &str) {
    let target = TARGETS.into_iter().find(|target| target.name == name);
    run(target.unwrap(), 1_000_000, 8);
}

#[test]
#[ignore = "takes minutes; `make fuzz` runs it"]
fn a_million_mutated_logs_break_no_reader() {
    run_a_million("logs");
}

#[test]
#[ignore = "takes minutes; `make fuzz` runs it"]
fn a_million_mutated_recordings_break_no_reader() {
    run_a_million("recordings");
}
