//! A real `pagerd serve` in a folder of its own, on ports that the system picks.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpStream},
    path::PathBuf,
    process::{Child, Command, ExitStatus},
};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};
use socket2::{Domain, Socket, Type};
use tempfile::TempDir;

use super::{Decoded, TIMEOUT, eventually, multimon, pagerd};

const LOOPBACK: &str = r#"
[listen]
line = "127.0.0.1:0"
snpp = "127.0.0.1:0"
tap = "127.0.0.1:0"
http = "127.0.0.1:0"
"#;

pub struct Station {
    folder: TempDir,
    process: Option<Child>,
    environment: Vec<(String, String)>,
}

impl Station {
    /// Runs with `config`. Unless that has these tables, every port opens and the radio is `air.raw`.
    pub fn start(config: &str) -> Self {
        let mut station = Self::prepare(config);
        station.launch();
        station
    }

    /// As `start`, but leaves `launch` to the caller.
    pub fn prepare(config: &str) -> Self {
        let station = Self {
            folder: TempDir::new().unwrap(),
            process: None,
            environment: Vec::new(),
        };
        station.configure(config);
        station
    }

    pub fn configure(&self, config: &str) {
        let listen = if config.contains("[listen]") {
            ""
        } else {
            LOOPBACK
        };
        let radio = if config.contains("[radio]") {
            ""
        } else {
            "[radio]\nfile = \"air.raw\""
        };
        fs::write(
            self.path("pagerd.toml"),
            format!("{config}\n{listen}\n{radio}\n"),
        )
        .unwrap();
    }

    pub fn set_env(&mut self, name: &str, value: &str) {
        self.environment.push((name.into(), value.into()));
    }

    /// A file in the station's working folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The command that `launch` runs.
    pub fn serve(&self) -> Command {
        let mut command = pagerd();
        command.args(["serve", "--config", "pagerd.toml", "--log-format", "json"]);
        command
            .current_dir(self.folder.path())
            .envs(self.environment.iter().cloned());
        command
    }

    /// Starts the process with a fresh log, and waits until it serves.
    pub fn launch(&mut self) {
        self.launch_as(self.serve());
    }

    /// As `launch`, with a command that ends by executing `serve`'s.
    pub fn launch_as(&mut self, mut command: Command) {
        let file = |name| File::create(self.path(name)).unwrap();
        let mut process = command
            .stdout(file("stdout"))
            .stderr(file("log"))
            .spawn()
            .unwrap();
        let ready = eventually("the controller to start", || {
            let ready = self.log().iter().any(|line| line["message"] == "ready");
            (ready || process.try_wait().unwrap().is_some()).then_some(ready)
        });
        self.process = Some(process);
        assert!(ready, "the controller did not start");
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(self.process.as_ref().unwrap())
    }

    /// A figure from the kernel in MiB: `VmRSS` for the memory in use, `VmHWM` for its peak.
    pub fn memory(&self, figure: &str) -> f64 {
        let status =
            fs::read_to_string(format!("/proc/{}/status", self.pid().as_raw_nonzero())).unwrap();
        let line = status
            .lines()
            .find(|line| line.starts_with(figure))
            .unwrap();
        line.split_whitespace()
            .nth(1)
            .unwrap()
            .parse::<f64>()
            .unwrap()
            / 1024.0
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    /// Sends `signal`, and waits for the process to end.
    pub fn end_with(&mut self, signal: Signal) -> ExitStatus {
        self.signal(signal);
        self.await_exit()
    }

    pub fn await_exit(&mut self) -> ExitStatus {
        let status = eventually("the controller to exit", || {
            self.process.as_mut()?.try_wait().unwrap()
        });
        self.process = None;
        status
    }

    pub fn stop(&mut self) {
        assert!(self.end_with(Signal::TERM).success());
    }

    pub fn log(&self) -> Vec<Value> {
        let log = fs::read_to_string(self.path("log")).unwrap();
        log.lines()
            .filter_map(|line| serde_json::from_str(line).ok())
            .collect()
    }

    /// Waits for a line whose message holds `words`.
    pub fn logged(&self, words: &str) -> Value {
        let holds = |line: &Value| {
            line["message"]
                .as_str()
                .is_some_and(|message| message.contains(words))
        };
        eventually(words, || self.log().into_iter().find(holds))
    }

    /// The port of `line`, `snpp`, `tap` or `http`.
    pub fn address(&self, protocol: &str) -> SocketAddr {
        let line = self
            .log()
            .into_iter()
            .find(|line| line["message"] == "listening" && line["protocol"] == protocol);
        line.unwrap()["address"].as_str().unwrap().parse().unwrap()
    }

    /// A connection to the line port.
    pub fn connect(&self) -> Connection {
        Connection::open(self.address("line"))
    }

    /// `pagerd SUBCOMMAND` aimed at this station.
    pub fn client(&self, subcommand: &str) -> Command {
        let mut command = pagerd();
        command.args([subcommand, "--server", &self.address("line").to_string()]);
        command
    }

    /// What multimon-ng reads in `air.raw` at 1200 baud.
    pub fn on_air(&self) -> Vec<Decoded> {
        multimon(&self.path("air.raw"), 1200)
    }
}

impl Drop for Station {
    fn drop(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            let _ = process.wait();
        }
        if std::thread::panicking() {
            let log = fs::read_to_string(self.path("log")).unwrap_or_default();
            let lines: Vec<_> = log.lines().collect();
            eprintln!(
                "the controller's log ends:\n{}",
                lines[lines.len().saturating_sub(30)..].join("\n")
            );
        }
    }
}

/// The line protocol.
pub struct Connection(pub BufReader<TcpStream>);

impl Connection {
    pub fn open(address: SocketAddr) -> Self {
        Self::over(TcpStream::connect(address).unwrap())
    }

    /// From the address 127.0.0.`host`.
    pub fn open_from(host: u8, address: SocketAddr) -> Self {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        let source = SocketAddr::from(([127, 0, 0, host], 0));
        socket.bind(&source.into()).unwrap();
        socket.connect(&address.into()).unwrap();
        Self::over(socket.into())
    }

    fn over(stream: TcpStream) -> Self {
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    /// Reads until `words` have come, and gives all that was said.
    #[track_caller]
    pub fn expect(&mut self, words: &str) -> String {
        let mut said = String::new();
        while !said.contains(words) {
            let mut bytes = [0; 1024];
            let count = self.0.read(&mut bytes).unwrap_or_default();
            assert!(count > 0, "no {words:?} in {said:?}");
            said += &String::from_utf8_lossy(&bytes[..count]);
        }
        said
    }

    pub fn reply(&mut self) -> Value {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap_or_else(|error| panic!("{error} in the reply {line:?}"))
    }

    pub fn ask(&mut self, line: impl std::fmt::Display) -> Value {
        self.write(format!("{line}\n"));
        self.reply()
    }

    /// Sends a page that must be accepted, and gives its id.
    pub fn send(&mut self, page: impl std::fmt::Display) -> u64 {
        let reply = self.ask(page);
        reply["id"].as_u64().unwrap_or_else(|| panic!("{reply}"))
    }

    /// The page's record, once it has ended.
    pub fn wait(&mut self, id: u64) -> Value {
        self.ask(json!({ "wait": id }))
    }

    pub fn status(&mut self) -> Value {
        self.ask(json!({ "station": "status" }))
    }

    /// Waits until no page is queued or on the air.
    pub fn drain(&mut self) {
        eventually("the queue to empty", || {
            (self.status()["counters"]["queued"] == 0).then_some(())
        });
    }
}
