//! The theoretical model of Belošević and Kos, equations 1 to 3.

use serde::Serialize;

use super::StationModel;
use crate::{
    air::pocsag::{BATCH_SLOTS, Codeword},
    lab::traces::HOUR_SECONDS,
};

/// The capacity that the paper's equations predict.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Theory {
    /// The mean codewords of a page, with its address and with its last codeword rounded up.
    pub(crate) codewords_per_page: f64,
    /// Equation 2: a full packet every `packet_seconds`, and no idle codeword.
    pub(crate) ideal_pages_per_hour: f64,
    pub(crate) utilisation: f64,
    /// Equation 3: the ideal times the utilisation.
    pub(crate) pages_per_hour: f64,
    /// The information bits in a second: 20 in each codeword that is not idle.
    pub(crate) effective_bits_per_second: f64,
    /// Pages for each subscriber in the busy hour.
    pub(crate) call_rate: Option<f64>,
    /// Equation 1: how many subscribers the channel can serve.
    pub(crate) subscribers: Option<f64>,
}

impl Theory {
    pub(crate) fn new(
        station: &StationModel,
        codewords_per_page: f64,
        utilisation: f64,
        call_rate: Option<f64>,
    ) -> Self {
        let slots =
            station.mixed_rate(|baud| f64::from(station.settings.batches(baud) * BATCH_SLOTS));
        let packets = HOUR_SECONDS / station.settings.packet_seconds;
        let ideal_pages_per_hour = slots * packets / codewords_per_page;
        let pages_per_hour = ideal_pages_per_hour * utilisation;
        let words_a_second = slots / station.settings.packet_seconds * utilisation;
        Self {
            codewords_per_page,
            ideal_pages_per_hour,
            utilisation,
            pages_per_hour,
            effective_bits_per_second: words_a_second * Codeword::DATA_BITS as f64,
            call_rate,
            subscribers: call_rate.map(|rate| (pages_per_hour / rate).floor()),
        }
    }
}
