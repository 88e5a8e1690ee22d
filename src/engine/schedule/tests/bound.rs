//! Two independent answers to "how few batches could hold these pages?", with no separator.

use super::*;

const SLOTS: usize = 16;

/// A packet of `n` batches passes each of the 16 slot positions `n` times, so no position may be
/// covered more often. A page covers its positions for sure but for one: its frame's first slot, or
/// the one past its end. The bound is the least `n` for which those free choices can all be made.
pub(super) fn lower_bound(jobs: &[Job]) -> u32 {
    let mut covered = [0; SLOTS];
    covered[SLOTS - 1] = 1; // The closing idle.
    let mut choices = Vec::new();
    for job in jobs {
        let (start, words) = (2 * job.address.queue(), job.words() as usize);
        (start + 1..start + words).for_each(|slot| covered[slot % SLOTS] += 1);
        choices.push(1_u16 << start | 1 << ((start + words) % SLOTS));
    }
    // Hall's theorem: every set of positions needs room for the choices that lie wholly within it.
    let needed = |set: u16| {
        let sure: u32 = (0..SLOTS)
            .filter(|slot| set >> slot & 1 == 1)
            .map(|slot| covered[slot])
            .sum();
        let confined = choices.iter().filter(|&&choice| choice & !set == 0).count() as u32;
        (sure + confined).div_ceil(set.count_ones())
    };
    (1..=u16::MAX).map(needed).max().unwrap()
}

/// The fewest batches over every order.
pub(super) fn exhaustive(jobs: &[Job]) -> u32 {
    fn earliest_end(left: &mut [Job], from: usize) -> usize {
        let count = left.len();
        let with_first = |first| {
            left.swap(0, first);
            let start = (from..)
                .find(|slot| slot % SLOTS / 2 == left[0].address.queue())
                .unwrap();
            let next = start + left[0].words() as usize;
            let end = earliest_end(&mut left[1..], next);
            left.swap(0, first);
            end
        };
        (0..count).map(with_first).min().unwrap_or(from)
    }
    (earliest_end(&mut jobs.to_vec(), 0) + 1).div_ceil(SLOTS) as u32
}
