use super::client::Client;
use crate::support::{Station, eventually, stdout, unpacked};

const RULES: &str = include_str!("../../../packaging/prometheus/pagerd.rules.yml");

fn sample(metrics: &str, series: &str) -> f64 {
    let mut lines = metrics.lines();
    let value = lines.find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
    value.expect(series).parse().unwrap()
}

#[test]
fn a_receivers_figures_are_metrics() {
    let station = Station::start("[radio]\n[channel]\nbaud = 2400\ndeviation_hz = 4000");
    let client = Client::new(&station);
    client.post("/api/pages", r#"{"ric":8}"#).ok();
    let metrics = eventually("the page to be heard", || {
        Some(client.get("/metrics").text).filter(|text| text.contains("deviation_hz{"))
    });
    let figure = |name| sample(&metrics, &format!("pagerd_{name}{{channel=\"main\"}}"));
    assert!((figure("measured_deviation_hz") - 4000.0).abs() < 40.0);
    assert_eq!(figure("receiver_up"), 1.0);
    let mut promtool = unpacked("promtool");
    stdout(promtool.args(["check", "metrics"]), metrics.as_bytes());
}

#[test]
fn promtool_accepts_the_metrics_and_they_count_what_happened() {
    let station = Station::start("[listen]\nhttp = '127.0.0.1:0'\nsmtp = '127.0.0.1:0'");
    let client = Client::new(&station);
    let pages = r#"[{"ric":8,"priority":"urgent"},{"ric":9},{"ric":10,"ttl_seconds":0.001}]"#;
    client.post("/api/inhibit", "").ok();
    client.post("/api/pages", pages).ok();
    client.post("/api/pages", "{}").refused(400, "missing");
    client.delete("/api/pages/2").ok();
    client.post("/api/resume", "").ok();
    let delay = client.get("/api/pages/1?wait=60").ok()["delay"].as_f64();
    eventually("the packet's end", || {
        (sample(&client.get("/metrics").text, "pagerd_packets_total") == 1.0).then_some(())
    });
    client.post("/api/inhibit", "").ok();
    client.post("/api/pages", r#"{"ric":11}"#).ok();

    let metrics = client.get("/metrics").text;
    stdout(
        unpacked("promtool").args(["check", "metrics"]),
        metrics.as_bytes(),
    );
    for (series, expected) in [
        ("pages_accepted_total", 4.0),
        ("pages_aired_total", 1.0),
        ("pages_cancelled_total", 1.0),
        ("pages_expired_total", 1.0),
        ("pages_failed_total", 0.0),
        ("pages_refused_total{cause=\"invalid\"}", 1.0),
        ("queue_depth{priority=\"normal\",frame=\"3\"}", 1.0),
        (
            "page_delay_seconds_bucket{priority=\"urgent\",le=\"0.5\"}",
            0.0,
        ),
        (
            "page_delay_seconds_bucket{priority=\"urgent\",le=\"120\"}",
            1.0,
        ),
        (
            "page_delay_seconds_sum{priority=\"urgent\"}",
            delay.unwrap(),
        ),
        ("codewords_used_total", 1.0),
        ("utilisation_ratio", 1.0 / 16.0),
        ("inhibited", 1.0),
        ("healthy", 1.0),
    ] {
        let value = sample(&metrics, &format!("pagerd_{series}"));
        assert!((value - expected).abs() < 1e-3, "{series} is {value}");
    }

    let rules = station.path("rules.yml");
    std::fs::write(&rules, RULES).unwrap();
    stdout(
        unpacked("promtool").args(["check", "rules"]).arg(rules),
        b"",
    );
    let words = RULES.split(|c: char| !c.is_alphanumeric() && c != '_');
    // These gauges exist only with a [dapnet] or a [network] table.
    let is_optional = |word: &str| {
        ["dapnet", "network", "site"]
            .iter()
            .any(|it| word.contains(it))
    };
    for name in words.filter(|word| word.starts_with("pagerd_") && !is_optional(word)) {
        assert!(metrics.contains(&format!("\n{name}")), "no metric {name}");
    }
}

#[test]
fn health_fails_with_the_store() {
    let station = Station::start("");
    let client = Client::new(&station);
    client.get("/healthz").ok();
    std::fs::rename(station.path("pagerd.db"), station.path("moved")).unwrap();
    let refusal = client.post("/api/pages", r#"{"ric":8}"#);
    refusal.refused(503, "not accepted");
    client.get("/healthz").refused(503, "the store has a fault");
    assert_eq!(sample(&client.get("/metrics").text, "pagerd_store_up"), 0.0);
}

#[test]
fn health_fails_with_the_radio() {
    let station = Station::start("[radio]\nfile = \"/dev/full\"\nformat = \"raw\"");
    let client = Client::new(&station);
    client.post("/api/pages", r#"{"ric":8}"#).ok();
    let reply = eventually("the fault", || {
        Some(client.get("/healthz")).filter(|reply| reply.status != 200)
    });
    reply.refused(503, "the radio has a fault");
}
