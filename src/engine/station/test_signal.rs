//! A transmission that is given whole, and is no page of the station's.

use std::time::Duration;

use crate::{
    air::{
        dsp::Trim,
        pocsag::{Baud, Codeword},
    },
    engine::schedule::Packet,
};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TestSignal {
    pub(crate) baud: Baud,
    pub(crate) trim: Trim,
    pub(crate) body: SignalBody,
}

/// What a test signal carries.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum SignalBody {
    /// Codewords. For a radio that takes whole batches, they are a preamble and batches.
    Words(Vec<Codeword>),
    /// The bare carrier.
    Carrier(Duration),
}

impl TestSignal {
    /// A codeword's airtime, rounded down, as a radio's own count is rounded up.
    pub(super) fn word_time(&self) -> Duration {
        let nanos = f64::from(Codeword::BITS) * 1e9 / self.trim.bit_rate(self.baud.get());
        Duration::from_nanos(nanos as u64)
    }

    pub(crate) fn length(&self) -> Duration {
        match &self.body {
            SignalBody::Words(words) => self.word_time() * words.len() as u32,
            SignalBody::Carrier(length) => *length,
        }
    }
}

impl From<Packet> for TestSignal {
    fn from(packet: Packet) -> Self {
        Self {
            baud: packet.baud,
            trim: Trim::default(),
            body: SignalBody::Words(packet.codewords),
        }
    }
}
