//! Station identification: after the first transmission, then at each interval in which there was
//! another.

use std::{sync::Arc, time::Duration};

use super::{Channel, keying::Keying};
use crate::{
    air::{
        dsp::Trim,
        keying::Segment,
        morse::Element,
        page::{Charsets, Priority, Request, Validated},
    },
    engine::{
        schedule::{Job, Scheduler, Time, UrgentProgress},
        station::{
            ChannelSettings, Identification, KeyingKind,
            context::{Context, RunState},
            pages::OWN_SENDER,
            settings::morse_too_long,
        },
    },
};

/// The `via` of the pages by which the station identifies itself.
pub(crate) const IDENTIFICATION: &str = "identification";

/// How the callsign is sent.
#[derive(Debug)]
enum Method {
    Morse(Vec<Element>),
    Page(Box<Validated>),
}

/// Tracks when a channel owes its station identification, and how to send it.
#[derive(Debug)]
pub(super) struct Identifier {
    method: Method,
    callsign: Arc<str>,
    has_fixed_speed: bool,
    every: Duration,
    /// The identification is due this much early, since a packet that has begun is not cut for it.
    margin: Duration,
    last: Option<Time>,
    /// When a page first went out that no identification covers.
    owed_since: Option<Time>,
    /// When a page first went out that the identification on the air will cover, if it leaves
    /// whole.
    covering_since: Option<Time>,
    /// After an identification was lost, pages get the channel until this time.
    retry_at: Time,
    /// The page that waits or is on the air, and whether it has been made urgent.
    page: Option<(u64, bool)>,
    /// Where the urgent pages stood when the last identification went ahead of them.
    passed: Option<UrgentProgress>,
    has_duty_cycle: bool,
    unstored_try: Option<UnstoredTry>,
}

/// A try that failed under a duty cycle, and is not on disk yet. Until it is, the next try waits
/// for another page and another interval, so that a start after a crash can bound their number.
#[derive(Debug, Clone, Copy)]
struct UnstoredTry {
    at: Time,
    /// How many changes were recorded before it.
    recorded: u64,
    has_page_after: bool,
}

/// When the Morse can be begun.
#[derive(Debug, Clone, Copy)]
pub(super) struct MorseTurn {
    pub(super) at: Time,
    /// The Morse is late, so packets must leave it the slot and the duty cycle.
    pub(super) holds_packets: bool,
}

impl Identifier {
    pub(super) fn new(table: &Identification, channel: &ChannelSettings) -> Self {
        let as_page = |address| {
            let request = Request {
                text: Some(table.callsign.clone()),
                priority: Some(Priority::Priority),
                ..Request::default()
            };
            let page = request
                .with_address(Some(address))
                .validate(&Charsets::default())
                .ok()?;
            Some(Method::Page(page.into()))
        };
        // `Identification::check` has refused a callsign that either way could not carry.
        let own_morse = channel.radio.own_morse;
        let as_morse = || Method::Morse(table.morse(own_morse).unwrap_or_default());
        let method = table.address().and_then(as_page).unwrap_or_else(as_morse);
        let every = Duration::from_secs(table.every_seconds.into());
        Self {
            method,
            callsign: table.callsign.as_str().into(),
            has_fixed_speed: own_morse.is_some(),
            every,
            margin: channel.schedule.packet().min(every / 4),
            last: None,
            owed_since: None,
            covering_since: None,
            retry_at: Time::ZERO,
            page: None,
            passed: None,
            has_duty_cycle: channel.schedule.duty_cycle.is_some(),
            unstored_try: None,
        }
    }

    pub(super) fn morse_length(&self) -> Option<Duration> {
        match &self.method {
            Method::Morse(elements) => Some(elements.iter().map(|element| element.length).sum()),
            Method::Page(_) => None,
        }
    }

    pub(super) fn airtime(&self, scheduler: &Scheduler) -> Duration {
        match &self.method {
            Method::Morse(_) => self.morse_length().unwrap_or_default(),
            Method::Page(valid) => {
                scheduler.airtime_alone(&Job::for_page(0, &valid.page, Time::ZERO))
            }
        }
    }

    /// How often it can have been begun from `since` to `until` with none of that reaching the
    /// disk, if pages were begun `page_tries` times.
    pub(super) fn max_unstored(&self, since: Time, until: Time, page_tries: u32) -> u32 {
        let first = self
            .last
            .map_or(since, |last| since.max(last + self.spacing()));
        let intervals = until.since(first).div_duration_f64(self.spacing()) as u32;
        intervals.min(page_tries).saturating_add(1)
    }

    /// The least time between two identifications, but for one at a stop.
    fn spacing(&self) -> Duration {
        self.every - self.margin
    }

    /// Why the identification cannot be sent under the scheduler's slots and limits.
    pub(super) fn fault(&self, scheduler: &Scheduler) -> Option<String> {
        if let Method::Page(valid) = &self.method {
            let refusal = scheduler
                .check_length(&Job::for_page(0, &valid.page, Time::ZERO))
                .err()?;
            return Some(format!("the identification cannot be sent, as {refusal}"));
        }
        let (length, longest) = (self.morse_length()?, scheduler.longest_reservation());
        (length > longest).then(|| morse_too_long(length, longest, self.has_fixed_speed))
    }

    /// When the identification was last sent, and since when it has been owed.
    pub(super) fn memory(&self) -> (Option<Time>, Option<Time>) {
        (self.last, self.covering_since.or(self.owed_since))
    }

    pub(super) fn restore(&mut self, last: Option<Time>, owed_since: Option<Time>) {
        (self.last, self.owed_since) = (last, owed_since);
    }

    pub(super) fn is_owed(&self) -> bool {
        self.owed_since.is_some()
    }

    pub(super) fn owe(&mut self, now: Time) {
        self.owed_since.get_or_insert(now);
        if let Some(unstored) = &mut self.unstored_try {
            unstored.has_page_after = true;
        }
    }

    pub(super) fn make_due(&mut self) {
        self.last = self.last.filter(|_| !self.is_owed());
    }

    pub(super) fn queued(&mut self, id: u64) {
        self.page = Some((id, false));
    }

    pub(super) fn begin(&mut self) {
        self.covering_since = self.owed_since.take();
    }

    pub(super) fn done(&mut self, on_air: Time) {
        (self.last, self.covering_since, self.page) = (Some(on_air), None, None);
        self.unstored_try = None;
    }

    /// The identification on the air did not leave whole.
    pub(super) fn interrupt(&mut self) {
        self.owed_since = self.covering_since.take().or(self.owed_since);
    }

    /// The identification will have to be made anew. A radio that can never finish it must not be
    /// kept from pages.
    pub(super) fn lost(&mut self, context: &Context) {
        self.interrupt();
        (self.page, self.retry_at) = (None, context.now.steady + self.margin);
        self.await_record(context);
    }

    /// Holds back the next try until the change that is recorded next is on disk.
    pub(super) fn await_record(&mut self, context: &Context) {
        self.unstored_try = self.has_duty_cycle.then_some(UnstoredTry {
            at: context.now.steady,
            recorded: context.recorded,
            has_page_after: false,
        });
    }

    /// Says whether a try that was held back may now go.
    pub(super) fn follow_commit(&mut self, context: &Context) -> bool {
        let is_stored = |unstored: &mut UnstoredTry| context.stored > unstored.recorded;
        self.unstored_try.take_if(is_stored).is_some()
    }

    /// The earliest time for another try.
    fn next_try(&self) -> Option<Time> {
        let Some(unstored) = self.unstored_try else {
            return Some(self.retry_at);
        };
        (unstored.has_page_after).then(|| self.retry_at.max(unstored.at + self.spacing()))
    }

    fn deadline(&self) -> Option<Time> {
        let owed_since = self.owed_since.filter(|_| self.covering_since.is_none())?;
        let interval_ends = self.last.map_or(owed_since, |last| last + self.every);
        Some(interval_ends.max(owed_since + self.margin))
    }

    pub(super) fn due(&self) -> Option<Time> {
        Some(self.deadline()? - self.margin)
    }

    /// When the identification next comes due, becomes late, or may be tried again.
    pub(super) fn next_change(&self, now: Time) -> Option<Time> {
        let times = [self.due()?, self.deadline()?, self.next_try()?];
        times.into_iter().filter(|&time| time > now).min()
    }
}

impl Channel {
    /// The identifier, if `job` is its page.
    pub(super) fn identifier_of(&mut self, job: &Job) -> Option<&mut Identifier> {
        self.identifier
            .as_mut()
            .filter(|_| job.sender == OWN_SENDER)
    }

    /// How long a late Morse identification, which waits for the duty cycle or a long slot, keeps
    /// pages from a chance that they would have had.
    pub(in crate::engine::station) fn wait_for_morse(&self, context: &Context) -> Option<Duration> {
        let (turn, now) = (self.morse_turn(context)?, context.now.steady);
        let chance = self.scheduler.next_chance(now, Duration::ZERO);
        (turn.holds_packets && turn.at > chance + Duration::from_secs(1))
            .then(|| turn.at.since(now))
    }

    pub(super) fn morse_turn(&self, context: &Context) -> Option<MorseTurn> {
        let (identifier, now) = (self.identifier.as_ref()?, context.now.steady);
        let (deadline, length) = (identifier.deadline()?, identifier.morse_length()?);
        let is_stopping = context.run != RunState::Serving;
        let next_try = identifier.next_try()?;
        let urgent = self.scheduler.urgent_progress().filter(|_| !is_stopping);
        let from = match urgent {
            _ if is_stopping => next_try,
            // Or it could take every slot that is long enough for that page.
            Some(_) if urgent == identifier.passed => return None,
            Some(_) => deadline.max(next_try),
            None => (deadline - identifier.margin).max(next_try),
        };
        let at = self.scheduler.next_reservation(from.max(now), length)?;
        // With no duty cycle, an urgent page in an earlier slot takes nothing from it.
        let is_harmless = urgent.is_some() && self.settings.schedule.duty_cycle.is_none();
        let is_late = now >= deadline.max(next_try);
        Some(MorseTurn {
            at,
            holds_packets: is_late && !is_harmless,
        })
    }

    pub(super) fn begin_morse(
        &mut self,
        context: &mut Context,
        keying: &mut Keying,
        on_air: Time,
    ) -> Vec<Segment> {
        let Some(identifier) = &mut self.identifier else {
            return Vec::new();
        };
        identifier.begin();
        identifier.passed = self.scheduler.urgent_progress();
        let (Method::Morse(elements), Some(length)) =
            (&identifier.method, identifier.morse_length())
        else {
            return Vec::new();
        };
        let text = identifier.callsign.clone();
        let dot = |&Element { tone, length }| Segment::Morse { tone, length };
        let mut segments = vec![Segment::Callsign { text, length }];
        segments.extend(elements.iter().map(dot));
        self.scheduler.reserve(on_air, length);
        keying
            .in_flight
            .add_morse(on_air, length, on_air.since(keying.start));
        self.log_start(context, KeyingKind::Morse, None, on_air, Trim::default());
        self.note_carrier(context, on_air, length);
        segments
    }

    /// Queues the page once it is due, and puts it ahead of the urgent pages once it is late. It
    /// needs neither room in a queue nor a working disk.
    pub(super) fn identify_by_page(&mut self, context: &mut Context) {
        let (now, has_permit) = (context.now.steady, self.has_permit(context));
        let Some(identifier) = &mut self.identifier else {
            return;
        };
        let (Method::Page(valid), Some(deadline)) = (&identifier.method, identifier.deadline())
        else {
            return;
        };
        let may_try = identifier.next_try().is_some_and(|at| now >= at);
        match identifier.page {
            Some((id, false)) if now >= deadline => {
                let urgent = self.scheduler.urgent_progress();
                // As with Morse, passing one page twice could keep it from the air for ever.
                if urgent.is_none() || urgent != identifier.passed {
                    identifier.page = Some((id, true));
                    identifier.passed = urgent;
                    self.needs_wake |= self.scheduler.promote(id);
                }
            }
            None if may_try && now >= deadline - identifier.margin => {
                let can_air = context.run == RunState::Serving
                    && has_permit
                    && self.inhibit.is_none()
                    && self.health.may_key
                    && self.schedule_fault.is_none();
                if can_air {
                    let valid = Validated::clone(valid);
                    let entry = self.make_own_page(context, valid, OWN_SENDER, IDENTIFICATION);
                    self.requeue(context, entry);
                }
            }
            _ => {}
        }
    }
}
