//! Text as people save it, and as terminals can safely show it.

mod decode;
mod encoding;
mod fold;
mod printable;
pub(crate) mod table;

pub(crate) use decode::{
    Line, Lines, is_text, legacy_note, read_to_string, to_utf8, utf8_or_legacy,
};
pub(crate) use encoding::{Encoding, is_other_code_page};
pub(crate) use fold::{contains_folded, fold};
pub(crate) use printable::printable;

/// Several warnings as one, if there are any.
pub(crate) fn joined(warnings: impl IntoIterator<Item = String>) -> Option<String> {
    (warnings.into_iter()).reduce(|all, next| format!("{all}; {next}"))
}
