//! What the radio does next while it is off the air: rest, be checked, key, or close.

use std::{mem, time::Duration};

use super::{Channel, keying::Keying};
use crate::{
    air::keying::RadioError,
    engine::{
        schedule::{Slots, Time},
        station::{
            Effect, RadioCommand, RadioReport,
            context::{Context, RunState},
        },
    },
};

/// A check can take a moment, so none is begun when a transmission is due sooner than this.
const PROBE_TIME: Duration = Duration::from_millis(500);

/// What the radio was last told to do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Phase {
    Resting,
    Probing,
    KeyingUp,
    Sending,
    /// Keyed, and a lead ahead of the air.
    Pausing,
    /// Unkeying, with the fault that ended the keying, if one did.
    Unkeying(Option<RadioError>),
    Closed,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TransmissionKind {
    Morse,
    Packet,
    Signal,
}

impl Channel {
    pub(in crate::engine::station) fn is_keyed(&self) -> bool {
        self.keying.is_some()
    }

    pub(in crate::engine::station) fn is_closed(&self) -> bool {
        self.phase == Phase::Closed
    }

    pub(in crate::engine::station) fn drive_radio(
        &mut self,
        context: &mut Context,
        report: RadioReport,
    ) {
        let now = context.now.steady;
        let (phase, command) = match mem::replace(&mut self.phase, Phase::Closed) {
            Phase::Closed => (Phase::Closed, RadioCommand::Close),
            Phase::Resting => self.off_the_air(context),
            Phase::Probing => {
                let has_work = self.scheduler.has_queued() || self.has_test_work();
                self.health.after_probe(context, report.err(), has_work);
                self.off_the_air(context)
            }
            Phase::KeyingUp | Phase::Sending | Phase::Pausing => {
                let mut keying = self
                    .keying
                    .take()
                    .unwrap_or_else(|| Keying::new(now, &self.settings));
                let next = self.feed(context, &mut keying, report);
                self.keying = Some(keying);
                next
            }
            Phase::Unkeying(fault) => {
                let sent_nothing = self.keying.as_ref().is_some_and(|it| it.written.is_zero());
                self.finish_keying(context, fault.as_ref());
                let missed_its_slot = sent_nothing
                    && self.may_transmit(context)
                    && self.scheduler.slots() != Slots::ALL
                    && self
                        .next_transmission(context)
                        .is_some_and(|(at, _)| at > now);
                let worst = match report {
                    Err(stuck @ RadioError::StillKeyed(_)) => Some(stuck),
                    report => fault.or(report.err()),
                };
                if missed_its_slot && worst.is_none() {
                    self.health.after_missed_slot(context);
                }
                self.health.after_keying(context, worst);
                self.off_the_air(context)
            }
        };
        let is_busy = !matches!(phase, Phase::Resting | Phase::Pausing | Phase::Closed);
        (self.phase, self.needs_wake, self.busy_since) = (phase, false, is_busy.then_some(now));
        context.effects.push(Effect::Radio(self.id, command));
    }

    pub(in crate::engine::station) fn lose_radio(&mut self, context: &mut Context) {
        if !self.is_closed() {
            let fault = RadioError::Fault("the radio's driver has crashed".into());
            self.finish_keying(context, Some(&fault));
            self.health.after_keying(context, Some(fault));
            (self.phase, self.busy_since) = (Phase::Closed, None);
        }
    }

    pub(in crate::engine::station) fn wake_radio_if_needed(&mut self, context: &mut Context) {
        let needs_wake = mem::take(&mut self.needs_wake);
        let is_needed = match self.phase {
            Phase::Resting => needs_wake || context.run != RunState::Serving,
            Phase::Pausing => !self.may_transmit(context),
            _ => false,
        };
        if is_needed {
            context.effects.push(Effect::WakeRadio(self.id));
        }
    }

    fn off_the_air(&mut self, context: &mut Context) -> (Phase, RadioCommand) {
        self.identify_by_page(context);
        let (now, next_probe) = (context.now.steady, self.health.next_probe);
        let is_able =
            self.may_transmit(context) && self.health.may_key && !self.awaits_record_of_cuts();
        let work = self
            .next_transmission(context)
            .map(|(at, _)| at)
            .filter(|_| is_able);
        if work.is_some_and(|at| at <= now) {
            return (Phase::KeyingUp, RadioCommand::Key);
        }
        if context.run != RunState::Serving {
            return (Phase::Closed, RadioCommand::Close);
        }
        if now >= next_probe && work.is_none_or(|at| at > now + PROBE_TIME) {
            return (Phase::Probing, RadioCommand::Probe);
        }
        let identification = self
            .identifier
            .as_ref()
            .and_then(|identifier| identifier.next_change(now));
        let wakes = [
            work,
            self.scheduler.backlog_due(),
            Some(next_probe),
            identification,
            self.time_pages
                .iter()
                .map(|source| source.next_due(context.now))
                .min(),
        ];
        let next = wakes.into_iter().flatten().filter(|&at| at > now).min();
        (
            Phase::Resting,
            RadioCommand::Wait(next.unwrap_or(now + PROBE_TIME)),
        )
    }

    /// What goes on the air next, and when it is to be begun.
    pub(super) fn next_transmission(&self, context: &Context) -> Option<(Time, TransmissionKind)> {
        let morse = self.morse_turn(context);
        let held_back =
            context.run != RunState::Serving || morse.is_some_and(|turn| turn.holds_packets);
        let packet = self.scheduler.air_due().filter(|_| !held_back);
        let packet = packet.map(|at| (at.max(context.now.steady), TransmissionKind::Packet));
        let signal = self.signal_turn(context.now.steady).filter(|_| !held_back);
        packet
            .into_iter()
            .chain(signal.map(|at| (at, TransmissionKind::Signal)))
            .chain(morse.map(|turn| (turn.at, TransmissionKind::Morse)))
            .min()
    }
}
