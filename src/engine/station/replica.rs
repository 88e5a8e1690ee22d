//! Keeps the station's copy of a network's page in step with what the other stations know.
//!
//! Every station stores every page, so its history and keys are whole. It queues those for its own
//! site, so a standby counts them against the same limits, and can air them at once.

use super::{
    Change, ChannelId, NewPage, Progress, SharedState, State, Station,
    keys::FreshKeys,
    pages::{Entry, job_for},
    parked::Parking,
};
use crate::{
    air::{
        page::{AnyPage, Content, Lifetime, Route},
        protocol::Encoded,
    },
    engine::schedule::Time,
};

const ABANDONED: &str = "the network no longer has it, so it ended at another station while this one was away; \
                         a pager may have received it";

/// A page as the network knows it.
#[derive(Debug)]
pub(crate) struct Replica {
    pub(crate) id: u64,
    pub(crate) state: SharedState,
    /// What this station's own record of it is to say.
    pub(crate) progress: Progress,
    /// It has no airing to come at any site.
    pub(crate) is_finished: bool,
    /// The station is to air it, if it has the permit.
    pub(crate) airs_here: bool,
    /// The station has not stored it yet.
    pub(crate) is_new: bool,
    /// When it reached the network, on this station's steady clock.
    pub(crate) arrival: Time,
    /// Needed if it is new, waits to be repeated, or is no longer left to another page.
    pub(crate) content: Option<EncodedPage>,
}

/// A page with its codewords, which are too slow to make while a radio waits.
#[derive(Debug, Clone)]
pub(crate) struct EncodedPage {
    new: NewPage,
    page: AnyPage,
    encoded: Encoded,
}

impl From<NewPage> for EncodedPage {
    fn from(new: NewPage) -> Self {
        let content =
            Content::from_parts(new.fingerprint.kind, new.text.clone(), new.symbols.clone());
        let mut page = AnyPage::new(new.address, content);
        (page.function, page.priority) = (new.function, new.priority);
        Self {
            encoded: Encoded::of(&page),
            new,
            page,
        }
    }
}

impl Station {
    /// The id of the series' page that waits here, and the airings that it has to come.
    fn waiting_in_series(&self, series: u64) -> Option<(u64, u32)> {
        let pages = &self.context.pages;
        let parked = self.context.parked.get(series);
        (parked.map(|page| (page.id, page.airings_left))).or_else(|| {
            let (id, _) = pages.live_in_series(series)?;
            Some((id, pages.get(id)?.airings_left()))
        })
    }

    /// A resend must find a page that has just come from another station.
    pub(super) fn keys_of_unsaved_replicas(&self) -> FreshKeys {
        let mut keys = FreshKeys::default();
        (self.context.unsaved.adopted())
            .filter(|page| self.waiting_in_series(page.id).is_some())
            .for_each(|page| keys.add_page(page));
        keys
    }

    pub(super) fn follow_replica(&mut self, mut replica: Replica) {
        if let Some(content) = &replica.content {
            // A repeat is held for a span, and the station that set its time may have another clock.
            let latest = (self.context.now.wall).checked_add(content.new.fingerprint.spacing);
            replica.progress.due =
                (replica.progress.due).map(|due| latest.map_or(due, |it| due.min(it)));
        }
        let (series, progress) = (replica.id, replica.progress.clone());
        let waiting = self.waiting_in_series(series);
        let is_behind = waiting.filter(|&(_, left)| left > progress.left);
        let mut was_waiting = is_behind.is_some_and(|(id, _)| id == series);
        if let Some((id, _)) = is_behind {
            // A page that is on the air may yet end as aired. It is followed once it has ended.
            if let Some((_, ChannelId(index))) = self.context.pages.live_in_series(series) {
                let (channel, context) = (&mut self.channels[index], &mut self.context);
                if channel.withdraw(context, id).is_none() {
                    if replica.state.cancel_asked {
                        self.cancel(series);
                    }
                    return;
                }
                // How a repeat ended is not shared, so it goes by its first page.
                match progress.end.as_ref().map(|end| end.state) {
                    Some(State::Aired) => channel.note_airing(context),
                    _ => channel.note_withdrawal(context.now.steady),
                }
            }
            self.context.parked.remove(series);
            if id != series {
                self.drop_repeat(id, series, &progress);
            }
        }
        let is_new = replica.is_new && waiting.is_none_or(|(id, _)| id != series);
        if let Some(content) = replica.content.take() {
            let needs_repeat = progress.end.is_some()
                && progress.left > 0
                && (is_behind.is_some() || is_new && waiting.is_none());
            if is_new && progress.end.is_none() {
                self.adopt(content.clone(), &replica, None);
            } else if is_new {
                let (page, repeat_of) = (content.new.clone().into(), None);
                self.context.record(Change::Adopt { page, repeat_of });
                was_waiting = true;
            }
            if needs_repeat {
                self.adopt(content, &replica, Some(series));
            } else if replica.airs_here
                && let Some(id) = self.context.parked.take_back(series)
            {
                self.queue_replica(content, &replica, id);
            }
        }
        if !replica.airs_here {
            self.leave_to_others(series);
        } else if replica.state.cancel_asked {
            self.cancel_shared(series);
        }
        if replica.state != SharedState::default() {
            self.context.record(Change::Follow {
                id: series,
                state: replica.state.into(),
                end: progress.end.map(Box::new),
                is_finished: replica.is_finished,
                was_waiting,
            });
        }
    }

    /// Another station has dealt with this repeat, and has its record.
    fn drop_repeat(&mut self, id: u64, series: u64, progress: &Progress) {
        self.context.record(match progress.repeats_cancelled {
            true => Change::End {
                id,
                state: State::Cancelled,
                reason: None,
                at: self.context.now.wall,
            },
            false => Change::Release {
                series,
                was_waiting: true,
            },
        });
    }

    fn leave_to_others(&mut self, series: u64) {
        let context = &mut self.context;
        let entry = match context.pages.live_in_series(series) {
            Some((id, ChannelId(index))) => self.channels[index].withdraw(context, id),
            None => context.parked.remove_if_set_aside(series),
        };
        entry.inspect(|entry| context.parked.leave_to_others(entry));
    }

    /// Takes on the page, or its next repeat. It waits for no disk, as another station has it.
    fn adopt(&mut self, content: EncodedPage, replica: &Replica, repeat_of: Option<u64>) {
        let mut new = content.new.clone();
        if repeat_of.is_some() {
            (new.id, new.key) = (self.context.pages.next_id(), None);
            new.fingerprint.not_before = replica.progress.due;
            new.fingerprint.repeats = replica.progress.left - 1;
        }
        new.queued_at = None;
        let (id, page) = (new.id, new.into());
        self.context.record(Change::Adopt { page, repeat_of });
        self.queue_replica(content, replica, id);
    }

    /// Queues or parks the stored page `id`, which is the replica's own or its next repeat.
    fn queue_replica(&mut self, content: EncodedPage, replica: &Replica, id: u64) {
        let EncodedPage { new, page, encoded } = content;
        let route = Route {
            channel: Some(new.fingerprint.channel.clone()),
            baud: new.fingerprint.named_baud,
            wake: new.wake,
            gap: new.gap,
            ..Route::default()
        };
        let channel = self.channel_for(&page, &route);
        let (now, context) = (self.context.now, &mut self.context);
        let repeat_of = (id != replica.id).then_some(replica.id);
        let (not_before, repeats) = match repeat_of {
            Some(_) => (
                replica.progress.due,
                replica.progress.left.saturating_sub(1),
            ),
            None => (new.fingerprint.not_before, new.fingerprint.repeats),
        };
        let lifetime = Lifetime {
            ttl: new.fingerprint.ttl,
            not_before,
            repeats,
            spacing: new.fingerprint.spacing,
            key: None,
        };
        let sender = context.pages.sender(new.sender.as_ref());
        let why = match channel {
            _ if !replica.airs_here => Parking::Remote(sender, page.priority),
            Err(error) => Parking::Unfit(error.to_string(), page.address, page.priority),
            Ok(channel) => {
                let job = job_for(id, &page, &route, sender, replica.arrival.min(now.steady));
                let mut entry = Entry::new(job, channel, encoded, &lifetime, repeat_of);
                entry.apply_hold(now);
                entry.live.cancel_asked = replica.state.cancel_asked;
                return self.channels[channel.0].requeue(context, entry);
            }
        };
        (context.parked).insert(replica.id, id, lifetime.repeats + 1, why);
        self.take_up(replica.id);
    }

    /// Ends the page in this station's record alone, in case another station still has it.
    pub(super) fn abandon(&mut self, series: u64) {
        if let Some((id, _)) = self.waiting_in_series(series) {
            self.context.parked.remove(series);
            if let Some((id, ChannelId(index))) = self.context.pages.live_in_series(series) {
                self.channels[index].release(&mut self.context, id);
            }
            self.context.record(Change::End {
                id,
                state: State::Failed,
                reason: Some(ABANDONED.into()),
                at: self.context.now.wall,
            });
            self.context.record(Change::Follow {
                id: series,
                state: Box::default(),
                end: None,
                is_finished: true,
                was_waiting: false,
            });
        }
    }
}
