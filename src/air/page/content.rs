//! What a pager shows.

use std::{borrow::Cow, collections::HashSet};

use serde::Serialize;
use unicode_normalization::UnicodeNormalization;

use super::{Charset, Function, PageError, Terminator, emoji::Emoji, transliterate::stand_in};

named_enum! {
    /// How a page's characters are coded.
    pub enum Kind as "type" {
        /// Seven bits a character.
        Alpha = "alpha",
        /// Four bits a digit.
        Numeric = "numeric",
        /// An address alone.
        Tone = "tone",
    }
}

impl Kind {
    pub(crate) fn default_function(self) -> Function {
        Function(match self {
            Self::Alpha => 3,
            Self::Numeric => 0,
            Self::Tone => 1,
        })
    }

    pub(crate) fn bits_per_symbol(self) -> usize {
        match self {
            Self::Alpha => 7,
            Self::Numeric => 4,
            Self::Tone => 0,
        }
    }
}

/// A character that the pager lacks, and what airs in its place.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Replacement {
    /// The character as the sender wrote it.
    pub from: char,
    /// What the pager shows.
    pub to: String,
}

/// A page's text, with the codes that go on the air.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Content {
    kind: Kind,
    text: String,
    symbols: Vec<u8>,
}

impl Content {
    /// The longest text. A packet's length usually sets a lower limit.
    pub const MAX_CHARACTERS: usize = 8192;

    /// The characters of a numeric page, by code.
    pub(crate) const DIGITS: [char; 16] = [
        '0', '1', '2', '3', '4', '5', '6', '7', '8', '9', '*', 'U', ' ', '-', ']', '[',
    ];

    /// No text: the pager only sounds.
    pub fn tone() -> Self {
        Self::from_parts(Kind::Tone, String::new(), Vec::new())
    }

    /// Digits, space and `U * . - ( ) [ ]`.
    pub fn numeric(text: &str) -> Result<Self, PageError> {
        check_length(text.chars().count())?;
        let code = |(index, character)| {
            // Pagers draw these three codes in either of two ways.
            let drawn = match character {
                '.' => '*',
                ')' => ']',
                '(' => '[',
                other => other,
            };
            let code = Self::DIGITS.iter().position(|&digit| digit == drawn);
            code.map(|code| code as u8).ok_or(PageError::NotNumeric {
                character,
                position: index + 1,
            })
        };
        let symbols = text
            .chars()
            .enumerate()
            .map(code)
            .collect::<Result<_, _>>()?;
        Ok(Self::from_parts(Kind::Numeric, text.to_owned(), symbols))
    }

    /// Any text. Characters outside `charset` are transliterated, and each is listed once.
    pub fn alpha(text: &str, charset: &Charset) -> Result<(Self, Vec<Replacement>), PageError> {
        check_length(text.chars().count())?;
        let mut shown = String::with_capacity(text.len());
        let (mut replacements, mut listed) = (Vec::new(), HashSet::new());
        // macOS writes `ü` as two characters.
        let composed: Cow<'_, str> = if text.is_ascii() {
            text.into()
        } else {
            text.nfc().collect()
        };
        let (mut last, mut emoji, mut follows_emoji) = (None, None, false);
        for from in composed.chars() {
            let previous = last.replace(from);
            if charset.code(from).is_some() {
                if std::mem::take(&mut follows_emoji) {
                    close_gap(&mut shown, from);
                } else {
                    shown.push(from);
                }
                continue;
            }
            let emoji = emoji.get_or_insert_with(|| Emoji::of(&composed));
            let to = stand_in(from, previous, emoji, charset);
            let to = to.ok_or(PageError::Unrepresentable(from))?;
            follows_emoji = to.is_empty() && (follows_emoji || emoji.stand_in(from).is_some());
            shown.push_str(&to);
            if listed.insert(from) {
                replacements.push(Replacement { from, to });
            }
        }
        if follows_emoji {
            shown.truncate(shown.trim_end_matches(' ').len());
        }
        let sent = charset.in_sending_order(&shown);
        let symbols: Vec<u8> = sent.chars().filter_map(|c| charset.code(c)).collect();
        check_length(symbols.len())?;
        Ok((Self::from_parts(Kind::Alpha, shown, symbols), replacements))
    }

    /// Ends an alpha text with this code, which the pager does not show.
    pub(crate) fn terminate(&mut self, Terminator(code): Terminator) {
        if self.kind == Kind::Alpha {
            self.symbols.push(code);
        }
    }

    /// Content that was checked before it was stored.
    pub(crate) fn from_parts(kind: Kind, text: String, symbols: Vec<u8>) -> Self {
        Self {
            kind,
            text,
            symbols,
        }
    }

    /// How the characters are coded.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The text as the pager shows it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// One code for each character, and perhaps a terminator.
    pub(crate) fn symbols(&self) -> &[u8] {
        &self.symbols
    }
}

/// Adds the character after an emoji that was left out, with neither a double space nor none.
fn close_gap(shown: &mut String, next: char) {
    match (shown.chars().next_back(), next) {
        (None | Some(' ' | '\n' | '[' | '('), ' ') => {}
        (Some(last), _) if last.is_alphanumeric() && next.is_alphanumeric() => {
            shown.extend([' ', next]);
        }
        _ => shown.push(next),
    }
}

fn check_length(characters: usize) -> Result<(), PageError> {
    if characters > Content::MAX_CHARACTERS {
        return Err(PageError::TooLong(characters));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str, charset: &Charset) -> String {
        Content::alpha(text, charset).unwrap().0.text
    }

    #[test]
    fn umlauts_use_the_national_codes() {
        for spelling in ["Grüße", "Gru\u{308}ße"] {
            let (content, replaced) = Content::alpha(spelling, &Charset::german()).unwrap();
            assert_eq!(content.symbols(), [0x47, 0x72, 0x7D, 0x7E, 0x65]);
            assert_eq!(replaced, []);
        }
        let (content, _) = Content::alpha("ÄÖÅäöå", &Charset::swedish()).unwrap();
        assert_eq!(content.symbols(), [0x5B, 0x5C, 0x5D, 0x7B, 0x7C, 0x7D]);
    }

    #[test]
    fn the_other_built_in_sets_use_their_pagers_codes() {
        let sets = crate::air::page::Charsets::default();
        for (name, text, codes) in [
            ("danish", "ÆØÅæøå", &b"[\\]{|}"[..]),
            ("norwegian", "Blåbær", b"Bl}b{r"),
            ("french", "£à°ç§µéùè¨", b"#@[\\]`{|}~"),
            ("hebrew", "אבת 12 ok", b"`az 12 OK"),
            ("hebrew-reversed", "אבת 12", b"12 za`"),
            ("cyrillic-advisor", "юачЮАЧ ёъЁ 5 mg", b"@A^`a~ EXe 5 MG"),
            ("cyrillic-linguist", "БЯЇ Хата Z", b"awz XATA Z"),
            ("cyrillic-philips", "АЯ ёж Z", b"`\x7f ef Z"),
        ] {
            let (content, _) = Content::alpha(text, sets.get(Some(name)).unwrap()).unwrap();
            assert_eq!(content.symbols(), codes, "{name}");
        }
    }

    #[test]
    fn each_replaced_character_is_reported_once() {
        let (content, replaced) = Content::alpha("“é” é", &Charset::ascii()).unwrap();
        assert_eq!(content.text(), "\"e\" e");
        let pairs: Vec<_> = replaced.iter().map(|r| (r.from, r.to.as_str())).collect();
        assert_eq!(pairs, [('“', "\""), ('é', "e"), ('”', "\"")]);
    }

    #[test]
    fn a_dose_keeps_its_meaning() {
        for (written, aired) in [
            ("50 \u{b5}g", "50 ug"),
            ("50 \u{3bc}g", "50 ug"),
            ("50 ㎍", "50 ug"),
            ("1½ tablets, ½ now", "1 1/2 tablets, 1/2 now"),
            ("10³/l, 10¹²/l, 10⁻⁶", "10^3/l, 10^12/l, 10^-6"),
            ("2·5 mg", "2.5 mg"),
            ("K ≥ 6, pH ≠ 7, ±2", "K >= 6, pH != 7, +/-2"),
            ("SpO₂ ↓", "SpO2 (down)"),
        ] {
            assert_eq!(shown(written, &Charset::ascii()), aired);
        }
    }

    #[test]
    fn an_emoji_airs_only_where_no_word_says_the_same() {
        for (written, aired) in [
            ("[portal] [✅ Up] 200 - OK", "[portal] [Up] 200 - OK"),
            ("[portal] [🔴 Down]", "[portal] [Down]"),
            ("⚠\u{fe0f} Tank 4 🔥🔥 low 🚨", "Tank 4 low"),
            ("Beds 4🚨5", "Beds 4 5"),
            ("Backup ✅", "Backup (OK)"),
            ("Pump 1 ✅ Pump 2 ❌ alert", "Pump 1 (OK) Pump 2 (X) alert"),
            ("Disk alert ✅", "Disk alert (OK)"),
            ("❌ back up db1", "(X) back up db1"),
            ("Tank 🟡", "Tank (!)"),
            ("❌ Backup", "(X) Backup"),
            ("K ⬆\u{fe0f}, ❷ ♀", "K (up), 2 female sign "),
            ("🔥", "fire "),
        ] {
            assert_eq!(shown(written, &Charset::ascii()), aired);
        }
    }

    #[test]
    fn ascii_that_a_national_set_lacks_is_not_shown_as_an_umlaut() {
        assert_eq!(
            shown("[a@b] ~5 ≈2", &Charset::german()),
            "(a(at)b) ca.5 ca.2"
        );
    }

    #[test]
    fn a_users_map_falls_back_to_the_other_case() {
        let cyrillic = Charset::custom([('Д', 0x64), ('А', 0x61)]).unwrap();
        let (content, _) = Content::alpha("Да da", &cyrillic).unwrap();
        assert_eq!(content.text(), "ДА DA");
        assert_eq!(content.symbols(), [0x64, 0x61, 0x20, 0x44, 0x41]);
    }

    #[test]
    fn a_letter_in_a_numeric_page_is_named() {
        let error = Content::numeric("12x4").unwrap_err();
        assert_eq!(
            error,
            PageError::NotNumeric {
                character: 'x',
                position: 3
            }
        );
        assert_eq!(
            Content::numeric("*U -)(").unwrap().symbols(),
            [10, 11, 12, 13, 14, 15]
        );
    }

    #[test]
    fn the_limit_counts_the_text_as_it_airs() {
        let text = "ß".repeat(Content::MAX_CHARACTERS);
        let error = Content::alpha(&text, &Charset::ascii()).unwrap_err();
        assert_eq!(error, PageError::TooLong(2 * Content::MAX_CHARACTERS));
    }
}
