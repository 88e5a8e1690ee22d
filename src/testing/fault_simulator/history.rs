//! What really happened, as seen from outside the station. All times are true ones, which no
//! restart or clock step touches.

use std::{collections::BTreeMap, ops::Range, time::Duration};

use jiff::Timestamp;

use super::flex_air::FramePlace;
use crate::{
    air::{
        page::{Address, Priority, Validated},
        protocol::Speed,
    },
    engine::{
        schedule::{Slots, Time},
        station::{Change, Receipt, RequestError, State},
    },
};

/// A place in [`History::pages`]. It stands in the page's text too.
pub(super) type Serial = usize;

pub(super) fn never() -> Time {
    Time::from_nanos(i128::MAX)
}

/// The record of one simulation, which the checks read.
#[derive(Debug, Default)]
pub(super) struct History {
    pub(super) pages: Vec<Sent>,
    /// Every row that the database ever held, by id.
    pub(super) rows: BTreeMap<u64, Row>,
    /// Each channel's transmissions, in order.
    pub(super) air: Vec<Vec<Transmission>>,
    /// When each time page aired, what the wall clock then said in nanoseconds, and its digits.
    pub(super) time_pages: Vec<(Time, i128, String)>,
    /// When airtime was stored for the duty cycle, with the channel's name and the length.
    pub(super) carriers: Vec<(Time, String, Duration)>,
    /// The ended entries of the station log: when each was stored, its channel and its length.
    pub(super) keyings: Vec<(Time, String, Duration)>,
    pub(super) crashes: Vec<Crash>,
    pub(super) starts: Vec<Time>,
    /// Each time that slots were configured or assigned, with the channel.
    pub(super) slot_plans: Vec<(Time, usize, Slots)>,
    pub(super) clock_steps: Vec<Time>,
    /// Starts after a step of the clock that no run could record.
    pub(super) blind_starts: Vec<Time>,
    /// When a radio was taken off the air by a fault, an inhibit or a crash.
    pub(super) cuts: Vec<Time>,
    /// When a radio's thread was held up.
    pub(super) pauses: Vec<Range<Time>>,
    pub(super) inhibits: Vec<Range<Time>>,
    /// From each start on an older database until its pages were released.
    pub(super) reviews: Vec<Range<Time>>,
    /// When something kept the station from the air, or moved its slots. Disk faults must not.
    pub(super) disturbances: Vec<Range<Time>>,
    pub(super) receiver_outages: Vec<Range<Time>>,
    pub(super) health: Vec<HealthSample>,
    /// What a monitor that polls each channel was told.
    pub(super) polls: Vec<HealthPoll>,
    /// Requests that a run took, and stopped cleanly without answering.
    pub(super) unanswered: Vec<Time>,
    /// The most pages that one commit has ended.
    pub(super) most_ends_in_a_commit: usize,
    /// Answers that said that something was stored, while the database did not hold it.
    pub(super) false_answers: Vec<(Time, &'static str)>,
    /// When the queues had last drained with no commit under way, and how many pages the station then counted.
    pub(super) queued_at_rest: Option<(Time, u64)>,
    notes: Vec<(Time, Option<Serial>, String)>,
}

/// A page that a sender wrote, and all that became of it.
#[derive(Debug)]
pub(super) struct Sent {
    pub(super) sender: usize,
    pub(super) channel: usize,
    pub(super) valid: Validated,
    /// The true time of its `not_before`, if the clock does not step.
    pub(super) hold_ends: Option<Time>,
    pub(super) tries: Vec<Try>,
    /// The page itself, any that a resend made, and their repeats.
    pub(super) rows: Vec<u64>,
    pub(super) airings: Vec<Airing>,
    /// When a radio fault cut it on the air.
    pub(super) cut_at: Vec<Time>,
    pub(super) cancellations: Vec<Cancellation>,
    pub(super) diversion: Option<Diversion>,
}

/// A page was given to another pager while it waited.
#[derive(Debug, Clone, Copy)]
pub(super) struct Diversion {
    pub(super) ric: u32,
    pub(super) asked: Time,
    pub(super) answered: Option<Time>,
}

/// One submission of a page, and its reply.
#[derive(Debug)]
pub(super) struct Try {
    pub(super) at: Time,
    pub(super) wall: Timestamp,
    /// The airings that its whole submission asked for, if that was not one page to a group.
    pub(super) burst: Option<u32>,
    pub(super) reply: Option<(Time, Result<Receipt, RequestError>)>,
}

impl Sent {
    /// Its RIC or capcode.
    pub(super) fn ric(&self) -> u32 {
        self.valid.page.address.number() as u32
    }

    /// Another address on its channel.
    pub(super) fn address_of(&self, number: u32) -> Address {
        Address::new(self.valid.page.address.protocol(), number.into()).unwrap()
    }

    pub(super) fn is_urgent(&self) -> bool {
        self.valid.page.priority == Priority::Urgent
    }

    /// When it was first acknowledged, and under which id.
    pub(super) fn accepted(&self) -> Option<(Time, u64)> {
        self.receipts().map(|(at, receipt)| (at, receipt.id)).min()
    }

    pub(super) fn receipts(&self) -> impl Iterator<Item = (Time, Receipt)> {
        let replies = self
            .tries
            .iter()
            .filter_map(|attempt| attempt.reply.as_ref());
        replies.filter_map(|(at, reply)| Some((*at, *reply.as_ref().ok()?)))
    }
}

/// A time when a page was whole on the air, with the codeword after it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Airing {
    pub(super) ric: u32,
    pub(super) speed: Speed,
    pub(super) place: Option<FramePlace>,
    pub(super) start: Time,
    pub(super) end: Time,
}

/// A request to cancel a page, and its answer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cancellation {
    pub(super) asked: Time,
    /// When it was stored, and whether its sender was told that it came in time.
    pub(super) answered: Option<(Time, bool)>,
}

/// A page's row in the database, as the audit saw it.
#[derive(Debug)]
pub(super) struct Row {
    /// `None` for the station's own pages.
    pub(super) serial: Option<Serial>,
    pub(super) repeat_of: Option<u64>,
    pub(super) not_before: Option<Timestamp>,
    pub(super) stored: Time,
    pub(super) ends: Vec<End>,
    pub(super) unheard: bool,
    /// It was on the air when it was cancelled.
    pub(super) cancel_asked: bool,
    pub(super) readdressed: Option<Time>,
    pub(super) deleted: Option<Time>,
}

/// A final state that was written to a [`Row`].
#[derive(Debug)]
pub(super) struct End {
    /// When it reached the database.
    pub(super) at: Time,
    /// When the station ended it, by the wall clock.
    pub(super) decided: Timestamp,
    pub(super) state: State,
    pub(super) reason: String,
    pub(super) ric: u32,
}

impl Row {
    pub(super) fn aired(&self) -> bool {
        self.ends.iter().any(|end| end.state == State::Aired)
    }
}

/// One stretch of carrier on the air.
#[derive(Debug)]
pub(super) struct Transmission {
    pub(super) start: Time,
    pub(super) end: Time,
    /// What the wall clock was ahead of true time when it was begun.
    pub(super) unix_offset: i128,
    /// When the last page in it began.
    pub(super) last_page: Option<Time>,
    /// When a whole identification in it began, by Morse or by page.
    pub(super) identification: Option<Time>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Crash {
    pub(super) at: Time,
    /// What the station knew before this is on disk.
    pub(super) saved_until: Time,
}

/// What the station said of its health at one moment, and what was true.
#[derive(Debug)]
pub(super) struct HealthSample {
    pub(super) at: Time,
    pub(super) said_healthy: bool,
    /// Why the station must not say that it is healthy, having had the time to find out.
    pub(super) cannot_air: Option<&'static str>,
    /// Nothing is wrong, and it has had the chance to see that.
    pub(super) is_well: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct HealthPoll {
    pub(super) at: Time,
    pub(super) channel: usize,
    pub(super) said_healthy: bool,
    pub(super) said_silent: bool,
    pub(super) said_inhibited: bool,
}

impl History {
    pub(super) fn note(&mut self, at: Time, serial: Option<Serial>, text: impl Into<String>) {
        self.notes.push((at, serial, text.into()));
    }

    pub(super) fn note_commit(&mut self, changes: &[Change]) {
        let ends = changes.iter().filter(|it| matches!(it, Change::End { .. }));
        self.most_ends_in_a_commit = self.most_ends_in_a_commit.max(ends.count());
    }

    /// The last things that happened up to `until`, to the station or to the one page.
    pub(super) fn trace(&self, until: Time, serial: Option<Serial>) -> String {
        let own_channel = serial.map(|serial| format!("channel {} ", self.pages[serial].channel));
        let is_elsewhere = |text: &str| {
            text.starts_with("channel ") && !text.starts_with(own_channel.as_deref().unwrap_or(""))
        };
        let last = |about: Option<Serial>, most| {
            let notes =
                self.notes.iter().rev().filter(move |note| {
                    note.1 == about && note.0 <= until && !is_elsewhere(&note.2)
                });
            notes.take(most)
        };
        let own = serial.into_iter().flat_map(|serial| last(Some(serial), 15));
        let mut notes: Vec<_> = last(None, 20).chain(own).collect();
        notes.reverse();
        notes.sort_by_key(|note| note.0);
        let lines = notes
            .iter()
            .map(|(at, _, text)| format!("{:12.3} {text}", at.seconds()));
        lines.collect::<Vec<_>>().join("\n")
    }

    pub(super) fn slots_at(&self, channel: usize, at: Time) -> Slots {
        let plan = self
            .slot_plans
            .iter()
            .rfind(|plan| plan.0 <= at && plan.1 == channel);
        plan.map_or(Slots::ALL, |plan| plan.2)
    }

    /// The end of the first stretch of `length` from `from` on that nothing disturbs.
    pub(super) fn calm_until(&self, mut from: Time, length: Duration) -> Time {
        // They are in order of their starts.
        for disturbance in &self.disturbances {
            if disturbance.start > from + length {
                break;
            }
            from = from.max(disturbance.end);
        }
        from + length
    }
}

pub(super) fn any_within(times: &[Time], span: Range<Time>) -> bool {
    let first = times.partition_point(|&time| time < span.start);
    times.get(first).is_some_and(|&time| time <= span.end)
}
