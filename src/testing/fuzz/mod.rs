//! Every parser of outside bytes, as a fuzz target. `make fuzz` searches, and the tests here
//! mutate.
//!
//! This module exists only in tests and under `cargo fuzz`.

mod flex;
#[cfg(test)]
mod mutation;
mod seeds;

use std::{io::Cursor, ops::ControlFlow, path::Path};

use bitvec::prelude::*;
use num_complex::Complex32;

use crate::{
    air::{
        page::Validated,
        pocsag::Baud,
        protocol::{Encoded, Protocol},
    },
    daemon::{
        directory,
        protocols::{
            dapnet,
            line::Line,
            mqtt,
            panel::{
                Panel,
                espa::Espa,
                lines::{Dialect, Lines},
                testing::Bench,
            },
            smtp::{Smtp, starttls::Prelude},
            snpp::Snpp,
            tap::Tap,
            testing::{Exchange, rules},
            webhook,
        },
    },
    lab::traces::{Progress, Trace, TraceOptions},
    radio::{
        receive::{Playback, Receiver},
        source,
        source::{Block, FileOptions, FileSource, InputFormat, Layout, Source, Stream},
    },
};

/// A parser, and inputs that reach deep into it.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    /// The name by which `make fuzz` knows the target.
    pub name: &'static str,
    /// Panics if the parser misbehaves on these bytes.
    pub run: fn(&[u8]),
    /// Valid inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

/// All the targets.
pub const TARGETS: [Target; 13] = [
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
        name: "espa",
        run: espa,
        seeds: seeds::espa,
    },
    Target {
        name: "panels",
        run: panels,
        seeds: seeds::panels,
    },
    Target {
        name: "smtp",
        run: smtp,
        seeds: seeds::smtp,
    },
    Target {
        name: "mqtt",
        run: mqtt,
        seeds: seeds::mqtt,
    },
    Target {
        name: "webhook",
        run: webhook,
        seeds: seeds::webhook,
    },
    Target {
        name: "logs",
        run: logs,
        seeds: seeds::logs,
    },
    Target {
        name: "recordings",
        run: recordings,
        seeds: seeds::recordings,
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
        if let Encoded::Pocsag(words) = Encoded::of(page) {
            assert_eq!(words.len() as u32, page.words());
        }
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

/// A byte of 255 is a pause. Gives all that was said.
fn feed(bench: &mut Bench<impl Panel>, bytes: &[u8]) -> Vec<u8> {
    let mut output = Vec::new();
    for part in bytes.split(|&byte| byte == u8::MAX) {
        output.extend(bench.send(part));
        output.extend(bench.wait(4.0));
    }
    check_pages(&bench.pages);
    output
}

/// Whatever came before, a pause and a proper call make a page.
fn espa(bytes: &[u8]) {
    use crate::daemon::protocols::panel::{Report, espa::block};

    for (role, opening) in [("panel", &b"\x041\x052\x05"[..]), ("pagerd", b"2\x05")] {
        let settings = toml::from_str(&format!("control_station = '{role}'")).expect("valid");
        let mut bench = Bench::new(rules(TABLES), |now| {
            Espa::new(std::sync::Arc::new(settings), now)
        });
        bench.panel.report(Report::RadioFault);
        feed(&mut bench, bytes);
        bench.pages.clear();
        bench.send([opening, &block(b"1\x021\x1f8\x1e2\x1fgood")].concat());
        assert_eq!(bench.texts(), [(8, "good")]);
    }
}

/// Whatever came before, a proper call makes a page in each of the three plain-line protocols.
fn panels(bytes: &[u8]) {
    for (dialect, good) in [
        (Dialect::Comp1("8".into()), "good\r"),
        (Dialect::Comp2, "8\rgood\r"),
        (Dialect::Scope, "A0000008Dgood\r"),
    ] {
        let mut bench = Bench::new(rules(TABLES), |_| Lines::new(dialect));
        feed(&mut bench, bytes);
        bench.pages.clear();
        bench.send(good);
        assert_eq!(bench.texts(), [(8, "good")]);
    }
}

fn smtp(bytes: &[u8]) {
    let exchange = Exchange::run::<Smtp>(&rules(TABLES), bytes);
    check_pages(&exchange.pages);
    let mut prelude = Prelude::default();
    let in_the_clear = bytes.iter().filter_map(|&byte| Some(prelude.push(byte)?.0));
    let output = exchange.output + &in_the_clear.collect::<String>();
    for reply in output.split_terminator("\r\n") {
        assert!(matches!(
            reply.as_bytes(),
            [b'2'..=b'5', b'0'..=b'9', b'0'..=b'9', b' ' | b'-', ..]
        ));
        assert!(reply.bytes().all(|byte| (b' '..=b'~').contains(&byte)));
    }
}

fn mqtt(bytes: &[u8]) {
    let (rules, sender) = (
        rules(TABLES),
        crate::daemon::access::Sender::trusted("mqtt"),
    );
    for request in mqtt::requests_in(bytes) {
        if let Ok(prepared) = rules.prepare(&sender, mqtt::NAME, &[request]) {
            check_pages(&prepared.submission.pages);
        }
    }
}

/// The first line is the content type, and the second the field.
fn webhook(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    if let [kind, field, body] = text.splitn(3, '\n').collect::<Vec<_>>()[..]
        && let Err(refusal) = webhook::read(
            body,
            kind,
            Some(field).filter(|name| !name.is_empty()),
            None,
        )
    {
        assert!(!refusal.message.contains(char::is_control));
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
        allow_skipped: true,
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

/// The first byte picks a file format. Past those, the rest is SigMF metadata, a zero, and samples.
fn open(bytes: &[u8]) -> Option<Box<FileSource>> {
    let (&choice, bytes) = bytes.split_first()?;
    let Some(&format) = InputFormat::ALL.get(usize::from(choice)) else {
        let (metadata, samples) = bytes.split_at(bytes.iter().position(|&byte| byte == 0)?);
        return source::open_sigmf(metadata, samples.to_vec()).ok();
    };
    let options = FileOptions {
        format: Some(format),
        ..FileOptions::default()
    };
    source::open_pipe(Cursor::new(bytes.to_vec()), Path::new("-"), options).ok()
}

/// Counts the samples, up to a limit: a few bytes of FLAC can rightly hold minutes of silence.
fn count_samples(source: &mut FileSource) -> Option<usize> {
    let mut count = 0;
    while let Ok(Block::Samples(samples)) = source.read() {
        assert!(samples.iter().all(|sample| sample.is_finite()));
        count += samples.len();
        if count > 200_000 {
            return None;
        }
    }
    Some(count)
}

/// The readers alone, which are a hundred times as quick as the receiver behind them.
fn recordings(bytes: &[u8]) {
    if let Some(mut source) = open(bytes) {
        count_samples(&mut source);
        source.other_format_guess();
    }
}

/// As for `recordings`, but after a first byte of 255 the rest are bits, which are quicker to
/// steer. After 254 they are FLEX words.
fn receiver(bytes: &[u8]) {
    if let [u8::MAX, bytes @ ..] = bytes {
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
    } else if let [254, bytes @ ..] = bytes {
        flex::frames(bytes);
    } else if let Some(source) = open(bytes)
        && open(bytes)
            .and_then(|mut twin| count_samples(&mut twin))
            .is_some()
    {
        let mut playback = Playback::new(source, &Protocol::ALL.map(Protocol::speeds).concat());
        let pages = playback.by_ref().flatten().count();
        assert_eq!(pages == 0, playback.why_no_pages().is_some());
    }
}
