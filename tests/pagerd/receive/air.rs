//! A transmitter and a channel that share no signal code with pagerd. The benchmark uses them too.

use std::f64::consts::{SQRT_2, TAU};

use num_complex::{Complex32, Complex64};
use pagerd::page::{Charset, Content, Kind, Page, Ric};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub const IDLE: u32 = 0x7A89_C197;
const SYNC: u32 = 0x7CD2_15D8;
const PREAMBLE: u32 = 0xAAAA_AAAA;

pub fn alpha(ric: u32, text: &str) -> Page {
    let (content, _) = Content::alpha(text, &Charset::ascii()).unwrap();
    Page::new(Ric::new(ric).unwrap(), content)
}

/// Pages of 40 random letters and digits, for random pagers.
pub fn random_pages(count: usize, seed: u64) -> Vec<Page> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let page = |_| {
        let ric = random.random_range(8..2_000_000);
        let letter = |_| char::from(random.sample(rand::distr::Alphanumeric));
        alpha(ric, &(0..40).map(letter).collect::<String>())
    };
    (0..count).map(page).collect()
}

/// 21 bits, followed by their BCH check bits and even parity.
pub fn codeword(data: u32) -> u32 {
    let divide = |rest: u32, shift: u32| rest ^ ((rest >> (10 + shift)) * (0x769 << shift));
    let word = (data << 10 | (0..21).rev().fold(data << 10, divide)) << 1;
    word | (word.count_ones() % 2)
}

/// The address and message words of a page whose text is in ASCII, with German small letters.
fn codewords(page: &Page) -> Vec<u32> {
    let is_numeric = page.content.kind() == Kind::Numeric;
    let (width, padding) = if is_numeric { (4, 0xC) } else { (7, 0) };
    let code = |character: char| match is_numeric {
        true => "0123456789*U -][".find(character).unwrap(),
        false => ("äöüß".chars().position(|it| it == character))
            .map_or(character as usize, |it| 0x7B + it),
    };
    let text = page.content.text();
    let codes = text.chars().map(code).chain(std::iter::repeat(padding));
    let mut bits = codes.flat_map(|code| (0..width).map(move |bit| (code >> bit & 1) as u32));
    let message = |_| codeword(bits.by_ref().take(20).fold(1, |data, bit| data << 1 | bit));
    let address = codeword(page.ric.get() >> 3 << 2 | u32::from(page.function.get()));
    let messages = (0..(text.chars().count() * width).div_ceil(20)).map(message);
    [address].into_iter().chain(messages).collect()
}

/// One transmission of the pages in order, each in its first free slot, with no separator.
pub fn transmission(pages: &[Page]) -> Vec<u32> {
    let mut slots = Vec::new();
    for page in pages {
        while slots.len() % 16 / 2 != page.ric.get() as usize % 8 {
            slots.push(IDLE);
        }
        slots.extend(codewords(page));
    }
    slots.resize((slots.len() + 1).next_multiple_of(16), IDLE);
    let batches = slots.chunks(16).flat_map(|batch| [&[SYNC], batch].concat());
    [PREAMBLE; 18].into_iter().chain(batches).collect()
}

/// Unshaped FSK of unit power.
#[derive(Debug, Clone, Copy)]
pub struct Signal {
    pub rate: f64,
    pub baud: f64,
    /// Negative for inverted polarity.
    pub deviation: f64,
    pub offset: f64,
    /// The corner of a capacitor before the modulator, through which the tones sag. 0 for none.
    pub high_pass: f64,
}

impl Signal {
    pub const USUAL: Self = Self {
        rate: 48_000.0,
        baud: 1200.0,
        deviation: 4500.0,
        offset: 0.0,
        high_pass: 0.0,
    };

    /// The frequency at each sample.
    pub fn hertz(self, words: &[u32]) -> impl Iterator<Item = f64> {
        let bits = (0..).map(move |sample| (f64::from(sample) * self.baud / self.rate) as usize);
        let (share, mut charge) = (TAU * self.high_pass / self.rate, 0.0);
        bits.map_while(move |bit| {
            let one = words.get(bit / 32)? << (bit % 32) >> 31 == 1;
            let tone = if one { -self.deviation } else { self.deviation };
            charge += share * (tone - charge);
            Some(self.offset + tone - charge)
        })
    }

    pub fn iq(self, words: &[u32]) -> Vec<Complex32> {
        let mut turns = 0.0;
        let sample = |hertz| {
            turns = f64::fract(turns + hertz / self.rate);
            let exact = Complex64::cis(TAU * turns);
            Complex32::new(exact.re as f32, exact.im as f32)
        };
        self.hertz(words).map(sample).collect()
    }

    pub fn silence(self, seconds: f64) -> Vec<Complex32> {
        vec![Complex32::ZERO; (seconds * self.rate) as usize]
    }

    pub fn add_noise(self, samples: &mut [Complex32], ebn0_db: f64, seed: u64) {
        let sigma = (self.rate / self.baud / 10f64.powf(ebn0_db / 10.0) / 2.0).sqrt() as f32;
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        for value in bytemuck::cast_slice_mut::<_, f32>(samples) {
            *value += sigma * random.sample::<f32, _>(StandardNormal);
        }
    }

    /// Adds a second transmitter, whose delay is rounded to a whole sample.
    pub fn simulcast(
        self,
        first: &[Complex32],
        delay_us: f64,
        weaker_db: f64,
        beat_hz: f64,
    ) -> Vec<Complex32> {
        let mut second = vec![Complex32::ZERO; (delay_us * 1e-6 * self.rate).round() as usize];
        let beat = |index: usize| (TAU * (beat_hz * index as f64 / self.rate).fract()) as f32;
        second.extend((first.iter().enumerate()).map(|(index, x)| x * Complex32::cis(beat(index))));
        let mut both = first.to_vec();
        mix(&mut both, &second, -weaker_db);
        both
    }

    /// Each page in a transmission of its own, so that each must be found anew.
    pub fn separate_pages(self, pages: &[Page]) -> Vec<Complex32> {
        let mut samples = Vec::new();
        for (index, page) in pages.chunks(1).enumerate() {
            samples.extend(self.iq(&transmission(page)));
            samples.extend(self.silence(0.1 + 0.000_13 * (index % 17) as f64));
        }
        samples
    }

    pub fn noisy_pages(self, pages: &[Page], ebn0_db: f64, seed: u64) -> Vec<Complex32> {
        let mut samples = self.separate_pages(pages);
        self.add_noise(&mut samples, ebn0_db, seed);
        samples
    }
}

/// Audio from a plain discriminator, with full scale at half the sample rate.
pub fn discriminate(iq: &[Complex32]) -> Vec<i16> {
    let level = |pair: &[Complex32]| ((pair[1] * pair[0].conj()).arg() * 10_430.0) as i16;
    iq.windows(2).map(level).collect()
}

/// What a capacitor charges to through a resistor, with a corner at `hertz`.
fn charges(audio: &[i16], rate: f64, hertz: f64) -> impl Iterator<Item = f64> {
    let share = 1.0 - (-TAU * hertz / rate).exp();
    audio.iter().scan(0.0, move |charge, &level| {
        *charge += share * (f64::from(level) - *charge);
        Some(*charge)
    })
}

/// Behind a coupling capacitor, at half the level so that nothing clips.
pub fn coupled(audio: &[i16], rate: f64, hertz: f64) -> Vec<i16> {
    let rest = |(charge, &level)| ((f64::from(level) - charge) / 2.0) as i16;
    charges(audio, rate, hertz).zip(audio).map(rest).collect()
}

/// Behind the 750 µs of a voice receiver.
pub fn de_emphasised(audio: &[i16], rate: f64) -> Vec<i16> {
    let levels = charges(audio, rate, 212.0);
    levels.map(|level| level as i16).collect()
}

/// Behind Butterworth filters of the second order at 300 and 3,000 Hz, at half the level.
pub fn speaker(audio: &[i16], rate: f64) -> Vec<i16> {
    let filter = |hertz: f64, is_high_pass: bool| {
        let k = (TAU / 2.0 * hertz / rate).tan();
        let [a0, a1, a2] = [
            1.0 + SQRT_2 * k + k * k,
            2.0 * (k * k - 1.0),
            1.0 - SQRT_2 * k + k * k,
        ];
        let (b0, b1) = if is_high_pass {
            (1.0, -2.0)
        } else {
            (k * k, 2.0 * k * k)
        };
        let mut state = [0.0; 2];
        move |level: f64| {
            let inner = (level - a1 * state[0] - a2 * state[1]) / a0;
            let output = b0 * (inner + state[1]) + b1 * state[0];
            state = [inner, state[0]];
            output
        }
    };
    let levels = audio.iter().map(|&level| f64::from(level) / 2.0);
    let levels = levels.map(filter(300.0, true)).map(filter(3_000.0, false));
    levels.map(|level| level as i16).collect()
}

/// Adds `signal` to `band` from its start, `decibels` stronger.
pub fn mix(band: &mut Vec<Complex32>, signal: &[Complex32], decibels: f64) {
    band.resize(band.len().max(signal.len()), Complex32::ZERO);
    let gain = 10f64.powf(decibels / 20.0) as f32;
    for (sum, sample) in band.iter_mut().zip(signal) {
        *sum += gain * sample;
    }
}
