//! `pagerd encode`.

mod input;
mod listing;

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use anyhow::{Context, anyhow, ensure};
use input::Input;

use super::{destination::Destination, impairments::ImpairmentArgs, signal::SignalArgs};
use crate::{
    cli::{output, schedule::ScheduleArgs},
    daemon::config::Config,
    engine::{
        schedule,
        schedule::{PackError, Packet},
    },
    support::text::Encoding,
};

#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Pages, one a line as JSON or RIC:text, or a JSON array [default: standard input]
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
        .apply(&mut config.schedule, &mut config.channel.baud)?;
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
    } = Input::read(input, args.encoding, &charsets).context(name.clone())?;
    let packets = schedule::pack_at_bauds(
        &pages,
        |index| bauds[index],
        &config.schedule,
        config.channel.baud,
    )
    .map_err(|error| match error {
        PackError::Page { index, refusal } => {
            anyhow!("{name}: line {}: {refusal}", lines[index])
        }
        other => other.into(),
    })?;

    if let Some(destination) = destination {
        let bauds = packets.iter().map(|packet| packet.baud);
        let slowest = bauds.min_by_key(|baud| baud.get()).unwrap_or_default();
        destination.write(&impairments, slowest, |file| {
            (0..).zip(&packets).try_for_each(|(number, packet)| {
                file.write(&impairments.spoil(packet, number), impairments.ebn0_db)
            })
        })?;
    }
    if args.codewords {
        listing::print(&packets, &pages, config.channel.baud)?;
    }
    summarise(&packets, args.json)
}

fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

fn summarise(packets: &[Packet], json: bool) -> anyhow::Result<()> {
    let sum = |value: fn(&Packet) -> f64| packets.iter().map(value).sum::<f64>();
    let pages: usize = packets.iter().map(|packet| packet.pages.len()).sum();
    let batches: u64 = packets.iter().map(|packet| u64::from(packet.batches)).sum();
    let utilisation = sum(|packet| packet.utilisation * f64::from(packet.batches)) / batches as f64;
    let airtime = sum(|packet| 32.0 * packet.codewords.len() as f64 / f64::from(packet.baud.get()));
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
