//! `pagerd test sweep`.

mod report;

use std::{path::PathBuf, slice, time::Duration};

use anyhow::{bail, ensure};

use self::report::{Report, Thresholds};
use super::{
    prompt,
    target::{Target, TargetArgs},
};
use crate::{
    air::{dsp::Trim, pocsag::Baud},
    cli::{
        output,
        test_set::{
            address::AddressArgs,
            html_file::HtmlFile,
            impairments::{ImpairmentArgs, check_within},
        },
    },
    daemon::config::Config,
    engine::station::TestSignal,
    test_set::{
        Impairments,
        rig::{self, Rig, TestedChannel},
        sweep::{
            MIN_TEXT, Scale, Step, Swept, decoder::Decoder, judges::Trial, step_pages, thresholds,
        },
    },
};

const MAX_STEPS: f64 = 200.0;
/// The time for a decoder to open its receiver.
const DECODER_START: Duration = Duration::from_secs(2);

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// level (dB), frequency (Hz of error), deviation (Hz), clock (ppm of error) or bit-errors
    sweep: Swept,
    /// The first value
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    from: Option<f64>,
    /// The last value
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    to: Option<f64>,
    /// The distance between two values
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    step: Option<f64>,
    /// Pages at each step [default: 100 simulated, 20 on the air, 5 with --ask]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    pages: Option<u16>,
    /// Characters in each page
    #[arg(long, default_value_t = 40, value_parser = clap::value_parser!(u16).range(i64::from(MIN_TEXT)..=1_000))]
    length: u16,
    #[command(flatten)]
    address: AddressArgs,
    /// 512, 1200 or 2400 [default: the channel's]
    #[arg(long)]
    baud: Option<Baud>,
    /// The share of pages that defines the threshold
    #[arg(long, default_value_t = 90.0)]
    percent: f64,
    /// For a level sweep on a radio: the power at the pager when the level is 0 dB, to give results in dBm
    #[arg(long, value_name = "DBM", allow_hyphen_values = true)]
    calibration_dbm: Option<f64>,
    /// Judge by what this shell command prints. Simulated, it reads raw audio at 22050 Hz from
    /// standard input; on the air, it must receive by itself [default: pagerd's receiver]
    #[arg(long, value_name = "COMMAND")]
    decoder: Option<String>,
    /// Ask after each step how many pages the pager showed
    #[arg(long, conflicts_with = "decoder")]
    ask: bool,
    /// After each page on the air [default: 0, or 5 with --ask]
    #[arg(long, value_name = "SECONDS")]
    pause: Option<f64>,
    /// Use the simulated channel even if a radio is configured
    #[arg(long)]
    simulate: bool,
    /// Write a report with the curve
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    impairments: ImpairmentArgs,
}

/// A sweep's steps, worked out from the flags.
struct Plan<'a> {
    args: &'a Args,
    config: &'a Config,
    scale: Scale,
    pages: u16,
    steps: Vec<(f64, Impairments)>,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    check_within("--percent", args.percent, &(1.0..=100.0))?;
    let Target { channel, file } = args.target.load(args.baud)?;
    let config = &channel.config;
    let simulated = args.simulate || file.is_some() || config.radio.is_virtual();
    let plan = Plan::new(&args, config, simulated)?;
    let sweep = || -> anyhow::Result<Report> {
        if let Some(file) = &file {
            file.write(&plan.worst(), config.channel.speed(), |file| {
                (0..plan.steps.len()).try_for_each(|index| {
                    let trial = plan.trial(index)?;
                    (trial.signals.iter()).try_for_each(|signal| file.write(signal, trial.ebn0_db))
                })
            })?;
        }
        let steps = if simulated {
            plan.run(|trial| trial.simulate(&config.channel.signal(), args.decoder.as_deref()))?
        } else {
            plan.run_on_air(&channel)?
        };
        Ok(plan.report(steps, simulated))
    };
    let print = |report: &Report| match (args.target.json, args.target.is_to_pipe()) {
        (true, _) => output::json(report),
        (_, false) => output::line(report),
        (_, true) => {
            output::remark(report);
            Ok(())
        }
    };
    let html = args.html.as_deref().map(HtmlFile::new).transpose()?;
    let report = sweep()?;
    print(&report)?;
    html.map_or(Ok(()), |html| html.write(&report.html()))
}

impl Args {
    fn values(&self, scale: &Scale, deviation_hz: f64) -> anyhow::Result<Vec<f64>> {
        let [mut from, to, step] = scale.usual;
        if self.sweep == Swept::Deviation {
            from = deviation_hz.min(*scale.allowed.end());
        }
        let (from, to) = (self.from.unwrap_or(from), self.to.unwrap_or(to));
        check_within("--from", from, &scale.allowed)?;
        check_within("--to", to, &scale.allowed)?;
        let step = self.step.unwrap_or(step).abs().copysign(to - from);
        let count = ((to - from) / step + 1e-9).floor() + 1.0;
        ensure!(
            step.is_finite() && count <= MAX_STEPS,
            "--step must be a number that gives at most {MAX_STEPS} steps"
        );
        // Rounded, so that steps of 0.1 print as they were given.
        let value = |index: u32| ((from + step * f64::from(index)) * 1e6).round() / 1e6 + 0.0;
        let values: Vec<_> = (0..count as u32).map(value).collect();
        ensure!(
            self.sweep != Swept::BitErrors || values.iter().all(|value| value.fract() == 0.0),
            "bit errors are whole numbers"
        );
        Ok(values)
    }
}

impl<'a> Plan<'a> {
    fn new(args: &'a Args, config: &'a Config, simulated: bool) -> anyhow::Result<Self> {
        let (scale, base) = (args.sweep.scale(simulated), args.impairments.checked()?);
        check_within(
            "--frequency-error",
            base.trim.frequency_hz,
            &Swept::Frequency.scale(true).allowed,
        )?;
        check_within("--pause", args.pause.unwrap_or(0.0), &(0.0..=600.0))?;
        ensure!(
            !(simulated && args.ask),
            "--ask needs a radio that a pager can hear: name one with --config"
        );
        ensure!(
            simulated || base.ebn0_db.is_none(),
            "--ebn0 needs --simulate, since a radio is configured"
        );
        ensure!(
            simulated || base.propagation.is_steady(),
            "--simulcast-delay and --fading need --simulate, since a radio is configured"
        );
        if let Some(dbm) = args.calibration_dbm {
            check_within("--calibration-dbm", dbm, &(-200.0..=60.0))?;
            ensure!(
                args.sweep == Swept::Level && !simulated,
                "--calibration-dbm is for a level sweep on a radio"
            );
        }
        let values = args.values(&scale, config.channel.deviation_hz())?;
        let step = |(index, value): (u64, f64)| {
            let seed = base.seed.wrapping_mul(1_000).wrapping_add(index);
            (
                value,
                args.sweep
                    .set(Impairments { seed, ..base }, value, simulated),
            )
        };
        let steps: Vec<_> = (0..).zip(values).map(step).collect();
        if !simulated {
            (steps.iter())
                .try_for_each(|(_, impairments)| check_radio_can(config, impairments.trim))?;
        }
        let usual_pages = match (simulated, args.ask) {
            (true, _) => 100,
            (_, false) => 20,
            (_, true) => 5,
        };
        Ok(Self {
            args,
            config,
            scale,
            pages: args.pages.unwrap_or(usual_pages),
            steps,
        })
    }

    /// The step with the most noise, or else with the widest signal.
    fn worst(&self) -> Impairments {
        let badness = |it: &Impairments| {
            it.trim.frequency_hz.abs() + it.trim.deviation_hz.unwrap_or(0.0)
                - it.ebn0_db.unwrap_or(0.0)
        };
        let all = self.steps.iter().map(|&(_, impairments)| impairments);
        all.max_by(|a, b| badness(a).total_cmp(&badness(b)))
            .unwrap_or_default()
    }

    fn trial(&self, index: usize) -> anyhow::Result<Trial> {
        let (impairments, config) = (self.steps[index].1, self.config);
        let pages = step_pages(
            self.args.address.on(&config.channel)?,
            index,
            self.pages,
            self.args.length,
        )?;
        let mut signals = Vec::new();
        for (number, page) in (0..).zip(&pages) {
            let own = TestSignal::of_pages(
                slice::from_ref(page),
                &config.schedule,
                config.channel.speed(),
            )?;
            signals.extend(
                own.into_iter()
                    .map(|signal| impairments.spoil(signal, number)),
            );
        }
        Ok(Trial {
            pages,
            signals,
            ebn0_db: impairments.ebn0_db,
            propagation: impairments.propagation,
            seed: impairments.seed,
        })
    }

    fn run(
        &self,
        mut judge: impl FnMut(&Trial) -> anyhow::Result<usize>,
    ) -> anyhow::Result<Vec<Step>> {
        let step = |(index, &(value, _)): (usize, &(f64, Impairments))| {
            let (sent, received) = (self.pages.into(), judge(&self.trial(index)?)?);
            let Scale { name, unit, .. } = self.scale;
            output::remark(format_args!("{name} {value} {unit}: {received} of {sent}"));
            Ok(Step::new(value, sent, received))
        };
        self.steps.iter().enumerate().map(step).collect()
    }

    fn run_on_air(&self, channel: &TestedChannel) -> anyhow::Result<Vec<Step>> {
        let args = self.args;
        let pause = Duration::from_secs_f64(args.pause.unwrap_or(if args.ask { 5.0 } else { 0.0 }));
        match &args.decoder {
            Some(command) => channel.run(|rig| {
                let mut decoder = Decoder::start(command, true)?;
                rig.pause(DECODER_START)?;
                self.run(|trial| trial.by_decoder(rig, pause, &mut decoder))
            }),
            None if args.ask => channel.run(|rig| self.run(|trial| ask_user(trial, rig, pause))),
            None if self.config.receiver.is_some() => channel.run_with_receiver(|rig, hearing| {
                self.run(|trial| trial.by_receiver(rig, pause, hearing))
            }),
            None => bail!(
                "the sweep has no judge: add a [receiver], or use --decoder, --ask or --simulate"
            ),
        }
    }

    fn report(&self, steps: Vec<Step>, simulated: bool) -> Report {
        let args = self.args;
        let (judge, judged_by) = match &args.decoder {
            Some(command) => (
                "decoder",
                format!("`{}`", crate::support::text::printable(command)),
            ),
            None if args.ask => ("user", "the user".into()),
            None => ("receiver", "pagerd's receiver".into()),
        };
        let Impairments {
            ebn0_db,
            trim,
            bit_errors,
            propagation,
            ..
        } = self.steps[0].1;
        let others = [
            (Swept::Level, ebn0_db.map(|db| format!("Eb/N0 {db} dB"))),
            (
                Swept::Frequency,
                (trim.frequency_hz != 0.0).then(|| format!("{} Hz off tune", trim.frequency_hz)),
            ),
            (
                Swept::Clock,
                (trim.clock_ppm != 0.0).then(|| format!("a clock error of {} ppm", trim.clock_ppm)),
            ),
            (
                Swept::BitErrors,
                (bit_errors > 0).then(|| format!("{bit_errors} wrong bits in each codeword")),
            ),
        ];
        let others = others.into_iter().filter(|(swept, _)| *swept != args.sweep);
        let simulcast = propagation.simulcast.map(|it| {
            format!(
                "a second transmitter {} µs later, {} dB weaker and {} Hz away",
                it.delay_us, it.weaker_db, it.beat_hz
            )
        });
        let fading = (propagation.fading_hz).map(|hertz| format!("fading at {hertz} Hz"));
        let others = others.map(|(_, words)| words).chain([simulcast, fading]);
        let others: String = others.flatten().map(|words| format!(", {words}")).collect();
        let channel = if simulated {
            "a simulated channel"
        } else {
            "the configured radio"
        };
        Report {
            sweep: args.sweep,
            unit: self.scale.unit,
            simulated,
            judge,
            percent: args.percent,
            thresholds: Thresholds {
                all: thresholds(&steps, args.percent / 100.0),
                calibration_dbm: args.calibration_dbm,
            },
            steps,
            scale: self.scale.clone(),
            conditions: format!(
                "Pages of {} characters at {}{others}, through {channel}, judged by {judged_by}.",
                args.length,
                self.config.channel.speed()
            ),
        }
    }
}

fn check_radio_can(config: &Config, trim: Trim) -> anyhow::Result<()> {
    let (radio, signal) = (&config.radio, config.channel.signal());
    rig::check_licence(config.licence.as_ref(), &signal, trim)?;
    ensure!(
        radio.mmdvm.is_none() || trim == Trim::default(),
        "an MMDVM modem makes its own signal, so only bit errors can be set"
    );
    let plan = radio.plan(&signal)?;
    if !plan.target.is_audio() {
        return Ok(plan.fsk.trimmed(trim).check()?);
    }
    ensure!(
        trim.level_db == 0.0 && trim.frequency_hz == 0.0,
        "audio cannot set a transceiver's level or frequency: sweep the deviation, the clock or bit errors"
    );
    ensure!(
        trim.deviation_hz
            .is_none_or(|hertz| hertz <= signal.deviation_hz),
        "audio could clip above the channel's deviation, {} Hz",
        signal.deviation_hz
    );
    Ok(())
}

/// Sends a step's pages, and asks how many the pager showed.
fn ask_user(trial: &Trial, rig: &mut Rig, pause: Duration) -> anyhow::Result<usize> {
    trial.transmit(rig, pause)?;
    let sent = trial.pages.len();
    let question = format!("How many of the {sent} pages did the pager show whole?");
    prompt::ask(rig, &question, |answer| {
        answer.parse().ok().filter(|&count| count <= sent)
    })
}
