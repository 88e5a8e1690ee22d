//! Listens for POCSAG at one bit rate.

use super::{Heard, Signal, ghosts::RecentWords, usage::Transmission};
use crate::air::{
    dsp::demodulate::{Domain, Lock, Meter, SampleHistory, Search},
    pocsag::{
        Baud, Codeword,
        decode::{Decoder, Received},
    },
    received::AnyReceived,
};

/// A find this much stronger shows that the last one was only noise in a preamble.
const FAR_STRONGER: f32 = 1.5;
/// So does one whose correlation is this much better, since the signal may have faded meanwhile.
const FAR_LIKER: f32 = 0.1;

/// Finds and decodes the transmissions at one baud.
pub(super) struct Track {
    pub(super) baud: Baud,
    search: Search,
    following: Option<Following>,
    /// The strength and the likeness of the find that began the batches being followed.
    strength: f32,
    likeness: f32,
    pages: Vec<Heard>,
    /// The transmissions that have ended.
    pub(super) transmissions: Vec<Transmission>,
    pub(super) words: RecentWords,
}

/// The batches that a track is reading.
struct Following {
    lock: Lock,
    decoder: Decoder<Signal>,
    meter: Meter,
    /// Seconds of samples before the first batch.
    at: f64,
    preamble_bits: u32,
}

impl Following {
    /// Gives a page that has just ended its measurement.
    fn measure(&self, (page, mut signal): (Received, Signal)) -> Heard {
        let (tones, clock) = (self.meter.tones(), self.meter.clock());
        signal.tuning = tones.map(|tones| tones.tuning).or(signal.tuning);
        Heard {
            page: AnyReceived::Pocsag(page),
            signal,
            time: None,
            measured: signal.measured(tones, clock),
        }
    }
}

impl Track {
    pub(super) fn new(domain: Domain, baud: Baud) -> Self {
        Self {
            baud,
            search: Search::new(
                domain,
                baud.get(),
                Codeword::SYNC.get(),
                Codeword::IDLE.get(),
            ),
            following: None,
            strength: 0.0,
            likeness: 0.0,
            pages: Vec::new(),
            transmissions: Vec::new(),
            words: RecentWords::default(),
        }
    }

    /// Reads to the end of the sample history.
    pub(super) fn advance(&mut self, history: &SampleHistory) {
        let bit = self.baud.airtime(1).as_secs_f64();
        while let Some(found) = self.search.next(history) {
            self.follow(history, found.seconds() + bit);
            // A text may hold the sync pattern, so a sound lock is never given up for it.
            let keep = self.following.as_ref().is_some_and(|following| {
                let Following { lock, decoder, .. } = following;
                let same =
                    decoder.starts_batch() && (lock.seconds() - found.seconds()).abs() < bit / 2.0;
                same || !decoder.is_shaky()
            });
            let was_false = !self.is_following()
                && (found.strength > FAR_STRONGER * self.strength
                    && found.likeness > self.likeness
                    || found.likeness > self.likeness + FAR_LIKER);
            if !keep || was_false {
                self.drop_lock();
                (self.strength, self.likeness) = (found.strength, found.likeness);
                let lock = self.search.lock(history, &found);
                let preamble = lock.preamble(history);
                self.following = Some(Following {
                    decoder: Decoder::new(&lock.look_back(history, 2)),
                    meter: Meter::new(history, &lock, Codeword::SYNC.get(), &preamble.words),
                    at: lock.seconds() - f64::from(Codeword::BITS) * bit,
                    preamble_bits: preamble.bits,
                    lock,
                });
            }
        }
        // The search runs a few bits behind the newest sample, and must not be overtaken.
        self.follow(history, self.search.seconds());
    }

    pub(super) fn is_sound(&self) -> bool {
        (self.following.as_ref()).is_some_and(|it| it.decoder.is_sound())
    }

    /// Reads with no search, to the end of the sample history or to a doubtful word. Gives a time
    /// shortly before the end of the last word that was sound.
    pub(super) fn read_while_sound(&mut self, history: &SampleHistory) -> f64 {
        let word = self.baud.airtime(Codeword::BITS).as_secs_f64();
        let position = |track: &Self| track.following.as_ref().map(|it| it.lock.seconds());
        let mut sound_until = 0.0;
        while self.is_sound()
            && let Some(at) = position(self)
        {
            sound_until = at;
            self.follow(history, at + 1.5 * word);
            if position(self) == Some(at) {
                break;
            }
        }
        let until = sound_until - word / 4.0;
        self.search.skip_to(until);
        until
    }

    /// The channel was another track's until so many seconds.
    pub(super) fn pass_over(&mut self, seconds: f64) {
        self.drop_lock();
        self.search.skip_to(seconds);
    }

    /// Whether it is within what has proved to be a transmission.
    pub(super) fn is_following(&self) -> bool {
        (self.following.as_ref()).is_some_and(|it| it.decoder.word_count().is_some())
    }

    pub(super) fn drop_lock(&mut self) {
        let Some(mut following) = self.following.take() else {
            return;
        };
        let mut ended = Vec::new();
        following.decoder.finish(&mut ended);
        (self.pages).extend(ended.into_iter().map(|page| following.measure(page)));
        let transmission = |words| Transmission {
            at: following.at,
            baud: self.baud,
            preamble_bits: following.preamble_bits,
            words,
            framing: following.decoder.framing(),
        };
        (self.transmissions).extend(following.decoder.word_count().map(transmission));
    }

    pub(super) fn take_pages(&mut self) -> impl Iterator<Item = Heard> {
        self.pages.drain(..)
    }

    /// Reads the words that end by `until` seconds.
    fn follow(&mut self, history: &SampleHistory, until: f64) {
        let word = self.baud.airtime(Codeword::BITS).as_secs_f64();
        while let Some(following) = &mut self.following
            && let Following {
                lock,
                decoder,
                meter,
                ..
            } = following
            && let at = lock.seconds()
            && at + word <= until
            && let Some((soft, phased)) = lock.next_word(history)
        {
            let signal = Signal {
                at,
                began: following.at - self.baud.airtime(following.preamble_bits).as_secs_f64(),
                speed: self.baud.into(),
                inverted: lock.inverted(),
                tuning: lock.tuning(),
                offset_hz: None,
                power: lock.power(history),
            };
            self.words.push(&soft, signal);
            decoder.expect_paired_errors(lock.pairs_errors());
            decoder.expect_silence(lock.may_be_silent(history));
            let mut ended = Vec::new();
            let likelihoods = phased.map(|phased| move |words: &[u32]| phased.likelihoods(words));
            let likelihoods = likelihoods.as_ref().map(|it| it as _);
            if let Some(sent) = decoder.push(&soft, likelihoods, signal, &mut ended) {
                meter.add(history, lock, sent.get());
            }
            (self.pages).extend(ended.into_iter().map(|page| following.measure(page)));
            if following.decoder.is_lost() {
                self.drop_lock();
            }
        }
    }
}
