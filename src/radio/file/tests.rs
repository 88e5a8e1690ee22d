use std::{fs, io::Read, path::Path, time::Duration};

use rustix::fs::{CWD, Mode, mkfifoat};

use crate::{
    air::{
        keying::{RadioError, Segment},
        pocsag::Codeword,
    },
    radio,
    radio::{Channel, Settings, Transmitter},
};

const CHANNEL: Channel = Channel {
    frequency_hz: None,
    speed: crate::air::protocol::Speed::Pocsag(crate::air::page::Baud::B1200),
    deviation_hz: 4500.0,
    invert: false,
    preamble_bits: 576,
};
/// 0.4 s of the lower tone.
const ONES: [u32; 15] = [u32::MAX; 15];

fn open(path: &Path) -> Result<Box<dyn Transmitter>, RadioError> {
    let settings = Settings {
        file: Some(path.into()),
        ..Settings::default()
    };
    radio::open(&settings, &CHANNEL, Duration::ZERO, None)
}

fn send_ones(radio: &mut dyn Transmitter) -> Result<(), RadioError> {
    radio.send(&Segment::Words(ONES.map(Codeword::unchecked).into()))
}

fn record(path: &Path) {
    let mut radio = open(path).unwrap();
    radio.key().unwrap();
    send_ones(&mut *radio).unwrap();
    radio.unkey().unwrap();
}

/// The lengths of the stretches of signal and of silence, in hundredths of a second.
fn stretches(path: &Path) -> Vec<usize> {
    let bytes = fs::read(path).unwrap();
    let (samples, torn) = bytes.as_chunks::<4>();
    assert!(torn.is_empty());
    let on: Vec<bool> = samples.iter().map(|sample| *sample != [0; 4]).collect();
    on.chunk_by(|a, b| a == b)
        .map(|run| run.len() / 2400)
        .filter(|length| *length > 0)
        .collect()
}

#[test]
fn each_transmission_is_followed_by_a_tenth_of_a_second_however_long_the_silence() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("air.CS16");
    let mut radio = open(&path).unwrap();
    radio.key().unwrap();
    for silence in [20, 5000] {
        radio
            .send(&Segment::Silence(Duration::from_millis(40)))
            .unwrap();
        send_ones(&mut *radio).unwrap();
        radio
            .send(&Segment::Silence(Duration::from_millis(silence)))
            .unwrap();
    }
    assert_eq!(radio.sent().unwrap(), Duration::from_millis(5900));
    assert_eq!(stretches(&path), [40, 10, 40, 10]);
}

#[test]
fn what_counts_as_sent_is_in_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("air.cs8");
    let mut radio = open(&path).unwrap();
    radio.key().unwrap();
    send_ones(&mut *radio).unwrap();
    let after_ramp = fs::metadata(&path).unwrap().len() as f64 / 480_000.0 - 0.002;
    let sent = radio.sent().unwrap().as_secs_f64();
    assert!((0.39..after_ramp).contains(&sent), "{sent} of {after_ramp}");
}

#[test]
fn a_recording_cut_within_a_sample_is_mended_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("air.cs16");
    record(&path);
    let cut = fs::read(&path).unwrap()[..4 * 49_000 + 3].to_vec();
    fs::write(&path, &cut).unwrap();
    record(&path);
    record(&path);
    assert!(fs::read(&path).unwrap().starts_with(&cut));
    assert_eq!(stretches(&path), [20, 10, 40, 10, 40, 10]);
}

#[test]
fn a_wav_file_is_valid_at_every_moment_and_across_restarts() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("air.wav");
    let read = || -> Vec<i16> {
        let reader = hound::WavReader::open(&path).unwrap();
        assert_eq!(
            (reader.spec().sample_rate, reader.spec().channels),
            (22_050, 1)
        );
        reader.into_samples().map(Result::unwrap).collect()
    };
    record(&path);
    let first = read();
    assert_eq!(first[4000], -16_384);
    let mut radio = open(&path).unwrap();
    radio.key().unwrap();
    send_ones(&mut *radio).unwrap();
    let both = read();
    assert!(both.starts_with(&first));
    assert_eq!(
        both.len() as u64 * 2 + 44,
        fs::metadata(&path).unwrap().len()
    );
    assert!(both.len() > first.len() + 8800);
}

#[test]
fn a_file_that_is_not_our_wav_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("song.wav");
    let other = super::wav::header(44_100, Some(0));
    fs::write(&path, &other).unwrap();
    assert!(
        open(&path)
            .err()
            .unwrap()
            .to_string()
            .contains("move it away")
    );
    assert_eq!(fs::read(&path).unwrap(), other);
}

#[test]
fn a_full_disk_is_a_fault_and_nothing_counts_as_sent() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("air.cs8");
    std::os::unix::fs::symlink("/dev/full", &path).unwrap();
    let mut radio = open(&path).unwrap();
    radio.key().unwrap();
    assert!(matches!(send_ones(&mut *radio), Err(RadioError::Fault(_))));
    assert_eq!(radio.sent().unwrap(), Duration::ZERO);
}

#[test]
fn a_pipe_outlives_readers_that_are_absent_stuck_or_gone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("air.wav");
    mkfifoat(CWD, &path, Mode::RWXU).unwrap();
    let mut radio = open(&path).unwrap();
    assert!(
        radio
            .key()
            .unwrap_err()
            .to_string()
            .contains("nothing is taking")
    );

    let stuck = fs::File::open(&path).unwrap();
    assert!((0..100).any(|_| radio.key().is_ok()));
    let fault = (0..1000)
        .find_map(|_| send_ones(&mut *radio).err())
        .unwrap();
    assert!(fault.to_string().contains("nothing is taking"));
    radio.unkey().unwrap();
    drop(stuck);
    let is_broken = |error: RadioError| error.to_string().contains("Broken pipe");
    assert!((0..100).any(|_| radio.probe().is_err_and(is_broken)));

    let reader = std::thread::spawn(move || {
        let mut bytes = Vec::new();
        fs::File::open(path)
            .unwrap()
            .read_to_end(&mut bytes)
            .unwrap();
        bytes
    });
    assert!((0..100).any(|_| radio.key().is_ok()));
    send_ones(&mut *radio).unwrap();
    drop(radio);
    let bytes = reader.join().unwrap();
    assert!(bytes.starts_with(&super::wav::header(22_050, None)));
    assert_eq!(bytes.len() / 441, 50);
}
