//! Every parser of outside bytes, as a fuzz target. `make fuzz` searches, and the test here mutates.
//!
//! This module exists only in tests and under `cargo fuzz`.

mod seeds;

use std::{io::Write, ops::ControlFlow};

use bitvec::prelude::*;
use num_complex::Complex32;

use crate::{
    directory,
    page::Validated,
    pocsag::{self, Baud},
    protocols::{
        Line, Snpp, Tap, dapnet,
        testing::{Exchange, rules},
    },
    radio::source::{Block, FileOptions, InputFormat, Layout, Stream, open_file},
    receive::Receiver,
    traces::{Progress, Trace, TraceOptions},
};

/// A parser, and inputs that reach deep into it.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    /// As `make fuzz` names it.
    pub name: &'static str,
    /// Panics if the parser misbehaves on these bytes.
    pub run: fn(&[u8]),
    /// Valid inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

/// All the targets.
pub const TARGETS: [Target; 7] = [
    Target {
        name: "line",
        run: line,
        seeds: seeds::line,
    },
    Target {
        name: "snpp",
        run: |bytes| check_pages(&Exchange::run::<Snpp>(&rules(TABLES), bytes).pages),
        seeds: seeds::snpp,
    },
    Target {
        name: "tap",
        run: |bytes| check_pages(&Exchange::run::<Tap>(&rules(TABLES), bytes).pages),
        seeds: seeds::tap,
    },
    Target {
        name: "dapnet",
        run: |bytes| check_pages(&dapnet::pages_in(bytes)),
        seeds: seeds::dapnet,
    },
    Target {
        name: "logs",
        run: logs,
        seeds: seeds::logs,
    },
    Target {
        name: "receiver",
        run: receiver,
        seeds: seeds::receiver,
    },
    Target {
        name: "directory",
        run: directory::check_sheet,
        seeds: seeds::directory,
    },
];

const TABLES: &str = r#"
senders = { local.networks = ["127.0.0.1"], ward.secret = "s3cret" }
directory.pagers = { lab = { ric = 8, id = "123", charset = "german" }, porter = { ric = 9, type = "tone" } }
directory.groups.all = ["lab", "porter"]
"#;

/// Whatever is accepted can be encoded, with a code for every character that it shows.
fn check_pages(pages: &[Validated]) {
    for Validated { page, .. } in pages {
        assert_eq!(
            page.content.symbols().len(),
            page.content.text().chars().count()
        );
        assert_eq!(
            pocsag::encode(page).len() as u32,
            1 + pocsag::message_words(&page.content)
        );
    }
}

fn line(bytes: &[u8]) {
    let exchange = Exchange::run::<Line>(&rules(TABLES), bytes);
    check_pages(&exchange.pages);
    let replies: Vec<_> = exchange.output.lines().collect();
    let ended_lines = bytes.iter().filter(|&&byte| byte == b'\n').count();
    assert!(exchange.closed || (ended_lines..=ended_lines + 1).contains(&replies.len()));
    for reply in replies {
        assert!(
            serde_json::from_str::<serde_json::Value>(reply)
                .is_ok_and(|reply| reply["ok"].is_boolean())
        );
    }
}

fn logs(bytes: &[u8]) {
    struct Silent;
    impl Progress for Silent {
        fn begin(&self, _task: &str, _pages: Option<u64>) {}
        fn advance(&self, _pages: u64) {}
    }
    let options = TraceOptions {
        rate_if_untimed: Some(1000.0),
        ..TraceOptions::default()
    };
    let Ok(trace) = Trace::read(bytes, &options, &Silent) else {
        return;
    };
    let mut arrivals = Vec::new();
    let played = trace.play(1.0, 1, |offer| {
        arrivals.push(offer.at);
        ControlFlow::<()>::Continue(())
    });
    assert!(
        played.is_err() || (arrivals.len() as u64 == trace.summary.pages && arrivals.is_sorted())
    );
}

/// The first byte picks a file format. Past those, the rest are bits, which are quicker to steer.
fn receiver(bytes: &[u8]) {
    let Some((&choice, bytes)) = bytes.split_first() else {
        return;
    };
    let Some(&format) = InputFormat::ALL.get(usize::from(choice)) else {
        let stream = Stream {
            layout: Layout::Mono,
            sample_rate: 12_000.0,
            offset_hz: 0.0,
        };
        let bits = bytes.view_bits::<Msb0>().iter().by_vals();
        let audio: Vec<_> = bits
            .flat_map(|bit| [Complex32::from(if bit { -0.5 } else { 0.5 }); 5])
            .collect();
        let mut receiver = Receiver::new(stream, &[Baud::B2400]);
        let heard = receiver.push(&audio).len() + receiver.interrupt().len();
        assert!(heard <= bytes.len() / 4, "more pages than codewords");
        return;
    };
    let mut file = tempfile::NamedTempFile::new().expect("a temporary file");
    file.write_all(bytes).expect("room for it");
    let Ok(mut source) = open_file(
        file.path(),
        FileOptions {
            format: Some(format),
            ..FileOptions::default()
        },
    ) else {
        return;
    };
    let mut receiver = Receiver::new(source.stream(), &Baud::ALL);
    // A few bytes of FLAC can rightly hold minutes of silence.
    let mut budget = 200_000_usize;
    while let (Ok(Block::Samples(samples)), 1..) = (source.read(), budget) {
        assert!(samples.iter().all(|sample| sample.is_finite()));
        receiver.push(samples);
        budget = budget.saturating_sub(samples.len());
    }
    receiver.interrupt();
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn mutate(bytes: &mut Vec<u8>, rng: &mut ChaCha8Rng) {
        let start = rng.random_range(0..=bytes.len());
        let span = start..(start + rng.random_range(0..6)).min(bytes.len());
        let new = match rng.random_range(0..4) {
            0 => Vec::new(),
            1 => vec![rng.random(); span.len()],
            2 => bytes[span.clone()].repeat(rng.random_range(2..40)),
            _ => b"-99999999999999999999".to_vec(),
        };
        bytes.splice(span, new);
    }

    #[test]
    fn mutated_inputs_break_no_parser() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for target in TARGETS {
            let seeds = (target.seeds)();
            for mut bytes in seeds.iter().cycle().take(300).cloned() {
                (0..rng.random_range(0..4)).for_each(|_| mutate(&mut bytes, &mut rng));
                (target.run)(&bytes);
            }
        }
    }
}
