//! A site whose stations reach each other, and not etcd.

use super::*;

#[test]
fn without_etcd_a_pair_takes_pages_at_both_stations_and_never_pauses() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    world.no_quorum_until = world.in_seconds(60);
    for step in 0..1600 {
        if step % 20 == 0 {
            let serial = world.write(page::Request::default());
            world.submit(step / 20 % 2, serial);
        }
        world.run_for(0.05);
        assert_eq!(world.active_and_standby(), (active, standby));
        assert!((0..2).all(|it| world.machines[it].is_healthy(world.now)));
    }
    world.run_for(10.0);
    for (serial, sent) in world.sent.iter().enumerate() {
        assert_eq!(
            (world.airings(serial, "north").len(), sent.warnings.len()),
            (1, 0)
        );
    }
    assert_eq!(checks::all(&world), Ok(()));
}

#[test]
fn without_etcd_a_cancellation_and_an_inhibit_cross_the_link() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    world.no_quorum_until = world.in_seconds(1000);
    world.run_for(10.0);
    assert!(world.status(standby).warnings.concat().contains("airs on"));
    let (cancelled, id) = held_page(&mut world, active, 5);
    let tickets =
        [Request::Cancel(id), Request::Inhibit(true, None)].map(|it| world.ask(standby, it));
    world.run_for(1.0);
    world.page(active);
    world.run_for(10.0);
    assert_eq!(tickets.map(|it| world.doubt(it)), [None, None]);
    assert_eq!(
        (world.air.len(), world.state(standby, cancelled)),
        (0, State::Cancelled)
    );
}

#[test]
fn without_etcd_a_pair_airs_again_after_both_stations_restart() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    world.no_quorum_until = world.in_seconds(1000);
    for machine in 0..2 {
        world.crash(machine);
        world.restart(machine, Duration::from_secs(1));
    }
    world.run_for(3.0);
    assert_eq!(world.active_and_standby(), (active, standby));
    assert!(world.delay_of_urgent_page(standby) < 0.5);
}

#[test]
fn a_station_goes_on_alone_if_its_standby_died_before_etcd_did() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    world.crash(standby);
    world.run_for(15.0);
    world.isolate(active, 60);
    world.restart(standby, Duration::ZERO);
    world.run_for(20.0);
    assert_eq!(world.active_and_standby(), (active, standby));
    assert!(world.delay_of_urgent_page(active) < 0.5);
    assert!(
        world
            .status(standby)
            .fault
            .unwrap()
            .contains("only station")
    );
    world.run_for(30.0);
    world.crash(active);
    assert!(world.delay_of_urgent_page(standby) < 8.0);
}

#[test]
fn a_stop_hands_the_site_to_a_standby_that_had_gone() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    for machine in [standby, active] {
        world.stop(machine);
        world.run_for(20.0);
    }
    world.restart(standby, Duration::ZERO);
    world.run_for(2.0);
    assert!(world.delay_of_urgent_page(standby) < 0.5);
}

#[test]
fn a_station_that_loses_etcd_and_its_peer_at_once_is_silent_and_unhealthy() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    world.isolate(active, 60);
    assert!(world.delay_of_urgent_page(standby) < 8.0);
    assert_eq!(world.active_and_standby(), (standby, active));
    let serial = world.page(active);
    assert!(!world.machines[active].is_healthy(world.now) && world.sent[serial].ids.is_empty());
}

#[test]
fn a_holder_that_is_heard_and_cannot_hear_loses_the_site_within_ten_seconds() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    world.cut_off(active, 60);
    world.machines[active].from_peers.cut_until = world.in_seconds(60);
    assert!(world.delay_of_urgent_page(standby) < 10.0);
}

#[test]
fn a_holder_without_etcd_gets_other_sites_pages_through_its_standby() {
    let mut world = started(Plan {
        has_peer_links: true,
        give_up_after: Duration::from_secs(15),
        ..Plan::of(&[("north", 2), ("south", 1)])
    });
    let (active, standby) = world.active_and_standby();
    world.cut_off(active, 100);
    world.run_for(30.0);
    assert!(world.delay_of_urgent_page(2) < 0.5);
    let serial = world.page(active);
    world.run_for(5.0);
    assert_eq!(world.state(2, serial), State::Aired);
    assert_eq!(world.active_and_standby(), (active, standby));
    assert!(world.status(2).sites[0].on_air.is_some());
}

#[test]
fn a_standby_passes_on_the_pages_that_came_while_it_restarted() {
    let mut world = started(Plan {
        has_peer_links: true,
        ..Plan::of(&[("north", 2), ("south", 1)])
    });
    let (active, standby) = world.active_and_standby();
    world.cut_off(active, 100);
    world.run_for(10.0);
    world.crash(standby);
    world.machines[standby].from_etcd.lag = (Duration::from_secs(1), world.in_seconds(3));
    world.restart(standby, Duration::from_secs(1));
    assert!(world.delay_of_urgent_page(2) < 4.0);
}

#[test]
fn a_station_that_took_a_wiped_etcd_airs_on_when_one_with_a_later_term_returns() {
    let mut world = started(linked_pair());
    let (first, second) = world.active_and_standby();
    world.stop(second);
    for _ in 0..3 {
        world.stop(first);
        world.restart(first, Duration::from_secs(3));
        world.run_for(6.0);
    }
    world.stop(first);
    world.run_for(3.0);
    world.replace_etcd(Etcd::default());
    for machine in [second, first] {
        world.restart(machine, Duration::ZERO);
        world.run_for(30.0);
    }
    assert!(world.delay_of_urgent_page(first) < 0.5);
}

#[test]
fn the_survivor_of_a_pair_airs_though_etcd_is_too_slow_for_a_permit() {
    for loses_active in [true, false] {
        let mut world = started(linked_pair());
        let (active, standby) = world.active_and_standby();
        world.etcd_lag = (Duration::from_secs(3), world.in_seconds(200));
        world.run_for(20.0);
        let (dead, survivor) = if loses_active {
            (active, standby)
        } else {
            (standby, active)
        };
        world.crash(dead);
        world.run_for(18.0);
        assert!(world.delay_of_urgent_page(survivor) < 0.5);
        world.restart(dead, Duration::ZERO);
        world.run_for(20.0);
        world.crash(survivor);
        world.run_for(18.0);
        assert!(world.delay_of_urgent_page(dead) < 0.5);
    }
}

#[test]
fn a_station_goes_on_alone_though_etcd_is_slow_by_fits() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    for step in 0..40 {
        if step == 15 {
            world.crash(standby);
        }
        let seconds = if step % 8 < 6 { 3 } else { 1 };
        world.etcd_lag = (Duration::from_secs(seconds), world.in_seconds(2));
        world.run_for(1.0);
        assert!(step < 33 || world.status(active).on_air);
    }
}

#[test]
fn a_held_page_that_never_reached_etcd_outlasts_a_long_stop_of_both_stations() {
    let mut world = started(Plan {
        keep_for: Duration::from_secs(10),
        ..linked_pair()
    });
    let (active, standby) = world.active_and_standby();
    world.no_quorum_until = world.in_seconds(20);
    let (serial, _) = held_page(&mut world, standby, 60);
    world.run_for(15.0);
    for (machine, seconds) in [(standby, 6), (active, 25)] {
        world.crash(machine);
        world.restart(machine, Duration::from_secs(seconds));
    }
    world.run_for(60.0);
    assert_eq!(world.airings(serial, "north").len(), 1);
}

#[test]
fn a_holder_that_gets_promises_and_no_pages_makes_way() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    world.cut_off(active, 100);
    world.run_for(8.0);
    world.machines[standby].loses_letters_with_pages = true;
    assert!(world.delay_of_urgent_page(standby) < 12.0);
}

#[test]
fn a_wipe_of_etcd_lets_no_standby_on_that_was_shut_out() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    world.crash(standby);
    world.run_for(15.0);
    world.isolate(active, 100);
    world.restart(standby, Duration::ZERO);
    world.run_for(10.0);
    world.replace_etcd(Etcd::default());
    world.run_for(30.0);
    assert_eq!(world.active_and_standby(), (active, standby));
    assert!(
        world
            .status(standby)
            .fault
            .unwrap()
            .contains("lost its data")
    );
}
