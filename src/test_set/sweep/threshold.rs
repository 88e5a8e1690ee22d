//! Where the share of pages that come through crosses a target, and how sure that is.

use serde::Serialize;

/// The normal distribution's point for 95% confidence.
const Z: f64 = 1.96;

/// The result at one value of a sweep.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Step {
    pub(crate) value: f64,
    pub(crate) sent: usize,
    pub(crate) received: usize,
    pub(crate) share: f64,
    /// The true share lies between these, with 95% confidence.
    pub(crate) share_interval: [f64; 2],
}

impl Step {
    pub(crate) fn new(value: f64, sent: usize, received: usize) -> Self {
        Self {
            value,
            sent,
            received,
            share: received as f64 / sent as f64,
            share_interval: wilson_interval(sent, received),
        }
    }
}

/// Unlike the usual interval, Wilson's does not shrink to nothing when all pages come through, or none.
fn wilson_interval(sent: usize, received: usize) -> [f64; 2] {
    let (all, good) = (sent as f64, received as f64);
    let spread = Z * (good * (all - good) / all + Z * Z / 4.0).sqrt();
    [-spread, spread]
        .map(|by| (1e4 * (good + Z * Z / 2.0 + by) / (all + Z * Z)).round() / 1e4 + 0.0)
}

/// A value at which the share received crosses the target.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Threshold {
    /// On a straight line between two steps.
    pub(crate) value: f64,
    /// The nearest lower and higher steps that are surely on their side of the target. `None` where
    /// there were too few pages for any to be.
    pub(crate) interval: [Option<f64>; 2],
}

/// The crossings of `target`, in the order of the steps.
pub(crate) fn thresholds(steps: &[Step], target: f64) -> Vec<Threshold> {
    let crossing = |index: usize| {
        let (one, next) = (steps[index - 1], steps[index]);
        ((one.share >= target) != (next.share >= target)).then(|| {
            let part = (target - one.share) / (next.share - one.share);
            let before = nearest_sure(steps[..index].iter().rev(), one.share >= target, target);
            let after = nearest_sure(steps[index..].iter(), next.share >= target, target);
            Threshold {
                value: one.value + (next.value - one.value) * part,
                interval: if one.value < next.value {
                    [before, after]
                } else {
                    [after, before]
                },
            }
        })
    };
    (1..steps.len()).filter_map(crossing).collect()
}

/// The first of the steps `outwards` from a crossing that is surely above the target, or surely below.
/// A step is at least as far to its side as those nearer the crossing, so their pages count for it too.
fn nearest_sure<'a>(
    mut outwards: impl Iterator<Item = &'a Step>,
    is_above: bool,
    target: f64,
) -> Option<f64> {
    let is_sure = |[least, most]: [f64; 2]| {
        if is_above {
            least >= target
        } else {
            most < target
        }
    };
    let (mut sent, mut received) = (0, 0);
    let found = outwards.find(|step| {
        (sent, received) = (sent + step.sent, received + step.received);
        is_sure(step.share_interval) || is_sure(wilson_interval(sent, received))
    });
    found.map(|step| step.value)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(sent: usize, results: &[(f64, usize)]) -> Vec<Step> {
        let step = |&(value, received)| Step::new(value, sent, received);
        results.iter().map(step).collect()
    }

    #[test]
    fn a_threshold_lies_between_its_steps_on_each_side() {
        let steps = steps(8, &[(-2.0, 0), (-1.0, 8), (0.0, 8), (1.0, 6), (2.0, 2)]);
        let values: Vec<_> = thresholds(&steps, 0.5).iter().map(|it| it.value).collect();
        assert_eq!(values, [-1.5, 1.5]);
        assert!(thresholds(&steps[1..3], 0.5).is_empty());
    }

    #[test]
    fn the_interval_of_a_share_is_wilsons() {
        assert_eq!(wilson_interval(263, 81), [0.2553, 0.3662]);
        assert_eq!(wilson_interval(20, 0), [0.0, 0.1611]);
    }

    #[test]
    fn more_pages_narrow_a_threshold_and_one_page_a_step_leaves_it_open() {
        let interval = |sent| {
            let steps = steps(
                sent,
                &[(0.0, sent), (-20.0, sent), (-40.0, sent), (-60.0, 0)],
            );
            thresholds(&steps, 0.9)[0].interval
        };
        let highest = [None, Some(-20.0), Some(-40.0)];
        assert_eq!(
            [1, 20, 100].map(interval),
            highest.map(|high| [Some(-60.0), high])
        );
    }
}
