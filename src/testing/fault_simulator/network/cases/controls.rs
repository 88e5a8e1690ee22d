//! Cancellations, inhibits and resumes.

use super::*;

#[test]
fn an_inhibit_and_a_cancellation_from_a_standby_outlast_a_takeover() {
    let mut world = started(Plan::of(PAIR));
    let (active, standby) = world.active_and_standby();
    let inhibit = world.ask(standby, Request::Inhibit(true, None));
    let [kept, cancelled] = [world.page(active), world.page(active)];
    let cancel = world.ask(standby, Request::Cancel(world.sent[cancelled].ids[0].0));
    world.run_for(1.0);
    world.crash(active);
    world.run_for(20.0);
    assert!(world.air.is_empty());
    let resume = world.ask(standby, Request::Inhibit(false, None));
    world.run_for(5.0);
    assert!(
        [inhibit, cancel, resume]
            .iter()
            .all(|it| world.doubt(*it).is_none())
    );
    assert_eq!(
        (&world.air[0].pages, world.state(standby, cancelled)),
        (&vec![kept], State::Cancelled)
    );
}

#[test]
fn a_station_that_airs_cut_off_is_named_to_whoever_cancels_or_inhibits() {
    let mut world = started(Plan {
        has_reserved_slots: true,
        ..Plan::of(PAIR)
    });
    let (active, standby) = world.active_and_standby();
    let request = page::Request {
        repeats: Some(1),
        repeat_seconds: Some(100.0),
        ..Default::default()
    };
    let serial = world.page_with(standby, request);
    world.cut_off(active, 60);
    world.run_for(12.0);
    let cancel = world.ask(standby, Request::Cancel(world.sent[serial].ids[0].0));
    let inhibit = world.ask(standby, Request::Inhibit(true, None));
    world.run_for(8.0);
    for ticket in [cancel, inhibit] {
        let reply = world.doubt(ticket).unwrap();
        assert!(reply.contains("is stored, but"), "{reply}");
    }
}

#[test]
fn an_inhibit_names_a_station_that_was_cut_off_a_moment_ago() {
    let mut world = started(Plan::of(&[("north", 1), ("south", 1)]));
    let heard = world.ask(0, Request::Inhibit(true, None));
    world.run_for(2.0);
    world.cut_off(1, 60);
    let unheard = world.ask(0, Request::Inhibit(true, None));
    world.run_for(8.0);
    assert!(world.doubt(heard).is_none());
    let reply = world.doubt(unheard).unwrap();
    assert!(reply.contains("has not reached south"), "{reply}");
}

#[test]
fn every_cancellation_at_the_new_active_station_names_the_old_one() {
    let mut world = started(Plan {
        has_reserved_slots: true,
        ..Plan::of(PAIR)
    });
    let (active, standby) = world.active_and_standby();
    let pages: Vec<_> = (0..10)
        .map(|_| held_page(&mut world, standby, 100))
        .collect();
    world.cut_off(active, 60);
    world.run_for(12.0);
    let tickets: Vec<_> = pages
        .iter()
        .map(|page| world.ask(standby, Request::Cancel(page.1)))
        .collect();
    world.run_for(7.0);
    assert!(tickets.iter().all(|ticket| world.doubt(*ticket).is_some()));
}

#[test]
fn a_station_that_restarts_cut_off_cancels_for_itself_and_says_so() {
    let mut world = started(Plan::of(&[("north", 1), ("south", 1)]));
    let (serial, id) = held_page(&mut world, 0, 40);
    world.run_for(1.0);
    world.cut_off(0, 100);
    world.crash(0);
    world.restart(0, Duration::from_secs(1));
    world.run_for(2.0);
    let cancel = world.ask(0, Request::Cancel(id));
    world.run_for(60.0);
    let reply = world.doubt(cancel).unwrap();
    assert!(reply.contains("may still air"), "{reply}");
    assert_eq!(
        ["north", "south"].map(|site| world.airings(serial, site).len()),
        [0, 1]
    );
}

#[test]
fn a_page_that_was_cancelled_and_deleted_does_not_return_with_the_station_that_took_it() {
    let keep_for = Duration::from_secs(60);
    let mut world = started(Plan {
        has_reserved_slots: true,
        keep_for,
        ..Plan::of(PAIR)
    });
    world.cut_off(0, 10);
    world.run_for(7.0);
    let (serial, id) = held_page(&mut world, 0, 200);
    world.run_for(15.0);
    world.crash(0);
    world.run_for(10.0);
    world.ask(1, Request::Cancel(id));
    world.run_for(150.0);
    assert!(world.record(1, id).is_none());
    world.restart(0, Duration::ZERO);
    world.run_for(100.0);
    assert_eq!(world.airings(serial, "north"), []);
}

#[test]
fn a_resume_while_cut_off_stands_when_etcd_returns() {
    let mut world = started(Plan::of(&[("north", 1)]));
    world.ask(0, Request::Inhibit(true, None));
    world.run_for(2.0);
    world.cut_off(0, 20);
    world.run_for(8.0);
    let resume = world.ask(0, Request::Inhibit(false, None));
    world.run_for(30.0);
    assert_eq!(world.doubt(resume), None);
    assert!(world.delay_of_urgent_page(0) < 0.5);
}

#[test]
fn a_later_resume_wins_over_the_inhibit_of_a_standby_that_was_cut_off() {
    let mut world = started(linked_pair());
    let (active, standby) = world.active_and_standby();
    world.isolate(standby, 30);
    world.run_for(6.0);
    let inhibit = world.ask(standby, Request::Inhibit(true, None));
    world.run_for(10.0);
    assert!(world.doubt(inhibit).unwrap().contains("has not reached"));
    world.ask(active, Request::Inhibit(false, None));
    world.run_for(30.0);
    assert!(world.delay_of_urgent_page(standby) < 0.5);
}

#[test]
fn an_inhibit_is_not_confirmed_while_an_isolated_station_still_sends() {
    let mut world = started(Plan::of(PAIR));
    let (active, standby) = world.active_and_standby();
    for _ in 0..100 {
        let serial = world.write(page::Request::default());
        world.submit(active, serial);
    }
    world.run_for(1.0);
    world.isolate(active, 60);
    let inhibit = world.ask(standby, Request::Inhibit(true, None));
    while !world.replies.contains_key(&inhibit) {
        world.run_for(0.1);
    }
    let confirmed = world.now;
    world.run_for(20.0);
    assert_eq!(world.doubt(inhibit), None);
    assert!(!world.air.is_empty() && world.air.iter().all(|it| it.end < confirmed));
}

#[test]
fn a_page_that_aired_from_an_isolated_station_is_not_recorded_as_cancelled() {
    let mut world = started(Plan::of(PAIR));
    let (active, standby) = world.active_and_standby();
    let (serial, id) = held_page(&mut world, standby, 2);
    world.isolate(active, 30);
    world.ask(standby, Request::Cancel(id));
    world.run_for(20.0);
    assert_eq!(world.state(standby, serial), State::Cancelled);
    world.run_for(20.0);
    assert_eq!([0, 1].map(|it| world.state(it, serial)), [State::Aired; 2]);
    assert_eq!(checks::history(&world), Ok(()));
}

#[test]
fn a_station_that_has_never_met_the_others_does_not_confirm_an_inhibit() {
    let mut world = World::new(Plan::of(PAIR), 1);
    world.cut_off(1, 60);
    world.start();
    let inhibit = world.ask(1, Request::Inhibit(true, None));
    world.run_for(8.0);
    assert!(world.doubt(inhibit).unwrap().contains("any other station"));
}

#[test]
fn a_page_that_is_on_the_air_when_word_of_another_end_comes_is_recorded_as_aired() {
    let mut world = started(Plan::of(PAIR));
    let (active, _) = world.active_and_standby();
    let serial = world.write(page::Request::default());
    *world.sent[serial].request.text.as_mut().unwrap() += &"x".repeat(1000);
    world.submit(active, serial);
    world.run_for(1.0);
    let at = world.machines[0].clocks(world.now).wall;
    let end = serde_json::json!({ "state": "cancelled", "at": at, "resends": 0 });
    let progress = serde_json::json!({ "end": end, "left": 0, "repeats_cancelled": false });
    let outcome = serde_json::json!({ "progress": progress, "station": "north-9", "at": at });
    let key = format!("page/{:016}/end/north", world.sent[serial].ids[0].0);
    world.write_to_etcd(Operation::Put(key, outcome.to_string().into()));
    world.run_for(10.0);
    assert_eq!(
        (world.state(0, serial), checks::all(&world)),
        (State::Aired, Ok(()))
    );
}
