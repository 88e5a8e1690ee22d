//! What a simulation records.

use std::collections::BTreeMap;

use crate::lab::teletraffic::outcome::ratio;

/// The kind of a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Class {
    /// Level 0 is the highest priority.
    Emergency(usize),
    Handoff,
    Originating,
}

impl Class {
    pub(crate) fn is_public(self) -> bool {
        !matches!(self, Self::Emergency(_))
    }
}

/// A call and its history so far.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Call {
    pub(crate) class: Class,
    /// When it took its present channel or place in a queue.
    pub(super) since: f64,
    pub(super) turns: u32,
    pub(super) served: f64,
    /// How long it queued before its first turn, if it did.
    pub(super) waited: Option<f64>,
}

impl Call {
    pub(crate) fn new(class: Class) -> Self {
        Self {
            class,
            since: 0.0,
            turns: 0,
            served: 0.0,
            waited: None,
        }
    }
}

/// Sums over calls that have ended, well or badly.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Totals {
    calls: f64,
    /// The calls that got a channel without queueing.
    immediate: f64,
    queued: f64,
    waited: f64,
    pub(crate) admitted: f64,
    pub(crate) completed: f64,
    pub(crate) preemptions: f64,
    pub(crate) served: f64,
}

impl Totals {
    fn plus(self, other: &Self) -> Self {
        Self {
            calls: self.calls + other.calls,
            immediate: self.immediate + other.immediate,
            queued: self.queued + other.queued,
            waited: self.waited + other.waited,
            admitted: self.admitted + other.admitted,
            completed: self.completed + other.completed,
            preemptions: self.preemptions + other.preemptions,
            served: self.served + other.served,
        }
    }

    pub(crate) fn blocking(&self) -> f64 {
        ratio(self.calls - self.immediate, self.calls).unwrap_or(0.0)
    }

    pub(crate) fn admission(&self) -> Option<f64> {
        ratio(self.admitted, self.calls)
    }

    pub(crate) fn success(&self) -> Option<f64> {
        ratio(self.completed, self.calls)
    }

    pub(crate) fn mean_wait(&self) -> Option<f64> {
        ratio(self.waited, self.immediate + self.queued)
    }
}

/// The calls' fates, and the channels' use over time.
#[derive(Debug, Default)]
pub(crate) struct CallTally {
    classes: BTreeMap<Class, Totals>,
    pub(super) seconds: f64,
    full_seconds: f64,
    emergency_seconds: f64,
    public_seconds: f64,
}

impl CallTally {
    pub(super) fn end(&mut self, call: Call, completed: bool) {
        let totals = self.classes.entry(call.class).or_default();
        *totals = totals.plus(&Totals {
            calls: 1.0,
            immediate: (call.turns > 0 && call.waited.is_none()).into(),
            queued: call.waited.is_some().into(),
            waited: call.waited.unwrap_or(0.0),
            admitted: (call.turns > 0).into(),
            completed: completed.into(),
            preemptions: (call.turns - u32::from(completed)).into(),
            served: call.served,
        });
    }

    /// Records `seconds` in which each class held so many of `channels`.
    pub(super) fn pass(&mut self, seconds: f64, emergency: u32, public: u32, channels: u32) {
        let each = seconds / f64::from(channels);
        self.seconds += seconds;
        self.full_seconds += seconds * f64::from(emergency + public == channels);
        self.emergency_seconds += each * f64::from(emergency);
        self.public_seconds += each * f64::from(public);
    }

    pub(crate) fn sum(&self, wanted: impl Fn(Class) -> bool) -> Totals {
        let chosen = self.classes.iter().filter(|&(&class, _)| wanted(class));
        chosen.fold(Totals::default(), |sum, (_, totals)| sum.plus(totals))
    }

    pub(crate) fn time_congestion(&self) -> f64 {
        self.full_seconds / self.seconds
    }

    pub(crate) fn emergency_occupancy(&self) -> f64 {
        self.emergency_seconds / self.seconds
    }

    pub(crate) fn public_occupancy(&self) -> f64 {
        self.public_seconds / self.seconds
    }
}
