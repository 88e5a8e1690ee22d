//! Chosen cases on the simulator's harness. Each also passes every check.

mod booking;
mod commits;
mod doubts;
mod faults;
mod fleet;
mod greed;
mod intake;
mod licence;
mod moves;
mod outcomes;
mod own_pages;
mod pauses;
mod receiver;
mod restarts;
mod sieges;
mod signals;
mod urgent;

use std::time::Duration;

use super::{
    faults::Fault,
    history::Serial,
    scenario::{CALLSIGN, Scenario},
    senders::{DOCTOR, Draft, PageGroup},
    world::World,
};
use crate::{
    air::page::{Lifetime, Priority},
    engine::{
        schedule,
        station::{Identification, Receipt, RequestError, State, WarningKind},
    },
};

const WARD: usize = 1;
const OTHER_WARD: usize = 2;

fn world_with(change: impl FnOnce(&mut Scenario)) -> World {
    let mut scenario = Scenario::plain();
    change(&mut scenario);
    let mut world = World::new(scenario, 0);
    world.faults.downtime = Some(Duration::from_millis(100));
    world
}

fn world_scheduled(change: impl FnOnce(&mut schedule::Settings)) -> World {
    world_with(|scenario| change(&mut scenario.settings.channels[0].schedule))
}

fn morse(wpm: u32) -> Option<Identification> {
    Some(Identification {
        callsign: CALLSIGN.into(),
        ric: None,
        capcode: None,
        every_seconds: 600,
        wpm,
    })
}

fn page(ric: u32, priority: Priority, characters: usize) -> Draft {
    Draft {
        ric,
        priority,
        characters,
        ..Draft::default()
    }
}

fn held(seconds: u64, draft: Draft) -> Draft {
    Draft {
        hold: Some(Duration::from_secs(seconds)),
        ..draft
    }
}

fn repeated(repeats: u32, draft: Draft) -> Draft {
    let lifetime = Lifetime {
        repeats,
        spacing: Duration::from_secs(2),
        ..draft.lifetime
    };
    Draft { lifetime, ..draft }
}

fn expiring(seconds: f64, mut draft: Draft) -> Draft {
    draft.lifetime.ttl = Some(Duration::from_secs_f64(seconds));
    draft
}

impl World {
    fn wait(&mut self, seconds: f64) {
        self.run_for(Duration::from_secs_f64(seconds));
    }

    /// Waits until just after the next start of this time slot.
    fn wait_for_slot(&mut self, number: u32) {
        for is_in_it in [false, true] {
            while (self.status(0).unwrap().slot == number) != is_in_it {
                self.wait(0.1);
            }
        }
    }

    /// Submits the pages together, and gives the first one's receipt.
    fn offer(
        &mut self,
        sender: usize,
        is_group: bool,
        drafts: impl IntoIterator<Item = Draft>,
    ) -> Result<Receipt, RequestError> {
        let serials: Vec<_> = drafts
            .into_iter()
            .map(|draft| self.write_page(sender, draft))
            .collect();
        let first = serials[0];
        self.submit(PageGroup { serials, is_group });
        self.reply(first)
    }

    fn reply(&mut self, serial: Serial) -> Result<Receipt, RequestError> {
        self.wait(0.05);
        self.history.pages[serial]
            .tries
            .last()
            .unwrap()
            .reply
            .clone()
            .unwrap()
            .1
    }

    fn is_healthy(&self) -> bool {
        self.status(0).unwrap().healthy
    }

    fn warnings(&self) -> Vec<WarningKind> {
        let warnings = self.status(0).unwrap().warnings;
        warnings.iter().map(|warning| warning.kind).collect()
    }

    /// The states of the page and its repeats.
    fn states(&self, serial: Serial) -> Vec<State> {
        let rows = self.history.pages[serial]
            .rows
            .iter()
            .map(|id| &self.history.rows[id]);
        rows.map(|row| row.ends.first().map_or(State::Queued, |end| end.state))
            .collect()
    }

    /// Seconds from the page's first submission to its first airing.
    fn delay(&self, serial: Serial) -> f64 {
        let page = &self.history.pages[serial];
        page.airings[0].start.since(page.tries[0].at).as_secs_f64()
    }

    /// Lets all that waits air, and checks every promise.
    fn finish(&mut self) {
        self.drain();
        self.wait_for_identification();
        super::checks::all(self).unwrap_or_else(|report| panic!("{report}"));
    }
}
