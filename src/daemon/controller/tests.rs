//! The controller over a radio that fails on cue, and a wall clock that steps.

use std::{
    sync::atomic::{AtomicI64, Ordering},
    time::{Duration, Instant},
};

use jiff::{SignedDuration, Timestamp};
use parking_lot::Mutex;
use tempfile::TempDir;

use super::*;
use crate::{
    air::{
        keying::{Modulation, RadioError, RadioNeeds, Segment},
        page::{Charsets, Request},
        pocsag::Baud,
    },
    daemon::store,
    engine::station::{ChannelSettings, Identification, RadioState, State, Status, Submission},
};

#[derive(Default)]
struct Log {
    keyed: bool,
    bursts: u32,
    unplugged: bool,
    /// Takes samples, and never sends them.
    stalled: bool,
    panics: bool,
    /// How many more bursts underflow in their first page.
    underflows: u32,
}

struct FakeRadio {
    log: Arc<Mutex<Log>>,
    bits: u32,
    written: Duration,
}

impl Transmitter for FakeRadio {
    fn describe(&self) -> String {
        "fake".into()
    }

    fn needs(&self) -> RadioNeeds {
        RadioNeeds::default()
    }

    fn key(&mut self) -> Result<(), RadioError> {
        self.probe()?;
        (self.bits, self.written) = (0, Duration::ZERO);
        let mut log = self.log.lock();
        (log.keyed, log.bursts) = (true, log.bursts + 1);
        Ok(())
    }

    fn send(&mut self, segment: &Segment) -> Result<(), RadioError> {
        self.probe()?;
        self.written += match segment {
            Segment::Words(words) => {
                let bits = 32 * words.len() as u32;
                self.bits += bits;
                Baud::B2400.airtime(bits)
            }
            other => other.length(2400.0),
        };
        let mut log = self.log.lock();
        assert!(!log.panics, "a bug in the driver");
        if self.bits > 640 && log.underflows > 0 {
            log.underflows -= 1;
            return Err(RadioError::Underflow);
        }
        Ok(())
    }

    fn sent(&mut self) -> Result<Duration, RadioError> {
        Ok(if self.log.lock().stalled {
            Duration::ZERO
        } else {
            self.written
        })
    }

    fn unkey(&mut self) -> Result<(), RadioError> {
        self.log.lock().keyed = false;
        Ok(())
    }

    fn probe(&mut self) -> Result<(), RadioError> {
        if self.log.lock().unplugged {
            Err(RadioError::Fault("unplugged".into()))
        } else {
            Ok(())
        }
    }
}

impl Drop for FakeRadio {
    fn drop(&mut self) {
        self.log.lock().keyed = false;
    }
}

struct Bench {
    controller: Controller,
    handle: Handle,
    radio: Arc<Mutex<Log>>,
    _folder: TempDir,
}

fn settings() -> station::Settings {
    let modulation = Modulation {
        speed: Baud::B2400.into(),
        deviation_hz: 4500.0,
        invert: false,
    };
    station::Settings {
        channels: vec![ChannelSettings::main(modulation, Default::default())],
        ..Default::default()
    }
}

impl Bench {
    fn new(station: station::Settings, log: Log, clock: Clock) -> Self {
        let folder = TempDir::new().unwrap();
        let store = Store::open(&store::Settings {
            path: folder.path().join("pagerd.db"),
            ..store::Settings::default()
        })
        .unwrap();
        let radio = Arc::new(Mutex::new(log));
        let fake = Box::new(FakeRadio {
            log: radio.clone(),
            bits: 0,
            written: Duration::ZERO,
        });
        let controller = Controller::start_with_clock(
            Settings {
                station,
                log_text: false,
                summary_every: None,
            },
            store,
            vec![fake],
            clock,
        )
        .unwrap();
        Self {
            handle: controller.handle(),
            controller,
            radio,
            _folder: folder,
        }
    }

    fn with(log: Log) -> Self {
        Self::new(settings(), log, Clock::new())
    }

    async fn send(&self, line: &str) -> u64 {
        let page = Request::from_line(line, Default::default())
            .unwrap()
            .validate(&Charsets::default())
            .unwrap();
        self.handle
            .submit(Submission::new(vec![page], "test"))
            .await
            .receipts()
            .await
            .unwrap()[0]
            .id
    }

    async fn until(&self, holds: impl Fn(&Status) -> bool) {
        let polling = async {
            while !holds(&self.handle.status()) {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
        };
        assert!(
            tokio::time::timeout(Duration::from_secs(60), polling)
                .await
                .is_ok(),
            "{:?}",
            self.handle.status()
        );
    }
}

#[tokio::test]
async fn a_page_that_underflows_hit_is_sent_again_a_bounded_number_of_times() {
    for (underflows, state, bursts) in [(2, State::Aired, 3), (u32::MAX, State::Failed, 3)] {
        let mut settings = settings();
        settings.station.resends = 2;
        let bench = Bench::new(
            settings,
            Log {
                underflows,
                ..Log::default()
            },
            Clock::new(),
        );
        let page = bench.handle.wait(bench.send("8:hit").await).await.unwrap();
        assert_eq!(
            (page.state, page.resends, bench.radio.lock().bursts),
            (state, 2, bursts)
        );
    }
}

#[tokio::test]
async fn a_lost_radio_is_reported_and_its_pages_wait_for_it() {
    let bench = Bench::with(Log {
        unplugged: true,
        ..Log::default()
    });
    let id = bench.send("8:patient").await;
    bench
        .until(|status| !status.healthy && status.state == RadioState::Fault)
        .await;
    bench.radio.lock().unplugged = false;
    assert_eq!(bench.handle.wait(id).await.unwrap().state, State::Aired);
    assert!(bench.handle.status().healthy);
}

#[tokio::test]
async fn the_watchdog_unkeys_a_radio_that_sends_nothing() {
    let bench = Bench::with(Log {
        stalled: true,
        ..Log::default()
    });
    let id = bench.send("8:stuck").await;
    bench.until(|status| status.counters.radio_faults > 0).await;
    assert_eq!(bench.handle.page(id).await.unwrap().state, State::Queued);
    bench.radio.lock().stalled = false;
    assert_eq!(bench.handle.wait(id).await.unwrap().state, State::Aired);
    assert!(bench.radio.lock().bursts > 1);
}

#[tokio::test]
async fn a_panic_unkeys_the_radio_and_keeps_the_page() {
    let bench = Bench::with(Log {
        panics: true,
        ..Log::default()
    });
    let id = bench.send("8:kept").await;
    bench.handle.ended().await;
    assert!(matches!(
        *bench.radio.lock(),
        Log {
            keyed: false,
            bursts: 1,
            ..
        }
    ));
    assert!(matches!(
        bench.controller.stop(),
        Err(StopError::Panicked("transmit"))
    ));
    assert_eq!(bench.handle.page(id).await.unwrap().state, State::Queued);
}

#[tokio::test]
async fn a_step_of_the_wall_clock_moves_holds_and_nothing_else() {
    static HOURS: AtomicI64 = AtomicI64::new(0);
    let mut clock = Clock::new();
    clock.wall = || Timestamp::now() + SignedDuration::from_hours(HOURS.load(Ordering::Relaxed));
    let mut settings = settings();
    let schedule = &mut settings.channels[0].schedule;
    (schedule.mode, schedule.packet_seconds) = (crate::engine::schedule::Mode::Interval, 1.0);
    let bench = Bench::new(settings, Log::default(), clock);
    let in_an_hour = Timestamp::now() + SignedDuration::from_hours(1);
    let held = bench
        .send(&format!(r#"{{"ric":8,"not_before":"{in_an_hour}"}}"#))
        .await;
    for hours in [-5, 5] {
        let id = bench.send(r#"{"ric":8,"ttl_seconds":600}"#).await;
        HOURS.store(hours, Ordering::Relaxed);
        let page = bench.handle.wait(id).await.unwrap();
        assert!(
            page.delay.is_some_and(|delay| (0.0..60.0).contains(&delay)),
            "{page:?}"
        );
        assert!(hours > 0 || bench.handle.status().held == 1);
    }
    assert_eq!(bench.handle.wait(held).await.unwrap().state, State::Aired);
    assert!(
        bench.handle.status().figures.packets <= 3,
        "no packets to catch up"
    );
}

#[tokio::test]
async fn an_identification_page_follows_traffic_and_not_itself() {
    let identification = Identification {
        callsign: "N0CALL".into(),
        ric: "8".parse().ok(),
        capcode: None,
        every_seconds: 1,
        wpm: 20,
    };
    let mut settings = settings();
    settings.channels[0].identification = Some(identification);
    let bench = Bench::new(settings, Log::default(), Clock::new());
    let id = bench.send("16:traffic").await;
    bench.until(|status| status.counters.aired == 2).await;
    assert_eq!(
        bench.handle.page(id + 1).await.unwrap().text.as_deref(),
        Some("N0CALL")
    );
    tokio::time::sleep(Duration::from_secs(2)).await;
    assert_eq!(bench.handle.status().counters.accepted, 2);
}

#[tokio::test]
async fn a_page_that_the_receiver_misses_is_flagged() {
    let mut settings = settings();
    settings.channels[0].confirm = true;
    let start = Instant::now();
    let bench = Bench::new(settings, Log::default(), Clock::new());
    let id = bench.send("8:into the void").await;
    bench.handle.wait(id).await.unwrap();
    bench.handle.listened(
        ChannelId::MAIN,
        start..Instant::now() + Duration::from_secs(5),
    );
    bench.until(|status| status.counters.unheard == 1).await;
    assert_eq!(bench.handle.page(id).await.unwrap().heard, Some(false));
}
