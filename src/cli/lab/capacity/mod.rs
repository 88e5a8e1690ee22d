//! `pagerd capacity`.

mod search;

use super::traffic::{CALL_RATES, Meter, MixArgs, OutputArgs, number_in};
use crate::{
    air::pocsag::Baud,
    cli::output,
    lab::capacity::{
        RunError, StationModel, Theory,
        render::Report,
        study,
        study::{Seeds, Study},
    },
};

#[derive(Debug, clap::Args)]
#[command(args_conflicts_with_subcommands = true, allow_negative_numbers = true)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    search: search::SearchArgs,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Work out pages an hour and subscribers by formula, without simulating
    Model(Box<ModelArgs>),
    /// Print the results of the capacity paper (Belošević and Kos) beside pagerd's
    Paper(StudyArgs),
    /// Print the default mode and packer beside interval mode with A1
    Compare(StudyArgs),
}

#[derive(Debug, clap::Args)]
struct ModelArgs {
    /// The share of the codewords, from 0 to 1, that are not idle
    #[arg(long, value_name = "SHARE", default_value_t = 1.0, value_parser = number_in(0.0..=1.0))]
    utilisation: f64,
    /// Pages for each subscriber in the busy hour
    #[arg(long, value_name = "PER_HOUR", value_parser = number_in(CALL_RATES))]
    call_rate: Option<f64>,
    /// The length of a packet
    #[arg(long, value_name = "SECONDS", default_value_t = 30.0)]
    packet_seconds: f64,
    /// 512, 1200 or 2400
    #[arg(long, default_value_t)]
    baud: Baud,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    mix: MixArgs,
}

#[derive(Debug, clap::Args)]
struct StudyArgs {
    /// That of the first run
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Runs for each figure
    #[arg(long, value_name = "N", default_value_t = 20)]
    #[arg(value_parser = clap::value_parser!(u32).range(2..=1000))]
    runs: u32,
    #[command(flatten)]
    outputs: OutputArgs,
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    match args.command {
        None => search::run(args.search),
        Some(Command::Model(args)) => model(&args),
        Some(Command::Paper(args)) => run_study(&args, study::paper),
        Some(Command::Compare(args)) => run_study(&args, study::defaults),
    }
}

fn model(args: &ModelArgs) -> anyhow::Result<()> {
    let mut station = StationModel {
        speed: args.baud.into(),
        ..StationModel::default()
    };
    station.settings.packet_seconds = args.packet_seconds;
    station.settings.check(station.speed)?;
    let words = args.mix.mix().mean_words(station.speed.protocol());
    let theory = Theory::new(
        &args.mix.mixed(station)?,
        words,
        args.utilisation,
        args.call_rate,
    );
    if args.json {
        return output::json(&theory);
    }
    let mut report = Report::new("");
    report.theory(&theory);
    output::line(report)
}

fn run_study(args: &StudyArgs, study: fn(Seeds) -> Result<Study, RunError>) -> anyhow::Result<()> {
    args.outputs.check(None, None)?;
    let study = study(Seeds {
        seed: args.seed,
        runs: args.runs,
        progress: &Meter::new(),
    })?;
    args.outputs.show(&study.report, &study.findings)
}
