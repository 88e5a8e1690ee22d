//! Carries the duty cycle and the identification from one run to the next.

use std::time::Duration;

use super::Channel;
use crate::{
    air::pocsag::{BATCH_BITS, PREAMBLE_BITS},
    engine::{
        schedule::Time,
        station::{Carrier, Change, ChannelMemory, SavedState, context::Context},
    },
};

/// The restored pages that were due, and so may have aired unrecorded.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::engine::station) struct PossiblyAired {
    since: Option<Time>,
    /// The number of airings, repeats included, each in a transmission of its own.
    airings: u32,
    airtime: Duration,
    shortest: Option<Duration>,
}

impl PossiblyAired {
    pub(in crate::engine::station) fn add(
        &mut self,
        due: Time,
        airings: u32,
        airtime_each: Duration,
    ) {
        self.since = self.since.into_iter().chain([due]).min();
        self.airings = self.airings.saturating_add(airings);
        self.airtime += airtime_each * airings;
        self.shortest = self.shortest.into_iter().chain([airtime_each]).min();
    }
}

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

    /// Notes that the carrier is on from `on_air`, and for `longest` more unless further pages air.
    pub(super) fn note_carrier(&mut self, context: &mut Context, on_air: Time, longest: Duration) {
        let since = self.unrecorded.map_or(on_air, |(since, _)| since);
        let until = self
            .unrecorded
            .map_or(on_air, |(_, until)| until)
            .max(on_air + longest);
        self.unrecorded = Some((since, until));
        self.remember(context);
    }

    pub(super) fn record_carrier(&self, context: &mut Context, on_air: Time, length: Duration) {
        context.record(Change::Carrier(Carrier {
            channel: self.name().clone(),
            ended_at: context.now.timestamp(on_air + length),
            length,
        }));
    }

    pub(in crate::engine::station) fn restore(
        &mut self,
        context: &mut Context,
        saved: &SavedState,
        work: PossiblyAired,
    ) {
        let (now, name) = (context.now, self.name().clone());
        self.inhibit = (saved.inhibited || saved.inhibited_channels.contains(&name)).then_some(0);
        for gap in saved.gaps.iter().filter(|gap| gap.channel == name) {
            // A radio with no clock has a page recorded up to a lead before it ends.
            let began = now.time(gap.began).min(now.steady) + self.lead();
            self.scheduler.begin_gap(gap.ric, began + gap.length);
        }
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
            let work = self.with_time_pages(now, work);
            self.assume_unrecorded_airtime(context, recorded_until, keyed, work);
        }
        self.remember(context);
        self.review_schedule(context);
    }

    /// The radio does not wait for the disk, so after a crash the records may stop short. Whenever
    /// there was something to send, take it that it was sent as often as can be, as far as the
    /// duty cycle allowed.
    fn assume_unrecorded_airtime(
        &mut self,
        context: &mut Context,
        recorded_until: Option<Time>,
        keyed: Option<(Time, Time)>,
        work: PossiblyAired,
    ) {
        let now = context.now.steady;
        let could_air = |due: &Time| *due <= now && !self.is_inhibited();
        let pages_due = work.since.filter(could_air);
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
        let identification = self
            .identifier
            .as_ref()
            .map(|identifier| identifier.airtime(&self.scheduler));
        let identifications = identification.unwrap_or_default() * work.airings.saturating_add(1);
        let tries = 1 + u32::from(context.resends);
        let begun = keyed.map_or(Duration::ZERO, |(since, until)| until.since(since));
        let one_batch = self.baud().airtime(PREAMBLE_BITS + BATCH_BITS);
        let shortest = identification
            .into_iter()
            .chain(work.shortest)
            .fold(one_batch, Ord::min);
        // Each airing may have had an identification after it.
        let extra_carrier =
            self.settings.schedule.extra_carrier * 2 * work.airings.saturating_add(1);
        let most = begun + (work.airtime + identifications + extra_carrier) * tries;
        let length = self.scheduler.reserve_unknown(since, until, shortest..most);
        if !length.is_zero() {
            self.record_carrier(context, until - length, length);
        }
        if let Some(identifier) = self.identifier.as_mut().filter(|_| pages_due.is_some()) {
            identifier.owe(now);
        }
    }
}
