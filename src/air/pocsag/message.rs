//! A page's own codewords: its address, then its text.

use bitvec::prelude::*;

use super::Codeword;
use crate::air::page::{Content, Function, Kind, Page, Ric};

const NUMERIC_SPACE: u8 = 0xC;

/// The address codeword and the message codewords that follow it directly.
pub fn encode(page: &Page) -> Vec<Codeword> {
    codewords(page.ric, page.function, &page.content)
}

pub(crate) fn codewords(ric: Ric, function: Function, content: &Content) -> Vec<Codeword> {
    let kind = content.kind();
    let padding = if kind == Kind::Numeric {
        NUMERIC_SPACE
    } else {
        0
    };
    let symbols = content
        .symbols()
        .iter()
        .copied()
        .chain(std::iter::repeat(padding));
    let bits: BitVec<u32, Msb0> = symbols
        .flat_map(|symbol| {
            BitArray::<u8, Lsb0>::new(symbol)
                .into_iter()
                .take(kind.bits_per_symbol())
        })
        .take(message_words(content) as usize * Codeword::DATA_BITS)
        .collect();
    let message = bits
        .chunks(Codeword::DATA_BITS)
        .map(|data| Codeword::message(data.load_be()));
    std::iter::once(Codeword::address(ric, function))
        .chain(message)
        .collect()
}

/// Codewords after the address.
pub(crate) fn message_words(content: &Content) -> u32 {
    words_for(content.kind(), content.symbols().len())
}

/// Message codewords for a text of so many characters.
pub(crate) fn words_for(kind: Kind, characters: usize) -> u32 {
    let bits = characters.saturating_mul(kind.bits_per_symbol());
    u32::try_from(bits.div_ceil(Codeword::DATA_BITS)).unwrap_or(u32::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::air::page::{Charsets, Request};

    fn words(json: &str) -> String {
        let page = Request::from_json(json)
            .unwrap()
            .validate(&Charsets::default())
            .unwrap()
            .page;
        let ric = page.address.to_string().parse().unwrap();
        let words: Vec<_> = codewords(ric, page.function, &page.content)
            .iter()
            .map(Codeword::to_string)
            .collect();
        words.join(" ")
    }

    #[test]
    fn pages_encode_to_the_worked_examples() {
        for (json, expected) in [
            (
                r#"{"ric":1234567,"function":3,"text":"Hello"}"#,
                "4B5A1A25 89A668A5 CDFB0189",
            ),
            (
                r#"{"ric":1234560,"type":"numeric","text":"0123456789"}"#,
                "4B5A0780 842613B7 D370CFDE",
            ),
            (r#"{"ric":2097151,"function":1}"#, "7FFFEBE0"),
            (
                r#"{"ric":1000,"function":3,"text":"A"}"#,
                "000FBBCF C100057F",
            ),
        ] {
            assert_eq!(words(json), expected, "{json}");
        }
    }

    #[test]
    fn alpha_is_sent_as_alpha_on_any_function() {
        let page = r#"{"ric":200003,"function":2,"text":"TEST 123"}"#;
        assert_eq!(words(page), "0C35178D 95A393FC CA828ED1 C9B3007A");
    }

    #[test]
    fn the_last_characters_bits_get_a_word_of_their_own() {
        let words = words(r#"{"ric":8,"text":"abcdefghijklmno"}"#);
        assert_eq!(words.split(' ').count(), 1 + 6);
        // The top five bits of `o` (0x6F), least significant first, after the message flag.
        let last = u32::from_str_radix(words.rsplit(' ').next().unwrap(), 16).unwrap();
        assert_eq!(last >> 11, 0b1_11011 << 15);
    }

    #[test]
    fn an_address_word_has_the_right_check_bits() {
        assert_eq!(words(r#"{"ric":123456,"function":0}"#), "0789058B");
    }

    #[test]
    fn numeric_text_is_padded_with_spaces() {
        assert!(words(r#"{"ric":8,"type":"numeric","text":"123"}"#).ends_with(" C2619CE1"));
    }

    #[test]
    fn a_tone_page_is_its_address_alone() {
        assert_eq!(words(r#"{"ric":800,"function":1}"#), "000C895B");
    }
}
