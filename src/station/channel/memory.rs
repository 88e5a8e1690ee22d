//! Carries the duty cycle and the identification from one run to the next.

use std::time::Duration;

use super::Channel;
use crate::{
    schedule::Time,
    station::{Carrier, Change, ChannelMemory, Saved, context::Context},
};

impl Channel {
    pub(super) fn remember(&self, context: &mut Context) {
        let stamp = |time| context.now.timestamp(time);
        let (identified, unidentified) = self
            .identifier
            .as_ref()
            .map(|identifier| identifier.memory())
            .unwrap_or_default();
        context.record(Change::Channel(ChannelMemory {
            name: self.name().clone(),
            identified_at: identified.map(stamp),
            unidentified_since: unidentified.map(stamp),
            keyed: self
                .unrecorded
                .map(|(since, until)| (stamp(since), stamp(until))),
        }));
    }

    pub(super) fn carrier_begins(
        &mut self,
        context: &mut Context,
        on_air: Time,
        longest: Duration,
    ) {
        let since = self.unrecorded.map_or(on_air, |(since, _)| since);
        self.unrecorded = Some((since, on_air + longest));
        self.remember(context);
    }

    pub(super) fn record_carrier(&self, context: &mut Context, on_air: Time, length: Duration) {
        context.record(Change::Carrier(Carrier {
            channel: self.name().clone(),
            ended_at: context.now.timestamp(on_air + length),
            length,
        }));
    }

    /// `first_due` is the earliest time at which one of the restored pages was or will be due.
    pub(in crate::station) fn restore(
        &mut self,
        context: &mut Context,
        saved: &Saved,
        first_due: Option<Time>,
    ) {
        let (now, name) = (context.now, self.name().clone());
        let mut recorded_until = None;
        for carrier in saved
            .carriers
            .iter()
            .filter(|carrier| carrier.channel == name)
        {
            let end = now.time(carrier.ended_at).min(now.steady + self.lead());
            self.scheduler.reserve(end - carrier.length, carrier.length);
            recorded_until = Some(end);
        }
        let memory = saved
            .channels
            .iter()
            .find(|memory| memory.name == name)
            .cloned()
            .unwrap_or_default();
        let past = |at| now.time(at).min(now.steady);
        if let Some(identifier) = &mut self.identifier {
            identifier.restore(
                memory.identified_at.map(past),
                memory.unidentified_since.map(past),
            );
        }
        if !saved.stopped_cleanly {
            let keyed = memory
                .keyed
                .map(|(since, until)| (now.time(since), now.time(until)));
            self.assume_the_worst(context, recorded_until, keyed, first_due);
        }
        self.remember(context);
        self.review_schedule(context);
    }

    /// The radio does not wait for the disk, so after a crash the records may stop short. Whenever
    /// there was something to send, take it that all that the duty cycle allowed was sent.
    fn assume_the_worst(
        &mut self,
        context: &mut Context,
        recorded_until: Option<Time>,
        keyed: Option<(Time, Time)>,
        first_due: Option<Time>,
    ) {
        let now = context.now.steady;
        let could_air = |due: &Time| *due <= now && !context.inhibited;
        let pages_due = first_due.filter(could_air);
        let identification_due = self
            .identifier
            .as_ref()
            .and_then(|identifier| identifier.due())
            .filter(could_air);
        let work_due = pages_due.into_iter().chain(identification_due).min();
        let latest = now + self.lead();
        let (since, until) = match (keyed, work_due) {
            (None, None) => return,
            (Some((since, until)), None) => (since, until.min(latest)),
            (Some((since, _)), Some(_)) => (since, latest),
            (None, Some(due)) => (due, latest),
        };
        let since = recorded_until.map_or(since, |recorded| recorded.max(since));
        let morse = self
            .identifier
            .as_ref()
            .and_then(|identifier| identifier.morse_length());
        let length = self
            .scheduler
            .reserve_unknown(since, until, morse.unwrap_or(Duration::MAX));
        if !length.is_zero() {
            self.record_carrier(context, until - length, length);
        }
        if let Some(identifier) = self.identifier.as_mut().filter(|_| pages_due.is_some()) {
            identifier.owe(now);
        }
    }
}
