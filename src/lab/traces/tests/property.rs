//! The same pages in every shape give the same pages back.

use jiff::{ToSpan, civil};
use rand::{RngExt, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{
    Sent, TraceError, TraceOptions, read, usual,
    writers::{SHAPES, Writer, reading},
};
use crate::air::{
    page::{Charset, Kind},
    pocsag::likelier_kind,
};

/// Many look like a column, a time or a separator.
const WORDS: [&str; 16] = [
    "Porter",
    "to",
    "WARD",
    "freezer",
    "1200",
    "512",
    "ALPHA",
    "09:15:00",
    "03-04-26",
    "\"now\"",
    "a,b;c",
    "0120008",
    "Alpha:",
    "bed\nnext",
    "O'Neil",
    "Mar",
];

fn digits(rng: &mut ChaCha8Rng, lengths: std::ops::RangeInclusive<usize>) -> String {
    let length = rng.random_range(lengths);
    (0..length).map(|_| rng.random_range('0'..='9')).collect()
}

fn pages(rng: &mut ChaCha8Rng) -> Vec<Sent> {
    let mut seconds = 0;
    let page = |index| {
        let kind = match index {
            0 => Kind::Alpha,
            _ => *Kind::ALL.choose(rng).unwrap(),
        };
        let text = match kind {
            Kind::Tone => String::new(),
            Kind::Numeric => format!("{}-{}", digits(rng, 3..=3), digits(rng, 4..=4)),
            Kind::Alpha => {
                let words: Vec<_> = (0..rng.random_range(1..6))
                    .map(|_| *WORDS.choose(rng).unwrap())
                    .collect();
                words.join(" ") + " at the east door"
            }
        };
        let page = Sent {
            seconds,
            // Were all RICs short, nothing would show that a function had been appended.
            ric: rng.random_range(if index == 0 { 1_000_000 } else { 8 }..2_000_000),
            function: rng.random_range(0..4),
            kind,
            text,
        };
        seconds += rng.random_range(2..20_000);
        page
    };
    (0..8).map(page).collect()
}

#[test]
fn every_shape_gives_the_same_pages_or_asks_for_what_settles_it() {
    let (mut asked, mut logs) = (0, 0);
    for seed in 0..150 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let pages = pages(rng);
        let days = [(2, 28), (3, 2), (12, 31), (10, 20), (5, 5)];
        let (month, day) = *days.choose(rng).unwrap();
        let start =
            civil::date(2026, month, day).at(1, 0, 0, 0) + rng.random_range(0..80_000).seconds();
        for (name, write) in SHAPES {
            let mut writer = Writer {
                rng,
                start,
                pages: pages.clone(),
                options: usual(),
                answers: TraceOptions {
                    year: Some(2026),
                    ..usual()
                },
            };
            let log = write(&mut writer);
            let read = read(&log, &writer.options).or_else(|error| {
                asked += 1;
                match error {
                    TraceError::DateOrder { .. } => {
                        writer
                            .answers
                            .date_order
                            .get_or_insert("mdy".parse().unwrap());
                    }
                    TraceError::NoYear(_) | TraceError::FunctionDigit(_) => {}
                    _ => return Err(error),
                }
                read(&log, &writer.answers)
            });
            let read = read.map_err(|error| error.to_string());
            assert_eq!(read, Ok(writer.pages), "seed {seed}, {name}:\n{log}");
            logs += 1;
        }
    }
    assert!(asked * 5 < logs, "{asked} of {logs} logs were refused");
}

#[test]
fn the_likelier_reading_is_nearly_always_the_right_one() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut wrong = [0; 4];
    for _ in 0..500 {
        let word = (0..rng.random_range(2..12)).map(|_| rng.random_range('a'..='y'));
        for (kind, text) in [
            (Kind::Alpha, word.collect()),
            (Kind::Numeric, digits(rng, 1..=15)),
        ] {
            let page = Sent {
                seconds: 0,
                ric: 8,
                function: 0,
                kind,
                text,
            };
            let [numeric, alpha] = [Kind::Numeric, Kind::Alpha].map(|kind| reading(&page, kind));
            let (numeric, alpha) = (
                numeric.trim_end(),
                alpha.trim_end_matches(Charset::is_padding),
            );
            for function in 0..4 {
                wrong[usize::from(function)] +=
                    u32::from(likelier_kind(function, numeric, alpha) != kind);
            }
        }
    }
    assert!(
        wrong.iter().all(|&wrong| wrong <= 20),
        "of 1000 on each function: {wrong:?}"
    );
}
