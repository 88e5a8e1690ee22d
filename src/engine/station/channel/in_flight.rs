//! Pages, packets, Morse and test signals between being chosen and having left the radio.

use std::{collections::VecDeque, time::Duration};

use super::{Channel, keying::Keying};
use crate::{
    air::{dsp::Trim, keying::RadioError, protocol::Speed},
    engine::{
        schedule::{Dropped, Job, PacketFigures, Step, Time},
        station::{
            Airing, Answer, Change, Effect, KeyingKind, PacketRecord, Report, RequestError, State,
            Ticket,
            context::Context,
            packet_map::PacketMap,
            pages::{OWN_SENDER, is_own},
        },
    },
};

/// One cut is bad luck. A page that is cut again may be what the radio cannot get through.
const CUTS_TO_GIVE_WAY: u16 = 2;

/// Something that was chosen for the air, and is not yet known to have been sent.
#[derive(Debug)]
enum InFlightItem {
    /// `position` is where its address starts in the keying.
    Page {
        job: Job,
        packet: (u64, Time),
        slot: u32,
        position: Duration,
    },
    Packet {
        id: u64,
        figures: PacketFigures,
    },
    Morse {
        on_air: Time,
        length: Duration,
    },
    Signal {
        ticket: Ticket,
        on_air: Time,
        length: Duration,
    },
}

impl InFlightItem {
    fn is_page(&self, id: u64) -> bool {
        matches!(self, Self::Page { job, .. } if job.id == id)
    }
}

/// All that one keying has chosen and the radio has not yet reported as sent.
#[derive(Debug, Default)]
pub(super) struct InFlight {
    /// The id and the start of the last packet that was begun.
    packet: (u64, Time),
    /// The items in order, each with the position in the keying after which it is safe.
    items: VecDeque<(Duration, InFlightItem)>,
    /// The pages that have fragments to come, each with the latest position at which it can be safe.
    split_pages: Vec<(Duration, InFlightItem)>,
}

impl InFlight {
    pub(super) fn is_empty(&self) -> bool {
        self.items.is_empty() && self.split_pages.is_empty()
    }

    pub(super) fn pages(&self) -> impl Iterator<Item = &Job> {
        (self.items.iter().chain(&self.split_pages)).filter_map(|(_, item)| match item {
            InFlightItem::Page { job, .. } => Some(job),
            _ => None,
        })
    }

    pub(super) fn signal_began(&self) -> Option<Time> {
        self.items.iter().find_map(|(_, item)| match item {
            InFlightItem::Signal { on_air, .. } => Some(*on_air),
            _ => None,
        })
    }

    pub(super) fn forget_page(&mut self, id: u64) {
        self.items.retain(|(_, item)| !item.is_page(id));
        self.split_pages.retain(|(_, item)| !item.is_page(id));
    }

    /// The last fragment of a page is safe after `position`.
    pub(super) fn end_page(&mut self, id: u64, position: Duration) {
        let page = self
            .split_pages
            .extract_if(.., |(_, item)| item.is_page(id));
        self.items.extend(page.map(|(_, item)| (position, item)));
    }

    pub(super) fn end_packet(&mut self, figures: PacketFigures, position: Duration) {
        let id = self.packet.0;
        self.items
            .push_back((position, InFlightItem::Packet { id, figures }));
    }

    pub(super) fn add_morse(&mut self, on_air: Time, length: Duration, position: Duration) {
        self.items
            .push_back((position + length, InFlightItem::Morse { on_air, length }));
    }

    pub(super) fn add_signal(
        &mut self,
        ticket: Ticket,
        on_air: Time,
        length: Duration,
        position: Duration,
    ) {
        let signal = InFlightItem::Signal {
            ticket,
            on_air,
            length,
        };
        self.items.push_back((position + length, signal));
    }
}

impl Channel {
    pub(super) fn begin_packet(
        &mut self,
        context: &mut Context,
        keying: &mut Keying,
        on_air: Time,
        speed: Speed,
    ) {
        context.last_packet += 1;
        let id = context.last_packet;
        keying.in_flight.packet = (id, on_air);
        let aired_at = context.now.timestamp(on_air);
        let preamble_bits = speed
            .baud()
            .map_or(0, |_| self.settings.schedule.preamble_bits);
        self.packet = Some(PacketMap::new(id, aired_at, speed, preamble_bits));
        // Stored now, so that its id is not used again after a crash.
        let figures = PacketFigures::empty(on_air, speed);
        self.record_packet(context, id, &figures, false);
        self.log_start(
            context,
            KeyingKind::Pages,
            Some(id),
            on_air,
            Trim::default(),
        );
        let spans = self.scheduler.spans(speed);
        self.note_carrier(context, on_air, spans.lead_in + spans.max_idle);
    }

    /// It has none while the keying is lent out to feed the radio.
    pub(super) fn pages_in_flight(&self) -> impl Iterator<Item = &Job> {
        self.keying.iter().flat_map(|it| it.in_flight.pages())
    }

    pub(super) fn extend_map(&mut self, step: &Step) {
        self.packet.iter_mut().for_each(|map| map.add(step));
    }

    pub(super) fn add_page(&mut self, context: &mut Context, keying: &mut Keying, step: &Step) {
        let &Step::Page {
            job,
            slot,
            on_air,
            whole_at,
            is_split,
        } = step
        else {
            return;
        };
        let (position, packet) = (on_air.since(keying.start), keying.in_flight.packet);
        let safe = position + whole_at.since(on_air);
        let page = (
            safe,
            InFlightItem::Page {
                job,
                packet,
                slot,
                position,
            },
        );
        match is_split {
            true => keying.in_flight.split_pages.push(page),
            false => keying.in_flight.items.push_back(page),
        }
        if self.settings.schedule.duty_cycle.is_some() {
            // A start after a crash may find the page on another channel, or withheld.
            self.note_carrier(context, on_air, safe - position);
        }
        match &mut self.identifier {
            Some(identifier) if job.sender == OWN_SENDER => identifier.begin(),
            _ => self.owe_identification(context),
        }
    }

    pub(super) fn owe_identification(&mut self, context: &mut Context) {
        if let Some(identifier) = &mut self.identifier {
            let was_owed = identifier.is_owed();
            identifier.owe(context.now.steady);
            if !was_owed {
                self.remember(context);
            }
        }
    }

    /// Records all that the radio has surely sent.
    pub(super) fn record_sent(&mut self, context: &mut Context, keying: &mut Keying) {
        while keying
            .in_flight
            .items
            .front()
            .is_some_and(|(safe, _)| *safe <= keying.sent)
            && let Some((safe, item)) = keying.in_flight.items.pop_front()
        {
            self.health.progressed(context);
            match &item {
                InFlightItem::Page { job, .. } if !is_own(job) => self.note_airing(context),
                InFlightItem::Page { .. } | InFlightItem::Morse { .. } => {
                    let is_followed = keying.in_flight.pages().any(|job| !is_own(job));
                    self.note_own_airing(context, is_followed);
                }
                // A packet may hold only idles.
                InFlightItem::Packet { .. } | InFlightItem::Signal { .. } => {}
            }
            let (on_air, length) = match item {
                InFlightItem::Page {
                    job,
                    packet,
                    slot,
                    position,
                } => {
                    let on_air = keying.start + position;
                    let speed = self.scheduler.speed_of(&job);
                    let airing = Airing {
                        at: context.now.timestamp(on_air),
                        delay: on_air.since(job.arrival),
                        baud: speed.bit_rate(),
                        packet: packet.0,
                        slot,
                    };
                    self.aired(context, &job, airing, packet.1);
                    if let Some(identifier) = self.identifier_of(&job) {
                        identifier.done(on_air);
                    }
                    if job.sender == OWN_SENDER || self.settings.schedule.duty_cycle.is_some() {
                        let max_idle = self.scheduler.spans(speed).max_idle;
                        self.note_carrier(
                            context,
                            on_air,
                            safe.saturating_sub(position) + max_idle,
                        );
                    }
                    continue;
                }
                InFlightItem::Packet { id, figures } => {
                    self.record_packet(context, id, &figures, true);
                    (figures.on_air, figures.airtime)
                }
                InFlightItem::Morse { on_air, length } => {
                    self.identifier
                        .iter_mut()
                        .for_each(|identifier| identifier.done(on_air));
                    (on_air, length)
                }
                InFlightItem::Signal {
                    ticket,
                    on_air,
                    length,
                } => {
                    (context.effects).push(Effect::Reply(ticket, Ok(Answer::Done)));
                    (on_air, length)
                }
            };
            self.log_end(context, length, true);
            self.record_carrier(context, on_air, length);
            let another_follows = self.scheduler.is_mid_packet() || !keying.in_flight.is_empty();
            self.unrecorded = self
                .unrecorded
                .filter(|_| another_follows)
                .map(|(_, until)| (on_air + length, until));
            self.remember(context);
        }
    }

    /// The radio is off. Whatever is still in flight was cut, by `fault` or on purpose.
    pub(super) fn finish_keying(&mut self, context: &mut Context, fault: Option<&RadioError>) {
        let Some(keying) = self.keying.take() else {
            return;
        };
        let now = context.now.steady;
        if fault.is_some() || !self.has_permit(context) {
            self.note_fault(now);
        }
        // A radio with no clock has sent more than the time since the start.
        let off = now.max(keying.start + keying.sent);
        let tail = self.settings.schedule.tail;
        let was_reached = |position: Duration, safe: Duration| match fault {
            Some(RadioError::Underflow) => position < keying.written,
            // Most likely it sent no more than it said, but it may have been a tail ahead of that.
            Some(RadioError::Stalled) => position < keying.sent || safe <= keying.sent + tail,
            Some(
                RadioError::Settings(_)
                | RadioError::Fault(_)
                | RadioError::Moved
                | RadioError::StillKeyed(_),
            )
            | None => keying.start + position < off,
        };
        if keying.written.is_zero() && self.open_keyings.is_empty() && fault.is_none() {
            self.log_empty_keying(context, keying.start);
        }
        let id = keying.in_flight.packet.0;
        let open = self
            .scheduler
            .abort_packet(off)
            .map(|figures| InFlightItem::Packet { id, figures });
        let open = open.map(|packet| (keying.written, packet));
        let is_cut = open.is_some() || !keying.in_flight.is_empty();
        let InFlight {
            items, split_pages, ..
        } = keying.in_flight;
        for (safe, item) in items.into_iter().chain(split_pages).chain(open) {
            let (on_air, length) = match item {
                InFlightItem::Page { job, position, .. } => {
                    self.requeue_cut_page(context, job, was_reached(position, safe), fault);
                    continue;
                }
                InFlightItem::Packet { id, figures } => {
                    self.record_packet(context, id, &figures, false);
                    (figures.on_air, figures.airtime)
                }
                InFlightItem::Morse { on_air, length } => {
                    self.identifier
                        .iter_mut()
                        .for_each(|identifier| identifier.lost(context));
                    (on_air, length)
                }
                InFlightItem::Signal {
                    ticket,
                    on_air,
                    length,
                } => {
                    (context.effects).push(Effect::Reply(ticket, Err(RequestError::SignalCut)));
                    (on_air, length)
                }
            };
            let length = length.min(off.since(on_air));
            self.log_end(context, length, false);
            self.record_carrier(context, on_air.min(off), length);
        }
        if self.unrecorded.take().is_some() {
            self.remember(context);
        }
        if is_cut {
            self.note_cut(context);
        }
    }

    /// Returns a page to its place, unless that was its last chance.
    fn requeue_cut_page(
        &mut self,
        context: &mut Context,
        job: Job,
        was_cut: bool,
        fault: Option<&RadioError>,
    ) {
        if let Some(identifier) = self.identifier_of(&job) {
            identifier.interrupt();
        }
        if !was_cut && !job.gap().is_zero() {
            self.scheduler.withdraw_gap(&job);
        }
        let repeat_of = context.pages.get(job.id).and_then(|page| page.repeat_of());
        context.report(Report::Cut(repeat_of.unwrap_or(job.id)));
        let Some(page) = context.pages.get_mut(job.id) else {
            return;
        };
        page.in_doubt |= was_cut;
        if page.cancel_asked {
            return self.end(context, &job, State::Cancelled, None);
        }
        if was_cut {
            page.resends = page.resends.saturating_add(1);
            let cuts = page.resends;
            // An inhibit or a stop says nothing against the page, so only a fault can end it.
            if let Some(fault) = fault {
                if cuts > context.resends.into() {
                    self.health.lost_a_page = true;
                    let reason = format!(
                        "it was cut short in each of {cuts} tries, the last because {fault}"
                    );
                    return self.end(context, &job, State::Failed, Some(reason));
                }
                if cuts >= CUTS_TO_GIVE_WAY {
                    self.scheduler.let_others_pass(job);
                }
            }
            context.record(Change::Resend { id: job.id });
        }
        if let Err(refusal) = self.scheduler.put_back(job) {
            self.drop_page(context, &job, Dropped::Refused(refusal));
        }
    }

    fn record_packet(
        &self,
        context: &mut Context,
        id: u64,
        figures: &PacketFigures,
        complete: bool,
    ) {
        context.record(Change::Packet(PacketRecord {
            id,
            channel: self.name().clone(),
            aired_at: context.now.timestamp(figures.on_air),
            airtime: figures.airtime.as_secs_f64(),
            baud: figures.speed.bit_rate(),
            batches: figures.batches,
            pages: figures.pages,
            codewords: figures.words,
            complete,
        }));
    }
}
