//! The results of Belošević and Kos, beside this scheduler's.

use super::{Seeds, Study, findings::Case};
use crate::{
    air::page::{Baud, Priority},
    air::protocol::Protocol,
    engine::schedule::Packer,
    lab::capacity::{
        ArrivalLaw, Experiment, Outcomes, PageMix, Recorder, RunError, StationModel, Theory,
        Weights,
        outcomes::Estimate,
        render::{Unit, delay_distribution},
        search,
        search::DelayTarget,
    },
};

const COLUMNS: [&str; 2] = ["Paper", "pagerd"];
/// Each baud's effective speed in bits a second.
const TABLE_1: [(Baud, f64); 3] = [
    (Baud::B512, 286.0),
    (Baud::B1200, 696.0),
    (Baud::B2400, 1392.0),
];
/// Each column's `a`, calls, utilisation and longest delay.
const TABLE_2: [(f64, f64, f64, f64); 4] = [
    (0.001, 3794.0, 0.931, 52.0),
    (0.00175, 5605.0, 0.967, 200.0),
    (0.002, 5861.0, 0.994, 666.0),
    (0.003, 5980.0, 0.999, 1693.0),
];
const CHOSEN_LAW: ArrivalLaw = ArrivalLaw::Paper { a: 0.00175 };

pub(crate) fn paper(seeds: Seeds) -> Result<Study, RunError> {
    let setting = "Interval mode, the a1 packer, separator 0, 1200 baud and 30 s packets.";
    let mut study = Study::new("The capacity paper beside pagerd", seeds, setting);
    table_1(&mut study);
    model(&mut study);
    poisson(&mut study, seeds)?;
    table_2(&mut study, seeds)?;
    packers(&mut study, seeds)?;
    separator(&mut study, seeds)?;
    Ok(study)
}

fn printed(value: f64) -> Option<Estimate> {
    Some(Estimate::exactly(value))
}

fn run_all(experiment: &Experiment) -> Result<Outcomes, RunError> {
    experiment.run_all(&mut Recorder::default())
}

fn table_1(study: &mut Study) {
    let row = |(baud, papers): (Baud, _)| {
        let station = StationModel {
            speed: baud.into(),
            ..StationModel::default()
        };
        let ours = Theory::new(&station, 1.0, 1.0, None).effective_bits_per_second;
        let case = Case::new(format!("table1.{baud}"), format!("{baud} baud"));
        case.row(
            "bits a second",
            Unit::Count,
            printed(papers),
            Estimate::exactly(ours),
        )
    };
    let note = "The effective speed. The paper does not say how it was worked out. pagerd takes 30 s \
                packets of a 576-bit preamble and whole batches, with no idle codeword, and counts 20 \
                bits in each address and message codeword. The paper's figures are the nominal \
                speeds times 0.56 or 0.58, and pagerd's ratios round to the same.";
    study.section("Table 1", note, &COLUMNS, TABLE_1.map(row).into());
}

fn model(study: &mut Study) {
    let kinds = Weights::new([9.4, 20.0, 70.6]);
    let words = PageMix {
        kinds,
        ..PageMix::default()
    }
    .mean_words(Protocol::Pocsag);
    let ours = Theory::new(&StationModel::default(), words, 0.967, None).pages_per_hour;
    let case = Case::new("model", "At 96.7% utilisation");
    study.section(
        "Equations 2 and 3",
        "For 9.4% tone, 20% numeric and 70.6% alpha pages.",
        &COLUMNS,
        vec![case.row(
            "pages an hour",
            Unit::Count,
            printed(5701.0),
            Estimate::exactly(ours),
        )],
    );
}

fn poisson(study: &mut Study, seeds: Seeds) -> Result<(), RunError> {
    let mut rows = Vec::new();
    for &(_, per_hour, utilisation, _) in &TABLE_2[..2] {
        let ours =
            run_all(&seeds.papers_hour(ArrivalLaw::Poisson { per_hour }, PageMix::default(), 0))?;
        let case = Case::at_load("poisson", per_hour);
        rows.push(case.row(
            "utilisation",
            Unit::Percent,
            printed(utilisation),
            ours.utilisation(),
        ));
    }
    study.section(
        "Poisson arrivals",
        "At the first two loads of table 2.",
        &COLUMNS,
        rows,
    );
    Ok(())
}

fn table_2(study: &mut Study, seeds: Seeds) -> Result<(), RunError> {
    let (mut rows, mut pooled) = (Vec::new(), Vec::new());
    for (a, calls, utilisation, longest) in TABLE_2 {
        let experiment = seeds.papers_hour(ArrivalLaw::Paper { a }, PageMix::default(), 0);
        let ours = run_all(&experiment)?;
        let case = Case::new(format!("table2.{a}"), format!("a = {a}"));
        rows.extend([
            case.row("calls sent", Unit::Count, printed(calls), ours.sent()),
            case.row(
                "utilisation",
                Unit::Percent,
                printed(utilisation),
                ours.utilisation(),
            ),
            case.row(
                "longest delay",
                Unit::Seconds,
                printed(longest),
                ours.delay(None, |d| d.max),
            ),
        ]);
        pooled.push((case.label, experiment.pooled()?.tally.delays));
    }
    let note = "Arrivals follow equation 4, for which the paper omits two constants. Here t is uniform \
                on [0, 2000) and each gap gets 85 ms of timer overhead. Both are fitted to the first \
                two call counts, so those two rows confirm nothing.";
    study.section("Table 2", note, &COLUMNS, rows);
    for (name, title, priority) in [
        ("figure-7", "Figure 7: normal pages", Priority::Normal),
        ("figure-8", "Figure 8: urgent pages", Priority::Urgent),
    ] {
        let series = pooled
            .iter()
            .map(|(label, delays)| (label.clone(), &delays[priority]));
        study.report.chart(name, &delay_distribution(title, series));
    }
    Ok(())
}

fn packers(study: &mut Study, seeds: Seeds) -> Result<(), RunError> {
    let uniform = PageMix::default();
    let frames = Weights::new([3.0, 3.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]);
    let skewed = PageMix { frames, ..uniform };
    let (mut rows, mut pooled) = (Vec::new(), Vec::new());
    for (packer, name, mix, papers) in [
        (Packer::A1, "uniform", uniform, Some((5605.0, 0.967))),
        (Packer::A2, "uniform", uniform, Some((5256.0, 0.902))),
        (Packer::A1, "skewed", skewed, None),
        (Packer::A2, "skewed", skewed, None),
    ] {
        let experiment = seeds.papers_hour(CHOSEN_LAW, mix, 0).with_packer(packer);
        let ours = run_all(&experiment)?;
        let (calls, utilisation) = papers.unzip();
        let case = Case::new(format!("{packer}.{name}"), format!("{packer}, {name}"));
        rows.extend([
            case.row(
                "calls sent",
                Unit::Count,
                calls.and_then(printed),
                ours.sent(),
            ),
            case.row(
                "utilisation",
                Unit::Percent,
                utilisation.and_then(printed),
                ours.utilisation(),
            ),
            case.row(
                "mean delay",
                Unit::Seconds,
                None,
                ours.delay(None, |d| d.mean),
            ),
        ]);
        pooled.push((case.label, experiment.pooled()?.tally.all));
    }
    let note = "At a = 0.00175. The paper gives neither A2's reordering nor its skew, so both are \
                pagerd's own. The skew puts half of the pages in frames 0 and 1.";
    study.section("A1 against A2", note, &COLUMNS, rows);
    let series = pooled.iter().map(|(label, delays)| (label.clone(), delays));
    let chart = delay_distribution("Figures 9 and 10: A1 against A2", series);
    study.report.chart("figure-10", &chart);
    Ok(())
}

fn separator(study: &mut Study, seeds: Seeds) -> Result<(), RunError> {
    let measure = |separator| {
        let experiment = seeds.papers_hour(
            ArrivalLaw::Poisson { per_hour: 8600.0 },
            PageMix::default(),
            separator,
        );
        let overloaded = run_all(&experiment)?;
        let target = DelayTarget {
            share: 0.95,
            within: 120.0,
        };
        let found = search::capacity(&experiment, target, None)?;
        Ok::<_, RunError>((overloaded, Estimate::exactly(found.pages_per_hour)))
    };
    let [(without, most_without), (with, most_with)] = [measure(0)?, measure(1)?];
    let overload = Case::new("separator.overload", "In overload");
    let in_time = Case::new("separator.target", "95% within 120 s");
    study.section(
        "The separator",
        "The standard asks for a codeword between two messages, which the paper leaves out. \
         Arrivals are Poisson, and overload is 8,600 an hour.",
        &["Separator 0", "Separator 1", "Ratio"],
        vec![
            overload.row("calls sent", Unit::Count, Some(without.sent()), with.sent()),
            overload.row(
                "utilisation",
                Unit::Percent,
                Some(without.utilisation()),
                with.utilisation(),
            ),
            in_time.row("pages an hour", Unit::Count, Some(most_without), most_with),
        ],
    );
    Ok(())
}
