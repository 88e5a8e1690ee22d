//! SigMF: `name.sigmf-meta` describes the samples in `name.sigmf-data`.

use std::{
    fs::File,
    io::{self, Read},
    path::{Path, PathBuf},
};

use jiff::{SignedDuration, Timestamp};
use serde::Deserialize;
use serde_json::json;

use super::{
    Layout,
    decode::invalid,
    description::Description,
    pcm::{Coding, SampleType},
};
use crate::{radio::Format, support::text};

pub(crate) const DATA_ENDING: &str = "sigmf-data";
pub(crate) const METADATA_ENDING: &str = "sigmf-meta";
/// Marks the annotation that places the paging channel.
const LABEL: &str = "POCSAG";
/// Half a million annotations.
const MAX_METADATA_BYTES: u64 = 64 << 20;

/// The contents of a `.sigmf-meta` file.
#[derive(Deserialize)]
struct Metadata {
    global: Global,
    #[serde(default)]
    captures: Vec<Capture>,
    #[serde(default)]
    annotations: Vec<Annotation>,
}

/// SigMF's `global` object, which describes the whole recording.
#[derive(Deserialize)]
struct Global {
    #[serde(rename = "core:datatype")]
    datatype: String,
    #[serde(rename = "core:sample_rate")]
    sample_rate: Option<f64>,
    #[serde(rename = "core:num_channels")]
    channels: Option<u32>,
    #[serde(rename = "core:dataset")]
    dataset: Option<PathBuf>,
    #[serde(rename = "core:trailing_bytes", default)]
    trailing_bytes: u64,
    /// The index of the file's first sample.
    #[serde(rename = "core:offset", default)]
    offset: u64,
}

/// One of SigMF's `captures`: a stretch of samples with its own tuning and time.
#[derive(Default, Deserialize)]
struct Capture {
    #[serde(rename = "core:sample_start", default)]
    sample_start: u64,
    #[serde(rename = "core:frequency")]
    frequency: Option<f64>,
    #[serde(rename = "core:datetime")]
    datetime: Option<String>,
    #[serde(rename = "core:header_bytes", default)]
    header_bytes: u64,
}

/// One of SigMF's `annotations`, which may place the paging channel.
#[derive(Deserialize)]
struct Annotation {
    #[serde(rename = "core:label")]
    label: Option<String>,
    #[serde(rename = "core:freq_lower_edge")]
    lower_edge: Option<f64>,
    #[serde(rename = "core:freq_upper_edge")]
    upper_edge: Option<f64>,
}

pub(crate) fn has_ending(path: &Path, ending: &str) -> bool {
    path.extension()
        .is_some_and(|own| own.eq_ignore_ascii_case(ending))
}

/// The metadata that `path` is, or that lies beside it as its own.
pub(super) fn metadata_of(path: &Path) -> Option<PathBuf> {
    let beside = Some(path.with_extension(METADATA_ENDING)).filter(|beside| beside.is_file());
    match () {
        _ if has_ending(path, METADATA_ENDING) => Some(path.to_owned()),
        _ if has_ending(path, DATA_ENDING) => beside,
        // Samples under another ending must be named in it.
        _ => beside.filter(|beside| {
            let dataset = load(beside).ok().and_then(|own| own.global.dataset);
            dataset.is_some_and(|dataset| dataset.file_name() == path.file_name())
        }),
    }
}

fn load(path: &Path) -> io::Result<Metadata> {
    parse(File::open(path)?)
}

fn parse(file: impl Read) -> io::Result<Metadata> {
    let mut bytes = Vec::new();
    let mut limited = text::to_utf8(file, None)?.take(MAX_METADATA_BYTES + 1);
    if limited.read_to_end(&mut bytes)? as u64 > MAX_METADATA_BYTES {
        return Err(invalid("it is larger than 64 MiB"));
    }
    let (json, _) = text::utf8_or_legacy(bytes);
    serde_json::from_str(&json).map_err(|error| invalid(text::printable(&error.to_string())))
}

/// `named` is the file that the user named, which may be either.
pub(super) fn read(path: &Path, named: &Path) -> io::Result<Description> {
    let mut description =
        File::open(path)
            .and_then(describe)
            .map_err(|error| match path == named {
                true => error,
                false => invalid(format!("{}: {error}", path.display())),
            })?;
    let dataset = description.samples.as_deref().and_then(Path::file_name);
    let samples = dataset.map_or(path.with_extension(DATA_ENDING), |name| {
        path.with_file_name(name)
    });
    description.samples = (path == named).then_some(samples);
    Ok(description)
}

pub(super) fn describe(metadata: impl Read) -> io::Result<Description> {
    let Metadata {
        global,
        captures,
        annotations,
    } = parse(metadata)?;
    let start = start(&global, &captures)?;
    let mut captures = captures.into_iter();
    let first = captures.next().unwrap_or_default();
    let is_plain = |later: Capture| {
        later.header_bytes == 0
            && later
                .frequency
                .is_none_or(|own| Some(own) == first.frequency)
    };
    if !captures.all(is_plain) {
        return Err(invalid(
            "its captures differ in frequency, or have headers between them: cut it into one file for each",
        ));
    }
    let channel = annotations.iter().find_map(|annotation| {
        let is_paging = annotation.label.as_deref() == Some(LABEL);
        is_paging.then_some((annotation.lower_edge? + annotation.upper_edge?) / 2.0)
    });
    let coding = coding(&global)?;
    let offset_hz = channel.map(|channel| channel - first.frequency.unwrap_or(0.0));
    Ok(Description {
        samples: global.dataset,
        format: None,
        coding: Some(coding),
        sample_rate: global.sample_rate.map(|rate| rate.round() as u32),
        centre_hz: first.frequency,
        offset_hz: offset_hz.filter(|_| coding.layout == Layout::Iq),
        start,
        header_bytes: first.header_bytes,
        trailing_bytes: global.trailing_bytes,
    })
}

/// The clock at the first sample. Pages are timed by counting samples from there, so every
/// capture's time must follow from that count.
fn start(global: &Global, captures: &[Capture]) -> io::Result<Option<Timestamp>> {
    let mut timed = captures.iter().filter_map(|capture| {
        let time: Timestamp = capture.datetime.as_ref()?.parse().ok()?;
        let seconds = match capture.sample_start.saturating_sub(global.offset) {
            0 => Some(0.0),
            samples => global.sample_rate.map(|rate| samples as f64 / rate),
        };
        let since = seconds.and_then(|seconds| SignedDuration::try_from_secs_f64(seconds).ok());
        Some(since.and_then(|since| Some((time.checked_sub(since).ok()?, since.as_secs_f64()))))
    });
    let first = timed.next().flatten().map(|(start, _)| start);
    let follows = |later: Option<(Timestamp, f64)>| {
        first.zip(later).is_some_and(|(first, (own, seconds))| {
            // Times may be cut to whole seconds, and a sample clock may be 100 ppm off.
            own.duration_since(first).as_secs_f64().abs() <= 1.0 + seconds * 1e-4
        })
    };
    if !timed.all(follows) {
        return Err(invalid(
            "a later capture's core:datetime does not follow from its core:sample_start and the \
             rate, as when recording paused: cut it into one file for each",
        ));
    }
    Ok(first)
}

/// From a name such as `cf32_le`: complex or real, the type of each number, and the byte order.
fn coding(global: &Global) -> io::Result<Coding> {
    let name = &global.datatype;
    let unknown = || invalid(format!("core:datatype {name:.32?} is not one of SigMF's"));
    let (number, order) = name.split_once('_').unwrap_or((name, "le"));
    let (domain, number) = number.split_at_checked(1).ok_or_else(unknown)?;
    let layout = match (domain, global.channels.unwrap_or(1)) {
        ("c", 1) => Layout::Iq,
        ("r", 1) => Layout::Mono,
        ("r", 2) => Layout::Stereo,
        ("c" | "r", count) => {
            let why =
                format!("it has {count} channels, and must have one of IQ, or 1 or 2 of audio");
            return Err(invalid(why));
        }
        _ => return Err(unknown()),
    };
    let sample_type = match number {
        "u8" => SampleType::U8,
        "i8" => SampleType::I8,
        "u16" => SampleType::U16,
        "i16" => SampleType::I16,
        "u32" => SampleType::U32,
        "i32" => SampleType::I32,
        "f32" => SampleType::F32,
        "f64" => SampleType::F64,
        _ => return Err(unknown()),
    };
    let big_endian = match order {
        "le" => false,
        "be" => true,
        _ => return Err(unknown()),
    };
    Ok(Coding {
        sample_type,
        big_endian,
        layout,
    })
}

/// A recording that pagerd wrote.
pub(crate) struct Written {
    pub(crate) format: Format,
    pub(crate) sample_rate: u32,
    pub(crate) frequency_hz: Option<u64>,
    pub(crate) offset_hz: f64,
    pub(crate) bandwidth_hz: f64,
}

impl Written {
    pub(crate) fn metadata(&self) -> String {
        let datatype = match self.format {
            Format::Cs8 => "ci8",
            Format::Cs16 => "ci16_le",
            Format::Cf32 => "cf32_le",
            Format::Raw | Format::Wav => "ri16_le",
        };
        let mut capture = json!({"core:sample_start": 0});
        let mut annotation = json!({"core:sample_start": 0, "core:label": LABEL});
        if !self.format.is_audio() {
            // With no frequency on the air, the edges count from the centre of the samples.
            let channel = self
                .frequency_hz
                .map_or(self.offset_hz, |hertz| hertz as f64);
            if self.frequency_hz.is_some() {
                capture["core:frequency"] = (channel - self.offset_hz).into();
            }
            annotation["core:freq_lower_edge"] = (channel - self.bandwidth_hz / 2.0).into();
            annotation["core:freq_upper_edge"] = (channel + self.bandwidth_hz / 2.0).into();
        }
        let global = json!({
            "core:datatype": datatype,
            "core:sample_rate": self.sample_rate,
            "core:version": "1.0.0",
            "core:recorder": concat!("pagerd ", env!("CARGO_PKG_VERSION")),
        });
        let metadata =
            json!({"global": global, "captures": [capture], "annotations": [annotation]});
        format!("{metadata:#}\n")
    }
}
