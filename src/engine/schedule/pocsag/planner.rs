//! When each POCSAG packet begins, at which baud, and which page must open it.

use std::{mem, time::Duration};

use super::{Packer, batches_in, packet::OpenPacket};
use crate::{
    air::{
        page::Priority,
        pocsag::{BATCH_BITS, BATCH_SLOTS, Baud, Codeword},
        protocol::Protocol,
    },
    engine::schedule::{
        Job, Mode, PacketFigures, Refusal, Settings, Step, Time,
        airtime_limits::{AirtimeLimits, Opening},
        planner::{Planner, Shared, UrgentProgress},
        policy::Preference,
        queues::Queues,
    },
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

#[derive(Debug)]
pub(in crate::engine::schedule) struct PocsagPlanner {
    /// The baud of jobs that name none.
    baud: Baud,
    packet: Option<OpenPacket>,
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

impl Planner for PocsagPlanner {
    fn check_length(
        &self,
        settings: &Settings,
        limits: &AirtimeLimits,
        job: &Job,
    ) -> Result<(), Refusal> {
        if job.address.protocol() != Protocol::Pocsag {
            return Err(Refusal::OtherProtocol);
        }
        let (baud, (longest, limit)) = (self.baud_of(job), limits.longest());
        let slots = batches_in(longest, baud, settings.preamble_bits) * BATCH_SLOTS;
        // The idles before its frame and the closing one are of no use to it.
        let in_packet = (
            slots.saturating_sub(2 * job.address.queue() as u32 + 1),
            limit,
        );
        let capped = settings.max_page_seconds.map(|cap| {
            let words = cap * f64::from(baud.get()) / f64::from(Codeword::BITS);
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

    fn airtime_alone(&self, settings: &Settings, job: &Job) -> Duration {
        let batches = (2 * job.address.queue() as u32 + job.words() + 1).div_ceil(BATCH_SLOTS);
        self.baud_of(job)
            .airtime(settings.preamble_bits + batches * BATCH_BITS)
    }

    fn first_chance(&self, shared: &Shared, from: Time, job: &Job) -> Option<Time> {
        (shared.airtime_limits).next_sure_slot(from, self.airtime_alone(&shared.settings, job))
    }

    fn due(&self, shared: &Shared) -> Option<Time> {
        match &self.packet {
            Some(packet) => Some(packet.next_on_air() - shared.settings.lead()),
            None => self.next(shared).map(|next| next.opening.at),
        }
    }

    fn step(&mut self, shared: &mut Shared) -> Option<Step> {
        let Some(packet) = &mut self.packet else {
            let next = self
                .next(shared)
                .filter(|next| next.opening.at <= shared.now)?;
            return Some(self.begin(shared, next));
        };
        if packet.next_on_air() - shared.settings.lead() > shared.now {
            return None;
        }
        let preference = shared.shares.preference();
        let step = packet.step(&mut shared.backlog, &mut shared.shares, shared.now);
        match (&step, shared.settings.packer) {
            (Step::Page { job, .. }, Packer::Fifo) => {
                self.fifo_moves += u64::from(self.was_ahead_of_urgent(shared, job, preference));
            }
            (Step::End(_), _) => self.packet = None,
            _ => {}
        }
        Some(step)
    }

    fn open(&self) -> Option<PacketFigures> {
        self.packet.as_ref().map(OpenPacket::figures)
    }

    fn close(&mut self) {
        self.packet.iter_mut().for_each(OpenPacket::close);
    }

    fn slip(&mut self, by: Duration) {
        self.packet.iter_mut().for_each(|packet| packet.slip(by));
    }

    fn abort(&mut self) {
        self.packet = None;
    }

    fn keeps_to_clock(&self) -> bool {
        false
    }

    fn urgent_progress(&self, shared: &Shared) -> Option<UrgentProgress> {
        Some(UrgentProgress {
            leader: self.urgent_leader(shared)?.id,
            moves: self.fifo_moves,
        })
    }

    fn let_others_pass(&mut self, job: Job) {
        self.gives_way = Some(job);
    }

    fn end_tick(&mut self) {
        self.owed_a_packet = Default::default();
    }
}

impl PocsagPlanner {
    pub(in crate::engine::schedule) fn new(settings: &Settings, baud: Baud, start: Time) -> Self {
        Self {
            baud,
            packet: None,
            owed_a_packet: Default::default(),
            shares_begun: start - settings.packet(),
            last_leaders: Default::default(),
            first_urgent: None,
            gives_way: None,
            fifo_moves: 0,
        }
    }

    fn baud_of(&self, job: &Job) -> Baud {
        job.baud.unwrap_or(self.baud)
    }

    fn best_of(&self, shared: &Shared, bauds: impl Iterator<Item = Baud> + Clone) -> Option<Baud> {
        (shared.backlog.baud_queues).best(bauds, shared.shares.preference(), shared.settings.packer)
    }

    fn next(&self, shared: &Shared) -> Option<NextTransmission> {
        let best = (self.overdue(shared).map(|job| self.baud_of(job)))
            .or_else(|| self.best_of(shared, shared.backlog.baud_queues.waiting()))?;
        self.rest_of_tick(shared, best).or_else(|| {
            Some(NextTransmission {
                baud: best,
                opening: self.opening(shared, best)?,
                follows: false,
            })
        })
    }

    /// In interval mode each baud that waits at a tick gets a packet, if there is time before the
    /// next.
    fn rest_of_tick(&self, shared: &Shared, best: Baud) -> Option<NextTransmission> {
        let is_owed = |baud: &Baud| self.owed_a_packet[baud.index()];
        let baud = self.best_of(shared, shared.backlog.baud_queues.waiting().filter(is_owed))?;
        // The duty cycle is kept for the best.
        if baud != best && shared.settings.duty_cycle.is_some() {
            return None;
        }
        let needed = self.airtime_alone(&shared.settings, self.leader(shared, baud)?);
        let mut opening = shared.airtime_limits.next_opening(shared.now, needed)?;
        opening.airtime =
            (opening.airtime).min(shared.airtime_limits.room_between(opening.at, shared.tick));
        (opening.airtime >= needed).then_some(NextTransmission {
            baud,
            opening,
            follows: true,
        })
    }

    fn opening(&self, shared: &Shared, baud: Baud) -> Option<Opening> {
        let queues = shared.backlog.baud_queues.at(baud);
        let from = match shared.settings.mode {
            Mode::Continuous => shared.now,
            Mode::Interval => shared.now.max(shared.tick),
        };
        if shared.airtime_limits.is_always_open() {
            return shared.airtime_limits.next_opening(from, Duration::ZERO);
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
            .map(|job| self.airtime_alone(&shared.settings, job))
            .min()?;
        let claimed = self.airtime_alone(&shared.settings, self.leader(shared, baud)?);
        let claim = shared.airtime_limits.next_opening(from, claimed)?;
        let leaves_its_tick = |earlier: &Opening| {
            shared.settings.mode == Mode::Continuous
                || earlier.at + shared.settings.packet() <= claim.at
        };
        let earlier = shared
            .airtime_limits
            .opening_before(from, shortest, claim, claimed);
        Some(earlier.filter(leaves_its_tick).unwrap_or(claim))
    }

    /// The page for which the slots and the duty cycle are kept.
    fn leader<'a>(&self, shared: &'a Shared, baud: Baud) -> Option<&'a Job> {
        (shared.backlog.baud_queues.at(baud)).leader(shared.settings.packer == Packer::Tight)
    }

    /// Whether `job`, just taken under `preference`, had to air before the urgent leader could.
    fn was_ahead_of_urgent(&self, shared: &Shared, job: &Job, preference: Preference) -> bool {
        let earns_share = (preference, job.priority) == (Preference::Public, Priority::Normal);
        let is_older = (self.urgent_leader(shared)).is_some_and(|leader| job.order < leader.order);
        earns_share || is_older && !job.is_promoted()
    }

    /// The urgent page with the best right to go next.
    fn urgent_leader<'a>(&self, shared: &'a Shared) -> Option<&'a Job> {
        let baud_queues = &shared.backlog.baud_queues;
        let bauds =
            (baud_queues.waiting()).filter(|&baud| baud_queues.at(baud).len(Priority::Urgent) > 0);
        self.leader(
            shared,
            baud_queues.best(bauds, Preference::Neither, shared.settings.packer)?,
        )
    }

    /// The urgent page whose baud goes next, whatever the policy.
    fn overdue<'a>(&self, shared: &'a Shared) -> Option<&'a Job> {
        if shared.settings.packer == Packer::Fifo {
            let mut promoted = shared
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
        self.urgent_leader(shared)
            .filter(|job| job.id == first_urgent.id)
    }

    /// The urgent page that must open a packet at `baud`. Without this, one that needs a whole
    /// packet, or whose baud the policy does not favour, could be passed over for ever.
    fn choose_opener(&mut self, shared: &Shared, baud: Baud) -> Option<Job> {
        if shared.settings.packer == Packer::Fifo {
            return None;
        }
        let overdue = self.overdue(shared).map(|job| job.id);
        self.first_urgent = self.urgent_leader(shared).map(|job| {
            let same = self.first_urgent.filter(|last| last.id == job.id);
            let since = same.map_or(shared.now, |last| last.since);
            UrgentLeader {
                id: job.id,
                since,
                overdue: shared.now.since(since) >= shared.settings.packet(),
            }
        });
        let leader =
            (self.leader(shared, baud).copied()).filter(|job| job.priority == Priority::Urgent);
        let last = mem::replace(
            &mut self.last_leaders[baud.index()],
            leader.map(|job| job.id),
        );
        leader.filter(|job| [last, overdue].contains(&Some(job.id)))
    }

    fn begin(
        &mut self,
        shared: &mut Shared,
        NextTransmission {
            baud,
            opening,
            follows,
        }: NextTransmission,
    ) -> Step {
        if shared.settings.mode == Mode::Interval {
            if !follows {
                shared.skip_ticks_before(shared.now + Duration::from_nanos(1));
                self.owed_a_packet =
                    Baud::ALL.map(|baud| !shared.backlog.baud_queues.at(baud).is_empty());
            }
            self.owed_a_packet[baud.index()] = false;
            for priority in Priority::ALL {
                shared.backlog.baud_queues.at_mut(baud).seal(priority);
            }
        }
        let on_air = shared.now + shared.settings.lead();
        let longest = opening.airtime.min(shared.settings.packet());
        let batches = batches_in(longest, baud, shared.settings.preamble_bits);
        let queues = shared.backlog.baud_queues.at(baud);
        let mut packet = OpenPacket::new(&shared.settings, baud, batches, shared.now, queues);
        if let Some(job) = self
            .gives_way
            .take()
            .filter(|job| self.baud_of(job) == baud)
        {
            shared.backlog.set_aside(&job);
            packet.aside_until = job.words();
        }
        packet.is_out_of_turn =
            self.best_of(shared, shared.backlog.baud_queues.waiting()) != Some(baud);
        packet.opener = self.choose_opener(shared, baud);
        // Packets that changes of baud keep short share one packet's allowance.
        if !shared.backlog.baud_queues.has_rival(baud)
            || shared.now.since(self.shares_begun) >= shared.settings.packet()
        {
            shared.shares.begin_packet(packet.capacity());
            self.shares_begun = shared.now;
        }
        self.packet = Some(packet);
        Step::Begin {
            on_air,
            speed: baud.into(),
        }
    }
}
