//! WAV and RF64 headers.
//!
//! A recorder that writes to a pipe, or that was killed, leaves lengths of zero or all ones. WAV
//! crates refuse those, and they are common among recordings of a radio.

use std::io::{self, Read};

use super::{
    decode::{OpenedFile, invalid},
    pcm::{Pcm, SampleType},
};

const PCM: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;
/// Recorders that cannot know the length give one near 2 or 4 GiB.
const UNKNOWN_LENGTH: u32 = 0x7FFF_0000;

pub(super) fn open(mut input: impl Read + Send + 'static) -> io::Result<OpenedFile> {
    if !read::<12>(&mut input)?.ends_with(b"WAVE") {
        return Err(invalid("it is not a WAV file"));
    }
    let mut format = Vec::new();
    let length = loop {
        let name = read::<4>(&mut input)?;
        let length = u32::from_le_bytes(read(&mut input)?);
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
    Ok(OpenedFile {
        samples: Box::new(Pcm::new(input.take(limit), sample_type, channels == 2)),
        sample_rate: u32::from(field(4)) | u32::from(field(6)) << 16,
        channels,
    })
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
