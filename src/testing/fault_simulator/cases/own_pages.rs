//! Time pages and identifications neither keep out a sender's page, nor hide or make up a silence.

use super::{outcomes::*, *};
use crate::{
    air::page::Baud,
    engine::{schedule::Packer, station::Event},
    testing::fault_simulator::{scenario::time_page, senders::Awaited},
};

#[test]
fn time_pages_leave_a_long_page_its_slot_whichever_came_first() {
    for packer in Packer::ALL {
        let mut world = world_with(|scenario| {
            let channel = &mut scenario.settings.channels[0];
            (channel.schedule.slots, channel.schedule.packer) = ("3".parse().ok(), packer);
            channel.time_pages = vec![time_page(15); 2];
            channel.time_pages[0].baud = Some(Baud::B512);
        });
        world.wait(1.0);
        for slot in [4, 2, 2] {
            world.wait_for_slot(slot);
            let serial = world.send(WARD, expiring(102.0, page(8, Priority::Normal, 450)));
            world.wait_for_slot(3);
            world.wait(6.0);
            assert_eq!(world.states(serial), [State::Aired], "{packer:?}");
        }
        let aired = world.history.time_pages.len();
        world.wait(110.0);
        assert!(world.history.time_pages.len() > aired, "they go on");
        world.finish();
    }
}

#[test]
fn a_page_that_is_lost_while_only_the_identification_airs_is_warned_of() {
    let mut world = world_with(|scenario| {
        let channel = &mut scenario.settings.channels[0];
        channel.schedule.slots = "3".parse().ok();
        channel.identification = morse(20);
    });
    world.wait_for_slot(2);
    let serials = [0.0, 102.4].map(|wait| {
        world.wait(wait);
        world.send(WARD, expiring(20.0, page(8, Priority::Normal, 450)))
    });
    world.wait(30.0);
    assert_eq!(
        serials.map(|it| world.states(it)[0]),
        [State::Aired, State::Expired]
    );
    assert_eq!(world.warnings(), [WarningKind::LostPage]);
}

#[test]
fn a_page_that_is_cut_again_and_again_between_identifications_is_a_silence() {
    let mut world = world_with(|scenario| {
        scenario.settings.station.resends = 255;
        scenario.settings.channels[0].identification = morse(40).map(|it| Identification {
            every_seconds: 10,
            ..it
        });
    });
    let serial = world.send(WARD, page(8, Priority::Normal, 900));
    for round in 0..40 {
        world.wait(6.0);
        assert!(round < 10 || world.is_silent(0), "round {round}");
        world.inject(Fault::Pause(0, Duration::from_millis(800)));
    }
    assert_eq!(world.states(serial), [State::Queued]);
}

#[test]
fn a_page_in_its_gap_is_not_blamed_for_the_wait_of_a_time_page() {
    let mut world = world_with(|scenario| {
        let channel = &mut scenario.settings.channels[0];
        (
            channel.schedule.duty_cycle,
            channel.schedule.duty_window_seconds,
        ) = (Some(0.2), 20.0);
        channel.time_pages = vec![time_page(15)];
    });
    for _ in 0..2 {
        let (gap, draft) = (Duration::from_secs(120), page(8, Priority::Normal, 250));
        world.send(WARD, Draft { gap, ..draft });
    }
    for _ in 0..120 {
        world.wait(1.0);
        assert!(world.is_healthy());
    }
}

#[test]
fn a_time_page_keeps_its_wait_while_it_gives_way_to_pages_that_expire() {
    let mut world = world_with_its_duty_cycle_spent();
    world.scenario.settings.channels[0].time_pages = vec![time_page(15)];
    world.reboot(Fault::Stop, 0.1, 0.0);
    for _ in 0..8 {
        world.send(WARD, expiring(2.0, page(8, Priority::Normal, 150)));
        world.wait(5.0);
    }
    assert!(world.is_silent(0));
}

/// It has one slot, and a slow time page always waits for it.
fn world_with_a_slow_time_page() -> World {
    let mut world = world_with(|scenario| {
        let channel = &mut scenario.settings.channels[0];
        channel.schedule.slots = "3".parse().ok();
        channel.time_pages = vec![time_page(15)];
        channel.time_pages[0].baud = Some(Baud::B512);
    });
    world.wait(1.0);
    world.wait_for_slot(2);
    world
}

#[test]
fn a_time_page_that_gives_way_in_its_preamble_leaves_no_chance_behind() {
    let mut world = world_with_a_slow_time_page();
    world.wait_for_slot(3);
    world.wait(0.6);
    let serial = world.send(WARD, page(8, Priority::Normal, 490));
    for _ in 0..110 {
        world.wait(1.0);
        assert!(world.is_healthy());
    }
    assert!(world.delay(serial) > 100.0);
}

#[test]
fn a_time_page_that_gives_way_can_be_cancelled() {
    let mut world = world_with_a_slow_time_page();
    let id = *world.history.rows.keys().next_back().unwrap();
    let serial = world.send(WARD, page(8, Priority::Normal, 490));
    world.wait(1.0);
    let (page, series) = (id, id);
    world.ask(Awaited::Diversion(serial), |ticket| Event::Cancel {
        ticket,
        page,
        series,
    });
    world.wait(1.0);
    assert_eq!(world.history.rows[&id].ends[0].state, State::Cancelled);
}
