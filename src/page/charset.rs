//! The 128 characters that a pager can show.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::UnknownName;

/// ASCII, with some codes given to other characters.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "BTreeMap<char, u8>")]
pub struct Charset {
    reassigned: BTreeMap<char, u8>,
    /// One bit for each code that no longer shows its ASCII character.
    taken: u128,
}

/// A character map holds a code that cannot go on the air.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{character:?} has the code {code}, but a code must be from 1 to 127")]
pub struct CharsetError {
    character: char,
    code: u8,
}

impl Charset {
    /// Transmitters end or pad a text with NUL, ETX, EOT or ETB.
    pub(crate) const PADDING: [u8; 4] = [0x00, 0x03, 0x04, 0x17];

    /// Takes the character and not its code, since a set may give such a code to a letter.
    pub(crate) fn is_padding(character: char) -> bool {
        u8::try_from(character).is_ok_and(|code| Self::PADDING.contains(&code))
    }

    /// Plain ASCII.
    pub fn ascii() -> Self {
        Self::default()
    }

    /// DIN 66003.
    pub fn german() -> Self {
        Self::replacing("ÄÖÜäöüß§".chars().zip(*b"[\\]{|}~@"))
    }

    /// The Swedish and Finnish variant of ISO 646.
    pub fn swedish() -> Self {
        Self::replacing("ÄÖÅäöå".chars().zip(*b"[\\]{|}"))
    }

    /// Gives each character its code. Several characters may share one.
    pub fn custom(map: impl IntoIterator<Item = (char, u8)>) -> Result<Self, CharsetError> {
        let map: Vec<_> = map.into_iter().collect();
        match map.iter().find(|(_, code)| !(1..=127).contains(code)) {
            Some(&(character, code)) => Err(CharsetError { character, code }),
            None => Ok(Self::replacing(map)),
        }
    }

    fn replacing(map: impl IntoIterator<Item = (char, u8)>) -> Self {
        let reassigned: BTreeMap<_, _> = map.into_iter().collect();
        let taken = reassigned.values().fold(0, |taken, code| taken | 1 << code);
        Self { reassigned, taken }
    }

    /// The code that shows `character`, if the pager has it.
    pub(crate) fn code(&self, character: char) -> Option<u8> {
        self.reassigned.get(&character).copied().or_else(|| {
            let code = u8::try_from(character).ok()?;
            ((1..=127).contains(&code) && self.taken >> code & 1 == 0).then_some(code)
        })
    }

    /// The character that a pager shows for `code`.
    pub(crate) fn character(&self, code: u8) -> char {
        let reassigned = self.reassigned.iter().find(|&(_, &own)| own == code);
        reassigned.map_or(char::from(code), |(&character, _)| character)
    }
}

impl TryFrom<BTreeMap<char, u8>> for Charset {
    type Error = CharsetError;

    fn try_from(map: BTreeMap<char, u8>) -> Result<Self, CharsetError> {
        Self::custom(map)
    }
}

/// The sets that a page can name, and the one that it gets otherwise.
#[derive(Debug, Clone)]
pub(crate) struct Charsets {
    named: BTreeMap<String, Charset>,
    default: Charset,
}

impl Charsets {
    /// The built-in sets and the user's `own`.
    pub(crate) fn new(own: &BTreeMap<String, Charset>, default: &str) -> Result<Self, UnknownName> {
        let mut sets = Self::default();
        sets.named.extend(
            own.iter()
                .map(|(name, set)| (name.to_lowercase(), set.clone())),
        );
        sets.default = sets.get(Some(default))?.clone();
        Ok(sets)
    }

    /// That of pages which name none.
    pub(crate) fn usual(&self) -> &Charset {
        &self.default
    }

    pub(crate) fn get(&self, name: Option<&str>) -> Result<&Charset, UnknownName> {
        let Some(name) = name else {
            return Ok(&self.default);
        };
        self.named.get(&name.trim().to_lowercase()).ok_or_else(|| {
            let known: Vec<_> = self.named.keys().map(String::as_str).collect();
            UnknownName::new("charset", name, &known)
        })
    }
}

impl Default for Charsets {
    fn default() -> Self {
        let built_in = [
            ("ascii", Charset::ascii()),
            ("german", Charset::german()),
            ("swedish", Charset::swedish()),
        ];
        Self {
            named: built_in
                .into_iter()
                .map(|(name, set)| (name.to_owned(), set))
                .collect(),
            default: Charset::ascii(),
        }
    }
}
