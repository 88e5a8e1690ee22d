//! What a line of the Scope protocol means.

use super::invalid;
use crate::{
    air::page::{Baud, Kind, Request},
    daemon::rejection::Rejection,
};

pub(super) fn read(line: &str) -> Result<Request, Rejection> {
    let malformed = || {
        invalid(
            "the line is not A or N, perhaps a speed, a RIC of 7 digits, a function A to D and the text",
        )
    };
    let (kind, rest) = match line.split_at_checked(1) {
        Some(("A", rest)) => (Kind::Alpha, rest),
        Some(("N", rest)) => (Kind::Numeric, rest),
        _ => return Err(malformed()),
    };
    let (baud, rest) = match rest.split_at_checked(1) {
        Some(("N", rest)) => (Some(Baud::B512), rest),
        Some(("F", rest)) => (Some(Baud::B1200), rest),
        Some(("S", rest)) => (Some(Baud::B2400), rest),
        _ => (None, rest),
    };
    let (address, text) = rest.split_at_checked(8).ok_or_else(malformed)?;
    let [digits @ .., b'A'..=b'D'] = address.as_bytes() else {
        return Err(malformed());
    };
    if !digits.iter().all(u8::is_ascii_digit) {
        return Err(malformed());
    }
    Ok(Request {
        ric: Some(address[..7].parse()?),
        function: Some(address[7..].parse()?),
        kind: Some(if text.is_empty() { Kind::Tone } else { kind }),
        text: Some(text.to_owned()),
        baud,
        assumes_pocsag: true,
        ..Request::default()
    })
}
