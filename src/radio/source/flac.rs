//! FLAC audio.

use std::io::{self, Read};

use claxon::{FlacReader, FlacReaderOptions};
use num_complex::Complex32;

use super::decode::{Decode, OpenedFile, invalid};

struct Flac<R: Read> {
    reader: FlacReader<R>,
    buffer: Vec<i32>,
}

pub(super) fn open(input: impl Read + Send + 'static) -> io::Result<OpenedFile> {
    let options = FlacReaderOptions {
        metadata_only: false,
        read_vorbis_comment: false,
    };
    let reader = FlacReader::new_ext(input, options).map_err(broken)?;
    let info = reader.streaminfo();
    Ok(OpenedFile {
        samples: Box::new(Flac {
            reader,
            buffer: Vec::new(),
        }),
        sample_rate: info.sample_rate,
        channels: info.channels,
    })
}

impl<R: Read + Send> Decode for Flac<R> {
    fn decode(&mut self, block: &mut Vec<Complex32>) -> io::Result<bool> {
        let buffer = std::mem::take(&mut self.buffer);
        let Some(frame) = self
            .reader
            .blocks()
            .read_next_or_eof(buffer)
            .map_err(broken)?
        else {
            return Ok(false);
        };
        let scale = 0.5f32.powi(self.reader.streaminfo().bits_per_sample as i32 - 1);
        let pairs = frame
            .channel(0)
            .iter()
            .zip(frame.channel(frame.channels() - 1));
        block
            .extend(pairs.map(|(&left, &right)| Complex32::new(left as f32, right as f32) * scale));
        self.buffer = frame.into_buffer();
        Ok(true)
    }
}

fn broken(error: claxon::Error) -> io::Error {
    invalid(format!("its FLAC data is broken or cut short: {error}"))
}
