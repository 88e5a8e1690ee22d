//! What other recorders save, and what `listen` says of a file in which it hears nothing.

use std::{fs, path::Path, process::Command};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::command;
use crate::support::{self, refusal, stdout};

const HELLO: &str = "POCSAG1200: Address:       8  Function: 3  Alpha:   Hello\n";

fn samples(flags: &str) -> Vec<u8> {
    support::run(&mut command(&format!("encode -o - {flags}")), b"8:Hello").stdout
}

/// Standard output and standard error.
fn listen(path: &Path, flags: &str) -> (String, String) {
    let output = support::run(command(&format!("listen {flags}")).arg(path), b"");
    [output.stdout, output.stderr]
        .map(|bytes| String::from_utf8(bytes).unwrap())
        .into()
}

#[test]
fn names_and_side_files_give_the_format_rate_and_centre() {
    let folder = TempDir::new().unwrap();
    let side = "center_frequency=439970000\r\nsample_rate=50000\r\n";
    fs::write(folder.path().join("BBD_0001.TXT"), side).unwrap();
    let tuned = "--sample-rate 50000 --offset 17500";
    for (name, format, made, flags) in [
        ("a.cfile", "cf32", "", ""),
        ("a.complex", "cf32", "", ""),
        ("a.c16", "cs16", "", ""),
        ("BBD_0001.C16", "cs16", tuned, "--frequency 439.9875e6"),
        ("BBD_0001.C8", "cs8", tuned, "--offset 17500"),
        (
            "gqrx_20260302_090000_439970000_50000_fc (1).raw",
            "cf32",
            tuned,
            "--frequency 439987500",
        ),
    ] {
        let path = folder.path().join(name);
        fs::write(&path, samples(&format!("--format {format} {made}"))).unwrap();
        assert_eq!(
            listen(&path, flags),
            (HELLO.into(), String::new()),
            "{name}"
        );
    }
}

#[test]
fn sigmf_that_encode_writes_needs_no_flags() {
    let folder = TempDir::new().unwrap();
    let [data, meta] = ["air.sigmf-data", "air.sigmf-meta"].map(|name| folder.path().join(name));
    for (flags, datatype) in [
        ("--offset -9000", "cf32_le"),
        ("--format cs8", "ci8"),
        ("--format raw", "ri16_le"),
    ] {
        stdout(
            command(&format!("encode --sample-rate 48000 {flags} -o")).arg(&data),
            b"8:Hello",
        );
        let metadata: Value = serde_json::from_slice(&fs::read(&meta).unwrap()).unwrap();
        assert_eq!(metadata["global"]["core:datatype"], datatype);
        assert_eq!(metadata["global"]["core:sample_rate"], 48_000);
        assert_eq!(
            [listen(&data, "").0, listen(&meta, "").0],
            [HELLO; 2],
            "{flags}"
        );
    }
}

#[test]
fn another_recorders_sigmf_is_read_with_its_clock() {
    let folder = TempDir::new().unwrap();
    let [data, meta] = ["take.bin", "take.sigmf-meta"].map(|name| folder.path().join(name));
    let signed = samples("--format cs16 --sample-rate 48000");
    let unsigned_big_endian = signed
        .chunks(2)
        .flat_map(|number| [number[1] ^ 0x80, number[0]]);
    fs::write(
        &data,
        [7; 3]
            .into_iter()
            .chain(unsigned_big_endian)
            .collect::<Vec<_>>(),
    )
    .unwrap();
    let mut metadata = json!({
        "global": {"core:datatype": "cu16_be", "core:sample_rate": 48e3, "core:dataset": "take.bin"},
        "captures": [{"core:header_bytes": 3, "core:datetime": "2026-03-02T09:00:00Z"}],
    });
    fs::write(&meta, metadata.to_string()).unwrap();
    for path in [&data, &meta] {
        let (line, _) = listen(path, "--timestamp");
        assert!(
            line.starts_with("2026-03-02T09:00:00.5") && line.ends_with(HELLO),
            "{line}"
        );
    }
    for (time, is_read) in [("09:00:01", true), ("10:00:00", false)] {
        let later =
            json!({"core:sample_start": 48_000, "core:datetime": format!("2026-03-02T{time}Z")});
        let mut metadata = metadata.clone();
        metadata["captures"].as_array_mut().unwrap().push(later);
        fs::write(&meta, metadata.to_string()).unwrap();
        let (pages, remarks) = listen(&meta, "");
        assert_eq!(
            (pages == HELLO, remarks.contains("core:datetime")),
            (is_read, !is_read)
        );
    }
    metadata["global"]["core:datatype"] = "cf16_le".into();
    fs::write(&meta, metadata.to_string()).unwrap();
    assert!(
        listen(&meta, "")
            .1
            .contains("\"cf16_le\" is not one of SigMF's")
    );
}

#[test]
fn a_files_timestamps_keep_its_gaps() {
    let folder = TempDir::new().unwrap();
    let (path, page) = (folder.path().join("a.raw"), samples("--format raw"));
    fs::write(&path, [&page[..], &vec![0; 5 * 44_100], &page].concat()).unwrap();
    let (log, _) = listen(&path, "--json --timestamp");
    let start = |line: &str| {
        let line: Value = serde_json::from_str(line).unwrap();
        let time: jiff::Timestamp = line["time"].as_str().unwrap().parse().unwrap();
        time.as_duration().as_secs_f64() - line["at"].as_f64().unwrap()
    };
    let starts: Vec<_> = log.lines().map(start).collect();
    assert!((starts[1] - starts[0]).abs() < 0.01, "{log}");
}

#[test]
fn a_wav_is_read_past_a_short_length_but_not_into_its_tags() {
    let folder = TempDir::new().unwrap();
    let (path, wav) = (folder.path().join("a.wav"), samples("--format wav"));
    let with_length =
        |length: usize| [&wav[..40], &(length as u32).to_le_bytes(), &wav[44..]].concat();
    for length in [2, 1001, 30_000] {
        fs::write(&path, with_length(length)).unwrap();
        let (pages, remarks) = listen(&path, "");
        assert!(
            pages == HELLO && remarks.contains("read to its end"),
            "{length}"
        );
    }
    let tag = [b"LIST", &(wav.len() as u32).to_le_bytes()[..], &wav].concat();
    fs::write(&path, [with_length(wav.len() - 44), tag].concat()).unwrap();
    assert_eq!(listen(&path, ""), (HELLO.into(), String::new()));
}

#[test]
fn the_command_that_converts_ogg_works() {
    let folder = TempDir::new().unwrap();
    let mut sox = Command::new("sox");
    sox.current_dir(&folder)
        .args(["-t", "wav", "-", "-C", "8", "Ann's take.ogg"]);
    stdout(&mut sox, &samples("--format wav"));
    let message = refusal(
        command("replay").arg("Ann's take.ogg").current_dir(&folder),
        b"",
    );
    let conversion = message.split('`').nth(1).unwrap();
    stdout(
        Command::new("sh")
            .args(["-c", conversion])
            .current_dir(&folder),
        b"",
    );
    assert_eq!(
        listen(&folder.path().join("Ann's take.ogg.wav"), "").0,
        HELLO
    );
    assert!(refusal(&mut command("listen -"), b"ID3\x04\0\0").contains("it is MP3 audio"));
}

#[test]
fn a_file_with_no_page_is_described() {
    let folder = TempDir::new().unwrap();
    let log = HELLO.repeat(9).into_bytes();
    let mut hiss = vec![0; 20_000];
    ChaCha8Rng::seed_from_u64(1).fill_bytes(&mut hiss);
    for (name, bytes, advice) in [
        ("a.raw", samples("--format cf32"), "--format cf32"),
        ("a.cf32", samples("--format cs16"), "--format cs16"),
        ("a.cs16", samples("--format raw"), "--format raw"),
        (
            "a.raw",
            [hiss, samples("--format raw --sample-rate 48000")].concat(),
            "1200 baud with --sample-rate 48000",
        ),
        (
            "a.cs8",
            samples("--format cs8 --sample-rate 1e6"),
            "1200 baud with --sample-rate 1000000",
        ),
        (
            "a.cf32",
            samples("--format cf32 --offset -50000"),
            "try --offset -50000",
        ),
        ("a.raw", log, "looks like text"),
        ("a.raw", Vec::new(), "it is empty"),
    ] {
        let path = folder.path().join(name);
        fs::write(&path, bytes).unwrap();
        let (pages, remarks) = listen(&path, "");
        assert!(
            pages.is_empty() && remarks.contains(advice),
            "{advice}: {remarks}"
        );
    }
}

#[test]
fn a_letter_on_a_control_code_is_kept_and_redacting_keeps_the_length() {
    let folder = TempDir::new().unwrap();
    let [config, audio] = ["pagerd.toml", "a.wav"].map(|name| folder.path().join(name));
    fs::write(
        &config,
        "[channel]\ncharset = \"own\"\n[charsets.own]\n\"Д\" = 4",
    )
    .unwrap();
    stdout(
        command("encode -o").arg(&audio).arg("-c").arg(&config),
        "8:ДaД".as_bytes(),
    );
    for (flags, text) in [("", "   ДaД\n"), ("--redact", "   xxx\n")] {
        let (line, _) = listen(&audio, &format!("{flags} -c {}", config.display()));
        assert!(line.ends_with(text), "{line}");
    }
}
