//! GTH elimination on a front: the dense matrix of rates among a group of states and their neighbours.

use std::ops::Range;

use multiversion::multiversion;

/// States removed in one pass over the matrix. Their rows stay in the processor's cache.
const PANEL: usize = 32;
/// Sums that fit in its vector registers.
const LANES: usize = 32;
/// Far below the restart rate. Products of smaller numbers would be subnormal, which is slow.
const NEGLIGIBLE: f64 = 1e-150;

/// A transition between two states, which are given by their ranks in the order of removal.
pub(super) struct Transition {
    pub(super) from: u32,
    pub(super) to: u32,
    pub(super) rate: f64,
}

impl Transition {
    pub(super) fn first_removed(&self) -> u32 {
        self.from.min(self.to)
    }
}

/// The dense matrix of rates among a group of states and their neighbours.
pub(super) struct Front {
    /// The states' ranks, in rising order.
    states: Vec<u32>,
    /// A row for each state, with its rates to the others. The diagonal means nothing.
    rates: Vec<f64>,
}

/// What is kept of removed states, to find their probabilities from those of the rest.
pub(super) struct Inflows {
    /// The front's states. The first `removed` are gone.
    states: Vec<u32>,
    removed: usize,
    /// A row for each state, with its rates to those removed before it. The diagonal has each removed
    /// state's whole rate of leaving.
    rates: Vec<f64>,
}

impl Front {
    /// Joins a `group` and its `transitions` with what remains of the `parts` that it kept apart.
    pub(super) fn gather(group: Range<u32>, transitions: &[Transition], parts: Vec<Self>) -> Self {
        let mut states: Vec<_> = group.collect();
        states.extend(transitions.iter().map(|each| each.from.max(each.to)));
        states.extend(parts.iter().flat_map(|part| &part.states));
        states.sort_unstable();
        states.dedup();
        states.shrink_to_fit();

        let size = states.len();
        let index = |rank: &u32| states.partition_point(|other| other < rank);
        let mut rates = vec![0.0; size * size];
        for Transition { from, to, rate } in transitions {
            rates[index(from) * size + index(to)] += rate;
        }
        for part in parts {
            let indices: Vec<_> = part.states.iter().map(index).collect();
            for (from, row) in indices.iter().zip(part.rates.chunks(indices.len())) {
                for (to, rate) in indices.iter().zip(row) {
                    rates[from * size + to] += rate;
                }
            }
        }
        Self { states, rates }
    }

    /// Removes the first `removed` states. Gives their inflows, and the front of those that remain.
    pub(super) fn remove_first(mut self, removed: usize) -> (Inflows, Self) {
        for first in (0..removed).step_by(PANEL) {
            self.remove_panel(first..removed.min(first + PANEL));
        }
        let (size, left) = (self.states.len(), self.states.len() - removed);
        let mut remainder = Self {
            states: self.states[removed..].to_vec(),
            rates: Vec::with_capacity(left * left),
        };
        let mut inflows = Inflows {
            states: self.states,
            removed,
            rates: Vec::with_capacity(size * removed),
        };
        for (index, row) in self.rates.chunks(size).enumerate() {
            inflows.rates.extend_from_slice(&row[..removed]);
            if index >= removed {
                remainder.rates.extend_from_slice(&row[removed..]);
            }
        }
        (inflows, remainder)
    }

    fn remove_panel(&mut self, panel: Range<usize>) {
        let size = self.states.len();
        // For each state of the panel, the chance that it leaves for each later one.
        let mut exits = Vec::with_capacity(panel.len() * (size - panel.start));
        for (index, row) in self.rates.chunks_mut(size).enumerate().skip(panel.start) {
            let row = &mut row[panel.start..];
            let own = index - panel.start;
            reroute(row, &exits, own.min(panel.len()));
            if panel.contains(&index) {
                let leaving: f64 = row[own + 1..].iter().sum();
                row[own] = leaving;
                exits.resize(exits.len() + own + 1, 0.0);
                let chances = row[own + 1..].iter().map(|rate| rate / leaving);
                exits.extend(chances.map(|chance| if chance < NEGLIGIBLE { 0.0 } else { chance }));
            }
        }
    }
}

/// Passes a state's rates into the first `removed` states on to where their `exits` lead.
#[multiversion(targets("x86_64+avx2"))]
fn reroute(row: &mut [f64], exits: &[f64], removed: usize) {
    let width = row.len();
    let (inner, outer) = row.split_at_mut(removed);
    let (mut routes, mut count) = ([(0.0, &exits[..0]); PANEL], 0);
    for (through, exits) in exits.chunks(width).enumerate() {
        let rate = inner[through];
        if rate >= NEGLIGIBLE {
            add_scaled(&mut inner[through + 1..], rate, &exits[through + 1..]);
            routes[count] = (rate, &exits[removed..]);
            count += 1;
        }
    }
    let (blocks, tail) = outer.as_chunks_mut::<LANES>();
    for (index, block) in blocks.iter_mut().enumerate() {
        let mut sums = *block;
        for &(rate, exits) in &routes[..count] {
            add_scaled(&mut sums, rate, &exits.as_chunks::<LANES>().0[index]);
        }
        *block = sums;
    }
    for &(rate, exits) in &routes[..count] {
        add_scaled(tail, rate, exits.as_chunks::<LANES>().1);
    }
}

#[inline(always)]
fn add_scaled(sums: &mut [f64], scale: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += scale * value;
    }
}

impl Inflows {
    /// Balances each removed state's flows in and out. `weights` go by rank, and those of all later
    /// states must be known.
    pub(super) fn weigh(&self, weights: &mut [f64]) {
        let mut inflow = vec![0.0; self.removed];
        for (index, &state) in self.states.iter().enumerate().rev() {
            let row = &self.rates[index * self.removed..][..self.removed];
            let weight = &mut weights[state as usize];
            if index < self.removed {
                *weight = inflow[index] / row[index];
            }
            add_scaled(&mut inflow[..index.min(self.removed)], *weight, row);
        }
    }
}
