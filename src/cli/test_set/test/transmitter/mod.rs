//! `pagerd test transmitter`.

mod report;
mod sheet;

use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};
use jiff::Timestamp;

use self::report::{Conditions, Report};
use crate::{
    air::{
        limits::{Expected, Limits},
        pocsag::Baud,
    },
    cli::{
        output,
        test_set::{html_file::HtmlFile, impairments::check_within, input::InputArgs, verdict},
    },
    daemon::config::Config,
    radio::{
        receive::Playback,
        source::{self, Block, Source},
    },
    test_set::transmitter::{Analysis, Findings},
};

const USUAL_SECONDS: f64 = 30.0;

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    #[command(flatten)]
    input: InputArgs,
    /// The configuration's channel [default: main]
    #[arg(long, value_name = "NAME", requires = "config")]
    channel: Option<String>,
    /// How long to listen, up to a day [default: 30, or all of a file]
    #[arg(long)]
    seconds: Option<f64>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Write a sheet that can be filed, with the eye diagram and the spectrum
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// The transmitter's name on the sheet, such as its site and serial number
    #[arg(long, value_name = "TEXT")]
    name: Option<String>,
    /// The baud that it should use [default: any of the three]
    #[arg(long, help_heading = "Limits")]
    baud: Option<Baud>,
    /// The deviation that it should have [default: the channel's, or 4500]
    #[arg(long, value_name = "HZ", help_heading = "Limits")]
    deviation: Option<f64>,
    /// Allow a 1 to be the higher tone
    #[arg(long, help_heading = "Limits")]
    invert: bool,
    /// How far off tune it may be, which needs an accurate receiver [default: as in [limits], or not judged]
    #[arg(long, value_name = "HZ", help_heading = "Limits")]
    frequency_limit: Option<f64>,
    /// How far off its deviation may be [default: as in [limits], or 15]
    #[arg(long, value_name = "PERCENT", help_heading = "Limits")]
    deviation_limit: Option<f64>,
    /// How far off its bit clock may be [default: as in [limits], or 500]
    #[arg(long, value_name = "PPM", help_heading = "Limits")]
    baud_limit: Option<f64>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let mut config = Config::load(args.input.config.as_deref(), output::remark)?;
    config.keep_only(args.channel.as_deref())?;
    let (limits, expected) = (args.limits(&config)?, args.expected(&config)?);
    if let Some(seconds) = args.seconds {
        check_within("--seconds", seconds, &(1.0..=86_400.0))?;
    }
    let real = |path: &Option<PathBuf>| path.as_ref()?.canonicalize().ok();
    let is_the_sheet = |input| real(&args.html).is_some_and(|sheet| Some(sheet) == real(input));
    if is_the_sheet(&args.input.file) || is_the_sheet(&args.input.config) {
        bail!("--html names a file that the test reads: choose another");
    }
    let html = args.html.as_deref().map(HtmlFile::new).transpose()?;
    let (findings, conditions) = match &args.input.file {
        Some(path) => args.read_file(path)?,
        None => args.listen(&config)?,
    };
    let judgement = findings.judge(&limits, &expected, config.schedule.separator > 0);
    let report = Report::new(args.name, conditions, &findings, limits, judgement);
    match args.json {
        true => output::json(&report)?,
        false => output::line(&report)?,
    }
    if let Some(html) = html {
        html.write(&sheet::html(&report, &findings, &expected))?;
    }
    verdict::outcome(&report.judgement)
}

impl Args {
    fn limits(&self, config: &Config) -> anyhow::Result<Limits> {
        let table = config.limits.unwrap_or_default();
        let limits = Limits {
            frequency_hz: self.frequency_limit.or(table.frequency_hz),
            deviation_percent: self.deviation_limit.unwrap_or(table.deviation_percent),
            baud_ppm: self.baud_limit.unwrap_or(table.baud_ppm),
        };
        let flags = ["--frequency-limit", "--deviation-limit", "--baud-limit"];
        limits.check_as(flags).map_err(anyhow::Error::msg)?;
        Ok(limits)
    }

    fn expected(&self, config: &Config) -> anyhow::Result<Expected> {
        ensure!(
            config.channel.speed().baud().is_some(),
            "`test transmitter` judges POCSAG, and the channel is FLEX: use `loopback`, or `listen --protocol flex --json`"
        );
        let channel = config.channel.expected();
        let deviation_hz = self.deviation.unwrap_or(channel.deviation_hz);
        check_within("--deviation", deviation_hz, &(100.0..=25_000.0))?;
        Ok(Expected {
            // A station may page at all three.
            baud: self.baud.map(Into::into),
            deviation_hz,
            invert: self.invert || channel.invert,
            ..channel
        })
    }

    fn read_file(&self, path: &Path) -> anyhow::Result<(Findings, Conditions)> {
        let open = || source::open_file(path, self.input.file_options());
        let mut file = open()?;
        let (findings, seconds) = analyse(&mut *file, self.seconds.unwrap_or(f64::INFINITY))?;
        if let Some(warning) = file.warning() {
            output::remark(format_args!("warning: {warning}"));
        }
        let Some(findings) = findings else {
            // A pipe cannot be read again.
            if path.is_file() && self.seconds.is_none() {
                let mut playback = Playback::new(open()?, &Baud::ALL);
                playback.by_ref().for_each(drop);
                playback.why_no_pages().into_iter().for_each(output::remark);
            }
            bail!("there is no page to measure in {}", path.display());
        };
        let conditions = Conditions {
            time: Timestamp::now(),
            recorded: file.start(),
            source: path.display().to_string(),
            receiver_ppm: None,
            frequency_hz: self.input.frequency.or(file.channel_hz()),
            seconds,
        };
        Ok((findings, conditions))
    }

    fn listen(&self, config: &Config) -> anyhow::Result<(Findings, Conditions)> {
        let (device, time) = (self.input.device(config)?, Timestamp::now());
        let mut source = source::open_device(&device.settings, device.frequency_hz)?;
        let wanted = self.seconds.unwrap_or(USUAL_SECONDS);
        output::remark(format_args!("listening {} for {wanted} s", device.in_words));
        let (findings, seconds) = analyse(&mut *source, wanted)?;
        let findings = findings.with_context(|| {
            format!(
                "no page was heard in {wanted} s: make the transmitter send some, or raise --seconds, \
                 and check the frequency and the gain"
            )
        })?;
        let settings = device.settings;
        let conditions = Conditions {
            time,
            recorded: None,
            receiver_ppm: Some(settings.ppm),
            source: settings.audio.unwrap_or(settings.device),
            frequency_hz: device.frequency_hz,
            seconds,
        };
        Ok((findings, conditions))
    }
}

/// Reads for `wanted` seconds or to the end, and also gives the seconds that were read.
fn analyse(source: &mut dyn Source, wanted: f64) -> anyhow::Result<(Option<Findings>, f64)> {
    let stream = source.stream();
    let (mut analysis, mut count) = (Analysis::new(stream), 0);
    let most = (wanted * stream.sample_rate) as u64;
    while count < most {
        match source.read()? {
            Block::Samples(samples) => {
                let taken = (most - count).min(samples.len() as u64);
                analysis.push(&samples[..taken as usize])?;
                count += taken;
            }
            Block::Gap => {
                output::remark("warning: the receiver lost samples");
                analysis.interrupt();
            }
            Block::End => break,
        }
    }
    let seconds = (1e3 * count as f64 / stream.sample_rate).round() / 1e3;
    Ok((analysis.finish(), seconds))
}
