//! Whom a page is for, and how urgently.

use std::{fmt, ops::RangeInclusive, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, de::Error as _};

use super::PageError;

/// A pager's 21-bit address (radio identity code).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Ric(u32);

impl Ric {
    pub(crate) const FIRST: Self = Self(0);

    /// The highest address.
    pub const MAX: u32 = (1 << 21) - 1;

    /// With one of the functions, these encode to the idle word and to the sync word.
    const RESERVED: [RangeInclusive<u32>; 2] = [2_007_664..=2_007_671, 2_045_056..=2_045_063];

    /// Checks that `value` is in range and not reserved.
    pub fn new(value: u32) -> Result<Self, PageError> {
        if value > Self::MAX {
            Err(PageError::RicOutOfRange(value.to_string()))
        } else if Self::RESERVED.iter().any(|range| range.contains(&value)) {
            Err(PageError::RicReserved(value))
        } else {
            Ok(Self(value))
        }
    }

    /// Whether `address` is meant as a RIC, valid or not, rather than as a name.
    pub(crate) fn is_number(address: &str) -> bool {
        !address.chars().any(char::is_alphabetic)
    }

    /// The address as a number.
    pub fn get(self) -> u32 {
        self.0
    }

    /// The frame of each batch, 0 to 7, in which the pager listens.
    pub fn frame(self) -> usize {
        (self.0 % 8) as usize
    }
}

impl FromStr for Ric {
    type Err = PageError;

    fn from_str(text: &str) -> Result<Self, PageError> {
        let number = whole_number(text).parse();
        Self::new(number.map_err(|_| PageError::RicOutOfRange(excerpt(text)))?)
    }
}

impl fmt::Display for Ric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<'de> Deserialize<'de> for Ric {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_number_or_text(deserializer)
    }
}

/// The two function bits of an address codeword.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
pub struct Function(pub(super) u8);

impl Function {
    /// Checks that `value` is 0 to 3.
    pub fn new(value: u8) -> Result<Self, PageError> {
        match value {
            0..=3 => Ok(Self(value)),
            _ => Err(PageError::FunctionOutOfRange(value.to_string())),
        }
    }

    /// The digits before a last letter from A to D, if the text is no more than that.
    pub(crate) fn split_off(text: &str) -> Option<(&str, Self)> {
        let text = text.trim();
        let letter = text.bytes().next_back()?.to_ascii_uppercase();
        let function = Self::new(letter.checked_sub(b'A')?).ok()?;
        let digits = text[..text.len() - 1].trim_end();
        (digits.bytes().all(|digit| digit.is_ascii_digit())).then_some((digits, function))
    }

    /// The function of an address's letter, or the one that is given beside it.
    pub(crate) fn agreed(
        letter: Option<Self>,
        given: Option<Self>,
    ) -> Result<Option<Self>, PageError> {
        match letter.zip(given) {
            Some((letter, given)) if letter != given => Err(PageError::Invalid(format!(
                "the address ends in {}, which is function {letter}, but the function is {given}",
                char::from(b'A' + letter.0)
            ))),
            _ => Ok(letter.or(given)),
        }
    }

    /// The function as a number.
    pub fn get(self) -> u8 {
        self.0
    }
}

impl FromStr for Function {
    type Err = PageError;

    fn from_str(text: &str) -> Result<Self, PageError> {
        if let Some(("", function)) = Self::split_off(text) {
            return Ok(function);
        }
        let number = whole_number(text).parse();
        Self::new(number.map_err(|_| PageError::FunctionOutOfRange(excerpt(text)))?)
    }
}

/// A RIC, perhaps with its function as a letter, as in `120008A`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct SubRic {
    pub(crate) ric: Ric,
    pub(crate) function: Option<Function>,
}

impl SubRic {
    /// Whether `address` is meant as a `SubRic`, valid or not, rather than as a name.
    pub(crate) fn is_one(address: &str) -> bool {
        Ric::is_number(address)
            || Function::split_off(address).is_some_and(|(digits, _)| !digits.is_empty())
    }

    /// Its own function or else `other`, which must not differ.
    pub(crate) fn function_or(
        self,
        other: Option<Function>,
    ) -> Result<Option<Function>, PageError> {
        Function::agreed(self.function, other)
    }
}

impl FromStr for SubRic {
    type Err = PageError;

    fn from_str(text: &str) -> Result<Self, PageError> {
        let lettered = Function::split_off(text).filter(|(digits, _)| !digits.is_empty());
        Ok(Self {
            ric: lettered.map_or(text, |(digits, _)| digits).parse()?,
            function: lettered.map(|(_, function)| function),
        })
    }
}

impl<'de> Deserialize<'de> for SubRic {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_number_or_text(deserializer)
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<'de> Deserialize<'de> for Function {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_number_or_text(deserializer)
    }
}

named_enum! {
    /// How soon a page must air. A greater value goes first.
    #[derive(Default, PartialOrd, Ord)]
    pub enum Priority as "priority" {
        /// Public traffic.
        #[default]
        Normal = "normal",
        /// Emergency traffic.
        Priority = "priority",
        /// Emergency traffic that goes before all else.
        Urgent = "urgent",
    }
}

impl Priority {
    /// The place in an array that runs from normal to urgent.
    pub(crate) fn index(self) -> usize {
        self as usize
    }

    /// Overload policies share the channel between emergency and public pages.
    pub(crate) fn is_emergency(self) -> bool {
        self != Self::Normal
    }
}

/// Capcodes are often written as zero-padded strings, so both spellings are read.
pub(crate) fn from_number_or_text<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: FromStr<Err = PageError>,
{
    from_value(&serde_json::Value::deserialize(deserializer)?).map_err(D::Error::custom)
}

pub(super) fn from_value<T: FromStr>(value: &serde_json::Value) -> Result<T, T::Err> {
    value
        .as_str()
        .map_or_else(|| value.to_string().parse(), str::parse)
}

/// Data tools write `8.0` for 8. Longer fractions are left to fail, as `8.000` may mean 8000.
pub(crate) fn whole_number(text: &str) -> &str {
    let text = text.trim();
    text.strip_suffix(".0").unwrap_or(text)
}

/// Enough of a bad value to recognise it, safe to print.
pub(crate) fn excerpt(text: &str) -> String {
    const SHOWN: usize = 24;
    let mut shown: String = text.chars().take(SHOWN).collect();
    if shown.len() < text.len() {
        shown.push_str("...");
    }
    let plain = !shown.is_empty()
        && shown
            .chars()
            .all(|c| c.is_ascii_digit() || "-.".contains(c));
    if plain { shown } else { format!("{shown:?}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_capcode_is_refused_and_never_wraps() {
        for text in ["4783424", "2097152", "4294967297", "-1", "1.5", "8.000", ""] {
            assert!(
                matches!(text.parse::<Ric>(), Err(PageError::RicOutOfRange(_))),
                "{text}"
            );
        }
        assert_eq!("2097151".parse::<Ric>().map(Ric::get), Ok(2_097_151));
        assert_eq!("0000123.0".parse::<Ric>().map(Ric::get), Ok(123));
    }

    #[test]
    fn exactly_sixteen_addresses_are_reserved() {
        let refused: Vec<u32> = (0..=Ric::MAX).filter(|&n| Ric::new(n).is_err()).collect();
        let expected: Vec<u32> = (2_007_664..2_007_672).chain(2_045_056..2_045_064).collect();
        assert_eq!(refused, expected);
    }

    #[test]
    fn an_unknown_priority_lists_the_known_ones() {
        assert_eq!(" Urgent".parse(), Ok(Priority::Urgent));
        assert_eq!(
            "high".parse::<Priority>().unwrap_err().to_string(),
            r#"unknown priority "high": use normal, priority or urgent"#
        );
    }
}
