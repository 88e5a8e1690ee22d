use super::{Mailbox, Smtp, data::MAX_KEPT_BYTES};
use crate::daemon::protocols::testing::{Exchange, rules};

const ENVELOPE: &str = "EHLO ups\r\nMAIL FROM:<>\r\nRCPT TO:<8@pager>\r\nDATA\r\n";

fn talk(config: &str, settings: &str, input: &[u8]) -> Exchange {
    let mailbox = Mailbox::new(toml::from_str(settings).unwrap(), None);
    Exchange::run_with::<Smtp>(&rules(config), &mailbox, &[(0, input)])
}

fn codes(exchange: &Exchange) -> String {
    let last_lines = exchange.output.lines().filter(|line| &line[3..4] == " ");
    let codes: Vec<_> = last_lines.skip(1).map(|line| &line[..3]).collect();
    codes.join(" ")
}

/// The page's text, or else the last reply's code.
fn page(settings: &str, message: impl AsRef<[u8]>) -> String {
    let input = [ENVELOPE.as_bytes(), message.as_ref(), b"\r\n.\r\n"].concat();
    let exchange = talk("", settings, &input);
    match exchange.texts()[..] {
        [(8, text)] => text.to_owned(),
        _ => codes(&exchange).rsplit(' ').next().unwrap().to_owned(),
    }
}

fn multipart(kind: &str, parts: &[&str]) -> String {
    let parts: String = parts
        .iter()
        .map(|part| format!("--b\r\n{part}\r\n"))
        .collect();
    format!("Subject: UPS\r\nContent-Type: multipart/{kind}; boundary=b\r\n\r\n{parts}--b--")
}

#[test]
fn the_site_chooses_the_parts_and_an_empty_choice_falls_back() {
    let mail = "From: Ward 2 <w@x>\r\nSubject: Alarm\r\n\r\nBed 4\r\n\r\nSent by X\r\n-- \r\nJo";
    assert_eq!(page("", mail), "Alarm: Bed 4 Sent by X");
    assert_eq!(page("text = ['from', 'subject']", mail), "Ward 2: Alarm");
    assert_eq!(
        page("text = ['body']\nend_markers = ['Sent by']", mail),
        "Bed 4"
    );
    assert_eq!(page("max_characters = 20", mail), "Alarm: Bed 4 Sent...");
    assert_eq!(page("text = ['body']", "Subject: Alarm\r\n"), "Alarm");
    assert_eq!(
        page("", "Subject: =?UTF-8?B?Q2FsbCBiZWQgNDE?=\r\n"),
        "Call bed 41"
    );
    assert_eq!(page("text = ['subject']", "To: 8@x\r\n\r\nBed 4"), "Bed 4");
    assert_eq!(page("", "Subject: Bed 4\r\n\r\nBed 4 calls"), "Bed 4 calls");
    assert_eq!(
        page("", "Subject: Bed 4\r\n\r\nBed 41 too"),
        "Bed 4: Bed 41 too"
    );
}

#[test]
fn every_way_to_write_a_message_gives_its_words() {
    let html = "Content-Type: text/html\r\n\r\n<html><head><title>x</title><style type=a>p{}</style></head>\
        <!-- a > b --><table><tr><td>4</td><td>5</td></tr></table><b>p</b>H < 2 &amp;\r\nfalling<br/>now";
    for (message, text) in [
        (&b"Subject: =?ISO-8859-1?Q?K=FCche?=\r\nContent-Transfer-Encoding: base64\r\n\r\nQmVkIDQ="[..], "Kuche: Bed 4"),
        (b"Content-Type: text/plain; charset=windows-1251\r\n\r\n\xc4\xe0", "Da"),
        (b"Content-Transfer-Encoding: quoted-printable\r\n\r\n5 =C2=B5=\r\ng", "5 ug"),
        (b"Subject: K\xfcche\r\n\r\n40 \xb5g", "Kuche: 40 ug"),
        (b"ALARM: zone 4\r\n\r\nStairs", "ALARM: zone 4 Stairs"),
        (b"Subject: Fire\r\nZone: 4", "Fire: Zone: 4"),
        (b"Subject: Fire\r\n in hall\r\nzone 4\r\n\r\nnow", "Fire in hall: zone 4 now"),
        (b"Subject: Dose\r\n\r\n..5 mg\r\n.25 ml\n.\nQUIT", "Dose: .5 mg .25 ml . QUIT"),
        (b"Content-Transfer-Encoding: base64\r\n\r\nUm9vbSA0MTIzNDU", "Room 412345"),
        (b"Content-Transfer-Encoding: base64\r\n\r\nNSC1Zw==", "5 ug"),
        (b"Content-Transfer-Encoding: base64\r\n\r\nNSBt\r\n", "5 m"),
        (b"Content-Transfer-Encoding: quoted-printable\r\n\r\n5 =B5g", "5 ug"),
        (b"X-ray room 2: oxygen low", "X-ray room 2: oxygen low"),
        (b"Date: today\r\nAlarm: zone 4\r\n", "Date: today Alarm: zone 4"),
        (b"To : crash team\r\nRoom : 12\r\n\r\nnow", "To : crash team Room : 12 now"),
        (b"Arc-flash: board 4", "Arc-flash: board 4"),
        (b"Priority: 1 FIRE\r\n\r\nEvacuate", "Priority: 1 FIRE Evacuate"),
        (b"Subject: UPS\r\nAlarm: FIRE\r\n  zone 4\r\nPrecedence: bulk\r\n\r\n", "UPS: Alarm: FIRE zone 4"),
        (b"From : a@b\r\nSubject : UPS\r\n\r\n", "UPS"),
        (b"Subject: A\r\n\r\n--- reply\r\nContent-Type: application/json\r\n\r\nfire", "A: --- reply Content-Type: application/json fire"),
        (b"Subject: A\r\nContent-Type: plain/text\r\n\r\nzone 4", "A: zone 4"),
        (b"Content-Type: text/html\r\n\r\n<p>level<min, a<b and c</p>", "level<min, a<b and c"),
        (b"Subject: A\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n--c\r\n\r\nzone 4\r\n--c--", "A: ..."),
        (multipart("mixed", &["Content-Type: text/plain\r\nzone 4"]).as_bytes(), "UPS: ..."),
        (b"Content-Type: multipart/mixed; boundary=b\r\n\r\n--c\r\n\r\nzone 4\r\n--c--", "554"),
        (b"Content-Type: text/html\r\n\r\n<a title='a > b'>Pump</a><img src=a ALT=\"is off\"><p a=\"b>2</p><p a=\"c\">", "Pump is off 2"),
        (multipart("mixed", &["Content-Type: text/plain\r\nDo not\r\n\r\nenter"]).as_bytes(), "UPS: ..."),
        (multipart("mixed", &["\r\nFire", "Content-Type: text/plain\r\nzone 4"]).as_bytes(), "UPS: ..."),
        (multipart("mixed", &["Lines: 1\r\n\r\nFire"]).as_bytes(), "UPS: Fire"),
        ((multipart("mixed", &["\r\nFire"]) + "\r\n-- \r\nA list's footer").as_bytes(), "UPS: Fire"),
        (b"From a@b Mon Dec 21\r\nTo: 8\r\nSubject : UPS\r\n\r\nlow", "UPS: low"),
        (b"Content-Type: text/html\r\n\r\n<title/><p>Fire</p>", "Fire"),
        (b"Content-Type: text/html\r\n\r\n<title></head><p>Fire</p>", "Fire"),
        (b"Content-Type: text/html\r\n\r\n<title lang=en/><p>Fire</p>", "Fire"),
        (b"Content-Type: text/html\r\n\r\n<title>Fire</title><body></body>", "Fire"),
        (b"Subject: A\r\n\r\n<html><title></title><p>Fire</p></html>", "A: Fire"),
        (b"Subject: A\r\nContent-Type: application/octet-stream\r\n\r\n\x1b[31mFire\x1b[0m", "A: Fire"),
        (b"Subject: A\r\nContent-Type: application/octet-stream\r\n\r\nPK\x03\x04\0\0", "A"),
        (multipart("mixed", &["Content-Type: application/octet-stream\r\n\r\nFire"]).as_bytes(), "UPS: Fire"),
        (multipart("mixed", &["Content-Type: application/octet-stream;\r\n name=log\r\n\r\nold"]).as_bytes(), "UPS"),
        (multipart("mixed", &["\r\nBed 4", "Content-Type: text/html\r\n\r\n<p>Bed 4 calls"]).as_bytes(), "UPS: Bed 4 calls"),
        (multipart("mixed", &["\r\nBed 4", "Content-Type: text/html\r\n\r\n<p>Bed 41"]).as_bytes(), "UPS: Bed 4 Bed 41"),
        (b"Subject: UPS\r\nLoad: 80%\r\n", "UPS: Load: 80%"),
        (html.as_bytes(), "4 5 pH < 2 & falling now"),
        (multipart("alternative", &["\r\nplain", html]).as_bytes(), "UPS: plain"),
        (multipart("alternative", &["\r\n ", html]).as_bytes(), "UPS: 4 5 pH < 2 & falling now"),
        (b"Subject: UPS\r\nContent-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n\r\nno last boundary", "UPS: no last boundary"),
    ] {
        assert_eq!(page("", message), text, "{}", String::from_utf8_lossy(message));
    }
}

#[test]
fn a_large_attachment_is_dropped_but_never_a_part_of_the_text() {
    let picture = format!(
        "Content-Type: image/jpeg\r\n\r\n{}",
        "QUJD\r\n".repeat(MAX_KEPT_BYTES)
    );
    assert_eq!(
        page("", multipart("mixed", &["\r\nOn battery", &picture])),
        "UPS: On battery"
    );
    let around = multipart("mixed", &["\r\nFire", &picture, "\r\nKeep out"]);
    assert_eq!(page("", around), "UPS: Fire Keep out");
    assert_eq!(page("", multipart("mixed", &[&picture])), "UPS");
    let padded = format!("Subject: UPS\r\n\r\ngive{}5 mg", " ".repeat(MAX_KEPT_BYTES));
    assert_eq!(page("", &padded), "UPS: ...");
    assert_eq!(page("text = ['subject']", &padded), "UPS");
    for words in [5000, MAX_KEPT_BYTES] {
        let endless = format!("\r\n{}", "x ".repeat(words));
        assert_eq!(page("", endless), format!("{}x...", "x ".repeat(118)));
    }
    let nested = "Content-Type:message/rfc822\n\n".repeat(8900);
    let encoded = "Subject: Deep\r\nContent-Type: message/rfc822\r\nContent-Transfer-Encoding: quoted-printable";
    assert_eq!(page("", format!("{encoded}\r\n\r\n{nested}")), "Deep");
}

#[test]
fn with_the_pool_taken_a_small_message_passes_and_a_large_one_is_to_come_again() {
    let mailbox = Mailbox::default();
    mailbox.pool.forget_permits(usize::MAX);
    let input = format!(
        "{ENVELOPE}{}x\r\n.\r\n{ENVELOPE}small\r\n.\r\n",
        " ".repeat(20_000)
    );
    let exchange = Exchange::run_with::<Smtp>(&rules(""), &mailbox, &[(0, input.as_bytes())]);
    assert_eq!(codes(&exchange), "250 250 250 354 451 250 250 250 354 250");
    assert_eq!(exchange.texts(), [(8, "small")]);
}

#[test]
fn a_key_needs_a_message_id_and_changes_with_the_text() {
    let key = |message: &str| {
        let exchange = talk("", "", format!("{ENVELOPE}{message}\r\n.\r\n").as_bytes());
        exchange.pages[0].lifetime.key.clone()
    };
    let first = key("Message-ID: <1@a>\r\n\r\nBed 4");
    assert!(first.is_some() && key("Date: 1 Jan 1970\r\n\r\nBed 4").is_none());
    assert_eq!(
        key("Received: by b\r\nMessage-Id: <1@a>\r\n\r\nBed 4"),
        first
    );
    assert_ne!(key("Message-ID: <2@a>\r\n\r\nBed 4"), first);
    assert_ne!(key("Message-ID: <1@a>\r\n\r\nBed 5"), first);
}

#[test]
fn only_pagers_are_recipients_and_half_a_message_never_airs() {
    let input = "RCPT TO:<8@pager>\nMAIL FROM:a SIZE=99999999\nMAIL FROM:a\nDATA\nRCPT TO:<jo@pager>\n\
        RCPT TO:<9@elsewhere>\nrcpt to: dr.ames@PAGER\nRCPT TO:<\"Dr Ames\"@pager> NOTIFY=NEVER\nRCPT\n\
        DATA\nBed 4\n.\nMAIL FROM:a\nRCPT TO:<9@pager>\nDATA\ngive 5";
    let exchange = talk(
        "directory.pagers.'Dr Ames'.ric = 16",
        "domains = ['pager']",
        input.as_bytes(),
    );
    assert_eq!(
        codes(&exchange),
        "503 552 250 503 550 550 250 250 501 354 250 250 250 354"
    );
    assert_eq!(exchange.texts(), [(16, "Bed 4")]);
}

#[test]
fn a_secret_is_taken_in_either_form_and_needed_first() {
    let codes_of = |input: &str| codes(&talk("senders.ups.secret = 'right'", "", input.as_bytes()));
    assert_eq!(
        codes_of("MAIL FROM:<>\r\nAUTH PLAIN AGEAd3Jvbmc=\r\nRCPT TO:<8>\r\n"),
        "530 535 530"
    );
    assert_eq!(
        codes_of("AUTH PLAIN AGEAcmlnaHQ=\r\nMAIL FROM:<>\r\n"),
        "235 250"
    );
    assert_eq!(
        codes_of("AUTH PLAIN\r\n*\r\nAUTH CRAM-MD5\r\n"),
        "334 501 504"
    );
    assert_eq!(
        codes_of("AUTH LOGIN\r\nYQ==\r\ncmlnaHQ=\r\nMAIL FROM:<>\r\n"),
        "334 334 235 250"
    );
}

#[test]
fn a_boundary_may_be_folded_anywhere() {
    let picture = format!(
        "Content-Type:\r\n image/jpeg\r\n\r\n{}",
        "QUJD\r\n".repeat(50_000)
    );
    for (parameter, boundary) in [
        ("\r\n boundary=\"abc\"", "abc"),
        ("boundary=\r\n \"abc\"", "abc"),
        ("boundary=\r\n\tabc; type=x", "abc"),
        ("boundary\r\n =\"abc\"", "abc"),
        ("boundary=\"ab\r\n c\"", "abc"),
        ("boundary=\"a b\r\n\tc\"", "a b c"),
        ("boundary=\"a b\";\r\n type=x", "a b"),
        ("boundary*0=\"ab\";\r\n boundary*1=\"c\"", "abc"),
    ] {
        let message = multipart("mixed", &[&picture, "\r\nFire"])
            .replace("--b", &format!("--{boundary}"))
            .replace("boundary=b", parameter);
        assert_eq!(page("", message), "UPS: Fire", "{parameter:?}");
    }
}

#[test]
fn a_large_file_in_any_guise_costs_the_message_no_word() {
    let lines = format!("M{}\r\n", "A".repeat(60)).repeat(5000);
    let log = format!("Content-Type: text/csv; name=log.csv\r\n\r\n{lines}");
    let rich = format!("Content-Type: text/html\r\n\r\n<p>Fire<img src='{lines}'>");
    for (message, text) in [
        (multipart("mixed", &[&log, "\r\nFire"]), "UPS: Fire"),
        (multipart("alternative", &["\r\nFire", &rich]), "UPS: Fire"),
        (
            format!(
                "Subject: UPS\r\nContent-Type: text/html\r\n\r\n<img src=\"data:image/png;base64,{lines}\">Fire"
            ),
            "UPS: Fire",
        ),
        (format!("Subject: UPS\r\n{rich}"), "UPS: ..."),
        (
            format!("Subject: UPS\r\n\r\nFire\r\nbegin 644 log\r\n{lines}end"),
            "UPS: Fire",
        ),
        (
            format!("Subject: UPS\r\nContent-Type: image/jpeg\r\n\r\n{lines}"),
            "UPS",
        ),
        (
            multipart("mixed", &[&log]).replace("Subject: UPS\r\n", ""),
            "552",
        ),
    ] {
        assert_eq!(page("", &message), text, "{}", &message[..120]);
    }
    let long = format!("Subject: UPS\r\n\r\nFire {lines}");
    assert_eq!(page("max_characters = 20", long), "UPS: Fire MAAAAAA...");
}

#[test]
fn the_reply_says_what_was_guessed_or_left_out() {
    let reply = |config: &str, message: &[u8]| {
        let exchange = talk(
            config,
            "",
            &[ENVELOPE.as_bytes(), message, b"\r\n.\r\n"].concat(),
        );
        format!("{} {}", exchange.texts()[0].1, exchange.output)
    };
    let picture = multipart("mixed", &["Content-Type: image/png\r\n\r\nQUJD"]);
    assert!(reply("", picture.as_bytes()).contains("attachments, which were left out"));
    let file = multipart(
        "mixed",
        &["\r\nSee file", "Content-Type: application/pdf\r\n\r\nx"],
    );
    assert!(reply("", file.as_bytes()).contains("attachments, which were left out"));
    let halves = [
        "\r\nThis needs an HTML viewer.",
        "Content-Type: text/html\r\n\r\n9 &deg;C",
    ];
    let rich = reply("", multipart("alternative", &halves).as_bytes());
    assert!(
        rich.starts_with("UPS: 9 degC ") && rich.contains("'U+00B0' to"),
        "{rich}"
    );
    for (plain, differs) in [
        ("See below", true),
        ("HTML export failed", true),
        ("*Pump* 2.", false),
    ] {
        let halves = [
            &format!("\r\n{plain}"),
            "Content-Type: text/html\r\n\r\nPump 2",
        ];
        let reply = reply("", multipart("alternative", &halves).as_bytes());
        assert_eq!(reply.contains("forms differ"), differs, "{reply}");
    }
    let malformed = multipart("mixed", &["Content-Type: text/plain\r\nzone 4"]);
    assert!(reply("", malformed.as_bytes()).contains("the body is malformed"));
    let html = |body| format!("Subject: UPS\r\nContent-Type: text/html\r\n\r\n{body}");
    let mixed = multipart("mixed", &["\r\nFire"]);
    for (message, warning) in [
        (
            "Subject: UPS\r\n\r\nFire\r\n-- \r\nZone 4".to_owned(),
            Some("after the signature"),
        ),
        ("Subject: UPS\r\n\r\nFire\r\n-- \r\n".into(), None),
        (
            "Subject: UPS\r\nZone: 4\r\n\r\nFire".into(),
            Some("\"Zone\""),
        ),
        (
            "Subject: Test\r\nSubject: UPS\r\n\r\nFire".into(),
            Some("\"Subject\""),
        ),
        (
            html("<div style='Display: none'><div>a</div>b</div>Fire"),
            Some("hidden"),
        ),
        (html("<p hidden>Test</p>Fire"), Some("hidden")),
        (
            html("<title>UPS</title><p style='display:none'>Fire</p>Fire"),
            None,
        ),
        (html("<p style='display:none'>Fire</p>"), None),
        (
            multipart(
                "mixed",
                &["\r\nFire", "Content-Type: text/csv\r\n\r\nzone,4"],
            ),
            Some("further text"),
        ),
        (
            format!("{mixed}\r\nZone 4"),
            Some("after the message's parts"),
        ),
        (
            mixed.replacen("--b", "Zone 4\r\n--b", 1),
            Some("after the message's parts"),
        ),
        (
            mixed.replacen("--b", "This is in MIME format.\r\n--b", 1),
            None,
        ),
    ] {
        let reply = reply("", message.as_bytes());
        assert!(reply.starts_with("UPS: Fire 220"), "{reply}");
        assert_eq!(
            reply.contains(warning.unwrap_or("left out")),
            warning.is_some(),
            "{message}: {reply}"
        );
    }
    let cyrillic = b"Subject: \xc4\xe0\r\n\r\n\xcd\xe5\xf2";
    assert!(reply("", cyrillic).contains("set `encoding`"));
    let named = reply(
        "senders.a = { networks = ['127.0.0.1'], encoding = 'cp1251' }",
        cyrillic,
    );
    assert!(
        named.starts_with("Da: Net ") && !named.contains("`encoding`"),
        "{named}"
    );
}
