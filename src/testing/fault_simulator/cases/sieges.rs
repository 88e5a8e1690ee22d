//! One page waits on channels that cannot air, while all that could make the station forget its wait
//! happens in a random order. The station must still say that it is silent.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::{
    engine::schedule::{Mode, Packer, Time},
    testing::fault_simulator::{
        number_from,
        scenario::{SLOT_PLANS, pick, time_page},
    },
};

const SILENCE_SECONDS: f64 = 30.0;
const TICK_SECONDS: f64 = 20.0;
/// For the last moments of a slot, the radio's lead and a stored time's error.
const MARGIN_SECONDS: f64 = 6.0;

struct Siege {
    world: World,
    rng: ChaCha8Rng,
    /// The page that waits throughout, its channel, and when it was sent.
    serial: Serial,
    channel: usize,
    since: Time,
    /// For how long after that the station may call itself healthy.
    bound: f64,
    /// What a tick and a time slot can add to a wait.
    until_chance: f64,
    has_slots: bool,
    others: Vec<Serial>,
    may_lose_time: bool,
}

impl Siege {
    /// Both channels have spent their duty cycles for an hour.
    fn begin(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let (has_slots, has_ticks) = (rng.random_bool(0.5), rng.random_bool(0.5));
        let mut world = world_with(|scenario| {
            let channels = &mut scenario.settings.channels;
            let schedule = &mut channels[0].schedule;
            (schedule.duty_cycle, schedule.duty_window_seconds) = (Some(0.001), 3600.0);
            schedule.packer = pick(&mut rng, &Packer::ALL);
            if has_ticks {
                (schedule.mode, schedule.packet_seconds) = (Mode::Interval, TICK_SECONDS);
            }
            channels.push(channels[0].clone());
            channels[1].name = "ward".into();
        });
        let gap = pick(&mut rng, &[0.0, 0.0, 60.0]);
        let draft = |channel, characters| Draft {
            channel,
            gap: Duration::from_secs_f64(gap),
            ..page(8, Priority::Normal, characters)
        };
        let _spenders = [0, 1].map(|channel| world.send(WARD, draft(channel, 200)));
        world.wait(25.0);
        for channel in &mut world.scenario.settings.channels {
            channel.time_pages = vec![time_page(15); rng.random_range(0..2)];
            channel.schedule.slots = has_slots.then(|| "3".parse().unwrap());
        }
        world.reboot(Fault::Stop, 0.1, 0.0);
        world.wait(rng.random_range(0.1..20.0));
        let serial = world.send(WARD, draft(0, 20));
        world.wait(0.1);
        let until_chance = TICK_SECONDS * f64::from(has_ticks) + 102.4 * f64::from(has_slots);
        Self {
            since: world.now,
            bound: gap + until_chance + SILENCE_SECONDS + MARGIN_SECONDS,
            may_lose_time: rng.random_bool(0.3),
            world,
            rng,
            serial,
            channel: 0,
            until_chance,
            has_slots,
            others: Vec::new(),
        }
    }

    /// `last` is the time since the last step.
    fn step(&mut self, last: f64) {
        let (world, rng) = (&mut self.world, &mut self.rng);
        match rng.random_range(0..9) {
            0..3 => {
                let fault = pick(rng, &[Fault::Crash(0), Fault::Stop, Fault::Halt]);
                let downtime = pick(rng, &[0.1, 2.0, 15.0]);
                let lost = (last + downtime) * f64::from(self.may_lose_time);
                // A clock that is not seen to be behind hides what it has lost.
                let is_unseen = last < 2.0 || matches!(fault, Fault::Crash(_));
                self.bound += lost * f64::from(is_unseen);
                world.reboot(fault, downtime, lost);
            }
            3 => {
                self.channel = 1 - self.channel;
                world.move_pages(&[(self.serial, self.channel)]);
            }
            4 => {
                let draft = Draft {
                    channel: rng.random_range(0..2),
                    ..page(rng.random_range(8..24), pick(rng, &Priority::ALL), 20)
                };
                let ttl = pick(rng, &[2.0, 20.0, 1000.0]);
                (self.others).push(world.send(OTHER_WARD, expiring(ttl, draft)));
            }
            5 => self.others.drain(..).for_each(|it| world.cancel(it)),
            6 if self.has_slots => {
                let slots = pick(rng, &SLOT_PLANS).parse().unwrap();
                world.inject(Fault::Slots(self.channel, slots));
            }
            7 => {
                let step = jiff::SignedDuration::from_secs(pick(rng, &[-40, 14, 40]));
                world.inject(Fault::ClockStep(step));
                world.wait(1.0);
            }
            _ if rng.random_bool(0.3) => {
                // It gives a page that has missed no chance yet another.
                let so_far = world.now.since(self.since).as_secs_f64();
                self.bound += 0.2 + so_far.min(self.until_chance + MARGIN_SECONDS);
                world.inhibit_briefly();
            }
            _ => {}
        }
    }
}

#[test]
fn nothing_that_happens_to_a_waiting_page_hides_its_silence() {
    let mut judged = 0;
    let seeds = number_from("PAGERD_SIEGES").unwrap_or(40);
    for seed in 0..seeds {
        let mut siege = Siege::begin(seed);
        let (longest, mut last) = (pick(&mut siege.rng, &[1.0, 6.0, 25.0]), 0.1);
        while siege.world.now.since(siege.since).as_secs_f64() < 400.0 {
            siege.step(last);
            last = siege.rng.random_range(0.3..longest);
            siege.world.wait(last);
            let world = &siege.world;
            let waited = world.now.since(siege.since).as_secs_f64();
            let starts = &world.history.starts;
            // Only the first start after the bound gets time to air.
            let has_grace = world.now.since(starts[starts.len() - 1]).as_secs_f64() < 4.0
                && starts[starts.len().saturating_sub(3)]
                    .since(siege.since)
                    .as_secs_f64()
                    < siege.bound;
            assert_eq!(world.states(siege.serial), [State::Queued], "seed {seed}");
            if waited > siege.bound && !has_grace {
                judged += 1;
                assert!(
                    world.is_silent(siege.channel),
                    "seed {seed}: healthy after {waited:.1} s, where {:.1} s are allowed\n{}",
                    siege.bound,
                    world.history.trace(world.now, Some(siege.serial))
                );
            }
        }
    }
    assert!(judged > 10 * seeds, "{judged}");
}
