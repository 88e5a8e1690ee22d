//! Station identification: after the first transmission, then at each interval in which there was
//! another.

use std::{sync::Arc, time::Duration};

use super::{Channel, keying::Keying};
use crate::{
    air::{
        keying::Segment,
        morse::Element,
        page::{Charsets, Priority, Request, Validated},
    },
    engine::{
        schedule::{Dropped, Job, Scheduler, Time},
        station::{
            ChannelSettings, Identification,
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
    /// The urgent page that the last Morse went ahead of.
    passed: Option<u64>,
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
        let as_page = |ric| {
            let request = Request {
                ric: Some(ric),
                text: Some(table.callsign.clone()),
                priority: Some(Priority::Priority),
                ..Request::default()
            };
            let page = request.validate(&Charsets::default()).ok()?;
            Some(Method::Page(page.into()))
        };
        // `Identification::check` has refused a callsign that either way could not carry.
        let own_morse = channel.radio.own_morse;
        let as_morse = || Method::Morse(table.morse(own_morse).unwrap_or_default());
        let method = table.ric.and_then(as_page).unwrap_or_else(as_morse);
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
    }

    /// The identification on the air did not leave whole.
    pub(super) fn interrupt(&mut self) {
        self.owed_since = self.covering_since.take().or(self.owed_since);
    }

    /// The identification will have to be made anew. A radio that can never finish it must not be
    /// kept from pages.
    pub(super) fn lost(&mut self, now: Time) {
        self.interrupt();
        (self.page, self.retry_at) = (None, now + self.margin);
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
        let times = [self.due()?, self.deadline()?, self.retry_at];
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

    pub(super) fn morse_turn(&self, context: &Context) -> Option<MorseTurn> {
        let (identifier, now) = (self.identifier.as_ref()?, context.now.steady);
        let (deadline, length) = (identifier.deadline()?, identifier.morse_length()?);
        let is_stopping = context.run != RunState::Serving;
        let urgent = self
            .scheduler
            .urgent_leader()
            .map(|job| job.id)
            .filter(|_| !is_stopping);
        let from = match urgent {
            _ if is_stopping => identifier.retry_at,
            // Or it could take every slot that is long enough for that page.
            Some(_) if urgent == identifier.passed => return None,
            Some(_) => deadline.max(identifier.retry_at),
            None => (deadline - identifier.margin).max(identifier.retry_at),
        };
        let at = self.scheduler.next_reservation(from.max(now), length)?;
        // With no duty cycle, an urgent page in an earlier slot takes nothing from it.
        let is_harmless = urgent.is_some() && self.settings.schedule.duty_cycle.is_none();
        let is_late = now >= deadline.max(identifier.retry_at);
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
        identifier.passed = self.scheduler.urgent_leader().map(|job| job.id);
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
        self.note_carrier(context, on_air, length);
        segments
    }

    /// Queues the page once it is due, and makes it urgent once it is late. It needs neither room
    /// in a queue nor a working disk.
    pub(super) fn identify_by_page(&mut self, context: &mut Context) {
        let (now, has_permit) = (context.now.steady, self.has_permit(context));
        let Some(identifier) = &mut self.identifier else {
            return;
        };
        let (Method::Page(valid), Some(deadline)) = (&identifier.method, identifier.deadline())
        else {
            return;
        };
        match identifier.page {
            Some((id, false)) if now >= deadline => {
                identifier.page = Some((id, true));
                self.make_urgent(context, id);
            }
            None if now >= (deadline - identifier.margin).max(identifier.retry_at) => {
                let can_air = context.run == RunState::Serving
                    && has_permit
                    && self.inhibit.is_none()
                    && self.health.may_key
                    && self.schedule_fault.is_none();
                if can_air {
                    let valid = Validated::clone(valid);
                    self.queue_own_page(context, valid, OWN_SENDER, IDENTIFICATION);
                }
            }
            _ => {}
        }
    }

    fn make_urgent(&mut self, context: &mut Context, id: u64) {
        let now = context.now.steady;
        if let Some(mut job) = self.scheduler.withdraw(now, id) {
            job.priority = Priority::Urgent;
            self.needs_wake = true;
            if let Err(refusal) = self.scheduler.enqueue(now, job) {
                self.drop_page(context, &job, Dropped::Refused(refusal));
            }
        }
    }
}
