//! Plain interleaved samples.

use std::io::{self, Read};

use num_complex::Complex32;

use super::{Layout, decode::Decode, stream::bounded_or_zero};

const BLOCK_BYTES: usize = 1 << 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SampleType {
    U8,
    I8,
    U16,
    I16,
    I24,
    U32,
    I32,
    F32,
    F64,
}

impl SampleType {
    fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::I24 => 3,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::F64 => 8,
        }
    }
}

/// How a file with no header stores its samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Coding {
    pub(super) sample_type: SampleType,
    pub(super) big_endian: bool,
    pub(super) layout: Layout,
}

pub(super) struct Pcm<R> {
    pub(super) input: R,
    big_endian: bool,
    sample_type: SampleType,
    paired: bool,
    bytes: Vec<u8>,
    /// Bytes of a sample that the last read split.
    kept: usize,
}

impl<R: Read> Pcm<R> {
    /// Little-endian. `paired` numbers are I and Q, or left and right.
    pub(super) fn new(input: R, sample_type: SampleType, paired: bool) -> Self {
        Self {
            input,
            big_endian: false,
            sample_type,
            paired,
            bytes: vec![0; BLOCK_BYTES],
            kept: 0,
        }
    }

    pub(super) fn coded(input: R, coding: Coding) -> Self {
        Self {
            big_endian: coding.big_endian,
            ..Self::new(input, coding.sample_type, coding.layout != Layout::Mono)
        }
    }

    /// Returns how many of the first `filled` bytes made whole samples.
    fn convert<const N: usize>(
        &self,
        filled: usize,
        block: &mut Vec<Complex32>,
        value: impl Fn([u8; N]) -> f32,
    ) -> usize {
        let (numbers, _) = self.bytes[..filled].as_chunks::<N>();
        if self.paired {
            let (pairs, _) = numbers.as_chunks::<2>();
            block.extend(
                pairs
                    .iter()
                    .map(|&[re, im]| Complex32::new(value(re), value(im))),
            );
        } else {
            block.extend(numbers.iter().map(|&re| Complex32::from(value(re))));
        }
        filled - filled % (self.sample_type.bytes() << usize::from(self.paired))
    }
}

impl<R: Read + Send> Decode for Pcm<R> {
    fn decode(&mut self, block: &mut Vec<Complex32>) -> io::Result<bool> {
        // One read only, so that a slow pipe's pages are shown as they come.
        let count = match self.input.read(&mut self.bytes[self.kept..]) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(true),
            result => result?,
        };
        let filled = self.kept + count;
        if self.big_endian {
            let size = self.sample_type.bytes();
            let whole = filled - filled % (size << usize::from(self.paired));
            self.bytes[..whole]
                .chunks_exact_mut(size)
                .for_each(<[u8]>::reverse);
        }
        let int = |bytes| i32::from_le_bytes(bytes) as f32 / 2_147_483_648.0;
        let used = match self.sample_type {
            SampleType::U8 => self.convert(filled, block, |[x]| (f32::from(x) - 127.5) / 128.0),
            SampleType::I8 => self.convert(filled, block, |[x]| int([0, 0, 0, x])),
            SampleType::U16 => {
                self.convert(filled, block, |[low, high]| int([0, 0, low, high ^ 0x80]))
            }
            SampleType::U32 => self.convert(filled, block, |[a, b, c, d]| int([a, b, c, d ^ 0x80])),
            SampleType::I16 => self.convert(filled, block, |[low, high]| int([0, 0, low, high])),
            SampleType::I24 => self.convert(filled, block, |[a, b, c]| int([0, a, b, c])),
            SampleType::I32 => self.convert(filled, block, int),
            SampleType::F32 => {
                self.convert(filled, block, |x| bounded_or_zero(f32::from_le_bytes(x)))
            }
            SampleType::F64 => self.convert(filled, block, |x| {
                bounded_or_zero(f64::from_le_bytes(x) as f32)
            }),
        };
        self.bytes.copy_within(used..filled, 0);
        self.kept = filled - used;
        Ok(count > 0)
    }
}
