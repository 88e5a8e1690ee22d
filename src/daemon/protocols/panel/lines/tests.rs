use super::*;
use crate::{
    air::page::{Baud, Kind, Validated},
    daemon::protocols::{panel::testing::Bench, testing::rules},
};

fn bench(dialect: Dialect) -> Bench<Lines> {
    let directory = "directory.pagers.lab = { ric = 8, id = '12' }";
    Bench::new(rules(directory), |_| Lines::new(dialect))
}

#[test]
fn comp1_pages_each_printed_line_and_one_that_only_a_pause_ends() {
    let mut bench = bench(Dialect::Comp1("lab".into()));
    bench.send(b"\x0c\r\n  FIRE \t ZO\x11NE 4\r\n\r\nK\xfcche\nno end");
    assert_eq!(bench.pages.len(), 2);
    assert_eq!(bench.wait(3.0), b"");
    assert_eq!(
        bench.texts(),
        [(8, "FIRE ZONE 4"), (8, "Kuche"), (8, "no end")]
    );
}

#[test]
fn a_printers_escape_sequences_do_not_air() {
    for line in [
        &b"\x1b[1;31mFIRE\x1b[0m ZONE 4\x1b[K"[..],
        b"\x1b@\x1bEFIRE\x1bF \x1b!\x88ZONE \x1bW14\x1bW0",
        b"\x1b(8U\x1b(s3BFIRE \x1b&d0DZONE 4",
        b"FIRE\x1aM\x1aJZONE 4\x1b",
    ] {
        let mut bench = bench(Dialect::Comp1("9".into()));
        bench.send([line, b"\r"].concat());
        assert_eq!(bench.texts(), [(9, "FIRE ZONE 4")]);
    }
}

#[test]
fn comp2_takes_extended_ids_escapes_and_the_signal_to_resynchronise() {
    let mut bench = bench(Dialect::Comp2);
    bench.send("0120008A52\ra\x1aJb\r9\r\x7f\x7f\x7f10\r4711\r");
    assert_eq!(bench.texts(), [(120_008, "a\nb"), (10, "4711")]);
    assert_eq!(bench.others[0].1.to.as_deref(), Some("9"));
}

#[test]
fn only_a_line_of_seven_bits_carries_national_codes() {
    for (has_seven_bits, text) in [(true, "Tür"), (false, "T)r")] {
        let german = rules("directory.pagers.de = { ric = 8, charset = 'german' }");
        let lines = Lines::new(Dialect::Comp2).with_seven_bits(has_seven_bits);
        let mut bench = Bench::new(german, |_| lines);
        bench.send("de\rT}r\r");
        assert_eq!(bench.texts(), [(8, text)]);
    }
}

#[test]
fn even_parity_is_recognised_and_utf_8_is_not_taken_for_it() {
    let mut bench = bench(Dialect::Comp2);
    let with_parity = |byte: &u8| byte | (byte.count_ones() as u8 & 1) << 7;
    bench.send(b"9\rBed 4\r".iter().map(with_parity).collect::<Vec<_>>());
    bench.send("9\rэто\r9\rVÍA 2\r");
    assert_eq!(bench.texts(), [(9, "Bed 4"), (9, "eto"), (9, "VIA 2")]);
}

#[test]
fn comp2_keeps_in_step_past_strays_unknown_ids_and_half_pages() {
    let mut bench = bench(Dialect::Comp2);
    bench.send("end of a text\r");
    bench.wait(3.0);
    bench.send("12B\r\na~b\r\n12~tilde~nobody\rhello\r9999999\r4712\r9\r\r10\rgive 5");
    bench.wait(3.0);
    bench.send("11\rwhole\r12\rcut");
    bench.hang_up();
    assert_eq!(
        bench.texts(),
        [(8, "a~b"), (8, "tilde"), (9, ""), (11, "whole")]
    );
    assert_eq!(bench.pages[0].page.function.get(), 1);
    let refused: Vec<_> = (bench
        .others
        .iter()
        .map(|(_, request)| request.text.as_deref()))
    .collect();
    assert_eq!(
        refused,
        ["end of a text", "hello", "4712", "give 5", "cut"].map(Some)
    );
}

#[test]
fn noise_never_turns_a_number_into_an_address() {
    let mut bench = bench(Dialect::Comp2);
    bench.send(b"\xff\r5000\r4711\rx\r5000\r4712\r5000\r4713\r");
    bench.wait(3.0);
    bench.send(b"\xff1000\r4711\r2000\r4712\r");
    bench.wait(3.0);
    bench.send("5000\rroom\n4714\r");
    assert_eq!(bench.texts(), [(5000, "room\n4714")]);
}

#[test]
fn a_stray_line_costs_no_page_that_has_words() {
    let mut bench = bench(Dialect::Comp2);
    bench.send("Panel ready\r1000\rFIRE\rin zone 4\r2000\r4711\r3000\rCardiac arrest\r");
    assert_eq!(bench.texts(), [(1000, "FIRE"), (3000, "Cardiac arrest")]);
}

#[test]
fn wrong_parity_spoils_an_addressed_page_and_shows_in_a_printed_one() {
    let seven = |dialect| Bench::new(rules(""), |_| Lines::new(dialect).with_seven_bits(true));
    let (mut scope, mut comp1) = (seven(Dialect::Scope), seven(Dialect::Comp1("8".into())));
    assert_eq!(scope.send(b"A0001000ABed \xff\r"), b"Page Refused\r\n");
    comp1.send(b"ZONE \xff1\r");
    assert_eq!(comp1.texts(), [(8, "ZONE ?1")]);
}

#[test]
fn scope_names_type_speed_and_function_and_is_answered() {
    let mut bench = bench(Dialect::Scope);
    assert_eq!(
        bench.send("A0012300ABed 4\rNN0000012D112\r"),
        b"Page Queued Okay\r\n".repeat(2)
    );
    assert_eq!(bench.texts(), [(12300, "Bed 4"), (12, "112")]);
    let Validated { page, route, .. } = &bench.pages[1];
    assert_eq!(
        (page.content.kind(), page.function.get(), route.baud),
        (Kind::Numeric, 3, Some(Baud::B512))
    );
    for line in [
        "A12300ABed 4",
        "A0012300EBed",
        "A001230é",
        "A9999999Ax",
        "X",
    ] {
        assert_eq!(
            bench.send(format!("{line}\r")),
            b"Page Refused\r\n",
            "{line}"
        );
    }
}

#[test]
fn a_long_line_is_refused_whole() {
    let mut bench = bench(Dialect::Comp1("9".into()));
    bench.send("x".repeat(100_000) + "\rnext\r");
    assert_eq!(bench.texts(), [(9, "next")]);
    assert_eq!(bench.others[0].0, Order::Refuse(too_long()));
}
