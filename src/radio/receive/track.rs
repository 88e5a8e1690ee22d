//! Listens for one bit rate.

use super::{Heard, Signal, ghosts::RecentWords, usage::Transmission};
use crate::air::{
    dsp::demodulate::{Domain, Lock, SampleHistory, Search},
    pocsag::{
        Baud, Codeword,
        decode::{Decoder, Received},
    },
};

/// A find this much stronger shows that the last one was only noise in a preamble.
const FAR_STRONGER: f32 = 1.5;

/// Finds and decodes the transmissions at one baud.
pub(super) struct Track {
    pub(super) baud: Baud,
    search: Search,
    following: Option<(Lock, Decoder<Signal>)>,
    /// When the batches that are being followed began, and the bits of preamble before them.
    opening: (f64, u32),
    /// The strength of the find that began the batches being followed.
    strength: f32,
    pages: Vec<(Received, Signal)>,
    /// The transmissions that have ended.
    pub(super) transmissions: Vec<Transmission>,
    pub(super) words: RecentWords,
}

impl Track {
    pub(super) fn new(domain: Domain, baud: Baud) -> Self {
        Self {
            baud,
            search: Search::new(domain, baud.get(), Codeword::SYNC.get()),
            following: None,
            opening: (0.0, 0),
            strength: 0.0,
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
            let keep = self.following.as_ref().is_some_and(|(lock, decoder)| {
                let same =
                    decoder.starts_batch() && (lock.seconds() - found.seconds()).abs() < bit / 2.0;
                same || !decoder.is_shaky()
            });
            let was_false = !self.is_following() && found.strength > FAR_STRONGER * self.strength;
            if !keep || was_false {
                self.drop_lock();
                self.strength = found.strength;
                let found = self.search.lock(history, &found);
                let sync = f64::from(Codeword::BITS) * bit;
                self.opening = (found.seconds() - sync, found.preamble_bits(history));
                self.following = Some((found, Decoder::new(&found.look_back(history, 2))));
            }
        }
        // The search runs a few bits behind the newest sample, and must not be overtaken.
        self.follow(history, self.search.seconds());
    }

    pub(super) fn is_sound(&self) -> bool {
        (self.following.as_ref()).is_some_and(|(_, decoder)| decoder.is_sound())
    }

    /// Reads with no search, to the end of the sample history or to a doubtful word. Gives a time
    /// shortly before the end of the last word that was sound.
    pub(super) fn read_while_sound(&mut self, history: &SampleHistory) -> f64 {
        let word = self.baud.airtime(Codeword::BITS).as_secs_f64();
        let position = |track: &Self| track.following.as_ref().map(|(lock, _)| lock.seconds());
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
        (self.following.as_ref()).is_some_and(|(_, decoder)| decoder.word_count().is_some())
    }

    pub(super) fn drop_lock(&mut self) {
        if let Some((_, mut decoder)) = self.following.take() {
            decoder.finish(&mut self.pages);
            let ((at, preamble_bits), baud) = (self.opening, self.baud);
            let transmission = |words| Transmission {
                at,
                baud,
                preamble_bits,
                words,
            };
            self.transmissions
                .extend(decoder.word_count().map(transmission));
        }
    }

    pub(super) fn take_pages(&mut self) -> impl Iterator<Item = Heard> {
        let pages = self.pages.drain(..);
        pages.map(|(page, signal)| Heard {
            page,
            signal,
            time: None,
        })
    }

    /// Reads the words that end by `until` seconds.
    fn follow(&mut self, history: &SampleHistory, until: f64) {
        let word = self.baud.airtime(Codeword::BITS).as_secs_f64();
        while let Some((lock, decoder)) = &mut self.following
            && let at = lock.seconds()
            && at + word <= until
            && let Some(soft) = lock.next_word(history)
        {
            let signal = Signal {
                at,
                began: self.opening.0 - self.baud.airtime(self.opening.1).as_secs_f64(),
                baud: self.baud,
                inverted: lock.inverted(),
                tuning: lock.tuning(),
                offset_hz: None,
                power: lock.power(history),
            };
            self.words.push(&soft, signal);
            decoder.expect_paired_errors(lock.pairs_errors());
            decoder.expect_silence(lock.may_be_silent(history));
            decoder.push(&soft, signal, &mut self.pages);
            if decoder.is_lost() {
                self.drop_lock();
            }
        }
    }
}
