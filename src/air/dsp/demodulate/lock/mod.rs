//! Follows a signal once it is found.
//!
//! The clock is a second-order loop on Gardner's detector: a window that straddles two unlike bits
//! reads zero when the timing is right.

mod acquire;

use num_complex::Complex32;

use super::{
    RATE, SampleHistory, SoftWord, Tuning, WORD_BITS,
    continuity::{self, BITS_BEFORE, NEIGHBOURS, PhasedWord},
    equaliser::Equaliser,
    imbalance,
    levels::Levels,
    meter::Edges,
    tones::{Method, Tones, peakiness, roughness},
    unevenness,
};

const PHASE_GAIN: f64 = 0.04;
const RATE_GAIN: f64 = 0.0003;
/// Sound cards and home-made transmitters are far outside the standard's 10 ppm.
const MAX_RATE_ERROR: f64 = 0.03;
/// A word whose bits are more uneven than this is read again, if it may be distorted.
const MAX_UNEVENNESS: f32 = 0.01;
/// A plain reading can look this much more even than a right one, while the stronger tone wins bits
/// that are not its own.
const PLAIN_FLATTERY: f32 = 2.0;
/// A limiter helps where the amplitude varies more than noise makes it. In noise it only costs.
const MIN_PEAKINESS: f32 = 1.35;
/// A signal with less roughness has an Eb/N0 of about 15 dB at 1200 baud. If its bits are more uneven
/// than `MIN_DISTORTION`, noise is not the cause.
const MAX_ROUGHNESS: f32 = 0.88;
const MIN_DISTORTION: f32 = 0.04;
/// At 2400 baud and 12 dB, noise alone can make bits nearly this uneven.
const MIN_SAG: f32 = 0.12;
/// Another method's reading is used if it leaves no more than this share of the unevenness.
const MAX_UNEVENNESS_LEFT: f32 = 0.7;

/// The most that noise of this roughness gives a signal that does not fade. In a fade, a discriminator
/// would make sure bits of noise.
fn steady_peakiness(roughness: f32) -> f32 {
    1.02 + 0.3 * roughness * roughness
}

/// A true edge swings fully. A weak bit on the other side has only sagged past the centre, and is unsure.
fn doubt_drift(soft: SoftWord) -> SoftWord {
    const EDGE: f32 = 0.7;
    let mut side = 0.0;
    soft.map(|bit| {
        side = if bit.abs() > EDGE { bit } else { side };
        if bit * side > 0.0 { bit } else { bit / 10.0 }
    })
}

/// What turns a bit's samples into a soft bit: tone filters for IQ, or levels for audio.
#[derive(Debug, Clone, Copy)]
pub(super) enum Detector {
    Tones(Tones),
    Levels(Levels),
}

impl Detector {
    fn soft(&self, bit: &[Complex32]) -> f32 {
        match self {
            Self::Tones(tones) => tones.soft(bit),
            Self::Levels(levels) => levels.soft(bit),
        }
    }

    fn straddling(&self, window: &[Complex32]) -> f32 {
        match self {
            Self::Tones(tones) => tones.soft(window),
            Self::Levels(levels) => levels.straddling(window),
        }
    }
}

/// The bit clock and detector that follow one signal, a word at a time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lock {
    detector: Detector,
    /// The detector as the search gave it. In silence, audio's levels follow until that reads as
    /// perfect bits.
    as_found: Detector,
    /// Reads the bits in the detector's place, if the audio needs it.
    equaliser: Option<Equaliser>,
    bit: usize,
    /// Where the next bit starts.
    position: f64,
    /// How much longer a bit is than it should be, as a share.
    stretch: f64,
    previous: f32,
    /// The previous bit differed from the one before it.
    had_changed: bool,
    /// The usual size of a soft bit.
    size: f32,
    pairs_errors: bool,
    /// The bits that have been read since the pattern.
    bits_read: u64,
    /// The edges in the last word.
    edges: Edges,
}

impl Lock {
    /// The word that started up to three `words` before the next.
    pub(crate) fn look_back(&self, history: &SampleHistory, words: usize) -> SoftWord {
        self.past_bits(history, words)
            .map(|bit| self.detector.soft(bit))
    }

    fn past_bits<'a>(
        &self,
        history: &'a SampleHistory,
        words: usize,
    ) -> [&'a [Complex32]; WORD_BITS] {
        std::array::from_fn(|index| {
            let back = (words * WORD_BITS - index) as f64 * self.bit_length();
            history.window(self.position - back, self.bit)
        })
    }

    /// Audio's level in each bit of the last word.
    fn mean_levels(&self, history: &SampleHistory) -> SoftWord {
        let mean = |bit: &[Complex32]| bit.iter().map(|x| x.re).sum::<f32>() / self.bit as f32;
        self.past_bits(history, 1).map(mean)
    }

    /// The next word, once the history is sure to hold all of it. A weak one comes with its phases.
    pub(crate) fn next_word(
        &mut self,
        history: &SampleHistory,
    ) -> Option<(SoftWord, Option<PhasedWord>)> {
        let longest = (1.0 + MAX_RATE_ERROR + PHASE_GAIN / 2.0) * self.bit as f64;
        if self.position + (WORD_BITS + NEIGHBOURS) as f64 * longest + 1.0 > history.end() {
            return None;
        }
        let before = *self;
        let (soft, middle) = self.read_word(history, Method::Filters);
        if let Some(soft) = self.read_distorted(history, before, &soft) {
            self.pairs_errors = false;
            return Some((soft, None));
        }
        let by_phase = self.read_by_phase(history, middle);
        self.pairs_errors = by_phase.is_some() || self.equaliser.is_some();
        Some(by_phase.map_or((soft, None), |(soft, phased)| (soft, Some(phased))))
    }

    /// Reads the last word again in each way that may suit its distortion, and gives the best reading
    /// if that is better than the `plain` one. `before` is this lock as it was at the start of the word.
    fn read_distorted(
        &mut self,
        history: &SampleHistory,
        before: Self,
        plain: &SoftWord,
    ) -> Option<SoftWord> {
        let (tones, plain) = (self.tones()?, unevenness(plain));
        if plain > MIN_DISTORTION && before.tones()?.method == Method::Discriminator {
            // The filters can read a word of a sagging signal evenly, and wrongly.
            *self = before;
            return Some(doubt_drift(
                self.read_word(history, Method::Discriminator).0,
            ));
        }
        if plain <= MAX_UNEVENNESS {
            return None;
        }
        let levels = |words| self.past_bits(history, words).map(|bit| tones.levels(bit));
        let weighed = imbalance::read_word(&levels(1), || levels(2))
            .filter(|soft| unevenness(soft) < PLAIN_FLATTERY * plain);
        let samples = self.last_samples(history);
        let peakiness = peakiness(samples);
        // This is `None` where noise alone can explain the plain reading.
        let roughness = (plain > MIN_DISTORTION).then(|| roughness(samples));
        let roughness = roughness.filter(|&it| it < MAX_ROUGHNESS);
        let limits = roughness.is_some() || weighed.is_some() || peakiness > MIN_PEAKINESS;
        let is_steady =
            plain > MIN_SAG && roughness.is_some_and(|it| peakiness < steady_peakiness(it));
        let methods = [
            limits.then_some(Method::Limiter),
            is_steady.then_some(Method::Discriminator),
        ];
        let readings = methods.into_iter().flatten().map(|method| {
            let mut lock = before;
            let (soft, _) = lock.read_word(history, method);
            let doubted = match method {
                Method::Discriminator => doubt_drift(soft),
                _ => soft,
            };
            (unevenness(&soft), doubted, lock)
        });
        match readings.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((left, soft, lock)) if left < MAX_UNEVENNESS_LEFT * plain => {
                *self = lock;
                weighed
                    .filter(|soft| unevenness(soft) < left)
                    .or(Some(soft))
            }
            _ => weighed,
        }
    }

    /// The next word, and where its bits start on average. `method` is for IQ.
    fn read_word(&mut self, history: &SampleHistory, method: Method) -> (SoftWord, f64) {
        if let Detector::Tones(tones) = &mut self.detector {
            tones.method = method;
        }
        let mut middle = 0.0;
        self.edges = Edges::default();
        let soft = std::array::from_fn(|_| {
            middle += self.position / WORD_BITS as f64;
            self.next_bit(history)
        });
        (soft, middle)
    }

    /// Reads again the word whose bits start at `middle` on average.
    fn read_by_phase(
        &self,
        history: &SampleHistory,
        middle: f64,
    ) -> Option<(SoftWord, PhasedWord)> {
        let tones = self.tones()?;
        let length = self.bit_length();
        let first = middle - (BITS_BEFORE as f64 + (WORD_BITS - 1) as f64 / 2.0) * length;
        continuity::read_word(|index| {
            let start = (first + index as f64 * length).round();
            tones.matches(history.window(start, self.bit), start - first.round())
        })
    }

    fn bit_length(&self) -> f64 {
        self.bit as f64 * (1.0 + self.stretch)
    }

    fn next_bit(&mut self, history: &SampleHistory) -> f32 {
        let (soft, late) = match &mut self.equaliser {
            Some(equaliser) => equaliser.read(history, self.position),
            None => self.detect(history),
        };
        if late != 0.0 {
            let seen = self.position - late * self.bit as f64;
            self.edges.add(self.bits_read as f64, seen);
        }
        self.bits_read += 1;
        let stretch = self.stretch - RATE_GAIN * late;
        self.stretch = stretch.clamp(-MAX_RATE_ERROR, MAX_RATE_ERROR);
        self.position += self.bit_length() - PHASE_GAIN * late * self.bit as f64;
        soft
    }

    /// The next bit, and by how many bits the timing seems late.
    fn detect(&mut self, history: &SampleHistory) -> (f32, f64) {
        let soft = self.detector.soft(history.window(self.position, self.bit));
        let straddle = history.window(self.position - self.bit as f64 / 2.0, self.bit);
        let changed = (soft > 0.0) != (self.previous > 0.0);
        let lean = match changed && self.size > 0.0 {
            true => self.detector.straddling(straddle) * soft.signum() / self.size,
            false => 0.0,
        };
        match &mut self.detector {
            // A whole bit amid a run is the better measure, since the phase may jump at an edge.
            Detector::Tones(tones) if !changed && !self.had_changed => {
                tones.follow(
                    history.window(self.position - self.bit as f64, self.bit),
                    soft > 0.0,
                );
            }
            Detector::Tones(tones) if !changed => tones.follow(straddle, soft > 0.0),
            Detector::Tones(_) => {}
            Detector::Levels(levels) => levels.follow(soft),
        }
        self.size += (soft.abs() - self.size) / 32.0;
        (self.previous, self.had_changed) = (soft, changed);
        (soft, f64::from(lean.clamp(-1.0, 1.0)) / 2.0)
    }

    /// Samples in a bit, if the clock were right.
    pub(super) fn nominal_bit(&self) -> usize {
        self.bit
    }

    /// Where the last word started, and the length of its bits.
    pub(super) fn last_word(&self) -> (f64, f64) {
        let bit = self.bit_length();
        (self.position - WORD_BITS as f64 * bit, bit)
    }

    pub(super) fn edges(&self) -> &Edges {
        &self.edges
    }

    /// `None` for audio.
    pub(super) fn tones(&self) -> Option<&Tones> {
        match &self.detector {
            Detector::Tones(tones) => Some(tones),
            Detector::Levels(_) => None,
        }
    }

    /// When the next word starts, from the start of the history.
    pub(crate) fn seconds(&self) -> f64 {
        self.position / RATE
    }

    /// The channel's mean power over the last word.
    pub(crate) fn power(&self, history: &SampleHistory) -> f32 {
        let word = self.last_samples(history);
        word.iter().map(Complex32::norm_sqr).sum::<f32>() / word.len() as f32
    }

    fn last_samples<'a>(&self, history: &'a SampleHistory) -> &'a [Complex32] {
        let length = WORD_BITS * self.bit;
        history.window(self.position - length as f64, length)
    }

    /// Whether the last word's bits were judged by their neighbours, so that errors come in pairs.
    pub(crate) fn pairs_errors(&self) -> bool {
        self.pairs_errors
    }

    /// Whether the last word, if its bits were all equal, cannot be told from silence.
    pub(crate) fn may_be_silent(&self, history: &SampleHistory) -> bool {
        let mean = || self.mean_levels(history).iter().sum::<f32>() / WORD_BITS as f32;
        matches!(self.as_found, Detector::Levels(levels) if levels.is_near_silence(mean()))
    }

    /// Whether a 1 is the higher tone.
    pub(crate) fn inverted(&self) -> bool {
        match &self.detector {
            Detector::Tones(tones) => tones.inverted(),
            Detector::Levels(levels) => levels.inverted(),
        }
    }

    /// Audio has no scale of frequency, and so gives none.
    pub(crate) fn tuning(&self) -> Option<Tuning> {
        self.tones().map(Tones::tuning)
    }
}
