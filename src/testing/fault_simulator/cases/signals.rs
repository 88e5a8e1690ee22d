//! Test signals, under the checks of slots, duty cycle, inhibit and identification.

use super::*;
use crate::{
    air::page::{Baud, Content, Page, Ric},
    engine::station::{Event, TestSignal},
    testing::fault_simulator::{scenario::CLOCK_RIC, senders::Awaited},
};

#[test]
fn test_signals_obey_the_slots_and_the_duty_cycle_and_are_identified() {
    let mut world = world_with(|scenario| {
        let channel = &mut scenario.settings.channels[0];
        channel.identification = morse(20).map(|table| Identification {
            every_seconds: 200,
            ..table
        });
        (channel.schedule.slots, channel.schedule.duty_cycle) = ("129".parse().ok(), Some(0.1));
    });
    let page = Page::new(
        Ric::new(CLOCK_RIC).unwrap(),
        Content::numeric(&"1".repeat(300)).unwrap(),
    );
    let packets = schedule::pack(&[page], &schedule::Settings::default(), Baud::B1200).unwrap();
    for _ in 0..40 {
        let signal = TestSignal::from(packets[0].clone());
        world.ask(Awaited::Nothing, |ticket| Event::Signal(ticket, signal));
    }
    world.wait(7_200.0);
    // They are no time pages, but have that RIC so that no sender is looked for.
    assert_eq!(std::mem::take(&mut world.history.time_pages).len(), 40);
    world.finish();
}
