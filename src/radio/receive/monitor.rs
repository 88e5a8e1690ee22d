//! A receiver on its own thread, where it can never hold up a transmitter.

use std::{
    io,
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use jiff::{SignedDuration, Timestamp};
use num_complex::Complex32;
use parking_lot::Mutex;

use super::{Heard, Reach, Receiver, Settings, coverage::Coverage, reach::AnyReceiver, to_speeds};
use crate::{
    air::{keying::RadioError, protocol::Speed},
    radio::{
        SampleTap, VIRTUAL_RATE, source,
        source::{Block, Layout, Source, Stream},
    },
};

/// Blocks from the virtual radio that may wait: tens of seconds, and 16 MB at most.
const BACKLOG: usize = 1_024;
const MAX_DEVICE_LAG: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(100);
const FIRST_RETRY: Duration = Duration::from_millis(500);
const MAX_RETRY_DELAY: Duration = Duration::from_secs(30);

/// What a [`Monitor`] tells its owner.
pub(crate) enum MonitorReport {
    Page(Heard),
    /// All that was on the air in this time has been read, with no gap.
    Listened(Range<Instant>),
}

/// A receiver that runs on its own thread. Dropping it stops the receiver.
pub(crate) struct Monitor {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

/// The state that a [`Monitor`] shares with its thread.
#[derive(Default)]
struct Shared {
    stop: AtomicBool,
    has_heard_flex: AtomicBool,
    fault: Mutex<Option<String>>,
}

/// The part of a [`Monitor`] that runs on its thread.
struct Listener {
    shared: Arc<Shared>,
    speeds: Vec<Speed>,
    reach: Reach,
    on_report: Box<dyn FnMut(MonitorReport) + Send>,
}

impl Monitor {
    /// Listens to the virtual radio that is given the tap.
    pub(crate) fn on_tap(
        speeds: &[impl Into<Speed> + Copy],
        on_report: impl FnMut(MonitorReport) + Send + 'static,
    ) -> io::Result<(Self, SampleTap)> {
        let (sender, blocks) = mpsc::sync_channel(BACKLOG);
        let lost = Arc::new(AtomicBool::new(false));
        let mut source = TapSource {
            lost: lost.clone(),
            blocks,
            block: Vec::new(),
        };
        let monitor = Self::spawn(
            speeds,
            Reach::Channel,
            on_report,
            None,
            move |mut listener| {
                // A tap has no faults. All that it holds is read, even after a stop.
                let _ = listener.listen(&mut source, true);
            },
        )?;
        let tap = move |samples: &[Complex32]| {
            let is_lost = lost.swap(false, Ordering::Relaxed) && sender.try_send(None).is_err()
                || sender.try_send(Some(samples.to_vec())).is_err();
            lost.store(is_lost, Ordering::Relaxed);
        };
        Ok((monitor, Box::new(tap)))
    }

    /// Listens with a device for the station's own transmitter, as far as [`Reach::of_clock_error`].
    pub(crate) fn on_device(
        settings: &Settings,
        frequency_hz: Option<u64>,
        speeds: &[impl Into<Speed> + Copy],
        on_report: impl FnMut(MonitorReport) + Send + 'static,
    ) -> Result<Self, RadioError> {
        let reach = Reach::of_clock_error(frequency_hz);
        Self::reaching(reach, settings, frequency_hz, speeds, on_report)
    }

    /// Listens with a device. Wrong settings are an error; a missing device is waited for,
    /// and the caller learns of it from `fault`.
    pub(crate) fn reaching(
        reach: Reach,
        settings: &Settings,
        frequency_hz: Option<u64>,
        speeds: &[impl Into<Speed> + Copy],
        on_report: impl FnMut(MonitorReport) + Send + 'static,
    ) -> Result<Self, RadioError> {
        let settings = settings.clone();
        let open = move || source::open_device(&settings, frequency_hz);
        let first = match open() {
            Err(error @ RadioError::Settings(_)) => return Err(error),
            first => first,
        };
        let fault = first.as_ref().err().map(RadioError::to_string);
        Self::spawn(speeds, reach, on_report, fault, |listener| {
            listener.keep_listening(first, open)
        })
        .map_err(|error| RadioError::Fault(format!("cannot start the receiver: {error}")))
    }

    /// Why the receiver is deaf just now, if it is.
    pub(crate) fn fault(&self) -> Option<String> {
        self.shared.fault.lock().clone()
    }

    /// Whether a FLEX frame has been heard, even if FLEX is not listened for.
    pub(crate) fn has_heard_flex(&self) -> bool {
        self.shared.has_heard_flex.load(Ordering::Relaxed)
    }

    fn spawn(
        speeds: &[impl Into<Speed> + Copy],
        reach: Reach,
        on_report: impl FnMut(MonitorReport) + Send + 'static,
        fault: Option<String>,
        run: impl FnOnce(Listener) + Send + 'static,
    ) -> io::Result<Self> {
        let shared = Arc::new(Shared {
            fault: Mutex::new(fault),
            ..Shared::default()
        });
        let listener = Listener {
            shared: Arc::clone(&shared),
            speeds: to_speeds(speeds),
            reach,
            on_report: Box::new(on_report),
        };
        let thread = thread::Builder::new().name("receiver".into());
        let thread = Some(thread.spawn(|| run(listener))?);
        Ok(Self { shared, thread })
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.shared.stop.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A panic has already been printed.
            let _ = thread.join();
        }
    }
}

impl Listener {
    fn stopped(&self) -> bool {
        self.shared.stop.load(Ordering::Relaxed)
    }

    fn keep_listening(
        mut self,
        mut opened: Result<Box<dyn Source>, RadioError>,
        open: impl Fn() -> Result<Box<dyn Source>, RadioError>,
    ) {
        let mut retry = FIRST_RETRY;
        loop {
            let outcome = opened.and_then(|mut source| {
                if self.shared.fault.lock().take().is_some() {
                    tracing::info!("the receiver is back");
                }
                retry = FIRST_RETRY;
                self.listen(&mut *source, false)
            });
            let Err(error) = outcome else { return };
            let error = error.to_string();
            if self.shared.fault.lock().replace(error.clone()).as_ref() != Some(&error) {
                tracing::warn!("{error} (the receiver will be opened again)");
            }
            thread::park_timeout(retry);
            if self.stopped() {
                return;
            }
            retry = (2 * retry).min(MAX_RETRY_DELAY);
            opened = open();
        }
    }

    /// With `drain`, a stop takes effect only once the source has nothing waiting.
    fn listen(&mut self, source: &mut dyn Source, drain: bool) -> Result<(), RadioError> {
        let mut receiver =
            AnyReceiver::new(source.stream(), &self.speeds, self.reach, Receiver::new);
        let (rate, mut coverage) = (source.stream().sample_rate, Coverage::new(Instant::now()));
        let mut has_warned = false;
        let outcome = loop {
            let pages = match source.read() {
                Ok(Block::Samples(samples)) if self.stopped() && (!drain || samples.is_empty()) => {
                    break Ok(());
                }
                // A tap is silent between transmissions, so with nothing waiting it is up to date.
                Ok(Block::Samples([])) if drain => {
                    coverage.caught_up(Instant::now());
                    Vec::new()
                }
                Ok(Block::Samples(samples)) => {
                    coverage.read(
                        Instant::now(),
                        Duration::from_secs_f64(samples.len() as f64 / rate),
                    );
                    // A tap holds what it cannot deliver, but a device may drop it without a word.
                    if !drain && coverage.lag(Instant::now()) > MAX_DEVICE_LAG {
                        coverage.interrupt();
                    }
                    receiver.push(samples)
                }
                Ok(Block::Gap) => {
                    tracing::warn!("the receiver fell behind, and lost samples");
                    coverage.interrupt();
                    receiver.interrupt()
                }
                Ok(Block::End) => break Ok(()),
                Err(error) => break Err(error),
            };
            self.report(pages, &receiver);
            if let Some(warning) = receiver.warning().filter(|_| !has_warned) {
                tracing::warn!("{warning}");
                has_warned = true;
            }
            coverage
                .news()
                .into_iter()
                .map(MonitorReport::Listened)
                .for_each(&mut self.on_report);
        };
        self.report(receiver.interrupt(), &receiver);
        outcome
    }

    /// A page is found up to a batch or a frame after its end, so its time is counted back from now.
    fn report(&mut self, pages: Vec<Heard>, receiver: &AnyReceiver) {
        (self.shared.has_heard_flex).fetch_or(receiver.has_heard_flex(), Ordering::Relaxed);
        for mut heard in pages {
            let age = SignedDuration::from_secs_f64(receiver.seconds() - heard.signal.at);
            heard.time = Timestamp::now().checked_sub(age).ok();
            (self.on_report)(MonitorReport::Page(heard));
        }
    }
}

/// The virtual radio's samples, as a source for the receiver.
struct TapSource {
    /// `None` marks a gap.
    blocks: mpsc::Receiver<Option<Vec<Complex32>>>,
    block: Vec<Complex32>,
    /// Samples were lost after the last of the blocks.
    lost: Arc<AtomicBool>,
}

impl Source for TapSource {
    fn stream(&self) -> Stream {
        Stream {
            layout: Layout::Iq,
            sample_rate: VIRTUAL_RATE.into(),
            offset_hz: 0.0,
        }
    }

    fn read(&mut self) -> Result<Block<'_>, RadioError> {
        self.block = match self.blocks.recv_timeout(POLL) {
            Ok(Some(block)) => block,
            Ok(None) => return Ok(Block::Gap),
            Err(_) if self.lost.swap(false, Ordering::Relaxed) => return Ok(Block::Gap),
            Err(mpsc::RecvTimeoutError::Timeout) => Vec::new(),
            Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(Block::End),
        };
        Ok(Block::Samples(&self.block))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        air::page::{Baud, Content, Page, Ric},
        engine::schedule,
    };

    #[test]
    fn a_pages_time_is_when_its_address_aired() {
        let page = Page::new(
            Ric::new(8).unwrap(),
            Content::numeric(&"1".repeat(200)).unwrap(),
        );
        let packets = schedule::pack(&[page], &Default::default(), Baud::B1200).unwrap();
        let bit = VIRTUAL_RATE as usize / 1200;
        let mut phase = 0.0;
        let sample = |index: usize| {
            let word = packets[0].codewords.get(index / bit / 32)?.get();
            let hertz = if word << (index / bit % 32) >> 31 == 1 {
                -4500.0
            } else {
                4500.0
            };
            phase = f32::fract(phase + hertz / VIRTUAL_RATE as f32);
            Some(Complex32::cis(std::f32::consts::TAU * phase))
        };
        let samples: Vec<_> = (0..).map_while(sample).collect();

        let (sender, reports) = mpsc::channel();
        let report = move |report| match report {
            MonitorReport::Page(heard) => sender.send((heard, Timestamp::now())).unwrap(),
            MonitorReport::Listened(_) => {}
        };
        let (_monitor, mut tap) = Monitor::on_tap(&[Baud::B1200], report).unwrap();
        let handed_over = Timestamp::now();
        tap(&samples);
        let (heard, found) = reports.recv_timeout(Duration::from_secs(60)).unwrap();
        let age = samples.len() as f64 / f64::from(VIRTUAL_RATE) - heard.signal.at;
        let last_sample = heard.time.unwrap() + SignedDuration::from_secs_f64(age);
        assert!(age > 1.0 && (handed_over..=found).contains(&last_sample));
    }
}
