//! Requests in the shapes that monitoring programs' sources build, with invented texts.

use serde_json::json;

use super::samples::texts;
use crate::{http::client::Client, support::Station};

#[test]
fn each_monitor_airs_what_failed() {
    let station = Station::start("");
    let client = Client::new(&station);
    let (hook, as_json) = (
        "/api/webhook/8",
        client.with("Content-Type: application/json"),
    );

    let gatus_for_slack = json!({"text": "", "attachments": [{
        "title": ":helmet_with_white_cross: Gatus",
        "text": "*lab/portal* failed 3 times:\n> no answer",
        "short": false,
        "color": "#DD0000",
        "fields": [{"title": "Conditions", "value": ":x: - `[STATUS] == 200`\n", "short": false}],
    }]});
    let reply = as_json.post(hook, gatus_for_slack).ok();
    assert_eq!(
        reply["warning"],
        r#"words such as :name: were taken for emoji; these fields were left out: "attachments.fields""#
    );
    let gatus_for_discord = json!({"content": "", "embeds": [{
        "title": ":helmet_with_white_cross: Gatus", "description": "**portal** failed 3 times", "color": 15_158_332,
    }]});
    as_json.post(hook, gatus_for_discord).ok();

    let healthchecks = json!({"username": "Checks", "icon_url": "http://checks.example/logo.png", "attachments": [{
        "color": "danger", "fallback": "Backup is DOWN.", "mrkdwn_in": ["fields"], "title": "“Backup” is DOWN.",
        "title_link": "http://checks.example/1", "text": null, "fields": [{"title": "Last Ping", "value": "Never"}],
    }]});
    as_json.post(hook, healthchecks).ok();

    let netdata = json!({
        "channel": "#alarms", "username": "netdata on db1",
        "text": "db1 is critical, `disk.space`, *used = 98%*",
        "attachments": [{"fallback": "used = 98%", "title": "used = 98%", "text": "share of the disk in use", "ts": 1}],
    });
    client
        .curl(
            hook,
            &["--data-urlencode", &format!("payload={netdata:#}")],
            "",
        )
        .ok();

    let kapacitor = json!({
        "id": "temp:room=4", "message": "Room 4 is at 31 C", "details": "", "time": "2026-03-02T09:00:00Z",
        "duration": 0, "level": "CRITICAL", "data": {"series": []}, "previousLevel": "OK", "recoverable": true,
    });
    as_json.post(hook, kapacitor).ok();

    // Shoutrrr's generic service calls its bare text JSON.
    as_json.post(hook, "Updated 2 containers").ok();

    // A script from ntfy's examples.
    client
        .with("Title: Low disk on db1")
        .post(hook, "2 GB left")
        .ok();

    assert_eq!(
        texts(&client),
        [
            "Gatus: lab/portal failed 3 times: no answer",
            "Gatus: portal failed 3 times",
            "\"Backup\" is DOWN.: Last Ping Never",
            "db1 is critical, disk.space, used = 98%: share of the disk in use",
            "CRITICAL: Room 4 is at 31 C",
            "Updated 2 containers",
            "Low disk on db1: 2 GB left",
        ]
    );
}
