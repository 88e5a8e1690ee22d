//! The code page of a file, where the user names it.

use std::{borrow::Cow, fmt, str::FromStr};

use serde::Deserialize;

/// A character encoding that the user has named.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Encoding(pub(super) &'static encoding_rs::Encoding);

#[derive(Debug, thiserror::Error)]
#[error(
    "unknown encoding {0:?}: use a name such as utf-8, windows-1251, iso-8859-2, koi8-r, cp866 or shift_jis"
)]
pub(crate) struct UnknownEncoding(String);

impl Encoding {
    pub(crate) const UTF_8: Self = Self(encoding_rs::UTF_8);

    /// The encoding whose byte-order mark begins these bytes.
    pub(crate) fn marked_in(bytes: &[u8]) -> Option<Self> {
        encoding_rs::Encoding::for_bom(bytes).map(|(encoding, _)| Self(encoding))
    }

    /// Whether a protocol's own characters keep their codes in it, as they do not in UTF-16.
    pub(crate) fn extends_ascii(self) -> bool {
        self.0.is_ascii_compatible()
    }

    /// The text, and whether any bytes did not fit and were replaced.
    pub(crate) fn decode(self, bytes: &[u8]) -> (Cow<'_, str>, bool) {
        self.0.decode_without_bom_handling(bytes)
    }
}

impl FromStr for Encoding {
    type Err = UnknownEncoding;

    fn from_str(name: &str) -> Result<Self, UnknownEncoding> {
        let lower = name.trim().to_ascii_lowercase();
        // As in `1251`, `win1251`, `cp-1251` and `latin-1`.
        let number = lower.trim_start_matches(|c: char| !c.is_ascii_digit());
        let is_windows = number == lower || lower.starts_with("win");
        let windows = is_windows.then(|| format!("windows-{number}"));
        [Some(lower.replace(['-', '_'], "")), windows]
            .into_iter()
            .flatten()
            .chain([lower.replace('_', "-"), lower.clone()])
            .find_map(|label| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes()))
            .map(Self)
            .ok_or_else(|| UnknownEncoding(name.chars().take(64).collect()))
    }
}

impl TryFrom<String> for Encoding {
    type Error = UnknownEncoding;

    fn try_from(name: String) -> Result<Self, UnknownEncoding> {
        name.parse()
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}

/// Whether `text`, read as Windows-1252, is in another script. No Western word has four characters
/// beyond ASCII in a row, and most Cyrillic, Greek, Hebrew or Asian ones come out so.
pub(crate) fn is_other_code_page(text: &str) -> bool {
    // `»` is PDW's line break.
    let mut runs = text.split(|c: char| c.is_ascii() || c.is_whitespace() || c == '»');
    // A row of one sign is a ruler.
    let is_word = |run: &str| run.chars().zip(run.chars().skip(1)).any(|(a, b)| a != b);
    runs.any(|run| run.chars().count() >= 4 && is_word(run))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_page_goes_by_each_of_its_names() {
        for name in ["Windows-1251", "cp1251", "CP-1251", "win1251", "1251"] {
            assert_eq!(
                name.parse::<Encoding>().unwrap().to_string(),
                "windows-1251"
            );
        }
        assert!("cp437".parse::<Encoding>().is_err());
    }

    #[test]
    fn western_words_are_told_from_misread_cyrillic() {
        assert!(is_other_code_page("Ïîæàð"));
        assert!(!is_other_code_page("Größe hääyö þýðing ¯¯¯¯ Gruß»»Übung"));
    }
}
