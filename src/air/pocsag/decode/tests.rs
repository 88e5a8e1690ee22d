use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::{correct::Corrector, *};
use crate::air::{
    page::{Charset, Content, Kind, Page, Ric},
    pocsag,
    pocsag::Codeword,
};

const IDLE: u32 = 0x7A89_C197;
const SYNC: u32 = 0x7CD2_15D8;
/// RIC 1234560 to 1234567 with function 3, and `Hello`.
const HELLO: [u32; 3] = [0x4B5A_1A25, 0x89A6_68A5, 0xCDFB_0189];

fn soft(word: u32) -> SoftWord {
    std::array::from_fn(|bit| if word << bit >> 31 == 1 { 1.0 } else { -1.0 })
}

/// Decodes what follows a preamble and a sync word.
fn decode(words: &[u32]) -> Vec<Received> {
    let (mut decoder, mut pages) = (Decoder::new(&soft(Codeword::PREAMBLE.get())), Vec::new());
    for &word in words {
        decoder.push(&soft(word), None, (), &mut pages);
    }
    decoder.finish(&mut pages);
    pages.into_iter().map(|(page, ())| page).collect()
}

fn outline(words: &[u32]) -> Vec<(u32, bool)> {
    let pages = decode(words);
    pages.iter().map(|page| (page.ric, page.damaged)).collect()
}

fn words_of(ric: u32, content: Content) -> Vec<u32> {
    let words = pocsag::encode(&Page::new(Ric::new(ric).unwrap(), content));
    words.into_iter().map(Codeword::get).collect()
}

#[test]
fn a_message_runs_on_across_a_sync_word() {
    let pages = decode(&[&[IDLE; 14][..], &HELLO[..2], &[SYNC, HELLO[2], IDLE]].concat());
    let [page] = &pages[..] else {
        panic!("{pages:?}")
    };
    assert_eq!(
        (page.ric, page.function, page.damaged),
        (1_234_567, 3, false)
    );
    assert_eq!(page.text(Kind::Alpha, &Charset::ascii()), "Hello");
}

#[test]
fn any_two_errors_are_corrected_and_three_are_doubted() {
    let correct = |error: u32| Corrector::default().correct(&soft(HELLO[1] ^ error), None);
    for first in 0..32 {
        for second in 0..=first {
            let two = 1 << first | 1 << second;
            assert!(correct(two).trusted && correct(two).value.get() == HELLO[1]);
            let three = two | 1 << ((7 * first + second) % 32);
            assert!(
                three.count_ones() < 3 || !correct(three).trusted,
                "{three:08X}"
            );
        }
    }
}

#[test]
fn four_errors_are_corrected_if_the_bits_were_weak() {
    let mut bits = soft(HELLO[1]);
    for bit in [0, 9, 10, 27] {
        bits[bit] *= -0.1;
    }
    let word = Corrector::default().correct(&bits, None);
    assert!(word.trusted);
    assert_eq!((word.value.get(), word.corrected_bits()), (HELLO[1], 4));
}

#[test]
fn a_word_that_its_bits_leave_in_doubt_is_trusted_only_if_the_whole_agrees() {
    let mut bits = soft(HELLO[1]);
    bits[..12].iter_mut().for_each(|bit| *bit *= 0.05);
    let is_trusted = |nats: f32| {
        let odds = |&word: &u32| if word == HELLO[1] { nats } else { 0.0 };
        let whole = |words: &[u32]| words.iter().map(odds).collect();
        Corrector::default().correct(&bits, Some(&whole)).trusted
    };
    assert_eq!([-30.0, 5.0, 30.0].map(is_trusted), [false, false, true]);
}

#[test]
fn a_word_that_starts_or_ends_a_page_must_be_surer_than_one_within_it() {
    // Each of these is a codeword of six bits, so it leads from one codeword to another.
    let (to_text, to_its_like) = (0xA100_8104, 0x1001_1608);
    let is_trusted = |before: u32, word: u32, weak: u32| {
        let mut corrector = Corrector::default();
        corrector.correct(&soft(before), None);
        let size = |bit: usize| if weak << bit >> 31 == 1 { 0.17 } else { 1.0 };
        corrector
            .correct(
                &std::array::from_fn(|bit| soft(word)[bit] * size(bit)),
                None,
            )
            .trusted
    };
    assert!(is_trusted(HELLO[1], HELLO[2], to_its_like));
    assert!(is_trusted(IDLE, HELLO[0], to_text));
    assert!(!is_trusted(HELLO[1], HELLO[0], to_text));
}

#[test]
fn strong_errors_are_not_corrected_in_a_word_that_interference_touched() {
    let mut corrector = Corrector::default();
    assert!(corrector.correct(&soft(IDLE), None).trusted);
    let mut bits = soft(HELLO[1] ^ 0b110_0000);
    assert!(corrector.correct(&bits, None).trusted);
    bits[22] *= 0.5;
    assert!(!corrector.correct(&bits, None).trusted);
}

#[test]
fn a_trusted_word_is_right_at_any_noise() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (mut trusted, mut miscorrected) = (0, 0);
    for sigma in [0.4, 0.5, 0.6, 0.8, 3.0] {
        let mut corrector = Corrector::default();
        for _ in 0..4_000 {
            let sent = Codeword::protect(random.random_range(0..1 << 21));
            let noisy = |bit| bit + sigma * random.sample::<f32, _>(StandardNormal);
            let word = corrector.correct(&soft(sent.get()).map(noisy), None);
            assert!(!word.trusted || word.value == sent, "{sigma}: {word:?}");
            trusted += usize::from(word.trusted);
            miscorrected += usize::from(word.value != sent);
        }
    }
    assert!(
        trusted > 4_000 && miscorrected > 4_000,
        "{trusted} {miscorrected}"
    );
}

#[test]
fn a_doubtful_word_damages_its_own_page_only() {
    for hit in 0..3 {
        let mut first = HELLO;
        first[hit] ^= 0b111;
        let found = outline(&[&first[..], &[IDLE], &HELLO, &[IDLE]].concat());
        let damage: Vec<_> = found.iter().map(|page| page.1).collect();
        assert_eq!(damage, [true, false], "word {hit}");
    }
}

#[test]
fn a_message_with_no_end_is_damaged() {
    let preamble = Codeword::PREAMBLE.get();
    for after in [
        &[][..],
        &[0; 5],
        &[u32::MAX; 5],
        &[preamble; 5],
        &[!preamble; 5],
    ] {
        assert_eq!(outline(&[&HELLO[..2], after].concat()), [(1_234_560, true)]);
    }
}

#[test]
fn a_steady_tone_is_no_page_but_ric_0_is() {
    assert_eq!(outline(&[0; 40]), []);
    assert_eq!(outline(&[&[0; 16][..], &[SYNC, IDLE]].concat()), []);
    assert_eq!(outline(&[IDLE, 0, 0, 0, IDLE]), []);
    let page = words_of(0, Content::numeric("[[[[[[[[[[").unwrap());
    assert_eq!(page, [0, u32::MAX, u32::MAX]);
    assert_eq!(outline(&[&page[..], &[IDLE]].concat()), [(0, false)]);
}

#[test]
fn a_slip_of_one_bit_gives_no_whole_page() {
    let text = "a long text that slips by one bit on the way";
    let mut words = words_of(8, Content::alpha(text, &Charset::ascii()).unwrap().0);
    words.resize(16, IDLE);
    words.extend([SYNC, IDLE, IDLE]);
    assert_eq!(outline(&words), [(8, false)]);
    for from in 1..15 {
        let mut slipped = words.clone();
        for index in from..words.len() - 1 {
            slipped[index] = words[index] << 1 | words[index + 1] >> 31;
        }
        assert!(
            decode(&slipped).iter().all(|page| page.damaged),
            "from word {from}"
        );
    }
}

#[test]
fn a_faded_sync_word_does_not_cost_its_batch() {
    let words = [&[IDLE; 16][..], &[!SYNC], &HELLO, &[IDLE]].concat();
    assert_eq!(outline(&words), [(1_234_560, false)]);
}

#[test]
fn an_endless_message_is_cut_off_as_damaged() {
    let mut slots = vec![HELLO[1]; 5_000];
    (slots[0], slots[4_999]) = (HELLO[0], IDLE);
    let pages = decode(&slots.chunks(16).collect::<Vec<_>>().join(&SYNC));
    assert_eq!((pages.len(), pages[0].damaged), (1, true));
    assert_eq!(pages[0].codewords().len(), 4_096);
}
