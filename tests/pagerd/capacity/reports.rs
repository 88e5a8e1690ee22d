//! The HTML report and the CSV of pages.

use std::fs;

use super::{column, pages};
use crate::support::{fixture, pagerd, refusal, stdout};

#[test]
fn the_html_report_has_every_plot_and_keeps_text_as_text() {
    let folder = tempfile::tempdir().unwrap();
    let [log, html] = ["<b>.csv", "report.html"].map(|name| folder.path().join(name));
    let rows = (0..40).map(|n| format!("{},{},{}\n", 100 * n, 8 + n, "Porter ".repeat(40)));
    let rows: String = rows.collect();
    fs::write(&log, format!("time,ric,text\n<script>,8,b\n{rows}")).unwrap();
    stdout(
        pagerd().arg("replay").arg(&log).arg("--html").arg(&html),
        b"",
    );
    let html = fs::read_to_string(html).unwrap();
    for plot in [
        "Pages in each hour",
        "Delay by priority",
        "Utilisation over time",
        "Backlog over time",
        "A packet by batch and frame",
        "Delay by packer",
        "Load against delay",
    ] {
        assert!(html.contains(&format!("aria-label=\"{plot}")), "{plot}");
    }
    assert!(html.contains("recorded load\n</text>"));
    assert!(html.contains("&lt;script&gt;") && html.contains("&lt;b&gt;"));
    assert!(!html.contains("<script") && !html.contains("No data"));
}

#[test]
fn a_formula_in_a_page_is_disarmed() {
    let (_, rows) = pages(
        "replay -",
        br#"{"at":0,"ric":8,"text":"=cmd|'/c calc'!A1"}"#,
    );
    assert_eq!(column(&rows, "text"), ["'=cmd|'/c calc'!A1"]);
}

#[test]
fn an_output_never_replaces_the_log() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log.csv");
    fs::write(&log, "time,ric\n0,8").unwrap();
    let message = refusal(pagerd().arg("replay").arg(&log).arg("--csv").arg(&log), b"");
    assert!(message.contains("is the input"), "{message}");
    assert_eq!(fs::read_to_string(log).unwrap(), "time,ric\n0,8");
}

#[test]
fn a_redacted_report_keeps_only_the_lengths_of_the_texts() {
    let folder = tempfile::tempdir().unwrap();
    let database = folder.path().join("pagerd.db");
    fs::copy(fixture("format-1.db"), &database).unwrap();
    let [plain, redacted] =
        ["", "--redact"].map(|flag| pages(&format!("report {} {flag}", database.display()), b"").1);
    assert_ne!(plain, redacted);
    for (plain, redacted) in column(&plain, "text")
        .into_iter()
        .zip(column(&redacted, "text"))
    {
        assert_eq!(redacted.len(), plain.chars().count());
        assert_eq!(redacted.trim_matches(['x', '1']), "");
    }
}

#[test]
fn a_report_counts_the_pages_that_the_receiver_did_not_hear() {
    let folder = tempfile::tempdir().unwrap();
    let [database, html] = ["pagerd.db", "report.html"].map(|name| folder.path().join(name));
    fs::copy(fixture("format-1.db"), &database).unwrap();
    // Of its five pages, the first was heard and the others were not judged.
    let connection = rusqlite::Connection::open(&database).unwrap();
    connection
        .execute("UPDATE pages SET heard = 0 WHERE id IN (2, 3)", ())
        .unwrap();
    drop(connection);
    let text = stdout(
        pagerd()
            .arg("report")
            .arg(&database)
            .arg("--html")
            .arg(&html),
        b"",
    );
    for output in [text, fs::read_to_string(html).unwrap()] {
        assert!(output.contains("did not hear 2 of the 3 pages"), "{output}");
    }
    assert_eq!(
        pages(&format!("report {}", database.display()), b"").0["unheard"],
        2
    );
}
