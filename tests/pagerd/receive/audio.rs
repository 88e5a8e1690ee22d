//! Discriminator audio that has been through a sound card's or a radio's filters.

use pagerd::page::{Content, Page, Ric};

use super::{
    air::{self, Signal, alpha, random_pages, transmission},
    assert_exactly, count_whole, heard,
};

const RATE: f64 = 22_050.0;
const FLAGS: &str = "--format raw";

fn signal(baud: f64) -> Signal {
    Signal {
        rate: RATE,
        baud,
        offset: 500.0,
        ..Signal::USUAL
    }
}

/// Of ten noisy transmissions.
fn whole_behind(baud: f64, filter: impl Fn(&[i16]) -> Vec<i16>) -> usize {
    let pages = random_pages(10, 1);
    let audio = filter(&air::discriminate(
        &signal(baud).noisy_pages(&pages, 30.0, 1),
    ));
    count_whole(&heard(FLAGS, bytemuck::cast_slice(&audio)), &pages)
}

#[test]
fn a_high_pass_up_to_300_hz_is_undone() {
    for (baud, hertz) in [(512.0, 70.0), (1200.0, 150.0), (512.0, 300.0)] {
        let whole = whole_behind(baud, |audio| air::coupled(audio, RATE, hertz));
        assert!(whole >= 9, "{baud} baud, {hertz} Hz: {whole}");
    }
}

#[test]
fn a_speaker_output_is_read() {
    for baud in [512.0, 1200.0, 2400.0] {
        let whole = whole_behind(baud, |audio| air::speaker(audio, RATE));
        assert!(whole >= 9, "{baud} baud: {whole}");
    }
    let voiced = |audio: &[i16]| air::speaker(&air::de_emphasised(audio, RATE), RATE);
    assert!(whole_behind(1200.0, voiced) >= 9);
}

#[test]
fn a_bit_clock_that_is_2_percent_off_is_followed() {
    for baud in [1176.0, 1224.0, 2448.0] {
        assert_eq!(whole_behind(baud, <[i16]>::to_vec), 10, "{baud}");
    }
}

#[test]
fn the_type_is_told_from_the_content_against_the_function() {
    let texts = [
        "Call ward 7",
        "FIRE ALARM ZONE 12",
        "Bed 4: code blue",
        "OK, thanks",
    ];
    let digits = ["112", "5550100", "0171-555 0199", "20260302 0900"];
    let numeric = |text| Page::new(Ric::new(8).unwrap(), Content::numeric(text).unwrap());
    let mut pages = [texts.map(|text| alpha(8, text)), digits.map(numeric)].concat();
    for (index, page) in pages.iter_mut().enumerate() {
        page.function = ["0", "3"][index / texts.len()].parse().unwrap();
    }
    let audio = air::discriminate(&signal(1200.0).iq(&transmission(&pages)));
    let lines = heard("--format raw --type auto", bytemuck::cast_slice(&audio));
    assert_exactly(&lines, &pages, "");
}

#[test]
fn a_silence_within_a_page_never_leaves_it_whole_and_wrong() {
    let (pages, signal, mut audio) = (random_pages(60, 2), signal(2400.0), Vec::new());
    for (index, page) in pages.chunks(1).enumerate() {
        let mut own = air::discriminate(&signal.iq(&transmission(page)));
        let address = 32 * (19 + 2 * page[0].ric.frame());
        let sample = |bit: usize| (bit as f64 * RATE / signal.baud) as usize;
        let first = address + 40 + 3 * index;
        own[sample(first)..sample(first + 40 + index)].fill(0);
        audio.extend(own);
    }
    let lines = heard(FLAGS, bytemuck::cast_slice(&audio));
    assert!(lines.len() >= 50 && count_whole(&lines, &pages) < 10);
}

#[test]
fn a_slow_transmission_that_breaks_off_does_not_hide_the_next() {
    let pages = random_pages(6, 3);
    let cut = air::discriminate(&signal(512.0).iq(&transmission(&[alpha(8, "")])[..24]));
    let mut audio = Vec::new();
    for (index, page) in pages.chunks(1).enumerate() {
        audio.extend(&cut);
        audio.extend([0; 2_000].iter().chain(&[0; 600][..100 * index]));
        audio.extend(air::discriminate(&signal(2400.0).iq(&transmission(page))));
    }
    let mut lines = heard(FLAGS, bytemuck::cast_slice(&audio));
    lines.retain(|line| line["baud"] == 2400);
    assert_exactly(&lines, &pages, "");
}
