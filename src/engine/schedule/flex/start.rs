//! Chooses the frame with which the next transmission starts.
//!
//! The page with the best right to go, the leader, claims the first frame in which its pager
//! listens and the limits have room. An earlier frame is sent for other pages, or for sync, only if
//! it leaves the leader that frame and its airtime.

use std::time::Duration;

use super::{FlexJob, early_carrier, frames_in, gap_frames, spans};
use crate::{
    air::flex::{FRAME, FrameIndex, WakeFrames},
    engine::schedule::{Time, airtime_limits::Opening, planner::Shared},
};

/// Frames and time slots repeat together after 75 cycles of slots.
const MAX_TRIES: usize = 1024;

/// The frames that a transmission may have.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub(super) first: FrameIndex,
    /// The first that it may not have.
    pub(super) end: FrameIndex,
}

impl Shared {
    pub(super) fn flex_leader(&self) -> Option<FlexJob> {
        FlexJob::of(self.backlog.baud_queues.usual().leader(true)?)
    }

    /// The start of a transmission whose first frame is `frame`.
    pub(super) fn on_air_for(&self, frame: FrameIndex) -> Time {
        self.airtime_limits.time_of_unix(frame.unix_nanos()) - spans(&self.settings).lead_in
    }

    /// The first frame that can open a transmission which starts at `on_air` or later.
    pub(super) fn frame_from(&self, on_air: Time) -> FrameIndex {
        let start = on_air + spans(&self.settings).lead_in;
        FrameIndex::first_from(self.airtime_limits.unix_time(start).nanos())
    }

    /// Whether sending `frame`, in a transmission that must be over by `end`, costs the leader the
    /// frame that it would have got.
    pub(super) fn holds_up_leader(&self, frame: FrameIndex, end: FrameIndex) -> bool {
        let Some(leader) = self.flex_leader() else {
            return false;
        };
        let (wakings, gap) = (
            leader.wake_frames(&self.settings),
            gap_frames(&self.settings),
        );
        let fits = (wakings.next_from(frame)).is_some_and(|own| own + leader.min_frames() <= end);
        !fits && wakings.next_from(frame + gap) != wakings.next_from(frame + gap + 1)
    }

    /// The first of `frames`, from `earliest` on, at which `opening` has room for `count` in a row.
    pub(super) fn first_span(
        &self,
        (frames, earliest): (WakeFrames, FrameIndex),
        count: u32,
        opening: impl Fn(Time, Duration) -> Option<Opening>,
    ) -> Option<Span> {
        let early = early_carrier(&self.settings);
        let (ahead, needed) = (self.settings.lead() + early, self.flex_airtime(count));
        let mut first = frames.next_from(earliest)?;
        for _ in 0..MAX_TRIES {
            let begin = self.on_air_for(first) - ahead;
            let Opening { at, airtime } = opening(begin, needed)?;
            if at <= begin {
                let end = first + frames_in(&self.settings, airtime);
                return Some(Span { first, end });
            }
            first = frames.next_from(self.frame_from(at + ahead))?;
        }
        None
    }

    /// How long the carrier is on for so many frames.
    fn flex_airtime(&self, frames: u32) -> Duration {
        early_carrier(&self.settings) + spans(&self.settings).lead_in + FRAME * frames
    }

    /// `wanted` has the frames in which other pages could air. A frame is due for sync at `sync_at`.
    pub(super) fn next_span(&self, wanted: WakeFrames, sync_at: Option<Time>) -> Option<Span> {
        let limits = &self.airtime_limits;
        let soonest = self.frame_from(self.now + self.settings.lead() + self.settings.settling);
        let any_opening = |from, needed| limits.next_opening(from, needed);
        let claim = self.flex_leader().and_then(|leader| {
            let frames = (leader.wake_frames(&self.settings), soonest);
            let span = self.first_span(frames, leader.min_frames(), any_opening)?;
            Some((span, self.flex_airtime(leader.min_frames())))
        });
        let spare_opening = |from, needed| {
            let Some((span, airtime)) = claim else {
                return any_opening(from, needed);
            };
            let ahead = self.settings.lead() + early_carrier(&self.settings);
            let at = self.on_air_for(span.first) - ahead;
            limits.opening_before(from, needed, Opening { at, airtime }, airtime)
        };
        let sync = sync_at.map(|at| (WakeFrames::ALL, self.frame_from(at).max(soonest)));
        let unreserved = [Some((wanted, soonest)), sync].into_iter().flatten();
        let unreserved = unreserved.filter_map(|frames| self.first_span(frames, 1, spare_opening));
        let from_reserve = sync.and_then(|frames| {
            self.first_span(frames, 1, |from, needed| {
                limits.reserved_opening(from, needed)
            })
        });
        // The limits may keep the leader from its next waking anyway.
        let is_well_ahead = |span: &Span| {
            claim
                .is_some_and(|(claimed, _)| span.first + gap_frames(&self.settings) < claimed.first)
        };
        let earlier = (unreserved.chain(from_reserve))
            .filter(|span| is_well_ahead(span) || !self.holds_up_leader(span.first, span.end));
        (claim.map(|(span, _)| span).into_iter().chain(earlier)).min_by_key(|span| span.first)
    }
}
