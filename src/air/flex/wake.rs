//! The frames and the phase in which a pager listens.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use super::{Capcode, FrameIndex};
use crate::air::page::{PageError, excerpt, from_number_or_text, whole_number};

named_enum! {
    /// One of the streams of words that share a frame.
    pub(crate) enum Phase as "phase" {
        A = "a",
        B = "b",
        C = "c",
        D = "d",
    }
}

/// A pager wakes in one of every 2 to the power of this many frames.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub(crate) struct Collapse(u8);

impl Collapse {
    pub(crate) const MAX: Self = Self(7);

    pub(crate) fn get(self) -> u32 {
        self.0.into()
    }

    /// The frames from one waking to the next.
    pub(crate) fn period(self) -> u32 {
        1 << self.0
    }
}

impl FromStr for Collapse {
    type Err = PageError;

    fn from_str(text: &str) -> Result<Self, PageError> {
        let collapse = whole_number(text).parse().ok().map(Self);
        collapse.filter(|&it| it <= Self::MAX).ok_or_else(|| {
            let shown = excerpt(text);
            PageError::Invalid(format!("the collapse must be from 0 to 7, not {shown}"))
        })
    }
}

impl<'de> Deserialize<'de> for Collapse {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_number_or_text(deserializer)
    }
}

impl fmt::Display for Collapse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// For each collapse, a bit for each frame in which a pager on frame 0 wakes.
const FROM_FRAME_0: [u128; 8] = {
    let (mut frames, mut collapse) = ([1; 8], 7);
    while collapse > 0 {
        collapse -= 1;
        frames[collapse] = frames[collapse + 1] | frames[collapse + 1] << (1 << collapse);
    }
    frames
};

/// How a pager was programmed to listen. What is `None` follows from its capcode and the system.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Wake {
    pub(crate) frame: Option<u8>,
    pub(crate) phase: Option<Phase>,
    pub(crate) collapse: Option<Collapse>,
}

impl Wake {
    pub(crate) fn is_usual(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn phase(self, capcode: Capcode) -> Phase {
        (self.phase).unwrap_or(Phase::ALL[(capcode.get() / 4 % 4) as usize])
    }

    pub(crate) fn frames(self, capcode: Capcode, system: Collapse) -> WakeFrames {
        let collapse = self.collapse.map_or(system, |own| own.min(system));
        let own = self.frame.map_or(capcode.get() / 16, u64::from);
        WakeFrames(FROM_FRAME_0[collapse.get() as usize] << (own % u64::from(collapse.period())))
    }
}

/// Some of the frames of each cycle.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct WakeFrames(u128);

impl WakeFrames {
    pub(crate) const ALL: Self = Self(u128::MAX);

    pub(crate) fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn contains(self, frame: FrameIndex) -> bool {
        self.0 >> frame.number() & 1 == 1
    }

    /// The first of them from `frame` on, unless there are none.
    pub(crate) fn next_from(self, frame: FrameIndex) -> Option<FrameIndex> {
        (self.0 != 0).then(|| frame + self.0.rotate_right(frame.number()).trailing_zeros())
    }
}
