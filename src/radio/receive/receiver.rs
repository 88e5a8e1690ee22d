//! The whole receiver: samples in, pages out.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::{AirUse, Heard, Transmission, flex_track::FlexTrack, ghosts, to_speeds, track::Track};
use crate::{
    air::{
        dsp::demodulate::{ChannelFilter, DcSpike, Domain, SampleHistory, Width},
        protocol::Speed,
    },
    radio::source::{Layout, Stream},
};

/// Enough silence to push the last bit through the filter and the slowest track.
const FLUSH_SECONDS: f64 = 0.03;
/// Bounds the work between two trims of the sample history, and so the memory.
const BLOCK_SAMPLES: usize = 8_192;
/// The same page on both sides of a stereo file is no further apart than this.
const ECHO_SECONDS: f64 = 0.1;
/// More pages than one side gives at once, at an idle or sync word or at the end of a FLEX frame.
const ECHOES_KEPT: usize = 256;
/// 4,096 bits at 512 baud.
const MAX_PREAMBLE_SECONDS: f64 = 8.0;

/// The IQ, or one channel of audio.
struct Side {
    history: SampleHistory,
    tracks: Vec<Track>,
    flex: FlexTrack,
    recent: VecDeque<Heard>,
}

pub(crate) struct Receiver {
    stream: Stream,
    /// Present only for IQ whose centre lies within the channel.
    spike: Option<DcSpike>,
    filter: ChannelFilter,
    sides: Vec<Side>,
    samples: u64,
    air_use: AirUse,
    /// When the last few transmissions began, so that one on both sides counts once.
    counted: VecDeque<f64>,
    /// The transmissions that have ended, if the caller wants them.
    transmissions: Option<Vec<Transmission>>,
}

impl Receiver {
    pub(crate) fn new(stream: Stream, speeds: &[impl Into<Speed> + Copy]) -> Self {
        let has_spike = stream.layout == Layout::Iq && ChannelFilter::may_pass(stream.offset_hz);
        Self {
            spike: has_spike.then(DcSpike::default),
            ..Self::of_width(Width::Wide, stream, speeds)
        }
    }

    /// A receiver for samples that have no DC spike.
    pub(super) fn of_width(
        width: Width,
        stream: Stream,
        speeds: &[impl Into<Speed> + Copy],
    ) -> Self {
        let (domain, sides) = match stream.layout {
            Layout::Iq => (Domain::Iq, 1),
            Layout::Mono => (Domain::Audio, 1),
            Layout::Stereo => (Domain::Audio, 2),
        };
        let speeds = to_speeds(speeds);
        let bauds = speeds.iter().filter_map(|speed| speed.baud());
        // A narrow filter cuts off FLEX's outer tones.
        let modes =
            (speeds.iter().filter_map(|speed| speed.flex_mode())).filter(|_| width == Width::Wide);
        let side = |_| Side {
            history: SampleHistory::default(),
            tracks: bauds.clone().map(|baud| Track::new(domain, baud)).collect(),
            flex: FlexTrack::new(domain, modes.clone().collect()),
            recent: VecDeque::new(),
        };
        Self {
            stream,
            spike: None,
            filter: ChannelFilter::of_width(width, stream.sample_rate, stream.offset_hz),
            sides: (0..sides).map(side).collect(),
            samples: 0,
            air_use: AirUse::default(),
            counted: VecDeque::new(),
            transmissions: None,
        }
    }

    /// Keeps enough of the past to tell how long each preamble was.
    pub(super) fn measuring_preambles(stream: Stream, speeds: &[impl Into<Speed> + Copy]) -> Self {
        let mut receiver = Self::new(stream, speeds);
        for side in &mut receiver.sides {
            side.history = SampleHistory::keeping(MAX_PREAMBLE_SECONDS);
        }
        receiver
    }

    /// Also keeps each transmission until [`Self::take_transmissions`].
    pub(crate) fn keeping_transmissions(
        stream: Stream,
        speeds: &[impl Into<Speed> + Copy],
    ) -> Self {
        Self {
            transmissions: Some(Vec::new()),
            ..Self::measuring_preambles(stream, speeds)
        }
    }

    pub(crate) fn take_transmissions(&mut self) -> Vec<Transmission> {
        self.transmissions
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
    }

    /// The time that [`super::Signal::at`] has reached.
    pub(crate) fn seconds(&self) -> f64 {
        self.samples as f64 / self.stream.sample_rate
    }

    /// The air that was used by the transmissions that have ended.
    pub(super) fn air_use(&self) -> AirUse {
        self.air_use
    }

    pub(super) fn is_following(&self) -> bool {
        self.sides[0].tracks.iter().any(Track::is_following) || self.sides[0].flex.is_following()
    }

    /// Whether a FLEX frame has been heard, even if FLEX is not listened for.
    pub(super) fn has_heard_flex(&self) -> bool {
        self.sides.iter().any(|side| side.flex.has_heard_frame)
    }

    /// Whether another receiver's page is a weaker copy of what this one has read.
    pub(super) fn has_original_of(&self, heard: &Heard, origin: ghosts::Origin) -> bool {
        let Side { tracks, flex, .. } = &self.sides[0];
        let mut tracks = tracks
            .iter()
            .filter(|it| heard.signal.speed == it.baud.into());
        tracks.any(|track| track.words.has_original_of(heard, origin))
            || flex.frames.has_original_of(heard, origin)
    }

    /// The pages that these samples complete. A POCSAG page ends at the next idle or sync word, and a
    /// FLEX page with its frame.
    pub(crate) fn push(&mut self, samples: &[Complex32]) -> Vec<Heard> {
        self.process(samples);
        self.collect()
    }

    /// The samples end here, or some were lost. Gives the pages that were still open.
    pub(crate) fn interrupt(&mut self) -> Vec<Heard> {
        let silence = [Complex32::ZERO; 64];
        let samples = FLUSH_SECONDS * self.stream.sample_rate;
        for _ in 0..=samples as usize / silence.len() {
            self.process(&silence);
        }
        for side in &mut self.sides {
            side.tracks.iter_mut().for_each(Track::drop_lock);
            side.flex.interrupt(&side.history);
        }
        self.collect()
    }

    fn process(&mut self, samples: &[Complex32]) {
        self.samples += samples.len() as u64;
        for block in samples.chunks(BLOCK_SAMPLES) {
            let cleaned = (self.spike.as_mut()).map(|it| it.remove(block, self.stream.sample_rate));
            let channel = self.filter.process(cleaned.as_deref().unwrap_or(block));
            self.sides[0].history.append(channel);
            if let Some(right) = self.sides.get_mut(1) {
                let audio: Vec<_> = channel.iter().map(|x| Complex32::from(x.im)).collect();
                right.history.append(&audio);
            }
            self.sides.iter_mut().for_each(Side::advance);
        }
    }

    fn count_transmissions(&mut self) {
        let tracks = self.sides.iter_mut().flat_map(|side| &mut side.tracks);
        for transmission in tracks.flat_map(|track| track.transmissions.drain(..)) {
            let is_echo = |at: &f64| (at - transmission.at).abs() < ECHO_SECONDS;
            if !self.counted.iter().any(is_echo) {
                self.air_use.add(&transmission);
                self.transmissions
                    .iter_mut()
                    .for_each(|all| all.push(transmission));
                self.counted.push_front(transmission.at);
                self.counted.truncate(ECHOES_KEPT);
            }
        }
    }

    fn collect(&mut self) -> Vec<Heard> {
        self.count_transmissions();
        let mut found = Vec::new();
        for (index, side) in self.sides.iter_mut().enumerate() {
            let pages = side.tracks.iter_mut().flat_map(Track::take_pages);
            let pages = pages.chain(side.flex.take_pages());
            found.extend(pages.map(|heard| (index, heard)));
        }
        if let [left, right] = &mut self.sides[..] {
            found.sort_by_key(|(_, heard)| heard.page.is_damaged());
            found.retain(|(index, heard)| match index {
                0 => left.is_first_with(heard, right),
                _ => right.is_first_with(heard, left),
            });
        }
        found.sort_by(|a, b| a.1.signal.at.total_cmp(&b.1.signal.at));
        found.into_iter().map(|(_, heard)| heard).collect()
    }
}

impl Side {
    /// Searching is most of the work, and is needless while one track reads every word.
    fn advance(&mut self) {
        let Self {
            history,
            tracks,
            flex,
            ..
        } = self;
        flex.advance(history);
        if let Some(sound) = tracks.iter().position(Track::is_sound) {
            let until = tracks[sound].read_while_sound(history);
            let others = tracks
                .iter_mut()
                .enumerate()
                .filter(|&(index, _)| index != sound);
            others.for_each(|(_, track)| track.pass_over(until));
            if tracks[sound].is_sound() {
                return;
            }
        }
        tracks.iter_mut().for_each(|track| track.advance(history));
    }

    /// Remembers `heard`, and tells whether it adds to what the `other` side gave.
    fn is_first_with(&mut self, heard: &Heard, other: &Self) -> bool {
        if self.recent.len() == ECHOES_KEPT {
            self.recent.pop_front();
        }
        self.recent.push_back(heard.clone());
        !other.recent.iter().any(|known| {
            let same = || !known.page.is_damaged() && known.page.encoded() == heard.page.encoded();
            known.page.number() == heard.page.number()
                && (known.signal.at - heard.signal.at).abs() < ECHO_SECONDS
                && (same() || heard.page.is_damaged())
        })
    }
}
