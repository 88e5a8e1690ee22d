//! Begins and ends FLEX transmissions, and hands their frames out.

use std::{cell::Cell, collections::VecDeque, time::Duration};

use super::early_carrier;
use super::sync_frames;
use super::{
    FlexJob,
    fill::{Filling, SplitPage},
    gap_frames, max_frames, spans,
    start::Span,
};
use crate::{
    air::{
        flex::{FRAME, FrameIndex, Message, Mode, WakeFrames},
        page::Priority,
        protocol::Speed,
    },
    engine::schedule::{
        Job, PacketFigures, Refusal, Settings, Step, Time,
        airtime_limits::{AirtimeLimits, Opening},
        planner::{Planner, Shared, UrgentProgress},
    },
};

#[derive(Debug)]
pub(in crate::engine::schedule) struct FlexPlanner {
    mode: Mode,
    open: Option<Transmission>,
    /// The steps of the last frame that have not been pulled.
    steps: VecDeque<Step>,
    /// When the last transmission would have begun, had it had its last frame alone.
    last_sync: Option<Time>,
    /// The last leader whose pager listened to a frame.
    last_leader: Option<u64>,
    /// The answer of `wanted`, which holds while the queues' version and the limits' openness do.
    wanted: Cell<Option<((u64, bool), WakeFrames)>>,
}

/// A transmission that has begun.
#[derive(Debug)]
struct Transmission {
    span: Span,
    /// Its figures so far.
    figures: PacketFigures,
    is_closed: bool,
    split: Vec<Option<SplitPage>>,
}

impl Transmission {
    fn next_frame(&self) -> FrameIndex {
        self.span.first + self.figures.batches
    }

    fn next_on_air(&self) -> Time {
        self.figures.on_air + self.figures.airtime
    }
}

impl FlexPlanner {
    pub(in crate::engine::schedule) fn new(mode: Mode) -> Self {
        Self {
            mode,
            open: None,
            steps: VecDeque::new(),
            last_sync: None,
            last_leader: None,
            wanted: Cell::new(None),
        }
    }

    /// The frames in which some page could air. Under slots or a duty cycle, a page that needs
    /// several waits until it is the leader, or finds room by chance.
    fn wanted(&self, shared: &Shared) -> WakeFrames {
        let queues = shared.backlog.baud_queues.usual();
        let state = (queues.version(), shared.airtime_limits.is_always_open());
        if let Some((_, frames)) = self.wanted.get().filter(|&(known, _)| known == state) {
            return frames;
        }
        let jobs = Priority::ALL
            .into_iter()
            .flat_map(|priority| queues.level(priority));
        let mut frames = WakeFrames::default();
        for page in jobs.flatten().filter_map(FlexJob::of) {
            if frames == WakeFrames::ALL {
                break;
            } else if state.1 || !page.needs_splitting() {
                frames = frames.or(page.wake_frames(&shared.settings));
            }
        }
        self.wanted.set(Some((state, frames)));
        frames
    }

    fn next_span(&self, shared: &Shared) -> Option<Span> {
        let sync_at = sync_frames(&shared.settings).map(|frames| {
            // Half a frame early, so that a small step of the clock cannot make it a frame late.
            (self.last_sync).map_or(shared.now, |last| last + FRAME * frames - FRAME / 2)
        });
        shared.next_span(self.wanted(shared), sync_at)
    }

    fn begin_at(shared: &Shared, span: Span) -> Time {
        shared.on_air_for(span.first) - shared.settings.lead() - spans(&shared.settings).run_up
    }

    fn begin(&mut self, shared: &Shared) -> Option<Step> {
        let span = self.next_span(shared)?;
        if Self::begin_at(shared, span) > shared.now {
            return None;
        }
        let (on_air, speed) = (shared.on_air_for(span.first), Speed::Flex(self.mode));
        self.open = Some(Transmission {
            span,
            figures: PacketFigures {
                airtime: spans(&shared.settings).lead_in,
                ..PacketFigures::empty(on_air, speed)
            },
            is_closed: false,
            split: vec![None; self.mode.phases().len()],
        });
        Some(Step::Begin { on_air, speed })
    }

    fn goes_on(&self, shared: &Shared, open: &Transmission) -> bool {
        let (frame, end) = (open.next_frame(), open.span.end);
        if open.split.iter().any(Option::is_some) {
            return true;
        } else if open.is_closed || frame >= end {
            return false;
        }
        // Empty frames bridge the way to one that a new transmission would be too late for.
        let out_of_reach = (frame + gap_frames(&shared.settings)).min(end);
        let leader = shared
            .flex_leader()
            .map(|it| it.wake_frames(&shared.settings));
        let wanted = self.wanted(shared).or(leader.unwrap_or_default());
        let sync = sync_frames(&shared.settings).map(|every| frame + (every - 1));
        let is_needed =
            (wanted.next_from(frame).into_iter().chain(sync)).any(|it| it < out_of_reach);
        frame == open.span.first || is_needed && !shared.holds_up_leader(frame, end)
    }
}

impl Planner for FlexPlanner {
    fn check_length(
        &self,
        settings: &Settings,
        limits: &AirtimeLimits,
        job: &Job,
    ) -> Result<(), Refusal> {
        let page = FlexJob::of(job).ok_or(Refusal::OtherProtocol)?;
        let (frames, limit) = max_frames(settings, limits);
        let in_frames = (frames * Message::max_fragment(page.capcode), limit);
        let capped = settings.max_page_seconds.map(|cap| {
            let words = cap * f64::from(Mode::SYNC_RATE / u32::BITS);
            (
                (words as u32).saturating_sub(page.overhead()),
                "max_page_seconds",
            )
        });
        let (words, limit) = capped.into_iter().fold(in_frames, Ord::min);
        if frames == 0 || page.text_words() > words {
            let characters = (3 * words).saturating_sub(1);
            return Err(Refusal::TooManyCharacters { characters, limit });
        }
        Ok(())
    }

    fn airtime_alone(&self, settings: &Settings, job: &Job) -> Duration {
        spans(settings).lead_in + FRAME * FlexJob::of(job).map_or(1, |page| page.min_frames())
    }

    fn first_chance(&self, shared: &Shared, from: Time, job: &Job) -> Option<Time> {
        let (page, settings) = (FlexJob::of(job)?, &shared.settings);
        let rested = shared.airtime_limits.after_turnaround(from) + early_carrier(settings);
        let soonest =
            shared.frame_from(rested.max(from + settings.lead() + spans(settings).run_up));
        let in_slots = |from, needed| {
            let at = shared.airtime_limits.next_slot(from, needed)?;
            Some(Opening {
                at,
                airtime: needed,
            })
        };
        let frames = (page.wake_frames(settings), soonest);
        let span = shared.first_span(frames, page.min_frames(), in_slots)?;
        Some(Self::begin_at(shared, span))
    }

    fn due(&self, shared: &Shared) -> Option<Time> {
        match &self.open {
            _ if !self.steps.is_empty() => Some(shared.now),
            Some(open) => Some(open.next_on_air() - shared.settings.lead()),
            None => Some(Self::begin_at(shared, self.next_span(shared)?).max(shared.now)),
        }
    }

    fn step(&mut self, shared: &mut Shared) -> Option<Step> {
        if let Some(step) = self.steps.pop_front() {
            return Some(step);
        }
        let Some(open) = &self.open else {
            return self.begin(shared);
        };
        if open.next_on_air() - shared.settings.lead() > shared.now {
            return None;
        }
        if !self.goes_on(shared, open) {
            return self.open.take().map(|open| Step::End(open.figures));
        }
        let open = self.open.as_mut()?;
        let (frame, on_air) = (open.next_frame(), open.next_on_air());
        let mut filling = Filling::new(
            shared,
            self.mode,
            (frame, open.span, on_air),
            &mut open.split,
        );
        if !open.is_closed {
            filling.add_pages(&mut self.last_leader);
        }
        let (steps, words) = filling.finish();
        let figures = &mut open.figures;
        figures.pages += steps
            .iter()
            .filter(|it| matches!(it, Step::Page { .. }))
            .count() as u32;
        figures.words += words;
        figures.batches += 1;
        figures.airtime += FRAME;
        self.last_sync = Some(on_air - spans(&shared.settings).lead_in);
        self.steps.extend(steps);
        self.steps.pop_front()
    }

    fn open(&self) -> Option<PacketFigures> {
        self.open.as_ref().map(|open| open.figures)
    }

    fn close(&mut self) {
        self.open.iter_mut().for_each(|open| open.is_closed = true);
    }

    /// The frames that follow would be late too, so they are left for a new transmission.
    fn slip(&mut self, _: Duration) {
        self.close();
    }

    fn abort(&mut self) {
        (self.open, self.last_sync) = (None, None);
        self.steps.clear();
    }

    fn keeps_to_clock(&self) -> bool {
        true
    }

    /// Any leader counts, as Morse could otherwise cover each waking of its pager.
    fn urgent_progress(&self, shared: &Shared) -> Option<UrgentProgress> {
        let leader = shared.flex_leader()?.job.id;
        Some(UrgentProgress { leader, moves: 0 })
    }
}
