//! Pages at several bauds.

use super::*;
use crate::air::page::{
    Baud::*,
    Priority::{Normal, Urgent},
};

fn at(baud: Baud, mut job: Job) -> Job {
    job.baud = Some(baud);
    job
}

fn spread(jobs: Vec<Job>) -> Vec<Job> {
    let baud = |job: &Job| Baud::ALL[job.address.number() as usize / 8 % 3];
    jobs.into_iter().map(|job| at(baud(&job), job)).collect()
}

fn bauds(steps: &[(Time, Step)]) -> Vec<Baud> {
    packets(steps)
        .iter()
        .map(|packet| packet.speed.baud().unwrap())
        .collect()
}

fn airings(steps: &[(Time, Step)]) -> impl Iterator<Item = (Job, f64)> {
    steps.iter().filter_map(|(_, step)| match step {
        Step::Page { job, on_air, .. } => Some((*job, on_air.seconds())),
        _ => None,
    })
}

#[test]
fn pages_are_grouped_by_baud_except_in_arrival_order() {
    let jobs: Vec<_> = (0..6)
        .map(|id| at(Baud::ALL[id % 3], job(id as u64, 8, Normal, 5, 0.0)))
        .collect();
    for mode in Mode::ALL {
        for packer in [Packer::Tight, Packer::A1, Packer::A2] {
            let steps = run(&settings(mode, packer), &jobs);
            assert_eq!(bauds(&steps), Baud::ALL, "{mode}, {packer}");
            assert!(airings(&steps).all(|(_, on_air)| on_air < 10.0));
        }
    }
    let in_order = run(&settings(Mode::Continuous, Packer::Fifo), &jobs);
    assert_eq!(bauds(&in_order), [Baud::ALL; 2].concat());
}

#[test]
fn an_urgent_page_ends_another_bauds_transmission_at_the_next_batch() {
    let mut jobs: Vec<_> = (0..100)
        .map(|id| job(id, id as u32, Normal, 2, 0.0))
        .collect();
    jobs.push(at(B2400, job(100, 8, Urgent, 2, 3.0)));
    let steps = run(&Settings::default(), &jobs);
    assert_eq!(bauds(&steps), [B1200, B2400, B1200]);
    // The lead, a page, and the batch in which that ends.
    let first = packets(&steps)[0];
    assert!((first.on_air + first.airtime).seconds() < 3.0 + 0.25 + 0.11 + 0.46);
    assert_eq!(placed(&steps).len(), 101);
}

#[test]
fn no_baud_is_starved_by_the_overload_and_the_urgent_pages_of_others() {
    for policy in Policy::ALL {
        let busy = |job: Job| at([B1200, B2400][job.address.number() as usize / 8 % 2], job);
        let mut jobs: Vec<_> = paper_traffic(1, 12_000.0, [85, 10, 5])
            .into_iter()
            .map(busy)
            .collect();
        jobs.extend((0..50).map(|n| at(B512, job(1_000_000 + n, 8, Normal, 28, 60.0 * n as f64))));
        jobs.sort_by_key(|job| job.arrival);
        let settings = Settings {
            policy,
            ..Settings::default()
        };
        let steps = run_at(B1200, &settings, &jobs, 3600.0);
        let slow = airings(&steps).filter(|(job, _)| job.baud == Some(B512));
        let waits: Vec<_> = slow
            .map(|(job, on_air)| on_air - job.arrival.seconds())
            .collect();
        assert_eq!(waits.len(), 50);
        // Each other baud may have a turn or two first, between the urgent pages.
        assert!(
            waits.iter().all(|&wait| wait < 240.0),
            "{policy}: {waits:?}"
        );
        let mut overloaded = airings(&steps).map(|(job, on_air)| on_air - job.arrival.seconds());
        assert!(overloaded.any(|wait| wait > 1000.0), "{policy}");
    }
}

#[test]
fn the_public_keeps_its_share_against_urgent_pages_at_another_baud() {
    for policy in [Policy::Threshold, Policy::PurqAc] {
        let own_baud = |job: Job| at(if job.priority == Urgent { B2400 } else { B1200 }, job);
        let jobs: Vec<_> = paper_traffic(2, 16_000.0, [50, 0, 50])
            .into_iter()
            .map(own_baud)
            .collect();
        let settings = Settings {
            policy,
            ..Settings::default()
        };
        let share = figures(&run_at(B1200, &settings, &jobs, 3600.0))
            .airtime_share
            .normal;
        assert!((0.6..0.85).contains(&share), "{policy}: {share}");
    }
}

/// The highest of these loads at which all but 1% of an hour's pages air within that hour.
fn capacity(packer: Packer) -> f64 {
    let carries = |per_hour: &f64| {
        let jobs = spread(paper_traffic(3, *per_hour, [85, 10, 5]));
        let steps = run_at(B1200, &settings(Mode::Continuous, packer), &jobs, 3600.0);
        figures(&steps).sent as f64 > 0.99 * jobs.len() as f64
    };
    (20..50)
        .map(|hundreds| 100.0 * f64::from(hundreds))
        .take_while(carries)
        .last()
        .unwrap()
}

#[test]
fn grouping_carries_much_more_than_arrival_order_and_urgent_pages_stay_quick() {
    let (grouped, in_order) = (capacity(Packer::Tight), capacity(Packer::Fifo));
    assert!(grouped > 1.5 * in_order, "{grouped} and {in_order}");
    let jobs = spread(paper_traffic(4, 0.7 * grouped, [85, 10, 5]));
    let urgent = figures(&run(&Settings::default(), &jobs))
        .delay
        .by_priority
        .urgent;
    assert!(urgent.p95 < 5.0, "{urgent:?}");
}

#[test]
fn a_longer_preamble_takes_its_time_from_the_packet() {
    let settings = Settings {
        preamble_bits: 1152,
        packet_seconds: 3.0,
        ..Settings::default()
    };
    let jobs: Vec<_> = (0..9).map(|id| job(id, 8, Normal, 14, 0.0)).collect();
    let steps = run(&settings, &jobs);
    let (_, first) = airings(&steps).next().unwrap();
    assert!((first - (0.25 + 1184.0 / 1200.0)).abs() < 1e-6);
    assert_eq!(packets(&steps)[0].airtime, B1200.airtime(1152 + 4 * 544));
}
