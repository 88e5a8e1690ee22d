//! One channel of a station, taken over for a test.
//!
//! The test runs the controller on the station's own database, and so obeys its inhibit, slots and
//! duty cycle, and identifies. The pages that wait there are left alone.

use std::{
    ops::Range,
    os::unix::fs::MetadataExt,
    path::Path,
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow, bail, ensure};
use jiff::Timestamp;
use parking_lot::Mutex;
use tempfile::TempDir;
use tokio::{
    runtime::{self, Runtime},
    signal::unix::{self, SignalKind},
    sync::{mpsc, oneshot},
    time,
};

use crate::{
    air::dsp::Trim,
    daemon::{
        config::{ChannelTable, Config, Licence, radios},
        controller::{Controller, Handle},
        logging::Log,
        shutdown::StopSignals,
        store,
        store::Store,
    },
    engine::{
        schedule,
        schedule::Slots,
        station::{RequestError, TestSignal},
    },
    radio::{
        self, Transmitter,
        receive::{Heard, Monitor, MonitorReport},
    },
};

/// The controller would wait for a broken radio for ever, and a test must not.
const FAULT_TIMEOUT: Duration = Duration::from_secs(10);
/// The package's configuration, and the folder at which its service's relative paths start.
const SERVICE_FOLDERS: [&str; 2] = ["/etc/pagerd", "/var/lib/pagerd"];
/// How long a receiver may take after a page has aired: a batch at 512 baud, and its buffers.
pub(crate) const GRACE: Duration = Duration::from_secs(3);

/// The channel that a test takes over.
pub(crate) struct TestedChannel {
    /// The configuration, with the tested channel as its only one.
    pub(crate) config: Config,
    name: Arc<str>,
    lacks_slots: bool,
    /// Tells the user something that does not stop the test.
    remark: fn(String),
}

impl TestedChannel {
    /// `slots` stands in for those that a DAPNET master would assign. `adjust` may change the
    /// channel's signal.
    pub(crate) fn load(
        path: Option<&Path>,
        channel: Option<&str>,
        slots: Option<Slots>,
        adjust: impl FnOnce(&mut ChannelTable) -> anyhow::Result<()>,
        remark: fn(String),
    ) -> anyhow::Result<Self> {
        let mut config = Config::load(path, remark)?;
        let (name, has_master) = config.describe_channel(channel)?;
        config.keep_only(Some(&name))?;
        // A test sends nothing but its own signals.
        config.channel.sync_seconds = None;
        adjust(&mut config.channel)?;
        config.channel.shape(&mut config.schedule)?;
        config.schedule.check(config.channel.speed())?;
        let (term, now) = (
            config.licence.as_ref().and_then(Licence::term),
            Timestamp::now(),
        );
        if let Some((term, notice)) = term.zip(term.and_then(|term| term.notice(now))) {
            ensure!(!term.has_run_out(now), "nothing was sent, since {notice}");
            remark(format!("warning: {notice}"));
        }
        if let Some(warning) = config.protected_frequency_warning() {
            remark(format!("warning: {warning}"));
        }
        let [configured_in, runs_in] = SERVICE_FOLDERS.map(Path::new);
        let file = path.and_then(|path| path.canonicalize().ok());
        if file.is_some_and(|file| file.starts_with(configured_in)) {
            config.store.path = runs_in.join(&config.store.path);
        }
        ensure!(
            has_master || slots.is_none(),
            "--slots is for a channel with a DAPNET master: set schedule.slots"
        );
        config.schedule.slots = slots.or(config.schedule.slots);
        let lacks_slots = has_master && slots.is_none();
        Ok(Self {
            config,
            name,
            lacks_slots,
            remark,
        })
    }
}

/// What the station's receiver reports.
pub(crate) struct Hearing {
    /// Each page, with the time at which it was read.
    pub(crate) pages: mpsc::UnboundedReceiver<(Heard, Instant)>,
    /// The latest stretch in which it missed nothing.
    listened: Arc<Mutex<Option<Range<Instant>>>>,
}

impl Hearing {
    pub(crate) fn has_covered(&self, time: &Range<Instant>) -> bool {
        let listened = self.listened.lock().clone();
        listened.is_some_and(|own| own.start <= time.start && time.end <= own.end)
    }
}

/// A running controller that sends a test's signals.
pub(crate) struct Rig {
    runtime: Runtime,
    handle: Handle,
    signals: StopSignals,
    hangup: unix::Signal,
    resends: u8,
    /// Something has aired, and since then neither a signal nor the radio has ended the test.
    may_sign_off: bool,
    schedule: schedule::Settings,
    channel: radio::Channel,
    licence: Option<Licence>,
}

/// Refuses a test signal whose deliberate errors take it outside the licence.
pub(crate) fn check_licence(
    licence: Option<&Licence>,
    channel: &radio::Channel,
    trim: Trim,
) -> anyhow::Result<()> {
    let (frequency_hz, deviation_hz) = trim.applied_to(channel.frequency_hz, channel.deviation_hz);
    licence.map_or(Ok(()), |licence| licence.permit(frequency_hz, deviation_hz))
}

impl TestedChannel {
    /// As `run`, with the channel's receiver listening.
    pub(crate) fn run_with_receiver<T>(
        &self,
        test: impl FnOnce(&mut Rig, &mut Hearing) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let ((sender, pages), listened) = (mpsc::unbounded_channel(), Arc::new(Mutex::new(None)));
        let open = || {
            let mut radios = radios::open(&self.config, false, |_, _| {
                let (sender, listened) = (sender.clone(), listened.clone());
                Ok(move |report| match report {
                    // The test may be over.
                    MonitorReport::Page(heard) => drop(sender.send((heard, Instant::now()))),
                    MonitorReport::Listened(time) => *listened.lock() = Some(time),
                })
            })?;
            if let Some(fault) = radios.monitors.iter().flatten().find_map(Monitor::fault) {
                bail!("nothing was sent, since the receiver is not working: {fault}");
            }
            Ok((radios.transmitters.remove(0), radios.monitors))
        };
        let listened = listened.clone();
        self.run_on(open, |rig, _| test(rig, &mut Hearing { pages, listened }))
    }

    /// The radio is off when this returns. Unless it failed or the test was interrupted, it has also identified.
    pub(crate) fn run<T>(
        &self,
        test: impl FnOnce(&mut Rig) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        self.run_on(|| Ok((self.open_radio(None)?, ())), |rig, ()| test(rig))
    }

    pub(crate) fn open_radio(
        &self,
        tap: Option<crate::radio::SampleTap>,
    ) -> anyhow::Result<Box<dyn Transmitter>> {
        let (config, signal) = (&self.config, self.config.channel.signal());
        Ok(crate::radio::open(
            &config.radio,
            &signal,
            config.schedule.lead(),
            tap,
        )?)
    }

    /// As `run`. `open` gives the radio, and whatever else the test needs to have open.
    pub(crate) fn run_on<Kept, T>(
        &self,
        open: impl FnOnce() -> anyhow::Result<(Box<dyn Transmitter>, Kept)>,
        test: impl FnOnce(&mut Rig, &mut Kept) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        ensure!(
            !self.lacks_slots,
            "a DAPNET master assigns this channel's time slots: give them with --slots, \
             as `pagerd status` shows them while `serve` runs"
        );
        let mut settings = self.config.controller()?;
        (settings.station.is_test, settings.summary_every) = (true, None);
        (settings.station.licence.iter_mut()).for_each(|term| term.stops = true);
        settings.station.channels[0].name = self.name.clone();
        let _log = Log::start(&self.config.log);
        let runtime = runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let (signals, hangup) = {
            let _entered = runtime.enter();
            (StopSignals::listen()?, unix::signal(SignalKind::hangup())?)
        };
        let (store, _folder) = self.open_store()?;
        let (radio, mut kept) = open()?;
        let controller = Controller::start(settings, store, vec![radio])?;
        let mut rig = Rig {
            runtime,
            handle: controller.handle(),
            signals,
            hangup,
            resends: self.config.station.resends,
            may_sign_off: false,
            schedule: self.config.schedule.clone(),
            channel: self.config.channel.signal(),
            licence: self.config.licence.clone(),
        };
        let handle = controller.handle();
        let mut outcome = test(&mut rig, &mut kept);
        if rig.may_sign_off {
            let signed_off = rig.wait(handle.sign_off());
            outcome = outcome.and_then(|result| signed_off.map(|()| result));
        }
        if outcome.is_err() {
            // A test signal is not worth finishing.
            handle.halt();
        }
        rig.runtime.block_on(rig.signals.stop(controller))?;
        outcome
    }

    /// A station that has no database yet is given one, for the station log.
    fn open_store(&self) -> anyhow::Result<(Store, Option<TempDir>)> {
        let (config, path) = (&self.config, &self.config.store.path);
        let place = || path.display().to_string();
        // The service could not open a file that root had made.
        let folder = path
            .parent()
            .filter(|it| it != &Path::new(""))
            .unwrap_or(Path::new("."));
        let is_ours =
            (folder.metadata()).is_ok_and(|it| it.uid() == rustix::process::geteuid().as_raw());
        let is_virtual = config.radio.is_virtual();
        let exists = !is_virtual && store::has_been_used(path).with_context(place)?;
        if !exists && config.radio.is_real() {
            (self.remark)(format!(
                "there is no database at {}, so no inhibit or earlier airtime is known",
                std::path::absolute(path)?.display()
            ));
        }
        if exists || is_ours && !is_virtual {
            return Ok((Store::open(&config.store).with_context(place)?, None));
        }
        if config.radio.is_real() {
            let remark = "warning: this test will not be in the station log, as the database's folder is not yours";
            (self.remark)(remark.into());
        }
        let folder = tempfile::tempdir().context("cannot make a temporary database")?;
        let settings = store::Settings {
            path: folder.path().join("test.db"),
            ..store::Settings::default()
        };
        Ok((Store::open(&settings)?, Some(folder)))
    }
}

impl Rig {
    /// Fails at a signal, or if the radio does.
    pub(crate) fn wait<T>(&mut self, future: impl Future<Output = T>) -> anyhow::Result<T> {
        let outcome = self.runtime.block_on(async {
            tokio::select! {
                biased;
                () = self.signals.next() => Err(anyhow!("interrupted")),
                _ = self.hangup.recv() => Err(anyhow!("interrupted")),
                () = self.handle.ended() => Err(anyhow!("the controller stopped")),
                result = future => Ok(result),
                fault = lasting_fault(&self.handle) => Err(anyhow!("the radio is not working: {fault}")),
            }
        });
        self.may_sign_off &= outcome.is_ok();
        outcome
    }

    /// As `wait`, for work that blocks.
    pub(crate) fn wait_for<T: Send + 'static>(
        &mut self,
        work: impl FnOnce() -> anyhow::Result<T> + Send + 'static,
    ) -> anyhow::Result<T> {
        let (done, result) = oneshot::channel();
        thread::Builder::new().spawn(move || done.send(work()).is_ok())?;
        self.wait(result)??
    }

    pub(crate) fn pause(&mut self, length: Duration) -> anyhow::Result<()> {
        self.wait(async { time::sleep(length).await })
    }

    /// Returns once it has left the radio whole. One that is cut is sent again, as a page is.
    pub(crate) fn send(&mut self, signal: &TestSignal) -> anyhow::Result<()> {
        check_licence(self.licence.as_ref(), &self.channel, signal.trim)?;
        let handle = self.handle.clone();
        for _ in 0..=self.resends {
            match self.wait(handle.send_signal(signal.clone()))? {
                Err(RequestError::SignalCut) => {}
                outcome => {
                    self.may_sign_off |= outcome.is_ok();
                    return Ok(outcome?);
                }
            }
        }
        self.may_sign_off = false;
        let cause = handle.status().radio_fault;
        let cause = cause.unwrap_or_else(|| "it ran out of samples".into());
        bail!("the radio is not working: {cause}")
    }

    pub(crate) fn handle(&self) -> Handle {
        self.handle.clone()
    }

    pub(crate) fn longest_signal(&self) -> Duration {
        self.handle.longest_signal()
    }

    /// For packing pages into signals that the slots and the duty cycle allow.
    pub(crate) fn packing(&self) -> schedule::Settings {
        let mut schedule = self.schedule.clone();
        schedule.packet_seconds = self.longest_signal().as_secs_f64();
        schedule
    }
}

async fn lasting_fault(handle: &Handle) -> String {
    let mut last_sound = Instant::now();
    loop {
        match handle.status().radio_fault {
            Some(fault) if last_sound.elapsed() > FAULT_TIMEOUT => return fault,
            Some(_) => {}
            None => last_sound = Instant::now(),
        }
        time::sleep(Duration::from_millis(250)).await;
    }
}
