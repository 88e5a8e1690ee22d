//! Why pages cannot air now, in words that any sender may be told.

use std::{sync::Arc, time::Duration};

use super::{Now, Permit, Station, Submission, channel::Channel, context::Context};
use crate::{
    air::page::{Baud, Priority},
    engine::schedule::Slots,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub(super) enum Obstacle {
    #[error("the transmitter is inhibited")]
    Inhibit,
    #[error("the licence has run out")]
    Licence,
    #[error("the radio has a fault")]
    RadioFault,
    #[error("the station has no time slots")]
    NoSlots,
    #[error("the network has not renewed the station's permit to transmit")]
    NoPermit,
    #[error("the duty cycle is spent for another {} s", .0.as_secs())]
    DutyCycle(Duration),
    #[error("a late identification must go first, and has no airtime for another {} s", .0.as_secs())]
    Identification(Duration),
    #[error("nothing has aired for a long time")]
    Silence,
}

/// What some new pages ask of one channel.
#[derive(Debug, Clone)]
pub(crate) struct Demand {
    /// `None` is the main channel.
    channel: Option<Arc<str>>,
    /// The lowest among them.
    priority: Priority,
    baud: Option<Baud>,
    /// The codewords that they take.
    words: u64,
}

impl Demand {
    /// A page that might be sent.
    const SHORTEST_PAGE: Self = Self {
        channel: None,
        priority: Priority::Normal,
        baud: None,
        words: 1,
    };

    /// `None` is the main channel.
    pub(crate) fn channel(&self) -> Option<&str> {
        self.channel.as_deref()
    }

    /// The same pages once they are in the queues, where they are counted with the rest.
    pub(crate) fn queued(self) -> Self {
        Self { words: 0, ..self }
    }

    /// One for each channel and baud of the pages that are to air at once.
    pub(crate) fn of(submission: &Submission, now: Now) -> Vec<Self> {
        let mut demands: Vec<Self> = Vec::new();
        let pages = submission.pages.iter();
        for valid in pages.filter(|valid| valid.lifetime.not_before <= Some(now.wall)) {
            let (page, route) = (&valid.page, &valid.route);
            let words = u64::from(page.words());
            let is_its = |it: &&mut Self| it.channel == route.channel && it.baud == route.baud;
            match demands.iter_mut().find(is_its) {
                Some(demand) => {
                    demand.priority = demand.priority.min(page.priority);
                    demand.words += words;
                }
                None => demands.push(Self {
                    channel: route.channel.clone(),
                    priority: page.priority,
                    baud: route.baud,
                    // The idles before its frame, and the one that closes it.
                    words: words + 2 * page.address.queue() as u64 + 1,
                }),
            }
        }
        demands
    }
}

impl Channel {
    fn obstacle(&self, context: &Context, now: Now, demand: &Demand) -> Option<Obstacle> {
        let duty_wait =
            (self.scheduler).duty_wait(now.steady, demand.priority, demand.baud, demand.words);
        let is_silent = || self.is_silent(context, now.steady);
        match duty_wait {
            _ if self.is_inhibited() => Some(Obstacle::Inhibit),
            _ if context.licence_forbids_keying(now.wall) => Some(Obstacle::Licence),
            // A standby's own radio and slots hold up no page.
            _ if context.permit == Permit::Standby => None,
            _ if self.radio_fault(now).is_some() => Some(Obstacle::RadioFault),
            _ if self.scheduler.slots() == Slots::NONE => Some(Obstacle::NoSlots),
            _ if !self.has_permit(context) => Some(Obstacle::NoPermit),
            Some(wait) => Some(Obstacle::DutyCycle(wait)),
            None => (self.wait_for_morse(context).map(Obstacle::Identification))
                .or_else(|| is_silent().then_some(Obstacle::Silence)),
        }
    }

    /// Whether even a short page could not air now.
    pub(super) fn is_obstructed(&self, context: &Context, now: Now) -> bool {
        self.obstacle(context, now, &Demand::SHORTEST_PAGE)
            .is_some()
    }

    /// Set while due pages have waited too long and nothing has aired.
    pub(super) fn silence_fault(&self, context: &Context, now: Now) -> Option<String> {
        if !self.is_silent(context, now.steady) {
            return None;
        }
        let cause = match self.obstacle(context, now, &Demand::SHORTEST_PAGE) {
            Some(Obstacle::DutyCycle(_)) => "the duty cycle is spent".into(),
            Some(Obstacle::Identification(_)) => "a late identification waits for airtime".into(),
            Some(Obstacle::Silence) if self.may_be_on_the_air() => {
                "a transmission has begun, and no page has left yet".into()
            }
            Some(Obstacle::Silence) if self.awaits_longer_slot(now.steady) => {
                "a longer page goes first, and waits for time slots that have room for it".into()
            }
            Some(Obstacle::Silence) if self.awaits_next_chance(now.steady) => {
                "they missed a chance to air, and wait for the next slot, tick, frame or end of a gap"
                    .into()
            }
            Some(Obstacle::Silence) | None => "the cause is not known".into(),
            Some(obstacle) => obstacle.to_string(),
        };
        let limit = context.max_silence.as_secs_f64();
        Some(format!(
            "pages have waited over {limit} s, and nothing has aired: {cause}"
        ))
    }
}

impl Station {
    /// Why these new pages would not all air at their next tick or slot. With `None`, why a short
    /// page on some channel would not.
    pub(crate) fn obstacles(&self, now: Now, demands: Option<&[Demand]>) -> Option<String> {
        let mut causes: Vec<String> = Vec::new();
        let mut judge = |channel: &Channel, demand| {
            let obstacle = channel.obstacle(&self.context, now, demand);
            let cause = obstacle.map(|obstacle| self.about(channel, obstacle));
            causes.extend(cause.filter(|cause| !causes.contains(cause)));
        };
        match demands {
            None => (self.channels.iter()).for_each(|it| judge(it, &Demand::SHORTEST_PAGE)),
            Some(demands) => {
                for demand in demands {
                    let name = demand.channel.as_deref().unwrap_or(self.channels[0].name());
                    if let Ok(id) = self.channel_named(name) {
                        judge(&self.channels[id.0], demand);
                    }
                }
            }
        }
        let refuses_pages = demands.is_none() && self.commits.fault.is_some();
        causes.extend(refuses_pages.then(|| "the store has a fault".into()));
        (!causes.is_empty()).then(|| causes.join("; "))
    }

    /// Why a short page on this channel would not air at its next tick or slot.
    pub(super) fn obstacle_on(&self, channel: &Channel, now: Now) -> Option<String> {
        let obstacle = channel.obstacle(&self.context, now, &Demand::SHORTEST_PAGE)?;
        Some(self.about(channel, obstacle))
    }

    /// Names the channel before the words, if the station has several.
    pub(super) fn about(&self, channel: &Channel, words: impl std::fmt::Display) -> String {
        match self.channels.len() {
            1 => words.to_string(),
            _ => format!("{}: {words}", channel.name()),
        }
    }
}
