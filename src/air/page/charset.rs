//! The 128 characters that a pager can show.

use std::{borrow::Cow, collections::BTreeMap};

use serde::Deserialize;

use super::visual_order;
use crate::support::named::UnknownName;

/// ASCII, with some codes given to other characters.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(try_from = "BTreeMap<char, u8>")]
pub struct Charset {
    reassigned: BTreeMap<char, u8>,
    /// One bit for each code that no longer shows its ASCII character.
    taken: u128,
    /// Characters that borrow the code of one that looks alike, or stands in for them.
    borrowers: BTreeMap<char, u8>,
    /// The pager draws from left to right, so Hebrew must be sent last letter first.
    reverses: bool,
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

    fn built_in() -> [(&'static str, Self); 11] {
        let from = |first: u8, characters: &'static str| characters.chars().zip(first..);
        let nordic = Self::replacing(from(0x5B, "ÆØÅ").chain(from(0x7B, "æøå")));
        let french = Self::replacing("£à°ç§µéùè¨".chars().zip(*b"#@[\\]`{|}~"));
        let hebrew = Self::replacing(visual_order::HEBREW.zip(0x60..));
        let reversed = Self {
            reverses: true,
            ..hebrew.clone()
        };
        let advisor = from(0x40, "юабцдефгхийклмнопярстужвьызшэщч")
            .chain(from(0x60, "ЮАБЦДЕФГХИЙКЛМНОПЯРСТУЖВЬЫЗШЭЩЧ"));
        let linguist = from(0x61, "БГЃДЁЖЗИЙЛПУФЦЧШЩЪЫЬЭЮЯЋЄЇ");
        let philips = ('А'..='Я').zip(0x60..0x80);
        [
            ("ascii", Self::ascii()),
            ("german", Self::german()),
            ("swedish", Self::swedish()),
            ("danish", nordic.clone()),
            ("norwegian", nordic),
            ("french", french.lending("μ", b"`")),
            ("hebrew", hebrew),
            ("hebrew-reversed", reversed),
            (
                "cyrillic-advisor",
                Self::replacing(advisor).lending("ёъЁЪ", b"EXex"),
            ),
            (
                "cyrillic-linguist",
                Self::replacing(linguist).lending("АВЕКМНОРСТХ", b"ABEKMHOPCTX"),
            ),
            (
                "cyrillic-philips",
                Self::replacing(philips).lending("Ё", b"e"),
            ),
        ]
    }

    fn lending(mut self, characters: &str, codes: &[u8]) -> Self {
        self.borrowers
            .extend(characters.chars().zip(codes.iter().copied()));
        self
    }

    /// Puts `text` in sending order. It also turns a received text back into reading order.
    pub(crate) fn in_sending_order<'a>(&self, text: &'a str) -> Cow<'a, str> {
        if self.reverses {
            visual_order::reversed(text).into()
        } else {
            text.into()
        }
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
        Self {
            reassigned,
            taken,
            ..Self::default()
        }
    }

    /// The code that shows `character`, if the pager has it.
    pub(crate) fn code(&self, character: char) -> Option<u8> {
        let own = self.reassigned.get(&character);
        own.or(self.borrowers.get(&character)).copied().or_else(|| {
            let code = u8::try_from(character).ok()?;
            ((1..=127).contains(&code) && self.taken >> code & 1 == 0).then_some(code)
        })
    }

    /// Whether it is a variant of ISO 646: ASCII with national letters in place of some signs.
    pub(crate) fn is_iso_646(&self) -> bool {
        (('a'..='z').chain('A'..='Z')).all(|letter| self.code(letter) == Some(letter as u8))
    }

    /// What a pager shows for these codes, in reading order. Other text is left as it is.
    pub(crate) fn read(&self, codes: &str) -> String {
        if !codes.is_ascii() {
            return codes.to_owned();
        }
        let shown: String = codes.bytes().map(|code| self.character(code)).collect();
        self.in_sending_order(&shown).into_owned()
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

    /// The character set of pages that name none.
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
        Self {
            named: Charset::built_in()
                .into_iter()
                .map(|(name, set)| (name.to_owned(), set))
                .collect(),
            default: Charset::ascii(),
        }
    }
}
