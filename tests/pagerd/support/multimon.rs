//! Debian's multimon-ng as an outside judge of the signal.

use std::{
    f32::consts::{PI, TAU},
    path::{Path, PathBuf},
    process::Command,
};

use pagerd::dsp::Complex32;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Decoded {
    pub ric: u32,
    pub function: u8,
    /// Numeric on function 0 and alpha on the others, without padding.
    pub text: String,
}

impl Decoded {
    pub fn new(ric: u32, function: u8, text: &str) -> Self {
        Self {
            ric,
            function,
            text: text.to_owned(),
        }
    }
}

/// The pages in a `.raw` recording, in order, read with error correction off.
pub fn multimon(recording: &Path, baud: u32) -> Vec<Decoded> {
    let mut command = Command::new("multimon-ng");
    command
        .args([
            "-q",
            "-c",
            "-a",
            &format!("POCSAG{baud}"),
            "-b",
            "0",
            "-t",
            "raw",
        ])
        .arg(recording);
    super::stdout(&mut command, b"")
        .lines()
        .filter_map(parse)
        .collect()
}

/// What multimon-ng prints of each FLEX page or fragment.
#[derive(Debug, PartialEq)]
pub struct FlexLine {
    /// Counted from the hour.
    pub frame: u64,
    pub phase: String,
    pub capcode: u64,
    pub text: String,
}

pub fn multimon_flex(recording: &Path) -> Vec<FlexLine> {
    let mut command = Command::new("multimon-ng");
    command
        .args(["-q", "-a", "FLEX_NEXT", "-t", "raw"])
        .arg(recording);
    let parse = |line: &str| {
        let fields = Vec::from_iter(line.split('|'));
        let place = Vec::from_iter(fields.get(2)?.split('.'));
        Some(FlexLine {
            frame: 128 * place[0].parse::<u64>().ok()? + place.get(1)?.parse::<u64>().ok()?,
            phase: place[2].into(),
            capcode: fields[3].parse().ok()?,
            text: fields.last()?.trim_end().into(),
        })
    };
    super::stdout(&mut command, b"")
        .lines()
        .filter_map(parse)
        .collect()
}

/// Writes the audio of one channel in a `.cf32` recording to a `.raw` file beside it.
pub fn audio_at(recording: &Path, rate: f32, offset_hz: f32) -> PathBuf {
    const PASSBAND_HZ: f32 = 7_500.0;
    let bytes = std::fs::read(recording).unwrap();
    let centred = |(n, bytes): (usize, &[u8])| {
        let turns = (n as f64 * f64::from(offset_hz) / f64::from(rate)).fract() as f32;
        bytemuck::pod_read_unaligned::<Complex32>(bytes) * Complex32::cis(-TAU * turns)
    };
    let samples: Vec<_> = bytes.chunks_exact(8).enumerate().map(centred).collect();
    let half = (rate / 2_000.0) as i32;
    let tap = |n: i32| {
        let (x, window) = (
            TAU * PASSBAND_HZ / rate * n as f32,
            (PI / 2.0 * n as f32 / half as f32).cos(),
        );
        window * window * if n == 0 { 1.0 } else { x.sin() / x }
    };
    let taps: Vec<f32> = (-half..=half).map(tap).collect();
    let least = 0.02 * taps.iter().sum::<f32>();
    let filtered = |at: usize| {
        let window = samples.get(at..at + taps.len())?;
        Some(
            window
                .iter()
                .zip(&taps)
                .map(|(sample, tap)| sample * tap)
                .sum::<Complex32>(),
        )
    };
    let discriminated = |n: usize| {
        let at = (n as f64 * f64::from(rate) / 22_050.0) as usize;
        let (first, next) = (filtered(at)?, filtered(at + 1)?);
        let hertz = (next * first.conj()).arg() / TAU * rate;
        Some(if first.norm() > least {
            (3.0 * hertz) as i16
        } else {
            0
        })
    };
    let audio: Vec<i16> = (0..).map_while(discriminated).collect();
    let path = recording.with_extension("raw");
    std::fs::write(&path, bytemuck::cast_slice(&audio)).unwrap();
    path
}

fn parse(line: &str) -> Option<Decoded> {
    let (ric, rest) = line.split_once("Address:")?.1.split_once("Function: ")?;
    let (function, body) = rest.split_at_checked(1)?;
    let text = match (
        body.strip_prefix("  Alpha:   "),
        body.strip_prefix("  Numeric: "),
    ) {
        (Some(alpha), _) => alpha.trim_end_matches("<NUL>"),
        (_, numeric) => numeric.unwrap_or_default().trim_end(),
    };
    Some(Decoded::new(
        ric.trim().parse().ok()?,
        function.parse().ok()?,
        text,
    ))
}
