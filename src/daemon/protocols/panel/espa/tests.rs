use std::time::Duration;

use super::{Espa, block};
use crate::{
    air::page::{Kind, Priority},
    daemon::{
        protocols::{
            panel::{CallStatus, Order, Panel, Report, testing::Bench},
            testing::rules,
        },
        rejection::{Cause, Rejection},
    },
};

const SELECT: &[u8] = b"1\x052\x05";
const POLL: &[u8] = b"2\x05";
const ACK: &[u8] = b"\x06";
const EOT: &[u8] = b"\x04";
const AIRED: &[u8] = b"\x012\x021\x1f1234567\x1e7\x1f3\x03\x28";

fn bench(settings: &str) -> Bench<Espa> {
    let settings = std::sync::Arc::new(toml::from_str(settings).unwrap());
    Bench::new(rules(""), |now| Espa::new(settings, now))
}

/// `|` stands for RS and `=` for US.
fn content(header: char, records: &str) -> Vec<u8> {
    let records = records.replace('|', "\x1e").replace('=', "\x1f");
    format!("{header}\x02{records}").into_bytes()
}

fn call(records: &str) -> Vec<u8> {
    block(&content('1', records))
}

fn aired() -> Report {
    Report::Call("1234567".into(), CallStatus::Aired)
}

#[test]
fn the_worked_block_becomes_an_urgent_page() {
    let mut bench = bench("beep_codes = { 1 = 'B' }");
    assert_eq!(bench.send(SELECT), ACK);
    assert_eq!(
        bench.send(b"\x011\x021\x1f1234567\x1e2\x1fBed 4\x1e3\x1f1\x1e4\x1f3\x1e6\x1f1\x03\x49"),
        ACK
    );
    assert_eq!(bench.send([EOT, POLL].concat()), EOT);
    assert_eq!(bench.texts(), [(1_234_567, "Bed 4")]);
    let page = &bench.pages[0].page;
    assert_eq!((page.priority, page.function.get()), (Priority::Urgent, 1));
}

#[test]
fn the_check_character_may_be_any_code() {
    let mut bench = bench("");
    let mut seen = std::collections::BTreeSet::new();
    for (first, last) in "A!"
        .chars()
        .flat_map(|first| ('?'..='~').map(move |last| (first, last)))
    {
        let block = block(format!("1\x021\x1f8\x1e2\x1f{first}{last}").as_bytes());
        seen.insert(block[block.len() - 1]);
        assert_eq!(
            bench.send([SELECT, &block, EOT].concat()),
            [ACK, ACK].concat()
        );
    }
    assert!((0..32).all(|code| seen.contains(&code)));
    assert_eq!(bench.pages.len(), 128);
}

#[test]
fn real_panels_habits_are_accepted() {
    let (mut bench, long) = (bench(""), "x".repeat(160));
    let odd = call(&format!(" 1=8|4=3|3=0|5=3|6=2|2={long}"));
    assert_eq!(
        bench.send([EOT, SELECT, &odd].concat()),
        [ACK, ACK].concat()
    );
    assert_eq!(
        (
            bench.pages[0].lifetime.repeats,
            bench.pages[0].page.priority
        ),
        (2, Priority::Priority)
    );

    let mut damaged = call("1=9|2=Bed 5");
    damaged[8] ^= 1;
    assert_eq!(bench.send(damaged), b"1\x15");
    assert_eq!(
        bench.send([&content('1', "1=9|2=Bed 5")[..], b"\x03"].concat()),
        b""
    );
    assert_eq!(bench.wait(0.2), ACK);

    let with_parity = |byte: &u8| byte | (byte.count_ones() as u8 & 1) << 7;
    let seven_bits: Vec<_> = [EOT, SELECT, &call("1=10")]
        .concat()
        .iter()
        .map(with_parity)
        .collect();
    assert_eq!(bench.send(seven_bits), [ACK, ACK].concat());
    assert_eq!(bench.pages[2].page.content.kind(), Kind::Tone);
    assert_eq!(bench.send(call("1=11|2=Ärzte")), ACK);
    assert_eq!(bench.send(block(&content('5', "9=alive"))), ACK);
    assert_eq!(
        bench.texts(),
        [(8, &*long), (9, "Bed 5"), (10, ""), (11, "Arzte")]
    );
}

#[test]
fn a_block_without_its_check_counts_only_after_a_nak() {
    let mut bench = bench("");
    bench.send([SELECT, &content('1', "1=9|2=Bed 5"), b"\x03"].concat());
    assert_eq!(bench.wait(3.0), b"1\x15");
    assert_eq!(
        bench.send([&content('1', "1=9|2=Bed 5")[..], b"\x03x"].concat()),
        b"1\x15"
    );
    assert_eq!(bench.send(b"\x05"), b"1\x15");
    assert!(bench.pages.is_empty());
}

#[test]
fn what_is_not_paged_is_never_acknowledged() {
    let mut bench = bench("");
    bench.send(SELECT);
    for block in [
        call("2=no address"),
        call("1=nobody|2=x"),
        call("1=8|1=9|2=x"),
        call("1=8|2=give|5 mg"),
        call(&format!("1=8|2={}", "x".repeat(2000))),
        block(&content('4', "1=8")),
        block(b""),
    ] {
        assert_eq!(bench.send(&block), b"3\x15", "{block:?}");
    }
    bench.trouble = Some(Rejection::new(Cause::QueueFull, "full").retry_after(Duration::ZERO));
    assert_eq!(bench.send(call("1=8")), b"2\x15");
    assert_eq!((bench.pages.len(), bench.others.len()), (0, 8));
}

#[test]
fn a_call_for_too_many_transmissions_still_airs() {
    let mut bench = bench("");
    bench.send(SELECT);
    assert_eq!(bench.send(call("1=8|2=Bed 4|5=200")), b"\x06");
    assert_eq!(bench.texts(), [(8, "Bed 4")]);
}

#[test]
fn a_reset_raises_no_alarm_and_a_site_may_move_its_records() {
    let mut bench = bench("address = 3\npanel_address = 7\naddress_record = 2\ntext_record = 6");
    assert_eq!(
        bench.send([b"7\x053\x05", &call("2=8|6=1")[..], &call("2=8|4=1")].concat()),
        ACK.repeat(3)
    );
    assert_eq!(
        (bench.texts(), bench.pages[0].page.priority),
        (vec![(8, "1")], Priority::Normal)
    );
    assert_eq!(bench.others[0].0, Order::Reset);
}

#[test]
fn another_stations_blocks_are_left_to_it() {
    let mut bench = bench("");
    assert_eq!(
        bench.send([b"1\x053\x05\x06", &call("1=8")[..], ACK, EOT].concat()),
        b""
    );
    assert!(bench.pages.is_empty());
}

#[test]
fn a_status_goes_out_when_polled_and_is_given_up_after_its_resends() {
    let mut bench = bench("resends = 1");
    bench
        .panel
        .report(Report::Call("1234567".into(), CallStatus::Queued));
    bench.panel.report(aired());
    assert_eq!(bench.send(POLL), b"1\x05");
    assert_eq!(bench.send(ACK), AIRED);
    assert_eq!(bench.send(b"1\x15"), EOT);
    assert_eq!(
        bench.send([POLL, ACK, ACK].concat()),
        [b"1\x05", AIRED, EOT].concat()
    );
    bench.panel.report(aired());
    for _ in 0..2 {
        assert_eq!(bench.send(POLL), b"1\x05");
        assert_eq!(bench.wait(3.0), EOT);
    }
    assert_eq!(bench.send(POLL), EOT);
}

#[test]
fn as_the_control_station_it_polls_takes_calls_and_takes_the_line_back() {
    let mut bench = bench("control_station = 'pagerd'");
    assert_eq!(bench.wait(0.0), b"1\x05");
    assert_eq!(bench.wait(3.5), b"\x041\x05");
    assert!(!bench.panel.take_sign_of_life());
    assert_eq!(bench.send(EOT), b"");
    assert!(bench.panel.take_sign_of_life());
    assert_eq!(bench.wait(0.5), b"1\x05");
    assert_eq!(
        bench.send([POLL, &call("1=8|2=a")].concat()),
        [ACK, ACK].concat()
    );
    assert_eq!((bench.wait(9.9), bench.wait(0.1)), (vec![], EOT.to_vec()));
    bench.panel.report(aired());
    bench.panel.report(aired());
    assert_eq!(bench.wait(0.5), b"2\x051\x05");
    assert_eq!(bench.send([ACK, ACK].concat()), [AIRED, EOT].concat());
    assert_eq!(bench.wait(0.5), b"1\x05");
}

#[test]
fn noise_is_no_sign_of_life_and_spoils_no_later_call() {
    let mut bench = bench("");
    bench.send(b"\xff\x00 noise \x01 and a block without end");
    bench.send([b'x'; 100_000]);
    assert!(!bench.panel.take_sign_of_life());
    assert_eq!(
        bench.send([SELECT, &call("1=8|2=a")].concat()),
        [ACK, ACK].concat()
    );
    bench.wait(10.0);
    assert_eq!(bench.send(POLL), EOT);
}
