//! Where results go: the terminal, JSON, HTML, plots and the CSV of pages.

use std::{
    fs,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, bail, ensure};
use serde::Serialize;

use super::{CALL_RATES, RUNS, number_in};
use crate::{
    cli::output,
    lab::capacity::{
        Assessment, Collapses, Experiment, PageLog, Recorder, RunLength, Traffic,
        render::{Report, conclusion},
    },
};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub(in crate::cli::lab) struct OutputArgs {
    /// Print JSON in place of tables
    #[arg(long)]
    pub(in crate::cli::lab) json: bool,
    /// Write a report with tables and plots
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write each plot as an SVG file in this folder
    #[arg(long, value_name = "FOLDER")]
    plots: Option<PathBuf>,
}

impl OutputArgs {
    pub(in crate::cli::lab) fn wants_plots(&self) -> bool {
        self.html.is_some() || self.plots.is_some()
    }

    /// Finds, before a long run, a file that cannot be written or that would replace `input`.
    pub(in crate::cli::lab) fn check(
        &self,
        csv: Option<&Path>,
        input: Option<&Path>,
    ) -> anyhow::Result<()> {
        let whole = |path: &Path| std::path::absolute(path).ok();
        let identity = |path: &Path| path.metadata().map(|file| (file.dev(), file.ino())).ok();
        ensure!(
            csv.is_none() || csv.and_then(whole) != self.html.as_deref().and_then(whole),
            "--csv and --html name the same file"
        );
        for path in self.html.as_deref().into_iter().chain(csv) {
            if identity(path).is_some() && identity(path) == input.and_then(identity) {
                bail!(
                    "{} is the input, so it cannot take the output",
                    path.display()
                );
            }
            let folder = path.parent().filter(|folder| *folder != Path::new(""));
            ensure!(
                folder.is_none_or(Path::is_dir),
                "cannot write {}: no such folder",
                path.display()
            );
        }
        Ok(())
    }

    /// Gives `run` the CSV of pages, if there is to be one. It appears only if all went well.
    pub(in crate::cli::lab) fn with_page_log<T>(
        csv: Option<&Path>,
        run: impl FnOnce(Option<PageLog>) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let Some(path) = csv else {
            return run(None);
        };
        output::write_whole(path, |draft| {
            run(Some(
                PageLog::create(draft).with_context(|| cannot_write(path))?,
            ))
        })
    }

    /// Whether anything is made for people to read.
    pub(in crate::cli::lab) fn wants_report(&self) -> bool {
        !self.json || self.wants_plots()
    }

    pub(in crate::cli::lab) fn show(
        &self,
        report: &Report,
        json: &impl Serialize,
    ) -> anyhow::Result<()> {
        if let Some(path) = &self.html {
            save(path, &report.html())?;
        }
        if let Some(folder) = &self.plots {
            fs::create_dir_all(folder).with_context(|| cannot_write(folder))?;
            for (name, svg) in report.plots() {
                save(&folder.join(format!("capacity-{name}.svg")), svg)?;
            }
        }
        if self.json {
            output::json(json)
        } else {
            output::line(report)
        }
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

fn save(path: &Path, text: &str) -> anyhow::Result<()> {
    output::write_whole(path, |draft| {
        fs::write(draft, text).with_context(|| cannot_write(path))
    })
}

/// Adds the protocol to `json`, and for FLEX the table of collapses to both.
pub(in crate::cli::lab) fn add_station(
    experiment: &Experiment,
    collapses: Option<Collapses>,
    report: &mut Report,
    json: &mut serde_json::Value,
) {
    super::extend(json, experiment.station.json());
    if let Some(collapses) = collapses {
        report.collapses(&collapses);
        json["collapses"] = serde_json::json!(collapses);
    }
}

/// What `simulate` and `replay` do alike.
#[derive(Debug, clap::Args)]
pub(in crate::cli::lab) struct RunArgs {
    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub(in crate::cli::lab) seed: u64,
    /// Repeat with the next seeds, and give means with confidence intervals
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(RUNS))]
    pub(in crate::cli::lab) runs: u32,
    /// Pages for each subscriber in the busy hour, to give the number of subscribers
    #[arg(long, value_name = "PER_HOUR", value_parser = number_in(CALL_RATES))]
    pub(in crate::cli::lab) call_rate: Option<f64>,
    #[command(flatten)]
    pub(in crate::cli::lab) outputs: OutputArgs,
    /// Write a row for each page of the first run
    #[arg(long, value_name = "FILE")]
    pub(in crate::cli::lab) csv: Option<PathBuf>,
}

impl RunArgs {
    pub(in crate::cli::lab) fn check(&self, input: Option<&Path>) -> anyhow::Result<()> {
        self.outputs.check(self.csv.as_deref(), input)
    }

    /// Runs `experiment`, adds its figures to `report`, and gives them as JSON too.
    pub(in crate::cli::lab) fn run(
        &self,
        experiment: &Experiment,
        assessment: Option<&Assessment>,
        log: Option<PageLog>,
        report: &mut Report,
    ) -> anyhow::Result<serde_json::Value> {
        super::check_size(experiment)?;
        (experiment.progress).begin("Simulating", Some(experiment.pages()));
        let mut recorder = Recorder::new(self.outputs.wants_plots(), log);
        let outcomes = experiment.run_all(&mut recorder)?;
        let theory = experiment.theory(outcomes.mean_utilisation(), self.call_rate);
        let clock = match experiment.traffic {
            Traffic::Recorded(trace) => trace.period().map(|_| &trace.clock),
            Traffic::Generated(_) => None,
        };
        report.conclusion = Some(conclusion::of_run(&outcomes));
        report.figures(&outcomes, experiment.deadline);
        // Quiet hours pack loosely, so a log's own utilisation says nothing of its limit.
        if clock.is_none() {
            report.theory(&theory);
        }
        let mut json = outcomes.json()?;
        json["theory"] = serde_json::to_value(theory)?;
        let collapses = Collapses::of(experiment, assessment, None)?;
        add_station(experiment, collapses, report, &mut json);
        if self.outputs.wants_plots() {
            let is_once = !matches!(experiment.length, RunLength::FullHour);
            report.history(
                &recorder,
                experiment.runs,
                clock.filter(|_| is_once),
                experiment.scale,
            );
            report.packers_side_by_side(experiment)?;
            if clock.is_none() {
                report.other_loads(experiment)?;
            }
        }
        Ok(json)
    }
}
