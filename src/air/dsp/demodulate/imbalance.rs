//! Bits from IQ in which one tone is much weaker than the other.
//!
//! Two transmitters of a simulcast add up on one tone while they cancel on the other. The stronger
//! filter then wins nearly every bit. The likeliest reading weighs each filter by its tone's
//! amplitude, and slices halfway between the two kinds of bit. With one tone gone, that reads the
//! other as on or off.

use super::{SoftWord, WORD_BITS};

/// A tone's amplitude is its filter's mean level in so many bits, those in which it is highest.
const STRONGEST_BITS: usize = 4;
/// Tones of one strength seldom seem this far apart in two words, even in as much noise as can be read.
const MIN_RATIO: f32 = 1.3;

/// The levels of the filters for a 0 and for a 1, in each bit of a word.
type Levels = [[f32; 2]; WORD_BITS];

/// Reads a word if one tone is much the weaker, and was so in the word `before`. In a single word, a
/// fade or a cut would look the same, and its silence would be read as sure bits.
pub(super) fn read_word(levels: &Levels, before: impl FnOnce() -> Levels) -> Option<SoftWord> {
    let now = amplitudes(levels);
    let (strong, weak) = if now[0] > now[1] { (0, 1) } else { (1, 0) };
    if now[strong] <= MIN_RATIO * now[weak] {
        return None;
    }
    let before = amplitudes(&before());
    if before[strong].min(now[strong]) <= MIN_RATIO * before[weak].max(now[weak]) {
        return None;
    }
    let [zero, one] = now.map(|amplitude| amplitude / now[strong]);
    let weighed = levels.map(|bit| (bit[1] * one - bit[0] * zero) / now[strong]);
    let mut middle = weighed.iter().sum::<f32>() / WORD_BITS as f32;
    for _ in 0..3 {
        let mean = |is_above: bool| {
            let own = weighed.iter().filter(|&&bit| (bit > middle) == is_above);
            own.clone().sum::<f32>() / own.count() as f32
        };
        middle = (mean(false) + mean(true)) / 2.0;
    }
    middle.is_finite().then(|| weighed.map(|bit| bit - middle))
}

fn amplitudes(levels: &Levels) -> [f32; 2] {
    [0, 1].map(|tone| {
        let mut own = levels.map(|bit| bit[tone]);
        own.select_nth_unstable_by(STRONGEST_BITS, |a, b| b.total_cmp(a));
        own[..STRONGEST_BITS].iter().sum::<f32>() / STRONGEST_BITS as f32
    })
}
