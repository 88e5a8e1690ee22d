//! Error correction that knows how sure it is.
//!
//! Each bit comes with the logarithm of its odds, so a codeword's cost is the sum over the bits that it
//! overrules. The cheapest on Chase's list is taken, and its rivals' odds say how far to trust it.
//!
//! Interference can look like sure bits, and a quarter of all words lie within two bits of a codeword.
//! But a block's words are interleaved, so what hits one hits all. If any of them is lost, the others
//! are not allowed to overrule a sure bit. If several of a phase are lost, the rest of that phase may be
//! valid by mere chance, and none is sure.

use crate::air::{bch, flex::Word};

/// No bit counts as surer than this, since interference can flip even a strong one.
const MAX_ODDS: f32 = 12.0;
/// The code corrects two sure bits.
const MAX_COST: f32 = 2.5 * MAX_ODDS;
const MAX_COST_IF_DISTURBED: f32 = 0.75 * MAX_ODDS;
/// The highest chances of being wrong that a sure word and a likely word may have.
const MAX_DOUBT_IF_SURE: f32 = 1e-5;
const MAX_DOUBT_IF_LIKELY: f32 = 1e-3;
/// The most words of one phase that a block may lose, for the others to be sure.
const MAX_LOST: usize = 2;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trust {
    #[default]
    Lost,
    /// Enough for a word that a checksum covers.
    Likely,
    Sure,
}

/// One word as it was read. The default is one that was not heard.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct HeardWord {
    /// The data of the likeliest codeword.
    pub(super) word: Word,
    /// The bits before correction. Bit 0 aired first.
    pub(super) sliced: u32,
    pub(super) trust: Trust,
    cost: f32,
}

impl HeardWord {
    /// `soft` gives the bits in the order sent.
    pub(super) fn correct(soft: impl Fn(usize) -> f32) -> Self {
        let sliced = (0..32).fold(0, |word, bit| word << 1 | u32::from(soft(bit) > 0.0));
        let sizes = std::array::from_fn(|bit| soft(31 - bit).abs().min(MAX_ODDS));
        let costs: Vec<_> = bch::candidates(sliced, &sizes)
            .map(|word| (word, bch::weigh(word ^ sliced, &sizes)))
            .collect();
        let best = costs.iter().min_by(|a, b| a.1.total_cmp(&b.1));
        let &(best, cost) = best.unwrap_or(&(sliced, MAX_COST));
        let rivals = costs.iter().filter(|rival| rival.0 != best);
        let doubt: f32 = rivals.map(|rival| (cost - rival.1).exp()).sum();
        Self {
            word: Word::new(best.reverse_bits()),
            sliced: sliced.reverse_bits(),
            trust: match doubt {
                _ if cost >= MAX_COST => Trust::Lost,
                ..MAX_DOUBT_IF_SURE => Trust::Sure,
                ..MAX_DOUBT_IF_LIKELY => Trust::Likely,
                _ => Trust::Lost,
            },
            cost,
        }
    }

    pub(super) fn corrected_bits(self) -> u32 {
        (self.word.protected() ^ self.sliced).count_ones()
    }

    /// So many bits of the data, from bit `first` up.
    pub(super) fn field(self, first: u32, bits: u32) -> u32 {
        self.word.get() >> first & ((1 << bits) - 1)
    }

    /// Whether its nibbles have the right sum. Words of information and vectors have such a checksum.
    pub(super) fn has_checksum(self) -> bool {
        Word::with_checksum(self.word.get()) == self.word
    }

    /// Whether it is a word of information or a vector that can be relied on.
    pub(super) fn is_sound(self) -> bool {
        self.trust >= Trust::Likely && self.has_checksum()
    }
}

/// Judges the words of one block by one another. They take turns between so many `phases`.
pub(super) fn judge_block(words: &mut [HeardWord], phases: usize) {
    for phase in 0..phases {
        let own = words[phase..].iter().step_by(phases);
        if own.filter(|word| word.trust == Trust::Lost).count() > MAX_LOST {
            let own = words[phase..].iter_mut().step_by(phases);
            own.for_each(|word| word.trust = word.trust.min(Trust::Likely));
        }
    }
    if words.iter().any(|word| word.trust == Trust::Lost) {
        let overruling = words
            .iter_mut()
            .filter(|it| it.cost > MAX_COST_IF_DISTURBED);
        overruling.for_each(|word| word.trust = Trust::Lost);
    }
}
