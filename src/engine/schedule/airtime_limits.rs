//! When the carrier may be on, and for how long: the packet length, time slots and the duty cycle.

use std::time::Duration;

use super::{Job, Refusal, Settings, Slots, Time, duty::DutyCycle, settings::batches_in};
use crate::air::pocsag::{BATCH_BITS, BATCH_SLOTS, Baud, Codeword};

/// The pause between two transmissions, for the key ramps.
pub(crate) const TURNAROUND: Duration = Duration::from_millis(20);

/// Time for waking and keying. A page that needed a run of slots from its first instant would never
/// air.
const START_MARGIN: Duration = Duration::from_millis(200);

/// A time at which a transmission may be begun, one lead before it airs.
#[derive(Debug, Clone, Copy)]
pub(super) struct Opening {
    pub(super) at: Time,
    pub(super) airtime: Duration,
}

/// The limits on when a transmission may begin and how long it may last.
#[derive(Debug, Clone)]
pub(super) struct AirtimeLimits {
    /// The baud of jobs that name none.
    baud: Baud,
    preamble_bits: u32,
    packet: Duration,
    lead: Duration,
    tail: Duration,
    start_margin: Duration,
    /// What each transmission takes of the channel beyond its signal.
    turnaround: Duration,
    max_page: Option<Duration>,
    slots: Slots,
    /// Added to the scheduler's time, gives the time since the Unix epoch.
    unix_offset: i128,
    pub(super) duty: Option<DutyCycle>,
    /// Slots before the closing idle of the longest transmission at each baud, and the setting that
    /// binds.
    usable: ([u32; Baud::ALL.len()], &'static str),
    /// When the transmitter can begin again.
    free_at: Option<Time>,
}

impl AirtimeLimits {
    pub(super) fn new(settings: &Settings, baud: Baud) -> Self {
        let window = Duration::from_secs_f64(settings.duty_window_seconds);
        let mut airtime_limits = Self {
            baud,
            preamble_bits: settings.preamble_bits,
            packet: settings.packet(),
            lead: settings.lead(),
            tail: settings.tail,
            start_margin: START_MARGIN + settings.keying,
            turnaround: TURNAROUND + settings.extra_carrier,
            max_page: settings.max_page_seconds.map(Duration::from_secs_f64),
            slots: Slots::ALL,
            unix_offset: 0,
            duty: settings
                .duty_cycle
                .map(|share| DutyCycle::new(share, window)),
            usable: Default::default(),
            free_at: None,
        };
        airtime_limits.set_slots(settings.slots.unwrap_or(Slots::ALL));
        airtime_limits
    }

    /// Call `set_slots` next.
    pub(super) fn set_margins(&mut self, settings: &Settings) {
        (self.lead, self.tail) = (settings.lead(), settings.tail);
        self.start_margin = START_MARGIN + settings.keying;
        self.turnaround = TURNAROUND + settings.extra_carrier;
    }

    pub(super) fn slots(&self) -> Slots {
        self.slots
    }

    pub(super) fn set_slots(&mut self, slots: Slots) {
        self.slots = slots;
        let (longest, limit) = self.longest();
        let slots = |baud| batches_in(longest, baud, self.preamble_bits) * BATCH_SLOTS;
        self.usable = (Baud::ALL.map(|baud| slots(baud).saturating_sub(1)), limit);
    }

    pub(super) fn set_unix_offset(&mut self, nanos: i128) {
        self.unix_offset = nanos;
    }

    /// The longest packet that can ever be sent, and the setting that makes it so.
    pub(super) fn longest(&self) -> (Duration, &'static str) {
        self.longest_opening().min((self.packet, "packet_seconds"))
    }

    /// The longest transmission of any kind, and the setting that makes it so.
    pub(super) fn longest_opening(&self) -> (Duration, &'static str) {
        // With no slots, pages wait for some to be assigned.
        let slots = (self.slots != Slots::NONE).then(|| {
            (
                self.slots
                    .longest_run()
                    .saturating_sub(self.start_margin + self.lead + self.tail),
                "slots",
            )
        });
        let duty = self
            .duty
            .as_ref()
            .map(|duty| (duty.budget().saturating_sub(self.turnaround), "duty_cycle"));
        slots
            .into_iter()
            .chain(duty)
            .fold((Duration::MAX, ""), Ord::min)
    }

    pub(super) fn check_length(&self, job: &Job) -> Result<(), Refusal> {
        let baud = job.baud.unwrap_or(self.baud);
        let (usable, limit) = (self.usable.0[baud.index()], self.usable.1);
        let in_packet = (usable.saturating_sub(2 * job.ric.frame() as u32), limit);
        let capped = self.max_page.map(|cap| {
            let words = cap.as_secs_f64() * f64::from(baud.get()) / f64::from(Codeword::BITS);
            (words as u32, "max_page_seconds")
        });
        let (words, limit) = capped.map_or(in_packet, |capped| capped.min(in_packet));
        if job.words() > words {
            return Err(Refusal::TooLong {
                words: job.message_words,
                most: words.saturating_sub(1),
                limit,
            });
        }
        Ok(())
    }

    /// The shortest transmission that carries `job`.
    pub(super) fn airtime_alone(&self, job: &Job) -> Duration {
        let batches = (2 * job.ric.frame() as u32 + job.words() + 1).div_ceil(BATCH_SLOTS);
        (job.baud.unwrap_or(self.baud)).airtime(self.preamble_bits + batches * BATCH_BITS)
    }

    /// The longest transmission from `at` after which another can be begun at `next`.
    pub(super) fn room_between(&self, at: Time, next: Time) -> Duration {
        next.since(at + self.turnaround)
    }

    /// When the time slots next have room for `needed` and for a late start, whatever the duty cycle.
    pub(super) fn next_slot(&self, from: Time, needed: Duration) -> Option<Time> {
        let unix = Time::from_nanos(from.nanos() + self.unix_offset);
        let (wait, _) =
            (self.slots).next_opening(unix, needed + self.start_margin + self.lead + self.tail)?;
        Some(from + wait)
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
        let unix = Time::from_nanos(from.nanos() + self.unix_offset);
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
        let (opened, _) = duty.next_opening(since, shortest);
        let (_, budget) = duty.next_opening(until, Duration::ZERO);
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
