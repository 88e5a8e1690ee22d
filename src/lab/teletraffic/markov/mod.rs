//! The steady state of a continuous-time Markov chain whose states lie on a grid.
//!
//! The method is that of Grassmann, Taksar and Heyman (GTH). States are removed one by one, and the
//! traffic through each is passed on to those that remain. The probabilities then follow in the reverse
//! order. Nothing is ever subtracted, so rates may be any distance apart.

mod dissection;
mod front;

use dissection::Dissection;
pub(super) use dissection::Point;
use front::{Front, Transition};

use super::Error;

/// Every state returns to state 0 at this rate, which is far too low to show in any figure. So no
/// state is left without a way out, and state 0, by which the others are measured, cannot underflow.
const RESTART: f64 = 1e-100;

/// The long-run probability of each state, starting in state 0. Transitions are (from, to, rate), and
/// none may change a coordinate of `points` by more than one.
pub(super) fn steady_state(
    points: &[Point],
    transitions: impl Iterator<Item = (usize, usize, f64)>,
) -> Result<Vec<f64>, Error> {
    let Dissection { ranks, groups } = Dissection::of(points);
    let restarts = (1..points.len()).map(|state| (state, 0, RESTART));
    let mut transitions: Vec<_> = transitions
        .chain(restarts)
        .map(|(from, to, rate)| Transition {
            from: ranks[from],
            to: ranks[to],
            rate,
        })
        .collect();
    transitions.sort_unstable_by_key(Transition::first_removed);

    let mut unused = &transitions[..];
    let (mut remainders, mut removed) = (Vec::new(), Vec::new());
    for group in groups {
        let (own, later) =
            unused.split_at(unused.partition_point(|next| next.first_removed() < group.ranks.end));
        unused = later;
        let parts = remainders.split_off(remainders.len() - group.parts);
        let (inflows, remainder) =
            Front::gather(group.ranks.clone(), own, parts).remove_first(group.ranks.len());
        removed.push(inflows);
        remainders.push(remainder);
    }

    let mut weights = vec![0.0; points.len()];
    weights[ranks[0] as usize] = 1.0;
    for inflows in removed.iter().rev() {
        inflows.weigh(&mut weights);
    }
    let total: f64 = weights.iter().sum();
    if !total.is_finite() {
        return Err(Error::Unsolved("its rates are too far apart".into()));
    }
    let share = |&rank: &u32| weights[rank as usize] / total;
    Ok(ranks.iter().map(share).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIDE: usize = 40;

    /// Two independent queues, each with one server and a load of `loads`.
    fn two_queues(loads: [f64; 2]) -> Vec<f64> {
        let point = |state| [state / SIDE, state % SIDE, 0, 0, 0].map(|calls| calls as u32);
        let points: Vec<_> = (0..SIDE * SIDE).map(point).collect();
        let mut transitions = Vec::new();
        for (state, point) in points.iter().enumerate() {
            for (queue, stride) in [SIDE, 1].into_iter().enumerate() {
                if point[queue] > 0 {
                    transitions.push((state - stride, state, loads[queue]));
                    transitions.push((state, state - stride, 1.0));
                }
            }
        }
        steady_state(&points, transitions.into_iter()).unwrap()
    }

    #[test]
    fn independent_queues_give_the_product_of_their_distributions() {
        for loads in [[0.9, 1.2], [0.1, 30.0], [0.0, 1.0], [1e9, 1e9], [1e-9, 1e9]] {
            let alone = |load: f64, calls: usize| {
                let relative = |other| load.powi(other as i32 - calls as i32);
                1.0 / (0..SIDE).map(relative).sum::<f64>()
            };
            for (state, share) in two_queues(loads).into_iter().enumerate() {
                let exact = alone(loads[0], state / SIDE) * alone(loads[1], state % SIDE);
                assert!(
                    (share - exact).abs() <= 1e-12 * exact + 1e-90,
                    "{loads:?}, state {state}: {share} for {exact}"
                );
            }
        }
    }
}
