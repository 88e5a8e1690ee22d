//! FLEX's steps as frames and symbols.

use std::collections::HashMap;

use jiff::Timestamp;

use super::{FlexJob, FlexSettings, FramePlan};
use crate::{
    air::{
        flex::{self, Entry, Frame, Mode, PhaseContents},
        keying::Segment,
        page::Priority,
        protocol::Encoded,
    },
    engine::schedule::{Encoder, Settings, Step},
};

#[derive(Debug)]
pub(in crate::engine::schedule) struct FlexEncoder {
    mode: Mode,
    settings: FlexSettings,
    /// By id, the pages that have begun and whose last fragment has not been sent.
    pages: HashMap<u64, Entry>,
}

impl FlexEncoder {
    pub(in crate::engine::schedule) fn new(settings: &Settings, mode: Mode) -> Self {
        Self {
            mode,
            settings: settings.flex.clone(),
            pages: HashMap::new(),
        }
    }

    /// As `encode`, but it gives the frame of a [`Step::Frame`] before that is made into symbols.
    pub(in crate::engine::schedule) fn frame_of(
        &mut self,
        step: &Step,
        page: Option<&Encoded>,
        is_clock_trusted: bool,
    ) -> Option<Frame> {
        match (step, page) {
            (Step::Page { job, .. }, Some(Encoded::Flex(message))) => {
                let entry = Entry {
                    capcode: FlexJob::of(job)?.capcode,
                    fragment: message.whole(),
                    message: message.clone(),
                    number: job.id as u8,
                    has_priority: job.priority == Priority::Urgent,
                };
                self.pages.insert(job.id, entry);
                None
            }
            (Step::Frame(plan), _) => Some(self.frame(plan, is_clock_trusted)),
            _ => None,
        }
    }

    fn frame(&mut self, plan: &FramePlan, is_clock_trusted: bool) -> Frame {
        let mut phases = vec![PhaseContents::default(); self.mode.phases().len()];
        for piece in &plan.pieces {
            let Some(mut entry) = self.pages.remove(&piece.id) else {
                continue;
            };
            if let Some(fragment) = &piece.fragment {
                if fragment.words.end < entry.fragment.words.end {
                    self.pages.insert(piece.id, entry.clone());
                }
                entry.fragment = fragment.clone();
            }
            phases[piece.place].entries.push(entry);
        }
        let zone = self.settings.zone.as_ref().filter(|_| is_clock_trusted);
        let start = Timestamp::from_nanosecond(plan.index.unix_nanos()).ok();
        Frame {
            index: plan.index,
            mode: self.mode,
            collapse: self.settings.collapse,
            time: zone.zip(start).map(|(zone, start)| zone.to_datetime(start)),
            phases,
        }
    }

    pub(in crate::engine::schedule) fn resync_frames(&self) -> u32 {
        self.settings.resync_frames()
    }
}

impl Encoder for FlexEncoder {
    fn encode(
        &mut self,
        step: &Step,
        page: Option<&Encoded>,
        is_clock_trusted: bool,
    ) -> Option<Segment> {
        Some(Segment::Levels(match step {
            Step::Begin { .. } => flex::resync_burst(self.mode, self.resync_frames()),
            _ => self.frame_of(step, page, is_clock_trusted)?.symbols(),
        }))
    }
}
