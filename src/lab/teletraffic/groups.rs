//! A few talk groups on a few channels: Engset's model with retrials and a session timeout.
//!
//! Equation numbers are those of Zorghani's thesis on push-to-talk group calls.

use rand::RngExt;
use serde::Serialize;

use super::{
    Error, Run,
    limits::{self, SECONDS, within},
    search::largest,
    simulation::{Call, Class, Scheme, Simulation},
};

/// Talk groups that share channels. A group makes one call at a time.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Groups {
    /// How many groups there are.
    pub sources: u32,
    /// How many channels they share.
    pub channels: u32,
    /// The erlangs that each group offers while it is idle.
    pub load: f64,
    /// The mean length of a call that is not cut short.
    pub hold: f64,
    /// The share of blocked attempts that are made again.
    pub recall: f64,
    /// The mean pause before a new attempt, which only the simulation knows of. `None` is one hold time.
    pub retry_after: Option<f64>,
    /// The time after which a call is cut off.
    pub timeout: Option<f64>,
    /// The factor m of equation 8.1, with which the formula allows for retrials in place of `recall`.
    pub correction: Option<f64>,
}

/// How often talk groups find no channel.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GroupCongestion {
    /// Time congestion: the share of time with every channel busy.
    pub blocking: f64,
    /// Call congestion: the share of attempts that find every channel busy.
    pub loss: f64,
}

impl Groups {
    /// Groups with a 30 s hold that never retry and are never cut off.
    pub fn new(sources: u32, channels: u32, load: f64) -> Self {
        Self {
            sources,
            channels,
            load,
            hold: 30.0,
            recall: 0.0,
            retry_after: None,
            timeout: None,
            correction: None,
        }
    }

    /// The formulas' answer, or `None` if the retrial iteration runs away.
    pub fn solve(&self) -> Result<Option<GroupCongestion>, Error> {
        self.check()?;
        Ok(self.congestion())
    }

    /// The longest timeout that keeps blocking at or under `grade`, or `None` if none is needed.
    pub fn longest_timeout(&self, grade: f64) -> Result<Option<f64>, Error> {
        self.check()?;
        limits::grade(grade)?;
        let meets = |timeout| {
            let congestion = Self { timeout, ..*self }.congestion();
            congestion.is_some_and(|found| found.blocking <= grade)
        };
        if meets(None) {
            return Ok(None);
        }
        let longest = Some(largest(SECONDS, |timeout| meets(Some(timeout))));
        meets(longest)
            .then_some(longest)
            .ok_or(Error::Unreachable("timeout"))
    }

    /// Measures groups that really retry, and make no other call until they get through or give up.
    pub fn simulate(&self, run: Run) -> Result<GroupCongestion, Error> {
        self.check()?;
        let sources = f64::from(self.sources);
        let retry_after = self.retry_after.unwrap_or(self.hold);
        if self.recall > 0.0 {
            let shortest = sources * self.hold / Simulation::MAX_ERLANGS;
            let what = "the pause in seconds before so many simulated groups retry";
            within(what, retry_after, shortest..=shortest.max(*SECONDS.end()))?;
        }
        let tally = Simulation::new(self.channels, self.hold, run)
            .cut_off_after(self.timeout)
            .offer(Class::Originating, sources * self.load)
            .run(&mut Retrials {
                groups: self,
                retry_after,
                pausing: 0,
            })?;
        Ok(GroupCongestion {
            blocking: tally.time_congestion(),
            loss: tally.sum(|_| true).blocking(),
        })
    }

    fn check(&self) -> Result<(), Error> {
        within("the number of sources", self.sources, 1.0..=1e9)?;
        limits::channels(self.channels)?;
        within("the load in erlangs a source", self.load, 0.0..=1_000.0)?;
        limits::hold(self.hold)?;
        within("the recall factor", self.recall, 0.0..=1.0)?;
        if let Some(pause) = self.retry_after {
            within("the pause before a retry in seconds", pause, SECONDS)?;
        }
        if let Some(timeout) = self.timeout {
            within("the timeout in seconds", timeout, SECONDS)?;
        }
        if let Some(factor) = self.correction {
            within("the correction factor", factor, 0.0..=1_000.0)?;
            let what = "the correction factor times the load";
            within(what, factor * self.load, 0.0..=0.999)?;
        }
        Ok(())
    }

    fn congestion(&self) -> Option<GroupCongestion> {
        // Equation 6.11 comes to this: a timeout T shortens the mean call by the factor 1 - exp(-T / hold).
        let kept = self.timeout.map_or(1.0, |t| -(-t / self.hold).exp_m1());
        let load = self.load * kept;
        let load = match self.correction {
            Some(factor) => load / (1.0 - factor * load),
            None => self.with_retrials(load)?,
        };
        Some(GroupCongestion {
            blocking: engset(self.sources, self.channels, load),
            loss: engset(self.sources - 1, self.channels, load),
        })
    }

    /// The limit of section 6.1's iteration, ρ ← `fresh` + recall × ρ × blocking(ρ).
    ///
    /// ρ × (1 - blocking(ρ)) rises steadily towards channels / (sources - channels + 1). So with full
    /// recall there is a limit only below that load, and bisection finds it where iterating would crawl.
    fn with_retrials(&self, fresh: f64) -> Option<f64> {
        if self.recall == 0.0 || self.sources <= self.channels {
            return Some(fresh);
        }
        let ceiling = f64::from(self.channels) / f64::from(self.sources - self.channels + 1);
        if self.recall == 1.0 && fresh >= ceiling {
            return None;
        }
        // Blocking is 1 to eight places at the top of this range, and higher up rounding would mislead.
        Some(largest(fresh..=fresh.max(ceiling * 1e8), |load| {
            load <= fresh + self.recall * load * engset(self.sources, self.channels, load)
        }))
    }
}

/// Equation 5.16, as a recurrence that cannot overflow. With one source fewer it is equation 5.19.
fn engset(sources: u32, channels: u32, load: f64) -> f64 {
    if sources < channels {
        return 0.0;
    }
    (1..=channels).fold(1.0, |blocking, count| {
        let overflow = f64::from(sources - count + 1) * load * blocking;
        overflow / (f64::from(count) + overflow)
    })
}

/// The simulation's scheme for talk groups that try again when they are blocked.
struct Retrials<'a> {
    groups: &'a Groups,
    retry_after: f64,
    pausing: u32,
}

impl Retrials<'_> {
    fn attempt(&mut self, cell: &mut Simulation, call: Call) {
        if cell.has_free_channel() {
            return cell.serve(call);
        }
        cell.refuse(call);
        if cell.random.random_bool(self.groups.recall) {
            self.pausing += 1;
            let pause = cell.exponential(self.retry_after);
            cell.remind_after(pause);
        }
    }
}

impl Scheme for Retrials<'_> {
    fn arrive(&mut self, cell: &mut Simulation, call: Call) {
        // Calls are drawn as if every group were idle, so those of engaged groups never happen.
        let engaged = cell.busy() + self.pausing;
        if cell.random.random_range(0..self.groups.sources) >= engaged {
            self.attempt(cell, call);
        }
    }

    fn remind(&mut self, cell: &mut Simulation) {
        self.pausing -= 1;
        self.attempt(cell, Call::new(Class::Originating));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bisection_finds_where_the_iteration_ends() {
        for (channels, recall) in [(1, 1.0), (2, 1.0), (3, 1.0), (2, 0.5)] {
            for fresh in [0.0, 0.05, 0.19, 0.21, 0.49, 0.51, 0.99, 1.01] {
                let step = |load| fresh + recall * load * engset(5, channels, load);
                let end = (0..400_000).fold(fresh, |load, _| step(load));
                let mut groups = Groups::new(5, channels, fresh);
                groups.recall = recall;
                match groups.with_retrials(fresh) {
                    Some(load) => assert!((load - end).abs() <= 1e-6 * end, "{groups:?}"),
                    None => assert!(step(end) - end > 0.009, "{groups:?}"),
                }
            }
        }
    }
}
