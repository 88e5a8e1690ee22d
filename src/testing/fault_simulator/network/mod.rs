//! Several real stations, stores and nodes against a model of etcd, on virtual time.
//!
//! `PAGERD_SEED=17 cargo test --lib one_network_seed -- --ignored` runs one seed again.

mod cases;
mod checks;
mod etcd;
mod machine;
mod storm;
mod world;

use super::number_from;

fn run_seeds(seeds: std::ops::Range<u64>) {
    let (count, mut totals) = (seeds.end - seeds.start, [0; 5]);
    for seed in seeds {
        let world = storm::live(seed);
        if let Err(report) = checks::all(&world) {
            panic!(
                "seed {seed}: {report}\n{:?}\n{}",
                world.plan,
                world.diary.join("\n")
            );
        }
        let acknowledged = world.sent.iter().filter(|page| !page.ids.is_empty());
        let figures = [
            world.faults,
            acknowledged.count(),
            checks::handovers(&world),
            world.watch.network_refusals * usize::from(world.plan.has_peer_links),
            world.watch.box_refusals * usize::from(world.plan.has_peer_links),
        ];
        (totals.iter_mut().zip(figures)).for_each(|(total, figure)| *total += figure as u64);
    }
    let [
        faults,
        acknowledged,
        handovers,
        network_refusals,
        box_refusals,
    ] = totals;
    println!(
        "{count} seeds: {faults} faults, {acknowledged} pages acknowledged, {handovers} handovers; \
         a site with peer links would have refused a page at {network_refusals} moments, and one box at {box_refusals}"
    );
    assert!(count == 1 || handovers > count && acknowledged > 20 * count);
    assert!(count == 1 || network_refusals <= box_refusals);
}

#[test]
fn no_seed_breaks_a_network() {
    run_seeds(0..number_from("PAGERD_SEEDS").unwrap_or(30));
}

#[test]
fn the_duty_cycle_outlasts_a_takeover_a_wipe_and_a_crash() {
    run_seeds(1671..1672);
}

#[test]
#[ignore = "takes minutes; `make soak` runs it"]
fn a_thousand_network_storms() {
    run_seeds(1000..2000);
}

#[test]
#[ignore = "runs the seed in PAGERD_SEED"]
fn one_network_seed() {
    let seed = number_from("PAGERD_SEED").expect("PAGERD_SEED is not set");
    run_seeds(seed..seed + 1);
}
