//! A transmitter and a receiver that are joined, by a cable or in emulation.

use std::{
    env,
    f32::consts::TAU,
    fs::{self, File},
    process::{Child, Command},
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use pagerd::dsp::Complex32;
use serde_json::Value;
use toml::Table;

use crate::support::{Decoded, Station, eventually, multimon, pagerd, stdout};

pub const HACKRF: &str = "";
pub const LIME: &str =
    "device = 'driver=lime,serial=57A4D'\nsample_rate = 2304000\ngains = { PAD = 40 }";
pub const LIME_NG: &str =
    "device = 'driver=limesuiteng'\nsample_rate = 2304000\ngains = { PAD = 40 }";
pub const PLUTO: &str = "device = 'driver=plutosdr'\nsample_rate = 2e6\ngains = { PGA = 40 }";
pub const GENERIC: &str = "device = 'driver=standin'\nsample_rate = 2e6\ngains = { PGA = 40 }";

/// Names the configuration file of a cabled bench.
const CABLED: &str = "PAGERD_BENCH";
/// A busy machine causes underflows of its own, which must not use up a page's tries.
const BUSY_MACHINE: &str = "[station]\nresends = 50";
pub const AIR_RATE: usize = 64_000;

pub struct Bench {
    listener: Option<Listener>,
    pub station: Station,
    environment: Vec<(String, String)>,
    /// Held on a cabled bench, whose radios the tests must take in turn.
    turn: Option<MutexGuard<'static, ()>>,
}

struct Listener(Child);

impl Drop for Listener {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

impl Bench {
    /// The cabled bench if the user has named one, and otherwise the emulated HackRF and RTL-SDR.
    pub fn cabled_or_emulated() -> Self {
        static RADIOS: Mutex<()> = Mutex::new(());
        let Some(path) = env::var_os(CABLED) else {
            return Self::emulated(HACKRF);
        };
        let config: Table = fs::read_to_string(&path).unwrap().parse().unwrap();
        for (table, key) in [
            ("channel", "frequency_hz"),
            ("radio", "device"),
            ("receiver", "device"),
        ] {
            let value = config.get(table).and_then(|table| table.get(key));
            assert!(value.is_some(), "{path:?} must set {table}.{key}");
        }
        let mut bench = Self::with(config);
        bench.turn = Some(RADIOS.lock().unwrap_or_else(PoisonError::into_inner));
        bench
    }

    /// The emulated bench, with these keys of `[radio]` changed.
    pub fn emulated(radio: &str) -> Self {
        let mut config: Table = include_str!("emulated.toml").parse().unwrap();
        let table = config["radio"].as_table_mut().unwrap();
        table.extend(radio.parse::<Table>().unwrap());
        let mut bench = Self::with(config);

        let mut emulate = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/hw-tests/emulate"));
        emulate
            .env(
                "STAND_IN_BUILD",
                concat!(env!("CARGO_TARGET_TMPDIR"), "/stand-ins"),
            )
            .env("STAND_IN_FOLDER", bench.station.path(""));
        let names = [
            "STAND_IN_FOLDER",
            "SOAPY_SDR_ROOT",
            "SOAPY_SDR_PLUGIN_PATH",
            "LD_PRELOAD",
        ];
        let values = stdout(emulate.arg("printenv").args(names), b"");
        for (name, value) in names.into_iter().zip(values.lines()) {
            bench.station.set_env(name, value);
            bench.environment.push((name.into(), value.into()));
        }
        bench
    }

    fn with(mut config: Table) -> Self {
        // A station's own database, ports and servers have no place in a test.
        config.retain(|table, _| ["channel", "radio", "receiver"].contains(&table));
        let whole = format!("{config}\n[listen]");
        // The receiver is left to `listen`.
        config.remove("receiver");
        let station = Station::prepare(&format!("{config}\n{BUSY_MACHINE}"));
        fs::write(station.path("bench.toml"), whole).unwrap();
        Self {
            listener: None,
            station,
            environment: Vec::new(),
            turn: None,
        }
    }

    pub fn is_emulated(&self) -> bool {
        self.turn.is_none()
    }

    /// `pagerd SUBCOMMAND --json` with both radios.
    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = pagerd();
        command.args(subcommand.split(' '));
        command.args(["--json", "--config", "bench.toml"]);
        command
            .current_dir(self.station.path(""))
            .envs(self.environment.iter().cloned());
        command
    }

    /// Starts `listen` on the receiver, and then `serve`.
    pub fn launch_with_receiver(&mut self) {
        let file = |name| File::create(self.station.path(name)).unwrap();
        self.listener = Some(Listener(
            self.command("listen")
                .stdout(file("heard"))
                .stderr(file("listener-log"))
                .spawn()
                .unwrap(),
        ));
        if self.is_emulated() {
            self.await_event("listening");
        } else {
            std::thread::sleep(Duration::from_secs(3));
        }
        self.station.launch();
    }

    /// The whole pages that have come back through the receiver.
    pub fn heard(&self) -> Vec<Decoded> {
        let lines = fs::read_to_string(self.station.path("heard")).unwrap();
        let pages = lines
            .lines()
            .filter_map(|line| serde_json::from_str::<Value>(line).ok());
        let decoded = |page: Value| {
            let number = |field: &str| page[field].as_u64().unwrap();
            let text = page["text"].as_str().unwrap_or_default();
            Decoded::new(number("ric") as u32, number("function") as u8, text)
        };
        pages
            .filter(|page| page["damaged"] == false)
            .map(decoded)
            .collect()
    }

    /// What multimon-ng reads in the emulated air, before the noise is added.
    pub fn on_air(&self) -> Vec<Decoded> {
        let bytes = fs::read(self.station.path("air.cf32")).unwrap();
        let air: Vec<Complex32> = bytes
            .chunks_exact(8)
            .map(bytemuck::pod_read_unaligned)
            .collect();
        let audio: Vec<i16> = (0..)
            .map_while(|sample| air.get(sample * AIR_RATE / 22_050..)?.first_chunk::<3>())
            .map(|[first, _, last]| ((last * first.conj()).arg() / TAU * 60_000.0) as i16)
            .collect();
        let path = self.station.path("air.raw");
        fs::write(&path, bytemuck::cast_slice(&audio)).unwrap();
        multimon(&path, 1200)
    }

    /// What the stand-in radios have reported, in order, but for their timing.
    pub fn events(&self) -> Vec<String> {
        let events = self.event_log();
        let lines = events.lines().filter(|event| !is_delay(event));
        lines.map(String::from).collect()
    }

    pub fn count_events(&self, start: &str) -> usize {
        let events = self.event_log();
        events
            .lines()
            .filter(|event| event.starts_with(start))
            .count()
    }

    /// The length of each gap on the air, in milliseconds.
    pub fn gaps(&self) -> Vec<f64> {
        let length = |event: &str| {
            event
                .strip_prefix("gap ")?
                .strip_suffix(" ms")?
                .parse()
                .ok()
        };
        self.event_log().lines().filter_map(length).collect()
    }

    /// Whether a busy machine held the stand-in radio up for so long that a real one would have
    /// run out. pagerd is right to call that an underflow.
    pub fn fell_behind(&self) -> bool {
        self.event_log().lines().any(is_delay)
    }

    fn event_log(&self) -> String {
        fs::read_to_string(self.station.path("events")).unwrap_or_default()
    }

    pub fn await_event(&self, start: &str) {
        eventually(start, || {
            self.events()
                .into_iter()
                .find(|event| event.starts_with(start))
        });
    }

    /// Makes the transmitter fail once, that far into a burst.
    pub fn inject(&self, fault: &str, seconds: f64) {
        fs::write(self.station.path("fault"), format!("{fault} {seconds}")).unwrap();
    }

    pub fn counter(&self, name: &str) -> u64 {
        self.station.connect().status()["counters"][name]
            .as_u64()
            .unwrap()
    }

    /// Sends the pages at once, and returns when they have aired and the radio is off.
    pub fn air(&self, pages: &[Decoded]) {
        self.await_aired(&self.submit(pages));
    }

    pub fn submit(&self, pages: &[Decoded]) -> Vec<u64> {
        let mut connection = self.station.connect();
        let submit = |Decoded {
                          ric,
                          function,
                          text,
                      }: &Decoded| {
            let kind = match (text.is_empty(), function) {
                (true, _) => "tone",
                (false, 0) => "numeric",
                (false, _) => "alpha",
            };
            connection.send(
                serde_json::json!({"ric": ric, "function": function, "text": text, "type": kind}),
            )
        };
        pages.iter().map(submit).collect()
    }

    pub fn await_aired(&self, ids: &[u64]) {
        let mut connection = self.station.connect();
        for id in ids {
            let record = connection.wait(*id);
            assert_eq!(record["state"], "aired", "{record}");
        }
        eventually("the radio to unkey", || {
            (connection.status()["state"] == "idle").then_some(())
        });
    }

    /// Every page is there, and only one that was sent again may be there twice.
    pub fn assert_none_lost(&self, sent: &[Decoded], found: &[Decoded]) {
        let copies: Vec<_> = found.iter().filter(|page| sent.contains(page)).collect();
        assert!(sent.iter().all(|page| copies.contains(&page)), "{found:#?}");
        assert!(
            (copies.len() - sent.len()) as u64 <= self.counter("resent"),
            "{found:#?}"
        );
    }

    pub fn assert_all_heard(&self, sent: &[Decoded]) {
        let heard = eventually("every page to come back", || {
            Some(self.heard()).filter(|heard| sent.iter().all(|page| heard.contains(page)))
        });
        assert!(heard.iter().all(|page| sent.contains(page)), "{heard:#?}");
        self.assert_none_lost(sent, &heard);
    }
}

fn is_delay(event: &str) -> bool {
    event == "late" || event.starts_with("gap")
}

/// An alpha, a numeric and a tone page, in frames that depend on `round`.
pub fn pages(round: u32) -> [Decoded; 3] {
    let ric = 1_200_000 + 27 * round;
    [
        Decoded::new(ric, 3, &format!("Bench test, round {round}: please ignore")),
        Decoded::new(ric + 1, 0, &format!("555-010{round}")),
        Decoded::new(ric + 2, 1, ""),
    ]
}
