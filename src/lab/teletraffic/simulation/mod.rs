//! The one event simulation: channels, two queues and a clock. A [`Scheme`] decides who goes where.

mod channels;
mod tally;

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BinaryHeap},
};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

use super::{Error, limits::within};
use channels::Channels;
pub(super) use tally::{Call, CallTally, Class};

/// Hold times that pass unmeasured while the empty cell fills. At least as many are then measured.
const WARM_UP: f64 = 20.0;

/// The length and seed of a simulation. The same run gives the same figures.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// How many calls to draw after the warm-up; more if these span under 20 hold times.
    pub calls: u32,
    /// Chooses the random numbers.
    pub seed: u64,
}

impl Run {
    /// A run of `calls` calls.
    pub fn new(calls: u32, seed: u64) -> Self {
        Self { calls, seed }
    }
}

/// An admission policy.
pub(super) trait Scheme {
    /// Serves, queues or refuses a new call.
    fn arrive(&mut self, cell: &mut Simulation, call: Call);

    /// Asked once for each freed channel, which goes to the first of these queues with a call.
    fn queue_order(&mut self) -> [usize; 2] {
        [0, 1]
    }

    /// The time given to [`Simulation::remind_after`] has passed.
    fn remind(&mut self, _cell: &mut Simulation) {}
}

/// A call's rank, then its ticket: the order of service within a queue.
type QueuePosition = (usize, u64);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Arrival { stream: usize },
    End { ticket: u64 },
    GiveUp { queue: usize, place: QueuePosition },
    Reminder,
}

pub(super) struct Simulation {
    capacity: u32,
    hold: f64,
    timeout: f64,
    /// Each class with its load in erlangs.
    streams: Vec<(Class, f64)>,
    calls: u32,
    pub(super) random: ChaCha8Rng,
    now: f64,
    /// Keyed by the bits of the time, which sort as the time does.
    events: BinaryHeap<Reverse<(u64, Event)>>,
    tickets: u64,
    channels: Channels,
    queues: [BTreeMap<QueuePosition, Call>; 2],
    tally: CallTally,
}

impl Simulation {
    /// Bounds the work of the warm-up.
    pub(super) const MAX_ERLANGS: f64 = 250_000.0;

    pub(super) fn new(channels: u32, hold: f64, run: Run) -> Self {
        Self {
            capacity: channels,
            hold,
            timeout: f64::INFINITY,
            streams: Vec::new(),
            calls: run.calls,
            random: ChaCha8Rng::seed_from_u64(run.seed),
            now: 0.0,
            events: BinaryHeap::new(),
            tickets: 0,
            channels: Channels::default(),
            queues: Default::default(),
            tally: CallTally::default(),
        }
    }

    pub(super) fn offer(mut self, class: Class, erlangs: f64) -> Self {
        self.streams.push((class, erlangs));
        self
    }

    pub(super) fn cut_off_after(mut self, timeout: Option<f64>) -> Self {
        self.timeout = timeout.unwrap_or(f64::INFINITY);
        self
    }

    pub(super) fn run(mut self, scheme: &mut dyn Scheme) -> Result<CallTally, Error> {
        within("the number of calls", self.calls, 1_000.0..=1e8)?;
        let erlangs: f64 = self.streams.iter().map(|(_, erlangs)| erlangs).sum();
        let what = "a simulation's total load in erlangs";
        within(what, erlangs, 0.0001..=Self::MAX_ERLANGS)?;
        (0..self.streams.len()).for_each(|stream| self.draw_arrival(stream));
        self.advance(scheme, 0);
        self.tally = CallTally::default();
        self.advance(scheme, self.calls);
        Ok(self.tally)
    }

    fn advance(&mut self, scheme: &mut dyn Scheme, mut calls: u32) {
        let mut tidy_at = 0;
        while (calls > 0 || self.tally.seconds < WARM_UP * self.hold)
            && let Some(Reverse((time, event))) = self.events.pop()
        {
            let time = f64::from_bits(time);
            let (emergency, public) = (self.channels.emergency(), self.channels.public());
            self.tally
                .pass(time - self.now, emergency, public, self.capacity);
            self.now = time;
            if matches!(event, Event::Arrival { .. } | Event::Reminder) {
                calls = calls.saturating_sub(1);
            }
            self.handle(scheme, event);
            if self.events.len() > tidy_at {
                self.forget_void_events();
                tidy_at = 2 * self.events.len() + 1_000;
            }
        }
    }

    fn handle(&mut self, scheme: &mut dyn Scheme, event: Event) {
        match event {
            Event::Arrival { stream } => {
                self.draw_arrival(stream);
                scheme.arrive(self, Call::new(self.streams[stream].0));
            }
            Event::End { ticket } => {
                let Some(call) = self.channels.remove(ticket, self.now) else {
                    return;
                };
                self.tally.end(call, true);
                let next = scheme.queue_order().into_iter().find_map(|queue| {
                    let (&place, _) = self.queues[queue].first_key_value()?;
                    self.dequeue(queue, place)
                });
                if let Some(call) = next {
                    self.serve(call);
                }
            }
            Event::GiveUp { queue, place } => self.drop_waiting(queue, place),
            Event::Reminder => scheme.remind(self),
        }
    }

    /// Served and pre-empted calls leave events behind, which long patience would let pile up.
    fn forget_void_events(&mut self) {
        self.events.retain(|Reverse((_, event))| match *event {
            Event::End { ticket } => self.channels.holds(ticket),
            Event::GiveUp { queue, place } => self.queues[queue].contains_key(&place),
            Event::Arrival { .. } | Event::Reminder => true,
        });
    }

    fn draw_arrival(&mut self, stream: usize) {
        let gap = self.exponential(self.hold / self.streams[stream].1);
        self.schedule(gap, Event::Arrival { stream });
    }

    fn schedule(&mut self, delay: f64, event: Event) {
        if delay.is_finite() {
            let time = self.now + delay;
            self.events.push(Reverse((time.to_bits(), event)));
        }
    }

    fn ticket(&mut self) -> u64 {
        self.tickets += 1;
        self.tickets
    }

    fn dequeue(&mut self, queue: usize, place: QueuePosition) -> Option<Call> {
        let mut call = self.queues[queue].remove(&place)?;
        if call.turns == 0 {
            call.waited = Some(self.now - call.since);
        }
        Some(call)
    }

    fn drop_waiting(&mut self, queue: usize, place: QueuePosition) {
        if let Some(call) = self.dequeue(queue, place) {
            self.refuse(call);
        }
    }
}

/// What a scheme can see and do.
impl Simulation {
    pub(super) fn busy(&self) -> u32 {
        self.channels.emergency() + self.channels.public()
    }

    pub(super) fn busy_with_emergencies(&self) -> u32 {
        self.channels.emergency()
    }

    pub(super) fn has_free_channel(&self) -> bool {
        self.busy() < self.capacity
    }

    pub(super) fn waiting(&self, queue: usize) -> u32 {
        self.queues[queue].len() as u32
    }

    pub(super) fn exponential(&mut self, mean: f64) -> f64 {
        mean * self.random.sample::<f64, _>(Exp1)
    }

    /// A resumed call draws its length afresh.
    pub(super) fn serve(&mut self, mut call: Call) {
        call.since = self.now;
        call.turns += 1;
        let ticket = self.ticket();
        self.channels.insert(ticket, call);
        let length = self.exponential(self.hold).min(self.timeout);
        self.schedule(length, Event::End { ticket });
    }

    pub(super) fn refuse(&mut self, call: Call) {
        self.tally.end(call, false);
    }

    /// Puts `call` behind those of the same or a lower `rank`, for at most `patience`.
    pub(super) fn enqueue(&mut self, queue: usize, rank: usize, mut call: Call, patience: f64) {
        call.since = self.now;
        let place = (rank, self.ticket());
        self.queues[queue].insert(place, call);
        self.schedule(patience, Event::GiveUp { queue, place });
    }

    /// Drops the queue's last call if one of `rank` would go before it.
    pub(super) fn displace_below(&mut self, queue: usize, rank: usize) -> bool {
        match self.queues[queue].last_key_value() {
            Some((&place, _)) if place.0 > rank => {
                self.drop_waiting(queue, place);
                true
            }
            _ => false,
        }
    }

    /// Takes a random public call off its channel. There must be one.
    pub(super) fn preempt(&mut self) -> Call {
        let ticket = self.channels.any_public(&mut self.random);
        let call = self.channels.remove(ticket, self.now);
        call.expect("every listed ticket holds a channel")
    }

    pub(super) fn remind_after(&mut self, delay: f64) {
        self.schedule(delay, Event::Reminder);
    }
}
