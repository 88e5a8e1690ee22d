//! The inputs in `tests/fixtures/senders`, each of a kind that is easy to misread.

use std::path::PathBuf;

use serde_json::{Value, json};

use super::{aired, converse};
use crate::{
    http::client::Client,
    support::{Decoded, Station},
};

const KITCHEN: &str = "[directory.pagers]\nkitchen = { ric = 120016, id = '201', charset = 'german' }\nward.ric = 120008";

pub(super) fn sample(name: &str) -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "tests/fixtures/senders", name]
        .iter()
        .collect()
}

fn bytes_of(name: &str) -> Vec<u8> {
    std::fs::read(sample(name)).unwrap()
}

/// The records of all pages, oldest first.
pub(super) fn records(client: &Client) -> Vec<Value> {
    let mut pages = client.get("/api/pages").ok()["pages"]
        .as_array()
        .unwrap()
        .clone();
    pages.reverse();
    pages
}

pub(super) fn texts(client: &Client) -> Vec<Value> {
    records(client)
        .iter()
        .map(|page| page["text"].clone())
        .collect()
}

#[test]
fn webhooks_alerts_and_mail_give_the_words_that_were_meant() {
    let station = Station::start(&format!(
        "{KITCHEN}\n[listen]\nhttp = '127.0.0.1:0'\nsmtp = '127.0.0.1:0'"
    ));
    let client = Client::new(&station);
    let post = |path: &str, kind: &str, name: &str| {
        let file = format!("@{}", sample(name).display());
        (client.with(&format!("Content-Type: application/{kind}"))).curl(
            path,
            &["--data-binary", &file],
            "",
        )
    };
    let hook = "/api/webhook/kitchen";
    post("/api/alertmanager?to=kitchen", "json", "grafana-hosts.json").ok();
    for name in [
        "webhook-subject.json",
        "webhook-check.json",
        "webhook-emoji.json",
    ] {
        post(hook, "json", name).ok();
    }
    post(hook, "x-www-form-urlencoded", "form-payload.txt").ok();
    post(hook, "json; charset=iso-8859-1", "webhook-latin1.json").ok();
    post(hook, "json", "webhook-latin1.json").refused(400, "charset=iso-8859-1");
    let latin_1 =
        client.with("Content-Type: application/x-www-form-urlencoded; charset=\"Latin1\"");
    latin_1.post(hook, "text=T%FCr+zu").ok();
    for name in ["mail-octet-stream.eml", "mail-mixed-twice.eml"] {
        let envelope = b"HELO a\r\nMAIL FROM:<>\r\nRCPT TO:<kitchen@pager>\r\nDATA\r\n";
        converse(
            &station,
            "smtp",
            [envelope, &bytes_of(name)[..], b".\r\nQUIT\r\n"].concat(),
        );
    }
    assert_eq!(
        texts(&client),
        [
            "FIRING Low disk store1 (folder=Servers)",
            "FIRING Low disk store2 (folder=Servers)",
            "Pump 2 stopped: Since 09:00",
            "Ward portal DOWN: Timeout",
            "(portal) (Up) 200 - OK",
            "Pump 2 stopped",
            "Tür offen",
            "Tür zu",
            "Alert on rack 3: Inlet air is 41 degC",
            "Store 1: Disk 2 failed",
        ]
    );
}

#[test]
fn tap_hosts_air_their_letters_and_reach_their_pagers() {
    let station = Station::start(KITCHEN);
    let client = Client::new(&station);
    for name in [
        "national",
        "utf8",
        "utf8-sum8",
        "extended-letter",
        "lower-case",
    ] {
        let input = [&bytes_of(&format!("tap-{name}.bin"))[..], b"\x04\r"].concat();
        let replies = converse(&station, "tap", input);
        assert!(
            replies.starts_with("ID=\r110 ") && !replies.contains("warning"),
            "{replies:?}"
        );
    }
    assert_eq!(texts(&client), ["Küche Tür 2", "Küche", "Küche", "Room 4"]);
    let listed = |ric| client.get(&format!("/api/pages?ric={ric}")).ok()["pages"].take();
    let page = &listed("120008B")[0];
    assert_eq!(
        json!([page["ric"], page["function"], page["type"], page["baud"]]),
        json!([120_008, 1, "alpha", 512])
    );
    assert_eq!(listed("120008A"), json!([]));
    let codes = ["K}che", "K}che", "K}che T}r 2"].map(|text| Decoded::new(120_016, 3, text));
    assert_eq!(aired(station), codes);
}

#[test]
fn a_senders_encoding_holds_on_every_port() {
    let station = Station::start(&format!(
        "{KITCHEN}\n[senders.old]\nnetworks = ['127.0.0.1']\nencoding = 'macintosh'"
    ));
    let client = Client::new(&station);
    std::fs::write(
        station.path("body"),
        b"{\"to\":\"201\",\"text\":\"T\x9fr\"}\n",
    )
    .unwrap();
    let file = format!("@{}", station.path("body").display());
    client
        .curl("/api/pages", &["--data-binary", &file], "")
        .ok();
    let mut line = station.connect();
    line.write(b"201:T\x9fr\n");
    line.reply();
    converse(
        &station,
        "snpp",
        b"PAGE 201\r\nMESS T\x9fr\r\nSEND\r\nQUIT\r\n",
    );
    assert_eq!(texts(&client), ["Tür"; 3]);
}

#[test]
fn a_get_pages_only_with_the_setting_and_its_secret_and_never_from_a_link() {
    let url = "/api/webhook/8?text=Door+4&priority=urgent";
    let closed = Station::start("");
    Client::new(&closed).get(url).refused(405, "allow_get");

    let station = Station::start(
        "[senders]\ndoor = { secret = 'a+b', allow_get = true }\nother.secret = 'other'\n\
         local = { networks = ['127.0.0.1'], operator = true }",
    );
    let (client, with_secret) = (Client::new(&station), format!("{url}&secret=a+b"));
    client.get(url).refused(401, "needs a secret");
    client
        .get(&format!("{url}&secret=wrong"))
        .refused(401, "wrong");
    client
        .with_secret("other")
        .get(url)
        .refused(403, "allow_get");
    let from_a_link = client
        .with("Sec-Fetch-Site: cross-site")
        .with("Sec-Fetch-Dest: document");
    from_a_link.get(&with_secret).refused(403, "link");
    client
        .with("Sec-Purpose: prefetch")
        .get(&with_secret)
        .refused(403, "prefetch");
    assert!(
        converse(
            &station,
            "http",
            format!("HEAD {with_secret} HTTP/1.0\r\n\r\n")
        )
        .contains(" 405 ")
    );
    client
        .get("/api/webhook/8?secret=a%2Bb")
        .refused(400, "no text");
    assert_eq!(client.get(&with_secret).ok(), json!({"ok": true, "id": 1}));
    let [page] = &records(&client)[..] else {
        panic!("not exactly one page");
    };
    assert_eq!(
        [&page["text"], &page["priority"], &page["sender"]],
        ["Door 4", "urgent", "door"]
    );
    let reply = client
        .get("/api/webhook/8?text=Fire&priority=high&secret=a+b")
        .ok();
    assert_eq!(
        reply["warning"],
        r#"these fields were left out: "priority""#
    );
}

#[test]
fn a_declared_charset_holds_but_utf_8_called_latin_1_is_in_doubt_until_a_setting_tells() {
    let station = Station::start(&format!(
        "{KITCHEN}\n[senders]\nlocal = {{ networks = ['127.0.0.1'], operator = true }}\n\
         old = {{ secret = 'old', encoding = 'iso-8859-1' }}\nnew = {{ secret = 'new', encoding = 'utf-8' }}"
    ));
    let client = Client::new(&station);
    let (old, new) = (client.with_secret("old"), client.with_secret("new"));
    // `%DF%93` is both `ß“` and a letter of N'Ko.
    for (sender, charset, body, text, is_in_doubt) in [
        (&client, "ISO-8859-1", "text=Tür", "Tür", true),
        (&client, "ISO-8859-1", "text=T%C3%BCr", "Tür", true),
        (&client, "ISO-8859-1", "text=T%FCr", "Tür", false),
        (&client, "windows-1252", "text=Fu%DF%93", "Fuß\"", false),
        (&old, "ISO-8859-1", "text=Fu%DF%93", "Fuß\"", false),
        (&new, "ISO-8859-1", "text=T%C3%BCr", "Tür", false),
    ] {
        let kind = format!("Content-Type: application/x-www-form-urlencoded; charset={charset}");
        let reply = sender.with(&kind).post("/api/webhook/kitchen", body).ok();
        assert_eq!(
            reply.to_string().contains("`encoding`"),
            is_in_doubt,
            "{body}"
        );
        assert_eq!(texts(&client).last().unwrap(), text);
    }
}

#[test]
fn an_urgent_webhook_that_cannot_be_read_raises_a_warning() {
    let station = Station::start("");
    let client = Client::new(&station);
    let reply = client.post("/api/webhook/8?priority=urgent", r#"{"alerts":[]}"#);
    reply.refused(400, "/api/alertmanager");
    assert_eq!(station.logged("refused a webhook")["to"], "8");
    crate::support::eventually("the warning", || {
        super::health(&station)
            .contains("an urgent page was refused")
            .then_some(())
    });
}
