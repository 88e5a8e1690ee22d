use super::{
    Snpp,
    draft::{MAX_MESSAGE_BYTES, MAX_RECIPIENTS},
};
use crate::{
    air::page::{Kind, Priority},
    daemon::protocols::testing::{Exchange, rules},
};

const DIRECTORY: &str = r#"[directory]
    pagers."Dr Ames" = { ric = 16, priority = "priority" }
    pagers.lab = { ric = 17, type = "numeric" }
    groups.all = ["Dr Ames", "lab"]"#;
const WARD: &str = "[senders.ward]\nsecret = \"right\"\nmax_priority = \"priority\"";

fn talk(config: &str, input: impl AsRef<[u8]>) -> Exchange {
    Exchange::run::<Snpp>(&rules(config), input.as_ref())
}

/// The replies' codes, after the greeting.
fn codes(exchange: &Exchange) -> String {
    let codes: Vec<_> = exchange
        .output
        .lines()
        .skip(1)
        .map(|line| &line[..3])
        .collect();
    codes.join(" ")
}

fn priorities(exchange: &Exchange) -> Vec<Priority> {
    exchange
        .pages
        .iter()
        .map(|valid| valid.page.priority)
        .collect()
}

#[test]
fn only_four_letters_of_a_command_count_in_either_case() {
    let exchange = talk(
        "",
        "pager 8 1234\r\nMessage  at 10:30 \r\n\r\nSENDnow\r\n2WAY\r\nSITE HELP\r\nquit\r\n",
    );
    assert_eq!(codes(&exchange), "250 250 250 500 500 221");
    assert_eq!(exchange.texts(), [(8, " at 10:30 ")]);
    assert!(exchange.closed);
}

#[test]
fn commands_out_of_order_are_refused_and_a_reset_forgets_all() {
    let exchange = talk(
        "",
        "SEND\nMESS a\nMESS b\nDATA\nPAGE 8\nLEVE 0\nRESE\nPAGE 9\nSEND\nSEND",
    );
    assert_eq!(codes(&exchange), "503 250 503 503 250 250 250 250 250 503");
    assert_eq!(exchange.texts(), [(9, "")]);
    assert_eq!(exchange.pages[0].page.content.kind(), Kind::Tone);
    assert_eq!(priorities(&exchange), [Priority::Normal]);
}

#[test]
fn a_bad_recipient_is_refused_at_once_and_takes_its_options_with_it() {
    let exchange = talk(
        DIRECTORY,
        "HOLD 2701301200\nPAGE 4783424\nPAGE nobody\nPAGE\nPAGE dr  ames\nMESS x\nSEND\n",
    );
    assert_eq!(codes(&exchange), "250 550 550 550 250 250 250");
    assert!(exchange.output.contains("550 RIC 4783424 is out of range"));
    assert_eq!(exchange.texts(), [(16, "x")]);
    assert_eq!(exchange.pages[0].lifetime.not_before, None);
}

#[test]
fn recipients_are_accepted_together_or_not_at_all() {
    let exchange = talk(
        DIRECTORY,
        "PAGE 8\nPAGE lab\nMESS call\nSEND\nPAGE 8\nPAGE all\nMESS 4711\nSEND\n",
    );
    assert_eq!(codes(&exchange), "250 250 250 550 250 250 250 250");
    assert!(
        exchange.output.contains("250 pages 1 to 3 queued"),
        "{}",
        exchange.output
    );
    assert_eq!(exchange.texts(), [(8, "4711"), (16, "4711"), (17, "4711")]);
}

#[test]
fn options_go_to_the_next_recipient_and_those_left_over_to_all_others() {
    use Priority::{Normal, Priority as High, Urgent};
    for (input, expected) in [
        ("LEVE 0\nPAGE 8\nPAGE 9\n", [Urgent, Normal]),
        ("PAGE 8\nPAGE 9\nLEVE 0\n", [Urgent, Urgent]),
        ("LEVE 3\nPAGE 8\nPAGE 9\nLEVE 0\n", [Normal, Urgent]),
        ("LEVE 1\nPAGE 16\nLEVE 2\nPAGE 16\n", [High, Normal]),
    ] {
        assert_eq!(
            priorities(&talk(DIRECTORY, format!("{input}SEND\n"))),
            expected,
            "{input}"
        );
    }
    let held = talk(
        "",
        "PAGE 8\nHOLD 270130060000 -0600\nLEVE 12\nLEVE x\nALER 2\nALER 1\nSEND\n",
    );
    assert_eq!(codes(&held), "250 250 550 550 550 250 250");
    assert_eq!(
        held.pages[0].lifetime.not_before,
        "2027-01-30T12:00:00Z".parse().ok()
    );
}

#[test]
fn a_text_of_several_lines_arrives_whole() {
    for (input, text) in [
        (
            "DATA\r\none\r\n\r\n..two\r\nQUIT\r\n.\r\n",
            "one\n\n.two\nQUIT",
        ),
        ("DATA\r\ngive\n.5 mg\n.\r\n", "give\n.5 mg"),
        ("MESS one\nSEND two\n\r\n", "one\nSEND two"),
    ] {
        assert_eq!(
            talk("", format!("PAGE 8\r\n{input}SEND\r\n")).texts(),
            [(8, text)]
        );
    }
}

#[test]
fn latin_1_reads_as_utf_8_does_and_the_reply_names_the_change() {
    for text in [&b"5 \xb5g \x96 now"[..], "5 µg – now".as_bytes()] {
        let exchange = talk("", [b"PAGE 8\nMESS ", text, b"\nSEND\n"].concat());
        assert_eq!(exchange.texts(), [(8, "5 ug - now")]);
        assert!(exchange.output.contains("transliterated 'µ'"));
        assert_eq!(
            exchange.output.contains("set `encoding`"),
            str::from_utf8(text).is_err()
        );
    }
}

#[test]
fn a_message_past_the_limit_airs_neither_in_part_nor_as_a_tone() {
    let longest = "x".repeat(MAX_MESSAGE_BYTES);
    for (message, expected) in [
        (format!("MESS {longest}"), "250 250 250"),
        (format!("DATA\r\n{longest}\r\n."), "250 354 250 250"),
        (format!("MESS {longest}x"), "250 550 550"),
        (format!("MESS {}", longest.repeat(9)), "250 550 550"),
        (
            format!("MESS {longest}{longest}\nRESE\nPAGE 9\nSEND"),
            "250 550 550",
        ),
        (
            format!("DATA\r\n{}\r\nSEND\r\n.", longest.repeat(9)),
            "250 354 550 550",
        ),
        (
            format!("DATA\r\n{}.", "x\r\n".repeat(9000)),
            "250 354 550 550",
        ),
    ] {
        let exchange = talk("", format!("PAGE 8\r\n{message}\r\nSEND\r\n"));
        assert_eq!(codes(&exchange), expected);
        assert_eq!(exchange.pages.len(), usize::from(expected.ends_with("250")));
    }
}

#[test]
fn recipients_and_lines_have_limits() {
    let exchange = talk(
        "",
        "PAGE 8\n".repeat(MAX_RECIPIENTS + 1) + &"x".repeat(9000) + "\nSEND\n",
    );
    assert!(codes(&exchange).ends_with("250 552 500 250"));
    assert_eq!(exchange.pages.len(), MAX_RECIPIENTS);
    let padded = format!("PAGE {:0>400}\n", 8).repeat(5);
    assert_eq!(codes(&talk("", padded)), "250 250 250 250 552");
}

#[test]
fn only_a_sender_that_has_logged_in_is_heard_and_only_up_to_its_priority() {
    let exchange = talk(
        WARD,
        "PAGE 8\nLOGI ward\nLOGI other right\nSEND\nLOGI ward right\nLEVE 0\nPAGE 8\nSEND\nPAGE 9\nSEND\n",
    );
    assert_eq!(codes(&exchange), "550 550 550 550 250 250 250 550 250 250");
    assert_eq!(exchange.texts(), [(9, "")]);
    let guesses = talk(WARD, "LOGI ward guess\n".repeat(9));
    assert_eq!(codes(&guesses), "550 550 421");
    assert!(!guesses.output.contains("guess"));
}

#[test]
fn a_name_without_a_password_is_no_credentials() {
    let exchange = talk(
        "senders.local.networks = [\"127.0.0.1\"]",
        "LOGI root\nPAGE 8\nSEND\n",
    );
    assert_eq!(codes(&exchange), "250 250 250");
}

#[test]
fn a_stranger_and_an_unfinished_page_are_timed_out_however_they_trickle() {
    let timed = |config, parts: &[(u64, &[u8])]| Exchange::run_timed::<Snpp>(&rules(config), parts);
    let stranger = timed(WARD, &[(30, b"RESE\n"), (59, b"RESE\n"), (61, b"RESE\n")]);
    assert!(
        stranger
            .output
            .ends_with("421 timed out waiting for a login\r\n")
    );
    let data = timed(
        "",
        &[
            (0, b"PAGE 8\nDATA\nhalf\n"),
            (50, b"a\n"),
            (61, b".\nSEND\n"),
        ],
    );
    assert_eq!(codes(&data), "250 354 421");
    let idle = timed(
        "",
        &[(1, b"\n"), (290, b"PA"), (291, b"GE 8\nSEND\n"), (600, b"")],
    );
    assert_eq!(codes(&idle), "250 250 421");
}

#[test]
fn after_a_refused_hold_no_page_airs_early() {
    let holds = |commands: &str| -> Vec<_> {
        let input = format!("{commands}MESS m\r\nSEND\r\n");
        let exchange = Exchange::run::<Snpp>(&rules(""), input.as_bytes());
        let holds = exchange.pages.iter().map(|page| page.lifetime.not_before);
        holds.map(|hold| hold.map(|at| at.to_string())).collect()
    };
    let (bad, good) = ("HOLD noon\r\n", "HOLD 270101120000 0100\r\n");
    let held = Some("2027-01-01T11:00:00Z".to_owned());
    assert_eq!(holds(&format!("{bad}PAGE 8\r\n")), []);
    assert_eq!(holds(&format!("PAGE 8\r\n{bad}")), []);
    assert_eq!(holds(&format!("{good}{bad}PAGE 8\r\n")), []);
    assert_eq!(holds(&format!("{bad}{good}PAGE 8\r\n")), [held]);
    assert_eq!(holds(&format!("{bad}RESE\r\nPAGE 8\r\n")), [None]);
}
