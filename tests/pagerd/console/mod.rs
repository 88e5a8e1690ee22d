//! The console, in a real browser. Each browser serves several scenes, as it is slow to start.

mod browser;
mod form;
mod presses;
mod records;
mod station;

use self::browser::{Browser, ENTER};
use crate::support::Station;

const SITE: &str = r#"
    senders.desk = { secret = "desk-s3cret", operator = true }
    senders.board = { secret = "board-s3cret", switchboard = true }
    senders.ward = { secret = "ward-s3cret", max_priority = "priority" }
    [directory]
    pagers."Dr Müller" = { ric = 8, id = "101" }
    pagers."Dr O'Neil" = { ric = 16, id = "102" }
    pagers."Anaesthetist" = { ric = 24, id = "1011" }
    pagers."Lab" = { ric = 32, type = "numeric" }
    pagers."Spare" = { ric = 40 }
    pagers."Consultant paediatric anaesthetist on call in the north wing" = { ric = 48 }
    groups.team = ["Dr Müller", "Dr O'Neil", "Lab"]"#;

fn sign_in(browser: &Browser, sender: &str) {
    browser.press("#secret", &format!("{sender}-s3cret{ENTER}"));
    browser.see("#who", sender);
}

fn open_as(station: &Station, sender: &str) -> Browser {
    let browser = Browser::open(station);
    sign_in(&browser, sender);
    browser
}

fn change_user(browser: &Browser, sender: &str) {
    browser.click("#sign-out");
    sign_in(browser, sender);
}

/// A line connection as the operator.
fn desk(station: &Station) -> crate::support::Connection {
    let mut line = station.connect();
    assert_eq!(line.ask(r#"{"login":"desk-s3cret"}"#)["ok"], true);
    line
}

fn assert_no_errors(browser: &Browser) {
    assert_eq!(browser.errors(), Vec::<serde_json::Value>::new());
}
