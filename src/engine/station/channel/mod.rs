//! One channel: its queues, its radio, its identification and its receiver.

mod confirm;
mod handover;
mod health;
mod identify;
mod in_flight;
mod keying;
mod life;
mod memory;
mod radio;
mod receiver;
mod signals;
mod silence;
mod station_log;
mod time_pages;

use std::{collections::VecDeque, sync::Arc, time::Duration};

pub(super) use self::memory::PossiblyAired;
use self::{
    confirm::Confirmations, health::RadioHealth, identify::Identifier, keying::Keying,
    radio::Phase, receiver::ReceiverWatch, silence::SilenceWatch, time_pages::TimePageSource,
};
pub(crate) use self::{identify::IDENTIFICATION, receiver::ReceiverStatus, time_pages::TIME_PAGE};
use super::{
    ChannelId, ChannelSettings, KeyingRecord, Notice, TestSignal, Ticket,
    context::{Context, RunState},
    packet_map::PacketMap,
};
use crate::{
    air::{keying::RadioNeeds, protocol::Speed},
    engine::schedule::{Scheduler, SettingsError, Slots, Time},
};

const NO_SLOTS: &str = "the station has no time slots, so nothing can air";

/// One frequency's scheduler, radio state and identification.
#[derive(Debug)]
pub(super) struct Channel {
    id: ChannelId,
    pub(super) settings: ChannelSettings,
    pub(super) scheduler: Scheduler,
    identifier: Option<Identifier>,
    time_pages: Vec<TimePageSource>,
    signals: VecDeque<(Ticket, TestSignal)>,
    is_signing_off: bool,
    /// The number of the inhibit that stands, if one does.
    pub(super) inhibit: Option<u64>,
    /// When it began. `None` if it is from an earlier run.
    pub(super) inhibited_since: Option<Time>,
    confirmations: Confirmations,
    receiver: ReceiverWatch,
    pub(super) health: RadioHealth,
    pub(super) schedule_fault: Option<String>,
    silence: SilenceWatch,
    phase: Phase,
    keying: Option<Keying>,
    /// Something has changed that may give a resting radio work.
    pub(super) needs_wake: bool,
    /// Since when the radio has had a command to carry out.
    pub(super) busy_since: Option<Time>,
    /// A transmission whose carrier is not recorded yet: its start, and the latest that it can
    /// end but for the pages that are still in flight.
    unrecorded: Option<(Time, Time)>,
    /// For each cut keying that is not on disk yet, the count of changes up to its own.
    unstored_cuts: VecDeque<u64>,
    /// The transmissions that have begun and not ended, oldest first.
    open_keyings: VecDeque<Box<KeyingRecord>>,
    /// The packet on the air, or the last one.
    pub(super) packet: Option<PacketMap>,
}

impl Channel {
    pub(super) fn new(
        id: ChannelId,
        settings: &ChannelSettings,
        now: Time,
    ) -> Result<Self, SettingsError> {
        let schedule = settings.schedule_for_radio();
        Ok(Self {
            id,
            scheduler: Scheduler::new(&schedule, settings.modulation.speed, now)?,
            identifier: settings
                .identification
                .as_ref()
                .map(|table| Identifier::new(table, settings)),
            settings: ChannelSettings {
                schedule,
                ..settings.clone()
            },
            time_pages: settings
                .time_pages
                .iter()
                .map(TimePageSource::new)
                .collect(),
            signals: VecDeque::new(),
            is_signing_off: false,
            inhibit: None,
            inhibited_since: None,
            confirmations: Confirmations::default(),
            receiver: ReceiverWatch::default(),
            health: RadioHealth::new(now),
            schedule_fault: None,
            silence: SilenceWatch::default(),
            phase: Phase::Resting,
            keying: None,
            needs_wake: false,
            busy_since: None,
            unrecorded: None,
            unstored_cuts: VecDeque::new(),
            open_keyings: VecDeque::new(),
            packet: None,
        })
    }

    pub(super) fn name(&self) -> &Arc<str> {
        &self.settings.name
    }

    /// Of pages that name no baud.
    pub(super) fn speed(&self) -> Speed {
        self.settings.modulation.speed
    }

    pub(super) fn is_inhibited(&self) -> bool {
        self.inhibit.is_some()
    }

    fn may_transmit(&self, context: &Context) -> bool {
        !self.is_inhibited()
            && context.run != RunState::Halted
            && self.has_permit(context)
            && !context.licence_forbids_keying(context.now.wall)
    }

    pub(super) fn lead(&self) -> Duration {
        self.settings.schedule.lead()
    }

    /// Does all that the passing of time alone brings about.
    pub(super) fn advance(&mut self, context: &mut Context) {
        self.scheduler.set_unix_offset(context.now.unix_offset());
        self.release_and_drop(context);
        self.end_wait_if_queues_are_empty();
        self.identify_by_page(context);
        self.queue_time_pages(context);
        self.let_time_pages_give_way(context);
        self.confirmations.give_up(context);
    }

    pub(super) fn set_slots(&mut self, context: &mut Context, slots: Slots) {
        self.scheduler.set_slots(slots);
        self.needs_wake = true;
        self.release_and_drop(context);
        self.review_schedule(context);
    }

    pub(super) fn change_radio(&mut self, context: &mut Context, name: String, needs: RadioNeeds) {
        context.notify(Notice::Info(format!("the radio is now {name}")));
        (self.settings.radio_name, self.settings.radio) = (name, needs);
        self.settings.schedule = self.settings.schedule_for_radio();
        self.scheduler.set_margins(&self.settings.schedule);
        self.release_and_drop(context);
        self.review_schedule(context);
    }

    fn review_schedule(&mut self, context: &mut Context) {
        let fault = match self.scheduler.slots() {
            Slots::NONE => Some(NO_SLOTS.to_owned()),
            _ => self
                .identifier
                .as_ref()
                .and_then(|identifier| identifier.fault(&self.scheduler)),
        };
        if let Some(fault) = fault.clone().filter(|_| fault != self.schedule_fault) {
            context.notify(Notice::Warning(fault));
        }
        self.schedule_fault = fault;
    }

    pub(super) fn follow_clock_step(&mut self, context: &mut Context) {
        let now = context.now;
        self.scheduler.retime_held(|job| {
            let not_before = context.pages.get(job.id)?.timing.as_ref()?.not_before?;
            Some(now.time(not_before).max(now.steady))
        });
        if self.scheduler.slots() != Slots::ALL || self.scheduler.keeps_to_clock() {
            // By the new clock, the packet on the air may be in another station's slot, or off its frames.
            self.scheduler.close_packet();
        }
        self.needs_wake = true;
        self.remember(context);
    }
}
