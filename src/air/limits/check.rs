//! Checks, and the verdict that follows from them.

use serde::Serialize;

named_enum! {
    /// The outcome of a check, or of all of them. The later in this list is the worse.
    #[derive(PartialOrd, Ord)]
    pub(crate) enum Verdict as "verdict" {
        Pass = "pass",
        /// The measurement is too uncertain to tell. This is no failure.
        Inconclusive = "inconclusive",
        Fail = "fail",
    }
}

impl Verdict {
    /// For a figure that is `excess` beyond its limit, which is negative within it.
    pub(crate) fn of_excess(excess: f64, uncertainty: f64) -> Self {
        if excess + uncertainty <= 0.0 {
            Self::Pass
        } else if excess > uncertainty {
            Self::Fail
        } else {
            Self::Inconclusive
        }
    }
}

/// One property of a signal, held against its limit.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Check {
    pub(crate) name: &'static str,
    pub(crate) verdict: Verdict,
    /// `None` where there is no number, as for the polarity.
    pub(crate) figure: Option<f64>,
    pub(crate) uncertainty: Option<f64>,
    pub(crate) limit: Option<f64>,
    pub(crate) unit: Option<&'static str>,
    /// A sentence that stands alone, with no capital or full stop.
    pub(crate) reason: String,
}

impl Check {
    /// A check that has no figure.
    pub(crate) fn new(name: &'static str, verdict: Verdict, reason: impl Into<String>) -> Self {
        Self {
            name,
            verdict,
            figure: None,
            uncertainty: None,
            limit: None,
            unit: None,
            reason: reason.into(),
        }
    }

    pub(crate) fn with_figure(self, figure: f64, limit: f64, unit: &'static str) -> Self {
        Self {
            figure: Some(figure),
            limit: Some(limit),
            unit: Some(unit),
            ..self
        }
    }
}

/// A list of checks, and the worst of their verdicts. With no check it is inconclusive.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub(crate) struct Judgement {
    pub(crate) verdict: Verdict,
    pub(crate) checks: Vec<Check>,
}

impl FromIterator<Check> for Judgement {
    fn from_iter<I: IntoIterator<Item = Check>>(checks: I) -> Self {
        let checks: Vec<_> = checks.into_iter().collect();
        let worst = checks.iter().map(|check| check.verdict).max();
        Self {
            verdict: worst.unwrap_or(Verdict::Inconclusive),
            checks,
        }
    }
}

impl Judgement {
    /// The reasons of the checks that failed, as one sentence. `None` if none did.
    pub(crate) fn failure(&self) -> Option<String> {
        let failed = self.checks.iter().filter(|it| it.verdict == Verdict::Fail);
        let reasons: Vec<_> = failed.map(|check| check.reason.as_str()).collect();
        (!reasons.is_empty()).then(|| reasons.join("; "))
    }
}
