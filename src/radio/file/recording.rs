//! An open sample file or pipe. A file is only ever added to.

use std::{
    fmt,
    fs::File,
    io::{self, IsTerminal, Read, Seek, SeekFrom, Write},
    os::{
        fd::AsFd,
        unix::fs::{FileExt, FileTypeExt},
    },
    path::PathBuf,
};

use super::wav;
use crate::radio::{Format, GAP};

/// The path, format and sample rate of a file to write.
#[derive(Debug, Clone)]
pub(super) struct Destination {
    pub(super) path: PathBuf,
    pub(super) format: Format,
    pub(super) sample_rate: u32,
}

impl Destination {
    pub(super) fn is_stdout(&self) -> bool {
        self.path.as_os_str() == "-"
    }

    pub(super) fn is_named_pipe(&self) -> bool {
        self.path
            .metadata()
            .is_ok_and(|found| found.file_type().is_fifo())
    }

    fn gap_bytes(&self) -> u64 {
        let samples = (GAP.as_secs_f64() * f64::from(self.sample_rate)) as u64;
        samples * self.format.sample_bytes() as u64
    }
}

impl fmt::Display for Destination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_stdout() {
            f.write_str("standard output")
        } else {
            self.path.display().fmt(f)
        }
    }
}

/// A sample file or pipe that is open for writing.
pub(super) struct Recording {
    file: File,
    destination: Destination,
    /// The bytes of samples in a WAV file, whose header must follow them.
    wav_bytes: Option<u64>,
}

impl Recording {
    /// For a named pipe, this waits until it has a reader.
    pub(super) fn open(destination: &Destination) -> io::Result<Self> {
        let path = &destination.path;
        let stream = if destination.is_stdout() {
            File::from(io::stdout().as_fd().try_clone_to_owned()?)
        } else if path.metadata().is_ok_and(|found| !found.is_file()) {
            File::options().write(true).open(path)?
        } else {
            let mut options = File::options();
            options.read(true).write(true).create(true).truncate(false);
            return Self::resume(options.open(path)?, destination);
        };
        if stream.is_terminal() {
            return Err(io::Error::other(
                "it is a terminal: name a file, or pipe the samples to a program",
            ));
        }
        let mut recording = Self {
            file: stream,
            destination: destination.clone(),
            wav_bytes: None,
        };
        if destination.format == Format::Wav {
            recording.write(&wav::header(destination.sample_rate, None))?;
        }
        Ok(recording)
    }

    /// Goes to the end of `file`, and mends what a crash may have left there.
    fn resume(mut file: File, destination: &Destination) -> io::Result<Self> {
        let is_wav = destination.format == Format::Wav;
        let start = if is_wav { wav::HEADER_BYTES as u64 } else { 0 };
        let mut header = Vec::new();
        (&file).take(start).read_to_end(&mut header)?;
        if !wav::matches(&header, destination.sample_rate) {
            return Err(io::Error::other(format!(
                "it holds something other than pagerd's audio at {} Hz: move it away, or name another file",
                destination.sample_rate
            )));
        }
        let bytes = file.metadata()?.len().saturating_sub(start);
        let mut tail = Vec::new();
        file.seek(SeekFrom::Start(
            start + bytes.saturating_sub(destination.gap_bytes()),
        ))?;
        (&file)
            .take(destination.gap_bytes())
            .read_to_end(&mut tail)?;

        let mut recording = Self {
            file,
            destination: destination.clone(),
            wav_bytes: is_wav.then_some(bytes),
        };
        let torn = bytes.next_multiple_of(destination.format.sample_bytes() as u64) - bytes;
        recording.write(&vec![0; torn as usize])?;
        if tail.iter().any(|byte| *byte != 0) {
            recording.write_gap()?;
        }
        Ok(recording)
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)?;
        if let Some(total) = &mut self.wav_bytes {
            *total += bytes.len() as u64;
            let header = wav::header(self.destination.sample_rate, Some(*total));
            self.file.write_all_at(&header, 0)?;
        }
        Ok(())
    }

    /// Parts a transmission that was cut from the next one.
    pub(super) fn write_gap(&mut self) -> io::Result<()> {
        self.write(&vec![0; self.destination.gap_bytes() as usize])
    }
}
