//! Public Use Reservation with Queuing of All Calls, after figure 1-3 of Nyquetek's report.

use super::{
    Error,
    limits::{self, SECONDS, within},
    simulation::{Call, Class, Scheme, Simulation},
};

const EMERGENCY: usize = 0;
const PUBLIC: usize = 1;

/// The settings of PURQ-AC. The defaults are those that the report recommends.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PurqAc {
    /// How many emergency calls may wait.
    pub emergency_queue: u32,
    /// The longest that an emergency call waits.
    pub emergency_wait: f64,
    /// How many public calls may wait, handoffs among them.
    pub public_queue: u32,
    /// The longest that a public call waits.
    pub public_wait: f64,
    /// The length of the allocation cycle, in freed channels.
    pub cycle: u32,
    /// How many channels of each cycle are offered to the emergency queue first.
    pub emergency_turns: u32,
    /// Treats all emergency priorities alike, as the service's first phase did.
    pub single_level: bool,
}

impl Default for PurqAc {
    fn default() -> Self {
        Self {
            emergency_queue: 5,
            emergency_wait: 28.0,
            public_queue: 1,
            public_wait: 5.0,
            cycle: 4,
            emergency_turns: 1,
            single_level: false,
        }
    }
}

pub(super) struct PurqAcScheme {
    rules: PurqAc,
    counter: u32,
}

impl PurqAcScheme {
    pub(super) fn new(&rules: &PurqAc) -> Result<Self, Error> {
        limits::queue(rules.emergency_queue)?;
        limits::queue(rules.public_queue)?;
        for wait in [rules.emergency_wait, rules.public_wait] {
            within("a longest wait in seconds", wait, SECONDS)?;
        }
        within("the cycle", rules.cycle, 1.0..=1_000.0)?;
        let turns = 0.0..=rules.cycle.into();
        within(
            "the emergency turns in a cycle",
            rules.emergency_turns,
            turns,
        )?;
        Ok(Self { rules, counter: 0 })
    }
}

impl Scheme for PurqAcScheme {
    fn arrive(&mut self, cell: &mut Simulation, call: Call) {
        if cell.has_free_channel() {
            return cell.serve(call);
        }
        let rules = &self.rules;
        let (queue, rank, room, wait) = match call.class {
            Class::Emergency(level) => {
                let rank = if rules.single_level { 0 } else { level };
                (EMERGENCY, rank, rules.emergency_queue, rules.emergency_wait)
            }
            _ => (PUBLIC, 0, rules.public_queue, rules.public_wait),
        };
        if cell.waiting(queue) < room || cell.displace_below(queue, rank) {
            cell.enqueue(queue, rank, call, wait);
        } else {
            cell.refuse(call);
        }
    }

    fn queue_order(&mut self) -> [usize; 2] {
        self.counter = self.counter % self.rules.cycle + 1;
        if self.counter <= self.rules.emergency_turns {
            [EMERGENCY, PUBLIC]
        } else {
            [PUBLIC, EMERGENCY]
        }
    }
}
