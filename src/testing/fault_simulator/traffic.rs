//! What each kind of sender does in a storm, and how the traffic is wound down after it.

use std::time::Duration;

use rand::RngExt;

use super::{
    DAY, checks,
    faults::Fault,
    history::Serial,
    scenario::{SenderProfile, pick, seconds},
    senders::{Awaited, DOCTOR, Draft, PAGERS, PageGroup, SenderAction},
    world::{SimEvent, World},
};
use crate::air::page::{Lifetime, Priority};

const DOCTORS_RIC: u32 = 6;

impl World {
    pub(super) fn start_senders(&mut self) {
        (0..self.scenario.senders.len())
            .for_each(|sender| self.run_action(SenderAction::FollowProfile(sender)));
    }

    pub(super) fn run_action(&mut self, action: SenderAction) {
        match action {
            SenderAction::Send(group) => self.submit(group),
            SenderAction::Cancel(serial) => self.cancel(serial),
            SenderAction::Divert(serial) => self.divert(serial),
            SenderAction::FollowProfile(sender) if self.is_busy => {
                let longest_pause = self.follow_profile(sender);
                let pause = seconds(&mut self.rng, 0.0..longest_pause);
                self.after(
                    pause,
                    SimEvent::SenderAction(SenderAction::FollowProfile(sender)),
                );
            }
            SenderAction::FollowProfile(_) => {}
        }
    }

    /// Gives the longest pause before it acts again, in seconds.
    fn follow_profile(&mut self, sender: usize) -> f64 {
        let rng = &mut self.rng;
        let mut draft = Draft {
            channel: rng.random_range(0..self.radios.len()),
            ric: rng.random_range(PAGERS),
            priority: pick(rng, &Priority::ALL),
            characters: pick(rng, &[0, 10, 10, 40, 80, 80]),
            ..Draft::default()
        };
        let (count, longest_pause) = match self.scenario.senders[sender].profile {
            SenderProfile::Doctor => {
                if self.is_stormy && !self.doctor_waits() {
                    self.call_doctor(draft.channel, 80);
                }
                return 40.0;
            }
            SenderProfile::Ward => return self.send_from_ward(sender, draft),
            SenderProfile::Flood => {
                // Some flood with one priority all along, which starves others best.
                draft.priority = pick(
                    rng,
                    &[draft.priority, Priority::ALL[sender % 3], Priority::Normal],
                );
                (rng.random_range(1..8), 6.0)
            }
            SenderProfile::Hoard => {
                draft.hold =
                    pick(rng, &[Some(86_400 * 300), Some(20), None]).map(Duration::from_secs);
                draft.lifetime.repeats = pick(rng, &[0, 0, 3]);
                (rng.random_range(1..12), 20.0)
            }
            SenderProfile::Waste => {
                draft.lifetime.ttl = Some(Duration::from_millis(1));
                (rng.random_range(1..3), 4.0)
            }
        };
        for _ in 0..count {
            let ric = self.rng.random_range(PAGERS);
            self.send(
                sender,
                Draft {
                    ric,
                    ..draft.clone()
                },
            );
        }
        longest_pause
    }

    fn send_from_ward(&mut self, sender: usize, mut draft: Draft) -> f64 {
        let (rng, number) = (&mut self.rng, self.history.pages.len());
        draft.characters = pick(rng, &[draft.characters, draft.characters, 250]);
        draft.hold = rng.random_bool(0.3).then(|| seconds(rng, 0.0..25.0));
        draft.lifetime = Lifetime {
            ttl: rng.random_bool(0.3).then(|| seconds(rng, 0.5..30.0)),
            not_before: None,
            repeats: pick(rng, &[0, 0, 0, 1, 3, 7]),
            spacing: seconds(rng, 0.0..15.0),
            key: rng.random_bool(0.7).then(|| format!("key {number}")),
        };
        draft.ric = pick(rng, &[draft.ric, PAGERS.start]);
        let (members, is_group) = (pick(rng, &[1, 1, 1, 3, 7]), rng.random());
        let member = |index| {
            self.write_page(
                sender,
                Draft {
                    ric: draft.ric + index,
                    ..draft.clone()
                },
            )
        };
        let serials: Vec<_> = (0..members).map(member).collect();
        self.submit(PageGroup {
            serials: serials.clone(),
            is_group,
        });
        if draft.lifetime.key.is_some() && self.rng.random_bool(0.3) {
            // An impatient sender: its resend shares a commit with the page, or with the page's end.
            let moment = pick(&mut self.rng, &[Some(Duration::ZERO), draft.lifetime.ttl]);
            let longest = pick(&mut self.rng, &[1e-6, 0.005, 1.0]);
            let delay = moment.unwrap_or_default() + seconds(&mut self.rng, 0.0..longest);
            let group = PageGroup {
                serials: serials.clone(),
                is_group,
            };
            self.after(delay, SimEvent::SenderAction(SenderAction::Send(group)));
        }
        // Its resend would go to the new pager too, which these senders do not know.
        if draft.lifetime.key.is_none() && draft.characters > 0 && number.is_multiple_of(2) {
            let delay = Duration::from_millis(130 * (number as u64 % 41));
            self.after(
                delay,
                SimEvent::SenderAction(SenderAction::Divert(serials[0])),
            );
        }
        if self.rng.random_bool(0.4) {
            let longest = pick(&mut self.rng, &[2.0, 20.0]);
            let delay = seconds(&mut self.rng, 0.0..longest);
            self.after(
                delay,
                SimEvent::SenderAction(SenderAction::Cancel(serials[0])),
            );
        }
        if self.rng.random_bool(0.2) {
            // A page for now behind one for later, to the same pager, shows any change of order.
            let lifetime = Lifetime::default();
            self.send(
                sender,
                Draft {
                    hold: None,
                    lifetime,
                    ..draft
                },
            );
        }
        12.0
    }

    fn call_doctor(&mut self, channel: usize, characters: usize) -> Serial {
        let draft = Draft {
            channel,
            ric: DOCTORS_RIC,
            priority: Priority::Urgent,
            characters,
            ..Draft::default()
        };
        let serial = self.send(DOCTOR, draft);
        self.doctors_calls.push(serial);
        serial
    }

    fn doctor_waits(&self) -> bool {
        let awaited = self
            .process
            .iter()
            .flat_map(|process| process.awaited.values());
        let last = self
            .doctors_calls
            .iter()
            .copied()
            .rev()
            .find(|&serial| !self.history.pages[serial].rows.is_empty());
        let is_doctors = |group: &PageGroup| self.history.pages[group.serials[0]].sender == DOCTOR;
        awaited
            .into_iter()
            .any(|awaited| matches!(awaited, Awaited::Submission(group, _) if is_doctors(group)))
            || last.is_some_and(|serial| {
                self.history.rows[&self.history.pages[serial].rows[0]]
                    .ends
                    .is_empty()
            })
    }

    /// With no faults and endless other traffic: a short page, and about the longest that fits.
    pub(super) fn page_the_doctor(&mut self) {
        self.wait_for_doctor();
        let channel = self.rng.random_range(0..self.radios.len());
        for lengths in [&[20][..], &[2000, 1000, 700, 500, 350, 250, 170, 100, 60]] {
            for &characters in lengths {
                let serial = self.call_doctor(channel, characters);
                self.wait_for_doctor();
                if self.history.pages[serial].accepted().is_some() {
                    break;
                }
            }
        }
    }

    /// Gives up once the page has waited for longer than any bound, which the checks then report.
    fn wait_for_doctor(&mut self) {
        let give_up = self.now + checks::longest_bound(self);
        while self.doctor_waits() && self.now < give_up {
            self.run_for(Duration::from_secs(1));
        }
    }

    /// Stops the traffic, and waits for all pages but long holds.
    pub(super) fn drain(&mut self) {
        self.is_busy = false;
        let give_up = self.now + DAY;
        loop {
            self.run_for(Duration::from_secs(45));
            if self
                .history
                .rows
                .values()
                .rev()
                .all(|row| !checks::is_outstanding(self, row))
                || self.now > give_up
            {
                break;
            }
        }
        self.count_at_rest();
    }

    pub(super) fn wait_for_identification(&mut self) {
        for channel in 0..self.radios.len() {
            let Some(bound) = checks::identification_bound(self, channel) else {
                continue;
            };
            // A disturbance that never ends must not make this wait for ever.
            let give_up = self
                .history
                .calm_until(self.now, bound)
                .min(self.now + bound + DAY);
            while self.now < give_up && checks::owes_identification(self, channel) {
                self.run_for(Duration::from_secs(30));
            }
        }
        self.inject(Fault::Inspection);
    }
}
