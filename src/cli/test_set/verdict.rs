//! A signal's figures and its judgement, as `loopback` and `test transmitter` print them.

use crate::air::{limits::Judgement, measured::Summary};

/// The name and value of each figure that was measured.
pub(super) fn figures(signal: &Summary) -> impl Iterator<Item = (&'static str, String)> {
    let polarity = |inverted| if inverted { "inverted" } else { "normal" }.to_owned();
    [
        ("Level", signal.level_db.map(|it| format!("{it:.1} dBFS"))),
        ("Eb/N0", signal.ebn0_db.map(|it| format!("{it:.1} dB"))),
        ("Polarity", signal.inverted.map(polarity)),
        (
            "Deviation",
            signal.deviation_hz.map(|it| format!("±{it} Hz")),
        ),
        (
            "Baud error",
            signal.baud_error_ppm.map(|it| format!("{it:+} ppm")),
        ),
        (
            "Frequency error",
            signal.frequency_error_hz.map(|it| format!("{it:+} Hz")),
        ),
    ]
    .into_iter()
    .filter_map(|(name, value)| Some((name, value?)))
}

/// The name, the verdict and the reason of each check. A pass must not seem to cover the frequency
/// if that was left out.
pub(super) fn rows(judgement: &Judgement) -> impl Iterator<Item = [&str; 3]> {
    let checks = judgement.checks.iter();
    let lacks_frequency = checks.clone().all(|it| it.name != "frequency");
    let unjudged = [
        "frequency",
        "not judged",
        "that needs a limit, and IQ from an accurate receiver",
    ];
    let rows = checks.map(|it| [it.name, it.verdict.name(), &it.reason]);
    rows.chain(lacks_frequency.then_some(unjudged))
}

/// A line for each check, and one for the verdict.
pub(super) fn lines(judgement: &Judgement) -> String {
    let line = |[name, verdict, reason]: [&str; 3]| format!("{name:17}{verdict}: {reason}\n");
    let lines: String = rows(judgement).map(line).collect();
    format!("{lines}{:17}{}", "Verdict", judgement.verdict)
}

/// An error if a check failed.
pub(super) fn outcome(judgement: &Judgement) -> anyhow::Result<()> {
    judgement
        .failure()
        .map_or(Ok(()), |why| Err(anyhow::Error::msg(why)))
}
