//! The FLEX planner.

use std::{collections::HashMap, time::Duration};

use super::*;
use crate::air::{
    flex::{self, Capcode, FRAME, Message, PHASE_WORDS},
    page::{Address, AnyPage, Charset, Content, Kind},
    protocol::Speed,
};

fn collapsed(collapse: u32) -> Settings {
    let mut settings = Settings::default();
    settings.flex.collapse = collapse.to_string().parse().unwrap();
    settings
}

fn page(capcode: u64, characters: usize) -> AnyPage {
    let text = "x".repeat(characters);
    let content = Content::alpha(&text, &Charset::ascii()).unwrap().0;
    AnyPage::new(Address::Capcode(Capcode::new(capcode).unwrap()), content)
}

fn text(id: u64, capcode: u64, priority: Priority, characters: usize, arrival: f64) -> Job {
    Job {
        priority,
        ..Job::for_page(id, &page(capcode, characters), Time::from_seconds(arrival))
    }
}

fn run(settings: &Settings, jobs: &[Job], until: f64) -> Vec<(Time, Step)> {
    run_at(Speed::Flex(flex::Mode::default()), settings, jobs, until)
}

/// Each page's id, and the frame in which it began.
fn frames(steps: &[(Time, Step)]) -> Vec<(u64, u32)> {
    let page = |(_, step): &(Time, Step)| match step {
        Step::Page { job, on_air, .. } => Some((job.id, frame_at(*on_air))),
        _ => None,
    };
    steps.iter().filter_map(page).collect()
}

fn frame_at(time: Time) -> u32 {
    assert_eq!(time.nanos() % FRAME.as_nanos() as i128, 0, "off the clock");
    time.since(Time::ZERO).div_duration_f64(FRAME) as u32
}

/// Keeps every frame full of normal pages for two minutes.
fn flood() -> Vec<Job> {
    Vec::from_iter((0..400).map(|n| text(100 + n, 1000 + 7 * n, Priority::Normal, 80, 0.0)))
}

#[test]
fn a_page_waits_for_its_pagers_frame_and_no_longer() {
    // The capcodes' frames are 5 and 2.
    let jobs = [(1, 80), (2, 32)].map(|(id, capcode)| text(id, capcode, Priority::Normal, 9, 1.0));
    assert_eq!(frames(&run(&collapsed(0), &jobs, 99.0)), [(1, 1), (2, 1)]);
    let steps = run(&collapsed(4), &jobs, 99.0);
    assert_eq!(frames(&steps), [(2, 2), (1, 5)]);
    assert!(packets(&steps).iter().all(|packet| packet.batches == 1));
}

#[test]
fn a_frame_that_is_late_is_skipped() {
    let speed = Speed::Flex(flex::Mode::default());
    let mut scheduler = Scheduler::new(&collapsed(0), speed, Time::ZERO).unwrap();
    let job = text(1, 8, Priority::Normal, 9, 0.0);
    scheduler.offer(Time::ZERO, job).unwrap();
    let begin = scheduler.poll(Time::from_seconds(2.6)).unwrap();
    assert!(matches!(begin, Step::Begin { on_air, .. } if frame_at(on_air) == 2));
}

#[test]
fn an_urgent_page_takes_the_next_frame_behind_a_flood_and_within_a_long_text() {
    let long = text(2, 9, Priority::Normal, 2000, 0.0);
    for (before, arrival) in [(flood(), 10.0), (vec![long], 4.0)] {
        let jobs = [before, vec![text(1, 8, Priority::Urgent, 80, arrival)]].concat();
        let next_frame = ((arrival + 0.25) / 1.875).ceil() as u32;
        assert!(frames(&run(&collapsed(0), &jobs, 60.0)).contains(&(1, next_frame)));
    }
}

#[test]
fn the_pause_between_transmissions_never_costs_the_leader_its_frame() {
    // A transmission of 15 frames and its pause would always leave out the same one of 16.
    let settings = Settings {
        packet_seconds: 28.2,
        ..collapsed(4)
    };
    for frame in 0..16 {
        let urgent = text(1, 16 * frame + 1, Priority::Urgent, 200, 5.0);
        let steps = run(&settings, &[flood(), vec![urgent]].concat(), 99.0);
        let first = (3..).find(|at| at % 16 == frame as u32).unwrap();
        assert!(frames(&steps).contains(&(1, first)), "frame {frame}");
    }
}

#[test]
fn a_second_sender_does_not_wait_behind_a_backlog() {
    let mut late = text(1, 8, Priority::Normal, 240, 10.0);
    late.sender = SenderId(7);
    let steps = run(&collapsed(0), &[flood(), vec![late]].concat(), 60.0);
    assert!(
        frames(&steps)
            .iter()
            .any(|&(id, frame)| id == 1 && frame <= 7)
    );
}

#[test]
fn an_idle_channel_sends_a_frame_within_each_sync_interval() {
    let mut settings = collapsed(3);
    settings.flex.sync = Some(Duration::from_secs(60));
    let steps = run(&settings, &[text(1, 160, Priority::Normal, 9, 70.0)], 205.0);
    let starts = packets(&steps).into_iter().map(|it| frame_at(it.on_air));
    assert_eq!(Vec::from_iter(starts), [1, 33, 42, 74, 106]);
}

#[test]
fn sync_is_kept_under_time_slots_and_under_a_duty_cycle_that_pages_use_up() {
    for (slots, duty_cycle) in [
        (Some("08"), None),
        (Some("01234567AB"), None),
        (None, Some(0.1)),
    ] {
        let mut settings = collapsed(0);
        settings.flex.sync = Some(Duration::from_secs(60));
        settings.slots = slots.map(|it| it.parse().unwrap());
        (settings.duty_cycle, settings.duty_window_seconds) = (duty_cycle, 300.0);
        let characters = if slots.is_some() { 200 } else { 1700 };
        let page = |id| text(id, 16 * id, Priority::Normal, characters, 100.0);
        let sent = packets(&run(&settings, &[1, 2, 3, 4].map(page), 2000.0));
        assert_eq!(sent.iter().map(|it| it.pages).sum::<u32>(), 4);
        for pair in sent.windows(2) {
            let last_frame = pair[0].on_air + pair[0].airtime - flex::FRAME;
            assert!(
                pair[1].on_air.since(last_frame).as_secs_f64() <= 60.0,
                "{pair:?}"
            );
        }
    }
}

#[test]
fn a_frame_is_skipped_if_the_radio_could_not_settle_before_it() {
    for (milliseconds, frame) in [(0, 2), (260, 3)] {
        let mut settings = collapsed(0);
        settings.settling = Duration::from_millis(milliseconds);
        let steps = run(&settings, &[text(1, 8, Priority::Normal, 9, 3.45)], 10.0);
        assert_eq!(frame_at(packets(&steps)[0].on_air), frame);
    }
}

#[test]
fn no_policy_keeps_an_urgent_page_that_fills_a_transmission_behind_a_flood() {
    for policy in [Policy::Threshold, Policy::PurqAc] {
        let mut settings = collapsed(0);
        (settings.policy, settings.packet_seconds) = (policy, 4.0);
        let urgent = |id| text(id, 16 * id, Priority::Urgent, 490, 0.0);
        let flood = (4..200).map(|id| text(id, 16 * id, Priority::Normal, 100, 0.0));
        let jobs = Vec::from_iter((1..4).map(urgent).chain(flood));
        let aired = frames(&run(&settings, &jobs, 36.0));
        let urgent = aired.iter().map(|it| it.0).filter(|&id| id < 4);
        assert_eq!(Vec::from_iter(urgent), [1, 2, 3]);
    }
}

#[test]
fn a_turn_that_goes_to_a_page_far_down_another_senders_queue_holds_nothing_up() {
    let mut jobs = Vec::from_iter((1..=9).map(|id| text(id, 16 * id, Priority::Normal, 400, 0.0)));
    let mut behind = text(10, 16 * 9, Priority::Normal, 9, 0.0);
    behind.sender = SenderId(7);
    jobs.push(behind);
    let sent = packets(&run(&collapsed(0), &jobs, 100.0));
    assert_eq!(sent.iter().map(|it| it.pages).sum::<u32>(), 10);
}

#[test]
fn fragments_never_prolong_a_transmission_that_is_too_short_for_the_leader() {
    // Each starts a frame before the urgent page's, on another phase.
    let before = |id| text(id, 4, Priority::Normal, 300, 30.0 * (id - 2) as f64 + 20.0);
    let mut jobs = vec![text(1, 16, Priority::Urgent, 4000, 19.0)];
    jobs.extend((2..8).map(before));
    let speed = Speed::Flex(flex::Mode::Four6400);
    let aired = frames(&run_at(speed, &collapsed(4), &jobs, 300.0));
    assert_eq!(aired.iter().find(|it| it.0 == 1), Some(&(1, 17)));
}

#[test]
fn sync_in_every_frame_stops_only_between_transmissions() {
    let mut settings = collapsed(0);
    settings.flex.sync = Some(flex::FRAME);
    let sent = packets(&run(&settings, &[], 70.0));
    let runs = sent.iter().map(|it| (frame_at(it.on_air), it.batches));
    assert_eq!(Vec::from_iter(runs.take(2)), [(1, 16), (18, 16)]);
}

#[test]
fn a_text_is_refused_if_no_transmission_holds_it() {
    let speed = Speed::Flex(flex::Mode::Four6400);
    let scheduler = Scheduler::new(&Settings::default(), speed, Time::ZERO).unwrap();
    let check = |characters| scheduler.check_length(&text(1, 8, Priority::Normal, characters, 0.0));
    assert_eq!(check(4031), Ok(()));
    let message = check(4032).unwrap_err().to_string();
    assert!(
        message.ends_with("packet_seconds allows 4031 characters"),
        "{message}"
    );
    let pocsag = job(1, 8, Priority::Normal, 1, 0.0);
    assert_eq!(scheduler.check_length(&pocsag), Err(Refusal::OtherProtocol));
}

#[test]
fn every_page_airs_once_whole_and_in_order_where_its_pager_listens() {
    for seed in 0..60 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (mode, collapse) = (flex::Mode::ALL[seed as usize % 4], rng.random_range(0..8));
        let capcodes = [Capcode::SHORT]
            .into_iter()
            .chain(Capcode::LONG)
            .cycle()
            .take(12);
        let capcodes = Vec::from_iter(capcodes.map(|range| rng.random_range(range)));
        let pages = Vec::from_iter((0..80).map(|_| {
            let longest = [20, 80, 260, 1200][rng.random_range(0..4)];
            let mut page = page(
                capcodes[rng.random_range(0..12)],
                rng.random_range(0..longest),
            );
            page.priority = Priority::ALL[rng.random_range(0..3)];
            page
        }));
        let runs = pack_frames(&pages, &collapsed(collapse), (mode, Time::ZERO)).unwrap();
        let (mut sent, mut next_word) = (HashMap::<_, Vec<_>>::new(), HashMap::new());
        for frame in runs.iter().flat_map(|run| &run.frames) {
            for (place, phase) in frame.phases.iter().enumerate() {
                assert!(phase.words(frame.collapse, None).len() as u32 <= PHASE_WORDS);
                for entry in &phase.entries {
                    let (capcode, words) = (entry.capcode.get(), &entry.fragment.words);
                    assert_eq!(place, capcode as usize / 4 % 4 * frame.phases.len() / 4);
                    assert_eq!(words.start, next_word.remove(&capcode).unwrap_or(0));
                    if words.start == 0 {
                        assert_eq!((frame.index.0 - capcode as i64 / 16) % (1 << collapse), 0);
                    }
                    match words.end == Message::text_words(Kind::Alpha, entry.message.symbols.len())
                    {
                        true => sent
                            .entry(capcode)
                            .or_default()
                            .push(entry.message.symbols.len()),
                        false => drop(next_word.insert(capcode, words.end)),
                    }
                }
            }
        }
        let mut by_priority = Vec::from_iter(&pages);
        by_priority.sort_by_key(|page| std::cmp::Reverse(page.priority));
        let mut expected = HashMap::<_, Vec<_>>::new();
        for page in by_priority {
            (expected.entry(page.address.number()).or_default()).push(page.content.symbols().len());
        }
        assert_eq!(sent, expected, "seed {seed}");
    }
}
