//! The test pages. Each 24 cover every frame with every type.

use crate::air::{
    page::{Charset, Content, Function, Page, PageError, Ric},
    pocsag::FRAMES,
};

/// Around the ends of a codeword, and past the end of a batch.
const ALPHA_LENGTHS: [usize; FRAMES] = [1, 2, 3, 15, 20, 40, 57, 80];
const NUMERIC_LENGTHS: [usize; FRAMES] = [1, 4, 5, 6, 10, 11, 20, 40];
const LETTERS: &str = "TEST PAGE, please ignore: the quick brown fox jumps over 13 lazy dogs! ";
const DIGITS: &str = "0123456789-U[ ]*";

/// Fails unless `first` begins eight usable RICs.
pub(crate) fn test_pages(first: Ric, count: usize) -> Result<Vec<Page>, PageError> {
    let page = |index: usize| {
        let (frame, round) = (index % FRAMES, index / FRAMES);
        let ric = Ric::new(first.get() + frame as u32)?;
        let text = |characters: &str, lengths: [usize; FRAMES]| -> String {
            let length = lengths[(frame + round / 3) % FRAMES];
            characters.chars().cycle().take(length).collect()
        };
        let content = match index % 3 {
            0 => Content::alpha(&text(LETTERS, ALPHA_LENGTHS), &Charset::ascii())?.0,
            1 => Content::numeric(&text(DIGITS, NUMERIC_LENGTHS))?,
            _ => Content::tone(),
        };
        let mut page = Page::new(ric, content);
        page.function = Function::new(((frame + round) % 4) as u8)?;
        Ok(page)
    };
    (0..count).map(page).collect()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn twenty_four_pages_cover_every_frame_with_every_type() {
        let pages = test_pages(Ric::new(1_003).unwrap(), 24).unwrap();
        let pairs = pages
            .iter()
            .map(|page| (page.ric.frame(), page.content.kind()));
        assert_eq!(pairs.collect::<HashSet<_>>().len(), 24);
    }
}
