//! Test files for those who write decoders.

use std::fs;

use pagerd::dsp::Complex32;

use super::{assert_near, audio, command, json};
use crate::support::{Station, multimon, refusal, stdout};

const PAGE: &str = "1234560:The quick brown fox";

fn encode(folder: &Station, flags: &str) {
    stdout(
        &mut command(folder, &format!("encode {flags}")),
        PAGE.as_bytes(),
    );
}

#[test]
fn the_noise_has_its_level_and_follows_the_seed_and_never_clips() {
    let folder = Station::prepare("");
    for (name, seed) in [("a.cf32", 1), ("b.cf32", 1), ("c.cf32", 2), ("d.cs8", 1)] {
        encode(
            &folder,
            &format!("-o {name} --ebn0 20 --seed {seed} --sample-rate 48000"),
        );
    }
    let [a, b, c, d] =
        ["a.cf32", "b.cf32", "c.cf32", "d.cs8"].map(|name| fs::read(folder.path(name)).unwrap());
    assert!(a == b && a != c);
    assert!(d.iter().all(|&byte| (byte as i8).unsigned_abs() < 127));
    let samples: Vec<Complex32> = a
        .chunks_exact(8)
        .map(bytemuck::pod_read_unaligned)
        .collect();
    let power =
        |part: &[Complex32]| part.iter().map(Complex32::norm_sqr).sum::<f32>() / part.len() as f32;
    let (both, noise) = (
        power(&samples[1_000..30_000]),
        power(&samples[samples.len() - 4_500..]),
    );
    let ebn0_db = 10.0 * ((both - noise) / noise * 48_000.0 / 1_200.0).log10();
    assert!((ebn0_db - 20.0).abs() < 0.3, "{ebn0_db}");

    encode(&folder, "-o clear.raw --ebn0 25");
    encode(&folder, "-o buried.raw --ebn0 3");
    let heard = |name| {
        multimon(&folder.path(name), 1200)
            .iter()
            .any(|page| page.text == PAGE[8..])
    };
    assert!(heard("clear.raw") && !heard("buried.raw"));
}

#[test]
fn simulcast_and_fading_move_the_level_and_the_page_is_still_read() {
    let folder = Station::prepare("");
    for flags in ["--simulcast-delay 200 --simulcast-beat 4", "--fading 10"] {
        encode(&folder, &format!("-o air.cs8 --sample-rate 48000 {flags}"));
        let bytes = fs::read(folder.path("air.cs8")).unwrap();
        let peak = |part: &[u8]| {
            part.iter()
                .map(|&it| (it as i8).unsigned_abs())
                .max()
                .unwrap()
        };
        // Each part is 0.3 ms, and so may miss a transmitter's edges.
        let peaks: Vec<_> = bytes[2_000..80_000].chunks(30).map(peak).collect();
        let (least, most) = (peaks.iter().min().unwrap(), peaks.iter().max().unwrap());
        assert!(*least < most / 4, "{flags}: {least} {most}");
        assert_eq!(
            json(
                &mut command(&folder, "listen air.cs8 --sample-rate 48000"),
                ""
            )["text"],
            PAGE[8..]
        );
    }
}

#[test]
fn the_carrier_and_the_clock_are_off_by_what_is_asked() {
    let folder = Station::prepare("");
    encode(&folder, "-o off.cs16 --frequency-error -1500");
    let heard = json(&mut command(&folder, "listen off.cs16"), "");
    assert_near(&heard["frequency_error_hz"], -1_500.0, 30.0);

    encode(&folder, "-o right.raw");
    encode(&folder, "-o slow.raw --clock-error -20000");
    encode(&folder, "-o off.raw --frequency-error 900");
    let [right, slow, off] = ["right.raw", "slow.raw", "off.raw"].map(|name| audio(&folder, name));
    let signal = |all: &[i16]| all.iter().rposition(|&value| value != 0).unwrap() as f64;
    assert!((signal(&slow) / signal(&right) - 1.0 / 0.98).abs() < 1e-3);
    let preamble = off[1_000..9_000]
        .iter()
        .map(|&value| f64::from(value))
        .sum::<f64>()
        / 8_000.0;
    assert!(
        (preamble / 16_384.0 * 4_500.0 - 900.0).abs() < 20.0,
        "{preamble}"
    );
}

#[test]
fn each_codeword_has_exactly_the_wrong_bits_that_are_asked_for() {
    let folder = Station::prepare("");
    let bits = |errors: u32| -> Vec<bool> {
        encode(
            &folder,
            &format!("-o a.raw --sample-rate 12000 --bit-errors {errors}"),
        );
        // The carrier's ramp takes 24 samples, and a bit 10.
        let middles = audio(&folder, "a.raw").into_iter().skip(29).step_by(10);
        middles.take(576 + 544).map(|value| value < 0).collect()
    };
    let (clean, spoilt) = (bits(0), bits(2));
    let wrong = |word: usize| {
        (32 * word..32 * word + 32)
            .filter(|&bit| clean[bit] != spoilt[bit])
            .count()
    };
    assert_eq!(
        Vec::from_iter((0..35).map(wrong)),
        [&[0; 18][..], &[2; 17]].concat()
    );
    assert_eq!(
        json(
            &mut command(&folder, "listen a.raw --sample-rate 12000"),
            ""
        )["text"],
        PAGE[8..]
    );
}

#[test]
fn what_cannot_be_made_is_refused_and_leaves_no_file() {
    let folder = Station::prepare("");
    for (flags, cause) in [
        ("--ebn0 NaN", "--ebn0 must be"),
        ("--clock-error 50000", "--clock-error must be"),
        ("--bit-errors 33", "--bit-errors"),
        ("--frequency-error 200000", "need a sample rate of"),
        ("--frequency-error 200000 --ebn0 9", "need a sample rate of"),
    ] {
        let said = refusal(
            &mut command(&folder, &format!("encode -o a.cs8 {flags}")),
            PAGE.as_bytes(),
        );
        assert!(
            said.contains(cause) && !folder.path("a.cs8").exists(),
            "{said}"
        );
    }
}
