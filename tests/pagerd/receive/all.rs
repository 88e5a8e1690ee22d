//! `listen --all`.

use std::f64::consts::TAU;

use num_complex::Complex32;
use pagerd::page::Page;
use serde_json::Value;

use super::{
    air::{self, Signal, alpha, random_pages, transmission},
    assert_exactly, command, heard, number,
};
use crate::support;

const WIDE: Signal = Signal {
    rate: 250e3,
    ..Signal::USUAL
};
const FLAGS: &str = "--all --format cf32 --sample-rate 250000";

fn on(offset: f64, pages: &[Page]) -> Vec<Complex32> {
    Signal { offset, ..WIDE }.iq(&transmission(pages))
}

/// Each channel gave just its own pages, and there was no other line.
#[track_caller]
fn assert_channels(band: &[Complex32], channels: &[(f64, Vec<Page>)]) {
    let mut lines = heard(FLAGS, bytemuck::cast_slice(band));
    for (offset, pages) in channels {
        let is_there = |line: &mut Value| (number(&line["offset_hz"]) - offset).abs() < 150.0;
        let own: Vec<_> = lines.extract_if(.., is_there).collect();
        assert_exactly(&own, pages, offset);
    }
    assert_exactly(&lines, &[], "elsewhere");
}

#[test]
fn channels_of_mixed_bauds_and_levels_are_read_each_with_its_offset() {
    let (mut band, mut channels) = (Vec::new(), Vec::new());
    for (offset, baud, deviation, decibels) in [
        (-112_500.0, 1200.0, 4500.0, 0.0),
        (-62_500.0, 512.0, 4500.0, 30.0),
        (-37_500.0, 1200.0, -4500.0, 0.0),
        (4_000.0, 2400.0, 4500.0, 10.0),
        (50_000.0, 1200.0, 2500.0, 20.0),
        (62_500.0, 2400.0, 2500.0, 15.0),
    ] {
        let signal = Signal {
            baud,
            deviation,
            offset,
            ..WIDE
        };
        let pages = random_pages(2, channels.len() as u64);
        air::mix(&mut band, &signal.iq(&transmission(&pages)), decibels);
        channels.push((offset, pages));
    }
    WIDE.add_noise(&mut band, 20.0, 1);
    assert_channels(&band, &channels);
}

#[test]
fn a_mirror_image_and_a_spur_give_no_page_but_a_weak_station_in_step_does() {
    let strong = vec![alpha(8, "The strong one"), alpha(10, "and its second")];
    let weak = vec![alpha(8, "The feeble one")];
    // The noise leaves the copies whole, then damaged.
    for ebn0 in [50.0, 36.0] {
        let mut band = on(60e3, &strong);
        for (index, sample) in band.iter_mut().enumerate() {
            let spur = Complex32::cis((TAU * (0.16 * index as f64).fract()) as f32);
            *sample += 0.03 * (sample.conj() + *sample * spur) + 0.1;
        }
        air::mix(&mut band, &on(-20e3, &weak), -20.0);
        WIDE.add_noise(&mut band, ebn0, 2);
        assert_channels(&band, &[(60e3, strong.clone()), (-20e3, weak.clone())]);
    }
}

#[test]
fn one_page_on_two_channels_of_like_strength_is_given_twice() {
    let pages = random_pages(1, 3);
    let mut band = on(25e3, &pages);
    air::mix(&mut band, &on(75e3, &pages), -3.0);
    assert_channels(&band, &[(25e3, pages.clone()), (75e3, pages)]);
}

#[test]
fn a_narrow_signal_is_read_beside_a_far_stronger_one() {
    let (mut band, mut channels) = (Vec::new(), Vec::new());
    for (offset, decibels) in [(50_000.0, 0.0), (62_500.0, 16.0)] {
        let (deviation, pages) = (2500.0, random_pages(2, channels.len() as u64));
        let signal = Signal {
            deviation,
            offset,
            ..WIDE
        };
        air::mix(&mut band, &signal.iq(&transmission(&pages)), decibels);
        channels.push((offset, pages));
    }
    WIDE.add_noise(&mut band, 30.0, 1);
    assert_channels(&band, &channels);
}

#[test]
fn a_tone_on_the_receivers_spike_is_read() {
    let pages = random_pages(2, 4);
    let mut band = on(4_500.0, &pages);
    band.iter_mut().for_each(|sample| *sample += 3.0);
    WIDE.add_noise(&mut band, 25.0, 1);
    assert_channels(&band, &[(4_500.0, pages.clone())]);
    let alone = heard(
        &FLAGS.replace("--all", "--offset 4500"),
        bytemuck::cast_slice(&band),
    );
    assert_exactly(&alone, &pages, "");
}

#[test]
fn a_line_starts_with_the_offset_and_audio_is_refused() {
    let band = on(-25e3, &[alpha(8, "Hello")]);
    let mut listen = command(&format!("listen - {FLAGS}"));
    assert_eq!(
        support::stdout(&mut listen, bytemuck::cast_slice(&band)),
        "-25.0 kHz: POCSAG1200: Address:       8  Function: 3  Alpha:   Hello\n"
    );
    let tuned = heard(
        &format!("{FLAGS} --frequency 440e6"),
        bytemuck::cast_slice(&band),
    );
    assert!((number(&tuned[0]["frequency_hz"]) - 439.975e6).abs() < 100.0);
    let refusal = support::refusal(&mut command("listen - --all --format raw"), &[0; 64]);
    assert!(refusal.contains("--all needs IQ"), "{refusal}");
}
