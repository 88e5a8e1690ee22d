//! How well `tight` and continuous mode do beside the paper's design. `--nocapture` prints the figures.

use super::{
    bound::{exhaustive, lower_bound},
    *,
};

fn paper_rules(mode: Mode, packer: Packer) -> Settings {
    Settings {
        separator: 0,
        ..settings(mode, packer)
    }
}

fn set(rng: &mut ChaCha8Rng, pages: u64, varied: bool) -> Vec<Job> {
    let page = |id| {
        let mut job = paper_job(rng, id, Priority::Normal, 0.0);
        if varied && job.message_words > 0 {
            job.message_words = rng.random_range(1..=job.message_words);
        }
        job
    };
    (0..pages).map(page).collect()
}

fn batches(mode: Mode, packer: Packer, jobs: &[Job]) -> u32 {
    let one_packet = Settings {
        packet_seconds: 60.0,
        ..paper_rules(mode, packer)
    };
    packets(&run(&one_packet, jobs))
        .iter()
        .map(|packet| packet.batches)
        .sum()
}

#[test]
fn tight_closes_nine_tenths_of_the_gap_between_a1_and_the_bound() {
    for varied in [false, true] {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let sets: Vec<_> = (0..200).map(|_| set(&mut rng, 32, varied)).collect();
        let words: u32 = sets.iter().flatten().map(Job::words).sum();
        let utilisation = |batches: &dyn Fn(&[Job]) -> u32| {
            f64::from(words) / f64::from(16 * sets.iter().map(|jobs| batches(jobs)).sum::<u32>())
        };
        let a1 = utilisation(&|jobs| batches(Mode::Interval, Packer::A1, jobs));
        let bound = utilisation(&lower_bound);
        for mode in Mode::ALL {
            let tight = utilisation(&|jobs| batches(mode, Packer::Tight, jobs));
            let closed = (tight - a1) / (bound - a1);
            println!(
                "varied {varied}, {mode}: a1 {a1:.4}, tight {tight:.4}, bound {bound:.4}, closed {closed:.3}"
            );
            assert!((0.9..=1.0).contains(&closed));
        }
    }
}

#[test]
fn tight_matches_exhaustive_search_on_small_sets() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for round in 0..400 {
        let jobs = set(&mut rng, 1 + round % 8, round % 3 == 0);
        let best = exhaustive(&jobs);
        assert_eq!(
            batches(Mode::Interval, Packer::Tight, &jobs),
            best,
            "{jobs:?}"
        );
        assert!(round >= 40 || lower_bound(&jobs) <= best, "{jobs:?}");
    }
}

/// The mean of a measure over five seeds, for interval A1 and for the defaults.
fn compare(per_hour: f64) -> impl Fn(&str, fn(&Figures) -> f64) -> (f64, f64) {
    let hours = |settings: Settings| -> Vec<Figures> {
        let hour = |seed| {
            figures(&run_at(
                Baud::B1200,
                &settings,
                &paper_traffic(seed, per_hour, [85, 10, 5]),
                3600.0,
            ))
        };
        (1..=5).map(hour).collect()
    };
    let paper = hours(paper_rules(Mode::Interval, Packer::A1));
    let ours = hours(paper_rules(Mode::Continuous, Packer::Tight));
    move |name, measure| {
        let mean = |runs: &[Figures]| runs.iter().map(measure).sum::<f64>() / runs.len() as f64;
        println!(
            "{per_hour} an hour, {name}: interval A1 {:.3}, defaults {:.3}",
            mean(&paper),
            mean(&ours)
        );
        (mean(&paper), mean(&ours))
    }
}

#[test]
fn the_defaults_beat_the_papers_design() {
    let [quiet, medium, busy, overloaded] = [200.0, 3794.0, 5605.0, 8600.0].map(compare);
    for load in [&quiet, &medium, &busy, &overloaded] {
        assert!(load("urgent p99", |run| run.delay.by_priority.urgent.p99).1 <= 2.5);
    }
    let ratio = |(paper, ours): (f64, f64)| ours / paper;
    assert!(ratio(medium("mean delay", |run| run.delay.all.mean)) <= 0.1);
    assert!(ratio(busy("mean delay", |run| run.delay.all.mean)) <= 0.5);
    assert!(ratio(busy("longest delay", |run| run.delay.all.max)) <= 1.0);
    assert!(ratio(overloaded("codewords", |run| run.codewords as f64)) >= 0.98);
}

#[test]
fn protective_policies_keep_the_public_share_in_a_disaster() {
    let jobs = paper_traffic(3, 14_000.0, [50, 0, 50]);
    let jobs: Vec<_> = jobs
        .into_iter()
        .filter(|job| job.arrival < Time::from_seconds(900.0))
        .collect();
    for (mode, packer) in Mode::ALL
        .into_iter()
        .flat_map(|mode| Packer::ALL.map(|packer| (mode, packer)))
    {
        for (policy, separator) in [
            (Policy::Threshold, 0),
            (Policy::Threshold, 1),
            (Policy::PurqAc, 1),
        ] {
            let settings = Settings {
                policy,
                separator,
                ..settings(mode, packer)
            };
            let share = figures(&run_at(Baud::B1200, &settings, &jobs, 900.0))
                .airtime_share
                .normal;
            println!("{mode} {packer} {policy}, separator {separator}: public share {share:.3}");
            assert!((0.73..=0.80).contains(&share));
        }
    }
    let strict = figures(&run_at(Baud::B1200, &Settings::default(), &jobs, 900.0));
    assert!(strict.airtime_share.normal < 0.1, "{strict:?}");
}
