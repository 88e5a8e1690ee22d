//! Test signals. They obey the inhibit, the slots and the duty cycle as pages do, give way to the
//! identification, and make it owed. One that is cut is not sent again: its sender is told.

use std::time::Duration;

use super::{Channel, keying::Keying};
use crate::engine::{
    schedule::{Slots, Time},
    station::{Effect, KeyingKind, RequestError, TestSignal, Ticket, context::Context},
};

/// Frames and time slots repeat together long before so many have been tried.
const MAX_TRIES: usize = 1024;

impl Channel {
    pub(in crate::engine::station) fn longest_signal(&self) -> Duration {
        // Time slots must have room for frames wherever in them the pagers wake.
        let max_sleep = self.scheduler.spans(self.speed()).max_sleep;
        let spare = max_sleep * u32::from(self.scheduler.slots() != Slots::ALL);
        (self.scheduler.longest_reservation().saturating_sub(spare))
            .min(self.settings.schedule.packet())
    }

    pub(in crate::engine::station) fn queue_signal(
        &mut self,
        context: &mut Context,
        ticket: Ticket,
        signal: TestSignal,
    ) {
        let (length, longest) = (signal.length(), self.longest_signal());
        let refusal = if self.is_inhibited() {
            "the station is inhibited: lift that with `pagerd resume` while `serve` runs".into()
        } else if context.licence_forbids_keying(context.now.wall) {
            "the licence has run out".into()
        } else if let Some(fault) = &self.schedule_fault {
            fault.clone()
        } else if length > longest {
            format!(
                "a transmission of {length:.1?} is longer than the {longest:.1?} that \
                 schedule.packet_seconds, the slots and the duty cycle allow"
            )
        } else {
            self.needs_wake = true;
            return self.signals.push_back((ticket, signal));
        };
        let reply = Err(RequestError::SignalRefused(refusal));
        context.effects.push(Effect::Reply(ticket, reply));
    }

    /// When the next test signal can be begun. Pages go first, since the identification may be one.
    pub(super) fn signal_turn(&self, now: Time) -> Option<Time> {
        let (_, signal) = self.signals.front()?;
        let run_up = signal
            .starts_at()
            .map(|_| self.scheduler.spans(signal.speed).run_up);
        let at = self.signal_start(now)? - self.lead() - run_up.unwrap_or_default();
        Some(at.max(now)).filter(|_| !self.scheduler.has_queued())
    }

    /// When the next test signal can go on the air. One of FLEX frames must keep to the clock too.
    fn signal_start(&self, now: Time) -> Option<Time> {
        let (_, signal) = self.signals.front()?;
        let mut from = now;
        for _ in 0..MAX_TRIES {
            let free = self.scheduler.next_reservation(from, signal.length())?;
            let unix = self.scheduler.unix_time(free + self.lead());
            from = free + signal.next_start(unix).since(unix);
            if from == free {
                return Some(free + self.lead());
            }
        }
        None
    }

    /// Gives the signal, and when it goes on the air.
    pub(super) fn begin_signal(
        &mut self,
        context: &mut Context,
        keying: &mut Keying,
    ) -> Option<(TestSignal, Time)> {
        let on_air = self.signal_start(context.now.steady)?;
        let (ticket, mut signal) = self.signals.pop_front()?;
        signal.move_to(self.scheduler.unix_time(on_air));
        let (length, position) = (signal.length(), on_air.since(keying.start));
        self.scheduler.reserve(on_air, length);
        keying
            .in_flight
            .add_signal(ticket, on_air, length, position);
        if let Some(identifier) = &mut self.identifier {
            identifier.owe(context.now.steady);
        }
        self.log_start(context, KeyingKind::Test, None, on_air, signal.trim);
        self.note_carrier(context, on_air, length);
        Some((signal, on_air))
    }

    /// Makes an identification that is owed due now.
    pub(in crate::engine::station) fn sign_off(&mut self) {
        if let Some(identifier) = &mut self.identifier {
            identifier.make_due();
            (self.needs_wake, self.is_signing_off) = (true, true);
        }
    }

    pub(super) fn has_test_work(&self) -> bool {
        !self.signals.is_empty() || self.is_signing_off && self.owes_identification()
    }

    /// When the test signal that is with the radio began, or will.
    pub(in crate::engine::station) fn signal_began(&self) -> Option<Time> {
        self.keying.as_ref()?.in_flight.signal_began()
    }

    pub(in crate::engine::station) fn owes_identification(&self) -> bool {
        let identifier = self.identifier.as_ref();
        identifier.is_some_and(|identifier| identifier.memory().1.is_some())
    }
}
