//! Pages that move to another channel, or are cancelled, leave the others' waits as they are.

use super::*;
use crate::{
    engine::{
        schedule::Slots,
        station::{Addressee, Amendment, ChannelId, ChannelSettings, Event},
    },
    testing::fault_simulator::senders::Awaited,
};

const CHANNELS: [&str; 3] = ["main", "ward", "yard"];

/// The first two channels have just spent their duty cycles, and the third has only slot F. It is slot 1.
fn three_channels() -> World {
    let mut world = world_with(|scenario| {
        let plain = scenario.settings.channels[0].clone();
        let channels = CHANNELS.map(|name| {
            let mut schedule = plain.schedule.clone();
            match name {
                "yard" => schedule.slots = "F".parse().ok(),
                _ => (schedule.duty_cycle, schedule.duty_window_seconds) = (Some(0.01), 300.0),
            }
            ChannelSettings {
                name: name.into(),
                schedule,
                ..plain.clone()
            }
        });
        scenario.settings.channels = channels.into();
    });
    world.wait_for_slot(0);
    for channel in 0..2 {
        let draft = page(8, Priority::Normal, 150);
        world.send(WARD, Draft { channel, ..draft });
    }
    world.wait_for_slot(1);
    world
}

impl World {
    /// Moves pages in one step, as a reload does.
    pub(super) fn move_pages(&mut self, moves: &[(Serial, usize)]) {
        let amendments = moves.iter().map(|&(serial, channel)| {
            let sent = &mut self.history.pages[serial];
            sent.channel = channel;
            let (mut valid, id) = (sent.valid.clone(), sent.accepted().unwrap().1);
            valid.route.channel = (channel > 0).then(|| CHANNELS[channel].into());
            Amendment::readdress((id, id), valid, &Addressee::default(), String::new())
        });
        let amendments = amendments.collect();
        self.ask(Awaited::Diversion(moves[0].0), |ticket| {
            Event::Amend(ticket, amendments)
        });
    }

    pub(super) fn is_silent(&self, channel: usize) -> bool {
        self.status(channel).unwrap().silence_fault.is_some()
    }
}

#[test]
fn each_of_two_pages_that_move_at_once_takes_its_wait_along() {
    let mut world = three_channels();
    let [first, second] = [9, 10].map(|ric| {
        world.wait(0.5);
        world.send(WARD, page(ric, Priority::Normal, 20))
    });
    world.wait(20.0);
    world.move_pages(&[(first, 1), (second, 2)]);
    world.wait(15.0);
    assert_eq!([0, 1, 2].map(|it| world.is_silent(it)), [false, true, true]);
}

#[test]
fn a_page_that_moves_every_second_does_not_hide_a_silence() {
    let mut world = three_channels();
    let serial = world.send(WARD, page(9, Priority::Normal, 20));
    world.wait(0.1);
    let silences = (0..40).map(|second| {
        world.move_pages(&[(serial, second % 2)]);
        world.wait(1.0);
        world.is_silent(second % 2)
    });
    let healthy_seconds = silences.take_while(|is_silent| !is_silent).count();
    assert!((29..35).contains(&healthy_seconds), "{healthy_seconds}");
}

fn world_with_slots_on_two_channels() -> World {
    world_with(|scenario| {
        let channels = &mut scenario.settings.channels;
        channels.push(channels[0].clone());
        channels[1].name = "ward".into();
        for (channel, slots) in channels.iter_mut().zip(["F", "A"]) {
            channel.schedule.slots = slots.parse().ok();
        }
    })
}

#[test]
fn a_restart_does_not_blame_a_channel_for_the_time_before_a_page_moved_to_it() {
    let mut world = world_with_slots_on_two_channels();
    world.wait_for_slot(0);
    let serial = world.send(WARD, page(9, Priority::Normal, 20));
    world.wait_for_slot(12);
    world.move_pages(&[(serial, 1)]);
    world.wait(3.0);
    world.inject(Fault::Stop);
    world.wait(45.0);
    assert!(!world.is_silent(1));
}

#[test]
fn moves_that_come_faster_than_a_radio_keys_do_not_hide_a_silence() {
    let mut world = three_channels();
    let serial = world.send(WARD, page(9, Priority::Normal, 20));
    world.wait(40.0);
    for step in 1..10 {
        world.move_pages(&[(serial, step % 2)]);
        world.wait(0.1);
    }
    assert!(world.is_silent(1));
}

#[test]
fn a_channel_that_airs_a_page_at_once_is_not_blamed_for_its_wait_elsewhere() {
    let mut world = three_channels();
    world.inject(Fault::Slots(2, Slots::ALL));
    let serial = world.send(WARD, page(9, Priority::Normal, 200));
    world.wait(100.0);
    assert!(world.is_silent(0));
    world.move_pages(&[(serial, 2)]);
    for _ in 0..100 {
        world.wait(0.05);
        assert!(world.is_healthy());
    }
    assert_eq!(world.states(serial), [State::Aired]);
}

#[test]
fn a_page_that_leaves_an_inhibit_or_a_gap_gets_its_new_channels_next_slot() {
    for is_inhibited in [true, false] {
        let mut world = world_with_slots_on_two_channels();
        let draft = || Draft {
            gap: Duration::from_secs(300),
            ..page(9, Priority::Normal, 20)
        };
        if is_inhibited {
            let channel = Some(ChannelId(0));
            world.ask(Awaited::Inhibit(world.now), |it| {
                Event::Inhibit(it, channel)
            });
        } else {
            world.send(WARD, draft());
        }
        let serial = world.send(WARD, draft());
        for slot in [0, 12, 12] {
            world.wait_for_slot(slot);
        }
        world.move_pages(&[(serial, 1)]);
        for _ in 0..100 {
            world.wait(1.0);
            assert!(!world.is_silent(1), "{is_inhibited}");
        }
        assert_eq!(world.states(serial), [State::Aired]);
    }
}

#[test]
fn moves_that_dodge_every_slot_do_not_hide_a_silence() {
    let mut world = world_with_slots_on_two_channels();
    world.wait_for_slot(0);
    let serial = world.send(WARD, page(9, Priority::Normal, 20));
    for (slot, channel) in [(12, 1), (5, 0)] {
        world.wait_for_slot(slot);
        world.move_pages(&[(serial, channel)]);
    }
    world.wait(5.0);
    assert!(world.is_silent(0));
}

#[test]
fn urgent_pages_that_pass_a_page_to_their_pager_and_are_cancelled_do_not_hide_its_silence() {
    let mut world = super::outcomes::world_with_its_duty_cycle_spent();
    let draft = |priority| Draft {
        gap: Duration::from_secs(2),
        ..page(16, priority, 80)
    };
    world.send(WARD, draft(Priority::Normal));
    let mut last = world.send(DOCTOR, draft(Priority::Urgent));
    for _ in 0..80 {
        let next = world.send(DOCTOR, draft(Priority::Urgent));
        world.wait(0.5);
        world.cancel(std::mem::replace(&mut last, next));
    }
    assert!(world.is_silent(0));
}

#[test]
fn a_cancellation_does_not_forgive_a_slot_that_another_page_missed() {
    let mut world = world_scheduled(|it| it.slots = "3".parse().ok());
    world.wait_for_slot(0);
    let [first, _] = [9, 10].map(|ric| {
        world.wait(1.0);
        world.send(WARD, page(ric, Priority::Normal, 20))
    });
    world.wait(10.0);
    world.scenario.settings.channels[0].schedule.slots = "F".parse().ok();
    world.faults.downtime = Some(Duration::from_secs(15));
    world.inject(Fault::Stop);
    world.wait(20.0);
    world.cancel(first);
    world.wait(25.0);
    assert!(world.is_silent(0));
}

#[test]
fn a_cancellation_blames_no_page_for_a_slot_that_passed_while_it_was_not_first() {
    let mut world = world_scheduled(|it| it.slots = "2BC".parse().ok());
    world.wait_for_slot(0);
    let long = world.send(WARD, page(8, Priority::Normal, 1000));
    world.wait(1.0);
    world.send(WARD, page(8, Priority::Normal, 20));
    world.wait_for_slot(9);
    world.cancel(long);
    world.wait(5.0);
    assert!(!world.is_silent(0));
    world.finish();
}
