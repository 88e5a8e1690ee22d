//! One keying of the radio, which lasts while transmissions follow each other closely.

use std::{mem, time::Duration};

use super::{
    Channel,
    in_flight::InFlight,
    radio::{Phase, TransmissionKind},
};
use crate::{
    air::{
        dsp::Trim,
        keying::{Modulation, RadioError, Segment},
        outbox::Outbox,
        protocol::Speed,
    },
    engine::{
        schedule::{Encoder, Step, Time},
        station::{
            ChannelSettings, RadioCommand, RadioReport, SignalBody, TestSignal,
            context::{Context, RunState},
        },
    },
};

/// Between transmissions, silence is sent in steps of this, so that the next is not held up.
const PAUSE: Duration = Duration::from_millis(5);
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
    encoder: Box<dyn Encoder>,
    /// The radio has been kept waiting, so it may no longer be where the clock says.
    is_off_the_clock: bool,
    pub(super) in_flight: InFlight,
}

impl Keying {
    pub(super) fn new(now: Time, channel: &ChannelSettings) -> Self {
        let (radio, schedule) = (channel.radio, &channel.schedule);
        Self {
            start: now + radio.key_up,
            written: Duration::ZERO,
            sent: Duration::ZERO,
            carrier_until: Duration::ZERO,
            counted_until: now,
            outbox: Outbox::new(radio.whole_batches.then_some(schedule.preamble_bits)),
            encoder: schedule.encoder(channel.modulation.speed),
            is_off_the_clock: false,
            in_flight: InFlight::default(),
        }
    }

    fn add_signal(&mut self, signal: TestSignal) {
        if signal.trim != Trim::default() {
            self.outbox.push(Segment::Trim(signal.trim));
        }
        let bare = |length| Segment::Morse {
            tone: false,
            length,
        };
        (signal.starts_at().into_iter()).for_each(|unix| self.outbox.push(starts_at(unix)));
        match signal.body {
            SignalBody::Carrier(length) => self.outbox.push_long(length, bare),
            _ => self.outbox.push(signal.segment()),
        }
    }

    /// Moves the position on by the next piece, and gives what the radio can take now.
    fn write(&mut self, (length, segment): (Duration, Option<Segment>)) -> Option<Segment> {
        self.written += length;
        if !length.is_zero() && !matches!(segment, Some(Segment::Silence(_))) {
            // The carrier ramps down in the silence that follows.
            self.carrier_until = self.written + PAUSE;
        }
        segment
    }
}

fn starts_at(unix: Time) -> Segment {
    Segment::StartsAt(unix.since(Time::ZERO))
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
        if !late.is_zero() && !keying.written.is_zero() {
            match self.scheduler.keeps_to_clock() {
                true => keying.is_off_the_clock = true,
                false => keying.start = keying.start + late,
            }
            self.scheduler.slip(late);
        }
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
            if keying.outbox.is_empty() {
                self.refill(context, keying);
            }
            let is_drained =
                keying.sent.min(played) >= keying.carrier_until && keying.in_flight.is_empty();
            let piece = match keying.outbox.pop() {
                Some(piece) => piece,
                None if is_drained => return unkey(None),
                None => (PAUSE, Some(Segment::Silence(PAUSE))),
            };
            if let Some(segment) = keying.write(piece) {
                return (Phase::Sending, RadioCommand::Send(segment));
            }
        }
    }

    /// Pulls the steps that are due, until the outbox has something or the packet has ended.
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
                None => now.since(keying.start) < MAX_CHAIN && !keying.is_off_the_clock,
            };
            match next.filter(|&(at, _)| at <= now && may_follow) {
                Some((_, TransmissionKind::Packet)) => {}
                Some((_, TransmissionKind::Morse)) => {
                    let on_air = now + self.lead();
                    self.begin_transmission(keying, now, on_air, self.speed());
                    let morse = self.begin_morse(context, keying, on_air);
                    return morse.into_iter().for_each(|it| keying.outbox.push(it));
                }
                Some((_, TransmissionKind::Signal)) => {
                    if let Some((signal, on_air)) = self.begin_signal(context, keying) {
                        self.begin_transmission(keying, now, on_air, signal.speed);
                        keying.add_signal(signal);
                    }
                    return;
                }
                None => return,
            }
        }
        while keying.outbox.is_empty()
            && let Some(step) = self.scheduler.poll(due)
        {
            let mut page = None;
            match &step {
                &Step::Begin { on_air, speed } => {
                    self.begin_transmission(keying, now, on_air, speed);
                    if self.scheduler.keeps_to_clock() {
                        keying
                            .outbox
                            .push(starts_at(self.scheduler.unix_time(on_air)));
                    }
                    self.begin_packet(context, keying, on_air, speed);
                }
                Step::Page { job, on_air, .. } => {
                    self.fill_in_time(context, job, *on_air);
                    page = context.pages.get(job.id).map(|page| page.encoded.clone());
                    self.add_page(context, keying, &step);
                }
                &Step::PageEnd { id, whole_at } => {
                    (keying.in_flight).end_page(id, whole_at.since(keying.start));
                }
                &Step::End(figures) => return keying.in_flight.end_packet(figures, keying.written),
                Step::Dropped(job, cause) => self.drop_page(context, job, cause.clone()),
                // A frame for sync carries no page, and is a transmission all the same.
                Step::Frame(_) if self.packet.iter().all(|map| map.pages.is_empty()) => {
                    self.owe_identification(context);
                }
                Step::Idle(_) | Step::Frame(_) => {}
            }
            self.extend_map(&step);
            let is_clock_trusted = context.clock.behind.is_none();
            let symbols = keying
                .encoder
                .encode(&step, page.as_ref(), is_clock_trusted);
            symbols.into_iter().for_each(|it| keying.outbox.push(it));
        }
    }

    fn begin_transmission(&self, keying: &mut Keying, now: Time, on_air: Time, speed: Speed) {
        let run_up = on_air.since(now + self.lead());
        let pause = on_air.since(keying.start + keying.written);
        (keying.outbox).push(Segment::Silence(pause.saturating_sub(run_up)));
        keying.outbox.push_long(run_up.min(pause), Segment::Silence);
        keying.outbox.push(Segment::Modulation(Modulation {
            speed,
            ..self.settings.modulation
        }));
    }
}
