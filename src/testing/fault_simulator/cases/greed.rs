//! One sender asks for too much.

use std::num::NonZeroU32;

use super::*;
use crate::{
    air::page::Priority::{Normal, Urgent},
    engine::schedule::{Packer, Policy, Refusal},
};

#[test]
fn one_senders_holds_and_backlog_refuse_and_displace_nothing_of_anothers() {
    for policy in Policy::ALL {
        let mut world =
            world_scheduled(|schedule| (schedule.policy, schedule.queue_limit) = (policy, 50));
        world.inject(Fault::Inhibit);
        let due =
            [OTHER_WARD, WARD].map(|sender| world.send(sender, page(8, Priority::Priority, 10)));
        let hoard = held(300 * 86_400, page(9, Urgent, 10));
        world.offer(WARD, false, vec![hoard.clone(); 50]).unwrap();
        let refusal = world.offer(WARD, false, [hoard.clone()]);
        assert!(matches!(
            refusal,
            Err(RequestError::Refused(Refusal::TooManyHeld { .. }))
        ));
        world
            .offer(WARD, false, vec![page(9, Urgent, 10); 49])
            .unwrap();
        world
            .offer(OTHER_WARD, false, [hoard, page(10, Urgent, 10)])
            .unwrap();
        world.offer(DOCTOR, false, [page(11, Urgent, 10)]).unwrap();
        world.inject(Fault::Resume);
        world.finish();
        assert_eq!(
            due.map(|serial| world.states(serial)),
            [[State::Aired]; 2],
            "{policy}"
        );
    }
}

#[test]
fn holds_that_come_due_do_not_let_a_queue_grow_without_bound() {
    let mut world = world_scheduled(|schedule| schedule.queue_limit = 10);
    world.inject(Fault::Inhibit);
    for _ in 0..100 {
        world.send(WARD, held(1, page(8, Normal, 10)));
        world.wait(2.0);
    }
    assert_eq!(world.status(0).unwrap().counters.queued, 20);
}

#[test]
fn senders_take_turns_within_a_priority_even_to_a_pager_that_the_flood_calls_too() {
    let mut world = world_scheduled(|_| {});
    world
        .offer(WARD, false, (1000..2000).map(|ric| page(ric, Urgent, 80)))
        .unwrap();
    world.wait(5.0);
    let others = [6, 1990].map(|ric| {
        let serial = world.send(OTHER_WARD, page(ric, Urgent, 80));
        world.wait(10.0);
        serial
    });
    world.finish();
    assert!(
        world.delay(others[0]) < 2.5 && world.delay(others[1]) < 5.0,
        "{:?}",
        others.map(|serial| world.delay(serial))
    );
}

#[test]
fn taking_turns_costs_little_of_the_channel() {
    let airtime = |senders: [usize; 2]| {
        let mut world = world_scheduled(|_| {});
        for (sender, first) in senders.into_iter().zip([1000, 2000]) {
            let length = |ric: u32| 10 + ric as usize * 37 % 71;
            world
                .offer(
                    sender,
                    false,
                    (first..first + 300).map(|ric| page(ric, Normal, length(ric))),
                )
                .unwrap();
        }
        world.finish();
        world.history.air[0].last().unwrap().end.seconds()
    };
    let ratio = airtime([WARD, OTHER_WARD]) / airtime([WARD, WARD]);
    assert!(ratio < 1.02, "{ratio}");
}

#[test]
fn only_one_page_to_a_group_may_exceed_the_allowance_and_a_resend_costs_nothing() {
    let mut world =
        world_with(|scenario| scenario.senders[WARD].pages_per_minute = NonZeroU32::new(1));
    let members = || (8..28).map(|ric| page(ric, Normal, 10));
    for (is_group, repeats) in [(false, 100), (false, 0), (true, 100)] {
        let refusal = world.offer(
            WARD,
            is_group,
            members().map(|draft| repeated(repeats, draft)),
        );
        assert!(
            matches!(refusal, Err(RequestError::OverAllowance { .. })),
            "{refusal:?}"
        );
    }
    let keyed = |draft| Draft {
        lifetime: Lifetime {
            key: Some("k".into()),
            ..Lifetime::default()
        },
        ..draft
    };
    let serials: Vec<_> = members()
        .map(|draft| world.write_page(WARD, keyed(draft)))
        .collect();
    for is_resend in [false, true] {
        world.submit(PageGroup {
            serials: serials.clone(),
            is_group: true,
        });
        assert_eq!(world.reply(serials[0]).unwrap().duplicate, is_resend);
    }
    assert!(matches!(
        world.offer(WARD, false, members().take(1)),
        Err(RequestError::RateLimited(_))
    ));
    world.finish();
}

#[test]
fn the_duty_cycle_is_kept_for_an_urgent_page_that_needs_the_long_slot() {
    for packer in Packer::ALL {
        let mut world = world_scheduled(|schedule| {
            (schedule.packer, schedule.slots, schedule.duty_cycle) =
                (packer, "129".parse().ok(), Some(0.2));
        });
        let mut long = None;
        for ric in 1000..1100 {
            world.send(WARD, page(ric, Normal, 80));
            long = long
                .or_else(|| (ric == 1004).then(|| world.send(OTHER_WARD, page(7000, Urgent, 700))));
            world.wait(5.0);
        }
        world.finish();
        assert!(
            world.delay(long.unwrap()) < 210.0,
            "{packer}: {}",
            world.delay(long.unwrap())
        );
    }
}

#[test]
fn pages_that_expire_at_once_leave_a_bounded_history_and_spare_anothers() {
    let mut world = world_with(|scenario| scenario.settings.unaired_limit_bytes = Some(100_000));
    let waste = expiring(0.001, page(8, Normal, 80));
    let others = world.send(OTHER_WARD, waste.clone());
    for _ in 0..9 {
        world.offer(WARD, false, vec![waste.clone(); 1000]).unwrap();
    }
    world.finish();
    let kept = world
        .history
        .rows
        .values()
        .filter(|row| row.deleted.is_none());
    assert!((250..2500).contains(&kept.clone().count()));
    assert!(kept.into_iter().any(|row| row.serial == Some(others)));
}

#[test]
fn a_page_behind_the_floods_to_one_pager_holds_up_none_of_its_senders_others() {
    let mut world = world_scheduled(|_| {});
    world
        .offer(WARD, false, vec![page(800, Urgent, 10); 1000])
        .unwrap();
    world.send(OTHER_WARD, page(800, Urgent, 10));
    for ric in 1600..1608 {
        world.wait(35.0);
        world.send(OTHER_WARD, page(ric, Urgent, 10));
    }
    world.finish();
    let delays: Vec<_> = (1001..1009).map(|serial| world.delay(serial)).collect();
    assert!(delays.iter().all(|&delay| delay < 3.0), "{delays:?}");
}
