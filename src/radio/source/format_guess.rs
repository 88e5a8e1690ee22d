//! What the bytes of a file with no header look like.
//!
//! Radio samples move smoothly or stay small, and so the right reading of the bytes is the one in
//! which neighbours differ least. The low byte of a 16-bit number is as rough as noise.

use std::{
    io::{self, Read},
    sync::Arc,
};

use parking_lot::Mutex;

use super::InputFormat;
use crate::support::text;

const KEPT_BYTES: usize = 1 << 16;
/// A whole number of samples in every format.
const GROUP_BYTES: usize = 8;
const MIN_BYTES: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FormatGuess {
    Text,
    Samples(InputFormat),
}

/// The first bytes that were read after any leading silence.
#[derive(Debug, Clone, Default)]
pub(super) struct Excerpt(Arc<Mutex<Vec<u8>>>);

/// A reader that copies its first bytes into an [`Excerpt`].
struct Tapped<R> {
    input: R,
    excerpt: Excerpt,
}

impl<R: Read> Read for Tapped<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        let mut kept = self.excerpt.0.lock();
        if kept.len() < KEPT_BYTES {
            kept.extend(&buffer[..count]);
            let silence = kept.iter().take_while(|&&byte| byte == 0).count();
            kept.drain(..silence - silence % GROUP_BYTES);
        }
        Ok(count)
    }
}

impl Excerpt {
    pub(super) fn tap<R: Read>(&self, input: R) -> impl Read + use<R> {
        let excerpt = self.clone();
        Tapped { input, excerpt }
    }

    pub(super) fn format_guess(&self) -> Option<FormatGuess> {
        format_guess(&self.0.lock())
    }
}

pub(super) fn format_guess(bytes: &[u8]) -> Option<FormatGuess> {
    if text::is_text(bytes) {
        return Some(FormatGuess::Text);
    }
    if bytes.len() < MIN_BYTES {
        return None;
    }
    let bytes_from = |first| bytes.iter().skip(first).step_by(4);
    let signed = |first| bytes_from(first).map(|&x| f64::from(x as i8));
    let shorts = |first, step| {
        let numbers = bytes.as_chunks::<2>().0.iter().skip(first).step_by(step);
        numbers.map(|&x| f64::from(i16::from_le_bytes(x)))
    };
    let (low, high) = (roughness(signed(0)), roughness(signed(1)));
    let unsigned = roughness(bytes_from(0).map(|&x| f64::from(x)));
    // In audio the next number is nearer than the one after it, and in IQ the reverse.
    let next_to_second = roughness(shorts(0, 1)) / roughness(shorts(0, 2));
    let floats = bytes
        .as_chunks::<4>()
        .0
        .iter()
        .map(|&x| f32::from_le_bytes(x).abs());
    let odd_floats = floats.filter(|&x| x != 0.0 && !(1e-10..1e5).contains(&x));
    // The two levels of loud 16-bit audio can pass for floats, but then both halves are alike.
    let products = shorts(0, 2).zip(shorts(1, 2)).map(|(low, high)| low * high);
    let halves_are_alike = products.sum::<f64>() > shorts(0, 2).map(|x| x * x).sum::<f64>() / 2.0;
    let format = if odd_floats.count() * 400 < bytes.len() && !halves_are_alike {
        InputFormat::Cf32
    } else if low.min(unsigned) > 1.3 * high && next_to_second < 0.9 {
        InputFormat::Raw
    } else if low.min(unsigned) > 1.3 * high && next_to_second > 1.1 {
        InputFormat::Cs16
    } else if unsigned < 0.7 * low {
        InputFormat::Cu8
    } else if low < 0.7 * unsigned && low < 1.3 * high {
        InputFormat::Cs8
    } else {
        return None;
    };
    Some(FormatGuess::Samples(format))
}

/// The root mean square of the steps between neighbours.
fn roughness(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let steps = values
        .clone()
        .zip(values.skip(1))
        .map(|(a, b)| (a - b).powi(2));
    let (sum, count) = steps.fold((0.0, 1.0), |(sum, count), step| (sum + step, count + 1.0));
    (sum / count).sqrt()
}
