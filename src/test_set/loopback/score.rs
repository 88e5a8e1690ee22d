//! Matches what was heard with what was sent.

use serde::Serialize;

use super::Reception;
use crate::air::{page::AnyPage, pocsag::Codeword, protocol::Encoded, received::AnyReceived};

/// How many test pages came back right, damaged or not at all.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Score {
    pub(crate) sent: usize,
    pub(crate) right: usize,
    pub(crate) damaged: usize,
    pub(crate) missing: usize,
    /// Pages that were heard as whole, for a test address, and yet never sent.
    pub(crate) wrong: usize,
    /// The bits in the address and message words of the pages that were heard, before correction.
    pub(crate) bits: u64,
    pub(crate) bit_errors: u64,
}

/// Scores the receptions, and also gives those that are test pages. Any others are another
/// station's.
pub(crate) fn score<'a>(
    pages: &[AnyPage],
    receptions: &'a [Reception],
) -> (Score, Vec<&'a Reception>) {
    let sent = Vec::from_iter(pages.iter().map(|page| (page, Encoded::of(page))));
    let mut unheard: Vec<_> = sent.iter().collect();
    let (mut score, mut ours) = (Score::default(), Vec::new());
    // Whole pages choose first, since a page that was hit by a fault is sent again.
    let (damaged, whole): (Vec<_>, Vec<_>) = receptions
        .iter()
        .partition(|reception| reception.heard.page.is_damaged());
    for reception in whole.into_iter().chain(damaged) {
        let heard = &reception.heard.page;
        let (address, is_damaged, encoded) = (heard.address(), heard.is_damaged(), heard.encoded());
        let fits = |(page, own): &(&AnyPage, Encoded)| {
            Some(page.address) == address
                && heard
                    .pocsag()
                    .is_none_or(|it| it.function == page.function.get())
                && (is_damaged || encoded.as_ref() == Some(own))
        };
        let similarity = |index: &usize| {
            let (words, errors) = bit_errors(heard, &unheard[*index].1);
            8 * words as i64 - errors as i64
        };
        let candidates = (0..unheard.len()).filter(|&index| fits(unheard[index]));
        let Some(index) = candidates.max_by_key(similarity) else {
            let is_for_test = pages.iter().any(|page| Some(page.address) == address);
            score.wrong += usize::from(is_for_test && !is_damaged && !sent.iter().any(fits));
            continue;
        };
        let (words, errors) = bit_errors(heard, &unheard.remove(index).1);
        score.bits += words * u64::from(Codeword::BITS);
        score.bit_errors += errors;
        score.damaged += usize::from(is_damaged);
        score.right += usize::from(!is_damaged);
        ours.push(reception);
    }
    (score.sent, score.missing) = (pages.len(), unheard.len());
    (score, ours)
}

/// How many words were compared, and their wrong bits before correction. FLEX's words depend on their
/// place in the frame, so there only a whole page counts, by what was corrected in it.
fn bit_errors(heard: &AnyReceived, sent: &Encoded) -> (u64, u64) {
    match (heard, sent) {
        (AnyReceived::Pocsag(heard), Encoded::Pocsag(words)) => (heard.bit_errors(words))
            .fold((0, 0), |(words, sum), errors| {
                (words + 1, sum + u64::from(errors))
            }),
        (AnyReceived::Flex(heard), _) if !heard.damaged => {
            (heard.words.len() as u64, heard.corrected_bits.into())
        }
        _ => (0, 0),
    }
}
