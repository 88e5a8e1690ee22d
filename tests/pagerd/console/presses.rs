//! No repeated or late press does a second thing.

use serde_json::json;

use super::{
    SITE, assert_no_errors,
    browser::{Browser, CONTROL_ENTER, ENTER},
    desk, open_as,
};
use crate::support::{Connection, Station};

const NOTHING: [&str; 0] = [];
const AWAY_FROM_THE_ROWS: [i32; 2] = [5, 5];

#[test]
fn a_repeated_or_late_press_does_nothing() {
    let station = Station::start(SITE);
    let browser = open_as(&station, "desk");
    browser.stop_clock();
    inhibiting_twice_does_not_resume(&browser);
    cancelling_takes_only_the_row_that_was_aimed_at(&browser, &mut desk(&station));
    sending_twice_sends_once(&browser);
    a_double_click_on_a_name_spares_the_button_under_it(&browser);
    a_second_enter_after_a_name_does_not_divert(&browser);
    resume_works_over_a_button_that_has_scrolled_under_it(&browser);
    assert_no_errors(&browser);
}

fn inhibiting_twice_does_not_resume(browser: &Browser) {
    browser.press("#inhibit", ENTER);
    browser.see("#inhibited", "inhibited");
    browser.hesitate();
    browser.press_enter(false);
    assert_eq!(browser.changes(), ["POST api/inhibit"; 2]);
}

fn cancelling_takes_only_the_row_that_was_aimed_at(browser: &Browser, line: &mut Connection) {
    let page = json!({ "to": "Spare", "text": "Bed 4" });
    line.send(&page);
    line.send(&page);
    browser.press("#state", "queued");
    let top_row = browser.spot("#page-2 .cancel");
    browser.point_at(top_row);
    line.send(&page);
    browser.see("#history-unseen", "1 new page");
    assert_eq!(browser.spot("#page-2 .cancel"), top_row);

    browser.point_at(AWAY_FROM_THE_ROWS);
    assert_eq!(browser.spot("#page-3 .cancel"), top_row);
    browser.click_at(top_row);
    browser.see("#notice", "had just moved");
    assert_eq!(browser.changes(), NOTHING);

    browser.hesitate();
    browser.click_at(top_row);
    browser.see("#notice", "Page 3 to Spare is cancelled");
    browser.point_at(AWAY_FROM_THE_ROWS);
    browser.see_no("#page-3");
    assert_eq!(browser.spot("#page-2 .cancel"), top_row);
    browser.click_at(top_row);
    assert_eq!(browser.changes(), ["DELETE api/pages/3"]);

    browser.point_at(AWAY_FROM_THE_ROWS);
    browser.press("#page-2 .cancel", ENTER);
    browser.see_no("#page-2");
    browser.press_enter(false);
    assert_eq!(browser.changes(), ["DELETE api/pages/2"]);
}

fn sending_twice_sends_once(browser: &Browser) {
    browser.press("#to", "team");
    browser.press("#priority", "urgent");
    browser.press("#text", &format!("4120{CONTROL_ENTER}{CONTROL_ENTER}"));
    browser.see("#sent", "3 queued");
    browser.hesitate();
    browser.press_enter(true);
    browser.click("#submit");
    assert_eq!(browser.changes(), ["POST api/pages"]);
    assert_eq!(browser.run("return priority.value"), "");
}

fn a_double_click_on_a_name_spares_the_button_under_it(browser: &Browser) {
    browser.click("#view-directory");
    browser.press("#divert-name", "Dr Müller");
    browser.press("#divert-to", "a");
    browser.see("#divert-to-names", "Spare");
    let button = browser.spot("#divert-submit");
    browser.click_at(button);
    browser.see_no("#divert-to-names");
    browser.click_at(button);
    assert_eq!(browser.changes(), NOTHING);
    browser.hesitate();
    browser.click_at(button);
    assert_eq!(browser.changes(), ["POST api/diversions"]);
}

fn a_second_enter_after_a_name_does_not_divert(browser: &Browser) {
    browser.see("#notice", "now go to");
    browser.press("#divert-name", "Lab");
    browser.press("#divert-to", &format!("Spare{ENTER}"));
    browser.press_enter(false);
    assert_eq!(browser.changes(), NOTHING);
}

fn resume_works_over_a_button_that_has_scrolled_under_it(browser: &Browser) {
    browser.click("#view-pages");
    let distance = browser.spot("#history-export")[1] - browser.spot("#resume")[1];
    browser.run("document.body.style.minHeight = '200vh'");
    browser.run(&format!("scrollBy(0, {distance})"));
    browser.hesitate();
    browser.click_at(browser.spot("#resume"));
    assert_eq!(browser.changes(), ["POST api/resume"]);
}
