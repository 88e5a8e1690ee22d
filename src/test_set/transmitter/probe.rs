//! A receiver that is tuned to one transmitter, and keeps what it learns of it.

use num_complex::Complex32;

use super::{Findings, Recent, eye, framing::Seen};
use crate::{
    air::{
        dsp::spectrum::{Analyser, Mask},
        measured::{Measured, Summary},
        pocsag::Baud,
    },
    radio::{
        receive::{Heard, Receiver},
        source::{Layout, Stream},
    },
};

/// Of the longest page, this many words are drawn in the eye diagram.
const EYE_WORDS: usize = 5;

pub(super) struct Probe {
    /// Its distance from the channel.
    pub(super) centre_hz: f64,
    stream: Stream,
    receiver: Receiver,
    analyser: Option<Analyser>,
    /// The receiver's time and the count of all samples when it began, or after the last gap.
    origin: (f64, u64),
    pages: Vec<Measured>,
    damaged: usize,
    transmissions: Vec<Seen>,
    eye: Vec<Vec<(f64, f64)>>,
    eye_words: usize,
}

impl Probe {
    /// `skipped` samples of the stream have gone by.
    pub(super) fn new(mut stream: Stream, centre_hz: f64, skipped: u64) -> Self {
        stream.offset_hz += centre_hz;
        let analyser = || Analyser::new(stream.sample_rate, Mask::G.resolution_hz());
        Self {
            centre_hz,
            stream,
            receiver: Receiver::keeping_transmissions(stream, &Baud::ALL),
            analyser: (stream.layout == Layout::Iq).then(analyser),
            origin: (0.0, skipped),
            pages: Vec::new(),
            damaged: 0,
            transmissions: Vec::new(),
            eye: Vec::new(),
            eye_words: 0,
        }
    }

    pub(super) fn pages(&self) -> usize {
        self.pages.len() + self.damaged
    }

    pub(super) fn level_db(&self) -> Option<f64> {
        Summary::of(&self.pages).level_db
    }

    /// The `samples` are among the `recent` ones.
    pub(super) fn push(&mut self, samples: &[Complex32], recent: &Recent) {
        self.analyser.iter_mut().for_each(|it| it.push(samples));
        let pages = self.receiver.push(samples);
        self.keep(pages, recent, f64::INFINITY);
    }

    /// The samples end after the `recent` ones, or some were lost.
    pub(super) fn interrupt(&mut self, recent: &Recent) {
        let end = self.receiver.seconds();
        let pages = self.receiver.interrupt();
        self.keep(pages, recent, end);
        let count = recent.dropped + recent.samples.len() as u64;
        self.origin = (self.receiver.seconds(), count);
    }

    fn keep(&mut self, pages: Vec<Heard>, recent: &Recent, end: f64) {
        let heard = self.origin.0..end;
        let transmissions = self.receiver.take_transmissions().into_iter();
        (self.transmissions).extend(transmissions.map(|it| Seen::new(&it, &heard)));
        for heard in pages {
            if heard.page.is_damaged() {
                self.damaged += 1;
                continue;
            }
            let mut measured = heard.measured();
            let shift = self.centre_hz.round() as i32;
            measured.frequency_error_hz = measured.frequency_error_hz.map(|hertz| hertz + shift);
            self.pages.push(measured);
            self.draw_eye(&heard, recent);
        }
    }

    /// Takes the page and the word that ends it, if they are longer than what was drawn so far.
    fn draw_eye(&mut self, heard: &Heard, recent: &Recent) {
        let Some(page) = heard.page.pocsag() else {
            return;
        };
        let words = (page.codewords().len() + 1).min(EYE_WORDS);
        let since = (heard.signal.at - self.origin.0) * self.stream.sample_rate;
        let start = since + self.origin.1 as f64 - recent.dropped as f64;
        if words > self.eye_words
            && let Some(eye) = eye::traces(
                self.stream,
                &recent.samples,
                start,
                &heard.measured(),
                words,
            )
        {
            (self.eye, self.eye_words) = (eye, words);
        }
    }

    pub(super) fn finish(self, others_hz: Vec<f64>) -> Findings {
        Findings {
            pages: self.pages,
            damaged: self.damaged,
            transmissions: self.transmissions,
            eye: self.eye,
            spectrum: self.analyser.and_then(|analyser| analyser.finish(0.0)),
            others_hz,
        }
    }
}
