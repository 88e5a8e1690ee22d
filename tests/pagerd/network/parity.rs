//! One box, an active station and a standby give the same answers.

use serde_json::{Value, json};

use super::{get, linked_pair};
use crate::support::{Etcd, Station, eventually};

/// The virtual radios have receivers, so pages are heard.
const CONFIG: &str = r#"
    [radio]
    [channel]
    baud = 2400
    [schedule]
    queue_limit = 2
    hold_limit = 1
    [channels.ward]
    schedule.queue_limit = 4
    [directory]
    pagers.anna = { ric = 80 }
    pagers.ben = { ric = 88 }
    groups.both = ["anna", "ben"]
"#;

/// Without what differs from run to run, or only a network has. Ids become numbers in a row.
fn comparable(value: &mut Value, ids: &mut Vec<u64>) {
    const VARYING: [&str; 10] = [
        "arrived_at",
        "aired_at",
        "ended_at",
        "not_before",
        "delay",
        "oldest_wait",
        "measured",
        "retry_after",
        "error",
        "next",
    ];
    match value {
        Value::Array(items) => items.iter_mut().for_each(|it| comparable(it, ids)),
        Value::Object(fields) => {
            // A packet's number is in the log of the station that sent it.
            fields.retain(|name, _| !["sites", "site_states", "packet", "slot"].contains(&&**name));
            for (name, field) in fields {
                match &**name {
                    name if VARYING.contains(&name) => *field = field.is_null().into(),
                    "id" | "ids" | "group_send" => number(field, ids),
                    _ => comparable(field, ids),
                }
            }
        }
        _ => {}
    }
}

fn number(value: &mut Value, ids: &mut Vec<u64>) {
    if let Some(id) = value.as_u64() {
        ids.extend((!ids.contains(&id)).then_some(id));
        *value = ids.iter().position(|&it| it == id).into();
    }
    (value.as_array_mut().into_iter().flatten()).for_each(|it| number(it, ids));
}

/// Every other page goes to `other`, which is the same station or its partner.
fn answers(station: &Station, other: &Station) -> Vec<Value> {
    let (mut here, mut there, mut all) = (station.connect(), other.connect(), Vec::new());
    let mut ask = |line: Value| {
        all.push(here.ask(line));
        all[all.len() - 1].clone()
    };
    let keyed = json!({ "to": "anna", "text": "Bed 4", "key": "k" });
    let aired = ask(keyed.clone())["id"].clone();
    let mut observer = station.connect();
    eventually("the page to be heard", || {
        (observer.ask(json!({ "status": aired }))["heard"] == true).then_some(())
    });
    ask(json!({ "wait": aired }));
    ask(keyed.clone());
    ask(json!({ "to": "anna", "text": "Bed 5", "key": "k" }));
    ask(json!({ "cancel": aired }));
    ask(json!({ "status": 999 }));
    ask(json!({ "ric": 8, "channel": "yard" }));
    ask(json!({ "station": "inhibit" }));
    let brief = ask(json!({ "ric": 8, "ttl_seconds": 1, "key": "brief" }))["id"].clone();
    ask(json!({ "wait": brief }));
    let again = ask(json!({ "ric": 8, "ttl_seconds": 1, "key": "brief" }))["id"].clone();
    ask(json!({ "cancel": again }));
    ask(json!({ "cancel": again }));
    ask(json!({ "to": "both", "text": "Group" }));
    ask(json!({ "ric": 8, "text": "Queue full" }));
    ask(json!({ "ric": 8, "text": "Repeats", "repeats": 1 }));
    for number in 0..5 {
        let page = json!({ "ric": 8, "text": format!("Ward {number}"), "channel": "ward" });
        let reply = if number % 2 == 0 {
            ask(page)
        } else {
            there.ask(page)
        };
        // Two stations agree on the order of two pages once the second has the first.
        let is_listed = |it| get(it, "/api/pages").contains(&reply["id"].to_string());
        eventually("the page to be listed", || {
            (is_listed(station) && is_listed(other)).then_some(())
        });
    }
    let later = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(1);
    for _ in 0..2 {
        ask(json!({ "ric": 8, "priority": "urgent", "not_before": later }));
    }
    all.push(there.ask(keyed));
    for path in [
        "/api/pages",
        "/api/pages?search=bed",
        "/api/pages?state=expired",
        "/api/pages?limit=3",
        "/api/queue",
    ] {
        all.push(serde_json::from_str(&get(station, path)).unwrap());
    }
    let status = here.status();
    all.push(json!([
        status["healthy"],
        status["inhibited"],
        status["held"],
        status["counters"]["queued"]
    ]));
    let mut ids = Vec::new();
    all.iter_mut().for_each(|it| comparable(it, &mut ids));
    all
}

#[test]
fn one_suite_of_requests_gets_the_same_answers_everywhere() {
    let [of_box, of_active, of_standby] = std::thread::scope(|scope| {
        let of_pair = |asked: usize| {
            scope.spawn(move || {
                let etcd = Etcd::start(1);
                let pair = linked_pair(&etcd, CONFIG);
                answers(&pair[asked], &pair[1 - asked])
            })
        };
        let of_box = scope.spawn(|| {
            let station = Station::start(CONFIG);
            answers(&station, &station)
        });
        [of_box, of_pair(0), of_pair(1)].map(|it| it.join().unwrap())
    });
    let refusals = of_box.iter().filter(|it| it["code"] == "queue_full");
    assert_eq!(refusals.count(), 4, "{of_box:#?}");
    for (index, wanted) in of_box.iter().enumerate() {
        assert_eq!(
            [&of_active[index], &of_standby[index]],
            [wanted; 2],
            "answer {index}"
        );
    }
}
