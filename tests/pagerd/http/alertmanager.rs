use serde_json::{Value, json};

use super::{DIRECTORY, aired, client::Client};
use crate::support::{Decoded, Station, eventually};

fn alert(name: &str, severity: &str, summary: &str) -> Value {
    json!({
        "status": "firing",
        "labels": { "alertname": name, "severity": severity },
        "annotations": { "summary": summary },
        "startsAt": "2026-01-30T14:03:27.123Z",
    })
}

fn to(pager: &str, mut alert: Value) -> Value {
    alert["labels"]["pager"] = pager.into();
    alert
}

fn call(alerts: &[Value]) -> Value {
    json!({ "version": "4", "groupKey": "{}:{}", "truncatedAlerts": 0, "alerts": alerts })
}

#[test]
fn a_retry_pages_once_and_a_reminder_or_a_new_firing_pages_again() {
    let station = Station::start("");
    let client = Client::new(&station);
    let notify = |query: &str, alerts: &[Value]| {
        let path = format!("/api/alertmanager?to=8{query}");
        client.post(&path, call(alerts)).ok()["ids"].clone()
    };
    let [note, load, disk] = [("Note", "info"), ("Load", "warning"), ("Disk", "Critical")]
        .map(|(name, severity)| alert(name, severity, "at\n 91%"));
    let all = [note, load, disk.clone()];
    assert_eq!(notify("", &all), json!([1, 2, 3]));
    assert_eq!(notify("", &all), json!([]));
    assert_eq!(notify("", &[alert("Disk", "Critical", "92%")]), json!([]));
    let (mut resolved, mut again) = (disk.clone(), disk.clone());
    resolved["status"] = "resolved".into();
    again["startsAt"] = "2026-01-30T14:04:00Z".into();
    assert_eq!(notify("", &[resolved]), json!([4]));
    assert_eq!(notify("", &[again]), json!([5]));
    eventually("the reminder", || {
        (notify("&retry_seconds=1", &all[2..]) == json!([6])).then_some(())
    });
    for (id, text, priority) in [
        (1, "FIRING Disk: at 91%", "urgent"),
        (2, "FIRING Load: at 91%", "priority"),
        (3, "FIRING Note: at 91%", "normal"),
        (4, "RESOLVED Disk: at 91%", "normal"),
    ] {
        let page = client.get(&format!("/api/pages/{id}")).ok();
        assert_eq!([&page["text"], &page["priority"]], [text, priority]);
    }
}

#[test]
fn a_growing_group_pages_only_its_new_alert_and_its_reminder_pages_all() {
    let station = Station::start("");
    let client = Client::new(&station);
    let alerts = [alert("A", "info", "a"), alert("B", "info", "b")];
    let notify = |alerts: &[Value]| {
        client
            .post("/api/alertmanager?to=8&retry_seconds=1", call(alerts))
            .ok()["ids"]
            .take()
    };
    let outlast_retries = || std::thread::sleep(std::time::Duration::from_millis(1100));
    assert_eq!(notify(&alerts[..1]), json!([1]));
    outlast_retries();
    assert_eq!(notify(&alerts), json!([2]));
    assert_eq!(client.get("/api/pages/2").ok()["text"], "FIRING B: b");
    outlast_retries();
    assert_eq!(notify(&alerts), json!([3, 4]));
}

#[test]
fn no_alert_is_lost_to_its_length_its_pager_or_a_sibling() {
    let senders = "[senders.local]\nnetworks = [\"127.0.0.1\"]\nmax_priority = \"priority\"";
    let schedule = "[schedule]\nmax_page_seconds = 0.4";
    let mut station = Station::start(&format!(
        "{senders}\noperator = true\n{schedule}\n{DIRECTORY}"
    ));
    let client = Client::new(&station);
    let alerts = [
        json!(7),
        to("both", alert("A", "critical", "a")),
        to("nobody", alert("B", "info", "b")),
        to("11", alert("C", "info", &"x".repeat(1 << 20))),
    ];
    let outcome = client.post("/api/alertmanager?to=10", call(&alerts)).ok();
    assert_eq!(outcome["refused"], 1);
    let warnings = outcome["warnings"].to_string();
    for cause in ["alert 1", "nobody", "too long", "numeric", "highest"] {
        assert!(warnings.contains(cause), "{warnings}");
    }
    let unaddressed = client.post("/api/alertmanager", call(&[alert("D", "info", "d")]));
    unaddressed.refused(400, "?to=NAME");
    let other = client.post("/api/alertmanager?to=10", r#"{"ric":8}"#);
    other.refused(400, "missing field `alerts`");
    let expected = [
        Decoded::new(8, 3, "FIRING A: a"),
        Decoded::new(9, 1, ""),
        Decoded::new(10, 3, "FIRING B: b"),
        Decoded::new(11, 3, "FIRING C: xxxxxxxxxxxxxxxxxx..."),
    ];
    assert_eq!(aired(&mut station), expected);
}

#[test]
fn a_passing_refusal_asks_for_a_retry_which_adds_only_what_is_missing() {
    let station = Station::start("[schedule]\nqueue_limit = 1");
    let client = Client::new(&station);
    client.post("/api/inhibit", "").ok();
    let both = call(&[alert("A", "info", "a"), alert("B", "info", "b")]);
    let first = client.post("/api/alertmanager?to=8", &both);
    first.refused(503, "queue is full");
    client.delete("/api/pages/1").ok();
    let retry = client.post("/api/alertmanager?to=8", &both).ok();
    assert_eq!(
        [&retry["ids"], &retry["duplicates"]],
        [&json!([2]), &json!(1)]
    );
    assert_eq!(client.get("/api/pages/2").ok()["text"], "FIRING B: b");
}

#[test]
fn retries_that_outlast_a_keys_memory_page_each_alert_once() {
    let station =
        Station::start("[senders.local]\nnetworks = [\"127.0.0.1\"]\npages_per_minute = 120");
    let client = Client::new(&station);
    let alerts: Vec<_> = (0..140)
        .map(|number| alert(&format!("A{number}"), "info", "a"))
        .collect();
    let last = eventually("the rate limit to let every alert through", || {
        let reply = client.post("/api/alertmanager?to=8&retry_seconds=5", call(&alerts));
        (reply.status != 503).then(|| reply.ok())
    });
    assert_eq!(last["ids"].as_array().unwrap().last().unwrap(), 140);
}

#[test]
fn a_call_for_millions_of_pages_is_cut_short_and_told_to_retry() {
    let pagers: String = (0..1000)
        .map(|number| format!("p{number},{},all\n", 1000 + number))
        .collect();
    let mut station = Station::prepare(
        "[directory]\nfile = \"pagers.csv\"\n\
         [senders.local]\nnetworks = [\"127.0.0.1\"]\npages_per_minute = 10\noperator = true",
    );
    std::fs::write(
        station.path("pagers.csv"),
        format!("name,ric,groups\n{pagers}"),
    )
    .unwrap();
    station.launch();
    let client = Client::new(&station);
    let alerts: Vec<_> = (0..3000)
        .map(|number| alert(&format!("A{number}"), "info", "a"))
        .collect();
    client
        .post("/api/alertmanager?to=all", call(&alerts))
        .refused(503, "rate limit");
    let refused = client.get("/api/status").ok()["counters"]["refused"]["rate_limited"].take();
    assert!(
        (9000..11_000).contains(&refused.as_u64().unwrap()),
        "{refused}"
    );
}
