//! A day at a site: a group's send, a diversion, and the record of both.

use jiff::{ToSpan, ZonedDateTime};
use serde_json::json;

use super::{
    SITE, assert_no_errors,
    browser::{Browser, CONTROL_ENTER, ENTER},
    change_user, desk, open_as,
};
use crate::support::{Connection, Station};

const LONG_NAME: &str = "Consultant paediatric anaesthetist on call in the north wing";

#[test]
fn a_switchboard_and_an_operator_page_divert_and_export() {
    let station = Station::start(SITE);
    let mut line = desk(&station);
    line.ask(json!({ "station": "inhibit" }));
    line.send(json!({ "to": "101", "text": "Ring 4120" }));
    let browser = open_as(&station, "board");
    a_switchboard_sees_all_and_cancels_a_send_whole(&browser);
    change_user(&browser, "desk");
    a_waiting_page_follows_a_diversion(&browser);
    a_search_keeps_up(&browser, &mut line);
    every_view_fits_a_phone(&browser);
    the_history_is_filtered_totalled_and_exported(&browser);
    the_events_say_who_changed_what(&browser);
    assert_no_errors(&browser);
}

fn a_switchboard_sees_all_and_cancels_a_send_whole(browser: &Browser) {
    browser.see("#page-1 .from", "desk");
    browser.click("#view-directory");
    browser.click("[data-key=team] .members");
    browser.see_no("#directory [data-key=Spare]");
    browser.see("#directory-rows", "Dr O'Neil");
    browser.see_no("#inhibit, #resume, #divert, .divert, #view-events, #view-station");
    browser.click("#directory-all");
    browser.click("[data-key=team] .write");
    browser.press("#text", "Ward 7");
    browser.see("#preview p:has(small)", "Lab7");
    browser.press("#text", CONTROL_ENTER);
    browser.see("#send-2 .fate", "3 queued");
    browser.press("#sent .cancel", ENTER);
    browser.see("#sent", "3 cancelled");
    browser.click("#send-2 .opener");
    browser.see("#page-4 .fate", "cancelled");
}

fn a_waiting_page_follows_a_diversion(browser: &Browser) {
    browser.see_no("#sent li");
    browser.click("#view-directory");
    browser.click("[data-key='Dr Müller'] .divert");
    browser.press("#divert-to", "Spare");
    browser.press("#divert-submit", ENTER);
    browser.see("#notice", "1 waiting page followed");
    browser.see("#directory-rows", "diverted to Spare");
    browser.click("#view-pages");
    browser.see("#diversions-rows", "Dr Müller → Spare");
    browser.see("#page-1 .to", "Sparefor Dr Müller");
}

fn a_search_keeps_up(browser: &Browser, line: &mut Connection) {
    browser.press("#search", "RING");
    browser.see_no("#send-2");
    line.send(json!({ "to": LONG_NAME, "text": "Ring 5000" }));
    line.send(json!({ "to": "Lab", "text": "12" }));
    line.ask(json!({ "cancel": 1 }));
    browser.see("#page-5 .to", LONG_NAME);
    browser.see("#page-1 .fate", "cancelled");
    browser.see("#history-unseen", "1 new page not shown");
    browser.click("#history-clear");
    browser.see(
        "#page-6 .when",
        &ZonedDateTime::now().strftime(" %Y").to_string(),
    );
}

fn every_view_fits_a_phone(browser: &Browser) {
    let phone = json!({ "width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": true });
    browser.devtools("Emulation.setDeviceMetricsOverride", phone);
    let ids = "map((element) => element.id || element.textContent)";
    let small =
        format!("shown.filter((it) => Math.min(it.offsetWidth, it.offsetHeight) < 44).{ids}");
    let cut = format!("shown.filter((it) => it.scrollWidth > it.clientWidth).{ids}");
    for (view, content) in [
        ("station", "#queues td"),
        ("events", "#events td"),
        ("directory", ".write"),
        ("pages", "#page-5"),
    ] {
        browser.click(&format!("#view-{view}"));
        browser.spot(content);
        let controls = "a, button, input, select, textarea, summary";
        assert_eq!(browser.evaluate(&small, controls).unwrap(), json!([]));
        assert_eq!(
            browser.evaluate(&cut, "body, .card, .log td").unwrap(),
            json!([])
        );
    }
    browser.devtools("Emulation.clearDeviceMetricsOverride", json!({}));
}

fn the_history_is_filtered_totalled_and_exported(browser: &Browser) {
    let today = ZonedDateTime::now().date();
    browser.click("#history-more summary");
    browser.pick("#history-since", &(today + 1.day()).to_string());
    browser.see("#history-empty", "No page matches");
    browser.pick("#history-since", &(today - 1.day()).to_string());
    browser.pick("#history-until", &today.to_string());
    browser.press("#history-pager", "lab");
    browser.see("#page-4 .to", "Lab");
    browser.see_no("#page-5");
    browser.press("#totals-by", "Totals by sender");
    browser.see("#totals-rows", "board1001");
    browser.see("#totals-sum", "All2011");
    browser.press("#history-group", "team");
    browser.press("#history-export", ENTER);
    let csv = browser.saved("pagerd-pages");
    assert!(csv.lines().count() == 2 && csv.contains("Lab"), "{csv}");
}

fn the_events_say_who_changed_what(browser: &Browser) {
    browser.press("#diversions .lift", ENTER);
    browser.see("#diversions-empty", "No pager is diverted");
    browser.click("#view-events");
    browser.see("#events-rows", "lifteddesk");
    browser.press("#events-by", "board");
    browser.see_no("#events-rows .warn");
    browser.see("#events-rows", "cancelledboard");
    browser.click("#events-clear");
    browser.press("#events-kind", "diverted");
    browser.press("#events-export", ENTER);
    let csv = browser.saved("pagerd-events");
    assert!(csv.lines().count() == 2 && csv.contains("Spare"), "{csv}");
}
