//! `pagerd encode`.

mod listing;

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use anyhow::{Context, anyhow, bail, ensure};
use bitvec::view::BitView;

use super::{output, schedule::ScheduleArgs, signal::SignalArgs};
use crate::{
    config::Config,
    page::{Charsets, Page, Request},
    radio::{self, Channel, Segment},
    schedule::{self, PackError, Packet, TURNAROUND},
    text::{Line, Lines, legacy_note, printable},
};

/// Ten days of a full channel.
const MAX_PAGES: usize = 1_500_000;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Pages, one a line, as JSON or RIC:text [default: standard input]
    file: Option<PathBuf>,
    /// The samples: .cs8, .cs16, .cf32, .raw or .wav, or - for a pipe
    #[arg(short, long, value_name = "OUT", required_unless_present = "codewords")]
    output: Option<PathBuf>,
    /// Print the codewords, by batch and frame
    #[arg(long)]
    codewords: bool,
    /// The character set of pages that name none [default: ascii]
    #[arg(long)]
    charset: Option<String>,
    /// Take the channel, the schedule and the character sets from this configuration file
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Print a summary as JSON
    #[arg(long, conflicts_with = "codewords")]
    json: bool,
    #[command(flatten)]
    schedule: ScheduleArgs,
    #[command(flatten)]
    signal: SignalArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut config = Config::load(args.config.as_deref(), output::remark)?;
    args.schedule
        .apply(&mut config.schedule, &mut config.channel.baud)?;
    if let Some(charset) = &args.charset {
        config.channel.charset.clone_from(charset);
    }
    let channel = Channel {
        deviation_hz: args.signal.deviation.unwrap_or(config.channel.deviation_hz),
        invert: args.signal.invert || config.channel.invert,
        ..args.signal.channel(config.channel.baud)
    };
    let radio = args
        .output
        .as_deref()
        .map(|path| args.signal.settings(path));
    if let Some(radio) = &radio {
        radio.check(&channel)?;
    }
    let to_pipe = args.output.as_deref().is_some_and(is_standard_stream);
    ensure!(
        !(to_pipe && (args.codewords || args.json)),
        "standard output cannot take both the samples and text"
    );

    let (name, input): (_, Box<dyn Read>) = match args
        .file
        .as_deref()
        .filter(|path| !is_standard_stream(path))
    {
        Some(path) => (
            path.display().to_string(),
            Box::new(File::open(path).with_context(|| format!("cannot read {}", path.display()))?),
        ),
        None => ("standard input".into(), Box::new(io::stdin())),
    };
    let (lines, pages) = read_pages(input, &config.charsets()?).context(name.clone())?;
    let packets = schedule::pack(&pages, &config.schedule, config.channel.baud).map_err(
        |error| match error {
            PackError::Page { index, refusal } => {
                anyhow!("{name}: line {}: {refusal}", lines[index])
            }
            other => other.into(),
        },
    )?;

    match radio.zip(args.output.as_deref()) {
        Some((radio, _)) if to_pipe => write_samples(&radio, &channel, &packets)?,
        Some((radio, path)) => output::write_whole(path, |draft| {
            write_samples(
                &radio::Settings {
                    file: Some(draft.to_owned()),
                    ..radio
                },
                &channel,
                &packets,
            )
        })?,
        None => {}
    }
    if args.codewords {
        listing::print(&packets, &pages)?;
    }
    summarise(&packets, &channel, args.json)
}

fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// The pages, and the line on which each stands.
fn read_pages(input: impl Read, charsets: &Charsets) -> anyhow::Result<(Vec<u64>, Vec<Page>)> {
    let (mut numbers, mut pages, mut warned_of_encoding) = (Vec::new(), Vec::new(), false);
    for line in Lines::new(input)? {
        let Line {
            number,
            text,
            legacy,
        } = line?;
        let Some(text) = text else {
            bail!("line {number} is longer than {} bytes", Lines::MAX_BYTES);
        };
        if text.trim().is_empty() || text.trim_start().starts_with('#') {
            continue;
        }
        if legacy && !std::mem::replace(&mut warned_of_encoding, true) {
            output::remark(format_args!("warning: {}", legacy_note(number)));
        }
        let valid = Request::from_line(&text).and_then(|request| request.validate(charsets));
        let valid = valid.with_context(|| format!("line {number}"))?;
        if let Some(warning) = valid.warning() {
            output::remark(format_args!(
                "warning: line {number}: {}",
                printable(&warning)
            ));
        }
        ensure!(
            pages.len() < MAX_PAGES,
            "line {number}: there are more than {MAX_PAGES} pages"
        );
        numbers.push(number);
        pages.push(valid.page);
    }
    ensure!(!pages.is_empty(), "there are no pages");
    Ok((numbers, pages))
}

fn write_samples(
    settings: &radio::Settings,
    channel: &Channel,
    packets: &[Packet],
) -> anyhow::Result<()> {
    let mut file = radio::open(settings, channel, std::time::Duration::ZERO, None)?;
    file.key()?;
    for packet in packets {
        for word in &packet.codewords {
            file.send(Segment::Bits(word.get().view_bits()))?;
        }
        file.send(Segment::Silence(TURNAROUND))?;
    }
    Ok(file.unkey()?)
}

fn summarise(packets: &[Packet], channel: &Channel, json: bool) -> anyhow::Result<()> {
    let sum = |value: fn(&Packet) -> f64| packets.iter().map(value).sum::<f64>();
    let pages: usize = packets.iter().map(|packet| packet.pages.len()).sum();
    let batches: u64 = packets.iter().map(|packet| u64::from(packet.batches)).sum();
    let utilisation = sum(|packet| packet.utilisation * f64::from(packet.batches)) / batches as f64;
    let airtime = sum(|packet| 32.0 * packet.codewords.len() as f64) / f64::from(channel.baud);
    let packets = packets.len();
    if json {
        return output::json(&serde_json::json!({
            "pages": pages,
            "packets": packets,
            "batches": batches,
            "utilisation": utilisation,
            "airtime": airtime,
        }));
    }
    output::remark(format_args!(
        "pages: {pages}, packets: {packets}, batches: {batches}, \
         utilisation: {:.1}%, airtime: {airtime:.2} s",
        100.0 * utilisation
    ));
    Ok(())
}
