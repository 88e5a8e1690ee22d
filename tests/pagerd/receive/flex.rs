//! `listen --protocol`, on FLEX from a transmitter that shares no code with pagerd.

use num_complex::Complex32;
use serde_json::{Value, json};

use super::{
    air::{self, Signal},
    command,
    flex_air::{FlexPage, MODES, random_pages},
    heard, number,
};
use crate::support;

const IQ: &str = "--format cf32 --sample-rate 48000";

fn heard_flex(samples: &[Complex32]) -> Vec<Value> {
    heard(
        &format!("{IQ} --protocol flex"),
        bytemuck::cast_slice(samples),
    )
}

/// Standard output and standard error.
fn printed(flags: &str, samples: &[Complex32]) -> [String; 2] {
    let mut listen = command(&format!("listen - {IQ} {flags}"));
    let output = support::run(&mut listen, bytemuck::cast_slice(samples));
    assert!(output.status.success(), "{output:?}");
    [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap())
}

/// How many of `pages` came whole. Fails if any other page did.
#[track_caller]
fn count_whole(lines: &[Value], pages: &[FlexPage]) -> usize {
    let is_sent =
        |line: &Value| (pages.iter()).any(|it| line["capcode"] == it.0 && line["text"] == *it.1);
    let whole = lines.iter().filter(|line| line["damaged"] == false);
    whole
        .inspect(|line| assert!(is_sent(line), "{line}"))
        .count()
}

#[test]
fn every_mode_is_read_and_measured_off_tune_and_off_speed() {
    let errors = [
        (3_000.0, 4_800.0, 0.02),
        (-3_000.0, 5_600.0, 0.0),
        (700.0, 3_900.0, -0.02),
        (-1_500.0, -4_800.0, 3e-4),
    ];
    for (mode, (offset, deviation, fast)) in MODES.into_iter().zip(errors) {
        let pages = random_pages(5 * mode.phases, 1);
        let baud = mode.signal().baud;
        let signal = Signal {
            offset,
            deviation,
            baud: baud * (1.0 + fast),
            ..mode.signal()
        };
        let mut iq = mode.iq(signal, &mode.frame(3 * 128 + 42, &pages));
        signal.add_noise(&mut iq, 14.0, 1);
        let lines = heard_flex(&iq);
        assert_eq!(
            [lines.len(), count_whole(&lines, &pages)],
            [pages.len(); 2],
            "{mode:?}"
        );
        let line = &lines[0];
        let fields = [
            "protocol",
            "flex_mode",
            "cycle",
            "frame",
            "phase",
            "baud",
            "inverted",
            "ric",
        ];
        let expected = json!([
            "flex",
            mode.name,
            3,
            42,
            "a",
            baud as u32,
            deviation < 0.0,
            null
        ]);
        assert_eq!(
            Value::from_iter(fields.map(|it| line[it].clone())),
            expected
        );
        for (field, sent, margin) in [
            (
                "frequency_error_hz",
                offset,
                number(&line["uncertainty_hz"]),
            ),
            (
                "deviation_hz",
                deviation.abs(),
                number(&line["uncertainty_hz"]),
            ),
            (
                "baud_error_ppm",
                1e6 * fast,
                number(&line["uncertainty_ppm"]),
            ),
            ("level_db", 0.0, 0.5),
            ("ebn0_db", 14.0, 1.0),
        ] {
            assert!(
                (number(&line[field]) - sent).abs() <= margin && margin < 100.0,
                "{field}: {line}"
            );
        }
    }
}

#[test]
fn audio_is_read_in_either_polarity_behind_a_capacitor_and_once_from_stereo() {
    for (mode, deviation) in MODES
        .into_iter()
        .zip([4_800.0, -4_800.0, 4_800.0, -4_800.0])
    {
        let pages = random_pages(5 * mode.phases, 2);
        let signal = Signal {
            deviation,
            offset: 1_000.0,
            ..mode.signal()
        };
        let levels = [vec![0.0; 300], mode.frame(0, &pages)].concat();
        let audio = air::coupled(
            &air::discriminate(&mode.iq(signal, &levels)),
            signal.rate,
            50.0,
        );
        let spec = hound::WavSpec {
            channels: 2,
            sample_rate: 48_000,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let mut file = std::io::Cursor::new(Vec::new());
        let mut writer = hound::WavWriter::new(&mut file, spec).unwrap();
        (audio.iter().flat_map(|&it| [it, it])).for_each(|it| writer.write_sample(it).unwrap());
        writer.finalize().unwrap();
        let lines = heard("--format wav --protocol flex", file.get_ref());
        assert_eq!(
            [lines.len(), count_whole(&lines, &pages)],
            [pages.len(); 2],
            "{mode:?}"
        );
        assert_eq!(lines[0]["inverted"], deviation < 0.0);
        assert_eq!(lines[0]["deviation_hz"], Value::Null);
    }
}

#[test]
fn flex_is_read_only_when_asked_for_and_is_otherwise_hinted_at_once() {
    let (mode, pages) = (MODES[3], [(1_234_567, "Hello\x1B[2J".to_owned())]);
    let flex = mode.iq(
        mode.signal(),
        &[mode.frame(1, &pages), mode.frame(2, &[])].concat(),
    );
    let pocsag = Signal::USUAL.separate_pages(&[air::alpha(8, "Old")]);
    let both = [&pocsag[..], &flex, &pocsag].concat();
    let old = "POCSAG1200: Address:       8  Function: 3  Alpha:   Old\n";

    for flags in ["", "--all"] {
        let [output, remarks] = printed(flags, &both);
        assert_eq!(
            (output.lines().count(), output.matches(old).count()),
            (2, 2),
            "{output}"
        );
        assert_eq!(remarks.matches("--protocol flex").count(), 1, "{remarks}");
    }
    assert_eq!(printed("", &pocsag)[1], "");

    let [output, remarks] = printed("--protocol flex", &both);
    let fields: Vec<_> = output.split('|').collect();
    assert!(
        fields[1].parse::<jiff::civil::DateTime>().is_ok(),
        "{output}"
    );
    let expected = [
        "3200/4/K/A",
        "00.001",
        "001234567",
        "ALN",
        "Hello<ESC>[2J\n",
    ];
    assert_eq!(
        (fields[0], &fields[2..], &*remarks),
        ("FLEX", &expected[..], "")
    );

    let lines = heard(&format!("{IQ} --protocol all"), bytemuck::cast_slice(&both));
    let protocols: Vec<_> = lines.iter().map(|line| &line["protocol"]).collect();
    assert_eq!(protocols, ["pocsag", "flex", "pocsag"]);
    assert_eq!(printed("--protocol flex --flex-mode 1600/2", &both)[0], "");
}

#[test]
fn a_speed_of_a_protocol_that_is_not_read_is_refused() {
    for (flags, advice) in [
        ("--protocol flex --baud 1200", "--baud is for POCSAG"),
        ("--flex-mode 1600/2", "--flex-mode is for FLEX"),
        ("--protocol ermes", "pocsag, flex or all"),
    ] {
        let error = support::refusal(&mut command(&format!("listen - {IQ} {flags}")), b"");
        assert!(error.contains(advice), "{error}");
    }
}

#[test]
fn all_reads_channels_that_keep_the_same_clock_and_drops_their_mirror_images() {
    let (mut band, mut sent) = (Vec::new(), Vec::new());
    for (mode, offset, decibels) in [(0, -50e3, 20.0), (0, -25e3, 0.0), (3, 75e3, 15.0)] {
        let mode = MODES[mode];
        let pages = random_pages(5 * mode.phases, sent.len() as u64);
        let signal = Signal {
            rate: 192e3,
            offset,
            ..mode.signal()
        };
        air::mix(&mut band, &mode.iq(signal, &mode.frames(&pages)), decibels);
        sent.extend(pages);
    }
    band.iter_mut().for_each(|it| *it += it.conj() * 0.03);
    Signal {
        rate: 192e3,
        ..MODES[0].signal()
    }
    .add_noise(&mut band, 25.0, 1);
    let flags = "--format cf32 --sample-rate 192000 --all --protocol all";
    let lines = heard(flags, bytemuck::cast_slice(&band));
    assert_eq!(
        [lines.len(), count_whole(&lines, &sent)],
        [sent.len(); 2],
        "{lines:#?}"
    );
    let last = lines
        .iter()
        .find(|line| line["flex_mode"] == "6400/4")
        .unwrap();
    assert!((number(&last["offset_hz"]) - 75e3).abs() < 50.0, "{last}");
}

#[test]
fn weak_signals_are_read_and_heavy_noise_gives_no_wrong_whole_page() {
    for (mode, weak, heavy) in [(MODES[0], 10.0, 7.5), (MODES[3], 8.0, 5.0)] {
        let pages = random_pages(40, 3);
        let clean = mode.iq(mode.signal(), &mode.frames(&pages));
        let [weak, heavy] = [weak, heavy].map(|ebn0| {
            let mut iq = clean.clone();
            mode.signal().add_noise(&mut iq, ebn0, 4);
            heard_flex(&iq)
        });
        assert!(count_whole(&weak, &pages) >= 38, "{mode:?}");
        assert!(
            count_whole(&heavy, &pages) < 30 && heavy.len() > 30,
            "{mode:?}"
        );
    }
}

#[test]
fn noise_gives_no_page() {
    let mut noise = Signal::USUAL.silence(20.0);
    Signal::USUAL.add_noise(&mut noise, 10.0, 5);
    assert_eq!(heard_flex(&noise), [Value::Null; 0]);
    let flags = "--format raw --sample-rate 48000 --protocol flex";
    assert_eq!(
        heard(flags, bytemuck::cast_slice(&air::discriminate(&noise))),
        [Value::Null; 0]
    );
}

#[test]
fn a_gap_in_the_carrier_damages_only_the_pages_that_it_hits() {
    for mode in [MODES[0], MODES[3]] {
        let pages = random_pages(5 * mode.phases, 7);
        let mut iq = mode.iq(mode.signal(), &mode.frame(0, &pages));
        // The fourth and fifth blocks, which hold parts of two pages in each phase.
        iq[29_000..43_000].fill(Complex32::ZERO);
        mode.signal().add_noise(&mut iq, 30.0, 7);
        let flags = "--format raw --sample-rate 48000 --protocol flex";
        let audio = heard(flags, bytemuck::cast_slice(&air::discriminate(&iq)));
        for lines in [heard_flex(&iq), audio] {
            let counts = [lines.len(), count_whole(&lines, &pages)];
            assert_eq!(counts, [5, 3].map(|it| it * mode.phases), "{mode:?}");
        }
    }
}

#[test]
fn a_frame_that_is_cut_off_gives_its_first_pages_and_does_not_hide_the_next() {
    let (mode, pages) = (MODES[0], random_pages(10, 6));
    let [mut cut, next] = [0, 5].map(|first| mode.frame(0, &pages[first..first + 5]));
    cut.truncate(cut.len() * 6 / 10);
    for (levels, expected) in [([&cut[..], &next].concat(), [10, 7]), (cut, [5, 2])] {
        let lines = heard_flex(&mode.iq(mode.signal(), &levels));
        assert_eq!(
            [lines.len(), count_whole(&lines, &pages)],
            expected,
            "{lines:#?}"
        );
    }
}
