//! Where the samples go: a pipe, a file, or SigMF's pair of files.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};

use crate::{
    air::protocol::Speed,
    cli::{output, test_set::signal::SignalArgs},
    radio,
    radio::{Channel, Format, source::sigmf},
    test_set::{Impairments, SignalFile},
};

pub(crate) struct Destination {
    path: PathBuf,
    radio: radio::Settings,
    channel: Channel,
    /// The path and the text of SigMF's metadata file.
    metadata: Option<(PathBuf, String)>,
}

impl Destination {
    /// `frequency_hz` is the channel's, which only metadata can hold.
    pub(crate) fn new(
        path: &Path,
        signal: &SignalArgs,
        channel: Channel,
        frequency_hz: Option<u64>,
    ) -> anyhow::Result<Self> {
        ensure!(
            !sigmf::has_ending(path, "sigmf"),
            "SigMF is written as two files, not as an archive: end the name in .sigmf-data"
        );
        let mut destination = Self {
            path: path.to_owned(),
            radio: signal.settings(path),
            channel,
            metadata: None,
        };
        let endings = [sigmf::DATA_ENDING, sigmf::METADATA_ENDING];
        if endings.iter().any(|ending| sigmf::has_ending(path, ending)) {
            let format = *destination.radio.format.get_or_insert(Format::Cf32);
            ensure!(
                format != Format::Wav,
                "SigMF's samples have no header: use --format raw"
            );
            let written = sigmf::Written {
                format,
                sample_rate: signal.sample_rate.unwrap_or(format.default_rate()),
                frequency_hz,
                offset_hz: signal.offset.unwrap_or(0.0),
                // Carson's rule.
                bandwidth_hz: 2.0 * destination.channel.deviation_hz
                    + f64::from(destination.channel.speed.symbol_rate()),
            };
            let [data, metadata] = endings.map(|ending| path.with_extension(ending));
            (destination.path, destination.metadata) = (data, Some((metadata, written.metadata())));
        }
        destination.radio.check(&destination.channel)?;
        Ok(destination)
    }

    /// `fill` writes the signals, of which none is more impaired than `worst`, or slower than `slowest`.
    pub(crate) fn write(
        &self,
        worst: &Impairments,
        slowest: Speed,
        fill: impl FnOnce(&mut SignalFile) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let write_samples = |path: &Path| {
            let settings = radio::Settings {
                file: Some(path.to_owned()),
                ..self.radio.clone()
            };
            fill(&mut SignalFile::open(
                &settings,
                &self.channel,
                worst,
                slowest,
            )?)
        };
        if self.path == Path::new("-") {
            return write_samples(&self.path);
        }
        output::write_whole(&self.path, |draft| {
            write_samples(draft)?;
            let Some((path, json)) = &self.metadata else {
                return Ok(());
            };
            output::write_whole(path, |draft| {
                fs::write(draft, json).with_context(|| format!("cannot write {}", path.display()))
            })
        })
    }
}
