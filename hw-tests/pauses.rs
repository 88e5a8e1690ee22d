//! The whole process stands still in the middle of a page. `make soak` tries every length.

use std::{env, fs, thread, time::Duration};

use rustix::process::Signal;

use crate::{
    bench::{Bench, HACKRF, LIME, PLUTO},
    support::{Decoded, eventually},
};

/// Longer than any radio's buffers, and than the delay that the stand-ins forgive.
const MAX_MS: u64 = 500;

/// Gives the length of the gap on the air in milliseconds, and whether the page was sent again.
fn pause_during(bench: &Bench, page: &Decoded, milliseconds: u64) -> (f64, bool) {
    let (bursts, gaps) = (bench.count_events("signal"), bench.gaps().len());
    let resent = bench.counter("resent");
    let ids = bench.submit(std::slice::from_ref(page));
    eventually("the burst", || {
        (bench.count_events("signal") > bursts).then_some(())
    });
    thread::sleep(Duration::from_millis(900));

    fs::write(bench.station.path("strict"), "").unwrap();
    bench.station.signal(Signal::STOP);
    thread::sleep(Duration::from_millis(milliseconds));
    bench.station.signal(Signal::CONT);
    thread::sleep(Duration::from_millis(200));
    fs::remove_file(bench.station.path("strict")).unwrap();

    bench.await_aired(&ids);
    let gap = bench.gaps()[gaps..].iter().fold(0.0, |sum, gap| sum + gap);
    (gap, bench.counter("resent") > resent)
}

fn every_page_leaves_whole(name: &str, radio: &str, short_form: &[u64]) {
    let mut lengths = short_form.to_vec();
    if env::var_os("PAGERD_SOAK").is_some() {
        lengths = (5..150)
            .step_by(5)
            .chain((150..MAX_MS).step_by(50))
            .collect();
    }
    lengths.push(MAX_MS);

    let mut bench = Bench::emulated(radio);
    bench.station.launch();
    let mut pages = Vec::new();
    for milliseconds in lengths {
        // On the air from about 0.75 s into its burst until 1.6 s.
        let text = format!("Pause of {milliseconds:03} ms.").repeat(5);
        let page = Decoded::new(1_100_000, 3, &text);
        let (gap, resent) = pause_during(&bench, &page, milliseconds);
        println!("{name}: pause {milliseconds} ms, gap {gap:.2} ms, sent again: {resent}");
        assert!(resent || milliseconds < MAX_MS, "the pause missed");
        pages.push(page);
    }
    bench.assert_none_lost(&pages, &bench.on_air());
}

#[test]
fn a_hackrf_rides_out_a_pause_or_sends_the_page_again() {
    every_page_leaves_whole("HackRF", HACKRF, &[30, 70]);
}

#[test]
fn a_lime_rides_out_a_pause_or_sends_the_page_again() {
    every_page_leaves_whole("LimeSDR", LIME, &[15, 35]);
}

#[test]
fn a_pluto_rides_out_a_pause_or_sends_the_page_again() {
    every_page_leaves_whole("PlutoSDR", PLUTO, &[20]);
}
