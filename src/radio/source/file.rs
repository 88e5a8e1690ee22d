//! Recordings and pipes.

use std::{
    fs::File,
    io::{self, BufReader, IsTerminal, Read},
    path::Path,
};

use jiff::Timestamp;
use num_complex::Complex32;

use super::{
    Block, InputFormat, Layout, Source, Stream,
    decode::{Decode, OpenedFile, invalid},
    description::Description,
    flac, foreign,
    format_guess::{Excerpt, FormatGuess},
    limits,
    pcm::{Coding, Pcm},
    sigmf, wav,
};
use crate::{air::keying::RadioError, radio::Format, support::text};

/// Enough for the mark of any format.
const MARK_BYTES: u64 = 40;

/// What the user says of a file, which overrides its name and side files. Errors name the flags.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct FileOptions {
    pub(crate) format: Option<InputFormat>,
    pub(crate) sample_rate: Option<u32>,
    pub(crate) offset_hz: Option<f64>,
    /// The channel's frequency, for a recording that gives its own centre.
    pub(crate) frequency_hz: Option<u64>,
    /// If the recording gives no centre, it was tuned to `frequency_hz`.
    pub(crate) frequency_may_be_centre: bool,
    /// The two channels of a WAV or FLAC file are I and Q.
    pub(crate) iq: bool,
}

pub(crate) struct FileSource {
    name: String,
    samples: Box<dyn Decode>,
    stream: Stream,
    block: Vec<Complex32>,
    start: Option<Timestamp>,
    centre_hz: Option<f64>,
    /// How a file with no header is being read, and some of its bytes.
    bare: Option<(Coding, Excerpt)>,
}

/// Whether the file at `path`, which starts with `head`, is meant to hold samples.
pub(crate) fn is_recording(path: &Path, head: &[u8]) -> bool {
    let is_named = InputFormat::of(path).is_some() || sigmf::has_ending(path, sigmf::DATA_ENDING);
    InputFormat::marked(head).is_some()
        || foreign::advice(head, path, false).is_some()
        || sigmf::metadata_of(path).is_some()
        || (is_named && !text::is_text(head))
}

/// `-` is standard input.
pub(crate) fn open_file(path: &Path, options: FileOptions) -> Result<Box<FileSource>, RadioError> {
    if path.as_os_str() == "-" {
        if io::stdin().is_terminal() {
            let why = invalid("it is a terminal: name a file, or pipe samples in");
            return Err(unreadable("standard input", &why));
        }
        return open_pipe(io::stdin(), path, options);
    }
    let name = path.display().to_string();
    let open = || {
        let description = Description::of(path)?;
        let file = match &description.samples {
            Some(other) => File::open(other)
                .map_err(|error| invalid(format!("its samples, {}: {error}", other.display())))?,
            None => File::open(path)?,
        };
        let length = match description.trailing_bytes {
            0 => u64::MAX,
            trailing => file.metadata()?.len().saturating_sub(trailing),
        };
        FileSource::open(file.take(length), path, &description, options)
    };
    open().map_err(|error| unreadable(&name, &error))
}

/// Reads samples that have no side files. `path` names them.
pub(crate) fn open_pipe(
    input: impl Read + Send + 'static,
    path: &Path,
    options: FileOptions,
) -> Result<Box<FileSource>, RadioError> {
    let description = Description {
        format: InputFormat::of(path),
        ..Description::default()
    };
    FileSource::open(input, path, &description, options)
        .map_err(|error| unreadable(&name_of(path), &error))
}

/// Reads the samples that SigMF `metadata` describes.
#[cfg(any(test, fuzzing))]
pub(crate) fn open_sigmf(metadata: &[u8], samples: Vec<u8>) -> io::Result<Box<FileSource>> {
    let (description, options) = (sigmf::describe(metadata)?, FileOptions::default());
    FileSource::open(
        io::Cursor::new(samples),
        Path::new("-"),
        &description,
        options,
    )
}

fn name_of(path: &Path) -> String {
    match path.as_os_str() == "-" {
        true => "standard input".into(),
        false => path.display().to_string(),
    }
}

impl FileSource {
    fn open(
        mut input: impl Read + Send + 'static,
        path: &Path,
        description: &Description,
        options: FileOptions,
    ) -> io::Result<Box<Self>> {
        io::copy(
            &mut (&mut input).take(description.header_bytes),
            &mut io::sink(),
        )?;
        let mut head = Vec::new();
        (&mut input).take(MARK_BYTES).read_to_end(&mut head)?;
        let certain = InputFormat::marked(&head).or(options.format);
        if let Some(advice) = foreign::advice(&head, path, certain.is_some()) {
            return Err(invalid(advice));
        }
        let format = certain.or(description.format);
        let coding = format.map_or(description.coding, InputFormat::coding);
        let input = io::Cursor::new(head).chain(input);
        let bare = coding.map(|coding| (coding, Excerpt::default()));
        let opened = match (&bare, format) {
            (Some((coding, excerpt)), _) => {
                let like = if coding.layout == Layout::Iq {
                    Format::Cf32
                } else {
                    Format::Raw
                };
                let stated = options.sample_rate.or(description.sample_rate);
                OpenedFile {
                    samples: Box::new(Pcm::coded(excerpt.tap(input), *coding)),
                    sample_rate: stated.unwrap_or(like.default_rate()),
                    channels: if coding.layout == Layout::Mono { 1 } else { 2 },
                }
            }
            (None, Some(InputFormat::Flac)) => flac::open(input)?,
            (None, Some(_)) => wav::open(BufReader::new(input))?,
            (None, None) => return Err(unknown_format(path)),
        };
        let iq = options.iq || coding.is_some_and(|coding| coding.layout == Layout::Iq);
        let stream = describe(&opened, iq, description, options).map_err(invalid)?;
        Ok(Box::new(Self {
            name: name_of(path),
            samples: opened.samples,
            stream,
            block: Vec::new(),
            start: description.start,
            centre_hz: description.centre_hz,
            bare,
        }))
    }

    /// The clock at the first sample, if the recording gives it.
    pub(crate) fn start(&self) -> Option<Timestamp> {
        self.start
    }

    /// The channel's frequency, if the recording says where it was tuned.
    pub(crate) fn channel_hz(&self) -> Option<u64> {
        (self.centre_hz).map(|centre| (centre + self.stream.offset_hz).round() as u64)
    }

    /// What was wrong with the file, but did not stop its reading.
    pub(crate) fn warning(&self) -> Option<&'static str> {
        self.samples.warning()
    }

    /// What the bytes so far look like, if not what they are read as.
    pub(crate) fn other_format_guess(&self) -> Option<FormatGuess> {
        let (coding, excerpt) = self.bare.as_ref()?;
        excerpt
            .format_guess()
            .filter(|format_guess| match format_guess {
                FormatGuess::Text => true,
                FormatGuess::Samples(format) => format.coding() != Some(*coding),
            })
    }
}

fn unknown_format(path: &Path) -> io::Error {
    let cause = match sigmf::has_ending(path, sigmf::DATA_ENDING) {
        true => "its .sigmf-meta file is missing",
        false => "its name does not give its format",
    };
    invalid(format!(
        "{cause}: set --format to cs8, cu8, cs16, cf32 or raw"
    ))
}

fn describe(
    opened: &OpenedFile,
    iq: bool,
    description: &Description,
    options: FileOptions,
) -> Result<Stream, String> {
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
    let (offset_hz, origin) = match (
        options.offset_hz,
        options.frequency_hz,
        description.centre_hz,
    ) {
        (Some(_), Some(_), _) => return Err("give --offset or --frequency, not both".into()),
        (Some(offset), ..) => (offset, "--offset".into()),
        (None, Some(frequency), Some(centre)) => (
            frequency as f64 - centre,
            format!("the distance of --frequency from its centre, {centre} Hz,"),
        ),
        (None, Some(_), None) if options.frequency_may_be_centre => (0.0, "its centre".into()),
        (None, Some(_), None) => {
            return Err(
                "it does not say where it was tuned: give --offset, not --frequency".into(),
            );
        }
        (None, None, _) => (
            description.offset_hz.unwrap_or(0.0),
            "its annotated channel's offset".into(),
        ),
    };
    if !iq && offset_hz != 0.0 {
        return Err(
            "it is audio, which has no --offset; if its two channels are IQ, add --iq".into(),
        );
    }
    limits::check_offset(offset_hz, rate.into()).map_err(|why| format!("{origin} {why}"))?;
    Ok(Stream {
        layout,
        sample_rate: rate.into(),
        offset_hz,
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
