//! Chooses the pages of one frame: by priority and the overload policy, then by senders' turns, and
//! then the oldest.
//!
//! A text that is too long for one phase goes on in the frames that follow, as its pager stays awake
//! for that. It is sure of the share of each that lets it end within its transmission, and leaves
//! the rest to pages of a higher priority.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use super::gap_frames;
use super::{FlexJob, start::Span};
use crate::{
    air::{
        flex::{FRAME, Fragment, FrameIndex, Message, Mode, PHASE_WORDS},
        page::Priority,
    },
    engine::schedule::{Job, Policy, Step, Time, planner::Shared},
};

/// A phase's words after its block information.
const ROOM: u32 = PHASE_WORDS - 1;
/// How many words of one sender's pages are looked at for each phase, to find some that fit.
const LOOK_AHEAD_WORDS: u32 = 3 * ROOM;

/// What one frame carries.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct FramePlan {
    pub(super) index: FrameIndex,
    pub(super) pieces: Vec<Piece>,
}

impl FramePlan {
    /// Each piece's page, and the slots of the frame that it would fill if its words lay together.
    pub(crate) fn slots(&self) -> impl Iterator<Item = (u64, Range<u32>)> {
        let mut next = [0, 1, 2, 3].map(|place| (place + 1) * PHASE_WORDS - ROOM);
        self.pieces.iter().map(move |piece| {
            let next = &mut next[piece.place];
            *next += piece.words;
            (piece.id, *next - piece.words..*next)
        })
    }
}

/// A page, or a fragment of one.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Piece {
    pub(super) id: u64,
    /// Its phase's place among those of the mode.
    pub(super) place: usize,
    words: u32,
    /// `None` for a whole page.
    pub(super) fragment: Option<Fragment>,
}

/// A page that airs in fragments, and the latest of those.
#[derive(Debug, Clone)]
pub(super) struct SplitPage {
    page: FlexJob,
    fragment: Fragment,
}

impl SplitPage {
    fn words_left(&self) -> u32 {
        self.page.text_words() - self.fragment.words.end
    }

    /// Lengthens the fragment by as much of `most` as the text and the room allow.
    fn grow(&mut self, most: u32, room: &mut u32) {
        let words = most.min(self.words_left()).min(*room);
        self.fragment.words.end += words;
        *room -= words;
    }

    /// What its fragment must have, if the rest is to fit in so many further frames.
    fn least(&self, further_frames: u32) -> u32 {
        let later = Message::max_fragment(self.page.capcode).saturating_mul(further_frames);
        self.words_left().saturating_sub(later).max(1)
    }
}

/// A waiting page whose pager listens in this frame.
#[derive(Debug, Clone, Copy)]
struct Candidate {
    page: FlexJob,
    place: usize,
}

/// One frame while it is being filled.
pub(super) struct Filling<'a> {
    shared: &'a mut Shared,
    mode: Mode,
    frame: FrameIndex,
    span: Span,
    on_air: Time,
    /// By phase, the page that is in the middle of its fragments.
    split: &'a mut [Option<SplitPage>],
    /// The words that each phase has left.
    room: Vec<u32>,
    steps: Vec<Step>,
    pieces: Vec<Piece>,
}

impl<'a> Filling<'a> {
    /// Starts `frame` of `span`, which airs at `on_air`, with the least of each page in `split`.
    pub(super) fn new(
        shared: &'a mut Shared,
        mode: Mode,
        (frame, span, on_air): (FrameIndex, Span, Time),
        split: &'a mut [Option<SplitPage>],
    ) -> Self {
        let mut room = vec![ROOM; mode.phases().len()];
        for (split, room) in split.iter_mut().zip(&mut room) {
            if let Some(split) = split {
                split.fragment.index += 1;
                split.fragment.words.start = split.fragment.words.end;
                *room -= split.page.overhead();
                split.grow(split.least(span.end.since(frame + 1)), room);
            }
        }
        Self {
            shared,
            mode,
            frame,
            span,
            on_air,
            split,
            room,
            steps: Vec::new(),
            pieces: Vec::new(),
        }
    }

    /// Takes waiting pages for as long as any fits.
    pub(super) fn add_pages(&mut self, last_leader: &mut Option<u64>) {
        let mut waiting = self.candidates();
        // By priority and sender, the order of the oldest page that has no room. The sender's later
        // pages only fill what others leave, and cost it no turn, so that it opens a later frame.
        let mut passed_over = HashMap::new();
        (self.shared.shares).begin_packet(PHASE_WORDS * self.room.len() as u32);
        self.open_with_leader(&mut waiting, last_leader);
        'next_page: loop {
            for &priority in self
                .shared
                .shares
                .preference()
                .tiers()
                .iter()
                .copied()
                .flatten()
            {
                self.grow_fragments(Some(priority));
                let waiting = &mut waiting[priority.index()];
                for Candidate { page, .. } in waiting.extract_if(.., |it| !self.fits(it)) {
                    let oldest = passed_over.entry((priority, page.job.sender));
                    let oldest = oldest.or_insert(page.job.order);
                    *oldest = page.job.order.min(*oldest);
                }
                let turns = self.shared.backlog.baud_queues.usual().turns(priority);
                let ranks = waiting.iter().enumerate().map(|(index, candidate)| {
                    let Job { sender, order, .. } = candidate.page.job;
                    let passes =
                        (passed_over.get(&(priority, sender))).is_some_and(|&it| it < order);
                    (
                        passes && turns.is_some(),
                        turns.map(|it| it.turn_of(sender)),
                        index,
                    )
                });
                if let Some((is_out_of_turn, _, index)) = ranks.min() {
                    self.take(waiting.remove(index), is_out_of_turn);
                    continue 'next_page;
                }
            }
            return;
        }
    }

    /// A leader that was passed over before goes first at its first waking in a transmission,
    /// whatever the policy. One that needs much room could otherwise wait for ever.
    fn open_with_leader(&mut self, waiting: &mut [Vec<Candidate>], last_leader: &mut Option<u64>) {
        if let Some(leader @ FlexJob { job, .. }) = self.shared.flex_leader()
            && (leader.wake_frames(&self.shared.settings)).next_from(self.span.first)
                == Some(self.frame)
            && last_leader.replace(job.id) == Some(job.id)
            && let waiting = &mut waiting[job.priority.index()]
            && let Some(index) =
                (waiting.iter()).position(|it| it.page.job.id == job.id && self.fits(it))
        {
            self.take(waiting.remove(index), false);
        }
    }

    /// By priority and age. A pager gets one page in a frame, since not every one takes more.
    fn candidates(&self) -> [Vec<Candidate>; Priority::ALL.len()] {
        let (settings, queues) = (
            &self.shared.settings,
            self.shared.backlog.baud_queues.usual(),
        );
        let leader = self.shared.flex_leader().map(|it| it.job.id);
        let mid_text = self.split.iter().flatten();
        let mut pagers: HashSet<_> = mid_text.map(|split| split.page.capcode).collect();
        let mut all: [Vec<_>; Priority::ALL.len()] = Default::default();
        for priority in Priority::ALL.into_iter().rev() {
            let (mut seen, mut full_phases) = (HashMap::new(), 0);
            for page in queues
                .level(priority)
                .iter()
                .flatten()
                .filter_map(FlexJob::of)
            {
                if !page.wake_frames(settings).contains(self.frame) || !pagers.insert(page.capcode)
                {
                    continue;
                }
                let place = self.place_of(&page);
                let words = seen.entry((page.job.sender, place)).or_insert(0);
                // Long pages give way to the leader, so it must be seen however far back it is.
                if *words < LOOK_AHEAD_WORDS || Some(page.job.id) == leader {
                    all[priority.index()].push(Candidate { page, place });
                    *words += page.job.words().min(ROOM);
                    full_phases += usize::from(*words >= LOOK_AHEAD_WORDS);
                }
                if full_phases == self.room.len() && queues.turns(priority).is_none() {
                    // Or a lower page could pass one to its pager that has not been seen.
                    if settings.policy == Policy::Strict {
                        return all;
                    }
                    break;
                }
            }
        }
        all
    }

    fn place_of(&self, page: &FlexJob) -> usize {
        self.mode.place_of(page.job.wake.phase(page.capcode))
    }

    fn fits(&self, &Candidate { page, place }: &Candidate) -> bool {
        if !page.needs_splitting() {
            return page.job.words() <= self.room[place];
        }
        let further = self.span.end.since(self.frame + 1);
        self.split[place].is_none()
            && page.overhead() + unbegun(page).least(further) <= self.room[place]
            && !self.crowds_out_leader(&page)
    }

    /// Whether the fragments of `page` could cost the leader its next waking: by filling its phase,
    /// or by prolonging a transmission that has too few frames left for it.
    fn crowds_out_leader(&self, page: &FlexJob) -> bool {
        let settings = &self.shared.settings;
        let Some(leader) = (self.shared.flex_leader()).filter(|it| it.job.id != page.job.id) else {
            return false;
        };
        let busy_until = self.frame + page.min_frames();
        (leader.wake_frames(settings).next_from(self.frame + 1)).is_some_and(|waking| {
            match waking + leader.min_frames() <= self.span.end {
                true => waking <= busy_until && self.place_of(&leader) == self.place_of(page),
                false => waking <= busy_until + gap_frames(settings),
            }
        })
    }

    fn take(&mut self, Candidate { page, place }: Candidate, is_out_of_turn: bool) {
        let is_split = page.needs_splitting();
        let frames = if is_split {
            self.span.end.since(self.frame)
        } else {
            1
        };
        let whole_at = self.on_air + FRAME * frames;
        let Shared {
            backlog, shares, ..
        } = &mut *self.shared;
        let Some(position) = backlog.baud_queues.usual().place_of(&page.job) else {
            return;
        };
        if !is_out_of_turn {
            backlog.baud_queues.of(&page.job).charge_turn(position);
        }
        let baud = backlog.baud_queues.baud_of(&page.job);
        let Some(job) = backlog.take(baud, position, |_| whole_at) else {
            return;
        };
        if !job.is_promoted() {
            let public_waits = backlog.baud_queues.len(Priority::Normal) > 0;
            shares.charge(job.priority, job.words(), 0, public_waits);
        }
        let earlier_phases =
            self.frame.since(self.span.first) * self.room.len() as u32 + place as u32;
        let room = &mut self.room[place];
        self.steps.push(Step::Page {
            job,
            slot: (earlier_phases + 1) * PHASE_WORDS - *room,
            on_air: self.on_air,
            whole_at,
            is_split,
        });
        if is_split {
            *room -= page.overhead();
            self.split[place].insert(unbegun(page)).grow(u32::MAX, room);
        } else {
            *room -= job.words();
            let (id, fragment) = (job.id, None);
            self.pieces.push(Piece {
                id,
                place,
                words: job.words(),
                fragment,
            });
        }
    }

    /// Gives the room that is left to the split pages of `priority`, or to all.
    fn grow_fragments(&mut self, priority: Option<Priority>) {
        for (split, room) in self.split.iter_mut().zip(&mut self.room) {
            if let Some(split) = split
                && priority.is_none_or(|priority| priority == split.page.job.priority)
            {
                split.grow(u32::MAX, room);
            }
        }
    }

    /// The frame's steps, and how many words its pages take.
    pub(super) fn finish(mut self) -> (Vec<Step>, u32) {
        self.grow_fragments(None);
        let whole_at = self.on_air + FRAME;
        for (place, split) in self.split.iter_mut().enumerate() {
            self.pieces.extend(split.as_ref().map(|split| Piece {
                id: split.page.job.id,
                place,
                words: split.page.overhead() + split.fragment.words.len() as u32,
                fragment: Some(split.fragment.clone()),
            }));
            if let Some(SplitPage { page, .. }) = split.take_if(|it| it.words_left() == 0) {
                let (id, gap) = (page.job.id, page.job.gap());
                self.steps.push(Step::PageEnd { id, whole_at });
                if !gap.is_zero() {
                    (self.shared.backlog).begin_gap(page.job.address, whole_at + gap);
                }
            }
        }
        let (index, pieces) = (self.frame, self.pieces);
        self.steps
            .push(Step::Frame(FramePlan { index, pieces }.into()));
        (self.steps, self.room.iter().map(|room| ROOM - room).sum())
    }
}

fn unbegun(page: FlexJob) -> SplitPage {
    let fragment = Fragment {
        index: 0,
        words: 0..0,
    };
    SplitPage { page, fragment }
}
