//! WAV and RF64 headers.
//!
//! A recorder that writes to a pipe, or that was killed, leaves lengths of zero or all ones. WAV
//! crates refuse those, and they are common among recordings of a radio. Others let the length wrap
//! at 4 GiB, or write it only now and then, so the samples end only where another chunk begins.

use std::io::{self, Cursor, Read};

use num_complex::Complex32;

use super::{
    decode::{Decode, OpenedFile, invalid},
    pcm::{Pcm, SampleType},
};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;
/// Recorders that cannot know the length give one near 2 or 4 GiB.
const UNKNOWN_LENGTH: u32 = 0x7FFF_0000;
/// What recorders and tag editors put after the samples.
const TRAILING_CHUNKS: [&[u8]; 12] = [
    b"LIST", b"id3 ", b"ID3 ", b"cue ", b"smpl", b"bext", b"iXML", b"_PMX", b"auxi", b"JUNK",
    b"PEAK", b"fact",
];

pub(super) fn open(mut input: impl Read + Send + 'static) -> io::Result<OpenedFile> {
    let [_, _, _, _, a, b, c, d, kind @ ..] = read::<12>(&mut input)?;
    let mut riff_left = i64::from(u32::from_le_bytes([a, b, c, d])) - 4;
    if &kind != b"WAVE" {
        return Err(invalid("it is not a WAV file"));
    }
    let mut format = Vec::new();
    let length = loop {
        let name = read::<4>(&mut input)?;
        let length = u32::from_le_bytes(read(&mut input)?);
        riff_left -= 8 + i64::from(length) + i64::from(length % 2);
        if &name == b"data" {
            break length;
        }
        let mut chunk = (&mut input).take(u64::from(length).next_multiple_of(2));
        if &name == b"fmt " {
            format.clear();
            (&mut chunk).take(40).read_to_end(&mut format)?;
        }
        io::copy(&mut chunk, &mut io::sink())?;
    };
    if format.len() < 16 {
        return Err(invalid("its WAV header gives no sample format"));
    }
    let field = |at: usize| u16::from_le_bytes([format[at], format[at + 1]]);
    let coding = match field(0) {
        EXTENSIBLE if format.len() >= 26 => field(24),
        coding => coding,
    };
    let sample_type = match (coding, field(14)) {
        (PCM, 8) => SampleType::U8,
        (PCM, 16) => SampleType::I16,
        (PCM, 24) => SampleType::I24,
        (PCM, 32) => SampleType::I32,
        (FLOAT, 32) => SampleType::F32,
        (FLOAT, 64) => SampleType::F64,
        (_, bits) => {
            return Err(invalid(format!(
                "its samples have WAV coding {coding} and {bits} bits: convert them to PCM or float"
            )));
        }
    };
    let limit = match length {
        0 | UNKNOWN_LENGTH.. => u64::MAX,
        length => length.into(),
    };
    let channels = u32::from(field(2));
    let data = Data {
        input: input.take(limit),
        is_padded: length % 2 == 1,
        riff_left,
        beyond: None,
        overran: false,
    };
    Ok(OpenedFile {
        samples: Box::new(Wav(Pcm::new(data, sample_type, channels == 2))),
        sample_rate: u32::from(field(4)) | u32::from(field(6)) << 16,
        channels,
    })
}

struct Wav<R>(Pcm<Data<R>>);

impl<R: Read + Send> Decode for Wav<R> {
    fn decode(&mut self, block: &mut Vec<Complex32>) -> io::Result<bool> {
        self.0.decode(block)
    }

    fn warning(&self) -> Option<&'static str> {
        let warning = "the WAV header gives too short a length, so the file was read to its end";
        self.0.input.overran.then_some(warning)
    }
}

/// The samples' bytes, for as long as they really go on.
struct Data<R> {
    input: io::Take<R>,
    /// A chunk of odd length has one more byte.
    is_padded: bool,
    /// The bytes that the header says follow this chunk.
    riff_left: i64,
    /// What was found where the chunk should have ended.
    beyond: Option<Cursor<Vec<u8>>>,
    overran: bool,
}

impl<R: Read> Data<R> {
    fn look_beyond(&mut self) -> io::Result<()> {
        let mut next = Vec::new();
        self.input.set_limit(8 + u64::from(self.is_padded));
        self.input.read_to_end(&mut next)?;
        let is_chunk = |header: &[u8]| {
            let (name, length) = (&header[..4], [4, 5, 6, 7].map(|at| header[at]));
            let ends_file =
                (8..=9).contains(&(self.riff_left - i64::from(u32::from_le_bytes(length))));
            let is_name = name.iter().all(|byte| matches!(byte, b' '..=b'~'));
            TRAILING_CHUNKS.contains(&name) || (is_name && ends_file)
        };
        // Some writers leave the padding out.
        self.overran = next.len() >= 8 && !next.windows(8).any(is_chunk);
        if !self.overran {
            next.clear();
        }
        self.input
            .set_limit(if self.overran { u64::MAX } else { 0 });
        self.beyond = Some(Cursor::new(next));
        Ok(())
    }
}

impl<R: Read> Read for Data<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.input.limit() == 0 && self.beyond.is_none() {
            self.look_beyond()?;
        }
        match &mut self.beyond {
            Some(beyond) => beyond.chain(&mut self.input).read(buffer),
            None => self.input.read(buffer),
        }
    }
}

fn read<const N: usize>(input: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    match input.read_exact(&mut bytes) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
            Err(invalid("it ends within its WAV header"))
        }
        result => result.map(|()| bytes),
    }
}
