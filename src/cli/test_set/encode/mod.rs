//! `pagerd encode`.

mod input;
mod listing;

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, anyhow, ensure};
use input::Input;
use jiff::Timestamp;

use super::{destination::Destination, impairments::ImpairmentArgs, signal::SignalArgs};
use crate::{
    air::protocol::{Protocol, Speed},
    cli::{output, schedule::ScheduleArgs},
    daemon::config::Config,
    engine::{
        schedule,
        schedule::{PackError, Packet, PacketFigures, Time},
        station::TestSignal,
    },
    support::text::Encoding,
    test_set::Impairments,
};

const MAX_START_SECONDS: i64 = 7_258_118_400;

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Pages, one a line as JSON or ADDRESS:text, or a JSON array [default: standard input]
    file: Option<PathBuf>,
    /// The samples: .cs8, .cs16, .cf32, .raw, .wav or .sigmf-data, or - for a pipe
    #[arg(short, long, value_name = "OUT", required_unless_present = "codewords")]
    output: Option<PathBuf>,
    /// Print the codewords, by batch and frame
    #[arg(long)]
    codewords: bool,
    /// The character set of pages that name none [default: ascii]
    #[arg(long)]
    charset: Option<String>,
    /// The file's code page, such as windows-1251 [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// Take the channel, the schedule and the character sets from this configuration file
    #[arg(short, long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// FLEX: number the frames from this time, such as 2027-01-30T07:00:00Z, and send the time in
    /// them [default: from cycle 0, frame 0, with no time]
    #[arg(long, value_name = "TIME")]
    start: Option<Timestamp>,
    /// Print a summary as JSON
    #[arg(long, conflicts_with = "codewords")]
    json: bool,
    #[command(flatten)]
    schedule: ScheduleArgs,
    #[command(flatten)]
    signal: SignalArgs,
    #[command(flatten)]
    impairments: ImpairmentArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let mut config = Config::load(args.config.as_deref(), output::remark)?;
    args.schedule
        .apply(&mut config.schedule, &mut config.channel)?;
    let speed = config.channel.speed();
    ensure!(
        args.start.is_none() || speed.flex_mode().is_some(),
        "--start needs --protocol flex"
    );
    let start = args.start.unwrap_or_default();
    ensure!(
        (0..=MAX_START_SECONDS).contains(&start.as_second()),
        "--start must be from 1970 to 2200"
    );
    config.schedule.flex.zone.take_if(|_| args.start.is_none());
    if let Some(charset) = &args.charset {
        config.channel.charset.clone_from(charset);
    }
    let (channel, impairments) = (
        args.signal.over(&config.channel),
        args.impairments.checked()?,
    );
    let destination =
        |path| Destination::new(path, &args.signal, channel, config.channel.frequency_hz);
    let destination = args.output.as_deref().map(destination).transpose()?;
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
    let charsets = config.charsets()?;
    let Input {
        pages,
        lines,
        bauds,
        ..
    } = Input::read(input, args.encoding, config.channel.protocol, &charsets)
        .context(name.clone())?;
    let name_line = |error| match error {
        PackError::Page { index, refusal } => anyhow!("{name}: line {}: {refusal}", lines[index]),
        other => other.into(),
    };
    let transmissions = match speed {
        Speed::Pocsag(baud) => {
            let packets =
                schedule::pack_at_bauds(&pages, |index| bauds[index], &config.schedule, baud);
            let packets = packets.map_err(name_line)?;
            let bauds = packets.iter().map(|packet| packet.baud);
            let slowest = bauds.min_by_key(|baud| baud.get()).unwrap_or(baud);
            let signals = (0..)
                .zip(&packets)
                .map(|(number, it)| impairments.spoil(it.clone(), number));
            write(destination, &impairments, slowest.into(), signals)?;
            if args.codewords {
                listing::print(&packets, &pages, baud)?;
            }
            Vec::from_iter(packets.iter().map(Packet::figures))
        }
        Speed::Flex(mode) => {
            let start = Time::from_nanos(start.as_nanosecond());
            let runs = schedule::pack_frames(&pages, &config.schedule, (mode, start))
                .map_err(name_line)?;
            let signals = (0..)
                .zip(&runs)
                .map(|(number, it)| impairments.spoil(it.clone(), number));
            write(destination, &impairments, speed, signals)?;
            if args.codewords {
                (runs.iter().flat_map(|run| &run.frames)).try_for_each(listing::print_frame)?;
            }
            runs.iter().map(|run| run.figures).collect()
        }
    };
    summarise(&transmissions, speed.protocol(), args.json)
}

fn write(
    destination: Option<Destination>,
    impairments: &Impairments,
    slowest: Speed,
    mut signals: impl Iterator<Item = TestSignal>,
) -> anyhow::Result<()> {
    destination.map_or(Ok(()), |destination| {
        destination.write(impairments, slowest, |file| {
            signals.try_for_each(|signal| file.write(&signal, impairments.ebn0_db))
        })
    })
}

fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

fn summarise(packets: &[PacketFigures], protocol: Protocol, json: bool) -> anyhow::Result<()> {
    let sum =
        |count: fn(&PacketFigures) -> u32| packets.iter().map(count).map(u64::from).sum::<u64>();
    let (pages, batches) = (sum(|it| it.pages), sum(|it| it.batches));
    let utilisation = sum(|it| it.words) as f64 / sum(PacketFigures::slots) as f64;
    let airtime = packets
        .iter()
        .map(|it| it.airtime)
        .sum::<Duration>()
        .as_secs_f64();
    // Each packet's airtime is rounded down to a nanosecond.
    let (airtime, packets) = ((airtime * 1e6).round() / 1e6, packets.len());
    let unit = if protocol == Protocol::Flex {
        "frames"
    } else {
        "batches"
    };
    if json {
        return output::json(&serde_json::json!({
            "pages": pages,
            "packets": packets,
            unit: batches,
            "utilisation": utilisation,
            "airtime": airtime,
        }));
    }
    output::remark(format_args!(
        "pages: {pages}, packets: {packets}, {unit}: {batches}, \
         utilisation: {:.1}%, airtime: {airtime:.2} s",
        100.0 * utilisation
    ));
    Ok(())
}
