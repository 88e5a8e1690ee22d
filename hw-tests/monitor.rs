//! `serve` with its own receiver, through the real drivers.

use std::fs;

use serde_json::{Value, json};

use crate::{
    bench::{Bench, HACKRF},
    support::{eventually, pagerd, stdout},
};

/// A station with a receiver and these further tables, and the record of a page that it has judged.
fn judged(tables: &str) -> (Bench, Value) {
    let mut bench = Bench::emulated(HACKRF);
    let config = fs::read_to_string(bench.station.path("pagerd.toml")).unwrap();
    let receiver = "[receiver]\ndevice = 'driver=rtlsdr,serial=stand-in'";
    bench
        .station
        .configure(&format!("{config}\n{receiver}\n{tables}"));
    bench.station.launch();
    bench.await_event("listening");
    let mut line = bench.station.connect();
    // A busy machine can make the receiver lose samples, and a page is then not judged.
    let record = eventually("a page to be judged", || {
        let id = line.send("1234560:Bench test");
        line.wait(id);
        let ask = |_| {
            std::thread::sleep(std::time::Duration::from_millis(100));
            line.ask(json!({ "status": id }))
        };
        (0..20)
            .map(ask)
            .find(|record| record["measured"].is_object())
    });
    (bench, record)
}

#[test]
fn a_page_keeps_its_figures_and_an_unplugged_receiver_is_a_warning() {
    let (bench, record) = judged("");
    let figure = |name: &str| record["measured"][name].as_f64().unwrap();
    assert_eq!(record["heard"], true);
    // The emulated transmitter's clock is 2 ppm fast.
    assert!(
        (figure("frequency_error_hz") - 880.0).abs() < 30.0,
        "{record}"
    );
    assert!((figure("deviation_hz") - 4_500.0).abs() < 45.0, "{record}");

    let mut history = pagerd();
    history.arg("history").arg(bench.station.path("pagerd.db"));
    let log = stdout(history.arg("--keyings"), b"");
    assert!(
        log.contains("439.987500  pages  yes    main      AMP=14 VGA=20"),
        "{log}"
    );

    fs::write(bench.station.path("receiver-unplugged"), "").unwrap();
    let mut line = bench.station.connect();
    let status = eventually("the receiver's fault", || {
        Some(line.status()).filter(|status| status["receiver"]["fault"].is_string())
    });
    assert_eq!(status["healthy"], true);
    assert!(
        status["warnings"]
            .to_string()
            .contains("the receiver is not working")
    );
}

#[test]
fn a_page_outside_the_limits_is_not_heard_and_says_why() {
    let (_bench, record) = judged("[limits]\nfrequency_hz = 500");
    assert_eq!(
        (&record["state"], &record["heard"]),
        (&json!("aired"), &json!(false))
    );
    assert!(
        record["reason"].to_string().contains("beyond ±500 Hz"),
        "{record}"
    );
}
