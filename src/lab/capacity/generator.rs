//! Seeded random traffic. The defaults are those of Belošević and Kos.

use std::str::FromStr;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{
    air::{
        flex::Capcode,
        page::{Address, Baud, Content, Kind, Priority},
        pocsag::FRAMES,
        protocol::Protocol,
    },
    engine::schedule::Time,
    lab::traces::{
        HOUR_SECONDS, OfferedPage, PageText, RelativeLifetime, message_words, poisson_gap,
    },
};

/// Shares of `N` things, written as `85,10,5`. Only their proportions count.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Weights<const N: usize>([f64; N]);

impl<const N: usize> Weights<N> {
    pub(super) fn new(weights: [f64; N]) -> Self {
        let total: f64 = weights.iter().sum();
        Self(weights.map(|weight| weight / total))
    }

    pub(crate) fn shares(&self) -> [f64; N] {
        self.0
    }

    fn draw(&self, rng: &mut ChaCha8Rng) -> usize {
        let mut left: f64 = rng.random();
        let drawn = self.0.iter().position(|share| {
            left -= share;
            left < 0.0
        });
        // Rounding can leave the shares just short of one.
        let last = || self.0.iter().rposition(|&share| share > 0.0);
        drawn.or_else(last).unwrap_or_default()
    }
}

impl<const N: usize> FromStr for Weights<N> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let weight = |part: &str| {
            let weight = part.trim().trim_end_matches('%').parse().ok();
            weight.filter(|weight| (0.0..=1e9).contains(weight))
        };
        let weights: Option<Vec<f64>> = text.split([',', '/']).map(weight).collect();
        weights
            .and_then(|weights| <[f64; N]>::try_from(weights).ok())
            .filter(|weights| weights.iter().any(|&weight| weight > 0.0))
            .map(Self::new)
            .ok_or_else(|| format!("give {N} shares with commas between, none negative, not all 0"))
    }
}

/// A length in characters, or a range such as `20-80` from which each is as likely.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TextLengths {
    least: usize,
    most: usize,
}

impl TextLengths {
    pub(crate) fn most(self) -> usize {
        self.most
    }

    const fn exactly(length: usize) -> Self {
        Self {
            least: length,
            most: length,
        }
    }
}

impl FromStr for TextLengths {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (least, most) = text.split_once('-').unwrap_or((text, text));
        match (least.trim().parse(), most.trim().parse()) {
            (Ok(least @ 1..), Ok(most @ ..=Content::MAX_CHARACTERS)) if least <= most => {
                Ok(Self { least, most })
            }
            _ => Err(format!(
                "give a length from 1 to {}, or a range such as 20-80",
                Content::MAX_CHARACTERS
            )),
        }
    }
}

/// What the pages are like.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PageMix {
    /// The shares of tone, numeric and alpha pages.
    pub(crate) kinds: Weights<3>,
    pub(crate) numeric: TextLengths,
    pub(crate) alpha: TextLengths,
    pub(crate) priorities: Weights<3>,
    pub(crate) frames: Weights<FRAMES>,
    /// The shares of the bauds. With `None`, all pages go at the station's baud.
    pub(crate) bauds: Option<Weights<3>>,
}

impl Default for PageMix {
    fn default() -> Self {
        Self {
            kinds: Weights::new([10.0, 20.0, 70.0]),
            numeric: TextLengths::exactly(10),
            alpha: TextLengths::exactly(80),
            priorities: Weights::new([85.0, 10.0, 5.0]),
            frames: Weights::new([1.0; FRAMES]),
            bauds: None,
        }
    }
}

impl PageMix {
    fn kind(&self, index: usize) -> (Kind, TextLengths) {
        [
            (Kind::Tone, TextLengths::exactly(0)),
            (Kind::Numeric, self.numeric),
            (Kind::Alpha, self.alpha),
        ][index]
    }

    /// Codewords in the mean page, with its address.
    pub(crate) fn mean_words(&self, protocol: Protocol) -> f64 {
        let words = |(index, share): (usize, &f64)| {
            let (kind, TextLengths { least, most }) = self.kind(index);
            let each = (least..=most).map(|length| {
                f64::from(1 + message_words(short_address(protocol, 8), kind, length))
            });
            share * each.sum::<f64>() / (most - least + 1) as f64
        };
        self.kinds.0.iter().enumerate().map(words).sum()
    }

    fn draw(&self, protocol: Protocol, at: Time, rng: &mut ChaCha8Rng) -> OfferedPage {
        let (kind, TextLengths { least, most }) = self.kind(self.kinds.draw(rng));
        let characters = rng.random_range(least..=most);
        let number = 8 * rng.random_range(1..250_000) + self.frames.draw(rng) as u32;
        let address = short_address(protocol, number.into());
        OfferedPage {
            at,
            address,
            priority: Priority::ALL[self.priorities.draw(rng)],
            baud: self.bauds.map(|bauds| Baud::ALL[bauds.draw(rng)]),
            message_words: message_words(address, kind, characters),
            body: PageText::Filler { kind, characters },
            life: RelativeLifetime::default(),
        }
    }
}

/// An address of one word, for a number from 1 to two million.
fn short_address(protocol: Protocol, number: u64) -> Address {
    let number = match protocol {
        Protocol::Pocsag => number,
        Protocol::Flex => (number - 1) % Capcode::SHORT.end() + 1,
    };
    Address::new(protocol, number).expect("no such address is reserved")
}

/// How the gaps between arrivals are drawn.
#[derive(Debug, Clone, Copy)]
pub(crate) enum ArrivalLaw {
    Poisson {
        per_hour: f64,
    },
    /// The paper's equation 4: a gap is `2 s × exp(−a t)`, at least a millisecond, for a uniform `t`.
    Paper {
        a: f64,
    },
}

impl ArrivalLaw {
    const MAX_GAP: f64 = 2.0;
    const MIN_GAP: f64 = 0.001;
    /// The paper gives neither the range of `t` nor its timer's overhead, in seconds. Both are
    /// fitted to the first two call counts of its table 2.
    const FITTED_RANGE: f64 = 2000.0;
    const FITTED_OVERHEAD: f64 = 0.085;

    pub(crate) fn per_hour(self) -> f64 {
        match self {
            Self::Poisson { per_hour } => per_hour,
            Self::Paper { a } => {
                let span = a * Self::FITTED_RANGE;
                let unclamped = span.min((Self::MAX_GAP / Self::MIN_GAP).ln());
                let integral =
                    Self::MAX_GAP * -(-unclamped).exp_m1() + Self::MIN_GAP * (span - unclamped);
                HOUR_SECONDS / (integral / span + Self::FITTED_OVERHEAD)
            }
        }
    }

    /// Draws the seconds until the next arrival.
    fn gap(self, rng: &mut ChaCha8Rng) -> f64 {
        match self {
            Self::Poisson { per_hour } => poisson_gap(per_hour, rng),
            Self::Paper { a } => {
                let uniform: f64 = rng.random();
                let gap = Self::MAX_GAP * (-a * uniform * Self::FITTED_RANGE).exp();
                gap.max(Self::MIN_GAP) + Self::FITTED_OVERHEAD
            }
        }
    }
}

/// A source of random pages.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Generator {
    pub(crate) law: ArrivalLaw,
    pub(crate) mix: PageMix,
}

impl Generator {
    /// Endless traffic. A seed gives the same pages at every `scale`, only closer together.
    pub(super) fn offers(
        &self,
        protocol: Protocol,
        scale: f64,
        seed: u64,
    ) -> impl Iterator<Item = OfferedPage> {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut seconds = 0.0;
        std::iter::repeat_with(move || {
            seconds += self.law.gap(&mut rng) / scale;
            self.mix
                .draw(protocol, Time::from_seconds(seconds), &mut rng)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_traffic_has_the_stated_rate_and_shares() {
        let mix = PageMix {
            alpha: "20-80".parse().unwrap(),
            frames: "3,0,0,0,0,0,0,1".parse().unwrap(),
            ..PageMix::default()
        };
        for law in [
            ArrivalLaw::Poisson { per_hour: 900.0 },
            ArrivalLaw::Paper { a: 0.002 },
            ArrivalLaw::Paper { a: 0.01 },
        ] {
            let offers: Vec<_> = Generator { law, mix }
                .offers(Protocol::Pocsag, 2.0, 1)
                .take(50_000)
                .collect();
            let mean =
                |of: fn(&OfferedPage) -> u32| f64::from(offers.iter().map(of).sum::<u32>()) / 5e4;
            let hours = offers[49_999].at.seconds() / HOUR_SECONDS;
            for (found, expected) in [
                (5e4 / hours, 2.0 * law.per_hour()),
                (
                    mean(|offer| offer.message_words + 1),
                    mix.mean_words(Protocol::Pocsag),
                ),
                (mean(|offer| offer.priority.is_emergency().into()), 0.15),
                (mean(|offer| offer.address.queue() as u32), 7.0 / 4.0),
            ] {
                assert!((found / expected - 1.0).abs() < 0.03, "{found} {expected}");
            }
        }
    }
}
