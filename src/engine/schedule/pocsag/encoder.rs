//! POCSAG's steps as codewords.

use std::iter::repeat_n;

use crate::{
    air::{
        keying::Segment,
        pocsag::{Codeword, Framer},
        protocol::Encoded,
    },
    engine::schedule::{Encoder, Settings, Step},
};

#[derive(Debug)]
pub(in crate::engine::schedule) struct PocsagEncoder {
    framer: Framer,
    preamble_bits: u32,
}

impl PocsagEncoder {
    pub(in crate::engine::schedule) fn new(settings: &Settings) -> Self {
        Self {
            framer: Framer::default(),
            preamble_bits: settings.preamble_bits,
        }
    }
}

impl Encoder for PocsagEncoder {
    fn encode(&mut self, step: &Step, page: Option<&Encoded>, _: bool) -> Option<Segment> {
        let mut air = Vec::new();
        match (step, page) {
            (Step::Begin { .. }, _) => self.framer.begin_with(self.preamble_bits, &mut air),
            (&Step::Idle(count), _) => {
                (self.framer).fill(repeat_n(Codeword::IDLE, count as usize), &mut air);
            }
            (Step::Page { .. }, Some(Encoded::Pocsag(words))) => {
                self.framer.fill(words.iter().copied(), &mut air);
            }
            _ => return None,
        }
        Some(Segment::Words(air))
    }
}
