//! The policies, and a cell's simulation under each.

use super::{
    Cell, Error, Outcome, Preemption, PurqAc, Run,
    outcome::ratio,
    purq_ac::PurqAcScheme,
    simulation::{CallTally, Class, Simulation},
    threshold::ThresholdScheme,
};

/// Who gets a channel when there are too few.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Policy {
    /// Any call that finds every channel busy is lost.
    NoPriority,
    /// An emergency call ends a public one whenever it needs to, and nobody waits.
    PurePreemption,
    /// Emergency calls pre-empt up to a threshold, and public calls wait.
    Threshold(Preemption),
    /// Both wait, and freed channels go to each in turn.
    PurqAc(PurqAc),
}

impl Cell {
    /// Measures the cell under `policy`.
    pub fn simulate(&self, policy: &Policy, run: Run) -> Result<Outcome, Error> {
        self.check()?;
        let mut cell = Simulation::new(self.channels, self.hold, run)
            .offer(Class::Handoff, self.erlangs(self.handoff))
            .offer(Class::Originating, self.erlangs(self.originating));
        let whole: f64 = self.priorities.iter().sum();
        for (level, part) in self.priorities.into_iter().enumerate() {
            let erlangs = self.erlangs(self.emergency) * part / whole;
            cell = cell.offer(Class::Emergency(level), erlangs);
        }
        let tally = match policy {
            Policy::NoPriority => cell.run(&mut ThresholdScheme::without_queues(0)),
            Policy::PurePreemption => cell.run(&mut ThresholdScheme::without_queues(self.channels)),
            Policy::Threshold(rules) => cell.run(&mut rules.scheme(self)?),
            Policy::PurqAc(rules) => cell.run(&mut PurqAcScheme::new(rules)?),
        }?;
        Ok(measured(&tally))
    }
}

fn measured(tally: &CallTally) -> Outcome {
    let of = |wanted| tally.sum(|class| class == wanted);
    let (handoff, originating) = (of(Class::Handoff), of(Class::Originating));
    let emergency = tally.sum(|class| !class.is_public());
    let public = tally.sum(Class::is_public);
    Outcome {
        utilisation: tally.emergency_occupancy() + tally.public_occupancy(),
        emergency_occupancy: tally.emergency_occupancy(),
        public_occupancy: tally.public_occupancy(),
        emergency_success: emergency.success(),
        priority_success: std::array::from_fn(|level| of(Class::Emergency(level)).success()),
        public_success: public.success(),
        handoff_admission: handoff.admission(),
        handoff_success: handoff.success(),
        originating_admission: originating.admission(),
        originating_success: originating.success(),
        preemption: ratio(public.preemptions, public.preemptions + public.completed),
        success_once_admitted: ratio(public.completed, public.admitted),
        gross_service_time: ratio(public.served, public.admitted),
        emergency_wait: emergency.mean_wait(),
        handoff_wait: handoff.mean_wait(),
        originating_wait: originating.mean_wait(),
    }
}
