//! Carries the duty cycle, the identification and a silence from one run to the next.

use std::time::Duration;

use super::Channel;
use crate::{
    air::pocsag::{BATCH_BITS, PREAMBLE_BITS},
    engine::{
        schedule::{TURNAROUND, Time},
        station::{Carrier, Change, ChannelMemory, SavedState, context::Context},
    },
};

/// The restored pages that were due, and so may have aired unrecorded.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::engine::station) struct PossiblyAired {
    since: Option<Time>,
    /// How often they can have been begun, with repeats and resends, each time in a transmission
    /// of its own.
    tries: u32,
    airtime: Duration,
    shortest: Option<Duration>,
}

impl PossiblyAired {
    pub(in crate::engine::station) fn add(
        &mut self,
        due: Time,
        tries: u32,
        airtime_each: Duration,
    ) {
        self.since = self.since.into_iter().chain([due]).min();
        self.tries = self.tries.saturating_add(tries);
        self.airtime += airtime_each * tries;
        self.shortest = self.shortest.into_iter().chain([airtime_each]).min();
    }
}

impl Channel {
    pub(super) fn remember(&mut self, context: &mut Context) {
        let silence = self.silence_to_store(context);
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
            ..silence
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
            if began + gap.length > now.steady {
                self.scheduler.begin_gap(gap.ric, began + gap.length);
            } else {
                self.scheduler.note_past_gap(gap.ric, began + gap.length);
            }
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
        self.inherit_silence(context, &memory, !saved.stopped_cleanly);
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
            // An inhibit is stored with all the airtime before it, but for the keying that it cuts.
            let was_off_the_air =
                self.is_inhibited() && !saved.has_unstored_inhibit && keyed.is_none();
            if !was_off_the_air {
                self.assume_unrecorded_airtime(context, recorded_until, keyed, work);
            }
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
        mut work: PossiblyAired,
    ) {
        let now = context.now.steady;
        let could_air = |due: &Time| *due <= now;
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
        let schedule = &self.settings.schedule;
        if let Some(identifier) = &self.identifier {
            let window = Duration::from_secs_f64(schedule.duty_window_seconds);
            let count = identifier.max_unstored(since.max(now - window), until, work.tries);
            // A page is sent again after a cut, as any other is.
            let resends = identifier.morse_length().map_or(context.resends, |_| 0);
            let tries = count.saturating_mul(1 + u32::from(resends));
            work.add(since, tries, identifier.airtime(&self.scheduler));
        }
        let begun = keyed.map_or(Duration::ZERO, |(since, until)| until.since(since));
        let one_batch = self.baud().airtime(PREAMBLE_BITS + BATCH_BITS);
        let shortest = work.shortest.map_or(one_batch, |it| it.min(one_batch));
        let overhead = (schedule.extra_carrier + TURNAROUND) * work.tries.saturating_add(1);
        let most = begun + work.airtime + overhead;
        let length = self.scheduler.reserve_unknown(since, until, shortest..most);
        if let Some(identifier) = &mut self.identifier {
            if pages_due.is_some() {
                identifier.owe(now);
            }
            identifier.await_record(context);
        }
        if !length.is_zero() {
            self.record_carrier(context, until - length, length);
        }
    }

    /// Lets a time page or an identification go, if it waited for the disk.
    pub(in crate::engine::station) fn follow_commit(&mut self, context: &mut Context) {
        self.release_time_pages(context);
        if let Some(identifier) = &mut self.identifier {
            self.needs_wake |= identifier.follow_commit(context);
        }
    }
}
