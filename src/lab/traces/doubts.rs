//! Signs that a log has been misread, which only all its lines together can show.

use std::collections::BTreeSet;

use super::{
    TraceError, TraceFormat, TraceOptions,
    entry::{LogEntry, Skip},
    summary::{Skips, counted},
};
use crate::{
    air::page::{Function, Kind},
    support::text,
};

/// By chance, so many RICs all end in 0 to 3 in one log of 10,000.
const TELLING_ADDRESSES: usize = 10;
/// A title and a few stray lines may outnumber the pages of a short log.
const STRAY_LINES: u64 = 5;
const RECEIVERS_NAMED: usize = 8;

/// How many lines something is true of, and the first of them.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Matches {
    pub(super) count: u64,
    pub(super) first_line: u64,
}

impl Matches {
    pub(super) fn add(&mut self, line: u64) {
        if self.count == 0 || line < self.first_line {
            self.first_line = line;
        }
        self.count += 1;
    }
}

/// The signs, gathered over all its lines, that a log has been misread.
#[derive(Debug, Default)]
pub(super) struct Doubts {
    legacy: Matches,
    other_code_page: Matches,
    damaged: Matches,
    /// Pages that are said to have a text, and have none.
    blank: Matches,
    has_text: bool,
    has_function_zero: bool,
    /// PagerMon's first few addresses that end in 0 to 3, and whether any ends otherwise.
    like_functions: BTreeSet<u32>,
    has_plain_address: bool,
    assumptions: Vec<&'static str>,
    /// The first few receivers that the log names.
    receivers: Vec<String>,
}

impl Doubts {
    /// A line that was not UTF-8.
    pub(super) fn legacy_text(&mut self, line: u64, text: &str) {
        self.legacy.add(line);
        if text::is_other_code_page(text) {
            self.other_code_page.add(line);
        }
    }

    pub(super) fn page(&mut self, line: u64, entry: &LogEntry) {
        if entry.damaged {
            self.damaged.add(line);
        }
        let is_alpha = entry.request.kind == Some(Kind::Alpha);
        if (entry.reading.is_some() || is_alpha) && entry.text().is_empty() {
            self.blank.add(line);
        }
        self.has_text |= !entry.text().is_empty();
        self.has_function_zero |= entry
            .request
            .ric
            .and(entry.request.function)
            .map(Function::get)
            == Some(0);
        if let Some(ric) = entry.request.ric.filter(|_| entry.may_end_in_function) {
            self.has_plain_address |= ric.get() % 10 > 3;
            if self.like_functions.len() < TELLING_ADDRESSES {
                self.like_functions.insert(ric.get());
            }
        }
        let is_new = |name: &&String| !self.receivers.contains(name);
        if self.receivers.len() < RECEIVERS_NAMED {
            let new = entry.receiver.as_ref().filter(is_new).cloned();
            self.receivers.extend(new);
        }
        for assumption in &entry.assumptions {
            if !self.assumptions.contains(assumption) {
                self.assumptions.push(assumption);
            }
        }
    }

    /// Fails if another reading of the file would give another result.
    pub(super) fn check(&self, format: TraceFormat, skipped: &Skips) -> Result<(), TraceError> {
        // A receiver's noise gives such a line now and then.
        if 4 * self.other_code_page.count > self.legacy.count {
            return Err(TraceError::Encoding(self.other_code_page.first_line));
        }
        if format == TraceFormat::Pdw && self.blank.count > 0 && !self.has_text {
            return Err(TraceError::NoTexts(self.blank.first_line));
        }
        let four = skipped.first_line(Skip::FUNCTION_FOUR);
        if let Some(line) = four.filter(|_| !self.has_function_zero) {
            return Err(TraceError::FunctionFour(line));
        }
        let too_long = skipped.first_line(Skip::FUNCTION_DIGIT);
        if let Some(line) = too_long.filter(|_| !self.has_plain_address) {
            return Err(TraceError::FunctionDigit(line));
        }
        if self.may_end_in_functions() && self.like_functions.len() == TELLING_ADDRESSES {
            return Err(TraceError::MaybeFunctionDigit);
        }
        Ok(())
    }

    /// Round numbers do not count, since they are chosen on purpose.
    fn may_end_in_functions(&self) -> bool {
        !self.has_plain_address && self.like_functions.iter().any(|ric| ric % 10 != 0)
    }

    pub(super) fn notes(&self) -> impl Iterator<Item = String> {
        let legacy = (self.legacy.count > 0).then(|| {
            format!(
                "Text that is not UTF-8 was read as Windows-1252, first at line {}; \
                 --encoding names another code page.",
                self.legacy.first_line
            )
        });
        let damaged = (self.damaged.count > 0).then(|| {
            format!(
                "The receiver marked {} as damaged. Such a page counts as it was heard, \
                 which may be too short.",
                counted(self.damaged.count, "page")
            )
        });
        let plain = "The addresses were read as plain RICs; if each ends in its function, give --function-digit.";
        let plain = self.may_end_in_functions().then_some(plain);
        let assumptions = self
            .assumptions
            .iter()
            .copied()
            .chain(plain)
            .map(str::to_owned);
        let receivers = (self.receivers.len() > 1).then(|| {
            format!(
                "The pages of several receivers count as one channel's, among them {}. \
                 If they listen to different channels, --channel NAME takes one.",
                self.receivers.join(", ")
            )
        });
        (legacy.into_iter().chain(damaged).chain(receivers)).chain(assumptions)
    }
}

/// Fails if the pages that were read are the lesser part of the file.
pub(super) fn check_skips(
    pages: u64,
    skipped: &Skips,
    options: &TraceOptions,
) -> Result<(), TraceError> {
    let lost = skipped.lines();
    let is_one_fault = skipped
        .losses()
        .any(|(reason, lines)| reason != Skip::NOT_A_PAGE && 2 * lines > pages + lost);
    if lost > pages && (lost > STRAY_LINES || is_one_fault) && !options.allow_skipped {
        let read = counted(pages, "page");
        return Err(TraceError::MostSkipped(format!(
            "{read}{}",
            skipped.clauses()
        )));
    }
    Ok(())
}
