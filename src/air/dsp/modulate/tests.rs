use std::f64::consts::TAU;

use num_complex::Complex;
use proptest::{prelude::*, test_runner::RngSeed};

use super::*;

const GAP: Duration = Duration::from_millis(20);

fn drain<S: Sample>(modulator: &mut Modulator, block: usize) -> Vec<S> {
    let (mut all, mut block) = (Vec::new(), vec![S::zeroed(); block]);
    while let count @ 1.. = modulator.read(&mut block) {
        all.extend(&block[..count]);
    }
    all
}

fn transmit<S: Sample>(fsk: Fsk, bits: &[bool]) -> Vec<S> {
    let mut modulator = Modulator::new(fsk).unwrap();
    modulator.push_bits(bits.iter().copied());
    modulator.push_silence(GAP);
    drain(&mut modulator, 4096)
}

fn hertz(samples: &[Complex32], at: usize, rate: f64) -> f64 {
    f64::from((samples[at + 1] * samples[at].conj()).arg()) * rate / TAU
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn every_bit_is_on_its_tone_at_its_time_at_full_power(
        rate in 40_000.0..3e6,
        baud in prop::sample::select(&[512, 1200, 2400][..]),
        offset in -0.3..0.3,
        invert: bool,
        bits in prop::collection::vec(any::<bool>(), 1..60),
    ) {
        let fsk = Fsk { offset_hz: offset * rate, invert, ..Fsk::new(rate, baud) };
        let samples: Vec<Complex32> = transmit(fsk, &bits);
        let (ramp, per_bit) = ((0.002 * rate).floor(), rate / f64::from(baud));
        for (index, bit) in bits.iter().enumerate() {
            let middle = (ramp + (index as f64 + 0.5) * per_bit) as usize;
            let tone = if *bit == invert { 4500.0 } else { -4500.0 };
            prop_assert!((hertz(&samples, middle, rate) - fsk.offset_hz - tone).abs() < 5.0);
        }
        for at in ramp as usize..(ramp + bits.len() as f64 * per_bit) as usize {
            prop_assert!((samples[at].norm() - 0.9).abs() < 1e-4);
            // A jump in phase would show as a frequency beyond the tones.
            prop_assert!((hertz(&samples, at, rate) - fsk.offset_hz).abs() < 4505.0);
        }
    }

    #[test]
    fn the_samples_do_not_depend_on_how_the_work_is_cut(
        bits in prop::collection::vec(any::<bool>(), 1..200),
        chunk in 1_usize..40,
        block in 1_usize..5000,
    ) {
        let fsk = Fsk { offset_hz: -31_000.0, ..Fsk::new(250_000.0, 512) };
        let mut modulator = Modulator::new(fsk).unwrap();
        let mut pieces: Vec<Complex32> = Vec::new();
        for bits in bits.chunks(chunk) {
            modulator.push_bits(bits.iter().copied());
            pieces.extend(drain::<Complex32>(&mut modulator, block));
        }
        modulator.push_silence(GAP);
        pieces.extend(drain::<Complex32>(&mut modulator, block));
        let whole: Vec<Complex32> = transmit(fsk, &bits);
        prop_assert_eq!(pieces.len(), whole.len());
        prop_assert!(pieces.iter().zip(&whole).all(|(a, b)| (a - b).norm() < 1e-4));
    }

    #[test]
    fn the_samples_last_as_long_as_all_that_was_pushed(
        rate in 16_000.0..100_000.0,
        steps in prop::collection::vec((0..4, 0_u32..40), 0..60),
    ) {
        let mut modulator = Modulator::new(Fsk::new(rate, 2400)).unwrap();
        let mut seconds = 1.0;
        for (kind, count) in steps {
            let length = Duration::from_secs(count.into()) / 2400;
            seconds += length.as_secs_f64();
            match kind {
                0 => modulator.push_bits((0..count).map(|n| n % 3 == 0)),
                1 => modulator.push_silence(length),
                _ => modulator.push_morse(kind == 2, length),
            }
        }
        modulator.push_silence(Duration::from_secs(1));
        let samples = drain::<Complex<i8>>(&mut modulator, 4096).len();
        prop_assert!((samples as f64 - seconds * rate).abs() <= 1.0);
    }
}

#[test]
fn edges_keep_time_over_a_long_packet_at_a_rate_that_the_baud_does_not_divide() {
    let (rate, bits) = (22_050.0, [true, false].repeat(512 * 30));
    let samples: Vec<Complex32> = transmit(Fsk::new(rate, 512), &bits);
    let end = 44 + (bits.len() as f64 * rate / 512.0) as usize;
    let tones: Vec<f64> = (44..end).map(|at| hertz(&samples, at, rate)).collect();
    let crossings: Vec<f64> = (tones.windows(2).enumerate())
        .filter(|(_, pair)| (pair[0] > 0.0) != (pair[1] > 0.0))
        .map(|(at, pair)| (at as f64 + 0.5 + pair[0] / (pair[0] - pair[1])) / rate)
        .collect();
    assert_eq!(crossings.len(), bits.len() - 1);
    for (index, time) in crossings.iter().enumerate() {
        assert!(
            (time - (index + 1) as f64 / 512.0).abs() < 1e-6,
            "edge {index} is at {time}"
        );
    }
}

#[test]
fn an_edge_rises_in_150_microseconds() {
    let samples: Vec<Complex32> = transmit(Fsk::new(1e6, 1200), &[true, false]);
    let rising = (2000..3600).filter(|at| hertz(&samples, *at, 1e6).abs() < 3600.0);
    assert!((149..=151).contains(&rising.count()));
}

#[test]
fn integer_samples_are_the_float_ones_rounded_and_silence_is_zero() {
    let fsk = Fsk {
        offset_hz: 100e3,
        ..Fsk::new(1e6, 2400)
    };
    let bits = [true, false, false, true];
    let floats: Vec<Complex32> = transmit(fsk, &bits);
    let (bytes, words) = (
        transmit::<Complex<i8>>(fsk, &bits),
        transmit::<Complex<i16>>(fsk, &bits),
    );
    for ((float, byte), word) in floats.iter().zip(bytes).zip(words) {
        let errors = [
            float.re * 127.0 - f32::from(byte.re),
            float.im * 127.0 - f32::from(byte.im),
            float.re * 32_767.0 - f32::from(word.re),
            float.im * 32_767.0 - f32::from(word.im),
        ];
        // 8 bits are dithered.
        let mut limits = errors.iter().zip([1.01, 1.01, 0.51, 0.51]);
        assert!(limits.all(|(error, most)| error.abs() < most), "{errors:?}");
        assert!(*float != Complex32::ZERO || byte == Complex::ZERO);
    }
}

#[test]
fn a_fast_clock_is_corrected_on_the_carrier_and_on_the_bits() {
    let true_rate = 240_000.0 * (1.0 + 50e-6);
    let fsk = Fsk::new(240_000.0, 1200).corrected(50.0, 400e6);
    let samples: Vec<Complex32> = transmit(fsk, &[false; 1176]);
    assert_eq!(samples.len(), 240_012);
    let on_air = 400e6 * (1.0 + 50e-6) + hertz(&samples, 5000, true_rate);
    assert!((on_air - 400_004_500.0).abs() < 1.0);
}

#[test]
fn the_morse_tone_is_1200_hz_at_two_fifths_of_the_deviation() {
    let mut modulator = Modulator::new(Fsk::new(48_000.0, 1200)).unwrap();
    modulator.push_morse(true, Duration::from_millis(100));
    modulator.push_morse(false, Duration::from_millis(100));
    let samples: Vec<Complex32> = drain(&mut modulator, 1000);
    let tones: Vec<f64> = (96..9600).map(|at| hertz(&samples, at, 48_000.0)).collect();
    let peaks = tones
        .windows(2)
        .filter(|pair| pair[0] < 1700.0 && pair[1] >= 1700.0);
    assert_eq!(peaks.count(), 119);
    assert!(tones.iter().all(|tone| tone.abs() <= 1800.0));
    assert!(tones[4800..].iter().all(|tone| tone.abs() < 1.0));
}

#[test]
fn impossible_signals_are_refused() {
    let usual = Fsk::new(48_000.0, 1200);
    let refusal = |fsk| Modulator::new(fsk).unwrap_err();
    assert_eq!(refusal(Fsk::new(0.0, 1200)), FskError::SampleRate(0.0));
    assert_eq!(refusal(Fsk::new(48_000.0, 0)), FskError::Baud(0));
    assert_eq!(
        refusal(Fsk {
            offset_hz: -20e3,
            ..usual
        }),
        FskError::Aliased(51_400.0)
    );
    assert!(matches!(
        refusal(Fsk {
            offset_hz: f64::NAN,
            ..usual
        }),
        FskError::Aliased(_)
    ));
    assert!(matches!(
        refusal(Fsk {
            deviation_hz: f64::NAN,
            ..usual
        }),
        FskError::Deviation(_)
    ));
}
