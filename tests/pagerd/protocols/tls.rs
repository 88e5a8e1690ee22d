//! TLS against OpenSSL, curl and swaks, and what SIGHUP renews.

use std::{
    io::{Read, Write},
    net::TcpStream,
    path::Path,
    process::Command,
};

use rustix::process::Signal;
use serde_json::json;

use super::{aired, mail::swaks};
use crate::support::{Connection, Decoded, Station, pagerd, refusal, run, stdout};

const TLS: &str = "[tls]\ncertificate = 'pager.pem'\nkey = 'pager.key'\n";

/// Makes `NAME.pem` and `NAME.key` as the manual does.
pub(super) fn certify(folder: &Path, name: &str, days: u32) {
    let script = format!(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days {days} -subj /CN={name} \
         -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
    );
    stdout(
        Command::new("sh").args(["-c", &script]).current_dir(folder),
        b"",
    );
}

fn start(config: &str) -> Station {
    let mut station = Station::prepare(config);
    certify(&station.path(""), "pager", 90);
    station.launch();
    station
}

#[test]
fn real_clients_page_over_tls_and_others_are_told_why_not() {
    let mut station = start(&format!(
        "{TLS}[senders.ups]\nsecret = 'right'\n[listen]\nline = '127.0.0.1:0'\nsnpp = '127.0.0.1:0'\n\
         http = '127.0.0.1:0'\nsmtp = '127.0.0.1:0'"
    ));
    let certificate = station.path("pager.pem");
    let mut stalled: Vec<_> = ["line", "snpp", "http", "smtp"]
        .map(|port| TcpStream::connect(station.address(port)).unwrap())
        .into();
    stalled
        .iter_mut()
        .for_each(|stream| stream.write_all(b"\x16\x03\x01\x40\x00\x01").unwrap());

    let mut curl = Command::new("curl");
    curl.args([
        "-sS",
        "--noproxy",
        "*",
        "-u",
        "any:right",
        "-d",
        "curl",
        "--cacert",
    ])
    .arg(&certificate);
    let reply = stdout(
        curl.arg(format!("https://{}/api/webhook/8", station.address("http"))),
        b"",
    );
    assert!(reply.contains("\"id\":1"), "{reply}");

    let mut openssl = Command::new("openssl");
    openssl
        .args([
            "s_client",
            "-quiet",
            "-tls1_2",
            "-verify_return_error",
            "-CAfile",
        ])
        .arg(&certificate);
    openssl.args(["-connect", &station.address("snpp").to_string()]);
    let replies = stdout(
        &mut openssl,
        b"LOGI ups right\r\nPAGE 9\r\nMESS openssl\r\nSEND\r\nQUIT\r\n",
    );
    assert!(replies.contains("250 page 2 queued"), "{replies}");

    let mail = [
        "--to",
        "10@pager",
        "--header",
        "Subject: mail",
        "--body",
        " ",
        "-au",
        "u",
        "-ap",
        "right",
    ];
    for (way, login, reply) in [
        ("--tls", "LOGIN", "250 page 3"),
        ("--tls-on-connect", "PLAIN", "250 page 4"),
    ] {
        let id = format!("Message-Id: <{login}@ups>");
        let said = swaks(
            &station,
            &[&mail[..], &[way, "--auth", login, "--header", &id]].concat(),
        );
        assert!(said.contains(reply), "{said}");
    }
    assert!(swaks(&station, &mail[..2]).contains("530 this port needs TLS"));

    let send = |flags: &[&str]| {
        let mut send = station.client("send");
        send.args(["11", "send", "--wait"])
            .args(flags)
            .env("PAGERD_SECRET", "right");
        send
    };
    assert!(refusal(&mut send(&[]), b"").contains("this port speaks only TLS"));
    assert!(refusal(&mut send(&["--tls"]), b"").contains("nothing was sent"));
    stdout(&mut send(&["--ca", certificate.to_str().unwrap()]), b"");

    eventually_aired(&station, 5);
    station.stop();
    let mut pages = station.on_air();
    pages.sort();
    let expected = [
        (8, "curl"),
        (9, "openssl"),
        (10, "mail"),
        (10, "mail"),
        (11, "send"),
    ];
    assert_eq!(
        pages,
        expected.map(|(ric, text)| Decoded::new(ric, 3, text))
    );
}

fn eventually_aired(station: &Station, pages: usize) {
    let aired = || {
        station
            .log()
            .iter()
            .filter(|line| line["message"] == "page aired")
            .count()
    };
    crate::support::eventually("the pages", || (aired() == pages).then_some(()));
}

#[test]
fn sighup_renews_the_certificate_and_withdraws_a_secret_from_open_connections() {
    let config = |secret: &str| {
        format!(
            "{TLS}ports = ['http']\n[senders]\nward.secret = '{secret}'\nkept.secret = 'kept'\n\
             local = {{ networks = ['127.0.0.1'], operator = true }}"
        )
    };
    let station = start(&config("old"));
    let log_in = |secret: &str| {
        let mut connection = station.connect();
        assert_eq!(connection.ask(json!({ "login": secret }))["ok"], true);
        connection
    };
    let (mut ward, mut kept) = (log_in("old"), log_in("kept"));
    let is_trusted = || {
        let mut curl = Command::new("curl");
        curl.args(["-sS", "--noproxy", "*", "--cacert"])
            .arg(station.path("pager.pem"));
        run(
            curl.arg(format!("https://{}/healthz", station.address("http"))),
            b"",
        )
        .status
        .success()
    };
    std::fs::write(station.path("pager.key"), "half written").unwrap();
    station.signal(Signal::HUP);
    station.logged("the old certificate stays in force");
    assert!(is_trusted());

    certify(&station.path(""), "pager", 5);
    assert!(!is_trusted());
    station.configure(&config("new"));
    station.signal(Signal::HUP);
    station.logged("the certificate expires at");
    crate::support::eventually("the reload", || {
        (ward.ask(json!({"status": 1}))["code"] == "unauthenticated").then_some(())
    });
    assert!(is_trusted());
    assert_eq!(ward.ask("8:withdrawn")["code"], "unauthenticated");
    kept.send("9:kept");
    log_in("new").send("10:new");

    let mut doctor = pagerd();
    doctor
        .args(["doctor", "--config", "pagerd.toml"])
        .current_dir(station.path(""));
    let findings = stdout(&mut doctor, b"");
    assert!(
        findings.contains("warning  tls       the certificate expires at"),
        "{findings}"
    );
    let mut plain = Connection::open(station.address("http"));
    plain.write("GET / HTTP/1.1\r\n\r\n");
    let mut reply = String::new();
    plain.0.read_to_string(&mut reply).unwrap();
    assert!(reply.contains("only TLS"), "{reply}");
    assert_eq!(
        aired(station),
        [Decoded::new(9, 3, "kept"), Decoded::new(10, 3, "new")]
    );
}

#[test]
fn a_key_of_another_certificate_is_refused_before_anything_starts() {
    let station = Station::prepare(&TLS.replace("pager.key", "other.key"));
    for name in ["pager", "other"] {
        certify(&station.path(""), name, 1);
    }
    let said = refusal(&mut station.serve(), b"");
    assert!(
        said.contains("other.key is not the key of the first certificate"),
        "{said}"
    );
}
