use super::{GUARDED, aired_by_ward, assert_splits_do_not_matter, converse};
use crate::support::{Decoded, Station};

/// `content` ends with its terminator.
pub(super) fn block(content: &str) -> String {
    let sum = 2 + content.bytes().map(u32::from).sum::<u32>();
    let digits = [sum / 256, sum / 16, sum].map(|digit| char::from(b'0' + (digit % 16) as u8));
    format!("\x02{content}{}\r", String::from_iter(digits))
}

#[test]
fn how_the_bytes_are_split_does_not_matter() {
    let blocks = [
        block("1234567\r\x17"),
        block("Bed 4\x1a\x1f"),
        "\x02Jcall\r\x03000\r".into(),
        block("Jcall\r\x03"),
    ];
    assert_splits_do_not_matter(
        "tap",
        format!("\r\x1bPG1\r{}\x04\r", blocks.concat()).as_bytes(),
        "ID=\r110 1.8\r\x06\r\x1b[p\r\
         211 block received\r\x06\r211 block received\r\x06\r\
         514 checksum error\r\x15\r\
         211 page # queued\r\x06\r\x1b\x04\r",
        Decoded::new(1_234_567, 3, "Bed 4<LF>call"),
    );
}

#[test]
fn a_wrong_secret_and_a_barred_network_air_nothing_and_a_barred_priority_is_lowered() {
    let station = Station::start(GUARDED);
    for (password, id, reply) in [
        ("", "8", "509 no sender is allowed"),
        ("guessed-secret", "8", "509 the secret is wrong"),
        ("remote-secret", "8", "509 the secret is wrong"),
        (
            "ward-secret",
            "crash",
            "211 page 1 queued; warning: the priority was lowered from urgent",
        ),
    ] {
        let page = block(&format!("{id}\rx\r\x03"));
        let replies = converse(&station, "tap", format!("\x1bPG1{password}\r{page}\x04\r"));
        assert!(replies.contains(reply), "{replies:?}");
    }
    assert_eq!(aired_by_ward(station), [Decoded::new(16, 3, "x")]);
}

#[test]
fn a_full_queue_and_a_rate_limit_have_their_own_codes() {
    let station = Station::start(
        r#"schedule.queue_limit = 1
        senders.local = { networks = ["127.0.0.1"], pages_per_minute = 1 }
        directory = { pagers = { a.ric = 8, b.ric = 9 }, groups.all = ["a", "b"] }"#,
    );
    for (id, reply) in [("all", "512 "), ("a", "211 "), ("a", "516 ")] {
        let replies = converse(&station, "tap", block(&format!("{id}\r\r\x03")) + "\x04\r");
        assert!(replies.starts_with(reply), "{replies:?}");
    }
}
