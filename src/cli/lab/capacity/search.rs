//! The search for the highest load that meets a target.

use std::path::PathBuf;

use anyhow::ensure;
use serde_json::{Value, json};

use crate::{
    cli::lab::traffic::{
        CALL_RATES, ChannelResult, HOURS, LogArgs, Meter, MixArgs, OutputArgs, RUNS, StationArgs,
        TargetArgs, add_station, check_size, combine, extend, number_in,
    },
    engine::schedule::Packer,
    lab::{
        capacity::{
            ArrivalLaw, Assessment, Collapses, Experiment, Generator, RunLength, StationModel,
            Traffic,
            render::{Report, conclusion},
            search,
        },
        traces::Trace,
    },
};

/// Stands in until the search sets the load, and gives the size of the work.
const SOME_RATE: f64 = 6000.0;
const RANDOM_RUNS: u32 = 10;
/// A log with no times gets fewer runs, if fewer have so many pages together.
const RANDOM_PAGES: u64 = 100_000;

#[derive(Debug, clap::Args)]
#[command(mut_arg("packer", |packer| packer.help("Try only tight, a1, a2 or fifo [default: each]")))]
#[command(mut_group("LogArgs", |log| log.requires("file")))]
pub(super) struct SearchArgs {
    /// A log or recording of any kind that `replay` reads [default: generated traffic]
    #[arg(conflicts_with_all = ["MixArgs", "hours"])]
    file: Option<PathBuf>,
    #[command(flatten)]
    target: TargetArgs,
    /// How long the generated load lasts
    #[arg(long, default_value_t = 1.0, value_parser = number_in(HOURS))]
    hours: f64,
    /// That of the first run
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Runs at each load, taken together [default: 10, or 1 for recorded times]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(RUNS))]
    runs: Option<u32>,
    /// Pages for each subscriber in the busy hour, to give the number of subscribers
    #[arg(long, value_name = "PER_HOUR", value_parser = number_in(CALL_RATES))]
    call_rate: Option<f64>,
    #[command(flatten)]
    outputs: OutputArgs,
    #[command(flatten)]
    mix: MixArgs,
    #[command(flatten)]
    log: Box<LogArgs>,
    #[command(flatten)]
    station: StationArgs,
}

pub(super) fn run(args: SearchArgs) -> anyhow::Result<()> {
    args.outputs.check(None, args.file.as_deref())?;
    let meter;
    let (report, mut json) = match &args.file {
        Some(path) => {
            let mut loaded = args.log.read(path, &args.station, Some(SOME_RATE), false)?;
            loaded.announce(&args.station, true);
            meter = Meter::new();
            let search = |(trace, station): &(Trace, _)| args.of_channel(trace, station, &meter);
            let results = loaded.channels.iter().map(search);
            let mut report = loaded.report("Capacity for the traffic in");
            let mut json = combine(&mut report, results.collect::<Result<_, _>>()?);
            json["log"] = serde_json::to_value(&loaded.trace.summary)?;
            (report, json)
        }
        None => {
            meter = Meter::new();
            args.of_generated(&meter)?
        }
    };
    json["target"] = serde_json::to_value(args.target.get())?;
    meter.clear();
    args.outputs.show(&report, &json)
}

impl SearchArgs {
    fn packers(&self, station: &StationModel) -> Vec<Packer> {
        let only = self.station.schedule.packer;
        only.map_or(station.packers().to_vec(), |only| vec![only])
    }

    fn of_generated(&self, meter: &Meter) -> anyhow::Result<(Report, Value)> {
        let law = ArrivalLaw::Poisson {
            per_hour: SOME_RATE,
        };
        let mix = self.mix.mix();
        let experiment = Experiment {
            station: self.mix.mixed(self.station.load()?.0)?,
            traffic: Traffic::Generated(Generator { law, mix }),
            scale: 1.0,
            length: RunLength::Hours(self.hours),
            seed: self.seed,
            runs: self.runs.unwrap_or(RANDOM_RUNS),
            deadline: None,
            progress: meter,
        };
        let about = format!("Poisson arrivals for {} h.", self.hours);
        let (report, mut json) = self.of_random_arrivals(&experiment, &about, false)?;
        extend(
            &mut json,
            json!({"log": null, "busy_hour": null, "conclusion": report.conclusion}),
        );
        Ok((report, json))
    }

    fn of_random_arrivals(
        &self,
        experiment: &Experiment,
        about: &str,
        is_upper_bound: bool,
    ) -> anyhow::Result<(Report, Value)> {
        check_size(experiment)?;
        let (target, station) = (self.target.get(), &experiment.station);
        let found = search::capacities(experiment, &self.packers(station), target, self.call_rate)?;
        let own = found
            .iter()
            .find(|one| one.packer == station.settings.packer);
        let mut report = Report::new("Channel capacity");
        report.conclusion = own.map(|own| conclusion::of_limit(station, own, target));
        report.capacities(station, about, target, &found);
        // The collapses are compared at half the limit, where sleep and not a backlog sets the delay.
        let load = own.map(|own| own.pages_per_hour).filter(|&load| load > 0.0);
        let load = load.unwrap_or(experiment.ceiling()) / 2.0;
        let at_half = Experiment {
            scale: load / experiment.traffic.per_hour().unwrap_or(load),
            deadline: Some(target.deadline()),
            ..experiment.clone()
        };
        let mut json = json!({"runs": experiment.runs, "packers": found});
        let collapses = Collapses::of(&at_half, None, Some(target))?;
        add_station(experiment, collapses, &mut report, &mut json);
        if self.outputs.wants_plots() {
            report.capacity_plot(experiment, target, &found, is_upper_bound)?;
        }
        Ok((report, json))
    }

    fn of_channel(
        &self,
        trace: &Trace,
        station: &StationModel,
        meter: &Meter,
    ) -> anyhow::Result<ChannelResult> {
        let mut experiment = Experiment::replay(station.clone(), trace, meter);
        let Some(mut assessment) = Assessment::new(&experiment, self.target.get(), self.call_rate)?
        else {
            ensure!(
                trace.per_hour().is_some(),
                "all pages arrive at the same time, so there is no load to scale: spread them with --rate"
            );
            let enough = RANDOM_PAGES.div_ceil(trace.page_count()) as u32;
            experiment.runs = self.runs.unwrap_or(enough.min(RANDOM_RUNS));
            experiment.seed = self.seed;
            let (about, is_weak) = (
                "The log's pages, arriving at random.",
                trace.weakness().is_some(),
            );
            let (report, json) = self.of_random_arrivals(&experiment, about, is_weak)?;
            return Ok(ChannelResult::new(trace, None, report, json));
        };
        assessment.search(&self.packers(station), &[], meter)?;
        let mut report = Report::default();
        report.busy_hour(&assessment);
        report.limits(&assessment);
        let mut json = assessment.limits_json();
        json["runs"] = experiment.runs.into();
        experiment.deadline = Some(self.target.get().deadline());
        let collapses = Collapses::of(&experiment, Some(&assessment), Some(self.target.get()))?;
        add_station(&experiment, collapses, &mut report, &mut json);
        if self.outputs.wants_plots() {
            report.limit_plot(&assessment, meter)?;
        }
        Ok(ChannelResult::new(trace, Some(assessment), report, json))
    }
}
