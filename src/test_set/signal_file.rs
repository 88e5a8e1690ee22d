//! Writes test signals to a file at full speed, through the impaired channel where that is needed.

use std::time::Duration;

use super::{Discriminator, ImpairedChannel, Impairments, impaired_channel::gain_for};
use crate::{
    air::{
        keying::{Modulation, Segment},
        protocol::Speed,
    },
    engine::{
        schedule::{TURNAROUND, Time},
        station::TestSignal,
    },
    radio,
    radio::{Channel, SampleFile, Target, Transmitter},
};

/// Samples to a write.
const BLOCK: usize = 1 << 14;

pub(crate) struct SignalFile {
    path: SignalPath,
    /// The Unix time that the end of the file stands for, once a signal has had a fixed one.
    clock: Option<Time>,
}

/// Whether signals go straight to the file, or through the impaired channel.
enum SignalPath {
    /// The signal is written as `serve` would write it.
    Plain(Box<dyn Transmitter>, Channel),
    Impaired(Box<Impaired>),
}

/// A sample file behind an impaired channel.
struct Impaired {
    channel: ImpairedChannel,
    file: SampleFile,
    /// Set when the file holds audio. Otherwise `gain` scales the IQ.
    discriminator: Option<Discriminator>,
    gain: f32,
}

impl SignalFile {
    /// `worst` has the most noise that any signal will have, and a frequency error if any will.
    pub(crate) fn open(
        settings: &radio::Settings,
        channel: &Channel,
        worst: &Impairments,
        slowest: Speed,
    ) -> anyhow::Result<Self> {
        let mut plan = settings.plan(channel)?;
        let Target::File(path, format) = plan.target else {
            anyhow::bail!("no file is named");
        };
        let is_audio = format.is_audio();
        let needs_receiver = worst.trim.frequency_hz != 0.0 || worst.trim.deviation_hz.is_some();
        if worst.ebn0_db.is_none() && worst.propagation.is_steady() && !(is_audio && needs_receiver)
        {
            if !is_audio {
                plan.fsk.trimmed(worst.trim).check()?;
            }
            let mut file = radio::open(settings, channel, Duration::ZERO, None)?;
            file.key()?;
            let path = SignalPath::Plain(file, *channel);
            return Ok(Self { path, clock: None });
        }
        let discriminator =
            is_audio.then(|| Discriminator::new(plan.sample_rate, channel.deviation_hz));
        let rate = &mut plan.fsk.sample_rate;
        *rate = discriminator.as_ref().map_or(*rate, Discriminator::iq_rate);
        let path = SignalPath::Impaired(Box::new(Impaired {
            gain: gain_for(worst, *rate, slowest),
            channel: ImpairedChannel::new(plan.fsk, worst.seed)?.with(worst.propagation),
            file: SampleFile::open(path, format, plan.sample_rate)?,
            discriminator,
        }));
        Ok(Self { path, clock: None })
    }

    pub(crate) fn write(
        &mut self,
        signal: &TestSignal,
        ebn0_db: Option<f64>,
    ) -> anyhow::Result<()> {
        // Frames that were packed apart must follow each other.
        let signal = &mut signal.clone();
        if let Some(clock) = self
            .clock
            .filter(|&clock| signal.starts_at().is_some_and(|it| it < clock))
        {
            signal.move_to(signal.next_start(clock));
        }
        self.clock = (signal.starts_at()).map(|start| start + signal.length() + radio::GAP);
        let (file, channel) = match &mut self.path {
            SignalPath::Impaired(impaired) => return impaired.write(signal, ebn0_db),
            SignalPath::Plain(file, channel) => (file, channel),
        };
        file.send(&Segment::Modulation(Modulation {
            speed: signal.speed,
            deviation_hz: channel.deviation_hz,
            invert: channel.invert,
        }))?;
        file.send(&Segment::Trim(signal.trim))?;
        if let Some(time) = signal.starts_at() {
            file.send(&Segment::StartsAt(time.since(Time::ZERO)))?;
        }
        file.send(&signal.segment())?;
        Ok(file.send(&Segment::Silence(TURNAROUND))?)
    }
}

impl Impaired {
    fn write(&mut self, signal: &TestSignal, ebn0_db: Option<f64>) -> anyhow::Result<()> {
        let (mut iq, mut audio) = (Vec::new(), Vec::new());
        let mut flush = |iq: &mut Vec<_>| -> anyhow::Result<()> {
            match &mut self.discriminator {
                Some(discriminator) => {
                    audio.clear();
                    discriminator.process(iq, &mut audio);
                    self.file.write(&audio)?;
                }
                None => self.file.write_iq(iq)?,
            }
            iq.clear();
            Ok(())
        };
        self.channel.pass(signal, ebn0_db, |block| {
            iq.extend(block.iter().map(|sample| sample * self.gain));
            if iq.len() < BLOCK {
                Ok(())
            } else {
                flush(&mut iq)
            }
        })?;
        flush(&mut iq)
    }
}
