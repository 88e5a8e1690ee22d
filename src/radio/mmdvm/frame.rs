//! The modem's framing: `E0`, the whole length, a type and data, with no checksum or escaping.

const START: u8 = 0xE0;
const HEAD: usize = 3;
/// A length of 0 announces a long frame, whose next byte is its length less this.
const LONG: usize = 255;

pub(super) const VERSION: u8 = 0x00;
pub(super) const STATUS: u8 = 0x01;
pub(super) const CONFIG: u8 = 0x02;
pub(super) const MODE: u8 = 0x03;
pub(super) const FREQUENCY: u8 = 0x04;
pub(super) const MORSE: u8 = 0x0A;
pub(super) const BATCH: u8 = 0x50;
pub(super) const ACK: u8 = 0x70;
pub(super) const NAK: u8 = 0x7F;

/// One message to or from the modem. It is indexed from the start byte, as in the firmware's own
/// code.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Frame(Vec<u8>);

impl Frame {
    /// `length` bytes in all, with zeros for data.
    pub(super) fn blank(kind: u8, length: u8) -> Self {
        let mut bytes = vec![START, length, kind];
        bytes.resize(length.into(), 0);
        Self(bytes)
    }

    pub(super) fn new(kind: u8, data: &[u8]) -> Self {
        let length = u8::try_from(HEAD + data.len()).expect("no request is long");
        Self::blank(kind, length).with(HEAD, data)
    }

    pub(super) fn with(mut self, offset: usize, bytes: &[u8]) -> Self {
        self.0[offset..][..bytes.len()].copy_from_slice(bytes);
        self
    }

    pub(super) fn kind(&self) -> u8 {
        self.0[2]
    }

    /// Zero past the end, since older firmware sends shorter replies.
    pub(super) fn byte(&self, offset: usize) -> u8 {
        self.0.get(offset).copied().unwrap_or(0)
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

/// Finds the frames in a stream, and skips all else.
#[derive(Debug, Default)]
pub(super) struct Deframer(Vec<u8>);

impl Deframer {
    pub(super) fn push(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    pub(super) fn next_frame(&mut self) -> Option<Frame> {
        loop {
            let start = self.0.iter().position(|&byte| byte == START);
            self.0.drain(..start.unwrap_or(self.0.len()));
            let (length, is_wanted) = match *self.0.as_slice() {
                // No reply to a request of ours is long.
                [_, 0, extra, ..] => (LONG + usize::from(extra), false),
                [_, 1 | 2, ..] => (1, false),
                [_, length, _, ..] => (length.into(), true),
                _ => return None,
            };
            let frame = Frame(self.0.get(..length)?.to_vec());
            self.0.drain(..length);
            if is_wanted {
                return Some(frame);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_are_found_among_noise_however_the_bytes_are_split() {
        let (ack, status) = (Frame::new(ACK, &[MODE]), Frame::new(STATUS, &[START; 11]));
        let long = [&[START, 0, 2][..], &[START; 254]].concat();
        let stream = [&[7, START, 1], ack.bytes(), &long, &[0xFF], status.bytes()].concat();
        for size in 1..20 {
            let (mut deframer, mut found) = (Deframer::default(), Vec::new());
            for chunk in stream.chunks(size) {
                deframer.push(chunk);
                found.extend(std::iter::from_fn(|| deframer.next_frame()));
            }
            assert_eq!(found, [ack.clone(), status.clone()]);
        }
    }
}
