//! Joins blocks into a page, and knows a block that is sent again from a new one.
//!
//! Blocks carry no number, and a sender repeats one that has had no answer for 10 s. A patient who
//! calls twice makes the same bytes, so where the two cannot be told apart the page airs twice.

use std::{
    sync::{Arc, Weak},
    time::{Duration, Instant},
};

use super::frame::{Block, CR, SUB};
use crate::air::page::Request;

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
    pub(super) fn request(&self) -> Result<Request, &'static str> {
        let mut fields = self.fields.splitn(2, |&byte| byte == CR);
        let (Some(id), Some(text @ [_, ..])) = (fields.next(), fields.next()) else {
            return Err("a page needs two fields, the pager's id and the text, each ended by CR");
        };
        let end = text
            .iter()
            .rposition(|&byte| byte != CR)
            .map_or(0, |last| last + 1);
        Ok(Request {
            to: Some(unescape(id)?),
            text: Some(unescape(&text[..end])?),
            ..Request::default()
        })
    }
}

fn unescape(fields: &[u8]) -> Result<String, &'static str> {
    let mut text = String::with_capacity(fields.len());
    let mut bytes = fields.iter().copied().peekable();
    while let Some(byte) = bytes.next() {
        text.push(char::from(match byte {
            CR => bytes.next_if_eq(&b'\n').unwrap_or(b'\n'),
            SUB => match bytes.next() {
                Some(escaped @ 0x40..0x60) => escaped - 0x40,
                _ => return Err("SUB must be followed by a control character plus 0x40"),
            },
            _ => byte,
        }));
    }
    Ok(text)
}
