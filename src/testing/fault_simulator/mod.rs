//! Runs the real station and the real store on virtual time, under senders and faults drawn from a
//! seed, and then checks what happened against the promises.
//!
//! `PAGERD_SEED=17 cargo test --lib one_seed -- --ignored` runs one seed again.

mod air;
mod cases;
mod checks;
mod disk;
mod faults;
mod flex_air;
mod history;
mod monitor;
mod network;
mod radio;
mod scenario;
mod senders;
mod traffic;
mod world;

use std::{
    panic::{self, AssertUnwindSafe},
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

use self::{scenario::Scenario, world::World};
use crate::engine::schedule::Time;

const DAY: Duration = Duration::from_secs(86_400);
/// Seeds from here on have a FLEX channel, and of the long ones every fourth.
const FIRST_FLEX_SEED: u64 = 500_000;
/// Seeds from here on live for a week, and those below for one storm.
const FIRST_LONG_SEED: u64 = 1_000_000;

/// Counts summed over all the seeds that were run.
#[derive(Debug, Default)]
struct Totals {
    seconds: AtomicU64,
    crashes: AtomicU64,
    acknowledged: AtomicU64,
    aired: AtomicU64,
}

/// Storms of traffic and faults. After each, the faults stop while the traffic goes on, and then
/// the traffic stops too.
fn live(world: &mut World, span: Duration) {
    loop {
        world.storm();
        world.page_the_doctor();
        world.drain();
        // No page follows this restart, so only what was stored can bring the identification about.
        world.restart();
        world.wait_for_identification();
        if world.now >= Time::ZERO + span {
            return;
        }
        world.quiet_spell();
    }
}

fn run_seed(seed: u64, totals: &Totals) -> Result<(), String> {
    let span = if seed < FIRST_LONG_SEED {
        Duration::ZERO
    } else {
        7 * DAY
    };
    let has_flex = seed >= FIRST_FLEX_SEED && (seed < FIRST_LONG_SEED || seed % 4 == 3);
    let mut world = World::new(Scenario::draw(seed, has_flex), seed);
    let lived = panic::catch_unwind(AssertUnwindSafe(|| live(&mut world, span)));
    let verdict = match lived {
        Ok(()) => checks::all(&mut world),
        Err(_) => Err(format!(
            "it panicked\n{}",
            world.history.trace(world.now, None)
        )),
    };
    let history = &world.history;
    totals
        .seconds
        .fetch_add(world.now.seconds() as u64, Relaxed);
    totals
        .crashes
        .fetch_add(history.crashes.len() as u64, Relaxed);
    totals.acknowledged.fetch_add(
        history
            .pages
            .iter()
            .filter(|page| page.accepted().is_some())
            .count() as u64,
        Relaxed,
    );
    totals.aired.fetch_add(
        history.rows.values().filter(|row| row.aired()).count() as u64,
        Relaxed,
    );
    verdict.map_err(|report| format!("seed {seed}: {report}\n{}", world.scenario.describe()))
}

fn run_seeds(first: u64, count: u64) -> Totals {
    let (next, totals, start) = (AtomicU64::new(first), Totals::default(), Instant::now());
    let work = || {
        let seeds = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
            .take_while(|&seed| seed < first + count);
        let failure = seeds
            .map(|seed| run_seed(seed, &totals))
            .find_map(Result::err);
        // One failure is enough, so the other threads stop too.
        next.store(first + count, Relaxed);
        failure
    };
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let failures: Vec<_> = thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .filter_map(|worker| worker.join().unwrap())
            .collect()
    });
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    println!("{count} seeds in {:.0?}: {totals:?}", start.elapsed());
    totals
}

fn number_from(variable: &str) -> Option<u64> {
    std::env::var(variable)
        .ok()
        .map(|text| text.parse().expect(variable))
}

#[test]
fn no_seed_breaks_a_promise() {
    let seeds = number_from("PAGERD_SEEDS").unwrap_or(250);
    let totals = run_seeds(0, seeds);
    assert!(totals.crashes.into_inner() > seeds && totals.aired.into_inner() > 20 * seeds);
}

#[test]
fn no_seed_breaks_a_promise_in_flex() {
    let seeds = number_from("PAGERD_SEEDS").unwrap_or(50);
    let totals = run_seeds(FIRST_FLEX_SEED, seeds);
    assert!(totals.crashes.into_inner() > seeds && totals.aired.into_inner() > 20 * seeds);
}

#[test]
#[ignore = "takes minutes; `make soak` runs it"]
fn a_year_of_faults() {
    let totals = run_seeds(FIRST_LONG_SEED, 53);
    assert!(
        totals.seconds.into_inner() >= 365 * DAY.as_secs() && totals.crashes.into_inner() >= 10_000
    );
}

#[test]
#[ignore = "runs the seed in PAGERD_SEED"]
fn one_seed() {
    run_seeds(
        number_from("PAGERD_SEED").expect("PAGERD_SEED is not set"),
        1,
    );
}
