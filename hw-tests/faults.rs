//! Faults, which only the emulated bench can be made to have.

use std::{fs, thread, time::Duration};

use rustix::process::Signal;

use crate::{
    bench::{Bench, GENERIC, HACKRF, LIME, LIME_NG, PLUTO, pages},
    support::{Decoded, eventually, run},
};

/// It is on the air from about 0.6 s into a burst until 2.6 s, with others behind it.
fn long_page_first() -> Vec<Decoded> {
    let long = Decoded::new(1_100_000, 3, "Long test.".repeat(20).as_str());
    [long].into_iter().chain(pages(1)).collect()
}

fn survives_a_gap(radio: &str, fault: &str) {
    let (mut bench, pages) = (Bench::emulated(radio), long_page_first());
    bench.inject(fault, 1.2);
    bench.launch_with_receiver();
    bench.air(&pages);
    assert!(bench.counter("underflows") >= 1 && bench.counter("resent") >= 1);
    bench.assert_all_heard(&pages);
}

#[test]
fn a_page_that_a_hackrf_underflow_hit_is_sent_again() {
    survives_a_gap(HACKRF, "underflow");
}

#[test]
fn a_pause_on_a_hackrfs_usb_bus_is_noticed_though_the_driver_says_nothing() {
    survives_a_gap(HACKRF, "hiccup");
}

#[test]
fn a_pause_on_a_limes_usb_bus_is_noticed_though_the_driver_says_nothing() {
    survives_a_gap(LIME, "hiccup");
}

#[test]
fn an_underflow_is_noticed_on_a_device_that_reports_nothing() {
    survives_a_gap(GENERIC, "underflow");
}

fn survives_a_lost_transfer(radio: &str, cause: &str) {
    let (mut bench, pages) = (Bench::emulated(radio), long_page_first());
    bench.inject("lost-transfer", 1.2);
    bench.station.launch();
    bench.air(&pages);
    bench.station.logged(cause);
    bench.assert_none_lost(&pages, &bench.on_air());
}

#[test]
fn one_transfer_that_limesuite_dropped_is_a_fault() {
    survives_a_lost_transfer(LIME, "USB transfers to the radio fail");
}

#[test]
fn one_transfer_that_limesuiteng_dropped_is_a_fault() {
    survives_a_lost_transfer(LIME_NG, "USB transfers to the radio fail");
}

#[test]
fn a_plutos_false_count_is_a_fault() {
    survives_a_lost_transfer(PLUTO, "the radio refused its samples");
}

/// No driver fills the log, and none writes past it.
fn assert_log_is_readable(bench: &Bench) {
    let log = fs::read_to_string(bench.station.path("log")).unwrap();
    assert_eq!(log.lines().count(), bench.station.log().len(), "{log}");
    let errors = log.lines().filter(|line| line.contains("\"ERROR\""));
    assert!(errors.count() < 25, "{log}");
}

#[test]
fn nothing_airs_while_a_limes_transfers_fail_and_nothing_is_lost() {
    let (mut bench, pages) = (Bench::emulated(LIME), long_page_first());
    fs::write(bench.station.path("failing"), "").unwrap();
    bench.station.launch();
    let ids = bench.submit(&pages);
    eventually("several tries", || {
        (bench.count_events("unkey") >= 3).then_some(())
    });
    let fault = bench.station.connect().status()["radio_fault"].to_string();
    assert!(fault.contains("USB transfers to the radio fail"), "{fault}");
    assert!(
        !run(&mut bench.station.client("status"), b"")
            .status
            .success()
    );
    assert_eq!(bench.counter("aired"), 0);

    fs::remove_file(bench.station.path("failing")).unwrap();
    bench.await_aired(&ids);
    bench.assert_none_lost(&pages, &bench.on_air());
    assert_log_is_readable(&bench);
}

fn survives_an_unplug(radio: &str) {
    let (mut bench, pages) = (Bench::emulated(radio), long_page_first());
    bench.inject("unplug", 1.2);
    bench.launch_with_receiver();
    let ids = bench.submit(&pages);
    bench.station.logged("radio fault");
    eventually("a failed attempt to open the radio", || {
        let status = bench.station.connect().status();
        status["radio_fault"]
            .as_str()?
            .contains("cannot open")
            .then_some(())
    });
    assert!(bench.counter("queued") >= 1);

    fs::remove_file(bench.station.path("unplugged")).unwrap();
    bench.await_aired(&ids);
    bench.assert_all_heard(&pages);
    assert_log_is_readable(&bench);
    let events = bench.events();
    let mut signals = events.iter().filter(|event| event.starts_with("signal"));
    assert_eq!(
        signals.next().unwrap(),
        signals.next_back().unwrap(),
        "the settings must come back too"
    );
}

#[test]
fn pages_wait_for_an_unplugged_hackrf() {
    survives_an_unplug(HACKRF);
}

#[test]
fn pages_wait_for_an_unplugged_lime() {
    survives_an_unplug(LIME);
}

#[test]
fn a_radio_unplugged_while_idle_is_reported_before_a_page_needs_it() {
    for radio in [HACKRF, LIME] {
        let mut bench = Bench::emulated(radio);
        bench.station.launch();
        fs::write(bench.station.path("unplugged"), "").unwrap();
        bench.station.logged("radio fault");
        fs::remove_file(bench.station.path("unplugged")).unwrap();
        bench.station.logged("the radio works again");
        assert!(bench.events().iter().all(|event| event.ends_with("mute")));
    }
}

#[test]
fn sigterm_lets_the_page_end_and_then_unkeys() {
    let (mut bench, pages) = (Bench::emulated(HACKRF), long_page_first());
    bench.station.launch();
    bench.submit(&pages[..1]);
    bench.await_event("signal");
    thread::sleep(Duration::from_millis(700));
    bench.station.stop();
    assert_eq!(bench.events().last().unwrap(), "unkey");
    let still_queued = bench.station.logged("stopped")["queued"] == 1;
    assert!(bench.on_air().contains(&pages[0]) || still_queued && bench.fell_behind());
}

#[test]
fn a_second_signal_unkeys_and_mutes_at_once() {
    let mut bench = Bench::emulated(LIME);
    bench.station.launch();
    bench.submit(&[Decoded::new(
        1_100_000,
        3,
        "Very long.".repeat(100).as_str(),
    )]);
    bench.await_event("signal");
    thread::sleep(Duration::from_millis(700));
    bench.station.signal(Signal::TERM);
    bench.station.logged("stopping");
    bench.station.end_with(Signal::INT);
    assert!(bench.events().ends_with(&["unkey".into(), "mute".into()]));
    assert_eq!(bench.station.logged("stopped")["queued"], 1);
}
