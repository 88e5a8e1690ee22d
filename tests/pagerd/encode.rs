//! `pagerd encode`, and the faults that users report in other transmitters.

use std::fs;

use tempfile::TempDir;

use crate::support::{Decoded, multimon, pagerd, refusal, stdout};

/// Each listed codeword with its frame, sync words left out.
fn listing(pages: &str) -> Vec<(String, String)> {
    let listing = stdout(pagerd().args(["encode", "--codewords"]), pages.as_bytes());
    let fields = listing
        .lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>());
    fields
        .filter(|fields| fields[2] == "frame")
        .map(|fields| (fields[3].into(), fields[4].into()))
        .collect()
}

#[test]
fn a_message_that_ends_a_batch_is_followed_by_a_batch_of_idles() {
    let words: Vec<_> = listing("807:AB")
        .into_iter()
        .map(|(_, word)| word)
        .collect();
    let idles = |count| vec!["7A89C197"; count];
    assert_eq!(
        words,
        [idles(14), vec!["000C9A2D", "C1420357"], idles(16)].concat()
    );
}

#[test]
fn a_page_for_frame_seven_is_in_frame_seven() {
    assert!(listing(r#"{"ric":236799,"function":3}"#).contains(&("7".into(), "0E73FAFA".into())));
}

#[test]
fn multimon_reads_many_packets_under_every_packer() {
    let folder = TempDir::new().unwrap();
    let output = folder.path().join("air.raw");
    let mut expected: Vec<_> = (0..120)
        .map(|n| {
            Decoded::new(
                1000 + 37 * n,
                3,
                &"abcdefghij".repeat(9)[..1 + (n as usize * 7) % 90],
            )
        })
        .collect();
    expected.sort();
    let pages: String = expected
        .iter()
        .map(|page| format!("{}:{}\n", page.ric, page.text))
        .collect();
    for (packer, baud) in [("tight", 512), ("a1", 1200), ("a2", 2400), ("fifo", 1200)] {
        stdout(
            pagerd()
                .args([
                    "encode",
                    "--packer",
                    packer,
                    "--baud",
                    &baud.to_string(),
                    "-o",
                ])
                .arg(&output),
            pages.as_bytes(),
        );
        let mut heard = multimon(&output, baud);
        heard.sort();
        assert_eq!(heard, expected, "{packer}");
    }
}

#[test]
fn a_bad_line_is_named_and_leaves_no_file_and_spoils_none() {
    let folder = TempDir::new().unwrap();
    let (new, old) = (folder.path().join("new.cs8"), folder.path().join("old.cs8"));
    fs::write(&old, "kept").unwrap();
    let too_long = format!("8:fine\n\n9:{}\n", "x".repeat(4000));
    for (pages, cause) in [
        ("8:fine\n\n4783424:wraps\n", "line 3: RIC 4783424"),
        (&too_long, "line 3: the page is too long"),
    ] {
        for output in [&new, &old] {
            let error = refusal(
                pagerd().args(["encode", "-o"]).arg(output),
                pages.as_bytes(),
            );
            assert!(error.contains(cause), "{error}");
        }
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    assert_eq!(fs::read_to_string(old).unwrap(), "kept");
}

#[test]
fn what_listen_prints_as_json_can_be_replayed() {
    let folder = TempDir::new().unwrap();
    let audio = folder.path().join("air.raw");
    stdout(
        pagerd().args(["encode", "-o"]).arg(&audio),
        b"8:one\n9:two\n",
    );
    let heard = stdout(pagerd().args(["listen", "--json"]).arg(&audio), b"");
    let replayed = stdout(pagerd().args(["replay", "-", "--json"]), heard.as_bytes());
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&replayed).unwrap()["sent"],
        2
    );
}

#[test]
fn an_array_gives_the_same_codewords_as_lines_and_names_a_bad_page() {
    let array = "\u{feff}\n[\n  {\"ric\": 8,\n   \"text\": \"one\"},\n  {\"ric\": 9}\n]\n";
    assert_eq!(listing(array), listing("8:one\n9:"));
    for (array, cause) in [
        (&array.replace('9', "-9")[..], "line 5: page 2: RIC -9"),
        (
            "[{\"ric\":8},\n\"9:x\"]",
            "line 2: page 2: expected an object",
        ),
        ("[{\"ric\":8}\n{\"ric\":9}]", "line 2"),
        ("[]", "no pages"),
    ] {
        let error = refusal(pagerd().args(["encode", "--codewords"]), array.as_bytes());
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn another_code_page_is_asked_for_and_then_read() {
    let encode = |flags: &[&str]| {
        let mut command = pagerd();
        command.args(["encode", "--codewords"]).args(flags);
        command
    };
    let clean = stdout(&mut encode(&[]), "8:Пожар".as_bytes());
    for pages in [
        &b"8:\xcf\xee\xe6\xe0\xf0"[..],
        b"[{\"ric\":8,\"text\":\"\xcf\xee\xe6\xe0\xf0\"}]",
    ] {
        assert!(refusal(&mut encode(&[]), pages).contains("--encoding"));
        assert_eq!(stdout(&mut encode(&["--encoding", "cp1251"]), pages), clean);
        assert!(
            refusal(&mut encode(&["--encoding", "utf-8"]), pages)
                .contains("line 1 is not valid UTF-8")
        );
    }
}
