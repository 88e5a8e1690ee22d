//! The station at one moment, for the console, the metrics and the log.

use std::{sync::Arc, time::Duration};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{
    Now, ReceiverStatus, Station, Warning, WarningKind, channel::Channel, context::Context,
    counters::Counters, packet_map::PacketMap,
};
use crate::{
    air::{flex, pocsag::FRAMES, protocol::Protocol},
    engine::{
        schedule,
        schedule::{ByPriority, Figures, QueueDepth, Slots, Time},
    },
};

/// Opening a device can take seconds; a thread that is silent for longer has hung.
const HUNG: Duration = Duration::from_secs(15);

named_enum! {
    pub(crate) enum RadioState as "radio state" {
        Idle = "idle",
        Transmitting = "transmitting",
        Inhibited = "inhibited",
        Fault = "fault",
    }
}

/// A snapshot of the station's health, queues and totals.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Status {
    pub(crate) time: Timestamp,
    pub(crate) uptime: f64,
    /// No fault stands.
    pub(crate) healthy: bool,
    /// The radio and the store both answer. If not, only a restart helps.
    pub(crate) responsive: bool,
    /// The daemon shows these together with its own.
    #[serde(skip)]
    pub(crate) warnings: Vec<Warning>,
    pub(crate) radio: String,
    pub(crate) state: RadioState,
    pub(crate) inhibited: bool,
    pub(crate) radio_fault: Option<String>,
    /// The transmitter could not be unkeyed.
    #[serde(default)]
    pub(crate) may_be_keyed: bool,
    pub(crate) store_fault: Option<String>,
    /// Why the time slots let nothing air, or not the identification.
    pub(crate) schedule_fault: Option<String>,
    /// Due pages have waited too long, and nothing has aired.
    #[serde(default)]
    pub(crate) silence_fault: Option<String>,
    /// Several pages in a row have aired, and a working receiver heard none.
    #[serde(default)]
    pub(crate) unheard_fault: Option<String>,
    /// The licence has run out, and the station is set to stop then.
    #[serde(default)]
    pub(crate) licence_fault: Option<String>,
    /// `None` if the station has none.
    #[serde(default)]
    pub(crate) receiver: Option<ReceiverStatus>,
    #[serde(default)]
    pub(crate) protocol: Protocol,
    /// In FLEX, the mode's bit rate.
    pub(crate) baud: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) flex_mode: Option<flex::Mode>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) collapse: Option<flex::Collapse>,
    pub(crate) schedule: schedule::Settings,
    /// The slot that is running, and those in which the station may transmit.
    pub(crate) slot: u32,
    pub(crate) slots: Slots,
    /// The queues of each priority, by frame.
    pub(crate) queues: ByPriority<[Queue; FRAMES]>,
    /// Pages whose time has not come.
    pub(crate) held: usize,
    pub(crate) packet: Option<PacketMap>,
    pub(crate) counters: Counters,
    /// What has aired since the start.
    pub(crate) figures: Figures,
    /// Each channel, which JSON has only if there are several. The fields above stand for all of
    /// them together, but `radio`, `receiver`, `baud`, `schedule`, `slots` and `packet` are the
    /// main channel's.
    #[serde(default, skip_serializing_if = "is_single")]
    pub(crate) channels: Vec<ChannelStatus>,
}

fn is_single(channels: &[ChannelStatus]) -> bool {
    channels.len() < 2
}

/// The fields of [`Status`] that a channel has for itself.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct ChannelStatus {
    pub(crate) name: Arc<str>,
    pub(crate) healthy: bool,
    pub(crate) radio: String,
    pub(crate) state: RadioState,
    pub(crate) inhibited: bool,
    pub(crate) radio_fault: Option<String>,
    pub(crate) may_be_keyed: bool,
    pub(crate) schedule_fault: Option<String>,
    #[serde(default)]
    pub(crate) silence_fault: Option<String>,
    #[serde(default)]
    pub(crate) unheard_fault: Option<String>,
    #[serde(default)]
    pub(crate) receiver: Option<ReceiverStatus>,
    /// A page could not air now, which need be no fault.
    #[serde(skip)]
    pub(crate) is_obstructed: bool,
    #[serde(default)]
    pub(crate) protocol: Protocol,
    /// In FLEX, the mode's bit rate.
    pub(crate) baud: u32,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) flex_mode: Option<flex::Mode>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) collapse: Option<flex::Collapse>,
    pub(crate) schedule: schedule::Settings,
    pub(crate) slots: Slots,
    pub(crate) queues: ByPriority<[Queue; FRAMES]>,
    pub(crate) held: usize,
    pub(crate) packet: Option<PacketMap>,
}

/// The length and the longest wait of one queue.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Queue {
    pub(crate) pages: usize,
    /// How long the oldest page has waited, in seconds.
    pub(crate) oldest_wait: Option<f64>,
}

impl Station {
    /// Pages that wait, are held or are on the air, as far as the disk knows.
    pub(crate) fn queued(&self) -> u64 {
        self.context.counters.queued
    }

    /// `figures` are those of its records so far.
    pub(crate) fn status(&self, now: Now, figures: Figures) -> Status {
        let store_hung = is_hung(self.commits.busy_since, now);
        let store_fault = (store_hung.then(|| "the disk does not answer".into()))
            .or_else(|| self.commits.fault.clone());
        let licence_fault = self.context.licence_fault(now.wall);
        // Once its last commit has begun, it takes no notice of anything.
        let may_be_well = store_fault.is_none() && licence_fault.is_none() && !self.commits.closing;
        let describe = |channel| ChannelStatus::of(channel, &self.context, now, may_be_well);
        let channels: Vec<_> = self.channels.iter().map(describe).collect();
        let faults = |fault: fn(&ChannelStatus) -> &Option<String>| {
            let named =
                channels
                    .iter()
                    .filter_map(|channel| match (fault(channel), channels.len()) {
                        (Some(fault), 2..) => Some(format!("{}: {fault}", channel.name)),
                        (fault, _) => fault.clone(),
                    });
            named.reduce(|all, next| format!("{all}; {next}"))
        };
        let states = [
            RadioState::Fault,
            RadioState::Transmitting,
            RadioState::Inhibited,
        ];
        let queue = |priority, frame: usize| {
            let each = channels
                .iter()
                .map(|channel| channel.queues[priority][frame]);
            Queue {
                pages: each.clone().map(|queue: Queue| queue.pages).sum(),
                oldest_wait: each.filter_map(|queue| queue.oldest_wait).reduce(f64::max),
            }
        };
        let main = channels[0].clone();
        Status {
            time: now.timestamp(now.steady),
            uptime: now.steady.seconds(),
            healthy: channels.iter().all(|channel| channel.healthy),
            responsive: !store_hung && !self.channels.iter().any(|it| is_hung(it.busy_since, now)),
            warnings: self.warnings(now),
            radio: main.radio,
            state: (states.into_iter())
                .find(|&state| channels.iter().any(|channel| channel.state == state))
                .unwrap_or(RadioState::Idle),
            inhibited: channels.iter().any(|channel| channel.inhibited),
            radio_fault: faults(|channel| &channel.radio_fault),
            may_be_keyed: channels.iter().any(|channel| channel.may_be_keyed),
            store_fault,
            schedule_fault: faults(|channel| &channel.schedule_fault),
            silence_fault: faults(|channel| &channel.silence_fault),
            unheard_fault: faults(|channel| &channel.unheard_fault),
            licence_fault,
            receiver: main.receiver,
            protocol: main.protocol,
            baud: main.baud,
            flex_mode: main.flex_mode,
            collapse: main.collapse,
            schedule: main.schedule,
            slot: Slots::number_at(Time::from_nanos(now.wall.as_nanosecond())),
            slots: main.slots,
            queues: ByPriority::from_fn(|priority| {
                std::array::from_fn(|frame| queue(priority, frame))
            }),
            held: channels.iter().map(|channel| channel.held).sum(),
            packet: main.packet,
            counters: self.context.counters.clone(),
            figures,
            channels,
        }
    }

    /// Those that were raised, and those that follow from the channels' present state.
    fn warnings(&self, now: Now) -> Vec<Warning> {
        let of_licence = (self.context.licence).and_then(|term| term.warning(now.wall));
        let (context, now) = (&self.context, now.steady);
        let mut warnings: Vec<_> = context.warnings.standing(now).chain(of_licence).collect();
        for channel in &self.channels {
            let late = channel
                .late_urgent_page(now, context.max_silence)
                .map(|job| {
                    let wait = now.since(job.arrival).as_secs();
                    let words = format!(
                        "the urgent page {} to {} has waited {wait} s",
                        job.id, job.address
                    );
                    (WarningKind::LateUrgentPage, words)
                });
            let inhibit = match channel.inhibited_since.map(|since| now.since(since)) {
                _ if !channel.is_inhibited() => None,
                None => Some("since before pagerd started".to_owned()),
                Some(age) => {
                    (age > context.long_inhibit).then(|| format!("for {} s", age.as_secs()))
                }
            };
            let inhibit = inhibit.map(|age| {
                let words = format!(
                    "the transmitter has been inhibited {age}: lift that with `pagerd resume`"
                );
                (WarningKind::LongInhibit, words)
            });
            let receiver = channel.receiver_status().and_then(|it| it.fault);
            let receiver = receiver.map(|fault| {
                let words =
                    format!("pages are not checked, as the receiver is not working: {fault}");
                (WarningKind::Receiver, words)
            });
            warnings.extend(late.into_iter().chain(inhibit).chain(receiver).map(
                |(kind, words)| Warning {
                    kind,
                    detail: self.about(channel, words),
                    instance: channel.name().to_string(),
                },
            ));
        }
        warnings
    }
}

fn is_hung(busy_since: Option<Time>, now: Now) -> bool {
    busy_since.is_some_and(|since| now.steady.since(since) > HUNG)
}

impl Channel {
    pub(super) fn radio_fault(&self, now: Now) -> Option<String> {
        is_hung(self.busy_since, now)
            .then(|| "the radio's driver does not answer".into())
            .or_else(|| self.health.fault.clone())
    }
}

impl ChannelStatus {
    fn of(channel: &Channel, context: &Context, now: Now, may_be_well: bool) -> Self {
        let silence_fault = channel.silence_fault(context, now);
        let (radio_fault, unheard_fault) = (channel.radio_fault(now), channel.unheard_fault());
        let depths = channel.scheduler.depths();
        let queue = |depth: QueueDepth| Queue {
            pages: depth.pages,
            oldest_wait: (depth.oldest).map(|arrival| now.steady.since(arrival).as_secs_f64()),
        };
        Self {
            name: channel.name().clone(),
            healthy: radio_fault.is_none()
                && may_be_well
                && channel.schedule_fault.is_none()
                && silence_fault.is_none()
                && unheard_fault.is_none(),
            radio: channel.settings.radio_name.clone(),
            state: match () {
                () if radio_fault.is_some() => RadioState::Fault,
                () if channel.is_keyed() => RadioState::Transmitting,
                () if channel.is_inhibited() => RadioState::Inhibited,
                () => RadioState::Idle,
            },
            inhibited: channel.is_inhibited(),
            radio_fault,
            may_be_keyed: channel.health.may_be_keyed(),
            schedule_fault: channel.schedule_fault.clone(),
            silence_fault,
            unheard_fault,
            receiver: channel.receiver_status(),
            is_obstructed: channel.is_obstructed(context, now),
            protocol: channel.speed().protocol(),
            baud: channel.speed().bit_rate(),
            flex_mode: channel.speed().flex_mode(),
            collapse: (channel.speed().flex_mode())
                .map(|_| channel.settings.schedule.flex.collapse),
            schedule: channel.settings.schedule.clone(),
            slots: channel.scheduler.slots(),
            queues: ByPriority::from_fn(|priority| depths[priority.index()].map(queue)),
            held: channel.scheduler.held(),
            packet: channel.packet.clone(),
        }
    }
}
