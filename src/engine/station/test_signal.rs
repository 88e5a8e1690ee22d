//! A transmission that is given whole, and is no page of the station's.

use std::time::Duration;

use crate::{
    air::{
        dsp::{Level, Trim},
        flex,
        pocsag::Codeword,
        protocol::Speed,
    },
    engine::schedule::{FrameRun, Packet},
};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct TestSignal {
    pub(crate) speed: Speed,
    pub(crate) trim: Trim,
    pub(crate) body: SignalBody,
    /// For frames whose numbers tell the time: when they start, since the Unix epoch.
    pub(crate) starts_at: Option<Duration>,
}

/// What a test signal carries.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum SignalBody {
    /// Codewords. For a radio that takes whole batches, they are a preamble and batches.
    Words(Vec<Codeword>),
    /// FLEX symbols.
    Levels(Vec<Level>),
    /// The bare carrier.
    Carrier(Duration),
}

impl TestSignal {
    /// A proper signal, for any time.
    pub(crate) fn new(speed: impl Into<Speed>, body: SignalBody) -> Self {
        Self {
            speed: speed.into(),
            trim: Trim::default(),
            body,
            starts_at: None,
        }
    }

    /// Each word of its frames passes through `spoil`.
    pub(crate) fn of_frames(run: &FrameRun, mut spoil: impl FnMut(u32) -> u32) -> Self {
        let burst =
            (run.frames.first()).map(|first| flex::resync_burst(first.mode, run.resync_frames));
        let frames = run
            .frames
            .iter()
            .map(|frame| frame.symbols_with(&mut spoil));
        let levels = burst.into_iter().chain(frames).flatten().collect();
        Self {
            starts_at: Some(run.figures.on_air.since(Default::default())),
            ..Self::new(run.figures.speed, SignalBody::Levels(levels))
        }
    }

    /// Rounded down, as a radio's own count is rounded up.
    pub(crate) fn length(&self) -> Duration {
        let airtime = |symbols| self.trim.airtime(self.speed.symbol_rate(), symbols);
        match &self.body {
            SignalBody::Words(words) => airtime(Codeword::BITS as usize) * words.len() as u32,
            SignalBody::Levels(levels) => airtime(1) * levels.len() as u32,
            SignalBody::Carrier(length) => *length,
        }
    }
}

impl From<Packet> for TestSignal {
    fn from(packet: Packet) -> Self {
        Self::new(packet.baud, SignalBody::Words(packet.codewords))
    }
}
