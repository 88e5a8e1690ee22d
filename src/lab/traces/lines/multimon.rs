//! multimon-ng's text: `POCSAG1200: Address: 1234567  Function: 3  Alpha:   Hi`.
//!
//! The older multimon gives the address a line, and then each reading: `POCSAG1200-: Alpha: Hi`.

use super::found::Found;
use crate::{
    air::page::Kind,
    lab::traces::{
        TraceOptions,
        entry::{Alphabet, LogEntry, Skip},
        printed,
    },
};

/// The labels of the readings, each with the spaces that follow it.
const LABELS: [(&str, &str, Alphabet); 3] = [
    ("Alpha:", "   ", Alphabet::Alpha),
    ("Numeric:", " ", Alphabet::Numeric),
    ("Skyper:", "  ", Alphabet::Skyper),
];

/// For each `POCSAG1200: ` in the line: what stands before it, the baud, and what follows.
pub(super) fn after_mode(line: &str) -> impl Iterator<Item = (&str, u32, &str)> {
    // A search for one letter is much quicker to set up than one for a word.
    line.match_indices('P').filter_map(|(start, _)| {
        let rest = line[start..].strip_prefix("POCSAG")?;
        let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let baud = rest[..rest.len() - after.len()].parse().ok()?;
        // The older multimon shows the polarity.
        let after = after.strip_prefix(['+', '-']).unwrap_or(after);
        Some((&line[..start], baud, after.strip_prefix(':')?.trim_start()))
    })
}

/// A reading on a line of its own gives an entry with no RIC.
pub(super) fn parse<'a>(line: &'a str, options: &TraceOptions) -> Option<Found<'a>> {
    after_mode(line).find_map(|(prefix, baud, rest)| {
        let entry = match rest.strip_prefix("Address:") {
            Some(rest) => {
                let (ric, rest) = rest.split_once('F')?;
                let rest = rest.strip_prefix("unction:")?.trim_start();
                let (function, body) = rest.split_at_checked(1)?;
                addressed(ric, function).and_then(|entry| with_body(entry, body, options))
            }
            None if labelled(rest).is_some() => with_body(LogEntry::default(), rest, options),
            None => return None,
        };
        let baud = Some(baud);
        let entry = entry.map(|entry| LogEntry { baud, ..entry });
        Some(Found { prefix, entry })
    })
}

fn addressed(ric: &str, function: &str) -> Result<LogEntry, Skip> {
    if ric.trim().starts_with('-') {
        return Err(Skip::partial());
    }
    LogEntry::aired(ric, Some(function.parse()?), Kind::Tone, "")
}

fn with_body(mut entry: LogEntry, body: &str, options: &TraceOptions) -> Result<LogEntry, Skip> {
    // The first mark is `pagerd listen`'s.
    let mut marks = ["<DAMAGED>", "<LOST SYNC>"].into_iter();
    let unmarked = marks.find_map(|mark| body.trim_end().strip_suffix(mark));
    entry.damaged = unmarked.is_some();
    let body = unmarked.unwrap_or(body).trim_start();
    let body = body.strip_prefix("Certainty:").map_or(body, |rest| {
        rest.trim_start_matches(|c: char| !c.is_alphabetic())
    });
    if !body.is_empty() {
        let unlabelled = || Skip::invalid("its text is labelled neither Alpha, Numeric nor Skyper");
        let (alphabet, text) = labelled(body).ok_or_else(unlabelled)?;
        entry.reading = Some(printed::set_text(
            &mut entry,
            alphabet,
            text,
            options.charset(),
        ));
    }
    Ok(entry)
}

fn labelled(body: &str) -> Option<(Alphabet, &str)> {
    LABELS.into_iter().find_map(|(label, gap, alphabet)| {
        let text = body.strip_prefix(label)?;
        Some((
            alphabet,
            text.strip_prefix(gap).unwrap_or(text.trim_start()),
        ))
    })
}
