//! What a receiver measured of the signal that carried a page.

use serde::{Deserialize, Serialize};

use super::page::Baud;

/// The signal of one page. A figure is `None` where the receiver cannot measure it: audio shows only
/// the bit clock and the polarity.
///
/// The store keeps this as JSON, so a field that is added needs a default.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Measured {
    /// Bits a second.
    pub(crate) baud: u32,
    /// A 1 was the wrong tone: the higher for POCSAG, and the lower for FLEX.
    pub(crate) inverted: bool,
    /// The signal's power without the noise, against the receiver's full scale.
    pub(crate) level_db: Option<f64>,
    pub(crate) ebn0_db: Option<f64>,
    /// The signal's centre, less the channel's.
    pub(crate) frequency_error_hz: Option<i32>,
    pub(crate) deviation_hz: Option<i32>,
    /// How fast the bits ran.
    pub(crate) baud_error_ppm: Option<i32>,
    /// How far the frequency error and the deviation may each be wrong, through noise and
    /// distortion. The receiver's own clock error is not in it.
    pub(crate) uncertainty_hz: Option<i32>,
    /// How far the baud error may be wrong.
    pub(crate) uncertainty_ppm: Option<i32>,
}

impl Default for Measured {
    fn default() -> Self {
        Self {
            baud: Baud::default().get(),
            inverted: false,
            level_db: None,
            ebn0_db: None,
            frequency_error_hz: None,
            deviation_hz: None,
            baud_error_ppm: None,
            uncertainty_hz: None,
            uncertainty_ppm: None,
        }
    }
}

/// The signal of many pages of one transmitter, in one set of figures. All are `None` with no page.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Summary {
    /// Whether any page was inverted.
    pub(crate) inverted: Option<bool>,
    /// The median of the pages, as is the Eb/N0.
    pub(crate) level_db: Option<f64>,
    pub(crate) ebn0_db: Option<f64>,
    /// That of the page that was measured best, as are the deviation and the baud error.
    pub(crate) frequency_error_hz: Option<f64>,
    pub(crate) deviation_hz: Option<f64>,
    pub(crate) baud_error_ppm: Option<f64>,
}

impl Summary {
    pub(crate) fn of(pages: &[Measured]) -> Self {
        type Figure<T> = fn(&Measured) -> Option<T>;
        let median = |figure: Figure<f64>| {
            let mut values: Vec<_> = pages.iter().filter_map(figure).collect();
            values.sort_by(f64::total_cmp);
            values.get(values.len() / 2).copied()
        };
        let best = |figure: Figure<i32>, uncertainty: Figure<i32>| {
            let latest_first = pages.iter().rev();
            let page = latest_first.min_by_key(|page| uncertainty(page).unwrap_or(i32::MAX));
            page.and_then(figure).map(f64::from)
        };
        Self {
            inverted: pages.iter().map(|page| page.inverted).max(),
            level_db: median(|page| page.level_db),
            ebn0_db: median(|page| page.ebn0_db),
            frequency_error_hz: best(|page| page.frequency_error_hz, |page| page.uncertainty_hz),
            deviation_hz: best(|page| page.deviation_hz, |page| page.uncertainty_hz),
            baud_error_ppm: best(|page| page.baud_error_ppm, |page| page.uncertainty_ppm),
        }
    }
}
