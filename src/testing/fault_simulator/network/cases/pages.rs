//! How pages are copied, and what becomes of them when etcd or a clock is wrong.

use super::*;

#[test]
fn a_dead_site_holds_up_no_other_and_its_pages_fail_and_leave_etcd() {
    let plan = Plan {
        give_up_after: Duration::from_secs(40),
        keep_for: Duration::from_secs(30),
        queue_limit: 3,
        erases_text: true,
        ..Plan::of(&[("north", 1), ("south", 1)])
    };
    let mut world = started(plan);
    world.crash(1);
    world.run_for(8.0);
    for _ in 0..6 {
        let serial = world.page(0);
        world.run_for(2.0);
        assert_eq!(
            (world.airings(serial, "north").len(), world.state(0, serial)),
            (1, State::Queued)
        );
    }
    let for_south = || page::Request {
        sites: Some(vec!["south".into()]),
        ..Default::default()
    };
    let [.., only_south] = [(); 4].map(|()| world.page_with(0, for_south()));
    assert!(matches!(
        world.sent[only_south].refusals[..],
        [RequestError::Refused(Refusal::Full { .. })]
    ));
    world.run_for(45.0);
    let record = world.record(0, world.sent[5].ids[0].0).unwrap();
    assert_eq!((record.state, record.text), (State::Failed, None));
    assert!(
        record
            .reason
            .unwrap()
            .starts_with("aired at north; failed at south")
    );
    assert_eq!(
        world
            .diary
            .iter()
            .filter(|line| line.contains("is given up"))
            .count(),
        9
    );
    let warnings = world.station_status(0).warnings;
    assert!(warnings.iter().any(|it| it.kind == WarningKind::LostPage));
    let in_etcd = |world: &World| {
        format!(
            "{:?}",
            Vec::from_iter(
                world
                    .etcd(0)
                    .list()
                    .into_iter()
                    .map(|it| (it.key, String::from_utf8(it.value.unwrap())))
            )
        )
    };
    assert!(in_etcd(&world).contains("page/") && !in_etcd(&world).contains("ward"));
    world.run_for(40.0);
    assert!(!in_etcd(&world).contains("page/"));
}

#[test]
fn a_page_for_a_site_that_has_no_station_is_warned_of() {
    let mut world = started(Plan::of(&[("north", 1)]));
    let request = page::Request {
        sites: Some(vec!["west".into()]),
        ..Default::default()
    };
    world.page_with(0, request);
    world.run_for(5.0);
    assert!(world.status(0).warnings.concat().contains("the site west"));
}

fn keyed() -> page::Request {
    page::Request {
        key: Some("bed 4".into()),
        ..Default::default()
    }
}

#[test]
fn a_key_stands_at_every_site_if_any_aired_its_page() {
    let mut world = started(Plan {
        give_up_after: Duration::from_secs(20),
        ..Plan::of(TWO_SITES)
    });
    world.crash(1);
    let serial = world.page_with(0, keyed());
    world.run_for(40.0);
    assert_eq!(world.state(0, serial), State::Failed);
    world.restart(1, Duration::ZERO);
    for machine in 0..2 {
        world.run_for(10.0);
        world.submit(machine, serial);
    }
    world.run_for(10.0);
    let ids = Vec::from_iter(world.sent[serial].ids.iter().map(|it| it.0));
    assert_eq!((world.air.len(), &ids[..]), (1, &[ids[0]; 3][..]));
}

#[test]
fn a_page_sent_to_all_stations_at_once_airs_once() {
    for seed in 0..10 {
        let stations = 2 + seed as usize % 2;
        let plan = Plan {
            sites: vec![("north", stations)],
            ..linked_pair()
        };
        let mut world = World::new(plan, seed);
        world.start();
        let serial = world.write(keyed());
        (0..stations).for_each(|machine| world.submit(machine, serial));
        world.run_for(10.0);
        assert_eq!(world.airings(serial, "north").len(), 1);
        assert_eq!(checks::all(&world), Ok(()));
    }
}

#[test]
fn a_resent_page_airs_though_the_first_copy_is_abandoned() {
    let mut world = started(Plan {
        keep_for: Duration::from_secs(10),
        ..Plan::of(PAIR)
    });
    let (active, standby) = world.active_and_standby();
    world.ask(active, Request::Inhibit(true, None));
    world.run_for(1.0);
    world.cut_off(standby, 2);
    let serial = world.page_with(standby, keyed());
    world.crash(standby);
    world.run_for(4.0);
    world.submit(active, serial);
    world.run_for(10.0);
    world.restart(standby, Duration::ZERO);
    world.run_for(8.0);
    world.stop(active);
    world.run_for(5.0);
    world.ask(standby, Request::Inhibit(false, None));
    world.run_for(10.0);
    assert_eq!(world.airings(serial, "north").len(), 1);
    let warnings = world.station_status(standby).warnings;
    assert!(warnings.iter().any(|it| it.kind == WarningKind::LostPage));
}

#[test]
fn a_distant_station_takes_urgent_pages_while_another_is_busy() {
    let mut world = started(Plan::of(TWO_SITES));
    world.machines[0].to_etcd.lag = (Duration::from_millis(100), world.in_seconds(100));
    for step in 0..200 {
        let (machine, request) = if step % 20 == 0 {
            (0, urgent())
        } else {
            (1, page::Request::default())
        };
        let serial = world.write(request);
        world.submit(machine, serial);
        world.run_for(0.05);
    }
    world.run_for(1.0);
    assert!((world.sent.iter()).all(|it| it.ids.len() == 1 && it.warnings.is_empty()));
}

#[test]
fn a_time_limit_holds_when_the_standbys_clock_is_wrong() {
    for (plan, error) in [
        (Plan::of(PAIR), -120),
        (linked_pair(), -120),
        (linked_pair(), 120),
    ] {
        let mut world = started(plan);
        let (active, standby) = world.active_and_standby();
        world.machines[standby].wall_error = jiff::SignedDuration::from_secs(error);
        world.run_for(10.0);
        let limited = || page::Request {
            ttl_seconds: Some(60.0),
            ..Default::default()
        };
        let prompt = world.page_with(standby, limited());
        world.run_for(5.0);
        world.ask(active, Request::Inhibit(true, None));
        let late = world.page_with(standby, limited());
        world.run_for(55.0);
        assert_eq!(world.state(active, late), State::Queued);
        world.run_for(10.0);
        let states = [prompt, late].map(|it| world.state(standby, it));
        assert_eq!(states, [State::Aired, State::Expired]);
        assert!(world.status(active).warnings.concat().contains("run NTP"));
    }
}

#[test]
fn a_repeat_airs_after_a_takeover_by_a_station_whose_clock_is_behind() {
    let mut world = started(Plan::of(PAIR));
    let (active, standby) = world.active_and_standby();
    world.machines[standby].wall_error = -jiff::SignedDuration::from_hours(1);
    world.run_for(10.0);
    let request = page::Request {
        repeats: Some(1),
        repeat_seconds: Some(8.0),
        ..Default::default()
    };
    let serial = world.page_with(active, request);
    world.run_for(3.0);
    world.stop(active);
    world.run_for(20.0);
    assert_eq!(world.airings(serial, "north").len(), 2);
}

#[test]
fn pages_for_another_site_that_etcd_has_not_taken_are_warned_of() {
    let mut world = with_backlog(3000);
    let is_warned = [4.0, 40.0].map(|seconds| {
        world.run_for(seconds);
        (world.status(0).warnings.concat()).contains("etcd has not taken")
    });
    assert_eq!(is_warned, [true, false]);
}

/// A station of each of two sites on a 2 Mbit/s link, and so many pages that wait at the first.
fn with_backlog(pages: usize) -> World {
    let mut world = started(Plan {
        queue_limit: 10_000,
        ..Plan::of(TWO_SITES)
    });
    for machine in &mut world.machines {
        (
            machine.to_etcd.bits_per_second,
            machine.from_etcd.bits_per_second,
        ) = (Some(2e6), Some(2e6));
    }
    world.no_quorum_until = world.in_seconds(10);
    let not_before = Some(world.machines[0].clocks(world.in_seconds(3600)).wall);
    for _ in 0..pages {
        let serial = world.write(page::Request {
            not_before,
            ..Default::default()
        });
        world.submit(0, serial);
    }
    world.run_for(14.0);
    world
}

#[test]
fn a_new_urgent_page_passes_the_backlog_on_its_way_to_etcd() {
    let mut world = with_backlog(4000);
    let (since, serial) = (world.now, world.page_with(0, urgent()));
    world.run_for(5.0);
    assert!(world.status(1).sites[1].waiting < 4000);
    assert!(world.airings(serial, "south")[0].since(since) < Duration::from_secs(3));
    world.run_for(60.0);
    assert_eq!(world.status(1).sites[1].waiting, 4000);
}

#[test]
fn a_station_on_a_slow_link_rejoins_and_says_so_until_it_has() {
    let mut world = with_backlog(2000);
    world.run_for(30.0);
    world.crash(1);
    world.restart(1, Duration::ZERO);
    world.run_for(6.0);
    assert!(world.status(1).warnings.concat().contains("cut off"));
    world.run_for(15.0);
    assert!(world.status(1).connected);
}

#[test]
fn etcd_is_filled_again_from_the_disks_and_nothing_that_has_ended_airs_again() {
    for is_restored in [false, true] {
        let mut world = started(Plan {
            keep_for: Duration::from_secs(10),
            ..Plan::of(PAIR)
        });
        let (active, standby) = world.active_and_standby();
        let (ended, _) = held_page(&mut world, active, 5);
        let snapshot = world.etcds[0].clone();
        world.run_for(30.0);
        let (waiting, _) = held_page(&mut world, standby, 60);
        world.run_for(20.0);
        world.replace_etcd(if is_restored {
            snapshot
        } else {
            Etcd::default()
        });
        world.run_for(20.0);
        assert!(
            world.etcds[0]
                .list()
                .iter()
                .any(|it| it.key.starts_with("page/"))
        );
        world.crash(active);
        world.run_for(60.0);
        let airings = [ended, waiting].map(|it| world.airings(it, "north").len());
        assert_eq!(airings, [1, 1], "{}", world.diary.join("\n"));
    }
}

#[test]
fn a_page_that_aired_here_keeps_its_text_across_a_restart_for_a_site_that_lacks_it() {
    let mut world = started(Plan {
        erases_text: true,
        ..Plan::of(TWO_SITES)
    });
    world.cut_off(0, 40);
    let serial = world.page(0);
    world.run_for(10.0);
    world.crash(0);
    world.restart(0, Duration::ZERO);
    world.run_for(50.0);
    assert_eq!(
        ["north", "south"].map(|site| world.airings(serial, site).len()),
        [1, 1]
    );
    let id = world.sent[serial].ids[0].0;
    assert!((0..2).all(|it| world.reader(it).page(id).unwrap().unwrap().text.is_none()));
}

#[test]
fn a_steady_flow_of_new_pages_does_not_starve_one_from_an_outage() {
    let mut world = started(Plan::of(TWO_SITES));
    world.machines[0].to_etcd.lag = (Duration::from_millis(100), world.in_seconds(100));
    world.cut_off(0, 3);
    let serial = world.page_with(0, urgent());
    for _ in 0..200 {
        let serial = world.write(page::Request::default());
        world.submit(0, serial);
        world.run_for(0.05);
    }
    assert_eq!(world.state(1, serial), State::Aired);
}

#[test]
fn a_station_with_a_new_disk_gives_out_none_of_its_old_ids() {
    let mut world = with_backlog(2000);
    world.run_for(30.0);
    world.crash(0);
    world.machines[0].replace_disk();
    world.machines[0].from_etcd.bits_per_second = None;
    world.restart(0, Duration::ZERO);
    let serial = world.write(urgent());
    while world.sent[serial].tries == 0 {
        world.run_for(0.005);
        world.submit(0, serial);
    }
    world.run_for(20.0);
    assert_eq!(
        (checks::keys(&world), world.state(1, serial)),
        (Ok(()), State::Aired)
    );
}
