//! Threshold pre-emption as a scheme for the simulation.

use super::simulation::{Call, Class, Scheme, Simulation};

/// The queue of handoff and pre-empted calls, which is served first.
pub(super) const BROKEN: usize = 0;
pub(super) const ORIGINATING: usize = 1;

/// Threshold pre-emption as a scheme. Its extremes are the baselines and Erlang's two systems.
pub(super) struct ThresholdScheme {
    pub(super) threshold: u32,
    pub(super) patience: [f64; 2],
    pub(super) queues: [u32; 2],
}

impl ThresholdScheme {
    pub(super) fn without_queues(threshold: u32) -> Self {
        Self {
            threshold,
            patience: [f64::INFINITY; 2],
            queues: [0; 2],
        }
    }

    fn wait(&self, cell: &mut Simulation, queue: usize, call: Call) {
        if cell.waiting(queue) < self.queues[queue] {
            let patience = cell.exponential(self.patience[queue]);
            cell.enqueue(queue, 0, call, patience);
        } else {
            cell.refuse(call);
        }
    }
}

impl Scheme for ThresholdScheme {
    fn arrive(&mut self, cell: &mut Simulation, call: Call) {
        match call.class {
            _ if cell.has_free_channel() => cell.serve(call),
            Class::Handoff => self.wait(cell, BROKEN, call),
            Class::Originating => self.wait(cell, ORIGINATING, call),
            Class::Emergency(_) if cell.busy_with_emergencies() < self.threshold => {
                let broken = cell.preempt();
                cell.serve(call);
                self.wait(cell, BROKEN, broken);
            }
            Class::Emergency(_) => cell.refuse(call),
        }
    }
}
