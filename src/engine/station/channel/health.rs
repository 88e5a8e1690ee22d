//! Whether the radio may be tried, when to look at it next, and what is reported of it.

use std::time::Duration;

use crate::{
    air::keying::RadioError,
    engine::{
        schedule::Time,
        station::{Notice, context::Context},
    },
};

/// How often an idle radio is checked, so that a lost one is known before a page needs it.
const PROBE_EVERY: Duration = Duration::from_secs(5);
const FIRST_BACK_OFF: Duration = Duration::from_millis(250);
const MAX_BACK_OFF: Duration = Duration::from_secs(8);
/// Underflows in the preamble hit no page, so without this they could go on unnoticed.
const UNDERFLOWS_FOR_A_FAULT: u32 = 3;
/// While the transmitter cannot be unkeyed: how often that is tried, and how often it is logged.
const UNKEY_EVERY: Duration = Duration::from_millis(500);
const REPORT_STUCK_EVERY: Duration = Duration::from_secs(10);
const STARVED: &str = "the radio keeps running out of samples: lessen the machine's load, \
                       allow real-time priority, or raise schedule.lead_seconds";
/// One missed slot is only a page that came just too late in it.
const MISSED_SLOTS_FOR_A_FAULT: u32 = 3;
const SLOW: &str = "the radio takes so long to key that what waits no longer fits its time slot";

/// A radio's current fault, its recent failures, and when it is next tried.
#[derive(Debug)]
pub(in crate::engine::station) struct RadioHealth {
    pub(in crate::engine::station) fault: Option<String>,
    /// A keying may be tried.
    pub(super) may_key: bool,
    pub(super) next_probe: Time,
    /// The fault came while sending, so opening the radio again does not prove that it has cleared.
    pub(super) failed_sending: bool,
    /// Faults have cost a page its resends or its time, so an empty queue does not mean that all is well.
    pub(super) lost_a_page: bool,
    /// While the transmitter may still be keyed, when that is next logged.
    next_stuck_report: Option<Time>,
    back_off: Duration,
    /// Underflows since anything last left the radio whole.
    underflows: u32,
    missed_slots: u32,
}

impl RadioHealth {
    pub(super) fn new(now: Time) -> Self {
        Self {
            fault: None,
            may_key: true,
            next_probe: now,
            failed_sending: false,
            lost_a_page: false,
            next_stuck_report: None,
            back_off: FIRST_BACK_OFF,
            underflows: 0,
            missed_slots: 0,
        }
    }

    pub(in crate::engine::station) fn may_be_keyed(&self) -> bool {
        self.next_stuck_report.is_some()
    }

    /// A page or a packet has left the radio whole.
    pub(super) fn progressed(&mut self, context: &mut Context) {
        (self.back_off, self.underflows, self.lost_a_page) = (FIRST_BACK_OFF, 0, false);
        self.missed_slots = 0;
        self.clear(context);
    }

    pub(super) fn after_probe(
        &mut self,
        context: &mut Context,
        fault: Option<RadioError>,
        pages_wait: bool,
    ) {
        match fault {
            Some(stuck @ RadioError::StillKeyed(_)) => {
                return self.report_stuck(context, stuck.to_string());
            }
            Some(fault) => return self.fail(context, fault.to_string()),
            None => {}
        }
        (self.may_key, self.next_probe) = (true, context.now.steady + PROBE_EVERY);
        if !(self.failed_sending && (pages_wait || self.lost_a_page)) {
            self.clear(context);
        }
    }

    pub(super) fn after_keying(&mut self, context: &mut Context, fault: Option<RadioError>) {
        if self.may_key {
            self.next_probe = context.now.steady + PROBE_EVERY;
        }
        let fault = match fault {
            None => return,
            Some(stuck @ RadioError::StillKeyed(_)) => {
                return self.report_stuck(context, stuck.to_string());
            }
            Some(fault @ RadioError::Underflow) => {
                context.notify(Notice::Warning(format!(
                    "{fault}; the pages that it hit are sent again"
                )));
                context.counters.underflows += 1;
                self.underflows = self.underflows.saturating_add(1);
                if self.underflows < UNDERFLOWS_FOR_A_FAULT {
                    return;
                }
                STARVED.into()
            }
            Some(fault) => fault.to_string(),
        };
        self.failed_sending = true;
        self.fail(context, fault);
    }

    /// The radio was keyed, and by then nothing could be sent.
    pub(super) fn after_missed_slot(&mut self, context: &mut Context) {
        self.missed_slots = self.missed_slots.saturating_add(1);
        if self.missed_slots >= MISSED_SLOTS_FOR_A_FAULT {
            self.failed_sending = true;
            self.fail(context, SLOW.into());
        }
    }

    fn report_stuck(&mut self, context: &mut Context, fault: String) {
        let now = context.now.steady;
        if self.next_stuck_report.is_none_or(|at| at <= now) {
            context.notify(Notice::Error(fault.clone()));
            self.next_stuck_report = Some(now + REPORT_STUCK_EVERY);
        }
        context.counters.radio_faults += u64::from(self.fault.replace(fault).is_none());
        (self.may_key, self.failed_sending) = (false, false);
        self.next_probe = now + UNKEY_EVERY;
    }

    fn fail(&mut self, context: &mut Context, fault: String) {
        self.next_stuck_report = None;
        if self.fault.as_ref() != Some(&fault) {
            context.notify(Notice::Error(format!(
                "radio fault, and pages stay queued: {fault}"
            )));
        }
        context.counters.radio_faults += u64::from(self.fault.replace(fault).is_none());
        (self.may_key, self.next_probe) = (false, context.now.steady + self.back_off);
        self.back_off = (2 * self.back_off).min(MAX_BACK_OFF);
    }

    fn clear(&mut self, context: &mut Context) {
        (self.failed_sending, self.next_stuck_report) = (false, None);
        if self.fault.take().is_some() {
            context.notify(Notice::Info("the radio works again".into()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_radio_that_opens_but_cannot_send_stays_at_fault_and_is_tried_ever_less_often() {
        let (mut health, mut context) = (RadioHealth::new(Time::ZERO), Context::at_zero());
        let mut pauses = Vec::new();
        for _ in 0..7 {
            health.after_keying(&mut context, Some(RadioError::Fault("full".into())));
            pauses.push(health.next_probe.seconds());
            health.after_probe(&mut context, None, true);
            assert!(health.may_key && health.fault.is_some());
        }
        assert_eq!(pauses, [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 8.0]);
        health.progressed(&mut context);
        assert_eq!((health.fault, context.counters.radio_faults), (None, 1));
    }

    #[test]
    fn a_transmitter_that_cannot_be_unkeyed_is_tried_often_and_logged_again_and_again() {
        let (mut health, mut context) = (RadioHealth::new(Time::ZERO), Context::at_zero());
        let stuck = || Some(RadioError::StillKeyed("stuck".into()));
        health.after_keying(&mut context, stuck());
        for _ in 0..50 {
            assert!(health.may_be_keyed() && !health.may_key);
            context.now.steady = health.next_probe;
            health.after_probe(&mut context, stuck(), true);
        }
        assert_eq!(
            (context.now.steady.seconds(), context.effects.len()),
            (25.0, 3)
        );
        health.after_probe(&mut context, None, true);
        assert!(!health.may_be_keyed() && health.fault.is_none());
    }

    #[test]
    fn three_underflows_in_a_row_are_a_fault() {
        let (mut health, mut context) = (RadioHealth::new(Time::ZERO), Context::at_zero());
        let faults = [(); 3].map(|()| {
            health.after_keying(&mut context, Some(RadioError::Underflow));
            health.fault.is_some()
        });
        assert_eq!(faults, [false, false, true]);
    }
}
