//! What a backlog must not hold up: an earlier urgent page, and the identification.

use super::*;
use crate::{
    air::page::Priority::{Normal, Urgent},
    engine::schedule::{Packer, Time},
    testing::fault_simulator::scenario::CALLSIGN_RIC,
};

#[test]
fn a_senders_later_urgent_pages_do_not_hold_up_its_first() {
    for (frame, has_rival) in (0..8).flat_map(|frame| [(frame, false), (frame, true)]) {
        let mut world = world_scheduled(|_| {});
        let first = world.send(WARD, page(800 + frame, Urgent, 40));
        world.wait(0.1);
        let group = |first: u32| (0..150).map(move |k| page(first + 8 * k, Urgent, 40));
        world.offer(WARD, true, group(10_000)).unwrap();
        if has_rival {
            world.offer(OTHER_WARD, true, group(20_000)).unwrap();
        }
        world.finish();
        assert!(world.delay(first) < 2.6, "{frame}: {}", world.delay(first));
    }
}

#[test]
fn no_backlog_holds_up_the_identification_with_any_packer() {
    for packer in Packer::ALL {
        for (priority, by_page) in [(Normal, true), (Urgent, true), (Normal, false)] {
            let mut world = world_with(|scenario| {
                let channel = &mut scenario.settings.channels[0];
                (channel.schedule.packer, channel.schedule.packet_seconds) = (packer, 10.0);
                channel.identification = morse(20).map(|table| Identification {
                    ric: by_page.then(|| CALLSIGN_RIC.to_string().parse().unwrap()),
                    every_seconds: 40,
                    ..table
                });
            });
            let backlog = (1000..1200).map(|ric| page(ric, priority, 80));
            world.offer(WARD, false, backlog).unwrap();
            world.send(DOCTOR, page(9, Urgent, 10));
            world.finish();
            let air = world.history.air[0].iter();
            let mut times = vec![Time::ZERO];
            times.extend(air.filter_map(|sent| sent.identification));
            let longest = times.windows(2).map(|pair| pair[1].since(pair[0])).max();
            // Morse waits for a packet's end.
            let most = if by_page { 44 } else { 60 };
            assert!(
                times.len() > 4 && longest <= Some(Duration::from_secs(most)),
                "{packer}, {priority}, by page {by_page}: {longest:?}"
            );
        }
    }
}
