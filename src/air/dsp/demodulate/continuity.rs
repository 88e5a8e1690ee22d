//! Bits from IQ whose phase runs on from each bit into the next.
//!
//! If the turn of the phase between two bits is known, their matched filters can be added as vectors,
//! and the signal then adds up faster than the noise. Each bit is judged by the longest sum that it
//! can make with any choice of its neighbours (multiple-symbol detection).
//!
//! The turns are measured afresh for each word, so nothing is assumed of the transmitter. Between
//! equal bits the turn is that tone's error. Between unlike bits it is the angle between the tones at
//! the edge, which grows by the same step with every bit.

use std::{array, f32::consts::TAU, sync::LazyLock};

use num_complex::Complex32;

use super::{SoftWord, WORD_BITS};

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
const WEIGHTS: [f32; 3] = [0.0, 0.3, 0.6];
/// The weaker filter's usual share of the stronger at an Eb/N0 of 12 dB. Above that the phase adds
/// nothing, and would blur the marks that interference leaves.
const MIN_NOISE: f32 = 0.2;

static STEP_TURNS: LazyLock<[Complex32; STEPS]> =
    LazyLock::new(|| array::from_fn(|step| Complex32::cis(TAU * step as f32 / STEPS as f32)));

/// The filters for a 0 and for a 1 in each bit, with their phases from one common instant.
type Matches = [[Complex32; 2]; BITS];
/// For each bit, what lines the one before up with it, by that one's value and then its own.
type Turns = [[[Complex32; 2]; 2]; BITS];

/// The word after [`BITS_BEFORE`], unless the signal is too strong to need this, or its phase too unsteady.
/// `filters` gives one bit of the [`Matches`].
pub(super) fn read_word(filters: impl Fn(usize) -> [Complex32; 2]) -> Option<SoftWord> {
    if noise(array::from_fn(|index| filters(BITS_BEFORE + index))) < MIN_NOISE {
        return None;
    }
    let matches = &array::from_fn(filters);
    let turns = measure_turns(matches)?;
    // One word is too few bits to choose by, so the one before is read too.
    let readings = WEIGHTS.map(|weight| {
        let turns = turns.map(|from| from.map(|to| to.map(|turn| turn * weight)));
        [BITS_BEFORE - WORD_BITS, BITS_BEFORE].map(|first| {
            array::from_fn(|index| {
                let sum = |value| longest_sum(matches, &turns, first + index, value);
                sum(1) - sum(0)
            })
        })
    });
    let ratings = readings.map(|words| evenness(words.as_flattened()));
    let best = (0..WEIGHTS.len()).max_by(|&a, &b| ratings[a].total_cmp(&ratings[b]))?;
    (WEIGHTS[best] > 0.0).then_some(readings[best][1])
}

fn noise(matches: [[Complex32; 2]; WORD_BITS]) -> f32 {
    let mut shares = matches.map(|pair| {
        let [zero, one] = pair.map(|filter| filter.norm_sqr());
        zero.min(one) / zero.max(one).max(f32::MIN_POSITIVE)
    });
    let (_, median, _) = shares.select_nth_unstable_by(WORD_BITS / 2, f32::total_cmp);
    median.sqrt()
}

/// Greatest when all the bits are of one size.
fn evenness(soft: &[f32]) -> f32 {
    let energy: f32 = soft.iter().map(|bit| bit * bit).sum();
    soft.iter().map(|bit| bit.abs()).sum::<f32>() / energy.sqrt().max(f32::MIN_POSITIVE)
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
    let last = sum / sum.norm();
    Some(array::from_fn(|bit| {
        let angle = last * STEP_TURNS[step * (BITS - 1 - bit) % STEPS].conj();
        [
            [steady[0], drift * angle],
            [drift * angle.conj(), steady[1]],
        ]
    }))
}

/// The step that lines `angles` up best, and their sum as at the last bit.
fn fit_angles(angles: &[Complex32; BITS]) -> (usize, Complex32) {
    let mut sums = [Complex32::ZERO; STEPS];
    for angle in angles {
        for (sum, turn) in sums.iter_mut().zip(&*STEP_TURNS) {
            *sum = *sum * turn + angle;
        }
    }
    let longer = |&a: &usize, &b: &usize| sums[a].norm_sqr().total_cmp(&sums[b].norm_sqr());
    let best = (0..STEPS).max_by(longer).unwrap_or(0);
    (best, sums[best])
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
