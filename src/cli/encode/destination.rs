//! Where the samples go: a pipe, a file, or SigMF's pair of files.

use std::{
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, ensure};
use bitvec::view::BitView;

use crate::{
    cli::{output, signal::SignalArgs},
    radio::{self, Channel, Format, Segment, source::sigmf},
    schedule::{Packet, TURNAROUND},
};

pub(super) struct Destination {
    path: PathBuf,
    radio: radio::Settings,
    channel: Channel,
    /// SigMF's, with its file.
    metadata: Option<(PathBuf, String)>,
}

impl Destination {
    /// `frequency_hz` is the channel's, which only metadata can hold.
    pub(super) fn new(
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
                    + f64::from(destination.channel.baud),
            };
            let [data, metadata] = endings.map(|ending| path.with_extension(ending));
            (destination.path, destination.metadata) = (data, Some((metadata, written.metadata())));
        }
        destination.radio.check(&destination.channel)?;
        Ok(destination)
    }

    pub(super) fn write(&self, packets: &[Packet]) -> anyhow::Result<()> {
        if super::is_standard_stream(&self.path) {
            return self.write_samples(&self.path, packets);
        }
        output::write_whole(&self.path, |draft| {
            self.write_samples(draft, packets)?;
            let Some((path, json)) = &self.metadata else {
                return Ok(());
            };
            output::write_whole(path, |draft| {
                fs::write(draft, json).with_context(|| format!("cannot write {}", path.display()))
            })
        })
    }

    fn write_samples(&self, path: &Path, packets: &[Packet]) -> anyhow::Result<()> {
        let settings = radio::Settings {
            file: Some(path.to_owned()),
            ..self.radio.clone()
        };
        let mut file = radio::open(&settings, &self.channel, Duration::ZERO, None)?;
        file.key()?;
        for packet in packets {
            file.send(Segment::Modulation {
                baud: packet.baud.get(),
                deviation_hz: self.channel.deviation_hz,
                invert: self.channel.invert,
            })?;
            for word in &packet.codewords {
                file.send(Segment::Bits(word.get().view_bits()))?;
            }
            file.send(Segment::Silence(TURNAROUND))?;
        }
        Ok(file.unkey()?)
    }
}
