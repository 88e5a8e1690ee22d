//! What the station makes of its own receiver's reports.

use super::*;
use crate::{
    air::{limits::Limits, measured::Measured, page::Priority::Normal, protocol::Encoded},
    engine::station::{ChannelId, Event, HeardPage, ReceiverReport},
};

const GOOD: Measured = Measured {
    baud: 1200,
    inverted: false,
    level_db: Some(-20.0),
    ebn0_db: Some(30.0),
    frequency_error_hz: Some(900),
    deviation_hz: Some(4500),
    baud_error_ppm: Some(2),
    uncertainty_hz: Some(20),
    uncertainty_ppm: Some(30),
};

fn world_listening(limits: Option<Limits>) -> World {
    world_with(|scenario| {
        let channel = &mut scenario.settings.channels[0];
        (channel.confirm, channel.limits) = (true, limits);
        channel.frequency_hz = Some(439_987_500);
    })
}

impl World {
    /// Airs a page, which the receiver reads with these figures, or misses.
    fn air_and_receive(&mut self, measured: Option<Measured>) -> Serial {
        let serial = self.send(WARD, page(8, Normal, 10));
        self.wait(1.5);
        if let Some(measured) = measured {
            let page = &self.history.pages[serial].valid.page;
            let (address, encoded) = (page.address, Encoded::of(page));
            let report = ReceiverReport::Heard(HeardPage { address, encoded }, measured);
            self.tell(Event::Receiver(ChannelId::MAIN, report));
        }
        self.wait(0.1);
        serial
    }

    fn channel_is_healthy(&self) -> bool {
        self.status(0).unwrap().channels[0].healthy
    }
}

#[test]
fn a_page_is_unheard_outside_the_limits_and_without_any_only_if_no_pager_could_read_it() {
    let (unheard, marginal) = (
        Some(WarningKind::UnheardPage),
        Some(WarningKind::MarginalSignal),
    );
    let deviation = |hertz| Measured {
        deviation_hz: Some(hertz),
        ..GOOD
    };
    let off_tune = |hertz| Measured {
        frequency_error_hz: Some(hertz),
        ..GOOD
    };
    let too_weak_to_tell = Measured {
        uncertainty_hz: Some(2500),
        ..deviation(2200)
    };
    for (measured, without_limits, with_limits) in [
        (GOOD, None, None),
        (off_tune(20_700), None, None),
        (too_weak_to_tell, None, None),
        (deviation(3400), marginal, unheard),
        (deviation(1800), unheard, unheard),
        (off_tune(25_000), unheard, unheard),
        (
            Measured {
                inverted: true,
                ..GOOD
            },
            unheard,
            unheard,
        ),
    ] {
        for (limits, warning) in [
            (None, without_limits),
            (Some(Limits::default()), with_limits),
        ] {
            let mut world = world_listening(limits);
            let serial = world.air_and_receive(Some(measured));
            let row = &world.history.rows[&world.history.pages[serial].rows[0]];
            assert_eq!(
                (row.unheard, world.warnings().pop()),
                (warning == unheard, warning),
                "{measured:?} against {limits:?}"
            );
        }
    }
}

#[test]
fn three_unheard_pages_in_a_row_are_a_fault_until_one_is_heard() {
    let mut world = world_listening(None);
    let health = [None, None, None, Some(GOOD)].map(|measured| {
        world.air_and_receive(measured);
        world.wait(7.0);
        world.channel_is_healthy()
    });
    assert_eq!(health, [true, true, false, true]);
}

#[test]
fn pages_that_were_missed_before_one_that_is_heard_are_no_fault() {
    let mut world = world_listening(None);
    for measured in [None, None, None, Some(GOOD)] {
        world.air_and_receive(measured);
    }
    world.wait(10.0);
    assert_eq!(world.status(0).unwrap().counters.unheard, 3);
    assert!(world.channel_is_healthy());
}
