//! A recording as traffic, and what its transmitter did.

use anyhow::bail;
use serde::Serialize;

use crate::{
    air::pocsag::Baud,
    engine::schedule::Settings,
    lab::{
        capacity::{AirTime, PackerNeed, Repacker, render::Report},
        traces::{AiredPage, Progress, Trace, TraceOptions},
    },
    radio::{receive::Playback, source::FileSource},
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

pub(super) fn read(
    source: Box<FileSource>,
    schedule: &Settings,
    options: &TraceOptions,
    progress: &dyn Progress,
) -> anyhow::Result<(Trace, Comparison)> {
    let options = &TraceOptions {
        start: options.start.or(source.start()),
        ..options.clone()
    };
    let mut playback = Playback::new(source, &Baud::ALL);
    let Some(first) = playback.next() else {
        bail!(playback.why_no_pages().unwrap_or_default());
    };
    let (mut repacker, mut counts) = (Repacker::new(schedule), Baud::ALL.map(|baud| (0u64, baud)));
    let pages = [first].into_iter().chain(&mut playback).map(|heard| {
        let heard = heard?;
        let (charset, signal) = (options.charsets.usual(), heard.signal);
        let kind = heard.page.likeliest_kind(charset);
        let page = AiredPage {
            at: signal.at,
            ric: heard.page.ric,
            function: heard.page.function,
            kind,
            text: heard.page.text(kind, charset),
            baud: signal.baud,
            damaged: heard.page.damaged,
        };
        repacker.add(&page, signal.began)?;
        for (count, baud) in &mut counts {
            *count += u64::from(*baud == signal.baud);
        }
        anyhow::Ok(page)
    });
    let mut trace = Trace::from_air(pages, options, progress)?;
    let warning = playback
        .warning()
        .map(|warning| format!("Warning: {warning}."));
    trace.summary.notes.extend(warning);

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
    Ok((trace, Comparison { recorded, packers }))
}
