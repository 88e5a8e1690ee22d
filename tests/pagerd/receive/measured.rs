//! The figures that `listen` gives for each page.

use super::{
    air::{self, Signal},
    heard, heard_iq, number,
};

/// One transmission of about 3 s at a quarter of full scale, off in every way.
fn off_in_every_way(baud: f64, deviation: f64, ebn0: f64) -> Vec<num_complex::Complex32> {
    let signal = Signal {
        baud: baud * 1.01,
        deviation,
        offset: -1_234.0,
        ..Signal::USUAL
    };
    let pages = air::random_pages((baud / 250.0) as usize, 3);
    let mut iq = [signal.silence(0.2), signal.iq(&air::transmission(&pages))].concat();
    signal.add_noise(&mut iq, ebn0, 1);
    iq.iter().map(|sample| sample / 4.0).collect()
}

#[test]
fn each_figure_is_right_at_12_db() {
    for (baud, deviation, flags) in [
        (512.0, 4_100.0, ""),
        (1_200.0, 5_000.0, ""),
        (2_400.0, 2_500.0, ""),
        (1_200.0, 2_500.0, "--all --frequency 400e6"),
    ] {
        let iq = off_in_every_way(baud, deviation, 12.0);
        let flags = format!("--format cf32 --sample-rate 48000 {flags}");
        let mut last = heard(&flags, bytemuck::cast_slice(&iq)).pop().unwrap();
        if last["frequency_error_hz"].is_null() {
            last["frequency_error_hz"] = last["offset_hz"].take();
        }
        for (field, wanted, within) in [
            ("frequency_error_hz", -1_234.0, 30.0),
            ("deviation_hz", deviation, deviation / 100.0),
            ("baud_error_ppm", 10_000.0, 50.0),
            ("level_db", -12.0, 1.0),
            ("ebn0_db", 12.0, 1.0),
        ] {
            let error = number(&last[field]) - wanted;
            assert!(error.abs() <= within, "{field}: {last}");
        }
    }
}

#[test]
fn the_truth_is_within_each_pages_uncertainty_even_when_weak() {
    for ebn0 in [7.0, 40.0] {
        let lines = heard_iq(&off_in_every_way(1_200.0, 4_500.0, ebn0));
        assert!(lines.len() >= 3, "{lines:?}");
        for line in &lines {
            for (field, truth, uncertainty) in [
                ("frequency_error_hz", -1_234.0, "uncertainty_hz"),
                ("deviation_hz", 4_500.0, "uncertainty_hz"),
                ("baud_error_ppm", 10_000.0, "uncertainty_ppm"),
            ] {
                let error = number(&line[field]) - truth;
                assert!(error.abs() <= number(&line[uncertainty]), "{field}: {line}");
            }
        }
    }
}

#[test]
fn audio_gives_the_baud_error_and_no_figure_that_needs_iq() {
    let audio = air::discriminate(&off_in_every_way(1_200.0, 4_500.0, 30.0));
    let flags = "--format raw --sample-rate 48000";
    let last = heard(flags, bytemuck::cast_slice(&audio)).pop().unwrap();
    assert!(
        (number(&last["baud_error_ppm"]) - 10_000.0).abs() < 50.0,
        "{last}"
    );
    for field in ["level_db", "ebn0_db", "frequency_error_hz", "deviation_hz"] {
        assert!(last[field].is_null(), "{last}");
    }
}
