//! The order in which to remove a grid's states: nested dissection.
//!
//! Removing a state links all its neighbours. A plane through the grid keeps its two sides apart, so if
//! it is removed after both, no link ever crosses it. Each side is then cut likewise. For a square of
//! side n this takes n³ steps, where going row by row within the band takes n⁴.

use std::ops::Range;

/// A state's coordinates. One may depend on the others, which allows slanting planes.
pub(in crate::lab::teletraffic) type Point = [u32; AXES];

const AXES: usize = 5;
/// Cutting a region of so few states costs more than it saves.
const SMALL_REGION: usize = 16;

/// States that are removed together: a plane, or a region that was left uncut.
pub(super) struct Group {
    pub(super) ranks: Range<u32>,
    /// How many regions it keeps apart. Their groups come just before it.
    pub(super) parts: usize,
}

/// The order in which a grid's states are removed.
pub(super) struct Dissection {
    /// Each state's place in the order. State 0 is last, and in no group.
    pub(super) ranks: Vec<u32>,
    pub(super) groups: Vec<Group>,
}

impl Dissection {
    pub(super) fn of(points: &[Point]) -> Self {
        let mut dissection = Self {
            ranks: vec![points.len() as u32 - 1; points.len()],
            groups: Vec::new(),
        };
        dissection.cut((1..points.len()).collect(), points);
        dissection
    }

    fn cut(&mut self, region: Vec<usize>, points: &[Point]) {
        let Some(plane) = best_plane(&region, points) else {
            return self.add_group(&region, 0);
        };
        let coordinate = |state: &usize| points[*state][plane.axis];
        let (on, off): (Vec<_>, Vec<_>) =
            (region.into_iter()).partition(|state| coordinate(state) == plane.at);
        let (below, above) = (off.into_iter()).partition(|state| coordinate(state) < plane.at);
        self.cut(below, points);
        self.cut(above, points);
        self.add_group(&on, 2);
    }

    fn add_group(&mut self, states: &[usize], parts: usize) {
        let first = self.groups.last().map_or(0, |group| group.ranks.end);
        let ranks = first..first + states.len() as u32;
        for (&state, rank) in states.iter().zip(ranks.clone()) {
            self.ranks[state] = rank;
        }
        self.groups.push(Group { ranks, parts });
    }
}

/// A possible cut through a region of the grid.
struct Plane {
    axis: usize,
    at: u32,
    /// Its states for each pair of states that it keeps apart.
    cost: f64,
}

fn best_plane(region: &[usize], points: &[Point]) -> Option<Plane> {
    if region.len() <= SMALL_REGION {
        return None;
    }
    let planes = (0..AXES).flat_map(|axis| planes_across(axis, region, points));
    planes.min_by(|a, b| a.cost.total_cmp(&b.cost))
}

/// The planes that have states of `region` on both sides.
fn planes_across(axis: usize, region: &[usize], points: &[Point]) -> Vec<Plane> {
    let coordinates = || region.iter().map(|&state| points[state][axis]);
    let least = coordinates().min().unwrap_or(0);
    let most = coordinates().max().unwrap_or(0);
    let mut counts = vec![0; (most - least) as usize + 1];
    coordinates().for_each(|at| counts[(at - least) as usize] += 1);
    let (mut planes, mut below) = (Vec::new(), 0);
    for (at, on) in (least..).zip(counts) {
        let above = region.len() - below - on;
        if below > 0 && above > 0 {
            let cost = on as f64 / (below as f64 * above as f64);
            planes.push(Plane { axis, at, cost });
        }
        below += on;
    }
    planes
}
