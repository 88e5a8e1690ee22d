//! What a start after a crash books of a scarce duty cycle: 36 s in an hour.

use super::*;
use crate::{
    air::page::Priority::{Normal, Urgent},
    engine::station::ChannelSettings,
    testing::fault_simulator::{disk::DiskTrouble, radio::RadioTrouble, scenario::time_page},
};

fn scarce(change: impl FnOnce(&mut ChannelSettings)) -> World {
    world_with(|scenario| {
        let channel = &mut scenario.settings.channels[0];
        channel.schedule.duty_cycle = Some(0.01);
        channel.schedule.duty_window_seconds = 3600.0;
        change(channel);
    })
}

fn crash_for(world: &mut World, seconds: u64) {
    world.faults.downtime = Some(Duration::from_secs(seconds));
    world.crash();
    world.wait(seconds as f64 + 10.0);
}

fn assert_an_urgent_page_airs_at_once(world: &mut World) {
    let serial = world.send(DOCTOR, page(9, Urgent, 80));
    world.finish();
    assert!(world.delay(serial) < 3.0, "{}", world.delay(serial));
}

#[test]
fn crashes_of_an_idle_station_with_time_pages_cost_no_more_than_those_pages() {
    let mut world = scarce(|channel| channel.time_pages = vec![time_page(600)]);
    world.wait(100.0);
    for _ in 0..10 {
        crash_for(&mut world, 2);
    }
    assert!(world.history.time_pages.len() >= 11);
    assert_an_urgent_page_airs_at_once(&mut world);
}

#[test]
fn an_owed_identification_is_booked_once() {
    for downtime in [2, 700, 3000] {
        let mut world = scarce(|channel| channel.identification = morse(12));
        for _ in 0..2 {
            world.send(WARD, page(8, Normal, 10));
            world.wait(20.0);
        }
        crash_for(&mut world, downtime);
        assert_an_urgent_page_airs_at_once(&mut world);
    }
}

#[test]
fn one_page_on_the_air_is_not_booked_with_an_identification_for_each_resend() {
    let mut world = scarce(|channel| channel.identification = morse(20));
    world.send(WARD, page(8, Normal, 80));
    world.wait(0.5);
    crash_for(&mut world, 100);
    assert_an_urgent_page_airs_at_once(&mut world);
}

#[test]
fn time_pages_and_a_cut_identification_keep_the_duty_cycle_while_the_disk_fails() {
    for has_time_pages in [false, true] {
        let mut world = scarce(|channel| {
            channel.identification = morse(20);
            channel
                .time_pages
                .extend(has_time_pages.then(|| time_page(5)));
        });
        world.send(WARD, page(8, Normal, 10));
        world.wait(2.5);
        let overheats = RadioTrouble::FailsAfter(Duration::from_secs(4));
        world.inject(Fault::Disk(Some(DiskTrouble::Failing)));
        world.inject(Fault::Radio(0, Some(overheats)));
        for _ in 0..12 {
            world.wait(200.0);
            crash_for(&mut world, 1);
        }
        world.inject(Fault::Disk(None));
        world.inject(Fault::Radio(0, None));
        world.finish();
        assert!((world.history.air[0].iter()).any(|sent| sent.identification.is_some()));
    }
}

#[test]
fn a_few_pages_on_the_air_are_not_booked_with_all_their_resends() {
    let mut world = scarce(|_| {});
    let pages = (0..5).map(|index| page(8 + index, Normal, 40));
    world.offer(WARD, true, pages).unwrap();
    world.wait(0.6);
    crash_for(&mut world, 60);
    assert_an_urgent_page_airs_at_once(&mut world);
}

#[test]
fn pages_that_are_cut_again_and_again_keep_the_duty_cycle_while_the_disk_fails() {
    let mut world = scarce(|_| {});
    let pages = (0..2).map(|index| page(8 + index, Normal, 350));
    world.offer(WARD, true, pages).unwrap();
    let overheats = RadioTrouble::FailsAfter(Duration::from_secs(3));
    world.inject(Fault::Disk(Some(DiskTrouble::Failing)));
    world.inject(Fault::Radio(0, Some(overheats)));
    world.wait(200.0);
    assert!(!world.is_healthy());
    world.inject(Fault::Radio(0, None));
    world.crash();
    world.inject(Fault::Disk(None));
    world.wait(30.0);
    send_a_backlog(&mut world, 20);
    world.finish();
}

#[test]
fn a_page_on_the_air_is_booked_though_the_next_start_finds_it_gone() {
    let mut world = scarce(|_| {});
    let serial = world.send(WARD, page(8, Normal, 2500));
    world.wait(18.0);
    // As a diversion to another channel does at a start.
    let sql = "UPDATE pages SET channel = 'ward'";
    let store = &mut world.process.as_mut().unwrap().store;
    store.connection().execute(sql, []).unwrap();
    crash_for(&mut world, 1);
    assert_eq!(world.states(serial), [State::Failed]);
    send_a_backlog(&mut world, 20);
    world.finish();
}

fn send_a_backlog(world: &mut World, pages: u32) {
    let pages = (0..pages).map(|index| page(8 + index, Normal, 150));
    world.offer(WARD, true, pages).unwrap();
}

#[test]
fn an_inhibit_does_not_hide_airtime_that_a_failing_disk_left_unrecorded() {
    let mut world = scarce(|_| {});
    send_a_backlog(&mut world, 40);
    world.inject(Fault::Disk(Some(DiskTrouble::Failing)));
    world.wait(25.0);
    world.inject(Fault::Inhibit);
    world.wait(5.0);
    crash_for(&mut world, 1);
    world.inject(Fault::Disk(None));
    world.wait(1.0);
    world.inject(Fault::Resume);
    world.finish();
}

#[test]
fn an_inhibit_that_passes_a_backlog_of_results_takes_their_airtime_along() {
    let mut world = scarce(|_| {});
    world.scenario.settings.max_results_per_commit = Some(4);
    world.restart();
    send_a_backlog(&mut world, 40);
    world.inject(Fault::Disk(Some(DiskTrouble::Failing)));
    world.wait(45.0);
    world.inject(Fault::Disk(None));
    world.inject(Fault::Inhibit);
    while !world.is_inhibited_on_disk() {
        world.wait(0.0001);
    }
    crash_for(&mut world, 1);
    world.inject(Fault::Resume);
    world.finish();
}

#[test]
fn an_inhibit_that_cuts_a_long_page_does_not_hide_its_airtime() {
    let mut world = scarce(|_| {});
    world.send(WARD, page(8, Normal, 2000));
    world.wait(14.0);
    // The radio's thread learns of the inhibit late, and the crash comes first.
    world.inject(Fault::Pause(0, Duration::from_secs(1)));
    world.wait(0.01);
    world.inject(Fault::Inhibit);
    world.wait(0.03);
    crash_for(&mut world, 1);
    world.inject(Fault::Resume);
    send_a_backlog(&mut world, 20);
    world.finish();
}

#[test]
fn pages_that_waited_under_an_inhibit_are_not_booked() {
    let mut world = scarce(|_| {});
    world.inject(Fault::Inhibit);
    send_a_backlog(&mut world, 10);
    crash_for(&mut world, 100);
    world.inject(Fault::Resume);
    assert_an_urgent_page_airs_at_once(&mut world);
}
