//! Whether the wall clock can be believed.

use jiff::Timestamp;

use super::{Change, Notice, Station, WarningKind};
use crate::engine::schedule::Slots;

/// What is known against the wall clock.
#[derive(Debug, Default)]
pub(super) struct ClockDoubts {
    /// The last stored time, while the clock is behind it.
    pub(super) behind: Option<Timestamp>,
    is_unsynchronised: bool,
    warning: Option<String>,
}

impl Station {
    /// The clock was found behind `stored` at the start.
    pub(super) fn doubt_clock(&mut self, stored: Timestamp) {
        self.context.clock.behind = Some(stored);
        // The next start must know, as this run stores its own, earlier times.
        self.context.record(Change::ClockBehind(Some(stored)));
        self.warn_of_clock();
    }

    pub(super) fn trust_clock_if_caught_up(&mut self) {
        let now = self.context.now.wall;
        if (self.context.clock.behind).is_some_and(|stored| stored <= now) {
            self.trust_clock();
        }
    }

    pub(super) fn trust_clock(&mut self) {
        if self.context.clock.behind.take().is_some() {
            self.context.record(Change::ClockBehind(None));
            (self.channels.iter_mut()).for_each(|channel| channel.needs_wake = true);
            self.warn_of_clock();
        }
    }

    pub(super) fn follow_synchronisation(&mut self, is_synchronised: bool) {
        self.context.clock.is_unsynchronised = !is_synchronised;
        self.warn_of_clock();
    }

    fn warn_of_clock(&mut self) {
        let matters_to_pagers = self.channels.iter().any(|channel| {
            !channel.settings.time_pages.is_empty() || channel.scheduler.slots() != Slots::ALL
        });
        let has_frames = (self.channels.iter()).any(|channel| channel.scheduler.keeps_to_clock());
        let frames =
            ["", "FLEX pagers may sleep through their pages, and "][usize::from(has_frames)];
        let context = &mut self.context;
        let warning = match context.clock.behind {
            Some(stored) => Some(format!(
                "the clock is behind the last stored time, {stored:.0}, so {frames}no time pages \
                 are made: set the clock, or run `pagerd trust-clock` if it is right"
            )),
            None if context.clock.is_unsynchronised && (matters_to_pagers || has_frames) => {
                Some(format!(
                    "the clock is not synchronised, so {frames}time pages or time slots may be wrong: run NTP"
                ))
            }
            None => None,
        };
        if warning != context.clock.warning {
            context.notify(warning.clone().map_or_else(
                || Notice::Info("the clock is trusted again".into()),
                Notice::Warning,
            ));
            context.set_warning(WarningKind::Clock, warning.clone());
            context.clock.warning = warning;
        }
    }
}
