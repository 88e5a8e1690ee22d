//! `pagerd test pattern`.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use anyhow::{Context, ensure};
use num_complex::Complex32;
use parking_lot::Mutex;
use serde_json::json;

use super::target::{Target, TargetArgs};
use crate::{
    air::{keying::RadioError, pocsag::Baud},
    cli::{output, test_set::impairments::check_within},
    daemon::controller::Handle,
    radio,
    radio::{
        SampleTap, VIRTUAL_RATE,
        source::{Block, Layout, Stream},
    },
    test_set::{
        Impairments,
        pattern::{Framing, Meter, Pattern, Reading},
        rig::TestedChannel,
    },
};

/// Long enough for a reading of whatever is there without us.
const LISTEN_FIRST: Duration = Duration::from_millis(800);
/// A reading that comes sooner is of what was on the air before the pattern.
const MIN_AGE: Duration = Duration::from_millis(400);

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Args {
    /// carrier, high or low (one tone), 1010 or pn9
    pattern: Pattern,
    /// For how long, up to an hour
    #[arg(long, default_value_t = 10.0)]
    seconds: f64,
    /// 512, 1200 or 2400 [default: the channel's]
    #[arg(long)]
    baud: Option<Baud>,
    #[command(flatten)]
    target: TargetArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    check_within("--seconds", args.seconds, &(0.01..=3600.0))?;
    let (pattern, length) = (args.pattern, Duration::from_secs_f64(args.seconds));
    let Target { channel, file } = args.target.load(args.baud)?;
    let (speed, mut sent) = (channel.config.channel.speed(), Duration::ZERO);
    let mut readings = None;
    match file {
        Some(file) => file.write(&Impairments::default(), speed, |file| {
            let framing = Framing {
                longest: 2 * length,
                preamble_bits: None,
            };
            pattern
                .signals(speed, length, framing)
                .try_for_each(|signal| {
                    sent += signal.length();
                    file.write(&signal, None)
                })
        })?,
        None => readings = transmit(&channel, pattern, length, &mut sent)?,
    }
    let (seconds, reading) = (
        sent.as_secs_f64(),
        readings.as_deref().and_then(Reading::of_all),
    );
    if args.target.json {
        let rate = reading.and_then(|reading| error_rate(&reading));
        output::json(&json!({
            "pattern": pattern,
            "seconds": seconds,
            "measured": reading,
            "bit_error_rate": rate,
        }))?;
    } else {
        output::remark(format_args!("Sent {pattern} for {seconds:.2} s."));
        if let Some(reading) = reading {
            output::line(format_args!("In all: {}", in_words(&reading, pattern)))?;
        }
    }
    if reading.is_some_and(|reading| reading.weak) {
        output::remark(
            "warning: the signal is weak at the receiver, so the readings scatter and bit errors may be the receiver's: raise its gain",
        );
    }
    ensure!(
        readings.is_none() || reading.is_some() || seconds < 1.5,
        "the receiver did not find the pattern: check the cabling and the gains, and that no stronger signal is near"
    );
    Ok(())
}

/// Gives the readings, if there is a receiver.
fn transmit(
    channel: &TestedChannel,
    pattern: Pattern,
    length: Duration,
    sent: &mut Duration,
) -> anyhow::Result<Option<Vec<Reading>>> {
    let (config, signal) = (&channel.config, channel.config.channel.signal());
    let is_modem = config.radio.mmdvm.is_some();
    ensure!(
        !(is_modem && pattern == Pattern::Carrier),
        "an MMDVM modem cannot send a bare carrier: 1010 has its centre there"
    );
    let watch = Arc::new(Watch::default());
    let open = || {
        let (mut tap, watch) = (None, watch.clone());
        if config.radio.is_virtual() {
            let stream = Stream {
                layout: Layout::Iq,
                sample_rate: VIRTUAL_RATE.into(),
                offset_hz: 0.0,
            };
            let mut meter = Meter::new(stream, signal, pattern);
            let read = move |samples: &[Complex32]| watch.show(meter.push(samples), pattern);
            tap = Some(Box::new(read) as SampleTap);
        } else if let Some(settings) = &config.receiver {
            let source = radio::source::open_device(settings, signal.frequency_hz)
                .context("nothing was sent, since the receiver is not working")?;
            let meter = Meter::new(source.stream(), signal, pattern);
            let thread = thread::Builder::new().name("receiver".into());
            let listener = thread.spawn({
                let watch = watch.clone();
                move || watch.listen(source, meter, pattern)
            })?;
            return Ok((
                channel.open_radio(None)?,
                Some(Listening(watch, Some(listener))),
            ));
        }
        Ok((channel.open_radio(tap)?, None))
    };
    channel.run_on(open, |rig, listening| {
        let framing = Framing {
            longest: rig.longest_signal(),
            preamble_bits: is_modem.then_some(signal.preamble_bits),
        };
        if listening.is_some() {
            rig.pause(LISTEN_FIRST)?;
        }
        *watch.station.lock() = Some(rig.handle());
        for signal in pattern.signals(config.channel.speed(), length, framing) {
            rig.send(&signal)?;
            *sent += signal.length();
        }
        watch.station.lock().take();
        Ok(())
    })?;
    if let Some(failure) = watch.failure.lock().take() {
        return Err(failure).context("the receiver failed during the test");
    }
    let was_heard = config.radio.is_virtual() || config.receiver.is_some();
    Ok(was_heard.then(|| watch.readings.lock().clone()))
}

/// The state that the test shares with the thread that measures its pattern.
#[derive(Default)]
struct Watch {
    /// Set while the pattern is being sent.
    station: Mutex<Option<Handle>>,
    /// A spur or another transmitter, which was there before.
    foreign: Mutex<Option<Reading>>,
    readings: Mutex<Vec<Reading>>,
    failure: Mutex<Option<RadioError>>,
    is_over: AtomicBool,
}

/// The thread that measures the pattern. Dropping it closes the receiver.
struct Listening(Arc<Watch>, Option<thread::JoinHandle<()>>);

impl Drop for Listening {
    fn drop(&mut self) {
        self.0.is_over.store(true, Relaxed);
        // A panic has already been printed.
        let _ = self.1.take().map(thread::JoinHandle::join);
    }
}

impl Watch {
    fn listen(
        &self,
        mut source: Box<dyn radio::source::Source>,
        mut meter: Meter,
        pattern: Pattern,
    ) {
        while !self.is_over.load(Relaxed) {
            match source.read() {
                Ok(Block::Samples(samples)) => self.show(meter.push(samples), pattern),
                Ok(Block::Gap) => meter.interrupt(),
                Ok(Block::End) => return,
                Err(error) => return *self.failure.lock() = Some(error),
            }
        }
    }

    fn show(&self, reading: Option<Reading>, pattern: Pattern) {
        let Some(reading) = reading else { return };
        let Some(station) = self.station.lock().clone() else {
            return *self.foreign.lock() = Some(reading);
        };
        let is_foreign = self
            .foreign
            .lock()
            .is_some_and(|other| other.is_like(&reading));
        if !is_foreign && station.signal_age() >= Some(MIN_AGE) {
            output::remark(in_words(&reading, pattern));
            self.readings.lock().push(reading);
        }
    }
}

fn error_rate(reading: &Reading) -> Option<f64> {
    (reading.bits > 0).then(|| reading.bit_errors as f64 / reading.bits as f64)
}

fn in_words(reading: &Reading, pattern: Pattern) -> String {
    let what = match pattern {
        Pattern::High | Pattern::Low => "tone at",
        _ => "frequency error",
    };
    let (errors, bits) = (reading.bit_errors, reading.bits);
    let parts = [
        Some(format!("level {:.1} dBFS", reading.level_dbfs)),
        (reading.offset_hz).map(|hertz| format!("{what} {:+} Hz", hertz.round() as i64)),
        (reading.deviation_hz).map(|hertz| format!("deviation ±{hertz:.0} Hz")),
        error_rate(reading).map(|rate| format!("bit error rate {rate:.5} ({errors} in {bits})")),
        (reading.weak).then(|| "weak signal".into()),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join(", ")
}
