//! Cuts an ESPA line's bytes into control sequences and checked blocks.

use std::{
    mem::take,
    time::{Duration, Instant},
};

pub(super) const SOH: u8 = 0x01;
pub(super) const STX: u8 = 0x02;
pub(super) const ETX: u8 = 0x03;
pub(super) const EOT: u8 = 0x04;
pub(super) const ENQ: u8 = 0x05;
pub(super) const ACK: u8 = 0x06;
pub(super) const NAK: u8 = 0x15;
pub(super) const RS: u8 = 0x1e;
pub(super) const US: u8 = 0x1f;

pub(super) const MAX_BLOCK_BYTES: usize = 1024;
/// The longest gap between two bytes of a block.
const TIMEOUT: Duration = Duration::from_secs(3);
/// The wait for a check character that may never come: three characters at 300 baud.
const BCC_TIMEOUT: Duration = Duration::from_millis(120);

/// A control sequence or a block, as read from the line.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Frame {
    /// ENQ, with the address before it.
    Enquiry(Option<u8>),
    End,
    Ack,
    Nak,
    /// A block's bytes, from the header to before ETX.
    Block(Vec<u8>),
    /// A wrong check character, or a block that stalled.
    Damaged,
    TooLong,
}

/// A block that is still arriving.
#[derive(Debug)]
struct Draft {
    bytes: Vec<u8>,
    /// Its SOH had bit 7 set, so that is parity. Otherwise it may be part of a letter.
    has_parity: bool,
    may_lack_bcc: bool,
    has_ended: bool,
    is_too_long: bool,
    deadline: Instant,
}

#[derive(Debug, Default)]
pub(super) struct Framer {
    draft: Option<Draft>,
    previous: u8,
    /// After a NAK, one maker's panel sends its block again with neither SOH nor BCC.
    pub(super) expects_resend: bool,
}

impl Framer {
    pub(super) fn deadline(&self) -> Option<Instant> {
        Some(self.draft.as_ref()?.deadline)
    }

    /// Called when the deadline has passed.
    pub(super) fn give_up(&mut self) -> Option<Frame> {
        let draft = self.draft.take()?;
        let is_whole = draft.has_ended && draft.may_lack_bcc;
        Some(draft.end(is_whole))
    }

    pub(super) fn push(&mut self, byte: u8, now: Instant) -> Option<Frame> {
        let code = byte & 0x7f;
        let digit = Some(take(&mut self.previous)).filter(u8::is_ascii_digit);
        // The check character can be any control code.
        if let Some(draft) = self.draft.take_if(|draft| draft.has_ended) {
            let is_whole = code == bcc(&draft.bytes) || draft.may_lack_bcc && code == EOT;
            return Some(draft.end(is_whole));
        }
        self.previous = code;
        if let Some(draft) = &mut self.draft {
            match if draft.has_parity { code } else { byte } {
                // The sender has broken off.
                SOH | EOT | ENQ => self.draft = None,
                byte => {
                    draft.add(byte, now);
                    return None;
                }
            }
        }
        let begin = |bytes, may_lack_bcc| Draft {
            bytes,
            has_parity: byte != code,
            may_lack_bcc,
            has_ended: false,
            is_too_long: false,
            deadline: now + TIMEOUT,
        };
        match code {
            SOH => self.draft = Some(begin(Vec::new(), false)),
            STX => self.draft = Some(begin(vec![digit.unwrap_or(b'1'), STX], self.expects_resend)),
            ENQ => return Some(Frame::Enquiry(digit)),
            EOT => return Some(Frame::End),
            ACK => return Some(Frame::Ack),
            NAK => return Some(Frame::Nak),
            _ => {}
        }
        None
    }
}

impl Draft {
    fn add(&mut self, byte: u8, now: Instant) {
        if byte == ETX {
            self.has_ended = true;
            self.deadline = now
                + if self.may_lack_bcc {
                    BCC_TIMEOUT
                } else {
                    TIMEOUT
                };
        } else if self.bytes.len() < MAX_BLOCK_BYTES {
            self.bytes.push(byte);
            self.deadline = now + TIMEOUT;
        } else {
            self.is_too_long = true;
        }
    }

    fn end(self, is_whole: bool) -> Frame {
        match (self.is_too_long, is_whole) {
            (true, _) => Frame::TooLong,
            (false, true) => Frame::Block(self.bytes),
            (false, false) => Frame::Damaged,
        }
    }
}

/// The XOR of the 7-bit values after SOH, through ETX.
fn bcc(content: &[u8]) -> u8 {
    content.iter().fold(ETX, |sum, byte| sum ^ byte) & 0x7f
}

/// `content` runs from the header to before ETX.
pub(crate) fn block(content: &[u8]) -> Vec<u8> {
    [&[SOH], content, &[ETX, bcc(content)]].concat()
}
