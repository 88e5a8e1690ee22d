//! From a sender's bytes to its text, by the encoding that it or its link has named.

use std::{borrow::Cow, cell::Cell};

use crate::{
    air::page::Request,
    daemon::{
        access::{Format, SenderEncoding},
        protocols::transport::session::decode,
        rejection::{Cause, Rejection},
    },
    support::text::Encoding,
};

/// How a refusal or a warning about an encoding ends.
pub(crate) const ADVICE: &str = "set `encoding` for this sender or link";

/// Reads the parts of one page, and remembers whether any did not fit.
#[derive(Debug, Default)]
pub(crate) struct Decoder {
    pub(crate) format: Format,
    has_misfit: Cell<bool>,
}

impl Decoder {
    pub(crate) fn new(format: Format) -> Self {
        Self {
            format,
            has_misfit: Cell::new(false),
        }
    }

    /// Never fails, as an alarm with a wrong letter is better than none.
    pub(crate) fn decode<'a>(&self, bytes: &'a [u8]) -> Cow<'a, str> {
        let (text, is_misfit) = match self.format.code_page() {
            Some(encoding) => encoding.decode(bytes),
            None => (decode(bytes), str::from_utf8(bytes).is_err()),
        };
        self.has_misfit.set(self.has_misfit.get() || is_misfit);
        text
    }

    /// The warning about all that was decoded since this was last asked.
    pub(crate) fn take_warning(&self) -> Option<String> {
        (self.has_misfit.take()).then(|| match self.format.code_page() {
            Some(encoding) => format!("the text is not valid {encoding}: {ADVICE}"),
            None => format!("the text is not UTF-8, and was read as Windows-1252: {ADVICE}"),
        })
    }

    /// Gives a decoded request its warning, and the national letters that its codes stand for.
    pub(crate) fn finish(&self, request: &mut Request, is_seven_bit_link: bool) {
        request.warnings.extend(self.take_warning());
        match (&self.format.encoding, &mut request.text) {
            (Some(SenderEncoding::SevenBit(charset)), Some(text)) => *text = charset.read(text),
            (None, Some(text)) => request.has_national_codes = is_seven_bit_link && text.is_ascii(),
            _ => {}
        }
    }
}

/// For a sender that reads its refusals. With no encoding, the bytes must be UTF-8.
pub(crate) fn decode_strictly<'a>(
    what: &str,
    bytes: &'a [u8],
    encoding: Option<Encoding>,
    advice: &str,
) -> Result<Cow<'a, str>, Rejection> {
    let encoding = (Encoding::marked_in(bytes).or(encoding)).unwrap_or(Encoding::UTF_8);
    let (text, is_misfit) = encoding.decode(bytes);
    if !is_misfit {
        return Ok(text);
    }
    let place = (str::from_utf8(bytes).err())
        .filter(|_| encoding == Encoding::UTF_8)
        .map_or(String::new(), |it| {
            format!(" at byte {}", it.valid_up_to() + 1)
        });
    let message = format_args!("the {what} is not valid {encoding}{place}: {advice}");
    Err(Rejection::new(Cause::Invalid, message))
}
