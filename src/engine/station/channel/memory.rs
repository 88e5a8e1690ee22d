//! Carries the duty cycle, the identification and a silence from one run to the next.

use std::time::Duration;

use super::{Channel, keying::STALL};
use crate::engine::{
    schedule::{TURNAROUND, Time},
    station::{Carrier, Change, ChannelMemory, SavedState, context::Context},
};

/// Under a duty cycle, no keying follows so many cut ones that are not on disk. Or a start after a
/// crash would have to book every resend of every page, and a few pages could cost a whole window.
const MAX_UNSTORED_CUTS: u32 = 2;

/// A record that is ahead of the clock by less was only made before a small correction.
pub(super) const MAX_CLOCK_ERROR: Duration = Duration::from_secs(1);

/// The restored pages that were due, and so may have aired unrecorded.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::engine::station) struct PossiblyAired {
    since: Option<Time>,
    /// Their number with their repeats, and what they take if each has a transmission of its own.
    airings: u32,
    airtime: Duration,
    shortest: Option<Duration>,
    longest: Duration,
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
        self.longest = self.longest.max(airtime_each);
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
            let began = now.time(gap.began) + self.lead();
            if began > now.steady + self.lead() + MAX_CLOCK_ERROR {
                // The clock has been set back since, and each start would begin the gap again.
                continue;
            }
            if began + gap.length > now.steady {
                self.scheduler.begin_gap(gap.address, began + gap.length);
            } else {
                self.scheduler
                    .note_past_gap(gap.address, began + gap.length);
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
        let (now, schedule) = (context.now.steady, &self.settings.schedule);
        let window = Duration::from_secs_f64(schedule.duty_window_seconds);
        let spans = schedule.spans(self.speed());
        let one_batch = spans.lead_in + spans.batch;
        if let Some(every) = schedule.flex.sync {
            let since = recorded_until.unwrap_or(now - window).max(now - window);
            work.add(
                since,
                1 + now.since(since).div_duration_f64(every) as u32,
                one_batch,
            );
        }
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
        let resends = u32::from(context.resends);
        let max_resends =
            |work: &PossiblyAired| MAX_UNSTORED_CUTS.min(work.airings.saturating_mul(resends));
        let (mut morse_count, mut morse) = (0, Duration::ZERO);
        if let Some(identifier) = &self.identifier {
            let tries = work.airings.saturating_add(max_resends(&work));
            let count = identifier.max_unstored(since.max(now - window), until, tries);
            let airtime = identifier.airtime(&self.scheduler);
            // Morse that is cut waits for its next turn, where a page is sent again.
            match identifier.morse_length() {
                Some(_) => (morse_count, morse) = (count, airtime * count),
                None => work.add(since, count, airtime),
            }
        }
        // What a cut wastes: one page, and all that the radio may have sent and not yet reported.
        let unreported = schedule.lead() + schedule.tail + STALL;
        let wasted = (work.longest + unreported).min(work.airtime) * max_resends(&work);
        let begun = keyed.map_or(Duration::ZERO, |(since, until)| until.since(since));
        let shortest = work.shortest.map_or(one_batch, |it| it.min(one_batch));
        let keyings = (work.airings).saturating_add(max_resends(&work) + morse_count + 1);
        let overhead = (schedule.extra_carrier + TURNAROUND) * keyings;
        let most = begun + work.airtime + wasted + morse + overhead;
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

    /// Call it once all that a cut keying leaves has been recorded.
    pub(super) fn note_cut(&mut self, context: &Context) {
        if self.settings.schedule.duty_cycle.is_some() {
            self.unstored_cuts.push_back(context.recorded);
        }
    }

    pub(super) fn awaits_record_of_cuts(&self) -> bool {
        self.unstored_cuts.len() >= MAX_UNSTORED_CUTS as usize
    }

    /// Lets a resend, a time page or an identification go, if it waited for the disk.
    pub(in crate::engine::station) fn follow_commit(&mut self, context: &mut Context) {
        self.needs_wake |= self.awaits_record_of_cuts();
        (self.unstored_cuts).retain(|&recorded| recorded > context.stored);
        self.release_time_pages(context);
        if let Some(identifier) = &mut self.identifier {
            self.needs_wake |= identifier.follow_commit(context);
        }
    }
}
