//! The report on one run, or on several that differ only in their seed.

use std::time::Duration;

use super::{
    Element, Report, Unit,
    packet_map::{self, MAX_BATCHES},
    plots,
};
use crate::{
    air::page::{Baud, Priority},
    engine::schedule::{DelayFigures, Packer, Time},
    lab::{
        capacity::{
            Experiment, Extent, Outcome, Outcomes, Recorder, RunError, RunLength, Theory, search,
            search::DelayTarget,
        },
        traces::Clock,
    },
    support::report::Table,
};

pub(super) const OCCUPANCY: &str = "Occupancy: time with the carrier on";
/// Pages that arrive at random are alike throughout, so these many show a load's delay.
const CURVE_PAGES: u64 = 10_000;

/// What a transmission is made of.
fn batches(is_flex: bool) -> &'static str {
    if is_flex { "frames" } else { "batches" }
}

pub(super) fn utilisation_label(is_flex: bool) -> String {
    format!("Utilisation: how full the {} are", batches(is_flex))
}

type Figure = fn(&DelayFigures) -> f64;

const DELAY_COLUMNS: [(&str, Figure); 5] = [
    ("Mean", |delay| delay.mean),
    ("Median", |delay| delay.p50),
    ("95%", |delay| delay.p95),
    ("99%", |delay| delay.p99),
    ("Longest", |delay| delay.max),
];

impl Report {
    /// Says what was run.
    pub(crate) fn setting(&mut self, experiment: &Experiment, traffic: &str) {
        let station = &experiment.station;
        let runs = match experiment.runs {
            1 => String::new(),
            runs => format!(" Means of {runs} runs, with 95% confidence intervals."),
        };
        let packer =
            (!station.is_flex()).then(|| format!("The {} packer, ", station.settings.packer));
        let (packer, settings) = (packer.unwrap_or_default(), station.description());
        self.text(format!("{traffic} {packer}{settings}.{runs}"));
    }

    pub(crate) fn figures(&mut self, outcomes: &Outcomes, deadline: Option<Duration>) {
        let mut counts = counts(outcomes);
        if let Some(deadline) = deadline {
            let share = outcomes.estimate(|run| run.share_within.unwrap_or_default());
            let name = format!("Pages that air within {} s", deadline.as_secs_f64());
            counts.row([name, Unit::Percent.estimate(share)]);
        }
        self.table(counts);
        self.table(delays(outcomes));
        if outcomes.has_several_bauds() {
            self.table(bauds(outcomes));
        }
    }

    /// Says nothing if the station's receiver judged no page.
    pub(crate) fn hearing(&mut self, &Extent { heard, unheard, .. }: &Extent) {
        if heard + unheard > 0 {
            self.text(format!(
                "The station's receiver did not hear {} of the {} that it listened for.",
                Unit::Count.show(unheard as f64),
                super::conclusion::pages((heard + unheard) as f64)
            ));
        }
    }

    pub(crate) fn theory(&mut self, theory: &Theory) {
        let mut table = Table::new(["Theoretical model", ""]);
        table.row([
            "Codewords a page".into(),
            format!("{:.2}", theory.codewords_per_page),
        ]);
        let ideal = Unit::Count.show(theory.ideal_pages_per_hour);
        table.row(["Pages an hour, with no idle codeword", &ideal]);
        table.row([
            format!(
                "Pages an hour, at {} utilisation",
                Unit::Percent.show(theory.utilisation)
            ),
            Unit::Count.show(theory.pages_per_hour),
        ]);
        table.row([
            "Effective speed at that utilisation".into(),
            format!(
                "{} bit/s",
                Unit::Count.show(theory.effective_bits_per_second)
            ),
        ]);
        if let Some((rate, subscribers)) = theory.call_rate.zip(theory.subscribers) {
            table.row([
                format!("Subscribers, at {rate} pages an hour each"),
                Unit::Count.show(subscribers),
            ]);
        }
        self.table(table);
    }

    /// The plots of the first of `runs`, which `recorder` followed. A log's `clock` ran `scale`
    /// times as fast.
    pub(crate) fn history(
        &mut self,
        recorder: &Recorder,
        runs: u32,
        clock: Option<&Clock>,
        scale: f64,
    ) {
        let clock = clock.filter(|clock| !clock.is_elapsed());
        self.end_brief();
        if runs > 1 {
            self.text("All that follows is of the first run.");
        }
        self.heading("Delay");
        let is_flex = recorder.outcome().is_flex();
        let (start, batches) = (
            if is_flex { "frame" } else { "address codeword" },
            batches(is_flex),
        );
        self.text(format!(
            "Delay runs from a page's arrival to the start of its {start} on the air."
        ));
        let delays = Priority::ALL.map(|p| (p.to_string(), &recorder.tally.delays[p]));
        self.chart(
            "delay",
            &plots::delay_distribution("Delay by priority", delays).in_priority_colours(),
        );
        let Some(history) = &recorder.history else {
            return;
        };
        self.heading("Over time");
        self.text(format!(
            "Utilisation is address and message codewords over all codewords of the {batches} sent. \
             Each point is a mean over about a hundredth of the run.",
        ));
        let [utilisation, backlog] = plots::over_time(history, batches, clock, scale);
        self.chart("utilisation", &utilisation);
        self.chart("backlog", &backlog);
        if is_flex {
            self.text("The map of the busiest packet and the comparison of packers are for POCSAG, and are left out.");
        } else if let Some(map) = &history.busiest {
            let packet = &map.figures;
            let cut = match packet.batches {
                ..=MAX_BATCHES => String::new(),
                _ => format!(" The first {MAX_BATCHES} batches are drawn."),
            };
            self.heading("The busiest packet");
            self.text(format!(
                "Begun at {}: pages {}, batches {}, utilisation {}. A page's address codeword is \
                 dark and its message light.{cut}",
                clock.map_or_else(
                    || Clock::elapsed().moment(packet.on_air) + " from the start",
                    |clock| clock.moment(Time::from_seconds(packet.on_air.seconds() * scale))
                ),
                packet.pages,
                packet.batches,
                Unit::Percent.show(packet.utilisation()),
            ));
            self.push(Element::Plot("packet".into(), packet_map::svg(map)));
        }
    }

    /// Runs the same traffic with each packer.
    pub(crate) fn packers_side_by_side(&mut self, experiment: &Experiment) -> Result<(), RunError> {
        if experiment.station.is_flex() {
            return Ok(());
        }
        let experiment = Experiment {
            runs: 1,
            ..experiment.clone()
        };
        let pages = experiment.pages().saturating_mul(Packer::ALL.len() as u64);
        experiment
            .progress
            .begin("Comparing the packers", Some(pages));
        let run = |packer| Ok((packer, experiment.with_packer(packer).pooled()?));
        let runs: Vec<_> = Packer::ALL
            .into_iter()
            .map(run)
            .collect::<Result<_, RunError>>()?;

        self.end_brief();
        self.heading("Packers side by side");
        let settings = experiment.station.description();
        self.text(format!(
            "The same pages, simulated with each packer: {settings}."
        ));
        let names = DELAY_COLUMNS.map(|(name, _)| name);
        let mut table = Table::new(["Packer", "Sent", "Utilisation"].into_iter().chain(names));
        for (packer, recorder) in &runs {
            let figures = recorder.outcome().figures;
            let delays = DELAY_COLUMNS.map(|(_, of)| Unit::Seconds.show(of(&figures.delay.all)));
            let sent = Unit::Count.show(figures.sent as f64);
            let start = [
                packer.to_string(),
                sent,
                Unit::Percent.show(figures.utilisation),
            ];
            table.row(start.into_iter().chain(delays));
        }
        self.table(table);
        let delays = runs
            .iter()
            .map(|(packer, run)| (packer.to_string(), &run.tally.all));
        self.chart(
            "packers",
            &plots::delay_distribution("Delay by packer", delays),
        );
        Ok(())
    }

    /// Runs traffic that arrives at random at other loads.
    pub(crate) fn other_loads(&mut self, experiment: &Experiment) -> Result<(), RunError> {
        let length = match experiment.length {
            RunLength::Hours(hours) => RunLength::Hours(hours.min(1.0)),
            _ => RunLength::Pages(CURVE_PAGES),
        };
        let experiment = Experiment {
            runs: 1,
            length,
            ..experiment.clone()
        };
        let usual = DelayTarget::USUAL;
        let curves = search::curves(
            &experiment,
            experiment.station.packers(),
            experiment.ceiling(),
            usual,
        )?;
        self.end_brief();
        self.heading("Other loads");
        let extent = match length {
            RunLength::Hours(hours) => format!("for {hours} h"),
            _ => format!("for at most {} pages", Unit::Count.show(CURVE_PAGES as f64)),
        };
        self.text(format!(
            "The same kind of traffic {extent}, at loads up to what full packets with no idle \
             codeword would carry."
        ));
        let chart = plots::load_against_delay("Load against delay", &curves, usual.share, None);
        self.chart("load", &chart);
        Ok(())
    }
}

fn counts(outcomes: &Outcomes) -> Table {
    type Count = fn(&Outcome) -> u64;
    let always: [(&str, Count); 2] = [
        ("Pages offered", |run| run.offered),
        ("  sent", |run| run.figures.sent),
    ];
    let if_any: [(&str, Count); 10] = [
        ("  refused: queue full", |run| run.refused - run.too_long),
        ("  refused: too long", |run| run.too_long),
        ("  expired", |run| run.expired),
        ("  displaced", |run| run.displaced),
        ("  cancelled", |run| run.cancelled),
        ("  failed", |run| run.failed),
        ("  still queued", |run| run.queued),
        ("Repeats among them", |run| run.repeats),
        ("Retries", |run| run.retries),
        ("Packets", |run| run.figures.packets),
    ];
    let any = |(_, count): &(&str, Count)| outcomes.0.iter().any(|run| count(run) > 0);
    let mut table = Table::new([""; 2]);
    for (name, count) in always.into_iter().chain(if_any.into_iter().filter(any)) {
        table.row([
            name,
            &Unit::Count.estimate(outcomes.estimate(|run| count(run) as f64)),
        ]);
    }
    table.row([OCCUPANCY, &Unit::Percent.estimate(outcomes.occupancy())]);
    table.row([
        &utilisation_label(outcomes.is_flex()),
        &Unit::Percent.estimate(outcomes.utilisation()),
    ]);
    table
}

fn delays(outcomes: &Outcomes) -> Table {
    let names = DELAY_COLUMNS.map(|(name, _)| name);
    let mut table = Table::new(["Delay", "Pages", "Airtime"].into_iter().chain(names));
    for class in [None].into_iter().chain(Priority::ALL.map(Some)) {
        let pages = outcomes.estimate(|run| run.delay(class).count as f64).mean;
        let share = class.map(|p| outcomes.estimate(|run| run.figures.airtime_share[p]).mean);
        let start = [
            class.map_or("all", Priority::name).to_owned(),
            Unit::Count.show(pages),
            share
                .map(|share| Unit::Percent.show(share))
                .unwrap_or_default(),
        ];
        let delays = DELAY_COLUMNS.map(|(_, of)| match pages > 0.0 {
            true => Unit::Seconds.estimate(outcomes.delay(class, of)),
            false => "-".into(),
        });
        table.row(start.into_iter().chain(delays));
    }
    table
}

/// A table of what aired at each baud, as means over the runs.
fn bauds(outcomes: &Outcomes) -> Table {
    let mut table = Table::new(["Baud", "Pages", "Packets", "Share of the airtime"]);
    for baud in Baud::ALL {
        let at = |run: &Outcome| run.bauds.0[baud.index()];
        let airtime = |run: &Outcome| {
            run.bauds
                .0
                .iter()
                .map(|at| at.airtime)
                .sum::<f64>()
                .max(1e-9)
        };
        table.row([
            baud.to_string(),
            Unit::Count.show(outcomes.estimate(|run| at(run).pages as f64).mean),
            Unit::Count.show(outcomes.estimate(|run| at(run).packets as f64).mean),
            Unit::Percent.show(outcomes.estimate(|run| at(run).airtime / airtime(run)).mean),
        ]);
    }
    table
}
