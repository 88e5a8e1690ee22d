//! Cuts the broker's bytes into packets.
//!
//! A message that is too large must be read past and acknowledged. If it ended the connection, as
//! it does in a client library, the broker would send it again for ever, and no page would follow.

use bytes::{Buf, BytesMut};
use rumqttc::mqttbytes::{
    Error,
    v4::{Packet, Publish},
};

pub(super) const MAX_PAYLOAD_BYTES: usize = 256 << 10;
/// The largest payload, plus the longest topic, its length and the packet's id.
const MAX_PACKET_BYTES: usize = MAX_PAYLOAD_BYTES + 65_540;
/// A kept length is written in three bytes.
const _: () = assert!(1 << 14 <= MAX_PACKET_BYTES && MAX_PACKET_BYTES < 1 << 21);

#[derive(Debug, Default)]
pub(super) struct Reader {
    buffer: BytesMut,
    /// A large message's beginning, and how many of its bytes are still to come.
    skipping: Option<(Publish, usize)>,
}

impl Reader {
    pub(super) fn receive(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// The payload of a message that is too large is cut, but still longer than the limit.
    pub(super) fn next_packet(&mut self) -> Result<Option<Packet>, Error> {
        if self.skipping.is_none() {
            match Packet::read(&mut self.buffer, MAX_PACKET_BYTES) {
                Err(Error::InsufficientBytes(_)) => return Ok(None),
                Err(Error::PayloadSizeLimitExceeded(length)) => self.begin_to_skip(length)?,
                packet => return packet.map(Some),
            }
        }
        if let Some((_, left)) = &mut self.skipping {
            let count = self.buffer.len().min(*left);
            self.buffer.advance(count);
            *left -= count;
        }
        let skipped = self.skipping.take_if(|(_, left)| *left == 0);
        Ok(skipped.map(|(publish, _)| Packet::Publish(publish)))
    }

    fn begin_to_skip(&mut self, length: usize) -> Result<(), Error> {
        let header = 2 + self.buffer[1..]
            .iter()
            .take_while(|&&byte| byte >= 0x80)
            .count();
        if self.buffer.len() < header + MAX_PACKET_BYTES {
            return Ok(());
        }
        let digit = |place: usize| (MAX_PACKET_BYTES >> (7 * place)) as u8 & 0x7f;
        let mut start =
            BytesMut::from(&[self.buffer[0], digit(0) | 0x80, digit(1) | 0x80, digit(2)][..]);
        start.extend_from_slice(&self.buffer.split_to(header + MAX_PACKET_BYTES)[header..]);
        match Packet::read(&mut start, MAX_PACKET_BYTES)? {
            Packet::Publish(publish) => self.skipping = Some((publish, length - MAX_PACKET_BYTES)),
            _ => return Err(Error::PayloadSizeLimitExceeded(length)),
        }
        Ok(())
    }
}
