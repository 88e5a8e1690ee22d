//! The Markov chain of threshold pre-emption, and the figures that follow from its steady state.

use super::settings::Preemption;
use crate::lab::teletraffic::{
    Cell, Error, Outcome,
    cell::LEVELS,
    markov::{Point, steady_state},
    outcome::ratio,
    threshold::{BROKEN, ORIGINATING},
};

const MAX_STATES: u64 = 600_000;
/// These lie in three dimensions, not two, and so cost far more to solve.
const MAX_FULL_STATES: u64 = 60_000;

/// Channels held by each class, and calls in each queue.
#[derive(Debug, Clone, Copy)]
struct State {
    emergency: u32,
    public: u32,
    waiting: [u32; 2],
}

impl State {
    /// No move changes any of these by more than one.
    fn point(self) -> Point {
        let busy = self.emergency + self.public;
        let [broken, originating] = self.waiting;
        [self.emergency, self.public, busy, broken, originating]
    }

    fn holding(self, emergency: u32, public: u32) -> Self {
        Self {
            emergency,
            public,
            ..self
        }
    }

    fn with_waiting(mut self, queue: usize, calls: u32) -> Self {
        self.waiting[queue] = calls;
        self
    }
}

/// The Markov chain of one cell. Time is counted in holds, so an arrival rate is a load and each
/// call ends at rate 1.
struct Chain {
    channels: u32,
    threshold: u32,
    queues: [u32; 2],
    emergency: f64,
    public: [f64; 2],
    impatience: [f64; 2],
}

pub(super) fn solve(cell: &Cell, rules: &Preemption) -> Result<Outcome, Error> {
    let chain = Chain {
        channels: cell.channels,
        threshold: rules.threshold,
        queues: rules.queues,
        emergency: cell.erlangs(cell.emergency),
        public: [cell.handoff, cell.originating].map(|rate| cell.erlangs(rate)),
        impatience: rules.patience.map(|patience| cell.hold / patience),
    };
    chain.check_size()?;
    let states = chain.states();
    let transitions = states.iter().enumerate().flat_map(|(from, &state)| {
        let moves = chain.moves(state).into_iter();
        let chain = &chain;
        moves.map(move |(to, rate)| (from, chain.index(to), rate))
    });
    let points: Vec<_> = states.iter().map(|state| state.point()).collect();
    let shares = steady_state(&points, transitions)?;
    Ok(chain.outcome(&states, &shares, cell.hold))
}

impl Chain {
    fn check_size(&self) -> Result<(), Error> {
        let channels = u64::from(self.channels);
        let queueing: u64 = self.queues.iter().map(|&n| u64::from(n) + 1).product();
        let full = (channels + 1) * queueing;
        for (kind, states, limit) in [
            ("states", channels * (channels + 1) / 2 + full, MAX_STATES),
            ("states with every channel busy", full, MAX_FULL_STATES),
        ] {
            if states > limit {
                return Err(Error::TooLarge {
                    kind,
                    states,
                    limit,
                });
            }
        }
        Ok(())
    }

    /// Every state, in the order of `index`.
    fn states(&self) -> Vec<State> {
        let mut states = Vec::new();
        for busy in 0..=self.channels {
            let room = self.queues.map(|n| n * u32::from(busy == self.channels));
            for broken in 0..=room[BROKEN] {
                for originating in 0..=room[ORIGINATING] {
                    states.extend((0..=busy).map(|emergency| State {
                        emergency,
                        public: busy - emergency,
                        waiting: [broken, originating],
                    }));
                }
            }
        }
        states
    }

    fn index(&self, state: State) -> usize {
        let busy = state.emergency + state.public;
        let layer =
            state.waiting[BROKEN] * (self.queues[ORIGINATING] + 1) + state.waiting[ORIGINATING];
        (busy * (busy + 1) / 2 + layer * (busy + 1) + state.emergency) as usize
    }

    fn is_full(&self, state: State) -> bool {
        state.emergency + state.public == self.channels
    }

    fn preempts(&self, state: State) -> bool {
        self.is_full(state) && state.emergency < self.threshold
    }

    fn queues_in(&self, state: State, queue: usize) -> bool {
        self.is_full(state) && state.waiting[queue] < self.queues[queue]
    }

    /// The ways out of `state`, with their rates (equations 1 and 2).
    fn moves(&self, state: State) -> Vec<(State, f64)> {
        let State {
            emergency,
            public,
            waiting,
        } = state;
        let mut moves = Vec::new();
        if !self.is_full(state) {
            moves.push((state.holding(emergency + 1, public), self.emergency));
            let arrivals = self.public.iter().sum();
            moves.push((state.holding(emergency, public + 1), arrivals));
        }
        if self.preempts(state) {
            // With its queue full, the pre-empted call is dropped.
            let broken = self.queues[BROKEN].min(waiting[BROKEN] + 1);
            let next = state.holding(emergency + 1, public - 1);
            moves.push((next.with_waiting(BROKEN, broken), self.emergency));
        }
        for (queue, calls) in waiting.into_iter().enumerate() {
            if self.queues_in(state, queue) {
                moves.push((state.with_waiting(queue, calls + 1), self.public[queue]));
            }
            if calls > 0 {
                let rate = f64::from(calls) * self.impatience[queue];
                moves.push((state.with_waiting(queue, calls - 1), rate));
            }
        }
        let (rest, admitted) = match waiting.iter().position(|&calls| calls > 0) {
            Some(queue) => (state.with_waiting(queue, waiting[queue] - 1), 1),
            None => (state, 0),
        };
        if emergency > 0 {
            moves.push((
                rest.holding(emergency - 1, public + admitted),
                emergency.into(),
            ));
        }
        if public > 0 {
            moves.push((
                rest.holding(emergency, public - 1 + admitted),
                public.into(),
            ));
        }
        moves
    }

    /// The steady state's `shares` are also what a Poisson arrival sees.
    fn outcome(&self, states: &[State], shares: &[f64], hold: f64) -> Outcome {
        let mean = |value: &dyn Fn(State) -> f64| -> f64 {
            let pairs = states.iter().zip(shares);
            pairs.map(|(&state, share)| share * value(state)).sum()
        };
        let chance = |holds: &dyn Fn(State) -> bool| mean(&|state| holds(state).into());
        let channels = f64::from(self.channels);
        let emergency = mean(&|state| state.emergency.into());
        // Each call ends at rate 1, so this is the rate of public successes too (theorem 1).
        let public = mean(&|state| state.public.into());
        let free = chance(&|state| !self.is_full(state));
        let preempting = chance(&|state| self.preempts(state));
        let preemptions = self.emergency * preempting;
        let unrefused = |queue| free + chance(&|state| self.queues_in(state, queue));

        // A handoff that joins in place k is served with chance C / (C + k × impatience), and waits
        // k / (C + k × impatience) on average. Flows would not do, as pre-empted calls share its queue.
        let queued_handoff = |numerator: &dyn Fn(f64) -> f64| {
            mean(&|state| {
                let place = f64::from(state.waiting[BROKEN] + 1);
                f64::from(self.queues_in(state, BROKEN)) * numerator(place)
                    / (channels + place * self.impatience[BROKEN])
            })
        };
        let [handoffs, originations] = self.public;
        let handoffs_admitted = handoffs * (free + queued_handoff(&|_| channels));
        let handoffs_waiting = handoffs * queued_handoff(&|place| place);
        let originating_next = chance(&|state| matches!(state.waiting, [0, (1..)]));
        let originations_admitted = originations * free + channels * originating_next;
        let originations_waiting = mean(&|state| state.waiting[ORIGINATING].into());
        let admitted = handoffs_admitted + originations_admitted;

        let share = |part, whole| ratio(part, whole).map(|share| share.min(1.0));
        let emergency_success = share(self.emergency * (free + preempting), self.emergency);
        let once_admitted = share(public, admitted);
        // Equations 9 and 10, which take the two kinds to fare alike once admitted.
        let success = |admitted, offered| share(admitted * once_admitted.unwrap_or(0.0), offered);
        Outcome {
            utilisation: ((emergency + public) / channels).min(1.0),
            emergency_occupancy: emergency / channels,
            public_occupancy: public / channels,
            emergency_success,
            priority_success: [emergency_success; LEVELS],
            public_success: share(public, handoffs + originations),
            handoff_admission: share(handoffs_admitted, handoffs),
            handoff_success: success(handoffs_admitted, handoffs),
            originating_admission: share(originations_admitted, originations),
            originating_success: success(originations_admitted, originations),
            preemption: share(preemptions, preemptions + public),
            success_once_admitted: once_admitted,
            gross_service_time: once_admitted.map(|share| share * hold),
            emergency_wait: emergency_success.map(|_| 0.0),
            handoff_wait: ratio(hold * handoffs_waiting, handoffs * unrefused(BROKEN)),
            originating_wait: ratio(
                hold * originations_waiting,
                originations * unrefused(ORIGINATING),
            ),
        }
    }
}
