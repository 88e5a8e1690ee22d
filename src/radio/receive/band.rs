//! Reads every channel in a band, wherever each turns up.
//!
//! A [`Receiver`] is opened at each place where the spectrum suggests a signal. It starts some way
//! in the past, so the page that gave the signal away is read too.

use std::{collections::VecDeque, ops::RangeInclusive};

use num_complex::Complex32;

use super::{Heard, Receiver, ghosts};
use crate::{
    air::{
        dsp::demodulate::{Channelizer, Scanner, Slice, Width},
        pocsag::Baud,
    },
    radio::source::{Layout, Stream},
};

/// Long enough to show a signal that is too weak to read. The channelizer keeps three times as much.
const SCAN_SECONDS: f64 = 0.2;
/// The channels are read this often, which is as late as a page can be for it.
const STEP_SECONDS: f64 = 0.02;
/// A receiver follows a signal this far from its centre, with room for the scanner's error.
const CAPTURE_HZ: f64 = 2_000.0;
/// A channel with no signal for so long is closed. The channelizer keeps less, so that no page is
/// read again if it is opened anew.
const IDLE_SECONDS: f64 = 1.0;
/// Bounds the work. The strongest signals get the free places first.
const MAX_CHANNELS: usize = 64;
/// More pages than all channels can give while one waits for an idle or sync word.
const PAGES_KEPT: usize = 1_024;

/// A place in the band where a receiver is open.
struct Channel {
    slice: Slice,
    receiver: Receiver,
    /// The channel's distance from the centre of the samples.
    centre_hz: f64,
    width: Width,
    /// The seconds of samples before the receiver's first.
    start: f64,
    /// When there was last a sign of a signal.
    seen: f64,
}

pub(crate) struct BandReceiver {
    stream: Stream,
    bauds: Vec<Baud>,
    band: RangeInclusive<f64>,
    channelizer: Channelizer,
    scanner: Scanner,
    /// The first is where the stream says that the channel is, and stays open.
    channels: Vec<Channel>,
    /// The samples since the last interruption, and the seconds before that.
    samples: u64,
    origin: f64,
    given: VecDeque<Heard>,
    narrow: Vec<Complex32>,
    was_crowded: bool,
}

impl BandReceiver {
    /// Reads IQ within `reach_hz` of the stream's channel, as far as the samples go.
    pub(super) fn new(stream: Stream, bauds: &[Baud], reach_hz: f64) -> Self {
        let (edge, offset) = (stream.sample_rate / 2.0, stream.offset_hz);
        let band = (offset - reach_hz).clamp(-edge, edge)..=(offset + reach_hz).clamp(-edge, edge);
        let channelizer = Channelizer::new(stream.sample_rate, &band);
        let mut receiver = Self {
            stream,
            bauds: bauds.to_vec(),
            band,
            scanner: Scanner::new(&channelizer),
            channelizer,
            channels: Vec::new(),
            samples: 0,
            origin: 0.0,
            given: VecDeque::new(),
            narrow: Vec::new(),
            was_crowded: false,
        };
        receiver.open(offset, Width::Wide);
        receiver
    }

    pub(super) fn seconds(&self) -> f64 {
        self.origin + self.samples as f64 / self.stream.sample_rate
    }

    /// A place that looked like a signal has gone unread, for want of a free channel.
    pub(super) fn was_crowded(&self) -> bool {
        self.was_crowded
    }

    pub(super) fn push(&mut self, mut samples: &[Complex32]) -> Vec<Heard> {
        let step = (STEP_SECONDS * self.stream.sample_rate).ceil() as u64;
        let scan = step * (SCAN_SECONDS / STEP_SECONDS).round() as u64;
        let mut pages = Vec::new();
        while !samples.is_empty() {
            let due = (step - self.samples % step) as usize;
            let (now, later) = samples.split_at(due.min(samples.len()));
            self.channelizer.push(now, |frame| self.scanner.add(frame));
            self.samples += now.len() as u64;
            samples = later;
            if self.samples.is_multiple_of(scan) {
                self.scan();
            }
            if self.samples.is_multiple_of(step) {
                pages.extend(self.read(false));
            }
        }
        pages
    }

    /// The samples end here, or some were lost. Gives the pages that were still open.
    pub(super) fn interrupt(&mut self) -> Vec<Heard> {
        let silence = vec![Complex32::ZERO; 2 * self.channelizer.hop()];
        self.channelizer.push(&silence, |_| {});
        let pages = self.read(true);
        (self.origin, self.samples) = (self.seconds(), 0);
        self.channelizer = Channelizer::new(self.stream.sample_rate, &self.band);
        for old in std::mem::take(&mut self.channels) {
            self.open(old.centre_hz, old.width);
        }
        pages
    }

    fn scan(&mut self) {
        let now = self.seconds();
        for (centre, width) in self.scanner.take_signals() {
            let distance = |channel: &Channel| (channel.centre_hz - centre).abs();
            let has_room = self.channels.len() < MAX_CHANNELS;
            let near = (self.channels.iter_mut())
                .filter(|open| open.width == width && distance(open) <= CAPTURE_HZ);
            match near.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                Some(channel) => channel.seen = now,
                None if !self.band.contains(&centre) => {}
                None if has_room => self.open(centre, width),
                None => self.was_crowded = true,
            }
        }
        for (index, channel) in self.channels.iter_mut().enumerate() {
            if index == 0 || channel.receiver.is_following() {
                channel.seen = now;
            }
        }
        (self.channels).retain(|channel| now - channel.seen < IDLE_SECONDS);
    }

    fn open(&mut self, offset_hz: f64, width: Width) {
        let (slice, centre_hz, start) = self.channelizer.open(offset_hz);
        let stream = Stream {
            layout: Layout::Iq,
            sample_rate: self.channelizer.channel_rate(),
            offset_hz: 0.0,
        };
        self.channels.push(Channel {
            slice,
            receiver: Receiver::of_width(width, stream, &self.bauds),
            centre_hz,
            width,
            start: self.origin + start,
            seen: self.seconds(),
        });
    }

    fn read(&mut self, is_last: bool) -> Vec<Heard> {
        let mut found = Vec::new();
        for channel in &mut self.channels {
            self.narrow.clear();
            self.channelizer.read(&mut channel.slice, &mut self.narrow);
            let mut pages = channel.receiver.push(&self.narrow);
            if is_last {
                pages.extend(channel.receiver.interrupt());
            }
            for heard in pages {
                let off_tune = heard
                    .signal
                    .tuning
                    .map(|tuning| tuning.error_hz.abs() as u32);
                found.push((off_tune, channel.place(heard, self.stream.offset_hz)));
            }
        }
        // Of two receivers that hear a page whole, the nearer measures it better.
        found.sort_by_key(|(off_tune, heard)| (heard.page.damaged, *off_tune));
        let mut found: Vec<_> = found.into_iter().map(|(_, heard)| heard).collect();
        found.retain(|heard| !self.is_ghost(heard) && self.is_new(heard));
        found.sort_by(|a, b| a.signal.at.total_cmp(&b.signal.at));
        found
    }

    fn is_ghost(&self, heard: &Heard) -> bool {
        self.channels.iter().any(|channel| {
            let words = channel.receiver.recent_words(heard.signal.baud);
            let shift_hz = channel.centre_hz - self.stream.offset_hz;
            words.is_some_and(|words| ghosts::is_copy(heard, words, channel.start, shift_hz))
        })
    }

    /// Two receivers may both be within reach of one signal.
    fn is_new(&mut self, heard: &Heard) -> bool {
        let is_new = !self.given.iter().any(|known| ghosts::repeats(heard, known));
        if is_new {
            self.given.push_front(heard.clone());
            self.given.truncate(PAGES_KEPT);
        }
        is_new
    }
}

impl Channel {
    /// Gives the page the band's times, and its error from the stream's channel at `offset_hz`.
    fn place(&self, mut heard: Heard, offset_hz: f64) -> Heard {
        heard.signal.at += self.start;
        heard.signal.began += self.start;
        if let Some(tuning) = &mut heard.signal.tuning {
            heard.signal.offset_hz = Some(self.centre_hz + tuning.error_hz);
            tuning.error_hz += self.centre_hz - offset_hz;
        }
        heard
    }
}
