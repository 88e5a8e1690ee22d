//! Whether a message is digits or letters, which the air does not say.
//!
//! Both readings explain the same bits. Each character of a reading takes 4 or 7 of them, and would
//! take fewer in a code made for real pages if it is common there, or more if it is rare. The bits
//! saved are the logarithm of how much likelier the reading is than noise.

use super::{Codeword, words_for};
use crate::air::page::{Charset, Content, Kind};

/// Numeric pagers show about this many digits, so longer runs are rare.
const USUAL_DIGITS: usize = 20;

/// The likelier type of a page that reads as `numeric` and as `alpha`, both without padding.
pub(crate) fn likelier_kind(function: u8, numeric: &str, alpha: &str) -> Kind {
    // `00000` is all padding as letters, and a page with nothing to say needs no message word.
    if alpha.is_empty() && !numeric.is_empty() {
        return Kind::Numeric;
    }
    let custom = match function {
        0 => -4.0,
        3 => 4.0,
        _ => 1.0,
    };
    let as_alpha = bits_saved(Kind::Alpha, alpha) + custom + spare_bits_saved(numeric);
    if as_alpha >= bits_saved(Kind::Numeric, numeric) {
        Kind::Alpha
    } else {
        Kind::Numeric
    }
}

/// Below zero, `text` is more like noise than like a page.
pub(crate) fn bits_saved(kind: Kind, text: &str) -> f32 {
    let (length, bits) = (text.chars().count(), kind.bits_per_symbol());
    let room = words_for(kind, length) as usize * Codeword::DATA_BITS / bits.max(1);
    // Padding is nearly certain once the text has ended.
    let padding = room.saturating_sub(length) as f32 * (bits as f32 - 1.0);
    let text = if kind == Kind::Numeric {
        let excess = length.saturating_sub(USUAL_DIGITS) as f32;
        text.chars().map(|c| 4.0 - digit_bits(c)).sum::<f32>() - excess / 4.0
    } else {
        let odd_pairs = text.chars().zip(text.chars().skip(1)).filter(is_odd_pair);
        text.chars().map(|c| 7.0 - letter_bits(c)).sum::<f32>() - 2.0 * odd_pairs.count() as f32
    };
    text + padding
}

/// Real words seldom mix digits and letters, or have a capital after a small letter.
fn is_odd_pair(&(first, second): &(char, char)) -> bool {
    (first.is_ascii_digit() && second.is_alphabetic())
        || (first.is_lowercase() && (second.is_ascii_digit() || second.is_uppercase()))
}

fn digit_bits(digit: char) -> f32 {
    match digit {
        '0'..='9' => 3.45,
        ' ' | '-' => 5.0,
        _ => 8.0,
    }
}

fn letter_bits(letter: char) -> f32 {
    match letter {
        ' ' => 3.0,
        'j' | 'q' | 'x' | 'z' | 'J' | 'Q' | 'X' | 'Z' => 8.0,
        'a'..='z' | 'A'..='Z' | '0'..='9' => 5.8,
        '.' | ',' | ':' | '-' | '/' | '\n' | '\r' => 7.0,
        _ if letter.is_alphabetic() => 7.0,
        _ if letter.is_control() => 14.0,
        _ => 9.5,
    }
}

/// Letters leave up to six bits of the last codeword over, which hold the start of more padding.
/// The digits show those bits.
fn spare_bits_saved(numeric: &str) -> f32 {
    let length = numeric.chars().count();
    let words = words_for(Kind::Numeric, length).max(1) as usize;
    let spare = words * Codeword::DATA_BITS % Kind::Alpha.bits_per_symbol();
    let padded = numeric.chars().chain(std::iter::repeat(' '));
    let last_two: String = padded.skip(words * 5 - 2).take(2).collect();
    let Ok(&[low, high]) = Content::numeric(&last_two).as_ref().map(Content::symbols) else {
        return 0.0;
    };
    let found = (u32::from(high) << 4 | u32::from(low)) >> (8 - spare);
    let starts = |&code: &u8| u32::from(code) % (1 << spare) == found;
    match found {
        0 => spare as f32,
        _ if Charset::PADDING.iter().any(starts) => 0.0,
        _ => -6.0,
    }
}
