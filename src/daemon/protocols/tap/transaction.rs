//! Joins blocks into a page, and knows a block that is sent again from a new one.
//!
//! Blocks carry no number, and a sender repeats one that has had no answer for 10 s. A patient who
//! calls twice makes the same bytes, so where the two cannot be told apart the page airs twice.

use std::{
    sync::{Arc, Weak},
    time::{Duration, Instant},
};

use super::frame::{Block, CR, SUB};
use crate::{
    air::page::Request,
    daemon::protocols::intake::decoder::{ADVICE, Decoder},
};

pub(super) const MAX_CHARACTERS: usize = 4000;
/// A sender's next block follows within 4 s (t4), and its resend after 10 s (t3).
const MIN_RESEND_DELAY: Duration = Duration::from_secs(7);

/// A marker that lives until a page has been answered.
pub(super) type Unanswered = Arc<()>;

/// Where a transaction stands after a block.
#[derive(Debug)]
pub(super) enum Progress {
    Continues,
    Complete(Unanswered),
    /// The block is a resend. The answer that is on its way serves for both; a second would be
    /// taken for the next page's.
    AwaitsAnswer,
    TooLong,
}

/// The blocks that make up one page.
#[derive(Debug, Default)]
pub(super) struct Transaction {
    /// Kept when complete, in case its last block comes again.
    fields: Vec<u8>,
    has_eight_bit_sum: bool,
    previous: Option<(Block, Instant)>,
    unanswered: Weak<()>,
}

impl Transaction {
    pub(super) fn is_open(&self) -> bool {
        self.previous
            .as_ref()
            .is_some_and(|(block, _)| !block.is_last)
    }

    pub(super) fn add(&mut self, block: Block, now: Instant) -> Progress {
        let is_resend = self.previous.as_ref().is_some_and(|(previous, at)| {
            *previous == block && now.duration_since(*at) >= MIN_RESEND_DELAY
        });
        if is_resend && self.unanswered.strong_count() > 0 {
            return Progress::AwaitsAnswer;
        }
        if !is_resend {
            if !self.is_open() {
                *self = Self::default();
            }
            if self.fields.len() + block.content.len() > MAX_CHARACTERS {
                *self = Self::default();
                return Progress::TooLong;
            }
            if !block.is_last {
                // Growing a block at a time would fragment the heap.
                self.fields
                    .reserve_exact(MAX_CHARACTERS - self.fields.len());
            }
            self.fields.extend(&block.content);
            self.has_eight_bit_sum |= block.has_eight_bit_sum;
        }
        self.previous = Some((block, now));
        if self.is_open() {
            return Progress::Continues;
        }
        let unanswered = Unanswered::default();
        self.unanswered = Arc::downgrade(&unanswered);
        Progress::Complete(unanswered)
    }

    /// The first field is the pager's id, and each further one a line of the text.
    pub(super) fn request(&self, decoder: &Decoder) -> Result<Request, String> {
        let is_text = decoder.format.code_page().is_some() || str::from_utf8(&self.fields).is_ok();
        if !is_text && self.has_eight_bit_sum {
            return Err(format!(
                "the text has 8-bit characters, and is not UTF-8: {ADVICE}"
            ));
        }
        let mask = if is_text { 0xff } else { 0x7f };
        let fields: Vec<_> = self.fields.iter().map(|byte| byte & mask).collect();
        let mut fields = fields.splitn(2, |&byte| byte == CR);
        let (Some(id), Some(text @ [_, ..])) = (fields.next(), fields.next()) else {
            return Err(
                "a page needs two fields, the pager's id and the text, each ended by CR".into(),
            );
        };
        let end = text
            .iter()
            .rposition(|&byte| byte != CR)
            .map_or(0, |last| last + 1);
        let mut request = Request {
            to: Some(decoder.decode(&unescape(id)?).into_owned()),
            text: Some(decoder.decode(&unescape(&text[..end])?).into_owned()),
            may_adapt: true,
            ..Request::default()
        };
        decoder.finish(&mut request, true);
        let doubt =
            || format!("bit 7 was taken for parity: if the text has 8-bit letters, {ADVICE}");
        let is_in_doubt = !is_text && decoder.format.encoding.is_none();
        request.warnings.extend(is_in_doubt.then(doubt));
        Ok(request)
    }
}

fn unescape(fields: &[u8]) -> Result<Vec<u8>, &'static str> {
    let mut text = Vec::with_capacity(fields.len());
    let mut bytes = fields.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        text.push(match byte {
            CR => bytes.next_if_eq(&b'\n').unwrap_or(b'\n'),
            SUB => match bytes.next() {
                Some(escaped @ 0x40..0x60) => escaped - 0x40,
                _ => return Err("SUB must be followed by a control character plus 0x40"),
            },
            _ => byte,
        });
    }
    Ok(text)
}
