//! A network's pages that wait on this station's disk, and are in none of its queues.

use std::collections::HashMap;

use super::{ChannelId, Permit, State, Station, context::Context, pages::Entry};
use crate::{
    air::page::{Address, Priority},
    engine::schedule::SenderId,
};

/// The waiting page of one series.
#[derive(Debug)]
pub(super) struct ParkedPage {
    pub(super) id: u64,
    pub(super) airings_left: u32,
    pub(super) why: Parking,
}

#[derive(Debug)]
pub(super) enum Parking {
    /// It would have ended here, but may air from another station or under another permit.
    SetAside(Box<Entry>),
    /// This station's channels cannot carry it, for this reason.
    Unfit(String, Address, Priority),
    /// It airs only at other sites, or as another page. It counts against this sender's limit.
    Remote(SenderId, Priority),
}

/// The parked pages, by the first page of their series.
#[derive(Debug, Default)]
pub(super) struct Parked {
    pages: HashMap<u64, ParkedPage>,
    remote: HashMap<(SenderId, Priority), usize>,
}

impl Parked {
    pub(super) fn get(&self, series: u64) -> Option<&ParkedPage> {
        self.pages.get(&series)
    }

    pub(super) fn remote_pages(&self, sender: SenderId, priority: Priority) -> usize {
        self.remote.get(&(sender, priority)).copied().unwrap_or(0)
    }

    pub(super) fn insert(&mut self, series: u64, id: u64, airings_left: u32, why: Parking) {
        self.remove(series);
        if let Parking::Remote(sender, priority) = why {
            *self.remote.entry((sender, priority)).or_default() += 1;
        }
        let page = ParkedPage {
            id,
            airings_left,
            why,
        };
        self.pages.insert(series, page);
    }

    pub(super) fn set_aside(&mut self, entry: Entry) {
        let (series, id, left) = (entry.series(), entry.job.id, entry.live.airings_left());
        self.insert(series, id, left, Parking::SetAside(entry.into()));
    }

    pub(super) fn leave_to_others(&mut self, entry: &Entry) {
        let why = Parking::Remote(entry.job.sender, entry.job.priority);
        self.insert(entry.series(), entry.job.id, entry.live.airings_left(), why);
    }

    /// Gives the id of the series' page, if that was left to others.
    pub(super) fn take_back(&mut self, series: u64) -> Option<u64> {
        (self.pages.get(&series)).filter(|page| matches!(page.why, Parking::Remote(..)))?;
        Some(self.remove(series)?.id)
    }

    pub(super) fn remove_if_set_aside(&mut self, series: u64) -> Option<Entry> {
        let page = self.remove(series)?;
        if let Parking::SetAside(entry) = page.why {
            return Some(*entry);
        }
        self.insert(series, page.id, page.airings_left, page.why);
        None
    }

    pub(super) fn remove(&mut self, series: u64) -> Option<ParkedPage> {
        let page = self.pages.remove(&series)?;
        if let Parking::Remote(sender, priority) = page.why {
            (self.remote.entry((sender, priority))).and_modify(|count| *count -= 1);
        }
        Some(page)
    }
}

impl Context {
    /// Whether a page of the network is set aside, where it would end in `state` outside one.
    pub(super) fn sets_aside(&self, state: State) -> bool {
        match self.permit {
            Permit::Standby => true,
            // What is too long for the reserved slots will fit the schedule's again.
            Permit::Reserved(_) => state == State::Failed,
            Permit::Withheld | Permit::Until(_) | Permit::Unlimited => false,
        }
    }
}

impl Station {
    /// Called when the permit has changed, so that each page airs, ends, or is parked again.
    pub(super) fn take_up_parked_pages(&mut self) {
        let order = |(&series, page): (&u64, &ParkedPage)| match &page.why {
            Parking::SetAside(entry) => Some((Some(entry.job.arrival), series)),
            Parking::Unfit(..) => Some((None, series)),
            Parking::Remote(..) => None,
        };
        let mut all: Vec<_> = self.context.parked.pages.iter().filter_map(order).collect();
        all.sort_unstable();
        all.into_iter().for_each(|(_, series)| self.take_up(series));
    }

    pub(super) fn take_up(&mut self, series: u64) {
        let context = &mut self.context;
        let Some(page) = context.parked.remove(series) else {
            return;
        };
        match page.why {
            Parking::SetAside(entry) => {
                let ChannelId(index) = entry.live.channel();
                self.channels[index].requeue(context, *entry);
            }
            Parking::Unfit(reason, address, priority) if !context.sets_aside(State::Failed) => {
                context.warn_of_lost_page(page.id, address, priority, State::Failed);
                let repeat_of = (page.id != series).then_some(series);
                context.end_unqueued(page.id, repeat_of, State::Failed, reason);
            }
            why => (context.parked).insert(series, page.id, page.airings_left, why),
        }
    }

    /// Cancels a page of the network, unless it is another station's turn to.
    pub(super) fn cancel_shared(&mut self, series: u64) {
        let parked = self.context.parked.pages.get_mut(&series);
        if let Some(Parking::SetAside(entry)) = parked.map(|page| &mut page.why) {
            entry.live.cancel_asked = true;
            self.take_up(series);
        } else {
            self.cancel(series);
        }
    }
}
