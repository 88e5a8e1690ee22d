use std::time::Duration;

use jiff::Timestamp;

use super::{
    Settings, next_pause,
    protocol::{Client, Event, MAX_LINE_BYTES},
};
use crate::{
    air::page::{Kind, Validated},
    daemon::{
        protocols::{intake::Accepted, testing::rules},
        rejection::{Cause, Rejection},
    },
};

fn settings(server: &str, callsign: &str) -> Result<Settings, String> {
    toml::from_str(&format!(
        "server = {server:?}\ncallsign = {callsign:?}\nkey = \"s3cret\""
    ))
    .map_err(|error| error.message().to_owned())
}

/// What a link that then closes makes of `input`.
fn events(input: &str) -> Vec<Event> {
    let settings = settings("localhost", "n0call").unwrap();
    let mut client = Client::new(&settings, rules("").access);
    let now = Timestamp::from_millisecond(0x7_00ab * 100).unwrap();
    let mut events: Vec<_> = input
        .bytes()
        .filter_map(|byte| client.push(byte, now))
        .collect();
    events.extend(client.finish());
    events
}

/// The answer to a page, and the page.
fn page(line: &str) -> (String, Option<Validated>) {
    let Some(Event::Page {
        sequence, prepared, ..
    }) = events(line).pop()
    else {
        panic!("{line:?} is no page");
    };
    let page = prepared
        .as_ref()
        .ok()
        .map(|prepared| prepared.submission.pages[0].clone());
    (
        sequence.answer(&prepared.map(|_| Accepted::default())),
        page,
    )
}

#[test]
fn the_handshake_gives_the_clocks_and_the_slots() {
    let events = events("2:00AC\r\n3:-000c\n3:+fffe\n\n9:new\n4:048C\n4:\n7 refused");
    let [
        Event::Reply(sync),
        Event::ClockError(-1.2),
        Event::ClockError(-0.2),
        Event::Unknown,
        Event::Slots(slots),
        Event::Unknown,
    ] = &events[..]
    else {
        panic!("{events:?}");
    };
    assert_eq!(sync, "2:00AC:00ab\r\n+\r\n");
    assert_eq!(slots.to_string(), "048C");
}

#[test]
fn a_page_keeps_its_text_and_is_answered_with_the_next_number() {
    let (answer, valid) = page("#FF 6:1:12D687:2: a:b {|}~\x7f \r\n");
    let valid = valid.unwrap();
    assert_eq!(answer, "#00 +\r\n");
    assert_eq!(
        (valid.page.address.number(), valid.page.function.get()),
        (1_234_567, 2)
    );
    assert_eq!(valid.page.content.symbols(), b" a:b {|}~\x7f ");
    assert_eq!(valid.lifetime.ttl, None);
    assert_eq!(
        page("#00 6:1:8:1:\n").1.unwrap().page.content.kind(),
        Kind::Tone
    );
}

#[test]
fn the_lines_of_a_text_are_text_whatever_they_look_like() {
    for second in [
        "4:30",
        "2:00ab",
        "3:15",
        "7 pm",
        "#1 fan",
        "#x",
        "#07 6:1:9:3:forged",
        "\nend",
    ] {
        let input = format!("4:0\n#00 6:1:8:3:Net starts\r\n{second}\n#01 6:1:9:3:next\n");
        let pages = super::pages_in(input.as_bytes());
        let texts: Vec<_> = pages.iter().map(|page| page.page.content.text()).collect();
        assert_eq!(texts, [&format!("Net starts\n{second}"), "next"]);
        assert_eq!(events(&input).len(), 3);
    }
    assert!(events("#00 6:1:8:3:give\n5").is_empty());
    let endless = format!("#00 6:1:8:3:{}", "line\n".repeat(MAX_LINE_BYTES));
    assert_eq!(page(&endless), ("#00 -\r\n".into(), None));
}

#[test]
fn a_time_page_is_soon_stale() {
    let valid = page("#00 5:1:9C8:0:120000   300127\n").1.unwrap();
    assert_eq!(valid.page.content.kind(), Kind::Numeric);
    assert_eq!(valid.lifetime.ttl, Some(Duration::from_secs(30)));
}

#[test]
fn a_bad_page_is_dropped_and_one_that_may_yet_fit_is_asked_for_again() {
    let long = format!("6:1:8:3:{}", "x".repeat(MAX_LINE_BYTES));
    for fields in [
        "",
        "6:1:8:3",
        "7:1:8:3:x",
        "6:1:g:3:x",
        "6:1:200000:3:x",
        "6:1:8:4:x",
        "5:1:8:0:x",
        &long,
    ] {
        assert_eq!(
            page(&format!("#1A {fields}\n")),
            ("#1a -\r\n".into(), None),
            "{fields}"
        );
    }
    let Some(Event::Page { sequence, .. }) = events("#1A 6:1:8:3:x\n").pop() else {
        panic!("no page");
    };
    let full = Rejection::new(Cause::QueueFull, "full").retry_after(Duration::ZERO);
    assert_eq!(sequence.answer(&Err(full)), "#1a %\r\n");
}

#[test]
fn what_cannot_be_answered_ends_the_link_and_half_a_page_never_airs() {
    assert!(matches!(
        events("#é 6:1:8:3:x\n4:0G\n")[..],
        [Event::Broken(_), Event::Broken(_)]
    ));
    assert!(events("#00 6:1:8:3:give 5").is_empty());
}

#[test]
fn a_refusal_needs_no_line_end_and_never_shows_the_key() {
    for line in ["7 bad: s3cret\x1b", "07 bad: s3cret\x1b\r\n"] {
        let events = events(line);
        assert!(
            matches!(&events[..], [Event::Refused(reason)] if reason == r"bad: (key)\u{1b}"),
            "{events:?}"
        );
    }
}

#[test]
fn the_pause_doubles_until_a_link_has_held() {
    let brief = Some(Duration::from_secs(5));
    let pauses = std::iter::successors(Some(Duration::ZERO), |&last| Some(next_pause(last, brief)));
    let seconds: Vec<_> = pauses
        .skip(1)
        .take(8)
        .map(|pause| pause.as_secs())
        .collect();
    assert_eq!(seconds, [1, 2, 4, 8, 16, 32, 60, 60]);
    let minute = Duration::from_secs(60);
    assert_eq!(next_pause(minute, Some(minute)), Duration::from_secs(1));
}

#[test]
fn the_table_is_checked_as_it_is_read() {
    for (written, meant) in [("a.example", "a.example:43434"), (" [::1]:1 ", "[::1]:1")] {
        assert_eq!(settings(written, "n0call").unwrap().server.address(), meant);
    }
    for server in ["", ":1", "a:0", "a:65536", "http://a:1", "a b:1"] {
        assert!(
            settings(server, "n0call")
                .unwrap_err()
                .contains("not a host and port"),
            "{server}"
        );
    }
    assert!(
        settings("a", "n0 call]")
            .unwrap_err()
            .contains("1 to 32 letters")
    );
    assert!(toml::from_str::<Settings>("callsign = \"n0call\"\nkey = \"k\"").is_err());
}
