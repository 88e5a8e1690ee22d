//! Comparing names as people type them.

use unicode_normalization::UnicodeNormalization;

/// `text` in lower-case ASCII, so that `Núñez` is `nunez` and `O’Neil` is `o'neil`.
pub(crate) fn fold(text: &str) -> String {
    let composed: String = text.nfc().flat_map(char::to_lowercase).collect();
    deunicode::deunicode(&composed).to_ascii_lowercase()
}

/// Whether `text` holds `part`, which is folded already.
pub(crate) fn contains_folded(text: &str, part: &str) -> bool {
    match text.is_ascii() {
        true => text.to_ascii_lowercase().contains(part),
        false => fold(text).contains(part),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_accents_and_quotes_do_not_count() {
        for (text, typed) in [
            ("Dr Núñez", "NUNEZ"),
            ("Dr Nunez", "núñez"),
            ("Mu\u{308}ller", "müller"),
            ("O'Neil", "o’neil"),
            ("Врач", "врач"),
        ] {
            assert!(contains_folded(text, &fold(typed)), "{text}");
        }
        assert!(!contains_folded("Müller", &fold("miller")));
    }
}
