//! How far `tight` lets later urgent pages pass earlier ones, and what the limit costs.

use super::{super::passes::max_passes, *};
use crate::air::page::Priority::Urgent;

/// One page to a random RIC, and 0.1 s later a group, all of `words` message codewords.
fn page_then_group(seed: u64, members: u32, words: u32, one_frame: bool) -> Vec<Job> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let page = |k: u32| {
        let ric = match one_frame && k > 0 {
            true => 100_000 + 8 * k,
            false => rng.random_range(8..2_000_000),
        };
        job(k.into(), ric, Urgent, words, 0.1 * f64::from(k.min(1)))
    };
    (0..=members).map(page).collect()
}

fn airtime(steps: &[(Time, Step)]) -> f64 {
    let each = packets(steps).into_iter();
    each.map(|packet| packet.airtime.as_secs_f64()).sum()
}

fn delay_of_first(steps: &[(Time, Step)]) -> f64 {
    let first = steps.iter().find_map(|(_, step)| match step {
        Step::Page { job, on_air, .. } if job.id == 0 => Some(on_air.seconds()),
        _ => None,
    });
    first.unwrap()
}

#[test]
fn no_urgent_page_is_passed_more_often_than_its_limit_at_arrival_allows() {
    for (seed, senders) in (0..12).zip([1, 2, 3].into_iter().cycle()) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut time = 0.0;
        let page = |id: u64| {
            // Bursts, mostly to the one frame in which each of these pages also ends.
            time += if rng.random_bool(0.02) { 20.0 } else { 0.01 };
            let frame = rng.random_range(0..8) * u32::from(rng.random_bool(0.2));
            let mut job = job(id, 8 * (id as u32 + 1) + frame, Urgent, 14, time);
            job.sender = SenderId(rng.random_range(0..senders));
            job
        };
        let jobs: Vec<_> = (0..300).map(page).collect();
        let steps = run(&Settings::default(), &jobs);
        let taken = steps.iter().filter_map(|(at, step)| match step {
            Step::Page { job, .. } => Some((*at, job)),
            _ => None,
        });
        let taken: Vec<_> = taken.collect();
        assert_eq!(taken.len(), jobs.len());
        for (index, (_, job)) in taken.iter().enumerate() {
            let is_own = |(_, other): &&(Time, &Job)| other.sender == job.sender;
            let waited = |(at, other): &&(Time, &Job)| other.id < job.id && *at >= job.arrival;
            let earlier = taken.iter().filter(is_own).filter(waited).count() as u64;
            let passes = taken[..index].iter().filter(is_own);
            let passes = passes.filter(|(_, other)| other.id > job.id).count() as u64;
            assert!(
                passes <= max_passes(earlier),
                "seed {seed}: {passes} passed page {}, which came behind {earlier}",
                job.id
            );
        }
    }
}

/// `priority` pages may be passed far more often, so they show the airtime without the limit.
#[test]
fn the_limit_on_passes_costs_a_group_under_a_twentieth_of_its_airtime() {
    for (members, one_frame, seeds) in [(20, false, 20), (150, true, 4), (150, false, 2)] {
        for words in [7, 14, 28] {
            let (mut limited, mut free) = (0.0, 0.0);
            for seed in 0..seeds {
                let mut jobs = page_then_group(seed, members, words, one_frame);
                let steps = run(&Settings::default(), &jobs);
                assert!(delay_of_first(&steps) < 1.2);
                limited += airtime(&steps);
                for job in &mut jobs {
                    job.priority = Priority::Priority;
                }
                free += airtime(&run(&Settings::default(), &jobs));
            }
            let cost = 100.0 * (limited / free - 1.0);
            println!("{members} pages of {words} codewords, one frame {one_frame}: {cost:+.1}%");
            assert!(cost <= 5.0);
        }
    }
}
