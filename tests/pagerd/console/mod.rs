//! The console, in a real browser. One browser serves all scenes, as it is slow to start.

mod browser;

use self::browser::Browser;
use crate::support::{Cable, Decoded, Etcd, Station};

const ENTER: &str = "\u{e007}";
const CONTROL_ENTER: &str = "\u{e009}\u{e007}";
const MARKUP: &str = "<script>alert(1)</script><img src=x>";
const CONFIG: &str = r#"
    senders.desk = { secret = "desk-s3cret", operator = true }
    senders.ward = { secret = "ward-s3cret" }
    serial.panel = { device = "tty", protocol = "comp2" }
    directory.pagers."<b>Anna</b>" = { ric = 1234567 }"#;

#[test]
fn an_operator_sends_cancels_and_inhibits_and_a_sender_sees_only_its_own() {
    let mut station = Station::prepare(CONFIG);
    let cable = Cable::plug_in(&station.path("tty"));
    station.launch();
    let browser = Browser::start();
    browser.open(&format!("http://{}/", station.address("http")));
    browser.press("#secret", &format!("guess{ENTER}"));
    browser.see("#login-error", "secret is wrong");
    browser.press("#secret", &format!("desk-s3cret{ENTER}"));
    as_operator(&browser);
    cable.write(format!("nobody\r{MARKUP}\r"));
    browser.see("#refusals", MARKUP);
    drop(cable);
    browser.see("#fault", "Link panel: ");
    browser.click("#sign-out");
    browser.press("#secret", &format!("ward-s3cret{ENTER}"));
    as_sender(&browser);
    browser.see_no("#links-card");
    browser.see_no("#network-card");
    browser.see_no("#signal-card");

    station.stop();
    browser.see("#offline", "does not answer");
    assert_eq!(browser.errors(), Vec::<serde_json::Value>::new());
    let expected = [
        Decoded::new(1234567, 3, &format!("5 ug {MARKUP}")),
        Decoded::new(8, 3, "from the ward"),
    ];
    assert_eq!(station.on_air(), expected);
}

#[test]
fn a_standby_shows_its_network_and_pages_through_it() {
    let etcd = Etcd::start(1);
    let [mut active, standby] = ["north-1", "north-2"].map(|name| etcd.station(name, ""));
    let browser = Browser::start();
    browser.open(&format!("http://{}/", standby.address("http")));
    browser.see("#sites", "north-1: active");
    browser.press("#to", "8");
    browser.press("#text", &format!("by the standby{CONTROL_ENTER}"));
    browser.see("#sent", "aired");
    active.stop();
    browser.see("#sites", "north-2: active");
    assert_eq!(browser.errors(), Vec::<serde_json::Value>::new());
    assert_eq!(active.on_air(), [Decoded::new(8, 3, "by the standby")]);
}

#[test]
fn the_received_signal_is_charted_and_the_history_filters_by_heard() {
    let station = Station::start("[radio]");
    station.connect().send("8:Test");
    let browser = Browser::start();
    browser.open(&format!("http://{}/", station.address("http")));
    browser.see("#page-1 .fate", "heard");
    browser.see("#signal-note", "full scale");
    browser.press("#signal-figure", "Deviation");
    browser.see("#signal", "4600");
    browser.press("#state", "not heard");
    browser.see_no("#page-1");
    assert_eq!(browser.errors(), Vec::<serde_json::Value>::new());
}

fn as_operator(browser: &Browser) {
    browser.see("#air", "Off air");
    browser.see("#history-empty", "No pages yet");
    browser.click("#inhibit");
    browser.see("#inhibited", "inhibited");

    browser.press("#to", &format!("<b>anna</b>{ENTER}"));
    browser.press("#text", &format!("5 µg {MARKUP}"));
    browser.see("#preview", &format!("5 ug {MARKUP}"));
    browser.click("#submit");
    browser.see("#page-1 .fate", "queued");
    browser.see("#page-1 .text", MARKUP);
    browser.see("#page-1 .to", "<b>Anna</b>");
    browser.see_no("#rows script, #rows img, #rows b, #preview img");

    browser.see("#submit[aria-disabled=false]", "Send");
    browser.press("#text", &format!("never{CONTROL_ENTER}"));
    browser.see("#queues .normal td:last-child b", "2");
    browser.click("#page-2 .cancel");
    browser.see("#page-2 .fate", "cancelled");
    browser.see("#sent", "Page 2 did not air");

    browser.see("#inhibit", "Resume");
    browser.press("#inhibit", ENTER);
    browser.see("#page-1 .fate", "aired");
    browser.see("#packet g.normal", "RIC 1234567");
    browser.see("#delay-note", "Longest: normal");
    browser.press("#search", "NEVER");
    browser.see_no("#page-1");
    browser.see("#rows", "never");
}

fn as_sender(browser: &Browser) {
    browser.see("#who", "ward · own pages only");
    browser.see("#history-empty", "No pages yet");
    browser.see_no(".operator, #inhibit");
    browser.press("#to", "8");
    browser.press("#text", &format!("from the ward{CONTROL_ENTER}"));
    browser.see("#sent", "Page 3 aired");
}
