//! The end of the licence.

use jiff::{SignedDuration, civil::Date};

use super::*;
use crate::{air::page::Priority::Urgent, engine::station::LicenceTerm};

const DAY: SignedDuration = SignedDuration::from_hours(24);

fn world_licensed_for(left: SignedDuration, stops: bool) -> World {
    let mut world = world_with(|_| {});
    world.scenario.settings.licence = Some(LicenceTerm {
        last_day: Date::MIN,
        ends_at: world.status(0).unwrap().time + left,
        stops,
    });
    world.inject(Fault::Stop);
    world.wait(1.0);
    world
}

#[test]
fn the_end_is_warned_of_for_30_days_and_is_news_again_while_pages_go_on() {
    let mut world = world_licensed_for(DAY * 31, false);
    let instances = [DAY / 2, DAY, DAY * 29, DAY].map(|step| {
        world.inject(Fault::ClockStep(step));
        world.wait(1.0);
        let warning = world.status(0).unwrap().warnings.pop();
        warning.map(|it| (it.kind, it.instance))
    });
    assert_eq!(instances[0], None);
    assert_eq!(instances[1].as_ref().unwrap().0, WarningKind::Licence);
    assert!(instances[1] == instances[2] && instances[2] != instances[3]);
    let serial = world.send(DOCTOR, page(6, Urgent, 20));
    world.finish();
    assert!(world.is_healthy() && world.delay(serial) < 3.0);
}

#[test]
fn a_station_that_is_set_to_stop_cuts_its_page_says_so_and_goes_on_if_the_clock_was_wrong() {
    let mut world = world_licensed_for(SignedDuration::from_secs(5), true);
    let serial = world.send(DOCTOR, page(6, Urgent, 1000));
    world.disturb(world.now + Duration::from_secs(20));
    world.wait(20.0);
    assert_eq!(world.states(serial), [State::Queued]);
    assert_eq!(world.obstacles().unwrap(), "the licence has run out");
    assert!(!world.is_healthy());
    world.inject(Fault::ClockStep(-DAY));
    world.finish();
    assert_eq!(
        (world.states(serial), world.history.air[0].len()),
        (vec![State::Aired], 2)
    );
}
