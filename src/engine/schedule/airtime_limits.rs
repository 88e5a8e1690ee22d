//! When the carrier may be on, and for how long: the packet length, time slots and the duty cycle.

use std::time::Duration;

use super::flex;
use super::{Settings, Slots, Time, duty::DutyCycle};

/// The pause between two transmissions, for the key ramps.
pub(crate) const TURNAROUND: Duration = Duration::from_millis(20);

/// Time for waking and keying. A page that needed a run of slots from its first instant would never
/// air.
pub(super) const START_MARGIN: Duration = Duration::from_millis(200);

/// A page that comes this close to the last start that its slot allows can miss it, while the radio
/// is keyed or the packet before it ends.
const LAST_MOMENT: Duration = Duration::from_secs(3);

/// A time at which a transmission may be begun, one lead before it airs.
#[derive(Debug, Clone, Copy)]
pub(super) struct Opening {
    pub(super) at: Time,
    pub(super) airtime: Duration,
}

/// The limits on when a transmission may begin and how long it may last.
#[derive(Debug, Clone)]
pub(super) struct AirtimeLimits {
    packet: Duration,
    lead: Duration,
    tail: Duration,
    start_margin: Duration,
    /// What each transmission takes of the channel beyond its signal.
    turnaround: Duration,
    slots: Slots,
    /// Added to the scheduler's time, gives the time since the Unix epoch.
    unix_offset: i128,
    pub(super) duty: Option<DutyCycle>,
    /// The longest transmission of any kind, and the setting that makes it so.
    longest_opening: (Duration, &'static str),
    /// When the transmitter can begin again.
    free_at: Option<Time>,
}

impl AirtimeLimits {
    pub(super) fn new(settings: &Settings) -> Self {
        let window = Duration::from_secs_f64(settings.duty_window_seconds);
        let mut airtime_limits = Self {
            packet: settings.packet(),
            lead: settings.lead(),
            tail: settings.tail,
            start_margin: START_MARGIN + settings.keying,
            turnaround: TURNAROUND + settings.extra_carrier,
            slots: Slots::ALL,
            unix_offset: 0,
            duty: settings
                .duty_cycle
                .map(|share| DutyCycle::new(share, window)),
            longest_opening: Default::default(),
            free_at: None,
        };
        airtime_limits.set_margins(settings);
        airtime_limits.set_slots(settings.slots.unwrap_or(Slots::ALL));
        airtime_limits
    }

    /// Call `set_slots` next.
    pub(super) fn set_margins(&mut self, settings: &Settings) {
        if let Some(duty) = &mut self.duty {
            duty.set_reserve(flex::sync_reserve(settings));
        }
        (self.lead, self.tail) = (settings.lead(), settings.tail);
        self.start_margin = START_MARGIN + settings.keying;
        self.turnaround = TURNAROUND + settings.extra_carrier;
    }

    pub(super) fn slots(&self) -> Slots {
        self.slots
    }

    pub(super) fn set_slots(&mut self, slots: Slots) {
        self.slots = slots;
        let slots = self.longest_in_slots().map(|longest| (longest, "slots"));
        let duty = (self.duty.as_ref())
            .map(|duty| (duty.budget().saturating_sub(self.turnaround), "duty_cycle"));
        self.longest_opening = (slots.into_iter().chain(duty)).fold((Duration::MAX, ""), Ord::min);
    }

    pub(super) fn set_unix_offset(&mut self, nanos: i128) {
        self.unix_offset = nanos;
    }

    pub(super) fn unix_time(&self, time: Time) -> Time {
        Time::from_nanos(time.nanos() + self.unix_offset)
    }

    pub(super) fn time_of_unix(&self, nanos: i128) -> Time {
        Time::from_nanos(nanos - self.unix_offset)
    }

    /// The longest packet that can ever be sent, and the setting that makes it so.
    pub(super) fn longest(&self) -> (Duration, &'static str) {
        self.longest_opening().min((self.packet, "packet_seconds"))
    }

    /// The longest transmission of any kind, and the setting that makes it so.
    pub(super) fn longest_opening(&self) -> (Duration, &'static str) {
        self.longest_opening
    }

    /// `None` with no slots, as pages then wait for some to be assigned.
    pub(super) fn longest_in_slots(&self) -> Option<Duration> {
        let margins = self.start_margin + self.lead + self.tail;
        (self.slots != Slots::NONE).then(|| self.slots.longest_run().saturating_sub(margins))
    }

    /// The longest transmission from `at` after which another can be begun at `next`.
    pub(super) fn room_between(&self, at: Time, next: Time) -> Duration {
        next.since(at + self.turnaround)
    }

    /// `now`, or the end of the pause after a transmission that has just ended.
    pub(super) fn after_turnaround(&self, now: Time) -> Time {
        let free = self.free_at.map(|at| at + self.lead);
        (free.filter(|&free| free <= now + self.turnaround)).map_or(now, |free| free.max(now))
    }

    /// When the time slots next have room for `needed` and for a late start, whatever the duty cycle.
    pub(super) fn next_slot(&self, from: Time, needed: Duration) -> Option<Time> {
        let unix = self.unix_time(from);
        let (wait, _) =
            (self.slots).next_opening(unix, needed + self.start_margin + self.lead + self.tail)?;
        Some(from + wait)
    }

    /// As [`Self::next_slot`], but never at the last moment of a slot.
    pub(super) fn next_sure_slot(&self, from: Time, needed: Duration) -> Option<Time> {
        match [from, from + LAST_MOMENT].map(|from| self.next_slot(from, needed)) {
            [Some(first), Some(later)] if first == from && later > from + LAST_MOMENT => {
                Some(later)
            }
            [first, _] => first,
        }
    }

    /// When the duty cycle next allows all of `needed`, whatever the time slots.
    pub(super) fn duty_allows_at(&self, from: Time, needed: Duration) -> Option<Time> {
        let (duty, needed) = (self.duty.as_ref()?, needed + self.turnaround);
        let (on_air, _) = duty.next_opening(from + self.lead, needed);
        let further_window = (needed > duty.budget()).then(|| duty.window());
        Some(on_air - self.lead + further_window.unwrap_or_default())
    }

    pub(super) fn is_always_open(&self) -> bool {
        self.slots == Slots::ALL && self.duty.is_none()
    }

    /// The first opening from `from` with at least `needed` of airtime.
    pub(super) fn next_opening(&self, from: Time, needed: Duration) -> Option<Opening> {
        self.opening_after_saving(from, needed, needed)
    }

    /// The first opening from `from` for just the `needed` of a transmission that the duty cycle
    /// keeps a reserve for.
    pub(super) fn reserved_opening(&self, from: Time, needed: Duration) -> Option<Opening> {
        let mut from = self.free_at.map_or(from, |free_at| from.max(free_at));
        if let Some(duty) = &self.duty {
            let (on_air, _) =
                duty.next_opening_with_reserve(from + self.lead, needed + self.turnaround);
            from = on_air - self.lead;
        }
        let in_slots = needed + self.lead + self.tail;
        let (wait, _) = self.slots.next_opening(self.unix_time(from), in_slots)?;
        Some(Opening {
            at: from + wait,
            airtime: needed,
        })
    }

    /// An opening with at least `least` of airtime that comes before `claim`, and leaves it the
    /// `claimed` airtime. That is a run of slots too short for the page that made the claim.
    pub(super) fn opening_before(
        &self,
        from: Time,
        least: Duration,
        claim: Opening,
        claimed: Duration,
    ) -> Option<Opening> {
        let mut opening = self.opening_after_saving(from, least, claimed)?;
        if let Some(duty) = &self.duty {
            let (_, budget) = duty.next_opening(claim.at + self.lead, Duration::ZERO);
            let spare = budget.saturating_sub(claimed + 2 * self.turnaround);
            let forgotten_by_then = claim.at.since(opening.at + duty.window() + self.turnaround);
            opening.airtime = opening.airtime.min(spare.max(forgotten_by_then));
        }
        (opening.at < claim.at && opening.airtime >= least).then_some(opening)
    }

    /// The duty cycle is saved up until it covers `saved`, or short pages would spend it all.
    fn opening_after_saving(
        &self,
        from: Time,
        least: Duration,
        saved: Duration,
    ) -> Option<Opening> {
        let from = self.free_at.map_or(from, |free_at| from.max(free_at));
        let budget_from = |from: Time| match &self.duty {
            Some(duty) => {
                let (on_air, budget) = duty.next_opening(from + self.lead, saved + self.turnaround);
                (on_air - self.lead, budget.saturating_sub(self.turnaround))
            }
            None => (from, Duration::MAX),
        };
        let (from, _) = budget_from(from);
        let margins = self.lead + self.tail;
        let unix = self.unix_time(from);
        let (wait, in_slots) = self.slots.next_opening(unix, least + margins)?;
        let (at, budget) = budget_from(from + wait);
        let airtime = budget.min(in_slots - margins);
        (airtime >= least).then_some(Opening { at, airtime })
    }

    /// The longest that the duty cycle can have let the carrier be on from `since` to `until`.
    /// Zero if there is none, as nothing then depends on it.
    pub(super) fn max_spent(&self, since: Time, until: Time, shortest: Duration) -> Duration {
        let Some(duty) = &self.duty else {
            return Duration::ZERO;
        };
        let (opened, _) = duty.next_opening_with_reserve(since, shortest);
        let (_, budget) = duty.next_opening_with_reserve(until, Duration::ZERO);
        until
            .since(opened)
            .min(budget.saturating_sub(self.turnaround))
    }

    /// Notes that the carrier is on for `length` from `on_air`.
    pub(super) fn occupy(&mut self, on_air: Time, length: Duration) {
        let end = on_air + length + self.turnaround;
        self.free_at = Some(end - self.lead);
        if let Some(duty) = &mut self.duty {
            duty.record(end, length + self.turnaround);
        }
    }
}
