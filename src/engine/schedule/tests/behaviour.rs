//! Worked cases.

use std::time::Duration;

use super::*;
use crate::air::page::Priority::{Normal, Urgent};

fn ids(steps: &[(Time, Step)]) -> Vec<u64> {
    placed(steps).into_iter().map(|(id, _)| id).collect()
}

fn dropped(steps: &[(Time, Step)]) -> Vec<(u64, Dropped)> {
    let drop = |(_, step): &(Time, Step)| match step {
        Step::Dropped(job, reason) => Some((job.id, reason.clone())),
        _ => None,
    };
    steps.iter().filter_map(drop).collect()
}

fn scheduler(settings: &Settings) -> Scheduler {
    Scheduler::new(settings, Baud::B1200, Time::ZERO).unwrap()
}

/// 80-character pages in all frames, all waiting at the start.
fn backlog(pages: u64, priority: Priority) -> Vec<Job> {
    (0..pages)
        .map(|id| job(id, 1000 + id as u32, priority, 28, 0.0))
        .collect()
}

#[test]
fn a_packet_holds_the_batches_that_fit_after_the_preamble() {
    for (baud, batches) in [(Baud::B512, 27), (Baud::B1200, 65), (Baud::B2400, 131)] {
        let steps = run_at(
            baud,
            &settings(Mode::Interval, Packer::A1),
            &backlog(200, Normal),
            40.0,
        );
        assert_eq!(Settings::default().batches(baud), batches);
        assert!((batches - 1..=batches).contains(&packets(&steps)[0].batches));
    }
}

#[test]
fn with_no_pages_nothing_is_due() {
    assert_eq!(scheduler(&Settings::default()).due(), None);
}

#[test]
fn each_packer_follows_its_own_rule() {
    let jobs = [
        job(0, 13, Normal, 2, 0.0),
        job(1, 14, Urgent, 2, 0.0),
        job(2, 9, Normal, 2, 0.0),
        job(3, 17, Priority::Priority, 2, 0.0),
    ];
    for (packer, expected) in [
        (Packer::A1, [(3, 2), (0, 10), (2, 18), (1, 28)]),
        (Packer::A2, [(1, 12), (3, 18), (0, 26), (2, 34)]),
        (Packer::Fifo, [(0, 10), (1, 28), (2, 34), (3, 50)]),
        (Packer::Tight, [(3, 2), (1, 12), (2, 18), (0, 26)]),
    ] {
        assert_eq!(
            placed(&run(&settings(Mode::Interval, packer), &jobs)),
            expected,
            "{packer}"
        );
    }
}

#[test]
fn a2_reorders_a_packet_to_fit_one_more_page() {
    let jobs = [
        job(0, 15, Normal, 0, 0.0),
        job(1, 14, Normal, 0, 0.0),
        job(2, 13, Normal, 0, 0.0),
    ];
    let two_batches = Settings {
        packet_seconds: 1.4,
        ..settings(Mode::Interval, Packer::A2)
    };
    assert_eq!(
        placed(&run(&two_batches, &jobs)),
        [(2, 10), (1, 12), (0, 14)]
    );
}

#[test]
fn a_tone_page_serves_as_the_separator() {
    let jobs = [
        job(0, 8, Normal, 1, 0.0),
        job(1, 9, Normal, 1, 0.0),
        job(2, 17, Normal, 0, 0.0),
    ];
    assert_eq!(
        placed(&run(&Settings::default(), &jobs)),
        [(0, 0), (2, 2), (1, 3)]
    );
}

#[test]
fn interval_mode_seals_each_packet_at_its_tick() {
    let jobs = [
        job(0, 8, Normal, 200, 1.0),
        job(1, 9, Urgent, 0, 30.5),
        job(2, 8, Normal, 0, 200.0),
    ];
    let sent = packets(&run(&settings(Mode::Interval, Packer::A1), &jobs));
    let starts: Vec<_> = sent
        .iter()
        .map(|packet| (packet.on_air.seconds(), packet.batches))
        .collect();
    assert_eq!(starts, [(30.25, 13), (60.25, 1), (210.25, 1)]);
}

#[test]
fn an_urgent_page_joins_the_packet_on_the_air() {
    let mut jobs = backlog(200, Normal);
    jobs.push(job(999, 5, Urgent, 28, 10.0));
    let steps = run(&Settings::default(), &jobs);
    assert!(figures(&steps).delay.by_priority.urgent.max < 1.6);
    assert!(packets(&steps)[0].airtime > Duration::from_secs(28));
}

#[test]
fn an_awkward_page_does_not_starve() {
    // Every later page starts and ends in frame 0, so frame 4 always costs a lap of idles.
    let stream = (1..2000).map(|id| job(id, 8 * id as u32, Normal, 14, id as f64 * 0.4));
    let mut jobs: Vec<_> = stream.chain([job(0, 4, Normal, 12, 0.5)]).collect();
    jobs.sort_by_key(|job| job.arrival);
    let position = ids(&run(&Settings::default(), &jobs))
        .iter()
        .position(|&id| id == 0);
    assert!(position.unwrap() < 60, "{position:?}");
}

#[test]
fn the_threshold_policy_preempts_a_sealed_packet_up_to_its_share() {
    let mut jobs = backlog(100, Normal);
    jobs.extend((0..20).map(|n| job(900 + n, n as u32, Urgent, 28, 5.0)));
    let policy = Settings {
        policy: Policy::Threshold,
        ..settings(Mode::Interval, Packer::Fifo)
    };
    let first_packet = ids(&run_at(Baud::B1200, &policy, &jobs, 29.9));
    let (urgent, public): (Vec<u64>, Vec<u64>) = first_packet.iter().partition(|&&id| id >= 900);
    assert!((7..=9).contains(&urgent.len()), "{first_packet:?}");
    assert!(first_packet.iter().position(|&id| id == 900) < Some(8));
    assert!(
        public.iter().copied().eq(0..public.len() as u64),
        "the pre-empted pages resume first"
    );
}

#[test]
fn protective_policies_give_either_class_the_whole_channel_when_it_is_alone() {
    for priority in [Normal, Urgent] {
        let under = |policy| {
            placed(&run(
                &Settings {
                    policy,
                    ..Settings::default()
                },
                &backlog(100, priority),
            ))
        };
        assert_eq!(under(Policy::Threshold), under(Policy::Strict));
        assert_eq!(under(Policy::PurqAc), under(Policy::Strict));
    }
}

#[test]
fn a_full_queue_refuses_its_own_priority_only_and_says_when_to_retry() {
    let mut scheduler = scheduler(&Settings {
        queue_limit: 100,
        ..Settings::default()
    });
    for job in backlog(100, Normal).into_iter().chain(backlog(100, Urgent)) {
        scheduler.offer(Time::ZERO, job).unwrap();
    }
    let refusal = scheduler
        .offer(Time::ZERO, job(0, 8, Normal, 0, 0.0))
        .unwrap_err();
    assert_eq!(
        refusal.to_string(),
        "the normal queue is full (100 pages): retry in 83 s"
    );
    assert_eq!(
        scheduler.offer(Time::ZERO, job(0, 8, Priority::Priority, 0, 0.0)),
        Ok(())
    );
}

#[test]
fn under_purq_ac_an_urgent_page_displaces_the_latest_priority_page() {
    let mut scheduler = scheduler(&Settings {
        queue_limit: 2,
        policy: Policy::PurqAc,
        ..Settings::default()
    });
    let mut offer = |id, priority| {
        scheduler
            .offer(Time::ZERO, job(id, 20 - id as u32, priority, 1, 0.0))
            .is_ok()
    };
    let accepted = [
        Priority::Priority,
        Priority::Priority,
        Priority::Priority,
        Urgent,
        Urgent,
        Urgent,
    ];
    let accepted: Vec<_> = (0..)
        .zip(accepted)
        .map(|(id, priority)| offer(id, priority))
        .collect();
    assert_eq!(accepted, [true, true, false, true, true, false]);
    let steps = pull(&mut scheduler, Time::from_seconds(10.0));
    assert_eq!(
        dropped(&steps),
        [(1, Dropped::Displaced), (0, Dropped::Displaced)]
    );
}

#[test]
fn displacing_holds_that_have_come_due_does_not_let_the_queue_grow() {
    let mut scheduler = scheduler(&Settings {
        queue_limit: 2,
        policy: Policy::PurqAc,
        ..Settings::default()
    });
    for id in 0..20 {
        let (now, due) = (id as f64, id as f64 + 0.5);
        let hold = job(id, 8, Priority::Priority, 1, due);
        let _ = scheduler.offer(Time::from_seconds(now), hold);
        let _ = scheduler.offer(Time::from_seconds(now), job(100 + id, 9, Urgent, 1, now));
    }
    assert_eq!(scheduler.queued(Urgent), 2);
}

#[test]
fn each_class_may_have_a_longest_wait() {
    let mut jobs = backlog(20, Urgent);
    jobs.push(job(99, 8, Normal, 28, 0.0));
    let steps = run(
        &Settings {
            public_wait_seconds: Some(5.0),
            ..Settings::default()
        },
        &jobs,
    );
    assert_eq!(dropped(&steps), [(99, Dropped::Expired)]);
}

#[test]
fn a_held_page_waits_for_its_time_and_can_be_withdrawn() {
    let mut scheduler = scheduler(&Settings::default());
    for id in 0..2 {
        scheduler
            .offer(Time::ZERO, job(id, 8, Normal, 0, 100.0))
            .unwrap();
    }
    assert_eq!(scheduler.withdraw(Time::ZERO, 0).map(|job| job.id), Some(0));
    assert_eq!(scheduler.due(), Some(Time::from_seconds(100.0)));
    assert_eq!(ids(&pull(&mut scheduler, Time::from_seconds(200.0))), [1]);
}

#[test]
fn a_page_too_long_names_the_setting_that_binds() {
    for (settings, most, limit) in [
        (Settings::default(), 1024, "packet_seconds"),
        (
            Settings {
                slots: "3".parse().ok(),
                ..Settings::default()
            },
            160,
            "slots",
        ),
        (
            Settings {
                max_page_seconds: Some(2.0),
                ..Settings::default()
            },
            74,
            "max_page_seconds",
        ),
    ] {
        let page = |words| job(0, 15, Normal, words, 0.0);
        assert_eq!(ids(&run(&settings, &[page(most)])), [0]);
        let refusal = scheduler(&settings).offer(Time::ZERO, page(most + 1));
        assert_eq!(
            refusal,
            Err(Refusal::TooLong {
                words: most + 1,
                most,
                limit
            })
        );
    }
}

#[test]
fn with_no_slots_pages_wait_and_a_shorter_plan_drops_what_it_cannot_hold() {
    let mut scheduler = scheduler(&Settings {
        slots: Some(Slots::NONE),
        ..Settings::default()
    });
    scheduler
        .offer(Time::ZERO, job(0, 8, Normal, 10, 0.0))
        .unwrap();
    scheduler
        .offer(Time::ZERO, job(1, 8, Normal, 500, 0.0))
        .unwrap();
    assert_eq!(scheduler.due(), None);
    scheduler.set_slots("2".parse().unwrap());
    let steps = pull(&mut scheduler, Time::from_seconds(200.0));
    assert_eq!(packets(&steps)[0].on_air, Time::from_seconds(12.8 + 0.25));
    assert!(matches!(dropped(&steps)[..], [(1, Dropped::Refused(_))]));
}

#[test]
fn after_a_long_stall_interval_mode_does_not_catch_up() {
    let mut scheduler = scheduler(&settings(Mode::Interval, Packer::A1));
    scheduler
        .offer(Time::ZERO, job(0, 8, Normal, 0, 0.0))
        .unwrap();
    let late = Time::from_seconds(1000.0);
    assert!(matches!(scheduler.poll(late), Some(Step::Begin { .. })));
    scheduler.offer(late, job(1, 8, Normal, 0, 1000.0)).unwrap();
    let starts: Vec<_> = packets(&pull(&mut scheduler, Time::from_seconds(2000.0)))
        .iter()
        .map(|p| p.on_air.seconds())
        .collect();
    assert_eq!(starts, [1000.25, 1020.25]);
}

#[test]
fn under_purq_ac_pages_with_reserved_places_can_be_displaced_but_holds_have_no_part_in_it() {
    let mut scheduler = scheduler(&Settings {
        queue_limit: 1,
        policy: Policy::PurqAc,
        ..Settings::default()
    });
    let mut quota = scheduler.quota(SenderId::default());
    assert_eq!(
        [Priority::Priority, Urgent, Urgent]
            .map(|priority| quota.take(&job(0, 8, priority, 0, 0.0), false).is_ok()),
        [true, true, false]
    );
    let offered = [
        (Priority::Priority, 100.0),
        (Priority::Priority, 0.0),
        (Urgent, 100.0),
    ];
    for (id, (priority, due)) in (0..).zip(offered) {
        scheduler
            .offer(Time::ZERO, job(id, 8, priority, 0, due))
            .unwrap();
    }
    let refusal = scheduler.offer(Time::ZERO, job(3, 8, Urgent, 0, 100.0));
    assert!(matches!(
        refusal,
        Err(Refusal::TooManyHeld { limit: 1, .. })
    ));
    assert_eq!(
        ids(&pull(&mut scheduler, Time::from_seconds(200.0))),
        [1, 2, 0]
    );
}

#[test]
fn a_spent_duty_cycle_holds_an_urgent_page_for_no_more_than_its_window() {
    let mut jobs = backlog(500, Normal);
    jobs.push(job(999, 5, Urgent, 28, 400.0));
    let steps = run_at(
        Baud::B1200,
        &Settings {
            duty_cycle: Some(0.1),
            ..Settings::default()
        },
        &jobs,
        500.0,
    );
    let urgent = figures(&steps).delay.by_priority.urgent;
    assert!(urgent.count == 1 && urgent.max < 62.0, "{urgent:?}");
}
