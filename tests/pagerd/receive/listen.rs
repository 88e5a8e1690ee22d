//! What the receiver reads, and what it must not invent.

use num_complex::Complex32;
use pagerd::page::{Charset, Content, Page, Ric};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{
    air::{self, Signal, alpha, random_pages, transmission},
    assert_exactly, command, count_whole, heard, heard_iq, number,
};
use crate::support;

const USUAL: Signal = Signal::USUAL;

#[test]
fn every_baud_deviation_and_polarity_is_read_20_ms_apart_and_3_khz_off_tune() {
    let (mut samples, mut pages, mut signals) = (Vec::new(), Vec::new(), Vec::new());
    for baud in [512.0, 1200.0, 2400.0] {
        for (deviation, offset) in [
            (4500.0, 3e3),
            (-4500.0, -3e3),
            (2500.0, -3e3),
            (-2500.0, 2e3),
        ] {
            let signal = Signal {
                baud,
                deviation,
                offset,
                ..USUAL
            };
            let page = random_pages(1, pages.len() as u64);
            samples.extend(signal.iq(&transmission(&page)));
            samples.extend(signal.silence(0.02));
            pages.extend(page);
            signals.push(signal);
        }
    }
    let lines = heard_iq(&samples);
    assert_exactly(&lines, &pages, "IQ");
    for (line, signal) in lines.iter().zip(&signals) {
        assert_eq!(number(&line["baud"]), signal.baud);
        assert_eq!(line["inverted"], signal.deviation < 0.0);
        assert!(
            (number(&line["frequency_error_hz"]) - signal.offset).abs() < 150.0,
            "{line}"
        );
        assert!(
            (number(&line["deviation_hz"]) - signal.deviation.abs()).abs() < 150.0,
            "{line}"
        );
    }

    let audio = air::discriminate(&samples);
    let flags = "--format raw --sample-rate 48000";
    let lines = heard(flags, bytemuck::cast_slice(&audio));
    assert_exactly(&lines, &pages, "audio");
    for (line, signal) in lines.iter().zip(&signals) {
        assert_eq!(line["inverted"], signal.deviation < 0.0);
    }
    let one_baud = heard(&format!("{flags} --baud 512"), bytemuck::cast_slice(&audio));
    assert_exactly(&one_baud, &pages[..4], "--baud");
}

#[test]
fn nine_pages_in_ten_are_read_at_6_5_db_and_none_is_wrong_below() {
    let signal = Signal {
        offset: 1_500.0,
        ..USUAL
    };
    let pages = random_pages(30, 1);
    let whole = |ebn0| count_whole(&heard_iq(&signal.noisy_pages(&pages, ebn0, 1)), &pages);
    assert!(whole(6.5) >= 27);
    assert!(whole(4.5) < 15);
}

#[test]
fn every_page_is_read_while_two_transmitters_beat() {
    let pages = random_pages(8, 1);
    let clean = USUAL.separate_pages(&pages);
    for (delay_us, weaker_db, beat_hz, ebn0) in [
        (200.0, 1.0, 1.0, 40.0),
        (200.0, 0.0, 1.0, 25.0),
        (0.0, 0.5, 3.0, 40.0),
        (400.0, 1.0, 100.0, 40.0),
    ] {
        let mut samples = USUAL.simulcast(&clean, delay_us, weaker_db, beat_hz);
        USUAL.add_noise(&mut samples, ebn0, 1);
        assert_exactly(&heard_iq(&samples), &pages, (delay_us, weaker_db));
    }
}

#[test]
fn a_transmitter_whose_tones_sag_is_read_from_iq() {
    let pages = random_pages(3, 1);
    for case @ (baud, high_pass, ebn0) in [
        (1200.0, 10.0, 40.0),
        (1200.0, 40.0, 20.0),
        (512.0, 20.0, 30.0),
    ] {
        let signal = Signal {
            baud,
            high_pass,
            offset: 1_500.0,
            ..USUAL
        };
        assert_exactly(
            &heard_iq(&signal.noisy_pages(&pages, ebn0, 1)),
            &pages,
            case,
        );
    }
}

#[test]
fn tones_that_sag_past_the_centre_make_no_wrong_page() {
    let pages = random_pages(40, 1);
    let signal = Signal {
        rate: 44_100.0,
        high_pass: 100.0,
        ..USUAL
    };
    let samples = signal.noisy_pages(&pages, 40.0, 40);
    let lines = heard(
        "--format cf32 --sample-rate 44100",
        bytemuck::cast_slice(&samples),
    );
    assert!(count_whole(&lines, &pages) > 20);
}

#[test]
fn a_signal_whose_phase_wanders_or_jumps_is_read_at_10_db() {
    let pages = random_pages(10, 5);
    let mut random = ChaCha8Rng::seed_from_u64(5);
    // By 0.8 radians over a bit, and by any angle at each edge.
    for (steady_samples, most) in [(1, 0.22), (40, std::f32::consts::PI)] {
        let (mut samples, mut phase) = (USUAL.iq(&transmission(&pages)), 0.0);
        for part in samples.chunks_mut(steady_samples) {
            phase += random.random_range(-most..most);
            part.iter_mut().for_each(|x| *x *= Complex32::cis(phase));
        }
        USUAL.add_noise(&mut samples, 10.0, 5);
        let whole = count_whole(&heard_iq(&samples), &pages);
        assert!(whole >= 9, "{steady_samples}: {whole}");
    }
}

#[test]
fn noise_and_steady_tones_give_no_page() {
    let mut samples = USUAL.silence(40.0);
    USUAL.add_noise(&mut samples, 10.0, 1);
    for tone in [0, u32::MAX] {
        samples.extend(USUAL.iq(&[&transmission(&[])[..21], &[tone; 60]].concat()));
    }
    assert_exactly(&heard_iq(&samples), &[], "IQ");
    let audio = air::discriminate(&samples);
    assert_exactly(
        &heard("--format raw", bytemuck::cast_slice(&audio)),
        &[],
        "audio",
    );
}

#[test]
fn messages_with_no_separator_survive_a_wrong_clock() {
    // Each takes one frame, so the next address follows its text directly.
    let pages: Vec<_> = (800..900).map(|ric| alpha(ric, "ab")).collect();
    for baud in [1_176.0, 1_197.0, 1_210.0, 1_224.0] {
        let samples = Signal { baud, ..USUAL }.iq(&transmission(&pages));
        assert_exactly(&heard_iq(&samples), &pages, baud);
    }
}

#[test]
fn a_drifting_carrier_is_followed() {
    let pages = random_pages(8, 2);
    let mut samples = USUAL.iq(&transmission(&pages));
    for (index, sample) in samples.iter_mut().enumerate() {
        let time = index as f64 / USUAL.rate;
        let turns = (-2_000.0 * time + 250.0 * time * time).fract();
        *sample *= Complex32::cis(std::f32::consts::TAU * turns as f32);
    }
    USUAL.add_noise(&mut samples, 14.0, 2);
    assert_exactly(&heard_iq(&samples), &pages, "500 Hz a second");
}

#[test]
fn a_page_cut_short_is_damaged_and_the_next_is_whole() {
    let [cut, next] = [alpha(8, &"cut short ".repeat(6)), alpha(16, "next")];
    let whole = USUAL.iq(&transmission(&[cut]));
    for words in [22.0, 23.4, 35.0, 36.0, 40.9] {
        let mut samples = whole[..(words * 32.0 * 40.0) as usize].to_vec();
        samples.extend(USUAL.silence(0.02));
        samples.extend(USUAL.iq(&transmission(std::slice::from_ref(&next))));
        USUAL.add_noise(&mut samples, 20.0, words as u64);
        let lines = heard_iq(&samples);
        assert!(
            lines[0]["ric"] == 8 && lines[0]["damaged"] == true,
            "{words}: {lines:?}"
        );
        assert_exactly(&lines[1..], std::slice::from_ref(&next), words);
    }
}

#[test]
fn lost_samples_make_no_wrong_page() {
    let pages = random_pages(3, 3);
    let whole = USUAL.iq(&transmission(&pages));
    let mut samples = Vec::new();
    for (case, lost) in [13, 40, 47, 80, 120, 700, 5_000, 16_384]
        .into_iter()
        .enumerate()
    {
        let at = 45_000 + 3_001 * case;
        samples.extend([&whole[..at], &whole[at + lost..]].concat());
    }
    let count = count_whole(&heard_iq(&samples), &pages);
    assert!((8..24).contains(&count), "{count}");
}

#[test]
fn fading_and_impulses_lose_few_pages() {
    let pages = random_pages(10, 4);
    let mut samples = USUAL.iq(&transmission(&pages));
    for (index, sample) in samples.iter_mut().enumerate() {
        *sample *= 1.0 + 0.8 * (index as f32 / 300.0).sin();
    }
    samples
        .chunks_exact_mut(997)
        .for_each(|part| part[0] += 300.0);
    USUAL.add_noise(&mut samples, 28.0, 4);
    assert!(count_whole(&heard_iq(&samples), &pages) >= 9);
}

#[test]
fn a_neighbour_20_db_stronger_is_not_heard() {
    let wide = Signal {
        rate: 250e3,
        offset: -40e3,
        ..USUAL
    };
    let pages = [alpha(8, "wanted"), alpha(16, "neighbour")];
    let wanted = wide.iq(&transmission(&pages[..1]));
    let neighbour = Signal {
        offset: -15e3,
        ..wide
    }
    .iq(&transmission(&pages[1..]));
    // Unshaped keying splatters into the wanted channel, which limits the ratio.
    let both: Vec<_> = wanted
        .iter()
        .zip(neighbour)
        .map(|(a, b)| a + 10.0 * b)
        .collect();
    let flags = "--format cf32 --sample-rate 250000 --offset -40000";
    assert_exactly(&heard(flags, bytemuck::cast_slice(&both)), &pages[..1], "");
}

#[test]
fn audio_that_sags_through_a_capacitor_is_read() {
    let pages = [alpha(8, "runs \u{1}\u{1}\u{1}\u{1}\u{1}@@@@ of equal bits")];
    let slow = Signal {
        rate: 22_050.0,
        baud: 512.0,
        high_pass: 20.0,
        ..USUAL
    };
    let audio: Vec<_> = slow
        .hertz(&transmission(&pages))
        .map(|hertz| hertz as i16)
        .collect();
    assert_exactly(
        &heard("--format raw", bytemuck::cast_slice(&audio)),
        &pages,
        "",
    );
}

#[test]
fn lines_are_those_of_multimon_ng() {
    let page = |ric, content| Page::new(Ric::new(ric).unwrap(), content);
    let pages = [
        alpha(1_234_560, "two\nlines\u{1b}[2J\u{7f}......"),
        page(42, Content::numeric("0123-456 9").unwrap()),
        page(2_097_151, Content::tone()),
    ];
    let words = [transmission(&pages), vec![0xAAAA_AAAA; 2]].concat();
    let slow = Signal {
        rate: 22_050.0,
        ..USUAL
    };
    let audio: Vec<_> = slow.hertz(&words).map(|hertz| hertz as i16).collect();
    let audio = bytemuck::cast_slice(&audio);
    let mut peer = std::process::Command::new("multimon-ng");
    let theirs = support::stdout(
        peer.args("-q -c -a POCSAG1200 -b 0 -t raw -".split(' ')),
        audio,
    );
    let ours = support::stdout(&mut command("listen - --format raw"), audio);
    assert_eq!(ours.lines().count(), 3);
    assert_eq!(ours, theirs);
}

#[test]
fn the_type_and_the_character_set_can_be_chosen() {
    let content = Content::alpha("Grüße", &Charset::german()).unwrap().0;
    let mut page = Page::new(Ric::new(8).unwrap(), content);
    page.function = "0".parse().unwrap();
    let samples = USUAL.iq(&transmission(&[page.clone()]));
    assert_eq!(heard_iq(&samples)[0]["type"], "numeric");
    let flags = "--format cf32 --sample-rate 48000 --type alpha --charset german";
    assert_exactly(&heard(flags, bytemuck::cast_slice(&samples)), &[page], "");
}
