//! The scheduler on virtual time.

mod bauds;
mod behaviour;
mod bound;
mod flex;
mod gaps;
mod properties;
mod quality;
mod urgent;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::air::{
    page::{Priority, Ric},
    pocsag::Baud,
    protocol::Speed,
};

fn job(id: u64, ric: u32, priority: Priority, message_words: u32, arrival: f64) -> Job {
    Job::new(
        id,
        Ric::new(ric).unwrap(),
        priority,
        message_words,
        Time::from_seconds(arrival),
    )
}

fn settings(mode: Mode, packer: Packer) -> Settings {
    Settings {
        mode,
        packer,
        ..Settings::default()
    }
}

/// A page of the capacity paper's mix: 10% tone, 20% of 10 digits, 70% of 80 characters.
fn paper_job(rng: &mut ChaCha8Rng, id: u64, priority: Priority, arrival: f64) -> Job {
    let words = [0, 2, 2, 28, 28, 28, 28, 28, 28, 28][rng.random_range(0..10)];
    job(id, rng.random_range(0..2_000_000), priority, words, arrival)
}

/// An hour of Poisson arrivals, with `percent` of them normal, priority and urgent.
fn paper_traffic(seed: u64, per_hour: f64, percent: [u32; 3]) -> Vec<Job> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut time = 0.0;
    let arrivals = (0..).map_while(|id| {
        time -= (1.0 - rng.random::<f64>()).ln() * 3600.0 / per_hour;
        let draw = rng.random_range(0..100);
        let priority = Priority::ALL
            [usize::from(draw >= percent[0]) + usize::from(draw >= percent[0] + percent[1])];
        (time < 3600.0).then(|| paper_job(&mut rng, id, priority, time))
    });
    arrivals.collect()
}

/// Every step up to `until`, with the time at which it was pulled.
fn pull(scheduler: &mut Scheduler, until: Time) -> Vec<(Time, Step)> {
    let mut steps = Vec::new();
    while let Some(now) = scheduler.due().filter(|&due| due < until) {
        steps.extend(scheduler.poll(now).map(|step| (now, step)));
    }
    steps
}

/// Offers each job at its arrival, and pulls until `until` seconds. No job may be refused.
fn run_at(
    speed: impl Into<Speed>,
    settings: &Settings,
    jobs: &[Job],
    until: f64,
) -> Vec<(Time, Step)> {
    let mut scheduler = Scheduler::new(settings, speed, Time::ZERO).unwrap();
    let mut steps = Vec::new();
    for &job in jobs {
        steps.extend(pull(&mut scheduler, job.arrival));
        scheduler.offer(job.arrival, job).unwrap();
    }
    steps.extend(pull(&mut scheduler, Time::from_seconds(until)));
    steps
}

fn run(settings: &Settings, jobs: &[Job]) -> Vec<(Time, Step)> {
    run_at(Baud::B1200, settings, jobs, f64::MAX)
}

/// Each aired page's id and slot.
fn placed(steps: &[(Time, Step)]) -> Vec<(u64, u32)> {
    let page = |(_, step): &(Time, Step)| match step {
        Step::Page { job, slot, .. } => Some((job.id, *slot)),
        _ => None,
    };
    steps.iter().filter_map(page).collect()
}

fn packets(steps: &[(Time, Step)]) -> Vec<PacketFigures> {
    let packet = |(_, step): &(Time, Step)| match step {
        Step::End(figures) => Some(*figures),
        _ => None,
    };
    steps.iter().filter_map(packet).collect()
}

fn figures(steps: &[(Time, Step)]) -> Figures {
    let mut tally = Tally::default();
    for (_, step) in steps {
        match step {
            Step::Page { job, on_air, .. } => {
                tally.page(job.priority, job.words(), on_air.since(job.arrival))
            }
            Step::End(packet) => tally.packet(packet.batches, packet.slots(), packet.words),
            _ => {}
        }
    }
    tally.figures()
}
