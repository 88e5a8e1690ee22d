//! Several channels, bauds, gaps and time pages.

use super::*;
use crate::{
    air::page::{Baud, Priority::*},
    engine::{
        schedule::Policy,
        station::{ChannelId, ChannelSettings, Event},
    },
    testing::fault_simulator::{radio::RadioTrouble, scenario::time_page, senders::Awaited},
};

fn two_channels() -> World {
    world_with(|scenario| {
        let channels = &mut scenario.settings.channels;
        channels.push(ChannelSettings {
            name: "ward".into(),
            ..channels[0].clone()
        });
    })
}

impl World {
    /// Which channels air a page that is sent now.
    fn channels_that_air(&mut self) -> [bool; 2] {
        let serials = [0, 1].map(|channel| {
            self.send(
                WARD,
                Draft {
                    channel,
                    ..page(9, Normal, 10)
                },
            )
        });
        self.wait(5.0);
        serials.map(|serial| self.states(serial) == [State::Aired])
    }

    fn set_inhibited(&mut self, inhibited: bool, channel: Option<usize>) {
        let event = if inhibited {
            Event::Inhibit
        } else {
            Event::Resume
        };
        self.ask(Awaited::Nothing, |ticket| {
            event(ticket, channel.map(ChannelId))
        });
    }
}

#[test]
fn each_channel_has_its_own_inhibit_which_outlasts_a_crash() {
    let mut world = two_channels();
    for (commands, airs) in [
        (&[(true, Some(1))][..], [true, false]),
        (&[(true, None)], [false, false]),
        (&[(false, Some(1))], [false, true]),
        // The resume is on its way to the disk when the other channel is inhibited.
        (&[(false, Some(0)), (true, Some(1))], [true, false]),
        (&[(false, None), (true, Some(0))], [false, true]),
        (&[(false, None)], [true, true]),
    ] {
        commands
            .iter()
            .for_each(|&(inhibited, channel)| world.set_inhibited(inhibited, channel));
        world.wait(10.0);
        assert_eq!(world.channels_that_air(), airs, "{commands:?}");
        world.inject(Fault::Crash(0));
        world.wait(10.0);
        assert_eq!(
            world.channels_that_air(),
            airs,
            "{commands:?}, after a crash"
        );
    }
    world.finish();
}

#[test]
fn one_radios_fault_stops_no_other() {
    let mut world = two_channels();
    world.radios[0].set_trouble(world.now, Some(RadioTrouble::Unplugged));
    assert_eq!(world.channels_that_air(), [false, true]);
    assert_eq!(
        [0, 1].map(|channel| world.status(channel).unwrap().healthy),
        [false, true]
    );
}

#[test]
fn a_gap_outlasts_a_restart_and_holds_up_no_other_pager() {
    let mut world = world_with(|_| {});
    let slow = Draft {
        gap: Duration::from_secs(60),
        ..page(9, Urgent, 20)
    };
    let [_, second] = [(); 2].map(|()| world.send(WARD, slow.clone()));
    let other = world.send(WARD, page(17, Normal, 20));
    world.wait(10.0);
    world.inject(Fault::Crash(0));
    world.finish();
    assert!(world.delay(other) < 3.0);
    assert!(
        (61.0..65.0).contains(&world.delay(second)),
        "{}",
        world.delay(second)
    );
}

#[test]
fn a_page_that_never_reached_the_air_begins_no_gap() {
    let mut world = world_scheduled(|schedule| schedule.lead_seconds = 1.0);
    let gap = Duration::from_secs(60);
    let call = world.send(
        WARD,
        Draft {
            gap,
            ..page(8, Urgent, 20)
        },
    );
    world.wait(0.8);
    world.inject(Fault::Inhibit);
    world.wait(0.5);
    world.inject(Fault::Resume);
    world.finish();
    assert!(world.delay(call) < 5.0, "{}", world.delay(call));
}

#[test]
fn a_flood_of_urgent_pages_at_one_baud_does_not_hold_up_a_doctor_at_another() {
    let mut world = world_with(|_| {});
    world
        .offer(WARD, false, (8..200).map(|ric| page(ric, Urgent, 80)))
        .unwrap();
    world.wait(7.0);
    let call = world.send(
        DOCTOR,
        Draft {
            baud: Some(Baud::B512),
            ..page(6, Urgent, 40)
        },
    );
    world.finish();
    assert!(world.delay(call) < 6.0, "{}", world.delay(call));
}

#[test]
fn time_pages_come_at_each_interval_and_only_one_waits() {
    let mut world =
        world_with(|scenario| scenario.settings.channels[0].time_pages = vec![time_page(60)]);
    world.wait(600.0);
    assert!((10..=11).contains(&world.history.time_pages.len()));
    world.inject(Fault::Inhibit);
    world.wait(1000.0);
    assert_eq!(world.status(0).unwrap().counters.queued, 1);
    world.inject(Fault::Resume);
    world.finish();
}

#[test]
fn time_pages_do_not_keep_a_long_page_from_its_only_slot() {
    let mut world = world_with(|scenario| {
        let channel = &mut scenario.settings.channels[0];
        (channel.schedule.slots, channel.schedule.policy) = ("3".parse().ok(), Policy::PurqAc);
        channel.time_pages = vec![time_page(60)];
        channel.time_pages[0].baud = Some(Baud::B512);
    });
    world.wait_for_slot(5);
    let serials = [8, 16, 24].map(|ric| world.send(WARD, page(ric, Priority, 480)));
    world.wait(900.0);
    assert_eq!(serials.map(|it| world.states(it)[0]), [State::Aired; 3]);
    let aired = world.history.time_pages.len();
    world.wait(300.0);
    assert!(world.history.time_pages.len() > aired, "they go on");
    world.finish();
}
