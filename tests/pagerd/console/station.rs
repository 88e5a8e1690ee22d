//! The Station view, the banners, and users' text staying text.

use super::{
    assert_no_errors,
    browser::{Browser, CONTROL_ENTER, ENTER},
    sign_in,
};
use crate::support::{Cable, Decoded, Etcd, Station};

const MARKUP: &str = "<script>alert(1)</script><img src=x>";
const CONFIG: &str = r#"
    senders.desk = { secret = "desk-s3cret", operator = true }
    serial.panel = { device = "tty", protocol = "comp2" }
    directory.pagers."<b>Anna</b>" = { ric = 1234567 }
    [radio]"#;

#[test]
fn an_operator_follows_a_page_to_the_air_and_sees_faults() {
    let mut station = Station::prepare(CONFIG);
    let cable = Cable::plug_in(&station.path("tty"));
    station.launch();
    let browser = Browser::open(&station);
    browser.press("#secret", &format!("guess{ENTER}"));
    browser.see("#login-error", "secret is wrong");
    sign_in(&browser, "desk");
    browser.see("#air", "Idle");
    browser.see("#history-empty", "No pages yet");
    browser.click("#inhibit");
    browser.see("#inhibited", "inhibited");

    browser.press("#to", "<b>anna");
    browser.see("#to-names", "<b>Anna</b>");
    browser.press("#to", ENTER);
    browser.press("#text", &format!("5 µg {MARKUP}"));
    browser.see("#preview", &format!("5 ug {MARKUP}"));
    browser.click("#submit");
    browser.see("#page-1 .text", MARKUP);
    browser.see("#page-1 .to", "<b>Anna</b>");
    browser.see("#sent", MARKUP);
    browser.see_no("main script, main img, main b b");

    browser.click("#view-station");
    browser.see("#queues .normal td:last-child b", "1");
    browser.press("#resume", ENTER);
    browser.see("#packet g.normal", "RIC 1234567");
    cable.write(format!("nobody\r{MARKUP}\r"));
    browser.see("#refusals", MARKUP);
    drop(cable);
    browser.see("#fault", "Link panel: ");

    browser.click("#view-pages");
    browser.see("#page-1 .fate", "heard");
    browser.press("#state", "not heard");
    browser.see_no("#page-1");
    browser.hesitate();
    browser.click("#view-station");
    browser.see("#delay-note", "Longest: normal");
    browser.press("#signal-figure", "Deviation");
    browser.see("#signal", "4600");

    station.stop();
    browser.see("#offline", "does not answer");
    assert_no_errors(&browser);
}

#[test]
fn a_standby_shows_its_network_and_pages_through_it() {
    let etcd = Etcd::start(1);
    let [mut active, standby] = ["north-1", "north-2"].map(|name| etcd.station(name, ""));
    let browser = Browser::open(&standby);
    browser.press("#to", "8");
    browser.press("#text", &format!("by the standby{CONTROL_ENTER}"));
    browser.see("#sent", "aired after");
    browser.click("#view-station");
    browser.see("#sites", "north-1: active");
    active.stop();
    browser.see("#sites", "north-2: active");
    assert_no_errors(&browser);
    assert_eq!(active.on_air(), [Decoded::new(8, 3, "by the standby")]);
}
