//! Matches what was heard with what was sent.

use serde::Serialize;

use super::Reception;
use crate::air::{page::Page, pocsag, pocsag::Codeword};

/// How many test pages came back right, damaged or not at all.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Score {
    pub(crate) sent: usize,
    pub(crate) right: usize,
    pub(crate) damaged: usize,
    pub(crate) missing: usize,
    /// Pages that were heard as whole, for a test RIC, and yet never sent.
    pub(crate) wrong: usize,
    /// The bits in the address and message words of the pages that were heard, before correction.
    pub(crate) bits: u64,
    pub(crate) bit_errors: u64,
}

/// Scores the receptions, and also gives those that are test pages. Any others are another
/// station's.
pub(crate) fn score<'a>(
    pages: &[Page],
    receptions: &'a [Reception],
) -> (Score, Vec<&'a Reception>) {
    let sent: Vec<_> = pages
        .iter()
        .map(|page| (page, pocsag::encode(page)))
        .collect();
    let mut unheard: Vec<_> = sent.iter().collect();
    let (mut score, mut ours) = (Score::default(), Vec::new());
    // Whole pages choose first, since a page that was hit by a fault is sent again.
    let (damaged, whole): (Vec<_>, Vec<_>) = receptions
        .iter()
        .partition(|reception| reception.heard.page.is_damaged());
    for reception in whole.into_iter().chain(damaged) {
        let Some(heard) = reception.heard.page.pocsag() else {
            continue;
        };
        let fits = |(page, words): &(&Page, Vec<Codeword>)| {
            (page.ric.get(), page.function.get()) == (heard.ric, heard.function)
                && (heard.damaged || heard.codewords().eq(words.iter().copied()))
        };
        let similarity = |words: &[Codeword]| {
            let errors = heard.bit_errors(words);
            errors.map(|errors| 8 - i64::from(errors)).sum::<i64>()
        };
        let candidates = (0..unheard.len()).filter(|&index| fits(unheard[index]));
        let Some(index) = candidates.max_by_key(|&index| similarity(&unheard[index].1)) else {
            let test_ric = pages.iter().any(|page| page.ric.get() == heard.ric);
            score.wrong += usize::from(test_ric && !heard.damaged && !sent.iter().any(fits));
            continue;
        };
        for errors in heard.bit_errors(&unheard.remove(index).1) {
            score.bits += u64::from(Codeword::BITS);
            score.bit_errors += u64::from(errors);
        }
        score.damaged += usize::from(heard.damaged);
        score.right += usize::from(!heard.damaged);
        ours.push(reception);
    }
    (score.sent, score.missing) = (pages.len(), unheard.len());
    (score, ours)
}
