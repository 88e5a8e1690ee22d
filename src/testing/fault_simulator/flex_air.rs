//! Reads FLEX frames as a pager would, by the format and with none of the station's code. It knows
//! short addresses only.

use std::time::Duration;

use super::{
    air::{Body, Message},
    radio::Signal,
};
use crate::{air::dsp::Level, engine::schedule::Time};

pub(super) const FRAME: Duration = Duration::from_millis(1875);

/// Where in the frames a page began.
#[derive(Debug, Clone, Copy)]
pub(super) struct FramePlace {
    /// Counted from the hour.
    pub(super) frame: u32,
    /// Its phase's place, and how many phases there are.
    pub(super) phase: (u32, u32),
    pub(super) collapse: u32,
    /// How far the frame was from its time on the wall clock.
    pub(super) error: Duration,
}

fn field(word: u32, first: u32, bits: u32) -> u32 {
    word >> first & ((1 << bits) - 1)
}

fn number(bits: impl Iterator<Item = bool>) -> u32 {
    (0..).zip(bits).map(|(at, bit)| u32::from(bit) << at).sum()
}

/// The pages whose first frame was whole when the carrier went `off`.
pub(super) fn messages(signal: &Signal, off: Time) -> Vec<Message> {
    let (rate, phases) = (
        signal.speed.symbol_rate() as usize,
        signal.speed.bit_rate() / 1600,
    );
    let is_high = |level: &Level| *level as i8 > 0;
    let mut messages: Vec<Message> = Vec::new();
    for (index, symbols) in (0..).zip(signal.levels.chunks_exact(rate * 15 / 8)) {
        let start = signal.start + FRAME * index;
        let slow = |first| {
            number(
                symbols
                    .iter()
                    .step_by(rate / 1600)
                    .skip(first)
                    .take(32)
                    .map(is_high),
            )
        };
        // The resynchronising burst has no such bit sync.
        if start + FRAME > off + Duration::from_micros(10) || slow(0) != 0x5555_5555 {
            continue;
        }
        let frame = field(slow(112), 4, 4) * 128 + field(slow(112), 8, 7);
        let (hour, wall) = (3_600_000_000_000, start.nanos() + signal.unix_offset);
        let late = (wall - (FRAME * frame).as_nanos() as i128).rem_euclid(hour);
        let error = Duration::from_nanos(late.min(hour - late) as u64);
        let per_symbol = phases as usize * 1600 / rate;
        let both = |level: &Level| [is_high(level), (*level as i8).abs() == 1];
        let data = symbols[rate * 115 / 1000..].iter();
        let bits = Vec::from_iter(data.flat_map(|it| both(it).into_iter().take(per_symbol)));
        for phase in 0..phases {
            let place_of = |at: u32, bit: u32| (at / 8 * 256 + bit * 8 + at % 8) * phases + phase;
            let word = |at| number((0..21).map(|bit| bits[place_of(at, bit) as usize]));
            let (first_address, first_vector) = (1 + field(word(0), 8, 2), field(word(0), 10, 6));
            let place = FramePlace {
                frame,
                phase: (phase, phases),
                collapse: field(word(0), 18, 3),
                error,
            };
            for at in first_address..first_vector {
                let (ric, vector) = (word(at) - 32_768, word(at - first_address + first_vector));
                let (body, is_alpha) = (field(vector, 7, 7), field(vector, 4, 3) == 5);
                let words = (1..field(vector, 14, 7) * u32::from(is_alpha)).map(|n| word(body + n));
                let codes = words.flat_map(|word| [0, 7, 14].map(|bit| field(word, bit, 7) as u8));
                let is_first = !is_alpha || field(word(body), 11, 2) == 3;
                if is_first {
                    let (body, closed) = (Body::Text(String::new(), place), None);
                    messages.push(Message {
                        ric,
                        start,
                        body,
                        closed,
                    });
                }
                let open = messages
                    .iter_mut()
                    .rfind(|it| it.ric == ric && it.closed.is_none());
                let message = open.expect("a fragment with no start");
                if let Body::Text(text, _) = &mut message.body {
                    text.extend(
                        codes
                            .skip(is_first.into())
                            .filter(|&it| it != 3)
                            .map(char::from),
                    );
                }
                let has_more = is_alpha && field(word(body), 10, 1) == 1;
                message.closed = (!has_more).then_some(start + FRAME - Duration::from_micros(10));
            }
        }
    }
    messages
}
