//! The report on a channel's busy hour, and on the limit that it sets.

use super::{Element, Report, Unit, conclusion::pages, figure::times, plots::percent};
use crate::{
    lab::{
        capacity::{Assessment, RunError, search::STEP_ABOVE},
        traces::{Progress, Trace},
    },
    support::report::{HeatMap, Table},
};

const UPPER_BOUND: &str = " (an upper bound)";

impl Report {
    /// Names the input and its dates.
    pub(crate) fn source(&mut self, name: &str, trace: &Trace) {
        let count = pages(trace.page_count() as f64);
        self.text(match trace.period() {
            Some(period) => format!(
                "This is from {count} in {name}, {}. {}",
                trace.clock.period(period.start, period.end),
                trace.clock.explanation()
            ),
            None => format!("This is from {count} in {name}, made to arrive at random."),
        });
    }

    /// Sets channels side by side, each with its name and its count of pages.
    pub(crate) fn channel_table<'a>(
        &mut self,
        channels: impl Iterator<Item = (&'a str, u64, Option<&'a Assessment>)>,
    ) {
        let mut table = Table::new([
            "Channel",
            "Pages",
            "Busy hour",
            "Its pages",
            "Occupancy",
            "Of the limit",
            "Can grow to",
        ]);
        for (name, count, assessment) in channels {
            let cells = assessment.map(|own| {
                let start = own.clock.local(own.period.start);
                let bound = if own.is_upper_bound() { "≤ " } else { "" };
                let scale = own.limit().and_then(|limit| limit.scale);
                [
                    format!(
                        "{} {}",
                        own.clock.short_day_name(start.day),
                        start.hours_and_minutes()
                    ),
                    Unit::Count.show(own.hour.page_count() as f64),
                    Unit::Percent.show(own.outcome.occupancy),
                    own.share_of_limit().unwrap_or("-".into()),
                    scale.map_or("-".into(), |scale| format!("{bound}{}×", times(scale))),
                ]
            });
            let start = [name.to_owned(), Unit::Count.show(count as f64)];
            table.row(
                start
                    .into_iter()
                    .chain(cells.unwrap_or(["-"; 5].map(String::from))),
            );
        }
        self.table(table);
    }

    pub(crate) fn busy_hour(&mut self, assessment: &Assessment) {
        if assessment.is_whole {
            return;
        }
        let Assessment {
            outcome, target, ..
        } = assessment;
        self.heading("The busy hour");
        let mut table = Table::new([""; 2]);
        table.row([
            "Pages",
            &Unit::Count.show(assessment.hour.page_count() as f64),
        ]);
        if let Some((rate, count)) = assessment.call_rate.zip(assessment.subscribers()) {
            table.row([
                format!("Subscribers, at {rate} pages an hour each"),
                Unit::Count.show(count),
            ]);
        }
        if let Some(share) = assessment.share_of_limit() {
            table.row(["Recorded load, as a share of the limit", &share]);
        }
        table.row([
            super::run::OCCUPANCY,
            &Unit::Percent.show(outcome.occupancy),
        ]);
        table.row([
            &super::run::utilisation_label(outcome.is_flex()),
            &Unit::Percent.show(outcome.figures.utilisation),
        ]);
        table.row([
            format!("Pages that air within {} s", target.within),
            Unit::Percent.show(outcome.share_within.unwrap_or_default()),
        ]);
        table.row([
            "Longest delay",
            &Unit::Seconds.show(outcome.figures.delay.all.max),
        ]);
        self.table(table);
        let cause = match assessment.station.is_flex() {
            true => {
                "Occupancy is high even at a light load, because a whole frame airs even for one page"
            }
            false => {
                "Occupancy rises more slowly than the load, because pages that wait together share a preamble"
            }
        };
        self.text(format!(
            "These are the 60 minutes whose pages need the most airtime. {cause}. So it is the \
             limit, and not occupancy, that says how full the channel is.",
        ));
        if let Some(usual) = &assessment.daily.time_consistent {
            self.text(format!(
                "On the mean of {} days, the busiest hour is {} to {} (the time-consistent busy hour \
                 of ITU-T E.500). It has {}, and {} of the busy hour's airtime.",
                usual.days,
                usual.start,
                usual.end,
                pages(usual.pages.round()),
                Unit::Percent.show(usual.airtime / assessment.airtime)
            ));
        }
        self.heat_map(assessment);
    }

    fn heat_map(
        &mut self,
        Assessment {
            daily,
            clock,
            period,
            ..
        }: &Assessment,
    ) {
        let mut map = HeatMap::new("Pages in each hour", "busy hour");
        for (day, hours) in (daily.first_day..).zip(&daily.days) {
            let hours_in = |at| {
                let time = clock.local(at);
                (24 * (time.day - day)) as f64 + f64::from(time.second) / 3600.0
            };
            let start = hours_in(period.start);
            map.day(clock.day_name(day), *hours, start..start + 1.0);
        }
        self.push(Element::HeatMap(map.to_string()));
        self.push(Element::Plot("hours".into(), map.svg()));
        if daily.is_cut {
            let days = daily.days.len();
            self.text(format!(
                "The map shows only the {days} days around the busy hour."
            ));
        }
    }

    /// The limit with each packer and after each change, once they have been searched for.
    pub(crate) fn limits(&mut self, assessment: &Assessment) {
        let Some(own) = assessment.limit() else {
            return;
        };
        let bound = if assessment.is_upper_bound() {
            UPPER_BOUND
        } else {
            ""
        };
        self.heading(format!("The limit{bound}"));
        let traffic = match assessment.is_whole {
            true => "The pages are sped up, and repeated to fill an hour.",
            false => "The busy hour's pages are sped up, and repeated to fill an hour.",
        };
        self.capacities(
            &assessment.station,
            traffic,
            assessment.target,
            &assessment.limits,
        );
        if let Some(scale) = own.scale.filter(|&scale| scale > 0.0) {
            if own.needs_full_hour {
                self.text(format!(
                    "Played only once, the pages would pass at {STEP_ABOVE} times the limit too. \
                     They would then be over in {}, before a backlog builds.",
                    Unit::Seconds.show(assessment.hour.seconds() / scale)
                ));
            }
            self.text(format!(
                "To see {} at its limit, run `pagerd replay` on the same input, with the same \
                 flags for reading it and for the station, and add:",
                assessment.station.method(own.packer)
            ));
            self.push(Element::Flags(flags(assessment, scale)));
        }
        if assessment.gains.is_empty() {
            return;
        }
        self.heading(format!("What one change would gain{bound}"));
        let subscribers = assessment.call_rate.map(|_| "Subscribers");
        let columns = ["Change", "Pages an hour"].into_iter().chain(subscribers);
        let mut table = Table::new(columns.chain(["Gain"]));
        let mut row = |name: String, scale: f64, gain: Option<String>| {
            let per_hour = scale * assessment.per_hour();
            let subscribers = assessment.call_rate.map(|rate| (per_hour / rate).floor());
            let counts = [per_hour].into_iter().chain(subscribers);
            let cells = [name]
                .into_iter()
                .chain(counts.map(|count| Unit::Count.show(count)));
            table.row(cells.chain([gain.unwrap_or("-".into())]));
        };
        row(
            format!("none, with {}", assessment.station.method(own.packer)),
            own.scale.unwrap_or_default(),
            None,
        );
        for one in &assessment.gains {
            let gain = one.gain.map(|gain| match (gain * 100.0).round() as i64 {
                0 => "0%".into(),
                percent => format!("{percent:+}%"),
            });
            row(one.change.to_string(), one.scale, gain);
        }
        self.table(table);
        self.text(match assessment.station.is_flex() {
            true => "A capcode is a pager's address.",
            false => "A packer is a way to order the waiting pages. A RIC is a pager's address.",
        });
    }

    /// The same and its plot, but not on a terminal.
    pub(crate) fn limits_for_html(
        &mut self,
        assessment: &Assessment,
        progress: &dyn Progress,
    ) -> Result<(), RunError> {
        let mut section = Self::default();
        section.end_brief();
        section.limits(assessment);
        section.limit_plot(assessment, progress)?;
        self.append(section);
        Ok(())
    }

    /// The plot that goes with [`Self::limits`].
    pub(crate) fn limit_plot(
        &mut self,
        assessment: &Assessment,
        progress: &dyn Progress,
    ) -> Result<(), RunError> {
        if assessment.limits.is_empty() {
            return Ok(());
        }
        self.end_brief();
        self.heading("Other loads");
        self.text(match assessment.station.is_flex() {
            true => "The pages that set the limit, at other loads.",
            false => "The pages that set the limit, at other loads. Each curve meets the target at its packer's limit.",
        });
        let (experiment, target) = (assessment.experiment(progress), assessment.target);
        self.capacity_plot(
            &experiment,
            target,
            &assessment.limits,
            assessment.is_upper_bound(),
        )
    }
}

impl Assessment {
    /// The recorded load over the limit, if some load meets the target.
    fn share_of_limit(&self) -> Option<String> {
        let scale = self.limit()?.scale.filter(|&scale| scale > 0.0)?;
        let bound = if self.is_upper_bound() { "≥ " } else { "" };
        Some(format!("{bound}{}", Unit::Percent.show(1.0 / scale)))
    }
}

/// The flags with which `replay` plays the busy hour at `scale`.
fn flags(assessment: &Assessment, scale: f64) -> String {
    let Assessment {
        clock,
        period,
        target,
        ..
    } = assessment;
    let [since, until] = [period.start, period.end].map(|at| {
        let time = clock.exact(at).to_string();
        if time.contains(' ') {
            time
        } else {
            time.replace('"', "")
        }
    });
    let station = &assessment.station;
    let packer = (!station.is_flex()).then(|| format!("--packer {} ", station.settings.packer));
    let hour = (!assessment.is_whole).then(|| format!("--since {since} --until {until} "));
    format!(
        "{}--scale {scale} --fill-hour {}--within {} --percent {}",
        hour.unwrap_or_default(),
        packer.unwrap_or_default(),
        target.within,
        percent(target.share)
    )
}
