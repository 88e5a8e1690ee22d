//! Reads what left a radio as a pager would, by the standard and with none of the station's code.

use std::time::Duration;

use super::{
    flex_air::{self, FramePlace},
    history::{Airing, History, Serial, Transmission},
    radio::Signal,
    scenario::{CALLSIGN_RIC, CLOCK_RIC},
    senders::{FIRST_TONE_RIC, SERIAL_DIGITS},
};
use crate::{
    air::{
        pocsag::Codeword,
        protocol::{Encoded, Speed},
    },
    engine::schedule::Time,
};

const BATCH_WORDS: usize = 17;

/// A page as it is read back from the air.
pub(super) struct Message {
    pub(super) ric: u32,
    pub(super) start: Time,
    pub(super) body: Body,
    /// The end of the codeword after it, or of its last frame, if that aired.
    pub(super) closed: Option<Time>,
}

pub(super) enum Body {
    /// A POCSAG page's codewords, the address first.
    Words(Vec<Codeword>),
    /// A FLEX page's text, and where it began.
    Text(String, FramePlace),
}

impl Message {
    /// The message codewords of a POCSAG page.
    fn words(&self) -> &[Codeword] {
        match &self.body {
            Body::Words(words) => &words[1..],
            Body::Text(..) => &[],
        }
    }

    /// The digits of a numeric page, without its other characters.
    fn digits(&self) -> String {
        let nibbles = self
            .words()
            .iter()
            .flat_map(|word| (0..5).map(|place| word.get() >> (27 - 4 * place) & 15));
        nibbles
            .filter_map(|nibble| char::from_digit(nibble.reverse_bits() >> 28, 10))
            .collect()
    }

    pub(super) fn serial(&self) -> Option<Serial> {
        if let Some(serial) = self.ric.checked_sub(FIRST_TONE_RIC) {
            return Some(serial as Serial);
        }
        if let Body::Text(text, _) = &self.body {
            return text.get(..SERIAL_DIGITS)?.parse().ok();
        }
        let bits: Vec<u32> = self
            .words()
            .iter()
            .take(3)
            .flat_map(|word| (11..31).rev().map(move |bit| word.get() >> bit & 1))
            .collect();
        let character = |bits: &[u32]| {
            char::from(
                bits.iter()
                    .rev()
                    .fold(0, |code, &bit| code << 1 | bit as u8),
            )
        };
        let text: String = bits.chunks_exact(7).map(character).collect();
        text.get(..SERIAL_DIGITS)?.parse().ok()
    }
}

pub(super) fn messages(signal: &Signal, off: Time) -> Vec<Message> {
    if !signal.levels.is_empty() {
        return flex_air::messages(signal, off);
    }
    let word_time = signal.speed.airtime(Codeword::BITS);
    let mut messages: Vec<Message> = Vec::new();
    let preamble = signal
        .words
        .iter()
        .take_while(|&&word| word == Codeword::PREAMBLE)
        .count();
    assert!(
        preamble >= 18 || preamble == signal.words.len(),
        "a short preamble"
    );
    for (index, &word) in signal.words.iter().enumerate().skip(preamble) {
        let start = signal.start + word_time * index as u32;
        // Less the rounding of each codeword's length.
        let end = start + word_time - Duration::from_micros(10);
        if end > off {
            break;
        }
        let Some(slot) = ((index - preamble) % BATCH_WORDS).checked_sub(1) else {
            assert_eq!(word, Codeword::SYNC);
            continue;
        };
        let open = messages
            .last_mut()
            .filter(|message| message.closed.is_none());
        if word.get() >> 31 == 1 {
            let Some(Message {
                body: Body::Words(words),
                ..
            }) = open
            else {
                panic!("a message with no address");
            };
            words.push(word);
            continue;
        }
        if let Some(message) = open {
            message.closed = Some(end);
        }
        if word != Codeword::IDLE {
            let ric = word.get() >> 13 << 3 | (slot as u32 / 2);
            messages.push(Message {
                ric,
                start,
                body: Body::Words(vec![word]),
                closed: None,
            });
        }
    }
    messages
}

impl History {
    /// Enters one keying, whose carrier went `off` then. `morse` is a whole identification's
    /// length.
    pub(super) fn listen(
        &mut self,
        channel: usize,
        signals: &[Signal],
        off: Time,
        by_fault: bool,
        morse: Option<Duration>,
    ) {
        for signal in signals
            .iter()
            .filter(|signal| signal.start < off && !signal.length.is_zero())
        {
            let (start, end) = (signal.start, off.min(signal.start + signal.length));
            let is_bare = signal.words.is_empty() && signal.levels.is_empty();
            let is_morse = is_bare && Some(end.since(start)) == morse;
            let mut transmission = Transmission {
                start,
                end,
                unix_offset: signal.unix_offset,
                last_page: None,
                identification: is_morse.then_some(start),
            };
            for message in messages(signal, off) {
                if message.ric == CALLSIGN_RIC {
                    transmission.identification = message
                        .closed
                        .map(|_| message.start)
                        .or(transmission.identification);
                    continue;
                }
                transmission.last_page = Some(message.start);
                if message.ric != CLOCK_RIC {
                    self.hear(channel, &message, signal.speed, by_fault.then_some(off));
                } else if message.closed.is_some() {
                    let wall = message.start.nanos() + signal.unix_offset;
                    self.time_pages
                        .push((message.start, wall, message.digits()));
                }
            }
            let kind = if is_bare { "Morse" } else { "a packet" };
            self.note(
                start,
                None,
                format!(
                    "channel {channel} sends {kind} for {:.2?}",
                    end.since(start)
                ),
            );
            self.air[channel].push(transmission);
        }
    }

    fn hear(&mut self, channel: usize, message: &Message, speed: Speed, fault: Option<Time>) {
        let Some(end) = message.closed else {
            if let Some((serial, at)) = message.serial().zip(fault) {
                self.pages[serial].cut_at.push(at);
                self.note(at, Some(serial), "it is cut by a radio fault");
            }
            return;
        };
        let serial = message.serial().expect("a page that nobody sent");
        let page = &mut self.pages[serial];
        let mut meant = page.valid.page.clone();
        let cover = page.diversion.filter(|it| it.ric == message.ric);
        meant.address = cover.map_or(meant.address, |it| page.address_of(it.ric));
        let (is_same, place) = match &message.body {
            Body::Words(words) => (
                Encoded::of(&meant) == Encoded::Pocsag(words[..].into()),
                None,
            ),
            Body::Text(text, place) => (text == meant.content.text(), Some(*place)),
        };
        let is_as_sent =
            is_same && (page.channel, meant.address.number()) == (channel, message.ric.into());
        assert!(is_as_sent, "page {serial} aired in another form");
        page.airings.push(Airing {
            ric: message.ric,
            start: message.start,
            end,
            speed,
            place,
        });
        self.note(
            message.start,
            Some(serial),
            format!("it airs whole, until {:.3}", end.seconds()),
        );
    }
}
