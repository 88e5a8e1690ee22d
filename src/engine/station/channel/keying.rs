//! One keying of the radio, which lasts while transmissions follow each other closely.

use std::{collections::VecDeque, iter::repeat_n, mem, time::Duration};

use super::{
    Channel,
    in_flight::InFlight,
    radio::{Phase, TransmissionKind},
};
use crate::{
    air::{
        dsp::Trim,
        keying::{Modulation, RadioError, Segment},
        pocsag::{BATCH_BITS, Baud, Codeword, Framer},
    },
    engine::{
        schedule::{Step, Time},
        station::{
            RadioCommand, RadioReport, SignalBody, TestSignal,
            context::{Context, RunState},
        },
    },
};

/// Between transmissions, silence is sent in steps of this, so that the next is not held up.
const PAUSE: Duration = Duration::from_millis(5);
/// A bare carrier is sent in steps of this, so that a stop is not held up.
const CARRIER_STEP: Duration = Duration::from_millis(20);
/// No transmission is begun in an older keying: the radio's clock drifts from the host's.
const MAX_CHAIN: Duration = Duration::from_secs(300);
/// The watchdog unkeys a radio that is this much further behind than its buffers explain.
pub(super) const STALL: Duration = Duration::from_secs(3);

/// The state of one keying of the radio. Positions count from its start.
#[derive(Debug)]
pub(super) struct Keying {
    /// When the first segment airs.
    pub(super) start: Time,
    /// The position up to which segments have left the outbox.
    pub(super) written: Duration,
    /// The position up to which the radio has surely sent them.
    pub(super) sent: Duration,
    /// The position at which the carrier last went, or will go, off.
    carrier_until: Duration,
    counted_until: Time,
    outbox: Outbox,
    framer: Framer,
    /// Codewords that wait for the rest of their batch, and the packet's bits up to their end.
    part_batch: Vec<Codeword>,
    packet_bits: u32,
    /// A codeword's airtime in the transmission that is being written.
    word_time: Duration,
    pub(super) in_flight: InFlight,
}

/// What has been chosen, and is not yet due at the radio.
#[derive(Debug, Default)]
struct Outbox(VecDeque<OutboxItem>);

#[derive(Debug)]
enum OutboxItem {
    Word(Codeword),
    Other(Segment),
}

impl Extend<Codeword> for Outbox {
    fn extend<I: IntoIterator<Item = Codeword>>(&mut self, words: I) {
        self.0.extend(words.into_iter().map(OutboxItem::Word));
    }
}

impl Keying {
    pub(super) fn new(now: Time, key_up: Duration) -> Self {
        Self {
            start: now + key_up,
            written: Duration::ZERO,
            sent: Duration::ZERO,
            carrier_until: Duration::ZERO,
            counted_until: now,
            outbox: Outbox::default(),
            framer: Framer::default(),
            part_batch: Vec::new(),
            packet_bits: 0,
            word_time: Duration::ZERO,
            in_flight: InFlight::default(),
        }
    }

    fn add_signal(&mut self, signal: TestSignal) {
        self.word_time = signal.word_time();
        if signal.trim != Trim::default() {
            (self.outbox.0).push_back(OutboxItem::Other(Segment::Trim(signal.trim)));
        }
        match signal.body {
            SignalBody::Words(words) => self.outbox.extend(words),
            SignalBody::Carrier(mut left) => {
                while !left.is_zero() {
                    let (tone, length) = (false, left.min(CARRIER_STEP));
                    (self.outbox.0).push_back(OutboxItem::Other(Segment::Morse { tone, length }));
                    left -= length;
                }
            }
        }
    }
}

impl Channel {
    /// Sends until nothing more is due and all has left, and then unkeys.
    pub(super) fn feed(
        &mut self,
        context: &mut Context,
        keying: &mut Keying,
        report: RadioReport,
    ) -> (Phase, RadioCommand) {
        let unkey = |fault| (Phase::Unkeying(fault), RadioCommand::Unkey);
        let now = context.now.steady;
        context.counters.keyed_seconds += now
            .since(mem::replace(&mut keying.counted_until, now))
            .as_secs_f64();
        keying.sent = match report {
            Ok(sent) => sent,
            Err(fault) => return unkey(Some(fault)),
        };
        // A device would have reported an underflow. A file loses nothing, and only runs late.
        let late = now.since(keying.start + keying.written);
        if !keying.written.is_zero() {
            keying.start = keying.start + late;
        }
        self.scheduler.slip(late);
        let played = now.since(keying.start);
        self.record_sent(context, keying);
        if played.saturating_sub(keying.sent) > self.settings.schedule.tail + STALL {
            return unkey(Some(RadioError::Stalled));
        }
        if !self.may_transmit(context) {
            return unkey(None);
        }
        loop {
            let due = keying.start + keying.written - self.lead();
            if due > now {
                return (Phase::Pausing, RadioCommand::Wait(due));
            }
            if keying.outbox.0.is_empty() {
                self.refill(context, keying);
            }
            let is_drained =
                keying.sent.min(played) >= keying.carrier_until && keying.in_flight.is_empty();
            let item = match keying.outbox.0.pop_front() {
                Some(item) => item,
                None if is_drained => return unkey(None),
                None => OutboxItem::Other(Segment::Silence(PAUSE)),
            };
            if let Some(segment) = self.write(keying, item) {
                return (Phase::Sending, RadioCommand::Send(segment));
            }
        }
    }

    /// Moves the position on, and gives what the radio can take now.
    fn write(&self, keying: &mut Keying, item: OutboxItem) -> Option<Segment> {
        let (length, segment) = match item {
            OutboxItem::Word(word) => {
                keying.part_batch.push(word);
                keying.packet_bits += Codeword::BITS;
                let after_preamble = keying
                    .packet_bits
                    .checked_sub(self.settings.schedule.preamble_bits);
                let is_whole = after_preamble.is_some_and(|bits| bits.is_multiple_of(BATCH_BITS));
                let goes = is_whole || !self.settings.radio.whole_batches;
                let words = goes.then(|| Segment::Words(mem::take(&mut keying.part_batch)));
                (keying.word_time, words)
            }
            OutboxItem::Other(segment @ Segment::Morse { length, .. }) => (length, Some(segment)),
            OutboxItem::Other(segment @ Segment::Silence(length)) => {
                keying.written += length;
                return Some(segment);
            }
            OutboxItem::Other(segment) => return Some(segment),
        };
        keying.written += length;
        // The carrier ramps down in the silence that follows.
        keying.carrier_until = keying.written + PAUSE;
        segment
    }

    /// Pulls the next step, if one is due, into the outbox.
    fn refill(&mut self, context: &mut Context, keying: &mut Keying) {
        let now = context.now.steady;
        if context.run != RunState::Serving {
            self.scheduler.close_packet();
        }
        let mut due = now;
        if self.scheduler.is_mid_packet() {
            // The two time lines may differ by rounding, which must not leave a hole in the packet.
            due = self.scheduler.air_due().map_or(now, |at| at.max(now));
        } else {
            let next = self.next_transmission(context);
            let may_follow = match self.settings.radio.extra_carrier {
                Some(_) => keying.written.is_zero(),
                None => now.since(keying.start) < MAX_CHAIN,
            };
            match next.filter(|&(at, _)| at <= now && may_follow) {
                Some((_, TransmissionKind::Packet)) => {}
                Some((_, TransmissionKind::Morse)) => {
                    let on_air = now + self.lead();
                    self.begin_transmission(keying, on_air, self.baud());
                    let morse = self.begin_morse(context, keying, on_air);
                    return keying
                        .outbox
                        .0
                        .extend(morse.into_iter().map(OutboxItem::Other));
                }
                Some((_, TransmissionKind::Signal)) => {
                    let on_air = now + self.lead();
                    if let Some(signal) = self.begin_signal(context, keying, on_air) {
                        self.begin_transmission(keying, on_air, signal.baud);
                        keying.add_signal(signal);
                    }
                    return;
                }
                None => return,
            }
        }
        while let Some(step) = self.scheduler.poll(due) {
            match step {
                Step::Dropped(job, cause) => {
                    self.drop_page(context, &job, cause);
                    continue;
                }
                Step::Begin { on_air, baud } => {
                    self.begin_transmission(keying, on_air, baud);
                    let preamble_bits = self.settings.schedule.preamble_bits;
                    keying.framer.begin_with(preamble_bits, &mut keying.outbox);
                    self.begin_packet(context, keying, on_air, baud);
                }
                Step::Idle(count) => {
                    keying
                        .framer
                        .fill(repeat_n(Codeword::IDLE, count as usize), &mut keying.outbox);
                    self.add_idles(count);
                }
                Step::Page { job, slot, on_air } => {
                    self.fill_in_time(context, &job, on_air);
                    let codewords = context
                        .pages
                        .get(job.id)
                        .map_or(&[][..], |page| &page.codewords);
                    keying
                        .framer
                        .fill(codewords.iter().copied(), &mut keying.outbox);
                    self.add_page(context, keying, job, slot, on_air);
                }
                Step::End(figures) => keying.in_flight.end_packet(figures, keying.written),
            }
            return;
        }
    }

    fn begin_transmission(&self, keying: &mut Keying, on_air: Time, baud: Baud) {
        (keying.packet_bits, keying.word_time) = (0, baud.airtime(Codeword::BITS));
        let modulation = Modulation {
            baud,
            ..self.settings.modulation
        };
        let pause = Segment::Silence(on_air.since(keying.start + keying.written));
        let segments = [pause, Segment::Modulation(modulation)];
        keying.outbox.0.extend(segments.map(OutboxItem::Other));
    }
}
