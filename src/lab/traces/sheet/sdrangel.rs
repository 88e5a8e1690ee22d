//! Mends the CSV that SDRangel's pager demodulator writes.
//!
//! It puts the alpha reading in quotes, but some versions do not double the quotes within it. Read
//! as letters, a numeric page is full of quotes, commas and line breaks.

use std::io;

use crate::support::text::Line;

/// Date, time, address and function.
const CELLS_BEFORE_ALPHA: usize = 4;

pub(super) fn with_quotes_doubled(
    lines: impl Iterator<Item = io::Result<Line>>,
) -> impl Iterator<Item = io::Result<Line>> {
    let mut is_within_alpha = false;
    lines.map(move |line| {
        let mut line = line?;
        let Some(text) = &mut line.text else {
            return Ok(line);
        };
        let start = if is_within_alpha {
            Some(0)
        } else {
            alpha_start(text)
        };
        if let Some(start) = start {
            let end = alpha_end(&text[start..]);
            is_within_alpha = end.is_none();
            let alpha = start..end.map_or(text.len(), |end| start + end);
            if text[alpha.clone()].replace("\"\"", "").contains('"') {
                let doubled = text[alpha.clone()].replace('"', "\"\"");
                text.replace_range(alpha, &doubled);
            }
        }
        Ok(line)
    })
}

fn alpha_start(line: &str) -> Option<usize> {
    let (before, _) = line.split_once('"')?;
    let is_own = before.ends_with(',') && before.matches(',').count() == CELLS_BEFORE_ALPHA;
    is_own.then_some(before.len() + 1)
}

/// The digits and two counts of errors follow the closing quote.
fn alpha_end(rest: &str) -> Option<usize> {
    let end = rest.rfind("\",")?;
    let mut counts = rest[end + 2..].split(',').skip(1);
    let mut is_count = || {
        counts
            .next()
            .is_some_and(|n| n.trim().parse::<u32>().is_ok())
    };
    (is_count() && is_count()).then_some(end)
}
