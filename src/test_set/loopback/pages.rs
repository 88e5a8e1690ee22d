//! The test pages. Each 24 cover every POCSAG frame, or every FLEX phase, with every type.

use crate::air::{
    page::{Address, AnyPage, Charset, Content, Function, PageError},
    pocsag::FRAMES,
    protocol::Protocol,
};

/// Around the ends of a codeword, and past the end of a batch.
const ALPHA_LENGTHS: [usize; FRAMES] = [1, 2, 3, 15, 20, 40, 57, 80];
const NUMERIC_LENGTHS: [usize; FRAMES] = [1, 4, 5, 6, 10, 11, 20, 40];
const LETTERS: &str = "TEST PAGE, please ignore: the quick brown fox jumps over 13 lazy dogs! ";
const DIGITS: &str = "0123456789-U[ ]*";

/// Fails unless `first` begins 8 usable RICs or 16 capcodes.
pub(crate) fn test_pages(first: Address, count: usize) -> Result<Vec<AnyPage>, PageError> {
    let page = |index: usize| {
        let (frame, round) = (index % FRAMES, index / FRAMES);
        // Four capcodes in a row share a phase.
        let step = if first.protocol() == Protocol::Flex {
            2
        } else {
            1
        };
        let address = Address::new(first.protocol(), first.number() + step * frame as u64)?;
        let text = |characters: &str, lengths: [usize; FRAMES]| -> String {
            let length = lengths[(frame + round / 3) % FRAMES];
            characters.chars().cycle().take(length).collect()
        };
        let content = match index % 3 {
            0 => Content::alpha(&text(LETTERS, ALPHA_LENGTHS), &Charset::ascii())?.0,
            1 => Content::numeric(&text(DIGITS, NUMERIC_LENGTHS))?,
            _ => Content::tone(),
        };
        let mut page = AnyPage::new(address, content);
        let function = Function::new(((frame + round) % 4) as u8)?;
        page.function = address.shown(function).unwrap_or(page.function);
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
        let pages = test_pages(Address::new(Protocol::Pocsag, 1_003).unwrap(), 24).unwrap();
        let pairs = pages
            .iter()
            .map(|page| (page.address.queue(), page.content.kind()));
        assert_eq!(pairs.collect::<HashSet<_>>().len(), 24);
    }
}
