//! `plan compare`: every policy, simulated over a range of overload.

mod views;

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use indicatif::{ProgressBar, ProgressFinish};
use serde::Serialize;

use super::{flags::RunFlags, preemption::QueueFlags, purq_ac::RuleFlags};
use crate::{
    cli::output,
    lab::teletraffic::{Cell, Erlang, Outcome, Policy},
};

/// The blocking that a cell is usually built for.
const ENGINEERED_GRADE: f64 = 0.02;
/// The most emergency traffic that PURQ-AC's designers expected, as a share of the engineered load.
const EXPECTED_EMERGENCY: f64 = 0.1;
const MAX_OVERLOADS: usize = 100;

named_enum! {
    /// Which traffic grows in an overload.
    enum Surge as "surge" {
        Public = "public",
        Emergency = "emergency",
        All = "all",
    }
}

named_enum! {
    /// A policy that the comparison simulates.
    enum Candidate as "policy" {
        NoPriority = "no-priority",
        PurePreemption = "pure-preemption",
        Threshold = "threshold",
        PurqAc = "purq-ac",
        SingleLevel = "purq-ac-single-level",
    }
}

#[derive(Debug, clap::Args)]
#[command(mut_arg("calls", |calls| calls.default_value("500000")))]
pub(super) struct Args {
    /// Channels in the cell
    #[arg(long, value_name = "N")]
    channels: u32,
    /// The mean length of a call
    #[arg(long, value_name = "SECONDS", default_value_t = 150.0)]
    hold: f64,
    /// Emergency calls a minute [default: a tenth of the load that gives 2% blocking]
    #[arg(long, value_name = "PER_MINUTE")]
    emergency: Option<f64>,
    /// Public calls a minute that come from a neighbouring cell
    #[arg(long, value_name = "PER_MINUTE", default_value_t = 0.0)]
    handoff: f64,
    /// Public calls a minute that start in the cell [default: the load that gives 2% blocking]
    #[arg(long, value_name = "PER_MINUTE")]
    originating: Option<f64>,
    /// The factors by which traffic grows
    #[arg(long, value_name = "A,B,...", default_value = "1,2,3,4,5,6,7,8,9,10")]
    #[arg(value_delimiter = ',', allow_hyphen_values = true)]
    overloads: Vec<f64>,
    /// The traffic that grows: public, emergency or all
    #[arg(long, value_name = "CLASS", default_value_t = Surge::Public)]
    surge: Surge,
    /// Write a report with tables and plots
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write each plot as an SVG file in this folder
    #[arg(long, value_name = "FOLDER")]
    plots: Option<PathBuf>,
    /// The share of the channels for which the threshold is tuned at each overload
    #[arg(long, value_name = "SHARE", default_value_t = 0.75)]
    #[arg(help_heading = "Threshold pre-emption")]
    public_share: f64,
    /// Keep this threshold instead
    #[arg(long, value_name = "N", conflicts_with = "public_share")]
    #[arg(help_heading = "Threshold pre-emption")]
    threshold: Option<u32>,
    #[command(flatten, next_help_heading = "Threshold pre-emption")]
    queues: QueueFlags,
    #[command(flatten)]
    purq_ac: RuleFlags,
    #[command(flatten)]
    length: RunFlags,
}

/// The traffic before it grows, and the results.
#[derive(Debug, Serialize)]
struct Comparison {
    channels: u32,
    hold: f64,
    emergency: f64,
    handoff: f64,
    originating: f64,
    surge: Surge,
    /// `None` when the threshold was fixed.
    public_share: Option<f64>,
    calls: u32,
    seed: u64,
    /// Ordered by overload, then by policy.
    results: Vec<Trial>,
}

/// One policy's result at one overload.
#[derive(Debug, Serialize)]
struct Trial {
    overload: f64,
    policy: Candidate,
    threshold: Option<u32>,
    #[serde(flatten)]
    outcome: Outcome,
}

pub(super) fn run(args: &Args, json: bool) -> anyhow::Result<()> {
    let comparison = compare(args)?;
    if let Some(path) = &args.html {
        save(path, &views::document(&comparison).html())?;
    }
    if let Some(folder) = &args.plots {
        fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        for (name, chart) in views::charts(&comparison) {
            save(&folder.join(format!("plan-{name}.svg")), &chart.svg())?;
        }
    }
    if json {
        output::json(&comparison)
    } else {
        output::line(views::text(&comparison))
    }
}

fn save(path: &Path, text: &str) -> anyhow::Result<()> {
    output::write_whole(path, |draft| {
        fs::write(draft, text).with_context(|| format!("cannot write {}", path.display()))
    })
}

fn compare(args: &Args) -> anyhow::Result<Comparison> {
    let mut overloads = args.overloads.clone();
    ensure!(
        overloads.len() <= MAX_OVERLOADS && overloads.iter().all(|x| (0.001..=1_000.0).contains(x)),
        "--overloads takes up to {MAX_OVERLOADS} factors, each from 0.001 to 1000"
    );
    overloads.sort_by(f64::total_cmp);
    overloads.dedup();

    let engineered = Erlang::B.erlangs_for(args.channels, ENGINEERED_GRADE)? * 60.0 / args.hold;
    let mut base = Cell::new(args.channels, args.hold);
    base.emergency = args.emergency.unwrap_or(EXPECTED_EMERGENCY * engineered);
    base.handoff = args.handoff;
    base.originating = args.originating.unwrap_or(engineered);

    let progress = ProgressBar::new(overloads.len() as u64).with_finish(ProgressFinish::AndClear);
    let mut results = Vec::new();
    // The heaviest goes first, so that a load past the limits is refused at once.
    for &overload in progress.wrap_iter(overloads.iter().rev()) {
        let trials = try_policies(args, &grown(base, args.surge, overload), overload);
        results.extend(trials.with_context(|| format!("at an overload of {overload}"))?);
    }
    results.sort_by(|a, b| a.overload.total_cmp(&b.overload));
    let run = args.length.run();
    Ok(Comparison {
        channels: base.channels,
        hold: base.hold,
        emergency: base.emergency,
        handoff: base.handoff,
        originating: base.originating,
        surge: args.surge,
        public_share: args.threshold.is_none().then_some(args.public_share),
        calls: run.calls,
        seed: run.seed,
        results,
    })
}

fn grown(mut cell: Cell, surge: Surge, overload: f64) -> Cell {
    if surge != Surge::Public {
        cell.emergency *= overload;
    }
    if surge != Surge::Emergency {
        cell.handoff *= overload;
        cell.originating *= overload;
    }
    cell
}

fn try_policies(args: &Args, cell: &Cell, overload: f64) -> anyhow::Result<Vec<Trial>> {
    let mut rules = args.queues.rules();
    match args.threshold {
        Some(threshold) => rules.threshold = threshold,
        None => rules = rules.tuned(cell, args.public_share)?,
    }
    let trial = |candidate| {
        let policy = match candidate {
            Candidate::NoPriority => Policy::NoPriority,
            Candidate::PurePreemption => Policy::PurePreemption,
            Candidate::Threshold => Policy::Threshold(rules),
            Candidate::PurqAc => args.purq_ac.policy(false),
            Candidate::SingleLevel => args.purq_ac.policy(true),
        };
        Ok(Trial {
            overload,
            policy: candidate,
            threshold: (candidate == Candidate::Threshold).then_some(rules.threshold),
            outcome: cell.simulate(&policy, args.length.run())?,
        })
    };
    Candidate::ALL.into_iter().map(trial).collect()
}
