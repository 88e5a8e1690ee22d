use jiff::civil::date;

use super::*;
use crate::air::{
    dsp::Level,
    page::{Charset, Content, PageError},
};

fn entry(capcode: u64, content: &Content) -> Entry {
    let message = Message::new(content.kind(), content.symbols());
    Entry {
        capcode: Capcode::new(capcode).unwrap(),
        fragment: message.whole(),
        message: message.into(),
        number: 0,
        has_priority: false,
    }
}

fn alpha(text: &str) -> Content {
    Content::alpha(text, &Charset::ascii()).unwrap().0
}

fn words(entries: Vec<Entry>) -> Vec<Word> {
    PhaseContents { entries }.words(Collapse::default(), None)
}

fn empty_frame(index: i64, mode: Mode) -> Frame {
    Frame {
        index: FrameIndex(index),
        mode,
        collapse: Collapse::default(),
        time: None,
        phases: vec![PhaseContents::default(); mode.phases().len()],
    }
}

#[test]
fn pages_encode_to_the_worked_examples() {
    let hello = alpha("Hello");
    let digits = Content::numeric("0123456789").unwrap();
    // The examples' alpha header sets the retrieval flag, which adds 8 to the sum behind K.
    let header = Word::new((0x4748_19DA & !(1 << 19)) + 8);
    for (capcode, content, expected) in [
        (
            1_234_567,
            &hello,
            format!("19400807 90335687 04E0C1D5 {header} 9399640B 91FBF66C"),
        ),
        (
            123_456_789,
            &hello,
            format!("B5400C03 24A03D15 1BDFF187 B420C2D4 {header} 9399640B 91FBF66C"),
        ),
        (
            1000,
            &digits,
            "19400807 AEA083E8 F69841B6 DB90C843 ED130ECA".into(),
        ),
    ] {
        let words = words(vec![entry(capcode, content)]);
        assert_eq!(format!("{words:?}").replace(['[', ']', ','], ""), expected);
    }
    assert_eq!(words(Vec::new())[0].to_string(), "6D40040B");
    let frame = empty_frame(3 * 128 + 42, Mode::default());
    assert_eq!(frame.information().to_string(), "CC202A30");
}

#[test]
fn a_page_takes_as_many_words_as_the_planner_counts() {
    let texts = (0..=41).map(|length| "7".repeat(length));
    let contents = texts.flat_map(|text| [alpha(&text), Content::numeric(&text).unwrap()]);
    for content in contents.chain([Content::tone()]) {
        for capcode in [8, 123_456_789] {
            let entry = entry(capcode, &content);
            let counted = Message::words(entry.capcode, &content);
            assert_eq!(words(vec![entry]).len() as u32, 1 + counted, "{content:?}");
        }
    }
}

#[test]
fn the_capcodes_between_the_short_and_the_long_ones_are_reserved() {
    for number in ["1933313", "2029568", "2101248"] {
        let error = number.parse::<Capcode>().unwrap_err();
        assert!(matches!(error, PageError::CapcodeReserved(_)), "{number}");
    }
    for number in ["0", "4297068543", "-1", "1e3", ""] {
        let error = number.parse::<Capcode>().unwrap_err();
        assert!(matches!(error, PageError::CapcodeOutOfRange(_)), "{number}");
    }
    assert_eq!("4297068542".parse().map(Capcode::get), Ok(4_297_068_542));
}

#[test]
fn a_pager_wakes_by_the_lesser_collapse_in_its_own_frame() {
    let capcode = Capcode::new(1_234_567).unwrap();
    let wakings = |wake: Wake, system: &str| {
        let frames = wake.frames(capcode, system.parse().unwrap());
        Vec::from_iter((0..128).filter(|&frame| frames.contains(FrameIndex(frame))))
    };
    assert_eq!(Wake::default().phase(capcode), Phase::B);
    assert_eq!(wakings(Wake::default(), "7"), [104]);
    assert_eq!(wakings(Wake::default(), "5"), [8, 40, 72, 104]);
    assert_eq!(wakings(Wake::default(), "0").len(), 128);
    let programmed = Wake {
        frame: Some(3),
        collapse: "6".parse().ok(),
        phase: None,
    };
    assert_eq!(wakings(programmed, "7"), [3, 67]);
}

#[test]
fn frames_are_numbered_from_the_hour() {
    let time: jiff::Timestamp = "2027-01-02T17:13:18.7Z".parse().unwrap();
    let frame = FrameIndex::first_from(time.as_nanosecond());
    assert_eq!((frame.cycle(), frame.number()), (3, 42));
    assert_eq!(frame.unix_nanos() - time.as_nanosecond(), 50_000_000);
    assert_eq!(FrameIndex::first_from(frame.unix_nanos()), frame);
}

#[test]
fn every_mode_fills_the_frame_and_idles_on_the_outer_tones() {
    for mode in Mode::ALL {
        let symbols = empty_frame(0, mode).symbols();
        assert_eq!(symbols.len() as u64, (FRAME * mode.symbol_rate()).as_secs());
        assert_eq!(resync_burst(mode, 2).len(), 2 * symbols.len());
        let is_outer = |level: &Level| matches!(level, Level::Low | Level::High);
        assert!(symbols[symbols.len() / 4..].iter().all(is_outer), "{mode}");
    }
}

#[test]
fn the_date_names_a_year_with_the_same_weekdays_and_gives_way_to_pages() {
    let time = Some(date(2027, 1, 2).at(17, 13, 31, 0));
    let sent = |text: &str| {
        let entries = vec![entry(8, &alpha(text))];
        PhaseContents { entries }.words(Collapse::default(), time)
    };
    let field = |word: Word, first: u32, bits: u32| word.get() >> first & ((1 << bits) - 1);
    let words = sent("a");
    let date = [(7, 5), (17, 4), (12, 5)].map(|(first, bits)| field(words[1], first, bits));
    assert_eq!(date, [2021 - 1994, 1, 2]);
    let time = [(7, 5), (12, 6), (18, 3)].map(|(first, bits)| field(words[2], first, bits));
    assert_eq!(time, [17, 13, 4]);
    let full = sent(&"a".repeat(251));
    assert_eq!((full.len(), field(full[0], 8, 2)), (88, 0));
}
