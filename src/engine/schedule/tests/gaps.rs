//! Pagers that need a gap between their pages.

use std::time::Duration;

use super::*;
use crate::air::page::{
    Priority,
    Priority::{Normal, Urgent},
};

fn slow(id: u64, priority: Priority, arrival: f64) -> Job {
    let mut job = job(id, 2_000_001, priority, 10, arrival);
    job.set_gap(Duration::from_secs(5));
    job
}

#[test]
fn a_gap_is_kept_with_every_packer_and_an_urgent_page_goes_first_after_it() {
    let jobs = [
        slow(1, Normal, 0.0),
        slow(2, Normal, 0.0),
        slow(3, Urgent, 2.0),
        slow(4, Normal, 2.0),
    ];
    for packer in Packer::ALL {
        let steps = run(&settings(Mode::Continuous, packer), &jobs);
        let ids: Vec<_> = placed(&steps).iter().map(|&(id, _)| id).collect();
        assert_eq!(ids, [1, 3, 2, 4]);
        let starts: Vec<_> = packets(&steps).iter().map(|packet| packet.on_air).collect();
        assert!(
            starts
                .windows(2)
                .all(|pair| (5.0..7.0).contains(&pair[1].since(pair[0]).as_secs_f64()))
        );
    }
}

#[test]
fn a_backlog_behind_a_gap_costs_others_no_more_than_its_airtime() {
    let others = paper_traffic(5, 4000.0, [85, 10, 5]);
    let mean_delay = |first: Vec<Job>| {
        let mut steps = run_at(
            Baud::B1200,
            &Settings::default(),
            &[first, others.clone()].concat(),
            3700.0,
        );
        steps.retain(|(_, step)| !matches!(step, Step::Page { job, .. } if job.id >= 100_000));
        figures(&steps).delay.all.mean
    };
    let backlog = (0..5000).map(|n| slow(100_000 + n, Urgent, 0.0));
    // The same airtime, from pages that need no gap.
    let paced = (0..660).map(|n| job(100_000 + n, 2_000_001, Urgent, 10, 5.6 * n as f64));
    let mut paced: Vec<_> = paced.chain(others.iter().copied()).collect();
    paced.sort_by_key(|job| job.arrival);
    let mut steps = run(&Settings::default(), &paced);
    steps.retain(|(_, step)| !matches!(step, Step::Page { job, .. } if job.id >= 100_000));
    assert!(mean_delay(backlog.collect()) < 1.15 * figures(&steps).delay.all.mean);
}

#[test]
fn a_page_behind_a_gap_is_counted_and_can_expire_or_be_withdrawn() {
    let mut scheduler = Scheduler::new(&Settings::default(), Baud::B1200, Time::ZERO).unwrap();
    let mut hurried = slow(3, Normal, 0.0);
    hurried.expires = Some(Time::from_seconds(4.0));
    for job in [
        slow(1, Normal, 0.0),
        slow(2, Normal, 0.0),
        hurried,
        slow(4, Normal, 0.0),
    ] {
        scheduler.offer(Time::ZERO, job).unwrap();
    }
    pull(&mut scheduler, Time::from_seconds(2.0));
    assert_eq!(
        (scheduler.queued(Normal), scheduler.depths()[0][1].pages),
        (3, 3)
    );
    assert!(scheduler.withdraw(Time::from_seconds(2.0), 2).is_some());
    let steps = pull(&mut scheduler, Time::from_seconds(60.0));
    assert!(matches!(
        steps[0].1,
        Step::Dropped(Job { id: 3, .. }, Dropped::Expired)
    ));
    assert_eq!(
        (placed(&steps), scheduler.queued(Normal)),
        (vec![(4, 2)], 0)
    );
}
