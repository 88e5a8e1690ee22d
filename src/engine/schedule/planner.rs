//! What the scheduler asks of each air protocol. A further protocol is a folder beside `pocsag` and
//! `flex`, with an arm in each `match` here.

use std::{fmt::Debug, time::Duration};

use super::{
    Job, PacketFigures, Refusal, Settings, SettingsError, Step, Time,
    airtime_limits::AirtimeLimits, backlog::Backlog, flex, pocsag, policy::AirtimeShares,
};
use crate::air::{
    keying::Segment,
    protocol::{Encoded, Speed},
};

/// The part of a scheduler that is the same in every protocol.
#[derive(Debug)]
pub(super) struct Shared {
    pub(super) settings: Settings,
    pub(super) backlog: Backlog,
    pub(super) airtime_limits: AirtimeLimits,
    pub(super) shares: AirtimeShares,
    pub(super) now: Time,
    /// In interval mode, the first tick that has not been used or missed.
    pub(super) tick: Time,
}

impl Shared {
    pub(super) fn skip_ticks_before(&mut self, time: Time) {
        if self.tick < time {
            let period = self.settings.packet().as_nanos();
            let skipped = time.since(self.tick).as_nanos().next_multiple_of(period);
            self.tick = Time::from_nanos(self.tick.nanos() + skipped as i128);
        }
    }
}

/// Changes whenever the first urgent page in line airs, or comes nearer to that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct UrgentProgress {
    pub(super) leader: u64,
    pub(super) moves: u64,
}

/// The times that a protocol's transmissions are made of.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spans {
    /// How much sooner than one lead before it airs a transmission is begun.
    pub(crate) run_up: Duration,
    /// The preamble, or whatever else airs before the first batch.
    pub(crate) lead_in: Duration,
    /// A POCSAG batch or a FLEX frame.
    pub(crate) batch: Duration,
    /// The most that a transmission goes on without a page.
    pub(crate) max_idle: Duration,
    /// The longest that a pager sleeps, and its pages must wait.
    pub(crate) max_sleep: Duration,
}

/// Lays the backlog's pages out in one protocol's transmissions, a step at a time.
pub(super) trait Planner: Debug + Send {
    /// Refuses a job that no transmission within `limits` could carry.
    fn check_length(
        &self,
        settings: &Settings,
        limits: &AirtimeLimits,
        job: &Job,
    ) -> Result<(), Refusal>;

    /// The shortest transmission that carries `job`.
    fn airtime_alone(&self, settings: &Settings, job: &Job) -> Duration;

    /// The first time from `from` on at which a transmission for `job` can surely be begun, by the
    /// time slots and its pager's sleep alone. It must not depend on what else waits.
    fn first_chance(&self, shared: &Shared, from: Time, job: &Job) -> Option<Time>;

    /// When `step` next has something, unless a page arrives first.
    fn due(&self, shared: &Shared) -> Option<Time>;

    /// The step that is due now, if one is.
    fn step(&mut self, shared: &mut Shared) -> Option<Step>;

    /// The transmission that has begun and not ended, as far as it has been chosen.
    fn open(&self) -> Option<PacketFigures>;

    /// Lets no more pages join the open transmission.
    fn close(&mut self);

    /// The open transmission is being sent `by` later than planned.
    fn slip(&mut self, by: Duration);

    /// Forgets the open transmission.
    fn abort(&mut self);

    /// Its transmissions have fixed times on the wall clock, so one that is late cannot be moved.
    fn keeps_to_clock(&self) -> bool;

    /// `None` if no urgent page waits.
    fn urgent_progress(&self, shared: &Shared) -> Option<UrgentProgress>;

    /// Lets other pagers' pages open the next transmission, if they would otherwise air after `job`.
    fn let_others_pass(&mut self, _job: Job) {}

    /// The queues are empty, in interval mode.
    fn end_tick(&mut self) {}
}

/// Turns one keying's steps into what the radio sends.
pub(crate) trait Encoder: Debug + Send {
    /// `page` is what the job of a [`Step::Page`] says. `is_clock_trusted` allows pagers to be told
    /// the time.
    fn encode(
        &mut self,
        step: &Step,
        page: Option<&Encoded>,
        is_clock_trusted: bool,
    ) -> Option<Segment>;
}

pub(super) fn planner(settings: &Settings, speed: Speed, start: Time) -> Box<dyn Planner> {
    match speed {
        Speed::Pocsag(baud) => Box::new(pocsag::PocsagPlanner::new(settings, baud, start)),
        Speed::Flex(mode) => Box::new(flex::FlexPlanner::new(mode)),
    }
}

impl Settings {
    pub(crate) fn encoder(&self, speed: Speed) -> Box<dyn Encoder> {
        match speed {
            Speed::Pocsag(_) => Box::new(pocsag::PocsagEncoder::new(self)),
            Speed::Flex(mode) => Box::new(flex::FlexEncoder::new(self, mode)),
        }
    }

    pub(crate) fn spans(&self, speed: Speed) -> Spans {
        match speed {
            Speed::Pocsag(baud) => pocsag::spans(self, baud),
            Speed::Flex(_) => flex::spans(self),
        }
    }

    /// The shortest that the longest transmission may be, and what that must hold.
    pub(super) fn shortest_packet(&self, speed: Speed) -> (Duration, String) {
        let Spans { lead_in, batch, .. } = self.spans(speed);
        match speed {
            // They hold a short page in any frame, and the closing idle.
            Speed::Pocsag(_) => (lead_in + 2 * batch, format!("two batches at {speed} take")),
            Speed::Flex(_) => (
                lead_in + batch,
                "the shortest FLEX transmission takes".into(),
            ),
        }
    }

    /// For settings that are within their ranges.
    pub(super) fn check_for_protocol(&self, speed: Speed) -> Result<(), SettingsError> {
        match speed {
            Speed::Pocsag(_) => Ok(()),
            Speed::Flex(_) => flex::check(self).map_err(SettingsError),
        }
    }
}
