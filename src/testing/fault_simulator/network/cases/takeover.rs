//! Who keys, by etcd's word.

use super::{super::machine::SILENCE_SECONDS, *};

#[test]
fn a_standby_takes_over_from_each_kind_of_failure_in_its_time() {
    type Fault = fn(&mut World, usize);
    let faults: [(Fault, f64); 4] = [
        (World::crash, 7.5),
        (World::stop, 0.5),
        (
            |world, active| {
                world.machines[active].frozen_until = world.now + Duration::from_secs(15)
            },
            7.5,
        ),
        (
            |world, active| {
                world.machines[active]
                    .radio
                    .set_trouble(world.now, Some(RadioTrouble::Unplugged))
            },
            4.0,
        ),
    ];
    let plans = [Plan::of(PAIR), linked_pair()];
    for (plan, (fault, limit)) in plans.iter().flat_map(|plan| faults.map(|it| (plan, it))) {
        let mut world = started(plan.clone());
        let ((active, standby), since) = (world.active_and_standby(), world.now);
        fault(&mut world, active);
        let serial = world.page(standby);
        world.run_for(30.0);
        let [heard] = world.air_at("north")[..] else {
            panic!("{}", world.diary.join("\n"));
        };
        assert_eq!((heard.machine, &heard.pages), (standby, &vec![serial]));
        assert!(heard.start.since(since).as_secs_f64() < limit, "{heard:?}");
    }
}

#[test]
fn cut_off_with_a_standby_a_station_stops_and_says_why() {
    let mut world = started(Plan::of(PAIR));
    let (active, _) = world.active_and_standby();
    world.cut_off(active, 60);
    world.run_for(8.0);
    let serial = world.page(active);
    assert!(
        world.sent[serial].refusals[0]
            .to_string()
            .contains("cut off from etcd")
    );
    assert!(
        !world.status(active).on_air && world.status(active).fault.unwrap().contains("listen.peer")
    );
}

#[test]
fn a_lost_quorum_leaves_the_site_with_its_active_station() {
    for seed in 0..5 {
        let mut world = World::new(Plan::of(PAIR), seed);
        world.start();
        let before = world.active_and_standby();
        world.no_quorum_until = world.now + Duration::from_secs(15 + seed);
        world.run_for(30.0);
        assert_eq!(world.active_and_standby(), before);
    }
}

#[test]
fn with_reserved_slots_both_stations_air_on_without_a_quorum() {
    let mut world = started(Plan {
        has_reserved_slots: true,
        ..Plan::of(PAIR)
    });
    world.no_quorum_until = world.now + Duration::from_secs(100);
    world.run_for(8.0);
    let serials = [world.page(0), world.page(1)];
    world.run_for(70.0);
    assert_eq!(
        serials.map(|serial| world.airings(serial, "north").len()),
        [1, 1]
    );
    world.run_for(60.0);
    assert_eq!(checks::all(&world), Ok(()));
    assert_eq!(world.air.len(), 2);
}

#[test]
fn an_only_station_airs_on_across_a_restart_and_reports_later() {
    let mut world = started(Plan::of(&[("north", 1), ("south", 1)]));
    let before = world.page(1);
    world.cut_off(0, 60);
    world.run_for(6.0);
    let during = world.page(0);
    world.crash(0);
    world.restart(0, Duration::from_secs(1));
    world.run_for(20.0);
    assert_eq!(
        (world.airings(during, "north").len(), world.state(1, before)),
        (1, State::Queued)
    );
    world.run_for(60.0);
    assert_eq!(
        [world.state(1, during), world.state(1, before)],
        [State::Aired; 2]
    );
    assert_eq!(
        [before, during].map(|it| world.airings(it, "north").len()),
        [1, 1]
    );
}

#[test]
fn a_newcomer_leaves_the_site_to_an_only_station_that_is_cut_off() {
    let mut world = World::new(Plan::of(PAIR), 1);
    world.restart(0, Duration::ZERO);
    world.run_for(3.0);
    world.cut_off(0, 60);
    world.restart(1, Duration::ZERO);
    world.run_for(30.0);
    assert_eq!(world.active_and_standby(), (0, 1));
    assert!(
        world
            .status(1)
            .fault
            .unwrap()
            .contains("was the only station")
    );
    world.run_for(40.0);
    world.crash(0);
    world.run_for(8.0);
    assert!(world.status(1).on_air);
}

#[test]
fn repeats_and_the_identification_carry_over() {
    let mut world = started(Plan {
        identifies: true,
        ..Plan::of(PAIR)
    });
    let (active, standby) = world.active_and_standby();
    let request = page::Request {
        repeats: Some(2),
        repeat_seconds: Some(20.0),
        ..Default::default()
    };
    let serial = world.page_with(active, request);
    world.run_for(30.0);
    world.crash(active);
    world.run_for(200.0);
    assert_eq!(world.airings(serial, "north").len(), 3);
    let identifications: Vec<_> = world.air.iter().filter(|heard| heard.identifies).collect();
    let [first, second] = identifications[..] else {
        panic!("{identifications:?}");
    };
    assert_eq!([first.machine, second.machine], [active, standby]);
    assert!((85.0..121.0).contains(&second.start.since(first.start).as_secs_f64()));
}

#[test]
fn the_duty_cycle_carries_over_though_etcd_is_wiped() {
    for has_peer_links in [false, true] {
        let mut world = started(Plan {
            has_peer_links,
            duty_cycle: Some(0.1),
            ..Plan::of(PAIR)
        });
        let (active, standby) = world.active_and_standby();
        for _ in 0..20 {
            world.page(standby);
            world.run_for(1.5);
        }
        world.crash(active);
        world.replace_etcd(Etcd::default());
        for _ in 0..60 {
            world.page(standby);
            world.run_for(1.5);
        }
        assert!(world.air.iter().any(|heard| heard.machine == standby));
        assert_eq!(checks::duty_cycle(&world), Ok(()));
    }
}

/// One transmission has spent the duty cycle, and a second page has just begun to wait for a minute.
fn pair_with_a_waiting_page() -> World {
    let mut world = started(Plan {
        duty_cycle: Some(0.015),
        ..Plan::of(PAIR)
    });
    for _ in 0..2 {
        world.page(world.active_and_standby().1);
        world.run_for(3.0);
    }
    assert_eq!([0, 1].map(|it| world.airings(it, "north").len()), [1, 0]);
    assert!((0..2).all(|it| world.machines[it].is_healthy(world.now)));
    world
}

#[test]
fn a_standby_is_unhealthy_while_its_site_is_silent() {
    let mut world = pair_with_a_waiting_page();
    let roles = world.active_and_standby();
    let health = [SILENCE_SECONDS, 60.0].map(|seconds| {
        world.run_for(seconds);
        [0, 1].map(|it| world.machines[it].is_healthy(world.now))
    });
    assert_eq!(health, [[false; 2], [true; 2]]);
    assert_eq!(world.active_and_standby(), roles);
}

#[test]
fn a_standby_that_joins_late_takes_over_the_whole_silence() {
    let mut world = started(Plan {
        duty_cycle: Some(0.015),
        ..Plan::of(PAIR)
    });
    let (active, standby) = world.active_and_standby();
    world.stop(standby);
    for _ in 0..2 {
        world.page(active);
        world.run_for(2.0 * SILENCE_SECONDS);
    }
    world.restart(standby, Duration::ZERO);
    world.run_for(0.8);
    world.stop(active);
    world.run_for(4.0);
    assert!(world.status(standby).on_air);
    assert!(world.station_status(standby).silence_fault.is_some());
}

#[test]
fn restarts_that_never_get_past_the_wait_for_etcd_do_not_hide_a_silence() {
    let mut world = started(Plan::of(&[("north", 1)]));
    let (serial, _) = held_page(&mut world, 0, 3);
    world.cut_off(0, 1000);
    for _ in 0..5 {
        world.stop(0);
        world.run_for(1.0);
        world.restart(0, Duration::ZERO);
        world.run_for(3.0);
    }
    assert!(world.airings(serial, "north").is_empty());
    assert!(!world.machines[0].is_healthy(world.now));
}

#[test]
fn takeovers_do_not_hide_a_silence() {
    let mut world = pair_with_a_waiting_page();
    let (active, standby) = world.active_and_standby();
    world.crash(active);
    while !world.status(standby).on_air {
        world.run_for(0.1);
    }
    world.run_for(SILENCE_SECONDS - 1.0);
    assert!(world.airings(1, "north").is_empty());
    assert!(!world.machines[standby].is_healthy(world.now));
}

#[test]
fn a_station_that_thaws_does_not_trust_its_token_in_a_snapshot_from_its_freeze() {
    let mut world = started(Plan::of(PAIR));
    let (active, standby) = world.active_and_standby();
    world.machines[active].frozen_until = world.in_seconds(12);
    world.run_for(2.0);
    let snapshot = world.etcds[0].clone();
    world.run_for(9.0);
    assert!(world.status(standby).on_air);
    world.isolate(standby, 20);
    world.replace_etcd(snapshot);
    world.run_for(1.1);
    for _ in 0..100 {
        world.run_for(0.1);
        assert!(!(world.status(active).on_air && world.status(standby).on_air));
    }
    assert!(world.status(active).on_air);
}

#[test]
fn another_layout_and_an_unreadable_key_are_faults() {
    let mut world = started(Plan::of(PAIR));
    world.write_to_etcd(Operation::Put("page/0000001000000007".into(), b"{".into()));
    world.run_for(2.0);
    assert!(
        world
            .status(0)
            .fault
            .unwrap()
            .contains("page/0000001000000007")
    );
    world.write_to_etcd(Operation::Put("version".into(), b"2".into()));
    world.run_for(10.0);
    let serial = world.page(0);
    assert!(
        world.sent[serial].refusals[0]
            .to_string()
            .contains("layout 2")
    );
    assert!(!world.status(0).on_air && !world.status(1).on_air);
}

#[test]
fn a_standby_overlaps_only_if_its_clock_is_far_too_fast() {
    for (rate, is_safe) in [(1.05, true), (2.0, false)] {
        let mut world = World::new(Plan::of(PAIR), 1);
        world.machines[1].rate = rate;
        world.restart(0, Duration::ZERO);
        world.run_for(1.0);
        world.start();
        world.run_for(2.0);
        for _ in 0..100 {
            let serial = world.write(page::Request::default());
            world.submit(0, serial);
        }
        world.run_for(1.0);
        world.cut_off(0, 60);
        world.run_for(60.0);
        assert_eq!(
            (checks::handovers(&world), checks::overlap(&world).is_ok()),
            (1, is_safe)
        );
    }
}

#[test]
fn a_slow_etcd_holds_up_no_page() {
    type Fault = fn(&mut World, usize, (Duration, Time));
    let faults: [Fault; 2] = [
        |world, _, lag| world.etcd_lag = lag,
        |world, active, lag| world.machines[active].to_etcd.lag = lag,
    ];
    for fault in faults {
        let mut world = started(Plan::of(PAIR));
        let (active, standby) = world.active_and_standby();
        let lag = (Duration::from_millis(1100), world.in_seconds(100));
        fault(&mut world, active, lag);
        world.run_for(20.0);
        assert!(world.delay_of_urgent_page(active) < 0.5);
        assert!(world.delay_of_urgent_page(standby) < 1.7);
    }
}

#[test]
fn a_standby_takes_over_from_a_station_that_is_too_far_from_etcd() {
    let mut world = started(Plan::of(PAIR));
    let (active, standby) = world.active_and_standby();
    world.machines[active].to_etcd.lag = (Duration::from_secs(3), world.in_seconds(100));
    world.run_for(20.0);
    assert_eq!(world.active_and_standby(), (standby, active));
    assert!(world.status(active).fault.unwrap().contains("a write took"));
}

#[test]
fn members_that_are_separate_clusters_let_no_two_stations_key() {
    let mut world = World::new(linked_pair(), 1);
    world.etcds.push(Etcd::default());
    world.machines[1].cluster = 1;
    world.start();
    world.run_for(10.0);
    for machine in 0..2 {
        let status = world.status(machine);
        assert!(!status.on_air && status.fault.unwrap().contains("separate clusters"));
    }
}

#[test]
fn with_reserved_slots_a_standby_airs_its_page_when_the_active_station_and_etcd_die() {
    let mut world = started(Plan {
        has_reserved_slots: true,
        ..Plan::of(PAIR)
    });
    let (active, standby) = world.active_and_standby();
    let serial = world.page(standby);
    world.crash(active);
    world.no_quorum_until = world.in_seconds(1000);
    world.run_for(80.0);
    let last = world.air.last().unwrap();
    assert_eq!((last.machine, &last.pages), (standby, &vec![serial]));
}

#[test]
fn a_page_too_long_for_the_reserved_slots_waits_for_etcd() {
    let mut world = started(Plan {
        has_reserved_slots: true,
        ..Plan::of(PAIR)
    });
    let (serial, until) = (world.write(page::Request::default()), world.in_seconds(20));
    let request = &mut world.sent[serial].request;
    *request.text.as_mut().unwrap() += &"x".repeat(2000);
    request.not_before = Some(world.machines[0].clocks(until).wall);
    world.submit(0, serial);
    world.run_for(1.0);
    world.no_quorum_until = world.in_seconds(40);
    world.run_for(10.0);
    let later = world.write(page::Request::default());
    *world.sent[later].request.text.as_mut().unwrap() += &"x".repeat(2000);
    world.submit(0, later);
    world.run_for(200.0);
    assert_eq!(
        [serial, later].map(|it| world.state(0, it)),
        [State::Aired; 2]
    );
}

#[test]
fn an_active_station_that_is_soon_back_from_a_crash_goes_on_at_once() {
    let mut world = started(Plan::of(PAIR));
    let (active, standby) = world.active_and_standby();
    world.crash(active);
    world.restart(active, Duration::from_secs(1));
    assert!(world.delay_of_urgent_page(standby) < 2.0);
}
