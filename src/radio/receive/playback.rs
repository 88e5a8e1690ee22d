//! The pages of a recording, as they are found.

use std::collections::VecDeque;

use jiff::SignedDuration;

use super::{AirUse, Heard, Reach, Receiver, diagnosis::NoPageDiagnosis, reach::AnyReceiver};
use crate::{
    air::{keying::RadioError, pocsag::Baud},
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
}

impl Playback {
    pub(crate) fn new(source: Box<FileSource>, bauds: &[Baud]) -> Self {
        Self::reaching(Reach::Channel, source, bauds)
    }

    pub(crate) fn reaching(reach: Reach, source: Box<FileSource>, bauds: &[Baud]) -> Self {
        Self {
            receiver: AnyReceiver::new(
                source.stream(),
                bauds,
                reach,
                Receiver::measuring_preambles,
            ),
            diagnosis: Some(NoPageDiagnosis::new(source.stream())),
            source,
            waiting: VecDeque::new(),
            ended: false,
            samples: 0,
        }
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
        Some(diagnosis.explain(self.seconds(), self.receiver.air_use(), format_guess))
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
