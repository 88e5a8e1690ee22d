//! A transmission that is given whole, and is no page of the station's.

use std::time::Duration;

use crate::{
    air::{
        dsp::Trim,
        flex::{self, FRAME},
        keying::Segment,
        page::AnyPage,
        pocsag::Codeword,
        protocol::Speed,
    },
    engine::schedule::{self, FrameRun, PackError, Packet, Time},
};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TestSignal {
    pub(crate) speed: Speed,
    pub(crate) trim: Trim,
    pub(crate) body: SignalBody,
}

/// What a test signal carries.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum SignalBody {
    /// Codewords. For a radio that takes whole batches, they are a preamble and batches.
    Words(Vec<Codeword>),
    /// FLEX frames, and the bits to flip in each of their words.
    Frames(FrameRun, Vec<u32>),
    /// The bare carrier.
    Carrier(Duration),
}

impl TestSignal {
    pub(crate) fn new(speed: impl Into<Speed>, body: SignalBody) -> Self {
        Self {
            speed: speed.into(),
            trim: Trim::default(),
            body,
        }
    }

    /// The transmissions that `serve` would make of `pages`, if they all waited at once.
    pub(crate) fn of_pages(
        pages: &[AnyPage],
        settings: &schedule::Settings,
        speed: Speed,
    ) -> Result<Vec<Self>, PackError> {
        Ok(match speed {
            Speed::Pocsag(baud) => {
                let packets = schedule::pack_at_bauds(pages, |_| None, settings, baud)?;
                packets.into_iter().map(Self::from).collect()
            }
            Speed::Flex(mode) => {
                let mut settings = settings.clone();
                // No pager must set its clock by frames that are made for no real time.
                settings.flex.zone = None;
                let runs = schedule::pack_frames(pages, &settings, (mode, Time::ZERO))?;
                runs.into_iter().map(Self::from).collect()
            }
        })
    }

    /// Rounded down, as a radio's own count is rounded up.
    pub(crate) fn length(&self) -> Duration {
        let rate = self.speed.symbol_rate();
        let times = |symbols: u32, count: u32| self.trim.airtime(rate, symbols as usize) * count;
        match &self.body {
            SignalBody::Words(words) => times(Codeword::BITS, words.len() as u32),
            // A radio is sent them in pieces of 25 ms.
            SignalBody::Frames(run, _) => {
                times(rate / 40, 75 * (run.resync_frames + run.figures.batches))
            }
            SignalBody::Carrier(length) => *length,
        }
    }

    /// All of it in one segment.
    pub(crate) fn segment(&self) -> Segment {
        match &self.body {
            SignalBody::Words(words) => Segment::Words(words.clone()),
            SignalBody::Frames(run, errors) => {
                let mut errors = errors.iter();
                let mut spoil = |word| word ^ errors.next().unwrap_or(&0);
                let burst =
                    (self.speed.flex_mode()).map(|it| flex::resync_burst(it, run.resync_frames));
                let frames = run.frames.iter().map(|it| it.symbols_with(&mut spoil));
                Segment::Levels(burst.into_iter().chain(frames).flatten().collect())
            }
            &SignalBody::Carrier(length) => Segment::Morse {
                tone: false,
                length,
            },
        }
    }

    /// When it starts, as a Unix time, if its frames' numbers say.
    pub(crate) fn starts_at(&self) -> Option<Time> {
        match &self.body {
            SignalBody::Frames(run, _) => Some(run.figures.on_air),
            _ => None,
        }
    }

    /// The first Unix time from `unix` on at which its pagers would be awake for it.
    pub(crate) fn next_start(&self, unix: Time) -> Time {
        let SignalBody::Frames(run, _) = &self.body else {
            return unix;
        };
        let period = run.frames.first().map_or(1, |it| it.collapse.period());
        let wait = (run.figures.on_air.nanos() - unix.nanos())
            .rem_euclid((FRAME * period).as_nanos() as i128);
        Time::from_nanos(unix.nanos() + wait)
    }

    /// Numbers its frames for `start`, which `next_start` gave.
    pub(crate) fn move_to(&mut self, start: Time) {
        if let SignalBody::Frames(run, _) = &mut self.body {
            let by = (start.nanos() - run.figures.on_air.nanos()) / FRAME.as_nanos() as i128;
            (run.frames.iter_mut()).for_each(|frame| frame.index.0 += by as i64);
            run.figures.on_air = start;
        }
    }
}

impl From<Packet> for TestSignal {
    fn from(packet: Packet) -> Self {
        Self::new(packet.baud, SignalBody::Words(packet.codewords))
    }
}

impl From<FrameRun> for TestSignal {
    fn from(run: FrameRun) -> Self {
        Self::new(run.figures.speed, SignalBody::Frames(run, Vec::new()))
    }
}
