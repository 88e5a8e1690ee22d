//! Recordings and pipes.

use std::{
    fs::File,
    io::{self, BufReader, IsTerminal, Read},
    path::Path,
};

use num_complex::Complex32;

use super::{
    Block, Layout, Source, Stream,
    decode::{Decode, OpenedFile, invalid},
    flac, limits,
    pcm::{Pcm, SampleType},
    wav,
};
use crate::radio::{Format, RadioError};

named_enum! {
    /// Those that can be written, rtl_sdr's unsigned bytes, and FLAC.
    pub(crate) enum InputFormat as "sample format" {
        Cs8 = "cs8",
        Cu8 = "cu8",
        Cs16 = "cs16",
        Cf32 = "cf32",
        Raw = "raw",
        Wav = "wav",
        Flac = "flac",
    }
}

/// What the user says of a file. Errors name the flags.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct FileOptions {
    pub(crate) format: Option<InputFormat>,
    pub(crate) sample_rate: Option<u32>,
    pub(crate) offset_hz: f64,
    /// The two channels of a WAV or FLAC file are I and Q.
    pub(crate) iq: bool,
}

struct FileSource {
    name: String,
    samples: Box<dyn Decode>,
    stream: Stream,
    block: Vec<Complex32>,
}

/// `-` is standard input.
pub(crate) fn open_file(path: &Path, options: FileOptions) -> Result<Box<dyn Source>, RadioError> {
    let (name, input): (_, io::Result<Box<dyn Read + Send>>) = if path.as_os_str() != "-" {
        let file = File::open(path).map(|file| Box::new(file) as _);
        (path.display().to_string(), file)
    } else if io::stdin().is_terminal() {
        let why = invalid("it is a terminal: name a file, or pipe samples in");
        ("standard input".into(), Err(why))
    } else {
        ("standard input".into(), Ok(Box::new(io::stdin())))
    };
    let (samples, stream) = input
        .and_then(|input| identify(input, path, options))
        .map_err(|error| unreadable(&name, &error))?;
    Ok(Box::new(FileSource {
        name,
        samples,
        stream,
        block: Vec::new(),
    }))
}

fn identify(
    mut input: impl Read + Send + 'static,
    path: &Path,
    options: FileOptions,
) -> io::Result<(Box<dyn Decode>, Stream)> {
    let mut start = Vec::new();
    (&mut input).take(12).read_to_end(&mut start)?;
    let marked = if start.starts_with(b"fLaC") {
        Some(InputFormat::Flac)
    } else {
        (start.get(8..) == Some(b"WAVE")).then_some(InputFormat::Wav)
    };
    let named = || path.extension()?.to_str()?.parse().ok();
    let format = marked.or(options.format).or_else(named).ok_or_else(|| {
        invalid("its name does not give its format: set --format to cs8, cu8, cs16, cf32 or raw")
    })?;
    let input = io::Cursor::new(start).chain(input);
    let plain = |input, sample_type, like: Format| OpenedFile {
        samples: Box::new(Pcm::new(input, sample_type, !like.is_audio())),
        sample_rate: options.sample_rate.unwrap_or(like.default_rate()),
        channels: if like.is_audio() { 1 } else { 2 },
    };
    let (opened, iq) = match format {
        InputFormat::Cs8 => (plain(input, SampleType::I8, Format::Cs8), true),
        InputFormat::Cu8 => (plain(input, SampleType::U8, Format::Cs8), true),
        InputFormat::Cs16 => (plain(input, SampleType::I16, Format::Cs16), true),
        InputFormat::Cf32 => (plain(input, SampleType::F32, Format::Cf32), true),
        InputFormat::Raw => (plain(input, SampleType::I16, Format::Raw), options.iq),
        InputFormat::Wav => (wav::open(BufReader::new(input))?, options.iq),
        InputFormat::Flac => (flac::open(input)?, options.iq),
    };
    let stream = describe(&opened, iq, options).map_err(invalid)?;
    Ok((opened.samples, stream))
}

fn describe(opened: &OpenedFile, iq: bool, options: FileOptions) -> Result<Stream, String> {
    let layout = match (opened.channels, iq) {
        (2, true) => Layout::Iq,
        (2, false) => Layout::Stereo,
        (1, false) => Layout::Mono,
        (1, true) => return Err("--iq needs two channels, and it has one".into()),
        (count, _) => return Err(format!("it has {count} channels, and must have 1 or 2")),
    };
    let rate = opened.sample_rate;
    limits::check_rate(rate).map_err(|why| format!("the sample rate {why}"))?;
    if options.sample_rate.is_some_and(|given| given != rate) {
        return Err(format!(
            "its header gives {rate} samples a second: leave out --sample-rate"
        ));
    }
    if !iq && options.offset_hz != 0.0 {
        return Err(
            "it is audio, which has no --offset; if its two channels are IQ, add --iq".into(),
        );
    }
    limits::check_offset(options.offset_hz, rate.into())
        .map_err(|why| format!("--offset {why}"))?;
    Ok(Stream {
        layout,
        sample_rate: rate.into(),
        offset_hz: options.offset_hz,
    })
}

impl Source for FileSource {
    fn stream(&self) -> Stream {
        self.stream
    }

    fn read(&mut self) -> Result<Block<'_>, RadioError> {
        self.block.clear();
        match self.samples.decode(&mut self.block) {
            Ok(true) => Ok(Block::Samples(&self.block)),
            Ok(false) => Ok(Block::End),
            Err(error) => Err(unreadable(&self.name, &error)),
        }
    }
}

fn unreadable(name: &str, error: &io::Error) -> RadioError {
    RadioError::Fault(format!("cannot read {name}: {error}"))
}
