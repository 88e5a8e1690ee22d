//! The sentences with which a report opens.

use super::{Unit, figure::times, plots::percent};
use crate::lab::capacity::{
    Assessment, Outcomes, StationModel,
    busy_hour::Backlog,
    search::{Capacity, DelayTarget},
};

/// A smaller gain may be chance.
const MIN_GAIN: f64 = 0.02;

fn whole_percent(share: f64) -> String {
    match share {
        ..0.01 => "under 1%".into(),
        _ => format!("{}%", Unit::Count.show((share * 100.0).round())),
    }
}

/// `95% of the pages air within 30 s`.
pub(super) fn target(DelayTarget { share, within }: DelayTarget) -> String {
    format!("{}% of the pages air within {within} s", percent(share))
}

/// Rounded down to three digits, since the next day's traffic would give other ones.
fn about(count: f64) -> String {
    let unit = 10f64.powf((count.log10().floor() - 2.0).max(0.0));
    format!("about {}", Unit::Count.show((count / unit).floor() * unit))
}

/// `5,240 pages an hour (about 26,200 subscribers, at 0.2 each)`.
fn load(limit: &Capacity) -> String {
    let subscribers = (limit.subscribers.zip(limit.theory.call_rate))
        .map(|(count, rate)| format!(" ({} subscribers, at {rate} each)", about(count)));
    let pages = Unit::Count.show(limit.pages_per_hour);
    format!("{pages} pages an hour{}", subscribers.unwrap_or_default())
}

fn no_load(goal: DelayTarget) -> String {
    format!("There is no load at which {}.", target(goal))
}

/// `text`, after a warning if there is a `weakness`.
pub(crate) fn bounded(weakness: Option<&str>, text: &str) -> String {
    let warning = weakness.map(|weakness| {
        format!("The real load was higher, since {weakness}: any limit here is an upper bound. ")
    });
    warning.unwrap_or_default() + text
}

/// For traffic that has no busy hour of its own.
pub(crate) fn of_limit(station: &StationModel, limit: &Capacity, goal: DelayTarget) -> String {
    match limit.pages_per_hour {
        0.0 => no_load(goal),
        _ => format!(
            "With {}, the channel carries up to {} while {}.",
            station.method(limit.packer),
            load(limit),
            target(goal)
        ),
    }
}

/// For a run that has no busy hour of its own.
pub(crate) fn of_run(outcomes: &Outcomes) -> String {
    let [offered, sent] = [outcomes.estimate(|run| run.offered as f64), outcomes.sent()];
    if sent.mean == 0.0 {
        return "No page aired.".into();
    }
    format!(
        "The carrier is on for {} of the time{}. Of {} offered, {} aired, and 95% of those within {}.",
        whole_percent(outcomes.occupancy().mean),
        frames(outcomes.is_flex(), outcomes.mean_utilisation()),
        pages(offered.mean),
        Unit::Count.show(sent.mean),
        Unit::Seconds.show(outcomes.delay(None, |delay| delay.p95).mean),
    )
}

/// FLEX airs a whole frame for one page, so its occupancy alone would suggest a full channel.
fn frames(is_flex: bool, utilisation: f64) -> String {
    let clause = is_flex.then(|| {
        format!(
            ", in FLEX frames that are {} full",
            whole_percent(utilisation)
        )
    });
    clause.unwrap_or_default()
}

pub(super) fn pages(count: f64) -> String {
    let ending = if count == 1.0 { "" } else { "s" };
    format!("{} page{ending}", Unit::Count.show(count))
}

impl Assessment {
    /// How full the busy hour is, how far it can grow, and what would gain most.
    pub(crate) fn conclusion(&self) -> String {
        let parts = [
            Some(self.fullness()),
            self.growth(),
            self.best_change(),
            self.burst_elsewhere(),
        ];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        bounded(self.weakness.as_deref(), &parts.join(" "))
    }

    pub(super) fn is_under_an_hour(&self) -> bool {
        self.hour.seconds() < 3540.0
    }

    fn fullness(&self) -> String {
        let period = self.clock.period(self.period.start, self.period.end);
        let count = pages(self.hour.page_count() as f64);
        let hour = match self.is_under_an_hour() {
            true => format!("The traffic lasts less than an hour, {period}, and has {count}"),
            false => format!("The busy hour, {period}, has {count}"),
        };
        let occupancy = whole_percent(self.outcome.occupancy);
        let frames = frames(self.outcome.is_flex(), self.outcome.figures.utilisation);
        match (self.is_real, self.scale) {
            (true, _) => format!("{hour}. The carrier was on for {occupancy} of it{frames}."),
            // Beside the share of the limit, occupancy reads as a contradiction. A table has it.
            (false, 1.0) if !self.is_whole && self.limit().is_some() => format!("{hour}."),
            (false, 1.0) => {
                format!("{hour}, enough to keep pagerd's carrier on for {occupancy} of it{frames}.")
            }
            (false, scale) => format!(
                "{hour}. At {scale} times that load, the carrier is on for {occupancy} of the time{frames}, \
                 and {} of the pages air within {} s.",
                Unit::Percent.show(self.outcome.share_within.unwrap_or_default()),
                self.target.within
            ),
        }
    }

    fn growth(&self) -> Option<String> {
        let Some(limit) = self.limit() else {
            let too_few = "That is too few pages to tell how far the load can grow.";
            return (!self.has_enough_pages()).then(|| too_few.into());
        };
        let (scale, load, goal) = (limit.scale?, load(limit), target(self.target));
        let load_name = if self.scale == 1.0 {
            "load"
        } else {
            "recorded load"
        };
        let subject = match self.station.is_flex() {
            true => format!(
                "With {}, the {load_name}",
                self.station.method(limit.packer)
            ),
            false => format!("The {load_name}"),
        };
        let at_most = if self.weakness.is_some() {
            "at most "
        } else {
            ""
        };
        let growth = match scale {
            0.0 => no_load(self.target),
            ..1.0 if self.is_under_an_hour() => format!(
                "{subject} could not be kept up for an hour: the limit is {at_most}{load}, if {goal}."
            ),
            ..1.0 => format!(
                "{subject} is over the limit, and must fall by {} to {at_most}{load}, so that {goal}.",
                whole_percent((1.0 - scale).max(0.01))
            ),
            _ => format!(
                "{subject} is {} of the limit: it can grow to {at_most}{} times as much, {load}, while {goal}.",
                whole_percent(1.0 / scale),
                times(scale)
            ),
        };
        Some(match self.has_enough_pages() {
            true => growth,
            false => format!("{growth} So few pages give only a rough figure."),
        })
    }

    /// Room in the busy hour must not hide that pages are late at another time.
    fn burst_elsewhere(&self) -> Option<String> {
        let Backlog { at, seconds } = self.elsewhere;
        let has_room = self.outcome.share_within >= Some(self.target.share);
        (has_room && seconds > self.target.within).then(|| {
            let time = self.clock.local(at);
            format!(
                "But a burst outside that hour, at {} on {}, makes pages wait {} or more even at the recorded load.",
                time.hours_and_minutes(),
                self.clock.day_name(time.day),
                Unit::Seconds.show(seconds)
            )
        })
    }

    fn best_change(&self) -> Option<String> {
        let best = self.gains.first()?;
        Some(match best.gain {
            Some(gain @ MIN_GAIN..) => format!(
                "The change that gains most is {}, which raises the limit by {}.",
                best.change,
                whole_percent(gain)
            ),
            None if best.scale > 0.0 => format!(
                "With {}, the limit would be {} times the load.",
                best.change,
                times(best.scale)
            ),
            _ if self.station.is_flex() => {
                "No change of mode, texts or capcodes that was tried makes more room.".into()
            }
            _ => "No change of baud, packer, texts or RICs that was tried makes more room.".into(),
        })
    }
}
