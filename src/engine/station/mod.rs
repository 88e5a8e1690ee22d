//! Every decision in a page's life, with no clock, thread, lock or I/O.
//!
//! An [`Event`] and the time go in, and [`Effect`]s come out. The store and each radio do one
//! thing at a time: each of their reports is answered with exactly one command. `serve` and the
//! fault simulator both drive this code, and neither decides anything.

mod addressee;
mod admission;
mod change;
mod channel;
mod context;
mod counters;
mod diversions;
mod event;
mod event_log;
mod group_commit;
mod inhibit;
mod keys;
mod licence;
mod new_page;
mod now;
mod obstacle;
mod packet_map;
mod pages;
mod parked;
mod progress;
mod rate;
mod readdress;
mod record;
mod replica;
mod request;
mod restore;
mod retention;
mod review;
mod saved;
mod settings;
mod sharing;
mod site_record;
mod status;
mod test_signal;
mod unsaved;
mod wall_clock;
mod warnings;

use std::time::Duration;

use jiff::SignedDuration;

pub(crate) use self::{
    addressee::{Addressee, Origin, PageOptions, Recipient},
    change::{Airing, Change, Commit, NewPage, PurgeCutoffs},
    channel::{IDENTIFICATION, ReceiverStatus, TIME_PAGE},
    diversions::{Diversion, Diversions},
    event::{
        ChannelId, Effect, Event, HeardPage, Notice, RadioCommand, RadioReport, ReceiverReport,
        StoreCommand, StoreReport, Ticket,
    },
    event_log::{EventKind, EventRecord, Refused},
    keys::{KeyQuery, KeyedPage, PageFingerprint},
    licence::LicenceTerm,
    now::Now,
    obstacle::Demand,
    progress::{End, Hearing, Outcome, Progress, SharedState},
    rate::Airings,
    readdress::{Amendment, NewAddress},
    record::{KeyingKind, KeyingRecord, PacketRecord, PageRecord, SiteState, State},
    replica::Replica,
    request::{Answer, EncodedSubmission, Keys, Receipt, RequestError, Submission},
    review::{Decision, Loss},
    saved::{Carrier, ChannelMemory, ClockJump, ClockMemory, PagerGap, SavedState, WaitingPage},
    settings::{ChannelSettings, Identification, Settings, StationTable, TimePage},
    sharing::{
        AirMemory, ChannelCondition, Condition, ID_BLOCK, Membership, NETWORK_IDS, Order, Permit,
        Report, arrival_order, place_of,
    },
    status::{ChannelStatus, RadioState, Status},
    test_signal::{SignalBody, TestSignal},
    warnings::{Warning, WarningKind},
};
use self::{
    channel::Channel,
    context::{Context, RunState},
    event_log::RefusalCounts,
    group_commit::{GroupCommit, Request},
    rate::RateLimits,
    retention::Retention,
    review::Review,
};
pub(crate) use crate::air::page::MAIN_CHANNEL;
use crate::engine::schedule::SenderId;

/// A smaller change between the two clocks is drift, or a pause between reading them.
const MIN_CLOCK_STEP: Duration = Duration::from_millis(500);

/// The state machine that takes each page from its submission to its end.
#[derive(Debug)]
pub(crate) struct Station {
    context: Context,
    /// The main channel is first.
    channels: Vec<Channel>,
    commits: GroupCommit,
    rates: RateLimits<SenderId>,
    refusals: RefusalCounts,
    retention: Retention,
    review: Review,
}

impl Station {
    /// The steady time must not run backwards. Effects are to be carried out in order.
    pub(crate) fn handle(&mut self, now: Now, event: Event) -> impl Iterator<Item = Effect> {
        if self.commits.closing {
            self.refuse_all_but_the_store(event);
        } else {
            self.advance(now);
            self.act_on(event);
        }
        self.context.effects.drain(..)
    }

    /// The longest test signal that the main channel can send.
    pub(crate) fn longest_signal(&self) -> Duration {
        self.channels[0].longest_signal()
    }

    /// For how long a test signal has been on the air, if one is.
    pub(crate) fn signal_age(&self, now: Now) -> Option<Duration> {
        Some(now.steady.since(self.channels[0].signal_began()?))
    }

    /// Whether the main channel owes an identification.
    pub(crate) fn owes_identification(&self) -> bool {
        self.channels[0].owes_identification()
    }

    /// Nothing more may happen once the last commit has begun, as it could not be recorded.
    fn refuse_all_but_the_store(&mut self, event: Event) {
        match event {
            Event::Store(report) => self.drive_store(report),
            Event::Submit(ticket, _)
            | Event::Cancel { ticket, .. }
            | Event::Signal(ticket, _)
            | Event::Decide(ticket, _)
            | Event::Divert(ticket, _)
            | Event::Amend(ticket, _)
            | Event::Inhibit(ticket, _)
            | Event::Resume(ticket, _) => {
                self.reply(ticket, Err(RequestError::Stopping));
            }
            Event::Radio(channel, _) => self
                .context
                .effects
                .push(Effect::Radio(channel, RadioCommand::Close)),
            _ => {}
        }
    }

    fn act_on(&mut self, event: Event) {
        let earlier_effects = self.context.effects.len();
        let about = match event {
            Event::Slots(channel, _)
            | Event::Radio(channel, _)
            | Event::RadioChanged(channel, ..)
            | Event::RadioLost(channel) => Some(channel),
            _ => None,
        };
        let (now, context) = (self.context.now, &mut self.context);
        match event {
            Event::Submit(ticket, offer) => {
                self.request(ticket, Request::Submit(offer, now.steady))
            }
            Event::Cancel {
                ticket,
                page,
                series,
            } => {
                let target = self.cancel(series).unwrap_or(page);
                self.request(ticket, Request::Cancel { series, target });
            }
            Event::Signal(ticket, signal) => self.channels[0].queue_signal(context, ticket, signal),
            Event::SignOff => self.channels[0].sign_off(),
            Event::Inhibit(ticket, channel) => self.inhibit(ticket, channel),
            Event::Resume(ticket, channel) => self.resume(ticket, channel),
            Event::Decide(ticket, decision) => self.follow_decision(ticket, decision),
            Event::ClockSynchronised(is) => self.follow_synchronisation(is),
            Event::RenewKeys(ids) => self
                .commits
                .renewals
                .extend(ids.into_iter().map(|id| (id, now.wall))),
            Event::Divert(ticket, change) => self.divert(ticket, change),
            Event::Amend(ticket, amendments) => self.amend(ticket, amendments),
            Event::Refused(refused) => self.log_refusal(refused),
            Event::Record(event) => self.log_event(event),
            Event::Warning(kind, detail) => context.set_warning(kind, detail),
            Event::Slots(channel, slots) => self.channels[channel.0].set_slots(context, slots),
            Event::Receiver(channel, report) => self.channels[channel.0].hear(context, report),
            Event::Radio(channel, report) => self.channels[channel.0].drive_radio(context, report),
            Event::RadioChanged(channel, name, needs) => {
                self.channels[channel.0].change_radio(context, name, needs)
            }
            Event::RadioLost(channel) => self.channels[channel.0].lose_radio(context),
            Event::Store(report) => self.drive_store(report),
            Event::Network(order) => self.follow_network(order),
            Event::Stop => context.run = context.run.max(RunState::Finishing),
            Event::Halt => context.run = RunState::Halted,
        }
        if let Some(channel) = about {
            self.name_channel_in_log(channel, earlier_effects);
        }
        self.readdress_after_the_air();
        self.sum_up_refusals();
        for channel in &mut self.channels {
            channel.watch_silence(&mut self.context);
            channel.wake_radio_if_needed(&mut self.context);
        }
        self.wake_store_if_needed();
    }

    /// Names the channel in the log effects from `first` on, if the station has several.
    fn name_channel_in_log(&mut self, channel: ChannelId, first: usize) {
        if self.channels.len() == 1 {
            return;
        }
        for effect in &mut self.context.effects[first..] {
            if let Effect::Log(Notice::Info(text) | Notice::Warning(text) | Notice::Error(text)) =
                effect
            {
                *text = format!("channel {}: {text}", self.channels[channel.0].name());
            }
        }
    }

    /// Does all that the passing of time alone brings about.
    fn advance(&mut self, now: Now) {
        let step = now.unix_offset() - self.context.now.unix_offset();
        self.context.now = now;
        if step.unsigned_abs() > MIN_CLOCK_STEP.as_nanos() {
            self.follow_clock_step(SignedDuration::from_micros((step / 1000) as i64));
        }
        // By the clock, so that a station with a new disk gives out no id a second time.
        (self.context).count_ids_from(now.wall.as_second().try_into().unwrap_or(0));
        self.trust_clock_if_caught_up();
        self.expire_withheld();
        for channel in &mut self.channels {
            channel.advance(&mut self.context);
        }
    }

    fn follow_clock_step(&mut self, step: SignedDuration) {
        let context = &mut self.context;
        context.notify(Notice::ClockStepped(step));
        context.record(Change::ClockStep(step));
        context.pages.follow_clock_step(step);
        self.retention.follow_clock_step(context.now.wall, step);
        context.record(Change::Clock(self.retention.remember(context.now.wall)));
        for channel in &mut self.channels {
            channel.follow_clock_step(context);
        }
    }

    /// Cancels the page of this series that waits or is on the air, and gives its id.
    fn cancel(&mut self, series: u64) -> Option<u64> {
        for channel in &mut self.channels {
            channel.recall_time_page(&mut self.context, series);
        }
        let Some((id, channel)) = self.context.pages.live_in_series(series) else {
            return self.end_withheld(series, State::Cancelled);
        };
        self.channels[channel.0].cancel(&mut self.context, id);
        Some(id)
    }
}
