//! A station that does not air says so, to senders and to monitors.

use serde_json::json;

use crate::{
    http::client::Client,
    support::{Connection, Station, eventually, run},
};

/// It may air for 1.5 s in each 10 minutes, which is one short page.
const SCARCE_AIRTIME: &str =
    "[station]\nsilence_seconds = 1\n[schedule]\nduty_cycle = 0.0025\nduty_window_seconds = 600\n";

#[test]
fn a_spent_duty_cycle_shows_in_replies_the_health_check_the_status_and_the_metrics() {
    let station = Station::start(SCARCE_AIRTIME);
    let (mut sender, client) = (station.connect(), Client::new(&station));
    assert_eq!(sender.ask("8:first"), json!({ "ok": true, "id": 1 }));
    station.logged("packet sent");
    let warning = sender.ask("8:second")["warning"].to_string();
    assert!(
        warning.contains("pages must wait, as the duty cycle is spent"),
        "{warning}"
    );

    let reply = eventually("the station to turn unhealthy", || {
        Some(client.get("/healthz")).filter(|reply| reply.status == 503)
    });
    let fault = "pages have waited over 1 s, and nothing has aired: the duty cycle is spent";
    assert_eq!(
        (&reply.json()["error"], &reply.json()["warnings"]),
        (&json!(fault), &json!([]))
    );
    assert!(client.get("/metrics").text.contains("pagerd_silent 1"));
    let output = run(&mut station.client("status"), b"");
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stdout).contains(fault));
}

#[test]
fn every_protocol_with_room_warns_an_ordinary_sender_of_an_inhibit() {
    let station = Station::start(
        r#"
        [station]
        long_inhibit_seconds = 1
        [listen]
        line = "127.0.0.1:0"
        snpp = "127.0.0.1:0"
        tap = "127.0.0.1:0"
        smtp = "127.0.0.1:0"
        http = "127.0.0.1:0"
        [senders.ward]
        networks = ["127.0.0.1/32"]
        [senders.desk]
        secret = "a-long-secret"
        operator = true
        "#,
    );
    let (mut sender, client) = (station.connect(), Client::new(&station));
    let (check, words) = (
        r#"{"station":"check"}"#,
        "pages must wait, as the transmitter is inhibited",
    );
    assert_eq!(sender.ask(check), json!({ "ok": true, "warning": null }));
    client
        .with_secret("a-long-secret")
        .post("/api/inhibit", "")
        .ok();

    let page = json!({ "ric": 8, "text": "x" });
    let alerts = json!({ "alerts": [{ "status": "firing", "labels": { "alertname": "Down" } }] });
    for warning in [
        &sender.ask(check)["warning"],
        &sender.ask("8:x")["warning"],
        &client.get("/api/sender").ok()["warning"],
        &client.post("/api/preview", &page).ok()["warning"],
        &client.post("/api/pages", &page).ok()["warning"],
        &client.post("/api/webhook/8", "x").ok()["warning"],
        &client.post("/api/alertmanager?to=8", alerts).ok()["warnings"][0],
    ] {
        assert_eq!(warning, words);
    }
    for (protocol, request) in [
        ("snpp", "PAGE 8\r\nMESS x\r\nSEND\r\n"),
        ("tap", "\r\x1bPG1\r\x028\rx\r\x030<?\r"),
        (
            "smtp",
            "HELO a\r\nMAIL FROM:<>\r\nRCPT TO:<8@a>\r\nDATA\r\nSubject: x\r\n\r\n.\r\n",
        ),
    ] {
        let mut connection = Connection::open(station.address(protocol));
        connection.write(request);
        connection.expect(words);
    }
    let output = run(station.client("send").args(["8", "x"]), b"");
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains(words));

    let warnings = json!(["an inhibit has stood for a long time, or through a restart"]);
    eventually("a warning of the inhibit", || {
        (client.get("/healthz").ok()["warnings"] == warnings).then_some(())
    });
    assert!(
        client
            .get("/metrics")
            .text
            .contains("pagerd_warnings{kind=\"long_inhibit\"} 1")
    );
}

#[test]
fn a_limited_senders_group_is_refused_unexpanded_and_only_an_urgent_refusal_is_a_warning() {
    let station = Station::start(
        r#"
        [senders.ward]
        networks = ["127.0.0.0/8"]
        pages_per_minute = 2
        max_priority = "urgent"
        operator = true
        [directory]
        pagers = { a = { ric = 8 }, b = { ric = 9, type = "numeric" } }
        groups.both = ["a", "b"]
        "#,
    );
    let mut sender = station.connect();
    let bad = r#"{"to":"both","charset":"none"}"#;
    assert_eq!(sender.ask(bad)["code"], "invalid");
    sender.send("both:1");
    // Only the group's expansion would find that there is no such character set.
    assert_eq!(sender.ask(bad)["code"], "rate_limited");
    assert_eq!(sender.status()["warnings"], json!([]));

    let urgent = r#"{"to":"both","text":"2","priority":"urgent"}"#;
    sender.send(urgent);
    assert_eq!(sender.ask(urgent)["code"], "rate_limited");
    assert_eq!(
        sender.status()["warnings"],
        json!(["an urgent page from ward was refused: rate_limited"])
    );
}

#[test]
fn pages_that_share_a_commit_are_told_when_together_they_spend_the_duty_cycle() {
    let station = Station::start(SCARCE_AIRTIME);
    let mut sender = station.connect();
    sender.write("8:some words for the pager\n".repeat(10));
    let last = (0..10).map(|_| sender.reply()).last().unwrap();
    assert!(last["warning"].to_string().contains("duty cycle"), "{last}");
}

#[test]
fn an_urgent_page_for_an_unknown_pager_is_a_warning_over_snpp_and_from_alertmanager() {
    let alert = json!({ "alerts": [{ "status": "firing", "labels": { "alertname": "Down", "severity": "critical" } }] });
    for is_snpp in [true, false] {
        let station = Station::start("");
        if is_snpp {
            let mut connection = Connection::open(station.address("snpp"));
            connection.write("LEVE 0\r\nPAGE gone\r\n");
            connection.expect("550");
        } else {
            assert_eq!(
                Client::new(&station)
                    .post("/api/alertmanager?to=gone", &alert)
                    .status,
                400
            );
        }
        assert_eq!(
            station.connect().status()["warnings"],
            json!(["an urgent page was refused: unknown_pager"])
        );
    }
}
