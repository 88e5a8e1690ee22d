//! The senders and the directory that the manual gives as examples.

use serde_json::json;

use super::tap::block;
use crate::support::{Connection, Decoded, Station};

/// The code block that begins with these words.
fn example(start: &str) -> &'static str {
    let pages = [
        include_str!("../../../docs/configuration.md"),
        include_str!("../../../docs/directory.md"),
    ];
    let blocks = pages.into_iter().flat_map(|page| page.split("```"));
    let mut bodies = blocks.filter_map(|block| Some(block.split_once('\n')?.1));
    bodies.find(|body| body.starts_with(start)).unwrap()
}

#[test]
fn the_kitchen_pages_the_crash_team_at_its_own_highest_priority() {
    let senders = example("[senders.nurse-call]").replace("10.20.0.9", "127.0.0.7");
    let directory = example("[directory]").to_owned()
        + "[directory.groups]\ncrash-team = { members = ['101', '102'], priority = 'urgent' }";
    let mut station = Station::prepare(&(senders + &directory));
    std::fs::write(station.path("pagers.csv"), example("name,id,ric")).unwrap();
    station.launch();
    let lowered = "lowered from urgent to this sender's highest, priority";
    let connect = |protocol| Connection::open_from(7, station.address(protocol));

    let mut tap = connect("tap");
    tap.write(block("crash-team\rBed 4\r\x03"));
    let reply = tap.expect("\x06");
    assert!(reply.starts_with("211 pages 1 to 2 queued"), "{reply}");
    assert!(
        reply.contains(lowered) && reply.contains("tone-only"),
        "{reply}"
    );

    let mut line = connect("line");
    let asked = line.ask(json!({"to": "crash-team", "priority": "urgent"}));
    assert_eq!(asked["code"], "forbidden");
    let modest = line.ask(json!({"to": "101", "text": "Later", "priority": "normal"}));
    assert_eq!(modest, json!({"ok": true, "id": 3}));
    let priorities = [1, 2, 3].map(|id| line.wait(id)["priority"].take());
    assert_eq!(priorities, ["priority", "priority", "normal"]);

    station.stop();
    let aired = station.on_air();
    assert!(aired.iter().any(|page| page.ric == 1_234_567), "{aired:?}");
    assert!(aired.contains(&Decoded::new(800, 1, "")), "{aired:?}");
}
