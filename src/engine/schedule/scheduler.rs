//! The one scheduler that `serve`, `encode`, `simulate` and `replay` all pull from.

use std::{mem, time::Duration};

use super::{
    Dropped, Job, Mode, Packer, PacketFigures, QueueDepth, QueueQuota, Refusal, SenderId, Settings,
    SettingsError, Slots, Step, Time,
    airtime_limits::{AirtimeLimits, Opening},
    backlog::Backlog,
    packet::OpenPacket,
    policy::{AirtimeShares, Policy, Preference},
    queues::Queues,
    quota::Usage,
    settings::batches_in,
};
use crate::air::{
    page::{Priority, Ric},
    pocsag::{Baud, FRAMES},
};

/// The next transmission.
#[derive(Debug, Clone, Copy)]
struct NextTransmission {
    baud: Baud,
    opening: Opening,
    /// In interval mode, it follows another baud's packet, and uses no tick of its own.
    follows: bool,
}

/// The urgent page with the best right to go, at any baud.
#[derive(Debug, Clone, Copy)]
struct UrgentLeader {
    id: u64,
    since: Time,
    /// It has been passed over for a packet's time, so its baud goes next whatever the policy.
    overdue: bool,
}

/// Changes whenever the first urgent page in line airs, or comes nearer to that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct UrgentProgress {
    leader: u64,
    moves: u64,
}

/// Chooses one channel's next page, and when its transmissions begin and end. Offer pages as they
/// arrive, and call `poll` whenever `due` says. Time must not run backwards.
#[derive(Debug)]
pub(crate) struct Scheduler {
    pub(super) settings: Settings,
    pub(super) backlog: Backlog,
    pub(super) airtime_limits: AirtimeLimits,
    shares: AirtimeShares,
    pub(super) packet: Option<OpenPacket>,
    pub(super) now: Time,
    /// In interval mode, the first tick that has not been used or missed.
    pub(super) tick: Time,
    /// The bauds whose pages waited at the last tick, and have not had their packet.
    owed_a_packet: [bool; Baud::ALL.len()],
    /// When the policy last began to count a packet's shares.
    shares_begun: Time,
    /// By baud, the urgent page that had the best right to go when the last packet began.
    last_leaders: [Option<u64>; Baud::ALL.len()],
    /// The urgent leader as it was when the last packet began.
    first_urgent: Option<UrgentLeader>,
    /// A page that lets others go first in the next packet.
    gives_way: Option<Job>,
    /// How many pages `fifo` has taken that an urgent one had to wait for.
    fifo_moves: u64,
}

impl Scheduler {
    /// A scheduler whose first tick is at `start`.
    pub(crate) fn new(settings: &Settings, baud: Baud, start: Time) -> Result<Self, SettingsError> {
        settings.check(baud)?;
        Ok(Self {
            settings: settings.clone(),
            backlog: Backlog::new(settings, baud),
            airtime_limits: AirtimeLimits::new(settings, baud),
            shares: AirtimeShares::new(settings.policy, settings.public_share),
            packet: None,
            now: start,
            tick: start,
            owed_a_packet: Default::default(),
            shares_begun: start - settings.packet(),
            last_leaders: Default::default(),
            first_urgent: None,
            gives_way: None,
            fifo_moves: 0,
        })
    }

    /// Queues `job` if it is short enough and has room.
    pub(crate) fn offer(&mut self, now: Time, job: Job) -> Result<(), Refusal> {
        self.check_length(&job)?;
        let held = job.arrival > now;
        // Only a refusal needs the time to retry, which is slow to work out.
        if self
            .backlog
            .quota_without_retry(job.sender)
            .take(&job, held)
            .is_err()
        {
            self.quota(job.sender).take(&job, held)?;
        }
        self.admit(now, job)
    }

    pub(crate) fn check_length(&self, job: &Job) -> Result<(), Refusal> {
        self.airtime_limits.check_length(job)
    }

    /// As [`Self::check_length`], for other slots than those in force.
    pub(crate) fn check_length_in(&self, slots: Slots, job: &Job) -> Result<(), Refusal> {
        let mut limits = self.airtime_limits.clone();
        limits.set_slots(slots);
        limits.check_length(job)
    }

    pub(crate) fn quota(&self, sender: SenderId) -> QueueQuota {
        self.backlog.quota(sender)
    }

    /// The quota of a sender that has nothing waiting.
    pub(crate) fn empty_quota(&self) -> QueueQuota {
        QueueQuota::new(&self.settings, Usage::default())
    }

    /// Queues a new job whose place was reserved, and may be that of a lower one.
    pub(crate) fn admit(&mut self, now: Time, job: Job) -> Result<(), Refusal> {
        self.check_length(&job)?;
        self.advance(now);
        if job.arrival <= self.now {
            self.backlog.make_way_for(&job);
        }
        self.backlog.add(self.now, job);
        Ok(())
    }

    /// Queues a job whatever the limits, and at no other's cost.
    pub(crate) fn enqueue(&mut self, now: Time, job: Job) -> Result<(), Refusal> {
        self.check_length(&job)?;
        self.advance(now);
        self.backlog.add(self.now, job);
        Ok(())
    }

    /// Returns a job that was pulled but did not air to its old place.
    pub(crate) fn put_back(&mut self, job: Job) -> Result<(), Refusal> {
        self.check_length(&job)?;
        self.backlog.put_back(job);
        Ok(())
    }

    /// Takes back a job that was withdrawn, and may now be for another pager. It keeps its place.
    pub(crate) fn readmit(&mut self, now: Time, job: Job) -> Result<(), Refusal> {
        if job.arrival > self.now {
            return self.enqueue(now, job);
        }
        self.check_length(&job)?;
        self.backlog.readmit(job);
        Ok(())
    }

    /// Lets other pagers' pages open the next packet, for as long as `job` would have taken.
    pub(crate) fn let_others_pass(&mut self, job: Job) {
        self.gives_way = Some(job);
    }

    /// Takes out a job that has not been pulled.
    pub(crate) fn withdraw(&mut self, now: Time, id: u64) -> Option<Job> {
        self.advance(now);
        self.backlog.withdraw(id)
    }

    /// Makes a job that has not been pulled the oldest urgent one, and says whether it was found.
    pub(crate) fn promote(&mut self, id: u64) -> bool {
        self.backlog.promote(id)
    }

    /// Moves each held job for which `arrival` gives a new time.
    pub(crate) fn retime_held(&mut self, arrival: impl Fn(&Job) -> Option<Time>) {
        self.backlog.retime_held(arrival);
    }

    /// Sets the time slots, which apply from the next packet.
    pub(crate) fn set_slots(&mut self, slots: Slots) {
        self.airtime_limits.set_slots(slots);
        self.backlog
            .retain(|job| self.airtime_limits.check_length(job));
    }

    /// Takes over the lead, the tail and the extra carrier. No packet may be open.
    pub(crate) fn set_margins(&mut self, settings: &Settings) {
        self.settings.lead_seconds = settings.lead_seconds;
        self.backlog.set_lead(settings.lead());
        self.airtime_limits.set_margins(settings);
        self.set_slots(self.slots());
    }

    pub(crate) fn slots(&self) -> Slots {
        self.airtime_limits.slots()
    }

    /// Says what to add to this scheduler's time to get Unix time, by which slots are counted.
    pub(crate) fn set_unix_offset(&mut self, nanos: i128) {
        self.airtime_limits.set_unix_offset(nanos);
    }

    /// When `poll` next has a step, unless a page arrives first.
    pub(crate) fn due(&self) -> Option<Time> {
        let due = self.air_due().into_iter().chain(self.backlog_due()).min();
        due.map(|due| due.max(self.now))
    }

    /// When a page next comes due or expires.
    pub(crate) fn backlog_due(&self) -> Option<Time> {
        self.backlog.due(self.now)
    }

    /// When the next step of a transmission is due.
    pub(crate) fn air_due(&self) -> Option<Time> {
        match &self.packet {
            Some(packet) => Some(packet.next_on_air() - self.settings.lead()),
            None => self.next().map(|next| next.opening.at),
        }
    }

    /// The next step that is due at `now`.
    pub(crate) fn poll(&mut self, now: Time) -> Option<Step> {
        if let Some((job, reason)) = self.next_dropped(now) {
            return Some(Step::Dropped(job, reason));
        }
        let Some(packet) = &mut self.packet else {
            let next = self.next().filter(|next| next.opening.at <= self.now)?;
            return Some(self.begin(next));
        };
        if packet.next_on_air() - self.settings.lead() > self.now {
            return None;
        }
        let preference = self.shares.preference();
        let step = packet.step(&mut self.backlog, &mut self.shares, self.now);
        if let (Step::Page { job, .. }, Packer::Fifo) = (&step, self.settings.packer) {
            self.fifo_moves += u64::from(self.was_ahead_of_urgent(job, preference));
        }
        if let Step::End(figures) = &step {
            self.airtime_limits.occupy(figures.on_air, figures.airtime);
            self.packet = None;
        }
        Some(step)
    }

    /// The part of `poll` that needs no radio.
    pub(crate) fn next_dropped(&mut self, now: Time) -> Option<(Job, Dropped)> {
        self.advance(now);
        self.backlog.next_dropped()
    }

    /// Queues one held job whose time has come. Every other call that is given the time queues
    /// them all, unseen.
    pub(crate) fn next_released(&mut self, now: Time) -> Option<Job> {
        self.set_time(now);
        self.backlog.release_next(self.now)
    }

    fn advance(&mut self, now: Time) {
        self.set_time(now);
        self.backlog.advance(self.now);
    }

    fn set_time(&mut self, now: Time) {
        self.now = self.now.max(now);
        if self.settings.mode == Mode::Interval && self.backlog.baud_queues.is_empty() {
            self.owed_a_packet = Default::default();
            self.skip_ticks_before(self.now);
        }
    }

    fn skip_ticks_before(&mut self, time: Time) {
        if self.tick < time {
            let period = self.settings.packet().as_nanos();
            let skipped = time.since(self.tick).as_nanos().next_multiple_of(period);
            self.tick = Time::from_nanos(self.tick.nanos() + skipped as i128);
        }
    }

    fn best_of(&self, bauds: impl Iterator<Item = Baud> + Clone) -> Option<Baud> {
        (self.backlog.baud_queues).best(bauds, self.shares.preference(), self.settings.packer)
    }

    fn next(&self) -> Option<NextTransmission> {
        let best = (self.overdue().map(|job| self.baud_of(job)))
            .or_else(|| self.best_of(self.backlog.baud_queues.waiting()))?;
        self.rest_of_tick(best).or_else(|| {
            Some(NextTransmission {
                baud: best,
                opening: self.opening(best)?,
                follows: false,
            })
        })
    }

    /// In interval mode each baud that waits at a tick gets a packet, if there is time before the
    /// next.
    fn rest_of_tick(&self, best: Baud) -> Option<NextTransmission> {
        let is_owed = |baud: &Baud| self.owed_a_packet[baud.index()];
        let baud = self.best_of(self.backlog.baud_queues.waiting().filter(is_owed))?;
        // The duty cycle is kept for the best.
        if baud != best && self.settings.duty_cycle.is_some() {
            return None;
        }
        let needed = self.airtime_limits.airtime_alone(self.leader(baud)?);
        let mut opening = self.airtime_limits.next_opening(self.now, needed)?;
        opening.airtime =
            (opening.airtime).min(self.airtime_limits.room_between(opening.at, self.tick));
        (opening.airtime >= needed).then_some(NextTransmission {
            baud,
            opening,
            follows: true,
        })
    }

    fn opening(&self, baud: Baud) -> Option<Opening> {
        let queues = self.backlog.baud_queues.at(baud);
        let from = match self.settings.mode {
            Mode::Continuous => self.now,
            Mode::Interval => self.now.max(self.tick),
        };
        if self.airtime_limits.is_always_open() {
            return self.airtime_limits.next_opening(from, Duration::ZERO);
        }
        let heads = |priority| {
            queues
                .level(priority)
                .iter()
                .filter_map(|queue| queue.front())
        };
        let shortest = Priority::ALL
            .into_iter()
            .flat_map(heads)
            .map(|job| self.airtime_limits.airtime_alone(job))
            .min()?;
        let claimed = self.airtime_limits.airtime_alone(self.leader(baud)?);
        let claim = self.airtime_limits.next_opening(from, claimed)?;
        let leaves_its_tick = |earlier: &Opening| {
            self.settings.mode == Mode::Continuous
                || earlier.at + self.settings.packet() <= claim.at
        };
        let earlier = self
            .airtime_limits
            .opening_before(from, shortest, claim, claimed);
        Some(earlier.filter(leaves_its_tick).unwrap_or(claim))
    }

    /// The page for which the slots and the duty cycle are kept.
    fn leader(&self, baud: Baud) -> Option<&Job> {
        (self.backlog.baud_queues.at(baud)).leader(self.settings.packer == Packer::Tight)
    }

    /// `None` if no urgent page waits.
    pub(crate) fn urgent_progress(&self) -> Option<UrgentProgress> {
        Some(UrgentProgress {
            leader: self.urgent_leader()?.id,
            moves: self.fifo_moves,
        })
    }

    /// Whether `job`, just taken under `preference`, had to air before the urgent leader could.
    fn was_ahead_of_urgent(&self, job: &Job, preference: Preference) -> bool {
        let earns_share = (self.settings.policy, preference, job.priority)
            == (Policy::PurqAc, Preference::Public, Priority::Normal);
        let is_older = (self.urgent_leader()).is_some_and(|leader| job.order < leader.order);
        earns_share || is_older && !job.is_promoted()
    }

    /// The urgent page with the best right to go next.
    fn urgent_leader(&self) -> Option<&Job> {
        let baud_queues = &self.backlog.baud_queues;
        let bauds =
            (baud_queues.waiting()).filter(|&baud| baud_queues.at(baud).len(Priority::Urgent) > 0);
        self.leader(baud_queues.best(bauds, Preference::Neither, self.settings.packer)?)
    }

    /// The urgent page whose baud goes next, whatever the policy.
    fn overdue(&self) -> Option<&Job> {
        if self.settings.packer == Packer::Fifo {
            let mut promoted = self
                .backlog
                .baud_queues
                .all()
                .iter()
                .filter_map(Queues::promoted);
            return promoted.next().map(|(_, job)| job);
        }
        let first_urgent = self
            .first_urgent
            .filter(|first_urgent| first_urgent.overdue)?;
        self.urgent_leader().filter(|job| job.id == first_urgent.id)
    }

    /// The urgent page that must open a packet at `baud`. Without this, one that needs a whole
    /// packet, or whose baud the policy does not favour, could be passed over for ever.
    fn choose_opener(&mut self, baud: Baud) -> Option<Job> {
        if self.settings.packer == Packer::Fifo {
            return None;
        }
        let overdue = self.overdue().map(|job| job.id);
        self.first_urgent = self.urgent_leader().map(|job| {
            let same = self.first_urgent.filter(|last| last.id == job.id);
            let since = same.map_or(self.now, |last| last.since);
            UrgentLeader {
                id: job.id,
                since,
                overdue: self.now.since(since) >= self.settings.packet(),
            }
        });
        let leader = (self.leader(baud).copied()).filter(|job| job.priority == Priority::Urgent);
        let last = mem::replace(
            &mut self.last_leaders[baud.index()],
            leader.map(|job| job.id),
        );
        leader.filter(|job| [last, overdue].contains(&Some(job.id)))
    }

    fn begin(
        &mut self,
        NextTransmission {
            baud,
            opening,
            follows,
        }: NextTransmission,
    ) -> Step {
        if self.settings.mode == Mode::Interval {
            if !follows {
                self.skip_ticks_before(self.now + Duration::from_nanos(1));
                self.owed_a_packet =
                    Baud::ALL.map(|baud| !self.backlog.baud_queues.at(baud).is_empty());
            }
            self.owed_a_packet[baud.index()] = false;
            for priority in Priority::ALL {
                self.backlog.baud_queues.at_mut(baud).seal(priority);
            }
        }
        let on_air = self.now + self.settings.lead();
        let longest = opening.airtime.min(self.settings.packet());
        let batches = batches_in(longest, baud, self.settings.preamble_bits);
        let queues = self.backlog.baud_queues.at(baud);
        let mut packet = OpenPacket::new(&self.settings, baud, batches, self.now, queues);
        if let Some(job) = self
            .gives_way
            .take()
            .filter(|job| self.baud_of(job) == baud)
        {
            self.backlog.set_aside(&job);
            packet.aside_until = job.words();
        }
        packet.is_out_of_turn = self.best_of(self.backlog.baud_queues.waiting()) != Some(baud);
        packet.opener = self.choose_opener(baud);
        // Packets that changes of baud keep short share one packet's allowance.
        if !self.backlog.baud_queues.has_rival(baud)
            || self.now.since(self.shares_begun) >= self.settings.packet()
        {
            self.shares.begin_packet(packet.capacity());
            self.shares_begun = self.now;
        }
        self.packet = Some(packet);
        Step::Begin { on_air, baud }
    }

    pub(crate) fn baud_of(&self, job: &Job) -> Baud {
        self.backlog.baud_queues.baud_of(job)
    }

    /// Lets no page to this pager air before `ends`.
    pub(crate) fn begin_gap(&mut self, ric: Ric, ends: Time) {
        self.backlog.begin_gap(ric, ends);
    }

    /// Ends the gap that was begun for `job`, which was pulled and never reached the air.
    pub(crate) fn withdraw_gap(&mut self, job: &Job) {
        self.backlog.withdraw_gap(job);
    }

    pub(crate) fn is_mid_packet(&self) -> bool {
        self.packet.is_some()
    }

    /// Lets no more pages join the open packet, so that it ends with the current batch.
    pub(crate) fn close_packet(&mut self) {
        if let Some(packet) = &mut self.packet {
            packet.close();
        }
    }

    /// Notes that the open packet airs `by` later than planned.
    pub(crate) fn slip(&mut self, by: Duration) {
        if let Some(packet) = &mut self.packet {
            packet.slip(by);
        }
    }

    /// Abandons the open packet, because the carrier went off at `now`.
    pub(crate) fn abort_packet(&mut self, now: Time) -> Option<PacketFigures> {
        let mut figures = self.packet.take()?.figures();
        self.backlog.end_setting_aside();
        figures.airtime = now.since(figures.on_air);
        self.airtime_limits
            .occupy(figures.on_air.min(now), figures.airtime);
        Some(figures)
    }

    /// Queued pages of `priority`, without held ones.
    pub(crate) fn queued(&self, priority: Priority) -> usize {
        self.backlog.len(priority)
    }

    pub(crate) fn has_queued(&self) -> bool {
        Priority::ALL
            .into_iter()
            .any(|priority| self.queued(priority) > 0)
    }

    /// Pages whose time has not come.
    pub(crate) fn held(&self) -> usize {
        self.backlog.held()
    }

    /// The depth of each queue, by priority and frame.
    pub(crate) fn depths(&self) -> [[QueueDepth; FRAMES]; Priority::ALL.len()] {
        self.backlog.depths()
    }
}
