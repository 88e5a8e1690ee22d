//! What `test transmitter` reports.

use std::fmt;

use jiff::Timestamp;
use serde::Serialize;

use crate::{
    air::{
        limits::{Judgement, Limits},
        measured::Summary,
        pocsag::Baud,
    },
    cli::test_set::verdict,
    support::text::printable,
    test_set::transmitter::Findings,
};

/// When the test was made, and with what.
#[derive(Debug, Serialize)]
pub(super) struct Conditions {
    pub(super) time: Timestamp,
    /// When a recording began, if it says.
    pub(super) recorded: Option<Timestamp>,
    /// The file or the device.
    pub(super) source: String,
    /// The correction that a live receiver was given.
    pub(super) receiver_ppm: Option<f64>,
    pub(super) frequency_hz: Option<u64>,
    pub(super) seconds: f64,
}

#[derive(Debug, Serialize)]
pub(super) struct Report {
    pub(super) name: Option<String>,
    #[serde(flatten)]
    conditions: Conditions,
    transmissions: usize,
    pages: usize,
    damaged: usize,
    bauds: Vec<Baud>,
    #[serde(flatten)]
    pub(super) signal: Summary,
    /// The longest.
    preamble_bits: Option<u32>,
    other_signals_hz: Vec<f64>,
    pub(super) limits: Limits,
    #[serde(flatten)]
    pub(super) judgement: Judgement,
}

impl Report {
    pub(super) fn new(
        name: Option<String>,
        conditions: Conditions,
        findings: &Findings,
        limits: Limits,
        judgement: Judgement,
    ) -> Self {
        let is_used = |&baud: &Baud| findings.pages.iter().any(|page| page.baud == baud.get());
        Self {
            name,
            conditions,
            transmissions: findings.transmissions.len(),
            pages: findings.pages.len(),
            damaged: findings.damaged,
            bauds: Baud::ALL.into_iter().filter(is_used).collect(),
            signal: Summary::of(&findings.pages),
            preamble_bits: (findings.transmissions.iter().map(|it| it.preamble_bits)).max(),
            other_signals_hz: findings.others_hz.clone(),
            limits,
            judgement,
        }
    }

    /// What was tested, when and with what, each with its name.
    pub(super) fn setting(&self) -> impl Iterator<Item = (&'static str, String)> {
        let it = &self.conditions;
        let date = |time: Timestamp| time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string();
        let source = match it.receiver_ppm {
            Some(ppm) => (
                "Receiver",
                Some(format!("{}, corrected by {ppm} ppm", it.source)),
            ),
            None => ("Recording", Some(it.source.clone())),
        };
        let heard = format!(
            "for {:.1} s; transmissions: {}, whole pages: {}, damaged pages: {}",
            it.seconds, self.transmissions, self.pages, self.damaged
        );
        let others = self
            .other_signals_hz
            .iter()
            .map(|hertz| format!("{hertz:+} Hz"));
        let others = list(others).map(|all| format!("{all} from the channel, not judged"));
        [
            ("Transmitter", self.name.clone()),
            ("Date", Some(date(it.time))),
            source,
            ("Recorded", it.recorded.map(date)),
            (
                "Channel",
                it.frequency_hz
                    .map(|hertz| format!("{} MHz", hertz as f64 / 1e6)),
            ),
            ("Listened", Some(heard)),
            ("Other signals", others),
            ("Baud", list(self.bauds.iter().map(Baud::to_string))),
        ]
        .into_iter()
        .filter_map(|(name, value)| Some((name, printable(&value?))))
    }
}

fn list(items: impl Iterator<Item = String>) -> Option<String> {
    items.reduce(|all, item| format!("{all}, {item}"))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, value) in self.setting().chain(verdict::figures(&self.signal)) {
            writeln!(f, "{name:17}{value}")?;
        }
        write!(f, "\n{}", verdict::lines(&self.judgement))
    }
}
