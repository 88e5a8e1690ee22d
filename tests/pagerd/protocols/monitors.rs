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
        r#"words such as :name: were taken for emoji; these fields were left out: "attachments.color", "attachments.fields""#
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
        .with("Priority: urgent")
        .post(hook, "2 GB left")
        .ok();
    assert_eq!(client.get("/api/pages/7").ok()["priority"], "urgent");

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

#[test]
fn words_within_a_card_a_wrapper_or_xml_air() {
    let station = Station::start("");
    let client = Client::new(&station);
    let (hook, as_json) = (
        "/api/webhook/8",
        client.with("Content-Type: application/json"),
    );

    let adaptive_card = |body| {
        json!({"type": "message", "attachments": [{
            "contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": null,
            "content": {"type": "AdaptiveCard", "version": "1.2", "body": body},
        }]})
    };
    let alertmanager_for_teams = adaptive_card(json!([
        {"type": "TextBlock", "text": "Disk", "weight": "Bolder", "color": "Attention"},
        {"type": "TextBlock", "text": "db1 is full", "wrap": true},
    ]));
    assert!(as_json.post(hook, alertmanager_for_teams).ok()["warning"].is_null());
    let uptime_kuma_for_teams = adaptive_card(json!([
        {"type": "Container", "items": [{"type": "ColumnSet", "columns": [
            {"type": "Column", "items": [{"type": "Image", "url": "http://a.example/a.png", "altText": "Logo"}]},
            {"type": "Column", "items": [{"type": "TextBlock", "text": "**portal went down**"}]},
        ]}]},
        {"type": "FactSet", "facts": [
            {"title": "Description", "value": "timeout"},
            {"title": "URL", "value": "[http://a.example](http://a.example)"},
        ]},
        {"type": "ActionSet", "actions": [{"type": "Action.OpenUrl", "title": "Visit"}]},
    ]));
    as_json.post(hook, uptime_kuma_for_teams).ok();

    for action in ["trigger", "resolve"] {
        let pagerduty_event = json!({
            "routing_key": "secret", "event_action": action, "dedup_key": "a/1",
            "payload": {"summary": "Disk full", "severity": "critical", "source": "db1"},
        });
        as_json.post(hook, pagerduty_event).ok();
    }

    let graylog = json!({
        "event_definition_id": "67c7", "event_definition_title": "Logins", "event_definition_description": "",
        "event": {"id": "01JN", "event_definition_id": "67c7", "message": "count()=12", "source": "log1", "priority": 2, "fields": {}},
        "backlog": [],
    });
    as_json.post(hook, graylog).ok();

    // Hikvision's cameras post their event alone, or in a form beside a picture.
    let event = "<?xml version=\"1.0\"?>\n<EventNotificationAlert version=\"2.0\">\n<channelName>Gate</channelName>\n\
        <eventType>VMD</eventType><eventState>active</eventState>\n\
        <eventDescription>Motion alarm</eventDescription></EventNotificationAlert>";
    client
        .with("Content-Type: application/xml")
        .post(hook, event)
        .ok();
    std::fs::write(station.path("a.jpg"), b"\xff\xd8\xff\0").unwrap();
    let picture = format!("image=@{}", station.path("a.jpg").display());
    let form = ["--form-string", &format!("VMD={event}"), "-F", &picture];
    let reply = client.curl(hook, &form, "").ok();
    assert!(
        reply["warning"].as_str().unwrap().contains("\"image\""),
        "{reply}"
    );

    let grafana = |message: &str, names: &[&str]| {
        let alert = |name| json!({"labels": {"alertname": name}, "values": {"B": 9.4}});
        let alerts: Vec<_> = names.iter().map(alert).collect();
        let call = json!({"title": "[FIRING:1] A", "message": message, "alerts": alerts});
        as_json.post("/api/alertmanager?to=8", call).ok()["warnings"].to_string()
    };
    assert_eq!(grafana("**Firing**\n\nValue: B=9.4", &["A"]), "[]");
    assert!(grafana("**Firing** Call Lee", &["A"]).contains(r#"left out: \"message\""#));
    assert_eq!(grafana("Call 4711", &["B"]), "[]");
    assert!(grafana("C and D", &["C", "D"]).contains(r#"left out: \"message\""#));

    assert_eq!(
        texts(&client),
        [
            "Disk: db1 is full",
            "portal went down: Description timeout, URL http://a.example",
            "db1 critical: Disk full",
            "db1 critical event_action=resolve: Disk full",
            "log1: Logins: count()=12",
            "Gate active: Motion alarm",
            "Gate active: Motion alarm",
            "FIRING A: B=9.4",
            "FIRING B: Call 4711: B=9.4",
            "FIRING C: B=9.4",
            "FIRING D: B=9.4",
        ]
    );
}
