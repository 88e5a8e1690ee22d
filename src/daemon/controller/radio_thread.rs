//! The thread that drives one radio.

use std::time::Duration;

use bitvec::prelude::*;

use super::dispatch::{Bell, Dispatcher};
use crate::{
    engine::station::{ChannelId, Event, MorseStyle, Piece, RadioCommand, RadioFault, RadioNeeds},
    radio::{Latency, RadioError, Segment, Transmitter, priority},
};

pub(crate) fn radio_needs(name: String, latency: Latency) -> RadioNeeds {
    RadioNeeds {
        name,
        key_up: latency.key_up,
        keying: latency.keying,
        least_lead: latency.least_lead,
        tail: latency.tail,
        whole_batches: latency.whole_batches,
        extra_carrier: latency.extra_carrier,
        own_morse: latency.own_morse.map(|morse| MorseStyle {
            wpm: morse.wpm,
            extra_dots: morse.extra_dots,
            most_dots: morse.most_dots,
        }),
    }
}

pub(super) fn needs_of(radio: &dyn Transmitter) -> RadioNeeds {
    radio_needs(radio.describe(), radio.latency())
}

pub(super) fn run(
    dispatcher: &Dispatcher,
    channel: ChannelId,
    mut radio: Box<dyn Transmitter>,
    bell: &Bell,
) {
    priority::raise_for(radio.latency());
    let mut known_needs = needs_of(&*radio);
    let (mut report, mut keyed) = (Ok(Duration::ZERO), false);
    loop {
        let done = match dispatcher.report_radio(channel, report) {
            RadioCommand::Close => return,
            RadioCommand::Wait(until) => {
                bell.sleep_until(&dispatcher.clock, until);
                Ok(())
            }
            RadioCommand::Probe => {
                let probed = radio.probe();
                let needs = needs_of(&*radio);
                if needs != known_needs {
                    known_needs = needs.clone();
                    dispatcher.tell(Event::RadioChanged(channel, needs));
                }
                probed
            }
            RadioCommand::Key => {
                keyed = true;
                radio.key()
            }
            RadioCommand::Send(piece) => send(&mut *radio, piece),
            RadioCommand::Unkey => {
                keyed = false;
                radio.unkey()
            }
        };
        let sent = done.and_then(|()| {
            if keyed {
                radio.sent()
            } else {
                Ok(Duration::ZERO)
            }
        });
        report = sent.map_err(|error| match error {
            RadioError::Underflow => RadioFault::Underflow,
            stuck @ RadioError::StillKeyed(_) => RadioFault::StillKeyed(stuck.to_string()),
            other => RadioFault::Failed(other.to_string()),
        });
    }
}

fn send(radio: &mut dyn Transmitter, piece: Piece) -> Result<(), RadioError> {
    match piece {
        Piece::Modulation(modulation) => radio.send(Segment::Modulation {
            baud: modulation.baud.get(),
            deviation_hz: modulation.deviation_hz,
            invert: modulation.invert,
        }),
        Piece::Trim(trim) => radio.send(Segment::Trim(trim)),
        Piece::Words(words) => {
            let words: Vec<u32> = words.iter().map(|word| word.get()).collect();
            radio.send(Segment::Bits(words.view_bits()))
        }
        Piece::Callsign { text, length } => radio.send(Segment::Callsign {
            text: &text,
            length,
        }),
        Piece::Morse { tone, length } => radio.send(Segment::Morse { tone, length }),
        Piece::Silence(length) => radio.send(Segment::Silence(length)),
    }
}
