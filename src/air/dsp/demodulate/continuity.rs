//! Bits from IQ whose phase runs on from each bit into the next.
//!
//! If the turn of the phase between two bits is known, their matched filters can be added as vectors,
//! and the signal then adds up faster than the noise. Each bit is judged by the longest sum that it
//! can make with any choice of its neighbours (multiple-symbol detection).
//!
//! The turns are measured afresh for each word, so nothing is assumed of the transmitter. Between
//! equal bits the turn is that tone's error. Between unlike bits it is the angle between the tones at
//! the edge, which grows by the same step with every bit.
//!
//! Such bits go wrong in pairs, so their sizes say too little of how sure a whole word is. A
//! [`PhasedWord`] scores any guess at the word by the same sums.

use std::{
    array,
    f32::consts::TAU,
    sync::{Arc, LazyLock},
};

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::{SoftWord, WORD_BITS, least_squares::least_squares, unevenness};

/// Bits before the word, which help to measure the turns.
pub(super) const BITS_BEFORE: usize = 2 * WORD_BITS;
/// Bits on each side that are added to the one being judged.
pub(super) const NEIGHBOURS: usize = 3;
const BITS: usize = BITS_BEFORE + WORD_BITS + NEIGHBOURS;
/// The steps of the angle that are tried. The nearest is right to 0.2 radians at either end.
const STEPS: usize = 768;
/// The length of the edges' sum over that of its parts: about 0.35 by chance, and 0.75 at 6 dB.
const MIN_AGREEMENT: f32 = 0.5;
/// How much each neighbour counts, beside the next nearer. Fading or a noisy oscillator makes the
/// phase wander, so each is tried, and the one that gives the most even bits is taken.
const WEIGHTS: [f32; 3] = [0.0, 0.4, 0.72];
/// The weight for a first reading, while the turns are still rough.
const ROUGH_WEIGHT: f32 = 0.6;
const MAX_LAG: usize = 4;
/// A word is taken to be as weak as its weakest so many bits, so that a fade or a cut raises doubt.
const FADE_BITS: usize = 14;
/// Quick fades hide between those bits, and turn the phase. The scores of a signal that shows them are
/// believed as if it had so many times the noise.
const MAX_FADING: f32 = 0.25;
const FADING_NOISE: f32 = 1.7;
/// A word's tones are taken to be equally strong. It is not scored if one seems this much stronger,
/// as in a simulcast, or is on in too few bits to tell.
const MAX_IMBALANCE: f32 = 1.5;
const MIN_BITS_OF_TONE: u32 = 6;
/// The weaker filter's usual share of the stronger at an Eb/N0 of 12 dB. Above that the phase adds
/// nothing, and would blur the marks that interference leaves.
const MIN_NOISE: f32 = 0.2;

static TRANSFORM: LazyLock<Arc<dyn Fft<f32>>> =
    LazyLock::new(|| FftPlanner::new().plan_fft_forward(STEPS));

/// The filters for a 0 and for a 1 in each bit, with their phases from one common instant.
type Matches = [[Complex32; 2]; BITS];
/// For each bit, what lines the one before up with it, by that one's value and then its own.
type Turns = [[[Complex32; 2]; 2]; BITS];

/// The word after [`BITS_BEFORE`], unless the signal is too strong to need this, or its phase too unsteady.
/// `filters` gives one bit of the [`Matches`].
pub(super) fn read_word(
    filters: impl Fn(usize) -> [Complex32; 2],
) -> Option<(SoftWord, PhasedWord)> {
    if noise(array::from_fn(|index| filters(BITS_BEFORE + index))) < MIN_NOISE {
        return None;
    }
    let matches = &array::from_fn(filters);
    let rough = measure_turns(matches)?;
    let turns = refine_turns(matches, &rough);
    // One word is too few bits to choose by, so the one before is read too.
    let readings = WEIGHTS.map(|weight| {
        let turns = weighted(&turns, weight);
        let read = |bit: usize| match weight > 0.0 {
            true => soft_bit(matches, &turns, bit),
            false => matches[bit][1].norm_sqr().sqrt() - matches[bit][0].norm_sqr().sqrt(),
        };
        [BITS_BEFORE - WORD_BITS, BITS_BEFORE]
            .map(|first| array::from_fn(|index| read(first + index)))
    });
    let ratings = readings.map(|words| unevenness(words.as_flattened()));
    let best = (0..WEIGHTS.len()).min_by(|&a, &b| ratings[a].total_cmp(&ratings[b]))?;
    let bits = readings[best]
        .as_flattened()
        .iter()
        .zip(&matches[BITS_BEFORE - WORD_BITS..]);
    let unused = bits.map(|(&soft, filters)| filters[usize::from(soft <= 0.0)].norm_sqr());
    let excess = if fading(matches) > MAX_FADING {
        FADING_NOISE
    } else {
        1.0
    };
    let phased = PhasedWord {
        matches: array::from_fn(|bit| matches[BITS_BEFORE + bit]),
        turns: array::from_fn(|bit| turns[BITS_BEFORE + bit]),
        memory: WEIGHTS[best],
        noise: excess * unused.sum::<f32>() / (2 * WORD_BITS) as f32,
    };
    (WEIGHTS[best] > 0.0).then_some((readings[best][1], phased))
}

/// A word's filters and turns, by which any guess at the whole word can be scored.
pub(crate) struct PhasedWord {
    matches: [[Complex32; 2]; WORD_BITS],
    turns: [[[Complex32; 2]; 2]; WORD_BITS],
    /// How much of the phase is remembered from one bit to the next.
    memory: f32,
    /// The power in the filter of the tone that is off, or more in fading.
    noise: f32,
}

impl PhasedWord {
    /// The logarithm of each of the `words`' likelihood, less the greatest.
    pub(crate) fn likelihoods(&self, words: &[u32]) -> Vec<f32> {
        let totals: Vec<f32> = (words.iter().map(|&word| self.gains(word).iter().sum())).collect();
        let Some(best) = (0..words.len()).max_by(|&a, &b| totals[a].total_cmp(&totals[b])) else {
            return totals;
        };
        let gains = self.gains(words[best]);
        let sums = gains
            .windows(FADE_BITS)
            .map(|bits| bits.iter().sum::<f32>());
        let amplitude = sums.fold(f32::MAX, f32::min).max(0.0) / FADE_BITS as f32;
        let [zero, one] = [!words[best], words[best]].map(|marks| {
            let own = (0..WORD_BITS).filter(|bit| marks << bit >> 31 == 1);
            own.map(|bit| gains[bit]).sum::<f32>() / marks.count_ones().max(MIN_BITS_OF_TONE) as f32
        });
        let amplitude = if zero.max(one) < MAX_IMBALANCE * zero.min(one) {
            amplitude
        } else {
            0.0
        };
        let nats = 2.0 * amplitude / self.noise.max(f32::MIN_POSITIVE);
        totals
            .iter()
            .map(|total| nats * (total - totals[best]))
            .collect()
    }

    /// By how much each bit lengthens the fading sum of those before it, if `word` was sent.
    fn gains(&self, word: u32) -> SoftWord {
        let (mut sum, mut length, mut last) = (Complex32::ZERO, 0.0, 0);
        array::from_fn(|bit| {
            let value = (word << bit >> 31) as usize;
            sum = sum * self.turns[bit][last][value] * self.memory + self.matches[bit][value];
            let before = self.memory * length;
            (length, last) = (sum.norm_sqr().sqrt(), value);
            length - before
        })
    }
}

/// How like each bit's power is to its neighbour's: 0, give or take 0.1, unless the signal fades.
fn fading(matches: &Matches) -> f32 {
    let powers = matches.map(|[zero, one]| zero.norm_sqr().max(one.norm_sqr()));
    let mean = powers.iter().sum::<f32>() / BITS as f32;
    let product = |lag: usize| {
        let pairs = powers.iter().zip(&powers[lag..]);
        pairs.map(|(a, b)| (a - mean) * (b - mean)).sum::<f32>()
    };
    product(1) / product(0)
}

fn weighted(turns: &Turns, weight: f32) -> Turns {
    turns.map(|from| from.map(|to| to.map(|turn| turn * weight)))
}

/// Reads the bits with the `rough` turns, and corrects those by the phase that is then left over
/// between bits up to [`MAX_LAG`] apart. Across several bits an error shows far better than across one.
fn refine_turns(matches: &Matches, rough: &Turns) -> Turns {
    // How a turn depends on each tone's error, on the edges' angle, and on that angle's step.
    let parts = |bit: usize, from: usize, to: usize| {
        let (high, rise) = ((from + to) as f32 / 2.0, to as f32 - from as f32);
        [
            1.0 - high,
            high,
            rise,
            rise * (bit as f32 / BITS as f32 - 0.5),
        ]
    };
    let first_turns = weighted(rough, ROUGH_WEIGHT);
    let (mut back, mut sums, mut last) = (Complex32::ONE, [0.0; 4], 0);
    let path: [_; BITS - 2 * NEIGHBOURS] = array::from_fn(|index| {
        let bit = NEIGHBOURS + index;
        let value = usize::from(soft_bit(matches, &first_turns, bit) > 0.0);
        let own = parts(bit, last, value);
        back *= rough[bit][last][value].conj();
        (sums, last) = (array::from_fn(|part| sums[part] + own[part]), value);
        (sums, matches[bit][value] * back)
    });
    let pairs = || (1..=MAX_LAG).flat_map(|lag| path.iter().zip(&path[lag..]));
    let agreement = pairs()
        .map(|(early, late)| (late.1 * early.1.conj()).re)
        .sum::<f32>()
        / pairs().count() as f32;
    if agreement <= 0.0 {
        return *rough;
    }
    let examples = pairs().map(|(early, late)| {
        let between = array::from_fn(|part| late.0[part] - early.0[part]);
        (between, (late.1 * early.1.conj()).im / agreement)
    });
    let errors: [f32; 4] = least_squares(examples, 1.0);
    let steady = [errors[0], errors[1]].map(Complex32::cis);
    array::from_fn(|bit| {
        let correction = |from: usize, to: usize| match from == to {
            true => steady[to],
            false => Complex32::cis(
                parts(bit, from, to)
                    .iter()
                    .zip(errors)
                    .map(|(part, error)| part * error)
                    .sum(),
            ),
        };
        array::from_fn(|from| array::from_fn(|to| rough[bit][from][to] * correction(from, to)))
    })
}

fn soft_bit(matches: &Matches, turns: &Turns, bit: usize) -> f32 {
    longest_sum(matches, turns, bit, 1) - longest_sum(matches, turns, bit, 0)
}

fn noise(matches: [[Complex32; 2]; WORD_BITS]) -> f32 {
    let mut shares = matches.map(|pair| {
        let [zero, one] = pair.map(|filter| filter.norm_sqr());
        zero.min(one) / zero.max(one).max(f32::MIN_POSITIVE)
    });
    let (_, median, _) = shares.select_nth_unstable_by(WORD_BITS / 2, f32::total_cmp);
    median.sqrt()
}

/// `None` if the edges keep to no step, as when a transmitter switches between two oscillators.
fn measure_turns(matches: &Matches) -> Option<Turns> {
    let values = matches.map(|[zero, one]| usize::from(one.norm_sqr() > zero.norm_sqr()));
    let seen = |from: usize, to: usize| {
        let bits = (1..BITS).filter(move |&bit| (values[bit - 1], values[bit]) == (from, to));
        bits.map(move |bit| (bit, matches[bit][to] * matches[bit - 1][from].conj()))
    };
    let error = |tone| seen(tone, tone).map(|(_, turn)| turn).sum::<Complex32>();
    let errors = [error(0).arg(), error(1).arg()];
    let steady = errors.map(Complex32::cis);
    // Across an edge each tone's error acts for half a bit.
    let drift = Complex32::cis((errors[0] + errors[1]) / 2.0);
    let mut angles = [Complex32::ZERO; BITS];
    seen(0, 1).for_each(|(bit, turn)| angles[bit] = turn * drift.conj());
    seen(1, 0).for_each(|(bit, turn)| angles[bit] = turn.conj() * drift);
    let (step, sum) = fit_angles(&angles);
    if sum.norm() <= MIN_AGREEMENT * angles.iter().map(|angle| angle.norm()).sum::<f32>() {
        return None;
    }
    let mut angle = sum / sum.norm() * step.conj();
    Some(array::from_fn(|_| {
        angle *= step;
        [
            [steady[0], drift * angle],
            [drift * angle.conj(), steady[1]],
        ]
    }))
}

/// The step that lines `angles` up best, and their sum as at the first bit.
fn fit_angles(angles: &[Complex32; BITS]) -> (Complex32, Complex32) {
    let mut sums = [Complex32::ZERO; STEPS];
    sums[..BITS].copy_from_slice(angles);
    TRANSFORM.process(&mut sums);
    let longer = |&a: &usize, &b: &usize| sums[a].norm_sqr().total_cmp(&sums[b].norm_sqr());
    let best = (0..STEPS).max_by(longer).unwrap_or(0);
    (Complex32::cis(TAU * best as f32 / STEPS as f32), sums[best])
}

fn longest_sum(matches: &Matches, turns: &Turns, bit: usize, value: usize) -> f32 {
    let before = sums_of_side(value, |distance, far, near| {
        let at = bit - distance;
        (matches[at][far], turns[at + 1][far][near])
    });
    let after = sums_of_side(value, |distance, far, near| {
        let at = bit + distance;
        (matches[at][far], turns[at][near][far].conj())
    });
    let mut longest = [0.0f32; 1 << NEIGHBOURS];
    for before in before {
        let so_far = before + matches[bit][value];
        for (longest, after) in longest.iter_mut().zip(after) {
            *longest = longest.max((so_far + after).norm_sqr());
        }
    }
    longest.into_iter().fold(0.0, f32::max).sqrt()
}

/// What each choice of the neighbours on one side adds to a bit of this `value`. For a neighbour's
/// distance, its value and that of the next nearer bit, `link` gives its filter and its turn.
fn sums_of_side(
    value: usize,
    link: impl Fn(usize, usize, usize) -> (Complex32, Complex32),
) -> [Complex32; 1 << NEIGHBOURS] {
    array::from_fn(|choice| {
        let values = choice << 1 | value;
        let inwards = (1..=NEIGHBOURS).rev();
        inwards.fold(Complex32::ZERO, |sum, distance| {
            let (far, near) = (values >> distance & 1, values >> (distance - 1) & 1);
            let (filter, turn) = link(distance, far, near);
            (sum + filter) * turn
        })
    })
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::StandardNormal;

    use super::*;

    #[test]
    fn quick_fades_are_told_from_noise() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let mut count_fading = |amplitude: fn(f32) -> f32| {
            let is_fading = |_: &u8| {
                let matches = array::from_fn(|bit| {
                    let mut noise = || 0.33 * random.sample::<f32, _>(StandardNormal);
                    [0.0, amplitude(bit as f32)].map(|on| Complex32::new(on + noise(), noise()))
                });
                fading(&matches) > MAX_FADING
            };
            (0..100).filter(is_fading).count()
        };
        assert!(count_fading(|_| 1.0) <= 3);
        assert!(count_fading(|bit| 2.5 * (bit / 4.0).sin()) >= 97);
    }
}
