//! The station's part in a network: it airs the pages that it is given, while it has a permit, and
//! tells how far each has come.

use std::{mem, ops::Range, sync::Arc, time::Duration};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{
    Airing, Change, ChannelId, Effect, NewPage, Now, PageFingerprint, RequestError, State, Station,
    Submission,
    context::Context,
    pages::{Entry, job_for},
};
use crate::{
    air::{
        page::{Content, Lifetime, Page, Route, Validated},
        pocsag,
        pocsag::Codeword,
    },
    engine::schedule::{SenderId, Slots},
};

/// All the page ids that a network may give out. A station that has left one goes on above them.
pub(crate) const NETWORK_IDS: Range<u64> = 1_000_000_000..9_001_000_000_000_000;

/// Whether the station may key.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Permit {
    Withheld,
    /// The carrier must be off when either clock gets there. Only the wall clock counts a
    /// suspension.
    Until(Now),
    /// The station may key in these slots, in place of the schedule's.
    Reserved(Slots),
    Unlimited,
}

/// What the network tells the station.
#[derive(Debug)]
pub(crate) enum Order {
    Permit(Permit),
    Adopt(Box<Adoption>),
    /// This page and its repeats are no longer the station's to air.
    Release(u64),
    /// The network no longer has this page, so nobody can say whether it is still wanted.
    Abandon(u64),
    Inherit(Vec<AirMemory>),
}

/// How far a page and its repeats have come at one site.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Progress {
    /// How the page itself ended, as opposed to its repeats.
    pub(crate) end: Option<End>,
    /// Airings to come. It only ever falls.
    pub(crate) left: u32,
    /// When the next repeat is due.
    pub(crate) due: Option<Timestamp>,
    pub(crate) repeats_cancelled: bool,
}

impl Progress {
    pub(crate) fn waiting(repeats: u32) -> Self {
        Self {
            end: None,
            left: repeats.saturating_add(1),
            due: None,
            repeats_cancelled: false,
        }
    }

    pub(crate) fn has_aired(&self) -> bool {
        (self.end.as_ref()).is_some_and(|end| end.state == State::Aired)
    }
}

/// How and when a page ended at one site.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct End {
    pub(crate) state: State,
    pub(crate) reason: Option<String>,
    pub(crate) at: Timestamp,
    pub(crate) airing: Option<Airing>,
    pub(crate) resends: u32,
}

impl End {
    pub(crate) fn unaired(state: State, reason: Option<String>, at: Timestamp) -> Self {
        Self {
            state,
            reason,
            at,
            airing: None,
            resends: 0,
        }
    }
}

/// What the station tells the network.
#[derive(Debug)]
pub(crate) enum Report {
    /// A page that is on this station's disk, and perhaps nowhere else.
    Accepted(Box<NewPage>),
    /// `end` is set only when the page itself has just ended.
    Progress(u64, Progress),
}

/// A channel's duty cycle and identification, for the station that takes it over.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct AirMemory {
    pub(crate) channel: Arc<str>,
    /// Each transmission's end and length, oldest first.
    pub(crate) spent: Vec<(Timestamp, Duration)>,
    /// The start of a transmission that `spent` lacks.
    pub(crate) keyed_at: Option<Timestamp>,
    pub(crate) identified_at: Option<Timestamp>,
    pub(crate) unidentified_since: Option<Timestamp>,
}

/// The station at one moment, as far as the network cares.
#[derive(Debug)]
pub(crate) struct Condition {
    pub(crate) now: Now,
    /// The reports since the last condition.
    pub(crate) reports: Vec<Report>,
    /// Why the station cannot air.
    pub(crate) fault: Option<String>,
    pub(crate) is_keyed: bool,
    /// A transmitter could not be unkeyed.
    pub(crate) is_stuck: bool,
    pub(crate) air: Vec<AirMemory>,
}

/// A page of the network, encoded, which is too slow to do while a radio waits.
#[derive(Debug)]
pub(crate) struct Adoption {
    new: NewPage,
    page: Page,
    codewords: Arc<[Codeword]>,
    repeat_of: Option<u64>,
    in_doubt: bool,
    cancel_asked: bool,
}

impl Adoption {
    /// The page, or the repeat that `progress` has next.
    pub(crate) fn new(
        mut new: NewPage,
        progress: &Progress,
        in_doubt: bool,
        cancel_asked: bool,
    ) -> Self {
        let content =
            Content::from_parts(new.fingerprint.kind, new.text.clone(), new.symbols.clone());
        let mut page = Page::new(new.ric, content);
        (page.function, page.priority) = (new.function, new.priority);
        let repeat_of = progress.due.map(|due| {
            (new.key, new.fingerprint.not_before) = (None, Some(due));
            new.fingerprint.repeats = progress.left.saturating_sub(1);
            new.id
        });
        Self {
            codewords: pocsag::encode(&page).into(),
            new,
            page,
            repeat_of,
            in_doubt,
            cancel_asked,
        }
    }
}

impl Context {
    pub(super) fn report(&mut self, report: Report) {
        if let Some(reports) = &mut self.reports {
            if reports.is_empty() {
                self.effects.push(Effect::WakeNetwork);
            }
            reports.push(report);
        }
    }

    /// Page `id` has ended, and `next` repeats it.
    pub(super) fn report_end(
        &mut self,
        id: u64,
        repeat_of: Option<u64>,
        end: End,
        next: Option<&Entry>,
    ) {
        let repeats = next.and_then(|next| Some(next.live.timing.as_ref()?.repeats));
        let progress = Progress {
            left: repeats.map_or(0, |repeats| repeats + 1),
            due: next.map(|next| self.now.timestamp(next.job.arrival)),
            repeats_cancelled: repeat_of.is_some() && end.state == State::Cancelled,
            end: repeat_of.is_none().then_some(end),
        };
        self.report(Report::Progress(repeat_of.unwrap_or(id), progress));
    }
}

impl Station {
    /// The pages as they would be stored, but for their ids.
    pub(crate) fn draft(
        &self,
        now: Now,
        submission: &Submission,
    ) -> Result<Vec<NewPage>, RequestError> {
        self.preview(now, submission)?;
        let draft = |(index, valid): (usize, &Validated)| {
            let job = job_for(
                0,
                &valid.page,
                &valid.route,
                SenderId::default(),
                now.steady,
            );
            let channel = &self.channels[self.channel_for(&valid.route)?.0];
            let (fingerprint, baud) = (PageFingerprint::of(valid), channel.scheduler.baud_of(&job));
            let arrived_at = now.timestamp(now.steady);
            Ok(NewPage {
                warning: submission.warning_of(index),
                ..NewPage::of(submission, valid, &job, fingerprint, baud, arrived_at)
            })
        };
        submission.pages.iter().enumerate().map(draft).collect()
    }

    pub(crate) fn condition(&mut self, now: Now) -> Condition {
        let channels = &self.channels;
        let fault = channels.iter().find_map(|channel| {
            (channel.radio_fault(now)).or_else(|| channel.schedule_fault.clone())
        });
        let fault = fault.or_else(|| self.context.licence_fault(now.wall));
        Condition {
            now,
            reports: (self.context.reports.as_mut()).map_or_else(Vec::new, mem::take),
            fault,
            is_keyed: channels.iter().any(|channel| channel.may_be_on_the_air()),
            is_stuck: channels.iter().any(|channel| channel.health.may_be_keyed()),
            air: channels.iter().map(|it| it.air_memory(now)).collect(),
        }
    }

    pub(super) fn follow_network(&mut self, order: Order) {
        match order {
            Order::Permit(permit) => {
                for channel in &mut self.channels {
                    channel.follow_permit(&mut self.context, permit);
                }
                self.context.permit = permit;
            }
            Order::Adopt(adoption) => self.adopt(*adoption),
            Order::Release(series) => {
                let live = self.context.pages.live_in_series(series);
                if let Some((id, ChannelId(index))) = live {
                    self.channels[index].release(&mut self.context, id);
                }
                let was_waiting = live.is_some();
                self.context.record(Change::Release {
                    series,
                    was_waiting,
                });
            }
            Order::Abandon(series) => {
                if let Some((id, ChannelId(index))) = self.context.pages.live_in_series(series) {
                    self.channels[index].release(&mut self.context, id);
                    let reason = "etcd no longer has it: its data was lost, or the page ended at another station \
                                  long ago; a pager may have received it";
                    let repeat_of = (id != series).then_some(series);
                    (self.context).end_unqueued(id, repeat_of, State::Failed, reason.into());
                }
            }
            Order::Inherit(memories) => {
                for memory in memories {
                    if let Ok(ChannelId(index)) = self.channel_named(&memory.channel) {
                        self.channels[index].inherit(&mut self.context, &memory);
                    }
                }
            }
        }
    }

    /// Takes on a page of the network. It waits for no disk, as etcd has the page.
    fn adopt(&mut self, adoption: Adoption) {
        let Adoption {
            mut new, repeat_of, ..
        } = adoption;
        let route = Route {
            channel: Some(new.fingerprint.channel.clone()),
            baud: new.fingerprint.named_baud,
            gap: new.gap,
            ..Route::default()
        };
        let lifetime = Lifetime {
            ttl: new.fingerprint.ttl,
            not_before: new.fingerprint.not_before,
            repeats: new.fingerprint.repeats,
            spacing: new.fingerprint.spacing,
            key: None,
        };
        let channel = self.channel_for(&route);
        let (now, context) = (self.context.now, &mut self.context);
        if repeat_of.is_some() {
            new.id = context.pages.next_id();
        }
        let (id, sender) = (new.id, context.pages.sender(new.sender.as_ref()));
        let arrival = now.time(new.arrived_at).min(now.steady);
        new.queued_at = None;
        context.record(Change::Adopt {
            page: new.into(),
            repeat_of,
        });
        let channel = match channel {
            Ok(channel) => channel,
            Err(error) => {
                context.warn_of_lost_page(
                    id,
                    adoption.page.ric,
                    adoption.page.priority,
                    State::Failed,
                );
                return context.end_unqueued(id, repeat_of, State::Failed, error.to_string());
            }
        };
        let job = job_for(id, &adoption.page, &route, sender, arrival);
        let mut entry = Entry::new(job, channel, adoption.codewords, &lifetime, repeat_of);
        entry.apply_hold(now);
        entry.live.in_doubt = adoption.in_doubt && entry.job.arrival <= now.steady;
        entry.live.cancel_asked = adoption.cancel_asked;
        self.channels[channel.0].requeue(context, entry);
    }
}
