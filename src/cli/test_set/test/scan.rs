//! `pagerd test scan`.

use std::time::Duration;

use anyhow::{Context, ensure};
use serde_json::json;

use super::{
    prompt,
    target::{Target, TargetArgs},
};
use crate::{
    air::{
        page::{Address, AnyPage, Function, Kind},
        pocsag::Baud,
        protocol::{Protocol, Speed},
    },
    cli::{output, protocol::check_flag},
    daemon::config::ChannelTable,
    engine::{schedule, schedule::Packer, station::TestSignal},
    test_set::{
        Impairments,
        rig::Rig,
        scan::{Answer, Round, scan},
    },
};

/// Pages that are packed together. Only the last transmission of each lot is short.
const PAGES_PER_CHUNK: usize = 4096;
/// The lead and the tail of each transmission, roughly.
const BETWEEN_PACKETS: f64 = 0.3;

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// The first RIC or capcode
    #[arg(long, value_name = "RIC")]
    from: String,
    /// The last RIC or capcode
    #[arg(long, value_name = "RIC")]
    to: String,
    /// Try only these, as in 512,1200 [default: all three]
    #[arg(long, value_delimiter = ',')]
    baud: Vec<Baud>,
    /// Try only these, as in 0,3 or A,D [default: all four]
    #[arg(long, value_delimiter = ',')]
    function: Vec<Function>,
    /// alpha or numeric, with the RIC as the text; or tone, which is quickest
    #[arg(long = "type", value_name = "TYPE", default_value = "alpha")]
    kind: Kind,
    /// The pager is on a cable or in a shielded box, so no other will ring. A real radio needs this
    #[arg(long)]
    shielded: bool,
    #[command(flatten)]
    target: TargetArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let Target { channel, file } = args.target.load(None)?;
    let config = &channel.config;
    let is_modem = file.is_none() && config.radio.mmdvm.is_some();
    let rounds = args.rounds(&config.channel, is_modem)?;
    if let Some(file) = file {
        let (mut seconds, slowest) = (0.0, Baud::B512.into());
        file.write(&Impairments::default(), slowest, |file| {
            let mut write = |signal: TestSignal| {
                seconds += signal.length().as_secs_f64();
                file.write(&signal, None)
            };
            (rounds.iter())
                .try_for_each(|round| each_signal(round, args.kind, &config.schedule, &mut write))
        })?;
        output::remark(format_args!(
            "The scan takes {} on the air.",
            in_words(seconds)
        ));
        return if args.target.json {
            output::json(&json!({ "seconds": seconds }))
        } else {
            Ok(())
        };
    }

    let mut total = 0.0;
    for round in &rounds {
        total += estimate(round, args.kind, &config.schedule)?;
    }
    output::remark(format_args!(
        "Paging the whole range takes about {}. Narrowing it down takes as long as one baud of that again.",
        in_words(total)
    ));
    ensure!(
        args.shielded || !config.radio.is_real(),
        "a scan rings every pager in range: put the pager on a cable or in a shielded box, and say so with --shielded"
    );
    let found = channel.run(|rig| scan(&rounds, |round| send_and_ask(rig, round, args.kind)))?;
    if args.target.json {
        output::json(&json!({ "found": found }))?;
    }
    let found = found.context(
        "the pager did not ring: check its frequency and the polarity, or try another range",
    )?;
    if !args.target.json {
        let functions = Vec::from_iter(found.functions.iter().map(Function::to_string)).join(", ");
        let (address, speed) = (found.address.in_words(), config.channel.speed());
        output::line(match speed {
            Speed::Pocsag(_) => format!("{address}, {} baud, function {functions}", found.baud),
            Speed::Flex(_) => format!("{address}, {speed}"),
        })?;
    }
    Ok(())
}

impl Args {
    fn rounds(&self, channel: &ChannelTable, is_modem: bool) -> anyhow::Result<Vec<Round>> {
        let [from, to] = [&self.from, &self.to].map(|text| Address::parse(channel.protocol, text));
        let numbers = from.context("--from")?.number()..=to.context("--to")?.number();
        ensure!(!numbers.is_empty(), "--from must not be above --to");
        check_flag("baud", !self.baud.is_empty(), Protocol::Pocsag, channel)?;
        check_flag(
            "function",
            !self.function.is_empty(),
            Protocol::Pocsag,
            channel,
        )?;
        if let speed @ Speed::Flex(_) = channel.speed() {
            let functions = vec![None];
            return Ok(vec![Round {
                numbers,
                functions,
                speed,
            }]);
        }
        let functions = (0..4).flat_map(Function::new);
        let is_wanted =
            |function: &Function| self.function.is_empty() || self.function.contains(function);
        let functions: Vec<_> = functions.filter(is_wanted).map(Some).collect();
        ensure!(
            !is_modem || self.baud.iter().all(|&baud| baud == Baud::B1200),
            "an MMDVM modem sends only 1200 baud"
        );
        let is_wanted = |baud: &Baud| match self.baud[..] {
            [] => !is_modem || *baud == Baud::B1200,
            _ => self.baud.contains(baud),
        };
        let round = |baud: Baud| Round {
            numbers: numbers.clone(),
            functions: functions.clone(),
            speed: baud.into(),
        };
        // The commonest is first, and the slowest last.
        let bauds = [Baud::B1200, Baud::B2400, Baud::B512];
        Ok(bauds.into_iter().filter(is_wanted).map(round).collect())
    }
}

fn pack(
    pages: &[AnyPage],
    schedule: &schedule::Settings,
    speed: Speed,
) -> anyhow::Result<Vec<TestSignal>> {
    let mut schedule = schedule.clone();
    schedule.packer = Packer::Tight;
    Ok(TestSignal::of_pages(pages, &schedule, speed)?)
}

fn each_signal(
    round: &Round,
    kind: Kind,
    schedule: &schedule::Settings,
    mut send: impl FnMut(TestSignal) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut pages = round.pages(kind).peekable();
    while pages.peek().is_some() {
        let lot: Vec<_> = pages.by_ref().take(PAGES_PER_CHUNK).collect();
        pack(&lot, schedule, round.speed)?
            .into_iter()
            .try_for_each(&mut send)?;
    }
    Ok(())
}

/// Estimates a round's seconds from its last lot, whose RICs have the most digits.
fn estimate(round: &Round, kind: Kind, schedule: &schedule::Settings) -> anyhow::Result<f64> {
    let (first, last) = round.numbers.clone().into_inner();
    let sample = Round {
        numbers: first
            .max(last.saturating_sub((PAGES_PER_CHUNK / round.functions.len()) as u64 - 1))
            ..=last,
        ..round.clone()
    };
    let signals = pack(&Vec::from_iter(sample.pages(kind)), schedule, round.speed)?;
    // Half of a FLEX pager's sleep passes before each.
    let pause = BETWEEN_PACKETS + schedule.spans(round.speed).max_sleep.as_secs_f64() / 2.0;
    let seconds = (signals.iter()).map(|signal| signal.length().as_secs_f64() + pause);
    let lots = (last - first + 1) as f64 / (last - sample.numbers.start() + 1) as f64;
    let slots = (0..16).filter(|&slot| schedule.slots.is_none_or(|slots| slots.allows(slot)));
    let share = (slots.count().max(1) as f64 / 16.0).min(schedule.duty_cycle.unwrap_or(1.0));
    Ok(seconds.sum::<f64>() * lots / share)
}

fn in_words(seconds: f64) -> String {
    match seconds {
        ..120.0 => format!("{:.0} s", seconds.ceil()),
        ..7200.0 => format!("{:.0} minutes", seconds / 60.0),
        _ => format!("{:.1} hours", seconds / 3600.0),
    }
}

fn send_and_ask(rig: &mut Rig, round: &Round, kind: Kind) -> anyhow::Result<Answer> {
    if round.pages(kind).next().is_none() {
        return Ok(Answer::Silent);
    }
    let schedule = rig.packing();
    let (first, last) = round.numbers.clone().into_inner();
    let name = round.speed.protocol().address_name();
    let what = match round.functions[..] {
        [Some(function)] if first == last => format!("{name} {first}, function {function},"),
        _ => format!("{name}s {first} to {last}"),
    };
    let time = in_words(estimate(round, kind, &schedule)?);
    output::remark(format_args!(
        "Paging {what} at {}, for about {time}.",
        round.speed
    ));
    each_signal(round, kind, &schedule, |signal| rig.send(&signal))?;
    // A pager alerts only once the transmission has ended.
    rig.pause(Duration::from_millis(100))?;
    let question = &format!("Did it ring? Silence it, and type y, n, or the {name} that it shows.");
    prompt::ask(rig, question, |answer| match answer {
        "y" | "yes" => Some(Answer::Rang),
        "n" | "no" => Some(Answer::Silent),
        _ => (answer
            .parse()
            .ok()
            .filter(|ric| round.numbers.contains(ric)))
        .map(Answer::Shows),
    })
}
