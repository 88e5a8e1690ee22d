//! Steady signals, by which a transmitter's level, deviation and frequency are set.

mod meter;
mod tone;

use std::{iter, time::Duration};

pub(crate) use meter::{Meter, Reading};

use crate::{
    air::{
        pocsag::{BATCH_BITS, Codeword},
        protocol::Speed,
    },
    engine::station::{SignalBody, TestSignal},
};

const PN9_BITS: usize = 511;

named_enum! {
    pub(crate) enum Pattern as "pattern" {
        Carrier = "carrier",
        High = "high",
        Low = "low",
        Alternating = "1010",
        Pn9 = "pn9",
    }
}

/// The sequence of x⁹ + x⁵ + 1 (ITU-T O.153), from its nine ones on.
fn pn9() -> impl Iterator<Item = bool> + Clone {
    let next = |&state: &u16| Some((state << 1 | (state >> 8 ^ state >> 4) & 1) & 0x1FF);
    iter::successors(Some(0x1FF), next).map(|state| state >> 8 == 1)
}

/// What a radio allows of one transmission.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Framing {
    pub(crate) longest: Duration,
    /// Set for a radio that sends a preamble, and then only whole batches.
    pub(crate) preamble_bits: Option<u32>,
}

impl Pattern {
    /// At least `length` of the pattern, in as few transmissions as the radio allows.
    pub(crate) fn signals(
        self,
        speed: impl Into<Speed>,
        length: Duration,
        framing: Framing,
    ) -> impl Iterator<Item = TestSignal> {
        let (speed, mut sequence) = (speed.into(), pn9());
        let mut word = move || {
            Codeword::unchecked(match self {
                Self::Carrier | Self::High => 0,
                Self::Low => u32::MAX,
                Self::Alternating => Codeword::PREAMBLE.get(),
                Self::Pn9 => {
                    (sequence.by_ref().take(32)).fold(0, |word, bit| word << 1 | u32::from(bit))
                }
            })
        };
        let preamble = framing.preamble_bits.unwrap_or(0);
        let unit = framing.preamble_bits.map_or(Codeword::BITS, |_| BATCH_BITS);
        let units = move |time: Duration| {
            time.as_secs_f64() * f64::from(speed.symbol_rate()) / f64::from(unit)
        };
        let most = (units(framing.longest.saturating_sub(speed.airtime(preamble))) as u32).max(1);
        let (mut time_left, mut units_left) = (length, (units(length) - 1e-6).ceil() as u32);
        iter::from_fn(move || {
            let body = if self == Self::Carrier {
                let part = time_left.min(framing.longest);
                time_left -= part;
                (!part.is_zero()).then_some(SignalBody::Carrier(part))
            } else {
                let part = units_left.min(most);
                units_left -= part;
                let words =
                    iter::repeat_n(Codeword::PREAMBLE, (preamble / Codeword::BITS) as usize).chain(
                        iter::repeat_with(&mut word).take((part * unit / Codeword::BITS) as usize),
                    );
                (part > 0).then(|| SignalBody::Words(words.collect()))
            };
            body.map(|body| TestSignal::new(speed, body))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pn9_is_the_longest_sequence_of_its_polynomial() {
        let bits: Vec<bool> = pn9().take(2 * PN9_BITS).collect();
        assert_eq!(bits[..PN9_BITS].iter().filter(|&&bit| bit).count(), 256);
        assert_eq!(bits[..PN9_BITS], bits[PN9_BITS..]);
        assert!(bits.windows(10).all(|run| run[9] == run[0] ^ run[4]));
    }
}
