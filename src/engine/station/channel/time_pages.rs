//! Pages that set pagers' clocks: one at the start, and one whenever the wall clock has passed a
//! multiple of the interval. The time is filled in as each airs. They are normal pages, since at a
//! higher priority they could take all of a scarce slot for ever.

use std::time::Duration;

use jiff::Timestamp;

use super::Channel;
use crate::{
    air::{
        page::{AnyPage, Validated},
        protocol::Encoded,
    },
    engine::{
        schedule::{Job, Time},
        station::{
            Change, Now, TimePage,
            context::{Context, RunState},
            pages::{CLOCK_SENDER, Entry, is_own},
        },
    },
};

/// The `via` of these pages.
pub(crate) const TIME_PAGE: &str = "clock";

/// Makes the pages of one configured [`TimePage`].
#[derive(Debug)]
pub(super) struct TimePageSource {
    settings: TimePage,
    /// The number of the interval in which the last page was due.
    interval: Option<i64>,
    /// The time page that waits. No other is made meanwhile.
    page: Option<u64>,
    /// What that page takes in a transmission of its own.
    airtime: Duration,
    /// That page until it is on disk, with the count of changes up to its own. If it aired sooner,
    /// a start after a crash could not tell how much of the duty cycle such pages had spent.
    unstored: Option<(u64, Entry)>,
    /// That page while it is out of the queues, to leave a sender's page its room.
    giving_way: Option<Entry>,
}

impl TimePageSource {
    pub(super) fn new(settings: &TimePage) -> Self {
        Self {
            settings: settings.clone(),
            interval: None,
            page: None,
            airtime: Duration::ZERO,
            unstored: None,
            giving_way: None,
        }
    }

    fn page_at(&self, time: Timestamp) -> AnyPage {
        let settings = &self.settings;
        let content = settings.format.content(settings.zone.to_datetime(time));
        let mut page = AnyPage::new(settings.ric, content);
        page.function = settings.function.unwrap_or(page.function);
        page
    }

    fn is_waiting(&self, context: &Context) -> bool {
        self.giving_way.is_some() || self.page.is_some_and(|id| context.pages.get(id).is_some())
    }

    pub(super) fn next_due(&self, now: Now) -> Time {
        let every = i64::from(self.settings.every_seconds) * 1_000_000;
        let left = every - now.wall.as_microsecond().rem_euclid(every);
        now.steady + Duration::from_micros(left.unsigned_abs())
    }
}

impl Channel {
    pub(super) fn queue_time_pages(&mut self, context: &mut Context) {
        if !self.has_permit(context) || context.clock.behind.is_some() {
            return;
        }
        for index in 0..self.time_pages.len() {
            let (source, wall) = (&mut self.time_pages[index], context.now.wall);
            let interval = wall
                .as_second()
                .div_euclid(source.settings.every_seconds.into());
            let is_due = source.interval.replace(interval) != Some(interval);
            let waits = source.unstored.is_some() || source.is_waiting(context);
            if is_due && !waits && context.run == RunState::Serving {
                let mut valid = Validated::plain(source.page_at(wall));
                valid.route.baud = source.settings.baud;
                let entry = self.make_own_page(context, valid, CLOCK_SENDER, TIME_PAGE);
                let source = &mut self.time_pages[index];
                source.page = Some(entry.job.id);
                source.airtime = self.scheduler.airtime_alone(&entry.job);
                source.unstored = Some((context.recorded, entry));
                self.release_time_pages(context);
            }
        }
    }

    /// Queues the time pages that have reached the disk. With no duty cycle, they need not.
    pub(super) fn release_time_pages(&mut self, context: &mut Context) {
        let needs_disk = self.settings.schedule.duty_cycle.is_some();
        for index in 0..self.time_pages.len() {
            let unstored = &mut self.time_pages[index].unstored;
            let may_air = |(recorded, _): &mut (u64, _)| !needs_disk || context.stored >= *recorded;
            if let Some((_, entry)) = unstored.take_if(may_air) {
                self.requeue(context, entry);
            }
        }
    }

    /// Keeps the time pages out of the queues while a sender's page needs the room that they would take.
    pub(super) fn let_time_pages_give_way(&mut self, context: &mut Context) {
        let waiting = self.time_pages.iter().filter(|it| it.is_waiting(context));
        let airtime: Duration = waiting.map(|source| source.airtime).sum();
        if airtime.is_zero() {
            return;
        }
        let must_give_way = (self.scheduler.first_pages(|job| !is_own(job)))
            .any(|job| !self.scheduler.has_room_beside(job, airtime));
        for index in 0..self.time_pages.len() {
            let is_queued = |&id: &u64| {
                context.pages.get(id).is_some() && self.pages_in_flight().all(|job| job.id != id)
            };
            let queued = self.time_pages[index].page.filter(is_queued);
            let source = &mut self.time_pages[index];
            match (source.giving_way.take(), queued) {
                (Some(entry), _) if !must_give_way => self.readmit(context, entry),
                (None, Some(id)) if must_give_way => {
                    self.time_pages[index].giving_way = self.withdraw(context, id);
                    self.note_withdrawal(context.now.steady);
                }
                (giving_way, _) => source.giving_way = giving_way,
            }
        }
    }

    pub(super) fn time_pages_out_of_the_queues(&self) -> impl Iterator<Item = &Job> {
        let entries = self.time_pages.iter().flat_map(|source| {
            (source.giving_way.iter()).chain(source.unstored.iter().map(|(_, entry)| entry))
        });
        entries.map(|entry| &entry.job)
    }

    /// Queues the time page `id` if it is giving way, so that it can be cancelled as any other.
    pub(in crate::engine::station) fn recall_time_page(&mut self, context: &mut Context, id: u64) {
        let mut sources = self.time_pages.iter_mut();
        if let Some(entry) = sources.find_map(|it| it.giving_way.take_if(|it| it.job.id == id)) {
            self.readmit(context, entry);
        }
    }

    /// Rewrites `job`'s page, if it is a time page, for the moment at which it airs.
    pub(super) fn fill_in_time(&self, context: &mut Context, job: &Job, on_air: Time) {
        let Some(source) = self
            .time_pages
            .iter()
            .find(|source| source.page == Some(job.id))
        else {
            return;
        };
        let page = source.page_at(context.now.timestamp(on_air));
        if let Some(live) = context.pages.get_mut(job.id) {
            live.encoded = Encoded::of(&page);
        }
        context.record(Change::Text {
            id: job.id,
            text: page.content.text().to_owned(),
            symbols: page.content.symbols().to_vec(),
        });
    }
}
