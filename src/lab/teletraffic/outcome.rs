//! How each kind of call fares in a cell.

use serde::Serialize;

use super::cell::LEVELS;

/// How each kind of call fares. A figure is `None` where there are no such calls to judge by.
///
/// A call is admitted when it first gets a channel, and succeeds if it runs to its own end. Waits are
/// before admission or giving up, averaged over the calls that were not refused on arrival.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The mean share of the channels in use.
    pub utilisation: f64,
    /// The mean share of the channels that emergency calls hold.
    pub emergency_occupancy: f64,
    /// The mean share of the channels that public calls hold.
    pub public_occupancy: f64,
    /// The share of emergency calls that succeed, as all admitted ones do.
    pub emergency_success: Option<f64>,
    /// The share of emergency calls that succeed at each priority, highest first.
    pub priority_success: [Option<f64>; LEVELS],
    /// The share of public calls that succeed.
    pub public_success: Option<f64>,
    /// The share of handoff calls that are admitted.
    pub handoff_admission: Option<f64>,
    /// The share of handoff calls that succeed.
    pub handoff_success: Option<f64>,
    /// The share of originating calls that are admitted.
    pub originating_admission: Option<f64>,
    /// The share of originating calls that succeed.
    pub originating_success: Option<f64>,
    /// The chance that a public call's turn on a channel ends in pre-emption.
    pub preemption: Option<f64>,
    /// The share of admitted public calls that succeed.
    pub success_once_admitted: Option<f64>,
    /// An admitted public call's mean time on a channel, over all its turns.
    pub gross_service_time: Option<f64>,
    /// The mean wait of an emergency call.
    pub emergency_wait: Option<f64>,
    /// The mean wait of a handoff call.
    pub handoff_wait: Option<f64>,
    /// The mean wait of an originating call.
    pub originating_wait: Option<f64>,
}

pub(super) fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}
