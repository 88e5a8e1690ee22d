//! pagerd's default mode and packer beside the paper's.

use super::{
    Seeds, Study,
    findings::{Case, Row},
};
use crate::{
    air::page::Priority,
    engine::schedule::Policy,
    lab::capacity::{
        ArrivalLaw, Outcomes, PageMix, Recorder, RunError, Weights, outcomes::Estimate,
        render::Unit,
    },
};

const COLUMNS: [&str; 3] = ["Interval, a1", "Continuous, tight", "Ratio"];
/// Each half of it is more than the channel can carry.
const DISASTER_PER_HOUR: f64 = 14_000.0;

pub(crate) fn defaults(seeds: Seeds) -> Result<Study, RunError> {
    let setting = "The capacity paper's traffic with Poisson arrivals, 1200 baud and 30 s packets.";
    let mut study = Study::new("The defaults beside interval A1", seeds, setting);
    for (separator, note) in [
        (0, "Messages follow each other directly, as in the paper."),
        (
            1,
            "A codeword parts each two messages, as the standard asks.",
        ),
    ] {
        let heading = format!("Separator {separator}");
        study.section(&heading, note, &COLUMNS, delays(seeds, separator)?);
        study.section(
            &format!("{heading}, in a disaster"),
            "7,000 urgent and 7,000 normal pages an hour: the normal pages' share of the airtime.",
            &COLUMNS[..2],
            public_shares(seeds, separator)?,
        );
    }
    Ok(study)
}

/// The same pages on the paper's station and on the default one.
fn pair(
    seeds: Seeds,
    per_hour: f64,
    mix: PageMix,
    separator: u32,
    policy: Policy,
) -> Result<[Outcomes; 2], RunError> {
    let law = ArrivalLaw::Poisson { per_hour };
    let stations = [
        seeds.papers_hour(law, mix, separator),
        seeds.hour(law, mix, separator),
    ];
    let [papers, ours] = stations.map(|mut experiment| {
        experiment.station.settings.policy = policy;
        experiment.run_all(&mut Recorder::default())
    });
    Ok([papers?, ours?])
}

fn delays(seeds: Seeds, separator: u32) -> Result<Vec<Row>, RunError> {
    let mut rows = Vec::new();
    for per_hour in [200.0, 3794.0, 5605.0, 8600.0] {
        let [papers, ours] = pair(
            seeds,
            per_hour,
            PageMix::default(),
            separator,
            Policy::Strict,
        )?;
        let case = Case::at_load(&format!("separator{separator}"), per_hour);
        let mut add = |measure, unit, of: fn(&Outcomes) -> Estimate| {
            rows.push(case.row(measure, unit, Some(of(&papers)), of(&ours)));
        };
        add("urgent p99", Unit::Seconds, |s| {
            s.delay(Some(Priority::Urgent), |d| d.p99)
        });
        // In overload, the delay of all pages says only how long the run was.
        if per_hour < 6000.0 {
            add("mean delay", Unit::Seconds, |s| s.delay(None, |d| d.mean));
            add("longest delay", Unit::Seconds, |s| s.delay(None, |d| d.max));
        } else {
            add("codewords carried", Unit::Count, |s| {
                s.estimate(|run| run.figures.codewords as f64)
            });
        }
    }
    Ok(rows)
}

fn public_shares(seeds: Seeds, separator: u32) -> Result<Vec<Row>, RunError> {
    let priorities = Weights::new([1.0, 0.0, 1.0]);
    let mix = PageMix {
        priorities,
        ..PageMix::default()
    };
    let row = |policy: Policy| {
        let [papers, ours] = pair(seeds, DISASTER_PER_HOUR, mix, separator, policy)?
            .map(|outcomes| outcomes.estimate(|run| run.figures.airtime_share.normal));
        let case = Case::new(format!("separator{separator}.{policy}"), policy.name());
        Ok(case.row("public share", Unit::Percent, Some(papers), ours))
    };
    Policy::ALL.into_iter().map(row).collect()
}
