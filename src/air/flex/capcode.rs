//! A FLEX pager's address, and the one or two words that carry it.

use std::{fmt, ops::RangeInclusive, str::FromStr};

use super::Word;
use crate::air::page::{PageError, excerpt, whole_number};

/// The highest capcode needs 33 bits. As five bytes, most significant first, it keeps a job small.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Capcode([u8; 5]);

impl Capcode {
    pub(crate) const SHORT: RangeInclusive<u64> = 1..=1_933_312;
    /// The three ranges of long addresses, which differ in how their two words are formed.
    pub(crate) const LONG: [RangeInclusive<u64>; 3] = [
        2_101_249..=1_075_843_072,
        1_075_843_073..=3_223_326_720,
        3_223_326_721..=4_297_068_542,
    ];

    pub(crate) fn new(number: u64) -> Result<Self, PageError> {
        if !(1..=*Self::LONG[2].end()).contains(&number) {
            return Err(PageError::CapcodeOutOfRange(number.to_string()));
        }
        if number > *Self::SHORT.end() && number < *Self::LONG[0].start() {
            return Err(PageError::CapcodeReserved(number));
        }
        let [_, _, _, low @ ..] = number.to_be_bytes();
        Ok(Self(low))
    }

    pub(crate) fn get(self) -> u64 {
        (self.0.into_iter()).fold(0, |number, byte| number << 8 | u64::from(byte))
    }

    pub(crate) fn is_long(self) -> bool {
        !Self::SHORT.contains(&self.get())
    }

    /// The number that an address starting with these words has, and how many of them it takes. One
    /// of a single word may lie in the reserved range.
    pub(super) fn read(first: Word, second: Word) -> Option<(u64, usize)> {
        let [low, high] = [first, second].map(|word| i64::from(word.get()));
        let (quotient, remainder) = match (low, high) {
            (32_769..=1_966_080 | 2_031_617..=2_064_382, _) => {
                return Some((low as u64 - 32_768, 1));
            }
            (..=32_768, 2_064_383..) => (2_097_151 - high, low + 2_068_480),
            (..=32_768, _) => (high - 1_933_312, low + 2_068_480),
            _ => (high - 1_867_776, low + 4_096),
        };
        let capcode = Self::new((quotient * 32_768 + remainder).try_into().ok()?).ok()?;
        (capcode.words() == [first, second]).then_some((capcode.get(), 2))
    }

    /// The address words.
    pub(super) fn words(self) -> Vec<Word> {
        let number = self.get();
        let split = |base: u64| ((number - base) / 32_768, (number - base) % 32_768);
        let words = if !self.is_long() {
            vec![number + 32_768]
        } else if Self::LONG[0].contains(&number) {
            let (quotient, remainder) = split(2_068_481);
            vec![remainder + 1, 2_097_151 - quotient]
        } else if Self::LONG[1].contains(&number) {
            let (quotient, remainder) = split(2_068_481);
            vec![remainder + 1, 1_933_312 + quotient]
        } else {
            let (quotient, remainder) = split(2_068_479);
            vec![remainder + 2_064_383, 1_867_776 + quotient]
        };
        words.into_iter().map(|it| Word::new(it as u32)).collect()
    }
}

impl FromStr for Capcode {
    type Err = PageError;

    fn from_str(text: &str) -> Result<Self, PageError> {
        let number = whole_number(text).parse();
        Self::new(number.map_err(|_| PageError::CapcodeOutOfRange(excerpt(text)))?)
    }
}

impl fmt::Display for Capcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

impl fmt::Debug for Capcode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for Capcode {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.get())
    }
}

impl<'de> serde::Deserialize<'de> for Capcode {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::air::page::from_number_or_text(deserializer)
    }
}
