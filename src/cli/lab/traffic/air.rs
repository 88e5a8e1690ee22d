//! A recording as traffic, and what its transmitter did.

use std::{io::Read, path::Path};

use anyhow::{Context, bail, ensure};
use serde::Serialize;

use crate::{
    air::{pocsag::Baud, protocol::Protocol},
    cli::test_set::listen::MIN_BAND_RATE,
    engine::schedule::Settings,
    lab::{
        capacity::{AirTime, PackerNeed, Repacker, render::Report},
        traces::{AiredPage, ChannelLabel, Progress, Trace, TraceOptions},
    },
    radio::{
        receive::{Playback, Reach},
        source::{self, FileOptions, FileSource, Layout, Source},
    },
};

#[derive(Debug, Serialize)]
pub(in crate::cli::lab) struct Comparison {
    recorded: Recorded,
    packers: Vec<PackerNeed>,
}

/// What the recorded transmitter did.
#[derive(Debug, Serialize)]
struct Recorded {
    /// The length of the recording.
    seconds: f64,
    /// The baud of most of the recording's pages.
    baud: Baud,
    /// The mean length of a preamble.
    preamble_bits: f64,
    #[serde(flatten)]
    air: AirTime,
}

impl Comparison {
    pub(in crate::cli::lab) fn add_to(&self, report: &mut Report) {
        let Recorded {
            seconds,
            preamble_bits,
            air,
            ..
        } = &self.recorded;
        report.beside_packers(air, *seconds, *preamble_bits, &self.packers);
    }
}

/// A file of samples, and how it is to be read.
pub(super) struct Recording<'a> {
    pub(super) path: &'a Path,
    pub(super) options: FileOptions,
    /// Every channel in it is read.
    pub(super) is_band: bool,
}

impl Recording<'_> {
    /// The samples come from `pipe` if there is one.
    pub(super) fn read(
        &self,
        pipe: Option<Box<dyn Read + Send>>,
        schedule: &Settings,
        options: &TraceOptions,
        progress: &dyn Progress,
    ) -> anyhow::Result<(Trace, Option<Comparison>)> {
        let source = match pipe {
            Some(pipe) => source::open_pipe(pipe, self.path, self.options)?,
            None => source::open_file(self.path, self.options)?,
        };
        let reach = match self.is_band {
            true => {
                let stream = source.stream();
                ensure!(
                    stream.layout == Layout::Iq && stream.sample_rate >= MIN_BAND_RATE,
                    "--all needs IQ at {MIN_BAND_RATE} samples a second or more, since audio or a \
                     narrower band holds one channel: if the file's two sides are I and Q, add --iq"
                );
                Reach::ALL
            }
            false => Reach::Channel,
        };
        let read = read(
            source,
            reach,
            self.options.frequency_hz,
            schedule,
            options,
            progress,
        );
        let (trace, comparison) =
            read.with_context(|| format!("cannot replay {}", self.path.display()))?;
        // The air that was used is counted only when one channel is read.
        Ok((trace, comparison.filter(|_| !self.is_band)))
    }
}

fn read(
    source: Box<FileSource>,
    reach: Reach,
    tuned_hz: Option<u64>,
    schedule: &Settings,
    options: &TraceOptions,
    progress: &dyn Progress,
) -> anyhow::Result<(Trace, Option<Comparison>)> {
    let options = &TraceOptions {
        start: options.start.or(source.start()),
        ..options.clone()
    };
    let channel_hz = source.channel_hz().or(tuned_hz);
    let centre_hz = channel_hz.map_or(0.0, |hertz| hertz as f64 - source.stream().offset_hz);
    let speeds = Protocol::ALL.map(Protocol::speeds).concat();
    let mut playback = Playback::reaching(reach, source, &speeds);
    let Some(first) = playback.next() else {
        bail!(playback.why_no_pages().unwrap_or_default());
    };
    let (mut repacker, mut counts) = (Repacker::new(schedule), Baud::ALL.map(|baud| (0u64, baud)));
    let pages = [first].into_iter().chain(&mut playback).map(|heard| {
        let heard = heard?;
        let (charset, signal) = (options.charsets.usual(), heard.signal);
        let (kind, text) = match heard.page.pocsag() {
            Some(page) => {
                let kind = page.likeliest_kind(charset);
                (kind, page.text(kind, charset))
            }
            None => (heard.page.kind(), heard.page.text(charset)),
        };
        let page = AiredPage {
            at: signal.at,
            page: heard.page,
            kind,
            text,
            speed: signal.speed,
            channel: (signal.offset_hz).map(|offset| ChannelLabel::Hertz(centre_hz + offset)),
        };
        if reach == Reach::Channel {
            repacker.add(&page, signal.began)?;
        }
        for (count, baud) in &mut counts {
            *count += u64::from(signal.speed == (*baud).into());
        }
        anyhow::Ok(page)
    });
    let mut trace = Trace::from_air(pages, options, progress)?;
    trace.set_length(playback.seconds());
    let warning = playback
        .warning()
        .map(|warning| format!("Warning: {warning}."));
    trace.summary.notes.extend(warning);

    if trace.flex_speed().is_some() {
        let note = "The recorded transmitter is set beside the packers only for POCSAG.";
        trace.summary.notes.push(note.into());
        return Ok((trace, None));
    }
    let used = playback.air_use();
    let commonest = counts.iter().max_by_key(|(count, _)| count);
    let recorded = Recorded {
        seconds: playback.seconds(),
        baud: commonest.map(|&(_, baud)| baud).unwrap_or_default(),
        preamble_bits: used.preamble_bits as f64 / used.preambles.max(1) as f64,
        air: AirTime {
            pages: counts.iter().map(|(count, _)| count).sum(),
            carrier_seconds: used.carrier_seconds,
            preambles: used.preambles,
            batches: used.words.batches,
            codewords: used.words.used,
            utilisation: used.words.used as f64 / used.words.codewords.max(1) as f64,
        },
    };
    let packers = repacker.finish()?;
    Ok((trace, Some(Comparison { recorded, packers })))
}
