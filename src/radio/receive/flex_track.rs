//! Listens for FLEX, in all its modes at once.

use std::collections::VecDeque;

use super::{Heard, Signal, ghosts::RecentFrames};
use crate::air::{
    dsp::demodulate::{Domain, FrameReader, SampleHistory, SyncSearch},
    flex::{
        Mode,
        decode::{Assembler, HeardFrame, Received, sync_pattern},
    },
    measured::Measured,
    protocol::Speed,
    received::AnyReceived,
};

/// A sync within a frame may be a new frame after a cut, or only the first one's data, so both are
/// read. This many at once is more than any transmitter causes.
const MAX_OPEN_FRAMES: usize = 4;

/// Finds and decodes frames.
pub(super) struct FlexTrack {
    domain: Domain,
    /// The modes to read. With none, the track only notices the first frame.
    modes: Vec<Mode>,
    search: SyncSearch,
    open: VecDeque<OpenFrame>,
    assembler: Assembler<(Signal, Measured)>,
    pub(super) has_heard_frame: bool,
    pub(super) frames: RecentFrames,
}

/// A frame that has begun and not ended.
struct OpenFrame {
    reader: FrameReader,
    frame: HeardFrame,
}

impl OpenFrame {
    /// Reads the next part. If the samples have not reached its end, only `is_cut` has it read.
    fn read_part(&mut self, history: &SampleHistory, is_cut: bool) -> bool {
        let part = self.frame.next_part();
        let part = part.filter(|&(ticks, _)| is_cut || self.reader.can_read(history, ticks));
        if let Some((ticks, format)) = part
            && self.frame.push(&self.reader.read(history, ticks, format))
        {
            self.reader.confirm();
        }
        part.is_some()
    }

    /// The signal so far, with the time of the frame's start.
    fn signal(&self) -> (Signal, Measured) {
        let (reader, speed) = (&self.reader, Speed::Flex(self.frame.mode));
        let tones = reader.tones(speed.bit_rate());
        let signal = Signal {
            at: reader.start_seconds(),
            began: reader.start_seconds(),
            speed,
            inverted: reader.is_inverted(),
            tuning: tones.map(|tones| tones.tuning),
            offset_hz: None,
            power: tones.map_or(0.0, |tones| 10f64.powf(tones.level_db / 10.0) as f32),
        };
        (signal, signal.measured(tones, reader.clock()))
    }
}

impl FlexTrack {
    pub(super) fn new(domain: Domain, modes: Vec<Mode>) -> Self {
        Self {
            domain,
            modes,
            search: SyncSearch::new(domain, sync_pattern()),
            open: VecDeque::new(),
            assembler: Assembler::new(),
            has_heard_frame: false,
            frames: RecentFrames::default(),
        }
    }

    /// Whether it is within a frame, or waits for the rest of a page.
    pub(super) fn is_following(&self) -> bool {
        !self.open.is_empty() || self.assembler.is_waiting()
    }

    /// Reads to the end of the sample history.
    pub(super) fn advance(&mut self, history: &SampleHistory) {
        if self.modes.is_empty() && self.has_heard_frame {
            return self.open.clear();
        }
        while let Some(find) = self.search.next(history) {
            let (reader, sync) =
                FrameReader::new(self.domain, history, self.search.pattern(), &find);
            if let Some(frame) = HeardFrame::new(&sync) {
                self.read(history, false);
                if self.open.len() == MAX_OPEN_FRAMES {
                    self.close_oldest();
                }
                self.open.push_back(OpenFrame { reader, frame });
            }
        }
        self.read(history, false);
        self.assembler.expire(history.seconds());
    }

    /// The samples end here, or some were lost.
    pub(super) fn interrupt(&mut self, history: &SampleHistory) {
        self.read(history, true);
        while !self.open.is_empty() {
            self.close_oldest();
        }
        self.assembler.expire(f64::INFINITY);
    }

    pub(super) fn take_pages(&mut self) -> impl Iterator<Item = Heard> {
        (self.assembler.ended.drain(..)).map(|(page, (signal, measured))| Heard {
            page: AnyReceived::Flex(Box::new(page)),
            signal,
            time: None,
            measured,
        })
    }

    fn read(&mut self, history: &SampleHistory, is_cut: bool) {
        for open in &mut self.open {
            let mut is_further = false;
            while open.read_part(history, is_cut) {
                is_further = true;
            }
            self.has_heard_frame |= open.frame.index.is_some();
            if is_further {
                self.frames.note(open.signal().0, open.frame.sliced());
            }
        }
        while (self.open.front()).is_some_and(|open| open.frame.next_part().is_none()) {
            self.close_oldest();
        }
    }

    fn close_oldest(&mut self) {
        let oldest = self.open.pop_front();
        let Some(open) = oldest.filter(|open| self.modes.contains(&open.frame.mode)) else {
            return;
        };
        let (signal, measured) = open.signal();
        let note = |page: &Received| {
            let at = signal.began + open.reader.seconds_of(HeardFrame::tick_of(page.place));
            (Signal { at, ..signal }, measured)
        };
        self.assembler.push(&open.frame, signal.began, note);
    }
}
