//! A FLEX transmitter that shares no code with pagerd. The benchmark uses it too.

use std::{f64::consts::TAU, iter::repeat_n};

use num_complex::Complex32;

use super::air::{self, Signal};

/// The levels that [`Mode::frame`] gives in a second.
const LEVEL_RATE: f64 = 3200.0;

/// A short capcode and an alpha text.
pub type FlexPage = (u32, String);

#[derive(Debug, Clone, Copy)]
pub struct Mode {
    pub name: &'static str,
    word: u32,
    pub phases: usize,
    bits_per_symbol: usize,
}

pub const MODES: [Mode; 4] = [
    Mode::new("1600/2", 0x78F3_5939, 1, 1),
    Mode::new("3200/2", 0x84E7_5939, 2, 1),
    Mode::new("3200/4", 0x4F97_5939, 2, 2),
    Mode::new("6400/4", 0x215F_5939, 4, 2),
];

/// Pages of 40 random letters and digits, for random pagers.
pub fn random_pages(count: usize, seed: u64) -> Vec<FlexPage> {
    let pages = air::random_pages(count, seed).into_iter();
    pages
        .map(|page| (1 + page.ric.get() % 1_900_000, page.content.text().into()))
        .collect()
}

/// The 32 bits of a word, with the first to air highest.
fn protect(data: u32) -> u32 {
    air::codeword(data.reverse_bits() >> 11)
}

fn summed(data: u32) -> u32 {
    data | (15 - (1..6).map(|nibble| data >> (4 * nibble) & 15).sum::<u32>() % 16)
}

/// The words of a phase before the idle ones.
fn phase(pages: &[FlexPage]) -> Vec<u32> {
    let count = pages.len() as u32;
    let (mut vectors, mut bodies) = (Vec::new(), Vec::new());
    for (_, text) in pages {
        let signature = !text.bytes().map(u32::from).sum::<u32>() & 127;
        let mut codes = Vec::from_iter([signature].into_iter().chain(text.bytes().map(u32::from)));
        codes.resize(codes.len().next_multiple_of(3), 3);
        let mut body = vec![3 << 11];
        body.extend(codes.chunks(3).map(|it| it[0] | it[1] << 7 | it[2] << 14));
        let bytes = body.iter().flat_map(|word| word.to_le_bytes());
        body[0] |= !bytes.map(u32::from).sum::<u32>() & 1023;
        let place = 1 + 2 * count + bodies.len() as u32;
        vectors.push(summed(5 << 4 | place << 7 | (body.len() as u32) << 14));
        bodies.extend(body);
    }
    let addresses = pages.iter().map(|page| page.0 + 32_768).collect();
    [vec![summed((1 + count) << 10)], addresses, vectors, bodies].concat()
}

fn bits(value: u32, count: u32) -> impl Iterator<Item = bool> {
    (0..count).rev().map(move |bit| value >> bit & 1 == 1)
}

impl Mode {
    const fn new(name: &'static str, word: u32, phases: usize, bits_per_symbol: usize) -> Self {
        Self {
            name,
            word,
            phases,
            bits_per_symbol,
        }
    }

    fn levels(self, bits: impl Iterator<Item = bool>) -> Vec<f64> {
        let level = |symbol: &[bool]| {
            let size = if symbol.get(1) == Some(&true) {
                1.0 / 3.0
            } else {
                1.0
            };
            repeat_n(
                if symbol[0] { size } else { -size },
                2 * self.bits_per_symbol / self.phases,
            )
        };
        (Vec::from_iter(bits).chunks(self.bits_per_symbol))
            .flat_map(level)
            .collect()
    }

    /// A frame in deviations, with the pages dealt to its phases in turn. Five fit in each.
    pub fn frame(self, index: u32, pages: &[FlexPage]) -> Vec<f64> {
        let information = protect(summed((index / 128 % 15) << 4 | (index % 128) << 8));
        let sync = [
            (0xAAAA_AAAA, 32),
            (self.word, 32),
            (0x5555, 16),
            (!self.word, 32),
            (information, 32),
        ];
        let mut levels = MODES[0].levels(sync.into_iter().flat_map(|(it, count)| bits(it, count)));
        let comma = (20 * self.phases - 16) / self.bits_per_symbol;
        for (first, constant) in [(0, 0xED84), (1, 0x127B)] {
            let symbol = |n: usize| {
                [n % 2 == first, false]
                    .into_iter()
                    .take(self.bits_per_symbol)
            };
            levels.extend(self.levels((0..comma).flat_map(symbol).chain(bits(constant, 16))));
        }
        let words = |own: usize| {
            let mut words = phase(&Vec::from_iter(
                pages.iter().skip(own).step_by(self.phases).cloned(),
            ));
            let ones = if own.is_multiple_of(self.bits_per_symbol) {
                0x1F_FFFF
            } else {
                0
            };
            words.extend((words.len()..88).map(|place| ones * (place as u32 % 2)));
            Vec::from_iter(words.into_iter().map(protect))
        };
        let phases: Vec<_> = (0..self.phases).map(words).collect();
        let bit = |n: usize| {
            let (phase, n) = (n % self.phases, n / self.phases);
            phases[phase][n / 256 * 8 + n % 8] << (n / 8 % 32) >> 31 == 1
        };
        levels.extend(self.levels((0..88 * 32 * self.phases).map(bit)));
        levels
    }

    /// Full frames, one after the other.
    pub fn frames(self, pages: &[FlexPage]) -> Vec<f64> {
        let frames = pages.chunks(5 * self.phases).zip(0..);
        frames
            .flat_map(|(pages, index)| self.frame(index, pages))
            .collect()
    }

    /// A faultless signal of this mode. Its `baud` is the bit rate.
    pub fn signal(self) -> Signal {
        Signal {
            baud: 1600.0 * self.phases as f64,
            deviation: 4800.0,
            ..Signal::USUAL
        }
    }

    /// Unshaped FSK of unit power, with a 1 as the upper tone.
    pub fn iq(self, signal: Signal, levels: &[f64]) -> Vec<Complex32> {
        let step = LEVEL_RATE * signal.baud / self.signal().baud / signal.rate;
        let mut turns = 0.0;
        let sample = |index: u32| {
            let level = levels.get((f64::from(index) * step) as usize)?;
            turns = f64::fract(turns + (signal.offset + signal.deviation * level) / signal.rate);
            Some(Complex32::cis((TAU * turns) as f32))
        };
        (0..).map_while(sample).collect()
    }
}
