//! The send form, as an ordinary sender uses it.

use jiff::{ToSpan, ZonedDateTime};
use serde_json::json;

use super::{
    SITE, assert_no_errors,
    browser::{BACKSPACE, Browser, CONTROL_ENTER, ENTER},
    desk, open_as,
};
use crate::support::{Connection, Decoded, Station};

#[test]
fn a_sender_finds_names_holds_a_page_and_is_told_the_truth() {
    let mut station = Station::start(SITE);
    let mut line = desk(&station);
    let browser = open_as(&station, "ward");
    browser.see("#who", "own pages only");
    browser.see_no("#inhibit, #view-events, #view-station, #history-sender");
    let priorities = browser.run("return [...priority.options].map(({ text }) => text)");
    assert_eq!(priorities, json!(["default", "normal", "priority"]));

    names_are_found_however_they_are_typed(&browser);
    a_lost_reply_cannot_page_twice(&browser);
    a_page_is_held_with_a_time_limit(&browser, &mut line);
    line.wait(1);
    an_inhibit_is_in_view_for_as_long_as_it_lasts(&browser, &mut line);
    assert_no_errors(&browser);
    station.stop();
    assert_eq!(station.on_air(), [Decoded::new(8, 3, "Bed 4")]);
}

fn names_are_found_however_they_are_typed(browser: &Browser) {
    for (typed, name) in [
        ("o’neil", "Dr O'Neil"),
        ("muller", "Dr Müller"),
        ("101", "Dr Müller"),
    ] {
        browser.press("#to", typed);
        browser.see("#to-names [aria-selected=true]", name);
        browser.press("#to", ENTER);
        browser.see("#to", name);
        browser.click("#clear");
    }
    browser.press("#to", "8");
    browser.see("#preview-to", "Dr Müller");
}

fn a_lost_reply_cannot_page_twice(browser: &Browser) {
    browser.run("probe.losesReplies = true");
    browser.press("#text", &format!("Bed 4{CONTROL_ENTER}"));
    browser.see("#send-error", "cannot air twice");
    browser.see("#history-error", "Not up to date");
    browser.run("probe.losesReplies = false");
    browser.press("#text", "2");
    browser.see("#send-error", "this is a new page");
    browser.press("#text", BACKSPACE);
    browser.see_no("#history-error");

    browser.reload();
    browser.see("#text", "Bed 4");
    browser.see("#send-error", "cannot air twice");
    browser.click("#submit");
    browser.see("#sent", "Page 1 to Dr Müller");
    browser.see_no("#send-error");
}

fn a_page_is_held_with_a_time_limit(browser: &Browser, line: &mut Connection) {
    browser.press("#to", "nobody");
    browser.press("#text", &format!("Later{CONTROL_ENTER}"));
    browser.see("#send-error", "Not sent");
    browser.pick("#to", "Spare");
    browser.see_no("#send-error");

    browser.press("#minutes", "5");
    browser.click("#more summary");
    browser.pick("#hold", "2020-01-01T12:00");
    browser.changes();
    browser.press("#text", CONTROL_ENTER);
    assert!(browser.changes().is_empty(), "a past time was taken");
    let due = (ZonedDateTime::now().date() + 2.days()).at(12, 0, 0, 0);
    browser.pick("#hold", &due.strftime("%FT%R").to_string());
    browser.press("#text", CONTROL_ENTER);
    browser.see("#sent", &due.strftime("%Y 12:00").to_string());
    let page = line.ask(json!({ "status": 2 }));
    assert_eq!(page["ttl_seconds"], 300.0);
    let due = due
        .to_zoned_datetime(ZonedDateTime::now().time_zone().clone())
        .unwrap();
    let held: jiff::Timestamp = page["not_before"].as_str().unwrap().parse().unwrap();
    assert_eq!(held, due.timestamp());
}

fn an_inhibit_is_in_view_for_as_long_as_it_lasts(browser: &Browser, line: &mut Connection) {
    line.ask(json!({ "station": "inhibit" }));
    let phone = json!({ "width": 360, "height": 500, "deviceScaleFactor": 1, "mobile": true });
    browser.devtools("Emulation.setDeviceMetricsOverride", phone);
    browser.see("#air", "Pages wait");
    browser.see("#warnings", "inhibited");
    assert!(browser.run("scrollTo(0, 400); return scrollY") == 400);
    assert!((0..200).contains(&browser.spot("#warnings")[1]));
    line.ask(json!({ "station": "resume" }));
    browser.see("#air", "Connected");
    browser.see_no("#warnings");
}
