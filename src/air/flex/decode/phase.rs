//! Reads one phase: each address, its vector, and the body that the vector points to.

use super::{
    Format, HeardFrame, Received,
    correct::{HeardWord, Trust},
};
use crate::air::{
    flex::{
        Capcode, Message, PHASE_WORDS, Word,
        message::{NUMERIC_LEAD_BITS, alpha_checksum, numeric_checksum},
    },
    page::Kind,
};

/// A numbered numeric body has its number and two flags before the digits.
const NUMBERED_LEAD_BITS: usize = NUMERIC_LEAD_BITS + 8;

/// What one address of a phase was sent.
pub(super) struct Item {
    pub(super) page: Received,
    pub(super) role: Role,
}

pub(super) enum Role {
    Whole,
    /// All or a part of an alpha text, with its padding. The first part starts with the signature.
    Fragment(Header),
    /// The pager is to listen to one of the 16 temporary groups, in the frame with this number.
    JoinGroup {
        group: u32,
        frame: u32,
    },
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Header {
    /// `None` in the first fragment, and then 0, 1, 2, 0 and so on.
    pub(super) count: Option<u32>,
    pub(super) has_more: bool,
    pub(super) number: u32,
}

/// The items of the mode's phase number `phase`, and whether no address can have been missed.
pub(super) fn read_phase(frame: &HeardFrame, phase: usize) -> (Vec<Item>, bool) {
    let word = |place: usize| frame.word(phase, place);
    let information = word(0);
    if information.trust == Trust::Lost && !information.has_checksum() {
        return (Vec::new(), false);
    }
    let first_address = 1 + information.field(8, 2) as usize;
    let first_vector = information.field(10, 6) as usize;
    let mut reader = PhaseReader {
        frame,
        phase,
        first_body: PHASE_WORDS as usize,
    };
    let (mut items, mut is_complete) = (Vec::new(), information.is_sound());
    let mut place = first_address;
    while place < first_vector {
        let address = Capcode::read(word(place).word, word(place + 1).word);
        let Some((capcode, width)) = address.filter(|it| place + it.1 <= first_vector) else {
            (place, is_complete) = (place + 1, false);
            continue;
        };
        let vector_at = first_vector + place - first_address;
        let trust = word(place).trust.min(word(place + width - 1).trust);
        let is_sound = information.is_sound() && word(vector_at).is_sound();
        // Noise now and then gives one trusted word, so an address needs the word of another.
        let is_credible = match trust {
            Trust::Sure => information.trust > Trust::Lost || word(vector_at).is_sound(),
            Trust::Likely => information.is_sound() || word(vector_at).is_sound(),
            Trust::Lost => is_sound,
        };
        if is_credible {
            let mut item = reader.item(capcode, place, width, vector_at);
            // Wrong information would give an address the vector and the text of another.
            item.page.damaged |= trust.min(information.trust) < Trust::Sure || !is_sound;
            items.push(item);
        }
        is_complete &= trust == Trust::Sure && is_sound;
        place += width;
    }
    (items, is_complete)
}

struct PhaseReader<'a> {
    frame: &'a HeardFrame,
    phase: usize,
    /// The lowest place that a vector has pointed to. No vector can lie there or beyond.
    first_body: usize,
}

impl PhaseReader<'_> {
    /// Reads the words at these places, as words of `page`.
    fn take(&self, page: &mut Received, places: impl Iterator<Item = usize>) -> Vec<HeardWord> {
        let take = |place: usize| {
            let heard = self.frame.word(self.phase, place);
            (page.words).push((self.frame.position(self.phase, place), heard.word));
            page.corrected_bits += heard.corrected_bits();
            page.damaged |= heard.trust == Trust::Lost;
            heard
        };
        places.map(take).collect()
    }

    fn item(&mut self, capcode: u64, place: usize, width: usize, vector_at: usize) -> Item {
        let mut page = Received {
            capcode,
            members: Vec::new(),
            message: Message::new(Kind::Tone, &[]),
            unread: None,
            tone_source: None,
            damaged: false,
            wrong_signature: false,
            mode: self.frame.mode,
            index: self.frame.index,
            phase: self.frame.mode.phases()[self.phase],
            place,
            words: Vec::new(),
            corrected_bits: 0,
        };
        let vector = self.take(&mut page, (place..place + width).chain([vector_at]))[width];
        // A long address has a second place among the vectors, where its body starts.
        let second = vector_at + 1..vector_at + width;
        let start = vector.field(7, 7) as usize;
        let body = |words: u32| second.clone().chain(start..).take(words as usize);
        let (kind, mut role) = (vector.field(4, 3), Role::Whole);
        // Nothing else would show that a vector is wrong, if it has no body that is read.
        page.damaged |= matches!(kind, 0..=2 | 6) && vector.trust < Trust::Sure;
        match kind {
            _ if vector_at >= self.first_body || !vector.has_checksum() => page.damaged = true,
            1 if vector.field(7, 3) == 0 && !page.damaged => {
                let (group, frame) = (vector.field(17, 4), vector.field(10, 7));
                (page.unread, role) = (Some(Format::Instruction), Role::JoinGroup { group, frame });
            }
            1 => page.unread = Some(Format::Instruction),
            2 if vector.field(7, 2) == 0 => {
                let more = self.take(&mut page, second.clone());
                page.damaged |= more.iter().any(|it| it.trust < Trust::Sure);
                page.message = short_message(vector, more.first().copied());
            }
            2 => page.tone_source = Some(vector.field(9, 3) as u8),
            3 | 4 | 7 => {
                let body = self.take(&mut page, body(vector.field(14, 3) + 1));
                read_numeric(&mut page, vector, &body);
            }
            5 => {
                let body = self.take(&mut page, body(vector.field(14, 7)));
                role = read_alpha(&mut page, &body);
            }
            6 => page.unread = Some(Format::Binary),
            _ => page.unread = Some(Format::Secure),
        }
        if vector.is_sound() && !matches!(kind, 1 | 2) && start > vector_at {
            self.first_body = self.first_body.min(start);
        }
        Item { page, role }
    }
}

/// Three digits in the vector, and five more for a long address. Blank ones make a tone page.
fn short_message(vector: HeardWord, more: Option<HeardWord>) -> Message {
    let own = (0..3).map(|digit| vector.field(9 + 4 * digit, 4));
    let more = (more.into_iter()).flat_map(|word| (0..5).map(move |it| word.field(4 * it, 4)));
    let digits: Vec<_> = own.chain(more).map(|digit| digit as u8).collect();
    let tone = Message::new(Kind::Tone, &[]);
    let numeric = Message::new(Kind::Numeric, &digits);
    if numeric.symbols.is_empty() {
        tone
    } else {
        numeric
    }
}

fn read_numeric(page: &mut Received, vector: HeardWord, body: &[HeardWord]) {
    let words: Vec<_> = body.iter().map(|heard| heard.word).collect();
    page.damaged |= numeric_checksum(&words) != body[0].field(0, 2) << 4 | vector.field(17, 4);
    // Six bits of checksum let too much through to vouch for a doubtful word.
    page.damaged |= body.iter().any(|it| it.trust < Trust::Sure);
    let lead = match vector.field(4, 3) {
        7 => NUMBERED_LEAD_BITS,
        _ => NUMERIC_LEAD_BITS,
    };
    let bits = (body.iter()).flat_map(|it| (0..Word::DATA_BITS).map(|bit| it.field(bit, 1) as u8));
    let bits: Vec<_> = bits.skip(lead).collect();
    let digit = |bits: &[u8]| bits.iter().rfold(0, |digit, bit| digit << 1 | bit);
    let digits: Vec<_> = bits.chunks_exact(4).map(digit).collect();
    page.message = Message::new(Kind::Numeric, &digits);
}

fn read_alpha(page: &mut Received, body: &[HeardWord]) -> Role {
    page.message.kind = Kind::Alpha;
    let Some((&header, text)) = body.split_first() else {
        page.damaged = true;
        return Role::Whole;
    };
    let words: Vec<_> = body.iter().map(|heard| heard.word).collect();
    page.damaged |= alpha_checksum(&words) != header.field(0, 10);
    // Beyond the last word that was read lies only noise.
    let heard = text.iter().rposition(|it| it.trust > Trust::Lost);
    let text = text[..heard.map_or(0, |last| last + 1)].iter();
    let codes = text.flat_map(|word| [0, 7, 14].map(|first| word.field(first, 7) as u8));
    page.message.symbols = codes.collect();
    let is_known = header.trust > Trust::Lost;
    Role::Fragment(Header {
        count: Some(header.field(11, 2)).filter(|&count| is_known && count != 3),
        has_more: is_known && header.field(10, 1) == 1,
        number: header.field(13, 6),
    })
}
