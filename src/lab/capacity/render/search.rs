//! The report on a capacity search.

use super::{Report, Unit, conclusion, figure::times, plots};
use crate::{
    lab::capacity::{
        Experiment, RunError, StationModel, search,
        search::{Capacity, DelayTarget},
    },
    support::report::Table,
};

impl Report {
    pub(crate) fn capacities(
        &mut self,
        station: &StationModel,
        traffic: &str,
        target: DelayTarget,
        found: &[Capacity],
    ) {
        self.text(format!(
            "The highest load at which {}. {traffic} {}.",
            conclusion::target(target),
            station.description()
        ));
        let first = if station.is_flex() { "Mode" } else { "Packer" };
        type Cell = fn(&Capacity) -> Option<String>;
        let columns: [(&str, Cell); 7] = [
            ("Pages an hour", |one| {
                Some(Unit::Count.show(one.pages_per_hour))
            }),
            ("Can grow to", |one| {
                one.scale.map(|scale| format!("{}×", times(scale)))
            }),
            ("Subscribers", |one| {
                one.subscribers.map(|count| Unit::Count.show(count))
            }),
            ("In time", |one| {
                one.outcome
                    .share_within
                    .map(|share| Unit::Percent.show(share))
            }),
            ("Mean delay", |one| {
                Some(Unit::Seconds.show(one.outcome.delay(None).mean))
            }),
            ("Utilisation", |one| {
                Some(Unit::Percent.show(one.theory.utilisation))
            }),
            ("Model", |one| {
                Some(Unit::Count.show(one.theory.pages_per_hour))
            }),
        ];
        let shown = columns
            .iter()
            .filter(|(_, cell)| found.iter().all(|one| cell(one).is_some()));
        let mut table = Table::new([first].into_iter().chain(shown.map(|&(name, _)| name)));
        for one in found {
            let cells = columns.iter().filter_map(|(_, cell)| cell(one));
            table.row([station.label(one.packer)].into_iter().chain(cells));
        }
        self.table(table);
        let ideal = found.first().map(|one| one.theory.ideal_pages_per_hour);
        self.text(format!(
            "With no idle codeword, the theoretical model gives {} pages an hour. \
             \"Model\" is that times the utilisation.",
            Unit::Count.show(ideal.unwrap_or_default())
        ));
        if station.is_flex() {
            self.text(
                "A FLEX pager gets one page in a frame, and only in its own frames and phase. So the \
                 limit is lower if the pages go to few pagers, or their capcodes crowd together.",
            );
        }
        if found.iter().any(|one| one.pages_per_hour == 0.0) {
            let first = first.to_lowercase();
            self.text(format!("A {first} with 0 meets the target at no load. Its row shows the lightest load tried."));
        }
        if found
            .iter()
            .any(|one| one.pages_per_hour > 1.03 * one.theory.pages_per_hour || one.at_ceiling)
        {
            self.text(
                "A load well above the model's cannot be kept up for longer. It passed because the \
                 traffic ended before the backlog grew long: use a stricter target.",
            );
        }
    }

    pub(crate) fn capacity_plot(
        &mut self,
        experiment: &Experiment,
        target: DelayTarget,
        found: &[Capacity],
        is_upper_bound: bool,
    ) -> Result<(), RunError> {
        let packers: Vec<_> = found.iter().map(|one| one.packer).collect();
        let best = found
            .iter()
            .map(|one| one.pages_per_hour)
            .fold(0.0, f64::max);
        let heaviest = if best > 0.0 {
            1.1 * best
        } else {
            experiment.ceiling()
        };
        let mut curves = search::curves(experiment, &packers, heaviest, target)?;
        for (curve, limit) in curves.iter_mut().zip(found) {
            let own = (limit.pages_per_hour, limit.delay_at_share);
            let place = curve.points.partition_point(|&(load, _)| load < own.0);
            curve
                .points
                .splice(place..place, (own.0 > 0.0).then_some(own));
        }
        let title = match is_upper_bound {
            true => "Load against delay (an upper bound: pages were damaged or lost)",
            false => "Load against delay",
        };
        let mut chart = plots::load_against_delay(title, &curves, target.share, Some(target));
        if let Some(load) = experiment
            .recorded_per_hour()
            .filter(|&load| load <= heaviest)
        {
            let delays = curves
                .iter()
                .flat_map(|curve| &curve.points)
                .map(|point| point.1);
            let ends = [f64::min, f64::max].map(|end| delays.clone().fold(target.within, end));
            chart = chart.dashed("recorded load", ends.map(|delay| (load, delay)));
        }
        self.chart("load", &chart);
        Ok(())
    }
}
