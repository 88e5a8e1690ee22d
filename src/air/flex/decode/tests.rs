use std::sync::Arc;

use proptest::{prelude::*, test_runner::RngSeed};

use super::*;
use crate::air::{
    dsp::Level,
    flex::{
        Capcode, Collapse, Entry, Fragment, Frame, FrameIndex, Message, Mode, PHASE_WORDS,
        PhaseContents, Word,
        message::{alpha_checksum, numeric_checksum},
    },
    page::{Charset, Kind},
};

const SURE: f32 = 30.0;
const GROUP: u32 = 2_029_568;

fn entry(capcode: u64, kind: Kind, symbols: &[u8]) -> Entry {
    let message = Message::new(kind, symbols);
    Entry {
        capcode: Capcode::new(capcode).unwrap(),
        fragment: message.whole(),
        message: message.into(),
        number: 0,
        has_priority: false,
    }
}

/// The entry's text in fragments of so many words.
fn fragments(whole: &Entry, words: u32) -> Vec<Entry> {
    let end = whole.fragment.words.end;
    let part = |(start, index)| Entry {
        fragment: Fragment {
            index,
            words: start..end.min(start + words),
        },
        ..whole.clone()
    };
    (0..end)
        .step_by(words as usize)
        .zip(0..)
        .map(part)
        .collect()
}

/// A frame as the encoder sends it, with the entries in its last phase.
fn encoded(index: i64, mode: Mode, entries: Vec<Entry>) -> HeardFrame {
    let mut phases = vec![PhaseContents::default(); mode.phases().len() - 1];
    phases.push(PhaseContents { entries });
    let time = Some(jiff::civil::date(2027, 1, 2).at(3, 4, 5, 0));
    let frame = Frame {
        index: FrameIndex(index),
        mode,
        collapse: Collapse::default(),
        time,
        phases,
    };
    let per_tick = (mode.symbol_rate() / Mode::SYNC_RATE) as usize;
    let mut symbols = frame.symbols().into_iter();
    let mut soft = |ticks: usize, step: usize, bits: usize| {
        let part = Vec::from_iter(symbols.by_ref().take(ticks * per_tick))
            .into_iter()
            .step_by(step);
        let pair = |it: Level| [it as i8 > 0, (it as i8).abs() == 1].into_iter().take(bits);
        Vec::from_iter(
            part.flat_map(pair)
                .map(|bit| if bit { SURE } else { -SURE }),
        )
    };
    let mut heard = HeardFrame::new(&soft(112, per_tick, 1)).unwrap();
    while let Some((ticks, format)) = heard.next_part() {
        heard.push(&soft(
            ticks,
            per_tick / format.per_tick,
            1 + usize::from(format.has_four_levels),
        ));
    }
    heard
}

/// A frame at 1600/2 with these words, in which each of the `errors` flips bits of the word at a place.
fn of_words(index: u32, words: &[Word], errors: &[(usize, u32)]) -> HeardFrame {
    let soft = |bit: bool| if bit { SURE } else { -SURE };
    let sync = crate::air::flex::frame::sync_bits(Mode::Two1600.sync_word());
    let mut heard = HeardFrame::new(&Vec::from_iter(sync.map(soft))).unwrap();
    let information = Word::with_checksum(index << 8).protected();
    heard.push(&Vec::from_iter(
        (0..32).map(|bit| soft(information >> bit & 1 == 1)),
    ));
    heard.push(&[]);
    let mut words: Vec<_> = words.iter().map(|word| word.protected()).collect();
    words.resize(PHASE_WORDS as usize, 0);
    errors
        .iter()
        .for_each(|&(place, bits)| words[place] ^= bits);
    for block in words.chunks(8) {
        heard.push(&Vec::from_iter(
            (0..256).map(|n| soft(block[n % 8] >> (n / 8) & 1 == 1)),
        ));
    }
    heard
}

fn words_of(entries: Vec<Entry>) -> Vec<Word> {
    PhaseContents { entries }.words(Collapse::default(), None)
}

/// A phase of short addresses, each with the fields of a vector that has no body.
fn bodiless(items: &[(u32, u32)]) -> Vec<Word> {
    let mut words = vec![Word::with_checksum((1 + items.len() as u32) << 10)];
    words.extend(items.iter().map(|item| Word::new(item.0 + 32_768)));
    words.extend(items.iter().map(|item| Word::with_checksum(item.1)));
    words
}

/// The pages of frames that each air at the time of their number.
fn pages(frames: impl IntoIterator<Item = HeardFrame>) -> Vec<Received> {
    let mut assembler = Assembler::new();
    for frame in frames {
        let seconds = 1.875 * frame.index.unwrap().0 as f64;
        assembler.expire(seconds);
        assembler.push(&frame, seconds, |_| ());
    }
    assembler.expire(f64::INFINITY);
    assembler.ended.into_iter().map(|(page, ())| page).collect()
}

/// Each page's capcode and text, and a `!` if it is damaged.
fn outline(pages: &[Received]) -> Vec<String> {
    let line = |page: &Received| {
        let (text, mark) = (
            page.text(&Charset::ascii()),
            if page.damaged { "!" } else { "" },
        );
        format!("{} {text}{mark}", page.capcode)
    };
    pages.iter().map(line).collect()
}

fn capcodes() -> impl Strategy<Value = u64> {
    let ranges = [&[Capcode::SHORT][..], &Capcode::LONG].concat();
    prop::sample::select(ranges)
        .prop_flat_map(|it| prop_oneof![Just(*it.start()), Just(*it.end()), it])
}

fn entries() -> impl Strategy<Value = Entry> {
    let content = prop_oneof![
        (Just(Kind::Alpha), prop::collection::vec(0..128u8, 0..60)),
        (
            Just(Kind::Numeric),
            prop::collection::vec(0..16u8, 0..=Message::MAX_DIGITS)
        ),
        Just((Kind::Tone, Vec::new())),
    ];
    (capcodes(), content).prop_map(|(capcode, (kind, symbols))| entry(capcode, kind, &symbols))
}

fn assert_sent(pages: &[Received], sent: &[Entry]) {
    let heard = pages
        .iter()
        .map(|it| (it.capcode, Arc::new(it.message.clone()), it.damaged));
    let sent = sent
        .iter()
        .map(|it| (it.capcode.get(), it.message.clone(), false));
    assert_eq!(Vec::from_iter(heard), Vec::from_iter(sent));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn every_kind_of_page_comes_back_in_every_mode_and_address_range(
        mode in prop::sample::select(Mode::ALL.to_vec()),
        index in 0..1920i64,
        sent in prop::collection::vec(entries(), 3),
    ) {
        let pages = pages([encoded(index, mode, sent.clone())]);
        assert_sent(&pages, &sent);
        let place = (pages[0].mode, pages[0].index, pages[0].phase);
        prop_assert_eq!(place, (mode, Some(FrameIndex(index)), *mode.phases().last().unwrap()));
    }

    #[test]
    fn fragments_of_any_length_are_joined_across_gaps_and_other_pages(
        capcode in capcodes(),
        text in prop::collection::vec(4..128u8, 60..100),
        words in 4..20u32,
        gap in 1..=128i64,
    ) {
        let first = entry(capcode, Kind::Alpha, &text);
        let second = Entry { number: 1, ..entry(capcode, Kind::Alpha, &Vec::from_iter(text.iter().rev().copied())) };
        let parts = fragments(&first, words).into_iter().zip(fragments(&second, words));
        let frames = parts.zip(0..).map(|((a, b), n)| encoded(n * gap, Mode::Two1600, vec![a, b]));
        assert_sent(&pages(frames), &[first, second]);
    }

    #[test]
    fn two_wrong_bits_in_a_word_are_corrected_and_any_more_give_no_wrong_whole_page(
        sent in entries(),
        place in any::<prop::sample::Index>(),
        bits in prop::sample::subsequence(Vec::from_iter(0..32), 1..=3),
    ) {
        let words = words_of(vec![sent.clone()]);
        let error = (place.index(words.len()), bits.iter().map(|bit| 1 << bit).sum());
        let pages = pages([of_words(0, &words, &[error])]);
        match bits.len() {
            3 => prop_assert!(pages.iter().all(|page| page.damaged)),
            _ => assert_sent(&pages, &[sent]),
        }
    }

    #[test]
    fn any_valid_words_give_no_panic_and_no_more_pages_than_addresses(
        data in prop::collection::vec(0..1u32 << 21, 88),
    ) {
        let first_vector = data[0] as usize >> 10 & 63;
        let word = |(place, &data)| match place == 0 || place >= first_vector {
            true => Word::with_checksum(data),
            false => Word::new(data),
        };
        let words: Vec<_> = data.iter().enumerate().map(word).collect();
        prop_assert!(outline(&pages([of_words(0, &words, &[])])).len() <= first_vector);
    }
}

#[test]
fn a_missing_fragment_damages_the_page() {
    let parts = fragments(&entry(8, Kind::Alpha, b"abcdefghijklmnopq"), 1);
    for (kept, expected) in [
        (&[0, 1, 2, 3, 4, 5][..], "8 abcdefghijklmnopq"),
        (&[1, 2, 3, 4, 5], "8 cdefghijklmnopq!"),
        (&[0, 1, 3, 4, 5], "8 abcdeijklmnopq!"),
        (&[0, 4, 5], "8 ablmnopq!"),
        (&[0, 1], "8 abcde!"),
    ] {
        let frame = |&n: &usize| encoded(n as i64, Mode::Two1600, vec![parts[n].clone()]);
        assert_eq!(outline(&pages(kept.iter().map(frame))), [expected]);
    }
}

#[test]
fn a_fragment_that_comes_too_late_is_not_joined() {
    let parts = fragments(&entry(8, Kind::Alpha, b"abcde"), 1).into_iter();
    let frames = parts
        .zip([0, 140])
        .map(|(part, index)| encoded(index, Mode::Two1600, vec![part]));
    assert_eq!(outline(&pages(frames)), ["8 ab!", "8 cde!"]);
}

#[test]
fn a_valid_word_that_breaks_a_checksum_damages_the_page() {
    for sent in [
        entry(8, Kind::Alpha, b"Hello"),
        entry(8, Kind::Numeric, &[1; 9]),
        entry(8, Kind::Tone, &[]),
    ] {
        let words = words_of(vec![sent]);
        // Only the address has no checksum.
        for place in (0..words.len()).filter(|&place| place != 1) {
            let pages = pages([of_words(0, &words, &[(place, Word::new(4).protected())])]);
            assert!(
                matches!(&pages[..], [page] if page.damaged),
                "{place}: {pages:?}"
            );
        }
    }
}

#[test]
fn a_wrong_signature_is_flagged_and_damages_the_page_unless_it_only_counts_the_padding() {
    for (less, expected) in [(0, "8 Hell"), (3, "8 Hell"), (1, "8 Hell!")] {
        let mut words = words_of(vec![entry(8, Kind::Alpha, b"Hell")]);
        words[4] = Word::new(words[4].get() - less);
        words[3] = Word::new(words[3].get() & !0x3FF | alpha_checksum(&words[3..]));
        let pages = pages([of_words(0, &words, &[])]);
        assert_eq!(
            (outline(&pages), pages[0].wrong_signature),
            (vec![expected.into()], less > 0)
        );
    }
}

#[test]
fn a_lost_word_bars_its_block_from_correcting_sure_bits() {
    let words = words_of(vec![entry(1_000_000, Kind::Tone, &[])]);
    // Four wrong bits that leave the address two bits from another.
    let codewords = (1..4096).map(|data| Word::new(data).protected());
    let near = codewords
        .into_iter()
        .find(|it| it.count_ones() == 6)
        .unwrap();
    let four = (0..2).fold(near, |bits, _| bits & (bits - 1));
    let pages = pages([of_words(0, &words, &[(1, four), (5, 0b111)])]);
    assert!(matches!(&pages[..], [page] if page.damaged), "{pages:?}");
}

#[test]
fn a_valid_address_among_lost_words_makes_no_whole_page() {
    let words = words_of(vec![entry(8, Kind::Tone, &[])]);
    let errors = [(4, 0b111), (5, 0b111), (6, 0b111)];
    assert_eq!(outline(&pages([of_words(0, &words, &errors[..2])])), ["8 "]);
    assert_eq!(outline(&pages([of_words(0, &words, &errors)])), ["8 !"]);
}

#[test]
fn short_messages_numbered_digits_and_unread_kinds_are_told_apart() {
    let items = [
        (1, 2 << 4 | 0xC21 << 9),
        (2, 2 << 4 | 1 << 7 | 5 << 9),
        (3, 6 << 4),
        (4, 0),
    ];
    let heard = pages([of_words(0, &bodiless(&items), &[])]);
    assert_eq!(outline(&heard), ["1 12", "2 ", "3 ", "4 "]);
    let rest = heard.iter().map(|it| (it.tone_source, it.unread));
    let expected = [
        (None, None),
        (Some(5), None),
        (None, Some(Format::Binary)),
        (None, Some(Format::Secure)),
    ];
    assert_eq!(Vec::from_iter(rest), expected);

    let data = 0x2A << 2 | 0x97 << 10;
    let checksum = numeric_checksum(&[Word::new(data)]);
    let mut words = bodiless(&[(8, 7 << 4 | 3 << 7 | (checksum & 15) << 17)]);
    words.push(Word::new(data | checksum >> 4));
    assert_eq!(outline(&pages([of_words(0, &words, &[])])), ["8 79"]);
}

#[test]
fn a_temporary_group_has_the_members_that_were_called_to_its_frame() {
    let join = |group: u32, frame: u32| 1 << 4 | frame << 10 | group << 17;
    let calls = bodiless(&[
        (11, join(3, 12)),
        (12, join(3, 12)),
        (13, join(4, 12)),
        (14, join(3, 13)),
    ]);
    let mut message = words_of(vec![entry(8, Kind::Alpha, b"Fire")]);
    message[1] = Word::new(GROUP + 3 + 32_768);
    let frames = [
        (10, &calls),
        (11, &bodiless(&[(15, join(3, 12))])),
        (12, &message),
        (20, &message),
    ];
    let pages = pages(frames.map(|(index, words)| of_words(index, words, &[])));
    // The calls whose message never came are not dropped.
    assert_eq!(
        outline(&pages),
        ["2029571 Fire", "2029572 !", "2029571 !", "2029571 Fire"]
    );
    let members = Vec::from_iter(pages.iter().map(|page| &page.members[..]));
    assert_eq!(members, [&[11, 12, 15][..], &[13], &[14], &[]]);
}
