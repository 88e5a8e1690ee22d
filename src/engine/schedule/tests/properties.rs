//! What holds for any pages under every mode, packer, policy and slot plan.

use std::{collections::HashMap, time::Duration};

use proptest::{prelude::*, sample::select, test_runner::RngSeed};

use super::*;

fn any_settings() -> impl Strategy<Value = (Baud, Settings)> {
    let plans = select(vec![
        None,
        None,
        Some("0"),
        Some("048C"),
        Some("F01"),
        Some("13579BDF"),
    ]);
    let choices = (
        select(&Mode::ALL),
        select(&Packer::ALL),
        select(&Policy::ALL),
        plans,
    );
    let numbers = (
        select(&Baud::ALL),
        3.5..40.0,
        0..3_u32,
        0.0..0.5,
        select(vec![None, None, Some(0.2)]),
    );
    (choices, numbers).prop_map(
        |(
            (mode, packer, policy, plan),
            (baud, packet_seconds, separator, lead_seconds, duty_cycle),
        )| {
            let slots = plan.map(|plan| plan.parse().unwrap());
            let settings = Settings {
                packet_seconds,
                separator,
                lead_seconds,
                duty_cycle,
                policy,
                slots,
                duty_window_seconds: 60.0,
                ..settings(mode, packer)
            };
            (baud, settings)
        },
    )
}

/// Bursts and lulls to a few pagers, so that one pager often has several pages waiting.
fn any_jobs() -> impl Strategy<Value = Vec<Job>> {
    let gap = prop_oneof![6 => Just(0.0), 3 => 0.0..1.0, 1 => 0.0..40.0];
    let words = prop_oneof![2 => Just(0), 3 => 1..4_u32, 4 => 1..40_u32, 1 => 1..700_u32];
    let ttl = prop::option::weighted(0.1, 0.1..60.0);
    prop::collection::vec((gap, 8..40_u32, select(&Priority::ALL), words, ttl), 0..120).prop_map(
        |drawn| {
            let mut time = 0.0;
            let page = |(id, (gap, ric, priority, words, ttl)): (
                usize,
                (f64, u32, Priority, u32, Option<f64>),
            )| {
                time += gap;
                Job {
                    expires: ttl.map(|ttl| Time::from_seconds(time + ttl)),
                    ..job(id as u64, ric, priority, words, time)
                }
            };
            drawn.into_iter().enumerate().map(page).collect()
        },
    )
}

/// Lays the steps out slot by slot, by the standard's rules and none of the scheduler's code.
fn check_packets(steps: &[(Time, Step)], baud: Baud, settings: &Settings) {
    let (mut slots, mut last_message_end, mut last_page_end, mut start) = (0, None, 0, Time::ZERO);
    for (pulled, step) in steps {
        match step {
            Step::Begin { on_air, .. } => {
                (slots, last_message_end, last_page_end, start) = (0, None, 0, *on_air)
            }
            Step::Idle(count) => slots += count,
            Step::Frame(_) | Step::PageEnd { .. } => panic!("a FLEX step"),
            Step::Page {
                job, slot, on_air, ..
            } => {
                assert_eq!(*slot, slots);
                assert_eq!(
                    slot % 16 / 2,
                    job.address.number() as u32 % 8,
                    "in its own frame"
                );
                let bits = 576 + 544 * (slot / 16) + 32 * (1 + slot % 16);
                assert!(
                    (on_air.since(start).as_secs_f64() - f64::from(bits) / f64::from(baud.get()))
                        .abs()
                        < 1e-6
                );
                assert!(job.arrival <= *pulled && *pulled + settings.lead() <= *on_air);
                assert!(
                    job.expires.is_none_or(|expires| *on_air <= expires),
                    "aired after it expired"
                );
                slots += job.words();
                last_page_end = slots;
                if job.message_words > 0 {
                    assert!(last_message_end.is_none_or(|end| slot - end >= settings.separator));
                    last_message_end = Some(slots);
                }
            }
            Step::End(packet) => {
                assert_eq!(slots, 16 * packet.batches);
                assert!(last_page_end < slots, "ends on an idle");
                assert!(
                    f64::from(576 + 544 * packet.batches)
                        <= f64::from(baud.get()) * settings.packet_seconds + 1e-6
                );
            }
            Step::Dropped(job, reason) => {
                assert_eq!(*reason, Dropped::Expired);
                assert!(job.expires.unwrap() <= *pulled + settings.lead() + baud.airtime(32));
            }
        }
    }
}

fn check_airtime(packets: &[PacketFigures], settings: &Settings) {
    let end = |packet: &PacketFigures| packet.on_air + packet.airtime;
    assert!(
        packets
            .windows(2)
            .all(|pair| end(&pair[0]) < pair[1].on_air)
    );
    for packet in packets {
        if let Some(slots) = settings.slots {
            let slot = |time: Time| (time.nanos() / 6_400_000_000) as u32;
            let last = end(packet) + settings.tail - Duration::from_micros(1);
            assert!(
                (slot(packet.on_air - settings.lead())..=slot(last))
                    .all(|slot| slots.allows(slot % 16))
            );
        }
        if let Some(share) = settings.duty_cycle {
            let from = end(packet) - Duration::from_secs(60);
            let within =
                |other: &PacketFigures| end(other).min(end(packet)).since(other.on_air.max(from));
            assert!(packets.iter().map(within).sum::<Duration>().as_secs_f64() <= share * 60.0);
        }
    }
}

fn check_order(steps: &[(Time, Step)], packer: Packer) {
    let mut latest = HashMap::new();
    for (_, step) in steps {
        if let Step::Page { job, .. } = step {
            let line = if packer == Packer::Tight {
                job.address.number()
            } else {
                job.address.number() % 8
            };
            assert!(
                latest.insert((line, job.priority), job.id) < Some(job.id),
                "out of order"
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_page_airs_once_and_by_the_rules((baud, settings) in any_settings(), mut jobs in any_jobs()) {
        let limits = Scheduler::new(&settings, baud, Time::ZERO).unwrap();
        jobs.retain(|job| limits.check_length(job).is_ok());
        let steps = run_at(baud, &settings, &jobs, f64::MAX);

        let ended = steps.iter().filter_map(|(_, step)| match step {
            Step::Page { job, .. } | Step::Dropped(job, _) => Some(job.id),
            _ => None,
        });
        let mut ended: Vec<_> = ended.collect();
        ended.sort_unstable();
        prop_assert_eq!(ended, jobs.iter().map(|job| job.id).collect::<Vec<_>>());
        if jobs.iter().all(|job| job.expires.is_none()) {
            prop_assert!(packets(&steps).iter().all(|packet| packet.pages > 0));
        }
        check_packets(&steps, baud, &settings);
        check_airtime(&packets(&steps), &settings);
        check_order(&steps, settings.packer);
    }
}
