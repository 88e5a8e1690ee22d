//! The checks of a transmitter's preamble and framing.

use std::ops::Range;

use crate::{
    air::{
        limits::{Check, Verdict},
        pocsag::{Codeword, PREAMBLE_BITS, decode::Framing},
    },
    radio::receive::Transmission,
};

/// A key ramp or noise moves the first bit that is counted by up to so many.
const PREAMBLE_UNCERTAINTY: u32 = 4;

/// One transmission, and whether the samples held its ends.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Seen {
    pub(crate) preamble_bits: u32,
    framing: Framing,
    has_start: bool,
    has_end: bool,
}

impl Seen {
    /// The samples run unbroken through the seconds `heard`.
    pub(super) fn new(transmission: &Transmission, heard: &Range<f64>) -> Self {
        let seconds = |bits: f64| bits / f64::from(transmission.baud.get());
        let (words, word) = (transmission.words, f64::from(Codeword::BITS));
        let preamble = seconds(f64::from(transmission.preamble_bits) + word);
        // With a word to spare, and some more for a slow bit clock.
        let batches = 1.02 * seconds((words.batches + words.codewords + 2) as f64 * word);
        Self {
            preamble_bits: transmission.preamble_bits,
            framing: transmission.framing,
            has_start: transmission.at - preamble > heard.start,
            has_end: transmission.at + batches < heard.end,
        }
    }
}

/// A fade or a late start makes a preamble look shorter and never longer, so the longest is judged.
pub(super) fn preamble_check(all: &[Seen]) -> Check {
    let bits = all.iter().map(|it| it.preamble_bits).max().unwrap_or(0);
    let clear = || all.iter().filter(|it| it.has_start && !it.framing.is_noisy);
    let is_enough = |bits| bits + PREAMBLE_UNCERTAINTY >= PREAMBLE_BITS;
    let is_sure = clear().any(|it| it.preamble_bits + Codeword::BITS > bits);
    let short = clear().filter(|it| !is_enough(it.preamble_bits)).count();
    let (verdict, reason) = if is_enough(bits) && short > 0 {
        (
            Verdict::Inconclusive,
            format!(
                "the longest preamble has {bits} bits, but {short} of {} have fewer than {PREAMBLE_BITS}",
                all.len()
            ),
        )
    } else if is_enough(bits) {
        (
            Verdict::Pass,
            format!("the preamble has {bits} bits, and needs {PREAMBLE_BITS}"),
        )
    } else if is_sure {
        (
            Verdict::Fail,
            format!(
                "the preamble has only {bits} bits, and a pager may sleep through fewer than {PREAMBLE_BITS}"
            ),
        )
    } else {
        (
            Verdict::Inconclusive,
            format!(
                "only {bits} bits of preamble were heard, but the signal is weak or the samples began too late"
            ),
        )
    };
    Check {
        uncertainty: Some(PREAMBLE_UNCERTAINTY.into()),
        ..Check::new("preamble", verdict, reason).with_figure(
            bits.into(),
            PREAMBLE_BITS.into(),
            "bits",
        )
    }
}

pub(super) fn framing_check(all: &[Seen], needs_separator: bool) -> Check {
    let count = |of: &dyn Fn(&Seen) -> u64| all.iter().map(of).sum::<u64>();
    let faults = [
        (
            "codewords with wrong check bits",
            count(&|it| it.framing.malformed_words),
        ),
        (
            "batches with no sync word",
            count(&|it| it.framing.missing_syncs),
        ),
        (
            "messages with no idle or address word after the one before",
            count(&|it| u64::from(needs_separator) * it.framing.missing_separators),
        ),
        (
            "transmissions that do not end with a whole batch and an idle word",
            count(&|it| u64::from(it.framing.ends_early && it.has_end && !it.framing.is_noisy)),
        ),
    ];
    let found = faults.iter().filter(|(_, count)| *count > 0);
    let found: Vec<_> = found
        .map(|(what, count)| format!("{what}: {count}"))
        .collect();
    let (verdict, reason) = if !found.is_empty() {
        (
            Verdict::Fail,
            format!("the framing has faults ({})", found.join("; ")),
        )
    } else if all.iter().all(|it| it.framing.is_noisy) {
        let reason =
            "the signal is too weak or too distorted to tell the transmitter's faults from noise";
        (Verdict::Inconclusive, reason.into())
    } else if all.iter().any(|it| !it.framing.ends_early) {
        (
            Verdict::Pass,
            "no fault was found in the codewords, the batches or their end".into(),
        )
    } else {
        (Verdict::Inconclusive, "no transmission was heard to its end: the signal is weak, or the samples ended too soon".into())
    };
    let total = faults.iter().map(|(_, count)| *count as f64).sum();
    Check::new("framing", verdict, reason).with_figure(total, 0.0, "faults")
}
