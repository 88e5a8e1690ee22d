//! Mail from swaks.

use std::process::Command;

use serde_json::json;

use super::aired;
use crate::support::{Decoded, Station, run};

/// The dialogue.
pub(super) fn swaks(station: &Station, arguments: &[&str]) -> String {
    let mut swaks = Command::new("swaks");
    swaks.args(["--server", &station.address("smtp").to_string()]);
    swaks
        .args(["--from", "ups@example.org", "--helo", "ups"])
        .args(arguments);
    let output = run(&mut swaks, b"");
    String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned()
}

#[test]
fn swaks_pages_once_and_is_told_to_come_again_when_the_queue_is_full() {
    let mut station = Station::start(
        "[listen]\nline = '127.0.0.1:0'\nsmtp = '127.0.0.1:0'\n[schedule]\nqueue_limit = 2\n\
         [directory]\npagers.'Dr Ames'.ric = 16\ngroups.all = ['Dr Ames']",
    );
    std::fs::write(station.path("photo.jpg"), vec![7; 1 << 20]).unwrap();
    let photo = format!("@{}", station.path("photo.jpg").display());
    let mail = |station: &Station, to, id: &str| {
        let id = format!("Message-Id: <{id}@ups>");
        let headers = [
            "--header",
            &id,
            "--header",
            "Subject: =?utf-8?Q?K=C3=BCche?=",
        ];
        let parts = ["--body", "On battery", "--attach", &photo];
        swaks(
            station,
            &[&["--to", to], &headers[..], &parts, &["--suppress-data"]].concat(),
        )
    };
    station.connect().ask(json!({"station": "inhibit"}));
    let said = mail(
        &station,
        "8@pager,dr.ames@pager,all@pager,someone@example.org",
        "a",
    );
    assert!(
        said.contains("550 \"someone\" is not a RIC") && said.contains("250 pages 1 to 2"),
        "{said}"
    );
    let said = mail(&station, "9@pager", "b");
    assert!(said.contains("<** 452 "), "{said}");

    station.stop();
    station.launch();
    let said = mail(&station, "8@pager", "a");
    assert!(said.contains("250 page 1 "), "{said}");
    station.connect().ask(json!({"station": "resume"}));
    assert_eq!(
        aired(station),
        [8, 16].map(|ric| Decoded::new(ric, 3, "Kuche: On battery"))
    );
}
