//! Samples to soft bits.
//!
//! [`ChannelFilter`] brings any input to one fixed rate, and a [`SampleHistory`] keeps its recent past. For
//! each bit rate a [`Search`] looks for a known 32-bit pattern, which gives the two tones, the
//! polarity and the bit timing at once. A [`Lock`] then follows them, a word at a time, and a
//! [`Meter`] measures them. For FLEX's frames, a [`SyncSearch`] and a [`FrameReader`] do all that.
//!
//! To read a whole band, a [`Scanner`] says where signals may be, and a [`Channelizer`] cuts them out.

mod channel;
mod channelizer;
mod continuity;
mod equaliser;
mod finders;
mod frames;
mod history;
mod imbalance;
mod least_squares;
mod levels;
mod lock;
mod meter;
mod resampler;
mod scanner;
mod search;
mod spike;
mod tones;

pub(crate) use channel::{BandFilter, ChannelFilter, Width};
pub(crate) use channelizer::{Channelizer, Slice};
pub(crate) use finders::{PreambleFinder, SignalFinder};
pub(crate) use frames::{FrameReader, SymbolFormat, SyncPattern, SyncSearch};
pub(crate) use history::SampleHistory;
pub(crate) use lock::Lock;
pub(crate) use meter::{ClockReading, Meter, ToneReading};
pub(crate) use scanner::Scanner;
pub(crate) use search::Search;
pub(crate) use spike::DcSpike;
pub(crate) use tones::Tuning;

/// Samples a second after the channel filter: 75, 32 or 16 to a bit.
pub(crate) const RATE: f64 = 38_400.0;

const WORD_BITS: usize = 32;
const PREAMBLE: u32 = 0xAAAA_AAAA;
/// Samples in a bit at the slowest rate.
const MAX_BIT: usize = 75;

/// A word's bits in the order sent. Positive is a 1, and the size is the confidence, on no fixed scale.
pub(crate) type SoftWord = [f32; WORD_BITS];

/// What the samples stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Domain {
    Iq,
    /// A discriminator's output, in the real part.
    Audio,
}

/// The bits of `pattern` as +1 and -1.
fn signs(pattern: u32) -> SoftWord {
    std::array::from_fn(|bit| if pattern << bit >> 31 == 1 { 1.0 } else { -1.0 })
}

fn correlate(soft: &SoftWord, signs: &SoftWord) -> f32 {
    soft.iter().zip(signs).map(|(bit, sign)| bit * sign).sum()
}

/// The variance of the bits' sizes, over the square of their mean. It is 0 for perfect bits.
fn unevenness(soft: &[f32]) -> f32 {
    let energy: f32 = soft.iter().map(|bit| bit * bit).sum();
    let sum: f32 = soft.iter().map(|bit| bit.abs()).sum();
    soft.len() as f32 * energy / (sum * sum).max(f32::MIN_POSITIVE) - 1.0
}

/// Sums in four lanes, which the compiler makes one instruction.
fn sum(values: &SoftWord) -> f32 {
    let add = |sums: [f32; 4], four: &[f32; 4]| std::array::from_fn(|lane| sums[lane] + four[lane]);
    values.as_chunks().0.iter().fold([0.0; 4], add).iter().sum()
}

fn energy(values: &SoftWord) -> f32 {
    sum(&values.map(|value| value * value))
}
