//! The theoretical model of Belošević and Kos, equations 1 to 3.

use serde::Serialize;

use super::StationModel;
use crate::{
    air::{
        flex::Word,
        pocsag::{BATCH_SLOTS, Codeword},
        protocol::Speed,
    },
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
    /// The information bits in a second: 20 in each codeword that is not idle, or 21 in FLEX.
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
        let settings = &station.settings;
        let slots = station.mixed_rate(|speed| match speed {
            Speed::Pocsag(baud) => f64::from(settings.batches(baud) * BATCH_SLOTS),
            Speed::Flex(_) => station.flex_round().0 * f64::from(speed.batch_words()),
        });
        let (seconds, bits) = match station.is_flex() {
            true => (station.flex_round().1, Word::DATA_BITS as f64),
            false => (settings.packet_seconds, Codeword::DATA_BITS as f64),
        };
        let packets = HOUR_SECONDS / seconds;
        let ideal_pages_per_hour = slots * packets / codewords_per_page;
        let pages_per_hour = ideal_pages_per_hour * utilisation;
        let words_a_second = slots / seconds * utilisation;
        Self {
            codewords_per_page,
            ideal_pages_per_hour,
            utilisation,
            pages_per_hour,
            effective_bits_per_second: words_a_second * bits,
            call_rate,
            subscribers: call_rate.map(|rate| (pages_per_hour / rate).floor()),
        }
    }
}
