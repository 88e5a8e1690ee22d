use std::{
    net::Ipv4Addr,
    time::{Duration, Instant},
};

use super::{
    Tap,
    frame::{ETB, ETX, STX, US, checksum},
};
use crate::daemon::protocols::{
    testing::{Exchange, rules},
    transport::session::{Peer, Session},
};

const LOGON: &[u8] = b"\x1bPG1\r";
const WARD: &str = "[senders.ward]\nsecret = \"right\"";

fn block(content: impl AsRef<[u8]>, terminator: u8) -> Vec<u8> {
    let content = content.as_ref();
    [
        &[STX],
        content,
        &[terminator],
        &checksum(content, terminator),
        b"\r",
    ]
    .concat()
}

fn talk(config: &str, input: &[&[u8]]) -> Exchange {
    Exchange::run::<Tap>(&rules(config), &input.concat())
}

fn timed(parts: &[(u64, &[u8])]) -> Exchange {
    Exchange::run_timed::<Tap>(&rules(""), parts)
}

/// The replies' codes and controls.
fn codes(exchange: &Exchange) -> String {
    let name = |line| match line {
        "\x06" => "ACK",
        "\x15" => "NAK",
        "\x1e" => "RS",
        "\x1b\x04" => "EOT",
        "\x1b[p" => "GO",
        _ => &line[..3],
    };
    let codes: Vec<_> = exchange.output.split_terminator('\r').map(name).collect();
    codes.join(" ")
}

#[test]
fn the_standards_own_block_is_accepted_with_parity_or_without() {
    let plain = b"\r\x1bPG1\r\x02123\rABC\r\x0317;\r\n\x04\r";
    let even = plain.map(|byte| byte | (byte.count_ones() as u8 & 1) << 7);
    for input in [
        plain,
        &even,
        &even.map(|byte| byte ^ 0x80),
        &plain.map(|byte| byte | 0x80),
    ] {
        let exchange = talk("", &[input]);
        assert_eq!(
            exchange.output,
            "ID=\r110 1.8\r\x06\r\x1b[p\r211 page 1 queued\r\x06\r\x1b\x04\r"
        );
        assert_eq!(exchange.texts(), [(123, "ABC")]);
        assert!(exchange.closed);
    }
}

#[test]
fn blocks_join_wherever_they_are_cut() {
    let blocks = [
        ("12", US),
        ("3\r", ETB),
        ("a\x1a", US),
        ("Mb\r", ETB),
        ("c\r", ETX),
        ("8\r\r", ETX),
    ];
    let blocks = blocks.map(|(content, terminator)| block(content, terminator));
    let exchange = talk("", &[LOGON, &blocks.concat()]);
    assert_eq!(
        codes(&exchange),
        format!("110 ACK GO{}", " 211 ACK".repeat(6))
    );
    assert_eq!(exchange.texts(), [(123, "a\rb\nc"), (8, "")]);
}

#[test]
fn a_damaged_block_is_asked_for_again_but_not_for_ever() {
    let (first, last) = (block("8\rgive ", US), block("5 mg\r", ETX));
    let mut damaged = last.clone();
    damaged[1] = b'9';
    let exchange = talk("", &[&first, &damaged, &last[..3], &last]);
    assert_eq!(codes(&exchange), "211 ACK 514 NAK 211 ACK");
    assert_eq!(exchange.texts(), [(8, "give 5 mg")]);
    assert_eq!(
        codes(&talk("", &[&damaged.repeat(9)])),
        "514 NAK 514 NAK 514 NAK 503 EOT"
    );
}

#[test]
fn each_refusal_has_its_code_and_the_link_goes_on() {
    let full = "x".repeat(250);
    for (input, expected) in [
        (block("4783424\rx\r", ETX), "510 RS"),
        (block("\rx\r", ETX), "510 RS"),
        (block("nobody\rx\r", ETX), "511 RS"),
        (block("8\r", ETX), "515 RS"),
        (block("8\rx\x1a\r", ETX), "515 RS"),
        (block(format!("8\r{full}\r\r"), ETX), "513 RS"),
        (block(&full, US).repeat(17), "211 ACK 513 RS"),
        (b"stray\r".into(), "502 NAK"),
    ] {
        let exchange = talk("", &[LOGON, &input, &block("9\rgood\r", ETX)]);
        let codes = codes(&exchange);
        assert!(codes.ends_with(&format!("{expected} 211 ACK")), "{codes}");
        assert!(exchange.output.is_ascii());
        assert_eq!(exchange.texts(), [(9, "good")]);
    }
}

#[test]
fn a_numeric_member_costs_its_group_no_alarm() {
    let config = "[directory.pagers]\n'Ćuk' = { ric = 17, type = 'numeric' }\nb.ric = 18\n\
                  [directory.groups]\nlab = ['Ćuk', 'b']";
    let exchange = talk(config, &[LOGON, &block("lab\rFire zone 4\r", ETX)]);
    assert_eq!(exchange.texts(), [(17, "4"), (18, "Fire zone 4")]);
    assert!(exchange.output.is_ascii() && exchange.output.contains("is numeric"));
}

#[test]
fn half_a_page_never_airs() {
    let half = block("8\rgive 5", US);
    let ended = talk("", &[&half, b"\x04\r"]);
    assert_eq!(codes(&ended), "211 ACK 515 RS EOT");
    let restarted = talk("", &[&half, b"\r", LOGON, &block("9\rnew\r", ETX)]);
    assert_eq!(restarted.texts(), [(9, "new")]);
    assert_eq!(codes(&timed(&[(0, &half), (61, b"")])), "211 ACK 501 EOT");
}

#[test]
fn only_the_right_logon_opens_a_guarded_port() {
    let page = block("8\rx\r", ETX);
    for (logon, expected) in [
        ("\x1bPG1right\r", "110 ACK GO 211 ACK"),
        ("", "509 EOT"),
        ("M\r", "507 NAK 509 EOT"),
        ("\x1bXY1right\r", "508 NAK 509 EOT"),
        ("\x1bPG1right\r\x1bPG1wrong\r", "110 ACK GO 509 NAK 509 EOT"),
        (
            "\x1bPG1\r\x1bPG1000000\r\x1bPG1wrong\r\x1bPG1right\r",
            "509 NAK 509 NAK 509 EOT",
        ),
    ] {
        assert_eq!(codes(&talk(WARD, &[logon.as_bytes(), &page])), expected);
    }
}

#[test]
fn six_zeros_are_no_password_unless_they_are_a_senders_secret() {
    for config in [
        "senders.a.networks = [\"127.0.0.1\"]",
        "senders.a.secret = \"000000\"",
    ] {
        assert_eq!(codes(&talk(config, &[b"\x1bPG1000000\r"])), "110 ACK GO");
    }
}

#[test]
fn a_link_may_idle_for_ever_once_it_has_logged_on() {
    let (page, year) = (block("8\rx\r", ETX), 365 * 86_400);
    let idle = timed(&[
        (0, LOGON),
        (1, b"\n\0"),
        (year, &page[..3]),
        (year + 1, &page[3..]),
    ]);
    assert_eq!(idle.texts(), [(8, "x")]);
    assert_eq!(
        codes(&timed(&[(30, b"\r"), (59, b"\r"), (61, b"\r")])),
        "ID= ID= 501 EOT"
    );
}

#[test]
fn a_block_that_is_resent_never_garbles_a_page() {
    let (first, middle, last) = (block("8\r", ETB), block("ab", US), block("9\rc\r", ETX));
    let resent = timed(&[
        (0, &first),
        (0, &middle),
        (10, &middle),
        (10, &last),
        (20, &last),
    ]);
    assert_eq!(resent.texts(), [(8, "ab9\nc"), (8, "ab9\nc")]);
    let repetitive = timed(&[(0, &first), (0, &middle), (1, &middle), (1, &last)]);
    assert_eq!(repetitive.texts(), [(8, "abab9\nc")]);
}

#[test]
fn the_same_page_is_a_new_call_unless_the_first_is_long_overdue_for_its_answer() {
    let (rules, start) = (rules(""), Instant::now());
    let mut tap = Tap::new(Peer::new(Ipv4Addr::LOCALHOST.into(), &rules), &());
    let mut send_at = |seconds| {
        tap.set_time(start + Duration::from_secs(seconds));
        block("8\rx\r", ETX)
            .into_iter()
            .find_map(|byte| tap.push(byte, &rules))
    };
    let unanswered = [send_at(0), send_at(0)];
    assert!(unanswered.iter().all(Option::is_some));
    assert!(send_at(10).is_none());
    drop(unanswered);
    assert!(send_at(20).is_some());
}

#[test]
fn on_a_serial_line_a_stray_stx_does_not_swallow_the_logon() {
    let (rules, start) = (rules(""), Instant::now());
    let mut tap = Tap::new(Peer::wired("panel", Default::default(), &rules), &());
    tap.set_time(start);
    assert!(tap.push(2, &rules).is_none());
    tap.set_time(start + Duration::from_secs(2));
    assert!(
        matches!(tap.push(b'\r', &rules), Some(crate::daemon::protocols::transport::session::Action::Reply(prompt)) if prompt == b"ID=\r")
    );
}

/// A block whose checksum leaves bit 7 out, as the standard's does.
fn seven_bit_sum(content: &[u8]) -> Vec<u8> {
    let masked: Vec<_> = content.iter().map(|byte| byte & 0x7f).collect();
    [&[STX], content, &[ETX], &checksum(&masked, ETX), b"\r"].concat()
}

fn as_sender(settings: &str, input: &[u8]) -> Exchange {
    let pagers = "[directory.pagers]\nde = { ric = 16, charset = 'german' }\n\
        he = { ric = 17, charset = 'hebrew' }\nold = { ric = 18, id = '12152' }";
    talk(
        &format!("{pagers}\n[senders.host]\nnetworks = ['127.0.0.1']\n{settings}"),
        &[input],
    )
}

#[test]
fn national_letters_air_as_they_were_meant() {
    let street = "de\rStraße ×2 Ã‚\r".as_bytes();
    for (encoding, input, text) in [
        ("", block("de\rK}che T}r 2\r", ETX), "Küche Tür 2"),
        ("", block("8\r[Bed 4]\r", ETX), "[Bed 4]"),
        ("", block("he\rBed 4\r", ETX), "BED 4"),
        ("", block("de\r[Küche]\r", ETX), "(Küche)"),
        ("", block(street, ETX), "Straße x2 A,"),
        ("", seven_bit_sum(street), "Straße x2 A,"),
        (
            "",
            [block(&street[..8], US), block(&street[8..], ETX)].concat(),
            "Straße x2 A,",
        ),
        ("encoding = 'german'", block("8\rK}che\r", ETX), "Kuche"),
        ("encoding = 'swedish'", block("de\rR|d }\r", ETX), "Röd a"),
        ("encoding = 'hebrew'", block("he\r`a 4\r", ETX), "אב 4"),
        ("encoding = 'utf-8'", block("de\r[Bed 4]\r", ETX), "(Bed 4)"),
        (
            "encoding = 'latin1'",
            block(b"de\rK\xfcche\r", ETX),
            "Küche",
        ),
        ("encoding = 'cp866'", seven_bit_sum(b"8\r\x82\x83\r"), "VG"),
    ] {
        let exchange = as_sender(encoding, &input);
        assert_eq!(
            exchange.texts().pop().unwrap_or_default().1,
            text,
            "{}",
            exchange.output
        );
    }
}

#[test]
fn bytes_that_fit_no_encoding_get_a_refusal_or_a_warning_that_names_the_setting() {
    let latin_1 = b"8\rK\xfcche\r";
    for (input, replies) in [
        (block(latin_1, ETX), "515 RS"),
        (seven_bit_sum(latin_1), "211 ACK"),
    ] {
        let exchange = as_sender("", &input);
        assert_eq!(codes(&exchange), replies);
        assert!(
            exchange.output.contains("set `encoding`"),
            "{}",
            exchange.output
        );
    }
}

#[test]
fn an_extended_id_gives_the_ric_type_baud_and_function() {
    for (settings, id, expected) in [
        ("", "0120008A52", "120008 alpha 512 1"),
        ("", "08n20", "8 numeric 2400 0"),
        ("", "0008124", "8124 alpha 0 3"),
        ("", "0120008152", "510 RS"),
        ("extended_ids = true", "0008124", "8 alpha 2400 3"),
        ("extended_ids = true", "0120008011", "120008 numeric 1200 0"),
        ("extended_ids = true", "12152", "18 alpha 0 3"),
        ("extended_ids = true", "1234567", "510 RS"),
        ("extended_ids = true", "9999999110", "510 RS"),
    ] {
        let exchange = as_sender(settings, &block(format!("{id}\r112\r"), ETX));
        let aired = exchange.pages.first().map(|valid| {
            let (page, baud) = (
                &valid.page,
                valid.route.baud.map_or("0".into(), |it| it.to_string()),
            );
            format!(
                "{} {} {baud} {}",
                page.address,
                page.content.kind(),
                page.function
            )
        });
        assert_eq!(aired.unwrap_or_else(|| codes(&exchange)), expected, "{id}");
    }
    for id in ["0120008152", "0000008124"] {
        let output = as_sender("", &block(format!("{id}\r112\r"), ETX)).output;
        assert!(output.contains("set `extended_ids`"), "{output}");
    }
}
