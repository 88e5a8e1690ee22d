use std::f64::consts::TAU;

use num_complex::Complex32;

use super::*;

const RATE: f64 = 96_000.0;

/// The trace of some tones, each given in hertz and dB, around 1 kHz.
fn trace_of(tones: &[(f64, f64)]) -> Trace {
    let sample = |index: u32| {
        let each = tones.iter().map(|&(hz, db)| {
            let turns = ((hz + 1e3) / RATE * f64::from(index)).fract();
            Complex32::from_polar(0.3 * 10f32.powf(db as f32 / 20.0), (TAU * turns) as f32)
        });
        each.sum()
    };
    let mut analyser = Analyser::new(RATE, 100.0);
    for block in (0..20_000).map(sample).collect::<Vec<_>>().chunks(777) {
        analyser.push(block);
    }
    analyser.finish(1e3).unwrap()
}

#[test]
fn a_spur_reads_at_its_own_level_and_place() {
    let trace = trace_of(&[(0.0, 0.0), (-24_010.0, -60.0)]);
    let (hz, margin) = trace.margin(Mask::D, 100.0).unwrap();
    assert!((hz + 24_010.0).abs() < 50.0, "{hz}");
    assert!((-10.0..-9.1).contains(&margin), "{margin}");
    let adjacent = trace.adjacent_power_db(25e3, 16e3).unwrap();
    assert!((adjacent + 60.0).abs() < 0.1, "{adjacent}");
    assert_eq!(trace.adjacent_power_db(50e3, 16e3), None);
}

#[test]
fn occupied_bandwidth_leaves_out_half_a_percent_each_side() {
    let width = |db| trace_of(&[(0.0, 0.0), (8e3, db)]).occupied_bandwidth_hz();
    assert!(width(-24.0) < 400.0);
    assert!((width(-20.0) - 8_100.0).abs() < 200.0);
}

#[test]
fn masks_have_the_rules_values() {
    for (mask, khz, watts, wanted) in [
        (Mask::C, 4.9, 1.0, None),
        (Mask::C, 10.0, 1.0, Some(25.0)),
        (Mask::C, 15.0, 1.0, Some(38.0)),
        (Mask::C, 40.0, 1.0, Some(50.0)),
        (Mask::C, 60.0, 10.0, Some(53.0)),
        (Mask::G, 9.0, 1.0, None),
        (Mask::G, -12.2, 1.0, Some(35.0)),
        (Mask::G, 30.0, 10.0, Some(60.0)),
        (Mask::G, 30.0, 1e3, Some(70.0)),
        (Mask::D, 5.63, 1.0, Some(20.0)),
        (Mask::D, 12.5, 1.0, Some(70.0)),
        (Mask::D, 12.6, 1.0, Some(50.0)),
    ] {
        let found = mask.attenuation_db(khz * 1e3, watts).map(f64::round);
        assert_eq!(found, wanted, "{mask} at {khz}");
    }
}
