//! The pages of a recording, as they are found.

use std::collections::VecDeque;

use jiff::SignedDuration;

use super::{AirUse, Heard, Reach, Receiver, diagnosis::NoPageDiagnosis, reach::AnyReceiver};
use crate::{
    air::{keying::RadioError, protocol::Speed},
    radio::source::{Block, FileSource, Source},
};

/// An iterator over a recording's pages. A file that breaks off gives its pages so far, and then
/// the error.
pub(crate) struct Playback {
    source: Box<FileSource>,
    receiver: AnyReceiver,
    waiting: VecDeque<Result<Heard, RadioError>>,
    ended: bool,
    samples: u64,
    /// `None` once a page has been found.
    diagnosis: Option<NoPageDiagnosis>,
    on_flex: Option<fn()>,
}

impl Playback {
    pub(crate) fn new(source: Box<FileSource>, speeds: &[impl Into<Speed> + Copy]) -> Self {
        Self::reaching(Reach::Channel, source, speeds)
    }

    pub(crate) fn reaching(
        reach: Reach,
        source: Box<FileSource>,
        speeds: &[impl Into<Speed> + Copy],
    ) -> Self {
        Self {
            receiver: AnyReceiver::new(
                source.stream(),
                speeds,
                reach,
                Receiver::measuring_preambles,
            ),
            diagnosis: Some(NoPageDiagnosis::new(source.stream())),
            source,
            waiting: VecDeque::new(),
            ended: false,
            samples: 0,
            on_flex: None,
        }
    }

    /// Calls `tell` at the first FLEX frame. A pipe may never give a page, or an end, to tell it at.
    pub(crate) fn on_flex(&mut self, tell: fn()) {
        self.on_flex = Some(tell);
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.samples as f64 / self.source.stream().sample_rate
    }

    pub(crate) fn air_use(&self) -> AirUse {
        self.receiver.air_use().unwrap_or_default()
    }

    pub(crate) fn warning(&self) -> Option<&'static str> {
        self.source.warning().or(self.receiver.warning())
    }

    /// If there has been no page: a sentence that says what there was instead.
    pub(crate) fn why_no_pages(&self) -> Option<String> {
        let diagnosis = self.diagnosis.as_ref()?;
        let format_guess = self.source.other_format_guess();
        let (air, has_flex) = (self.receiver.air_use(), self.receiver.has_heard_flex());
        Some(diagnosis.explain(self.seconds(), air, has_flex, format_guess))
    }

    fn read(&mut self) {
        let (pages, error) = match self.source.read() {
            Ok(Block::Samples(samples)) => {
                self.samples += samples.len() as u64;
                if let Some(diagnosis) = &mut self.diagnosis {
                    diagnosis.push(samples);
                }
                (self.receiver.push(samples), None)
            }
            end => {
                self.ended = true;
                (self.receiver.interrupt(), end.err())
            }
        };
        if let Some(tell) = self.on_flex.take_if(|_| self.receiver.has_heard_flex()) {
            tell();
        }
        for mut heard in pages {
            let since = SignedDuration::from_secs_f64(heard.signal.at);
            heard.time = self
                .source
                .start()
                .and_then(|start| start.checked_add(since).ok());
            self.diagnosis = None;
            self.waiting.push_back(Ok(heard));
        }
        self.waiting.extend(error.map(Err));
    }
}

impl Iterator for Playback {
    type Item = Result<Heard, RadioError>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.waiting.is_empty() && !self.ended {
            self.read();
        }
        self.waiting.pop_front()
    }
}
