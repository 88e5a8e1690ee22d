//! Reads every channel in a band, wherever each turns up.
//!
//! A [`Receiver`] is opened at each place where the spectrum suggests a signal. It starts some way
//! in the past, so the page that gave the signal away is read too.
//!
//! For a whole band, the receivers work on other threads while the next samples are transformed.
//! They give the same pages on any number of threads.

use std::{
    collections::VecDeque,
    num::NonZero,
    ops::RangeInclusive,
    panic,
    thread::{self, JoinHandle},
};

use num_complex::Complex32;

use super::{Heard, Receiver, ghosts};
use crate::{
    air::{
        dsp::demodulate::{Channelizer, Scanner, Slice, Width},
        protocol::Speed,
    },
    radio::source::{Layout, Stream},
};

/// Long enough to show a signal that is too weak to read. The channelizer keeps three times as much.
const SCAN_SECONDS: f64 = 0.2;
/// The channels are read this often, which is as late as a page can be for it.
const STEP_SECONDS: f64 = 0.02;
/// A whole band is read less often, so that starting its threads costs little.
const WHOLE_BAND_STEP_SECONDS: f64 = 0.05;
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
    /// The samples that the receiver is to read next, and the pages that it last gave.
    narrow: Vec<Complex32>,
    pages: Vec<Heard>,
}

pub(crate) struct BandReceiver {
    stream: Stream,
    speeds: Vec<Speed>,
    band: RangeInclusive<f64>,
    channelizer: Channelizer,
    scanner: Scanner,
    is_whole_band: bool,
    /// Unless the whole band is read, the first is the stream's own channel, and stays open.
    channels: Vec<Channel>,
    /// The threads that have the channels at present, in order.
    workers: Vec<JoinHandle<Vec<Channel>>>,
    cores: usize,
    /// The samples since the last interruption, and the seconds before that.
    samples: u64,
    origin: f64,
    given: VecDeque<Heard>,
    was_crowded: bool,
    pub(super) has_heard_flex: bool,
}

impl BandReceiver {
    /// Reads IQ within `reach_hz` of the stream's channel, as far as the samples go.
    pub(super) fn new(stream: Stream, speeds: &[Speed], reach_hz: f64) -> Self {
        let (edge, offset) = (stream.sample_rate / 2.0, stream.offset_hz);
        let band = (offset - reach_hz).clamp(-edge, edge)..=(offset + reach_hz).clamp(-edge, edge);
        let channelizer = Channelizer::new(stream.sample_rate, &band);
        let mut receiver = Self {
            stream,
            speeds: speeds.to_vec(),
            band,
            scanner: Scanner::new(&channelizer),
            channelizer,
            is_whole_band: reach_hz.is_infinite(),
            channels: Vec::new(),
            workers: Vec::new(),
            cores: thread::available_parallelism().map_or(1, NonZero::get),
            samples: 0,
            origin: 0.0,
            given: VecDeque::new(),
            was_crowded: false,
            has_heard_flex: false,
        };
        if !receiver.is_whole_band {
            receiver.open(offset, Width::Wide);
        }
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
        let step_seconds = match self.is_whole_band {
            true => WHOLE_BAND_STEP_SECONDS,
            false => STEP_SECONDS,
        };
        let step = (step_seconds * self.stream.sample_rate).ceil() as u64;
        let scan = step * (SCAN_SECONDS / step_seconds).round() as u64;
        let mut pages = Vec::new();
        while !samples.is_empty() {
            let due = (step - self.samples % step) as usize;
            let (now, later) = samples.split_at(due.min(samples.len()));
            self.channelizer.push(now, |frame| self.scanner.add(frame));
            self.samples += now.len() as u64;
            samples = later;
            if !self.samples.is_multiple_of(step) {
                continue;
            }
            pages.extend(self.join_workers());
            if self.samples.is_multiple_of(scan) {
                self.scan();
            }
            match self.is_whole_band && self.cores > 1 {
                true => self.start_workers(),
                false => pages.extend(self.read(false)),
            }
        }
        pages
    }

    /// The samples end here, or some were lost. Gives the pages that were still open.
    pub(super) fn interrupt(&mut self) -> Vec<Heard> {
        let silence = vec![Complex32::ZERO; 2 * self.channelizer.hop()];
        self.channelizer.push(&silence, |_| {});
        let pages = [self.join_workers(), self.read(true)].concat();
        (self.origin, self.samples) = (self.seconds(), 0);
        self.channelizer = Channelizer::new(self.stream.sample_rate, &self.band);
        for old in std::mem::take(&mut self.channels) {
            self.open(old.centre_hz, old.width);
        }
        pages
    }

    fn scan(&mut self) {
        let now = self.seconds();
        let expected = self.is_whole_band.then_some(self.stream.offset_hz);
        for (centre, width) in self.scanner.take_signals(expected) {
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
            if (index == 0 && !self.is_whole_band) || channel.receiver.is_following() {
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
            receiver: Receiver::of_width(width, stream, &self.speeds),
            centre_hz,
            width,
            start: self.origin + start,
            seen: self.seconds(),
            narrow: Vec::new(),
            pages: Vec::new(),
        });
    }

    fn cut_out_channels(&mut self) {
        for channel in &mut self.channels {
            channel.narrow.clear();
            self.channelizer
                .read(&mut channel.slice, &mut channel.narrow);
        }
    }

    fn read(&mut self, is_last: bool) -> Vec<Heard> {
        self.cut_out_channels();
        self.channels
            .iter_mut()
            .for_each(|channel| channel.receive(is_last));
        self.collect()
    }

    fn start_workers(&mut self) {
        self.cut_out_channels();
        let share = self.channels.len().div_ceil(self.cores);
        while !self.channels.is_empty() {
            let mut own: Vec<_> = self
                .channels
                .drain(..share.min(self.channels.len()))
                .collect();
            self.workers.push(thread::spawn(move || {
                own.iter_mut().for_each(|channel| channel.receive(false));
                own
            }));
        }
    }

    fn join_workers(&mut self) -> Vec<Heard> {
        for worker in self.workers.drain(..) {
            let channels = worker
                .join()
                .unwrap_or_else(|cause| panic::resume_unwind(cause));
            self.channels.extend(channels);
        }
        self.collect()
    }

    /// The pages that the channels have given, without copies.
    fn collect(&mut self) -> Vec<Heard> {
        let mut found = Vec::new();
        for channel in &mut self.channels {
            self.has_heard_flex |= channel.receiver.has_heard_flex();
            for heard in std::mem::take(&mut channel.pages) {
                let off_tune = heard
                    .signal
                    .tuning
                    .map(|tuning| tuning.error_hz.abs() as u32);
                found.push((off_tune, channel.place(heard, self.stream.offset_hz)));
            }
        }
        // Of two receivers that hear a page whole, the nearer measures it better.
        found.sort_by_key(|(off_tune, heard)| (heard.page.is_damaged(), *off_tune));
        let mut found: Vec<_> = found.into_iter().map(|(_, heard)| heard).collect();
        found.retain(|heard| !self.is_ghost(heard) && self.is_new(heard));
        found.sort_by(|a, b| a.signal.at.total_cmp(&b.signal.at));
        found
    }

    fn is_ghost(&self, heard: &Heard) -> bool {
        self.channels.iter().any(|channel| {
            let origin = ghosts::Origin {
                seconds: channel.start,
                hertz: channel.centre_hz - self.stream.offset_hz,
            };
            channel.receiver.has_original_of(heard, origin)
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
    fn receive(&mut self, is_last: bool) {
        self.pages = self.receiver.push(&self.narrow);
        if is_last {
            self.pages.extend(self.receiver.interrupt());
        }
    }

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
