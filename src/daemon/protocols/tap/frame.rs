//! Cuts a TAP sender's bytes into lines and checked blocks.

use std::mem::take;

pub(super) const STX: u8 = 0x02;
pub(super) const ETX: u8 = 0x03;
pub(super) const EOT: u8 = 0x04;
pub(super) const CR: u8 = 0x0d;
pub(super) const ETB: u8 = 0x17;
pub(super) const SUB: u8 = 0x1a;
pub(super) const ESC: u8 = 0x1b;
pub(super) const US: u8 = 0x1f;

/// With STX, the terminator, the checksum and CR, that makes the standard's 256.
pub(super) const MAX_BLOCK_CHARACTERS: usize = 250;
const MAX_LINE_CHARACTERS: usize = 256;

/// A block whose checksum was right.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Block {
    /// Bit 7 is left in, unless the block's framing showed it to be parity.
    pub(super) content: Vec<u8>,
    /// The checksum counted bit 7, so that is no parity.
    pub(super) has_eight_bit_sum: bool,
    /// No block of this transaction follows.
    pub(super) is_last: bool,
}

/// A line or a block, as read from the sender.
#[derive(Debug)]
pub(super) enum Frame {
    /// What came before a CR outside a block.
    Line(Vec<u8>),
    Block(Block),
    BadChecksum,
    LongBlock,
}

#[derive(Debug, Default)]
enum State {
    #[default]
    Outside,
    Content,
    Checksum {
        terminator: u8,
        digits: Vec<u8>,
    },
    /// The rest of a block that has been refused, and then its checksum.
    Skipping {
        terminated: bool,
    },
}

#[derive(Debug, Default)]
pub(super) struct Framer {
    state: State,
    buffer: Vec<u8>,
    /// A character of this block's framing had bit 7 set.
    has_parity: bool,
    /// The sender has named a code page, so that no byte of a text has parity.
    pub(super) has_code_page: bool,
}

impl Framer {
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.state, State::Outside) && self.buffer.is_empty()
    }

    pub(super) fn is_within_block(&self) -> bool {
        !matches!(self.state, State::Outside)
    }

    /// Bit 7 is the parity of a serial line, but within a text it may be part of a letter. Only
    /// where it would hide a control code must that be settled at once: `ß` ends in US with bit 7.
    fn is_part_of_a_letter(&self, byte: u8) -> bool {
        let may_be = matches!(self.state, State::Content) && !self.has_parity && !byte.is_ascii();
        may_be
            && (self.has_code_page
                || !matches!(byte & 0x7f, STX | ETX | ETB | US)
                || is_within_utf_8_letter(&self.buffer))
    }

    pub(super) fn push(&mut self, raw: u8) -> Option<Frame> {
        let byte = if self.is_part_of_a_letter(raw) {
            raw
        } else {
            raw & 0x7f
        };
        self.has_parity = byte != raw || self.has_parity && byte != STX;
        match (&mut self.state, byte) {
            // Within a block, this is the resend of one whose end was lost.
            (_, STX) => (self.state, self.buffer) = (State::Content, Vec::new()),
            (State::Outside, CR) => return Some(Frame::Line(take(&mut self.buffer))),
            (State::Outside, ESC | EOT) => self.buffer = vec![byte],
            // Line feeds, flow control and padding. What a long line keeps is too long for a logon.
            (State::Outside, _)
                if byte.is_ascii_control() || self.buffer.len() == MAX_LINE_CHARACTERS => {}
            (State::Content, ETX | ETB | US) => {
                self.state = State::Checksum {
                    terminator: byte,
                    digits: Vec::new(),
                };
            }
            (State::Content, _) if self.buffer.len() == MAX_BLOCK_CHARACTERS => {
                (self.state, self.buffer) = (State::Skipping { terminated: false }, Vec::new());
                return Some(Frame::LongBlock);
            }
            (State::Outside | State::Content, _) => self.buffer.push(byte),
            (State::Checksum { terminator, digits }, CR) => {
                let whole = take(&mut self.buffer);
                let masked: Vec<_> = whole.iter().map(|byte| byte & 0x7f).collect();
                let has_seven_bit_sum = *digits == checksum(&masked, *terminator);
                let content = if self.has_parity { masked } else { whole };
                let frame = if *digits == checksum(&content, *terminator) || has_seven_bit_sum {
                    // Terminals mix up ETB and US, and the CRs show where fields end anyway.
                    Frame::Block(Block {
                        content,
                        has_eight_bit_sum: !has_seven_bit_sum,
                        is_last: *terminator == ETX,
                    })
                } else {
                    Frame::BadChecksum
                };
                self.state = State::Outside;
                return Some(frame);
            }
            (State::Checksum { digits, .. }, _) => {
                // A fourth digit is enough to make it wrong.
                if digits.len() < 4 && byte != b'\n' {
                    digits.push(byte);
                }
            }
            (State::Skipping { terminated }, ETX | ETB | US) => *terminated = true,
            (State::Skipping { terminated: true }, CR) => self.state = State::Outside,
            (State::Skipping { .. }, _) => {}
        }
        None
    }
}

/// Whether the next byte may continue a letter. A block may begin within one.
fn is_within_utf_8_letter(bytes: &[u8]) -> bool {
    let is_continuation = |byte: &&u8| matches!(byte, 0x80..0xc0);
    let rest = &bytes[bytes.iter().take(3).take_while(is_continuation).count()..];
    rest.is_empty() && bytes.len() < 3
        || str::from_utf8(rest).is_err_and(|it| it.error_len().is_none())
}

/// Section 5: the low 12 bits of the sum from STX to the terminator, four bits to a digit.
pub(super) fn checksum(content: &[u8], terminator: u8) -> [u8; 3] {
    let sum: u32 = content
        .iter()
        .chain(&[STX, terminator])
        .map(|&byte| u32::from(byte))
        .sum();
    [8, 4, 0].map(|shift| b'0' + (sum >> shift & 0xf) as u8)
}
