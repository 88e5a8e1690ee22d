//! Where channels lie within the radio that they share.

use super::{Channel, Plan, Settings, Target};
use crate::air::{dsp::Fsk, keying::RadioError};

/// Beyond this share of its sample rate, a device's filters weaken the signal and let its image through.
const DEVICE_PASSBAND: f64 = 0.4;
/// The fastest baud that a page may name.
const MAX_NAMED_BAUD: u32 = 2400;

fn fastest_baud(fsk: &Fsk) -> f64 {
    fsk.baud.max(MAX_NAMED_BAUD).into()
}

impl Settings {
    /// The plan for the first of the channels, and the signal of each.
    pub(crate) fn plan_shared(
        &self,
        channels: &[Channel],
    ) -> Result<(Plan<'_>, Vec<Fsk>), RadioError> {
        let wrong = |message: String| Err(RadioError::Settings(message));
        let mut plan = self.plan(&channels[0])?;
        let share = match plan.target {
            Target::Device(_) => DEVICE_PASSBAND,
            Target::File(_, format) if !format.is_audio() => 0.5,
            _ => {
                return wrong(
                    "only an SDR or an IQ file can be shared, so give it a radio table of its own"
                        .into(),
                );
            }
        };
        let mut placed: Vec<(u64, Fsk)> = Vec::new();
        for channel in channels {
            let Some((hertz, first)) = channel.frequency_hz.zip(channels[0].frequency_hz) else {
                return wrong(
                    "it shares [radio], so it and [channel] each need frequency_hz".into(),
                );
            };
            let mut fsk = plan.fsk;
            (fsk.baud, fsk.deviation_hz, fsk.invert) = (
                channel.speed.symbol_rate(),
                channel.deviation_hz,
                channel.invert,
            );
            fsk.offset_hz += hertz as f64 - first as f64;
            if let Err(error) = fsk.check_ranges() {
                return wrong(error.to_string());
            }
            let edge = fsk.offset_hz.abs() + fsk.deviation_hz + fastest_baud(&fsk);
            if edge > share * f64::from(plan.sample_rate) {
                return wrong(format!(
                    "{hertz} Hz is {:.0} Hz from the radio's centre, outside its passband: raise radio.sample_rate \
                     to {:.0} or more, move the centre with radio.offset_hz, or give it a radio table of its own",
                    fsk.offset_hz.abs(),
                    (edge / share).ceil()
                ));
            }
            let min_spacing = |other: &Fsk| {
                other.deviation_hz + fsk.deviation_hz + fastest_baud(&fsk).max(fastest_baud(other))
            };
            let overlaps =
                |(at, other): &&(u64, Fsk)| (at.abs_diff(hertz) as f64) < min_spacing(other);
            if let Some((at, other)) = placed.iter().find(overlaps) {
                return wrong(format!(
                    "{hertz} Hz overlaps the channel at {at} Hz: they must be {:.0} Hz apart or more",
                    min_spacing(other)
                ));
            }
            plan.reach_hz = plan.reach_hz.max(fsk.offset_hz.abs());
            placed.push((hertz, fsk));
        }
        Ok((plan, placed.into_iter().map(|(_, fsk)| fsk).collect()))
    }
}
