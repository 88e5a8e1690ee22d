//! A transceiver made of a PulseAudio null sink and Hamlib's dummy rig, both on loopback.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    ops::Range,
    os::unix::net::UnixStream,
    path::PathBuf,
    process::{Child, Command, Stdio},
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use super::{CHANNEL, sleep_ms};
use crate::support::{Decoded, Station, eventually, multimon, stdout};

const RATE: f64 = 48_000.0;

struct Daemon(Child);

impl Daemon {
    fn start(command: &mut Command) -> Self {
        Self(
            command
                .stderr(Stdio::null())
                .spawn()
                .expect("`make test` installs it"),
        )
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A stretch of what the sink played.
struct Block {
    arrived: Instant,
    samples: Vec<i16>,
}

#[derive(Default)]
struct Record {
    blocks: Vec<Block>,
    /// Each change of the PTT.
    ptt: Vec<(Instant, bool)>,
}

impl Record {
    fn note_ptt(&mut self, keyed: bool) {
        if self.ptt.last().map_or(keyed, |last| last.1 != keyed) {
            self.ptt.push((Instant::now(), keyed));
        }
    }

    fn keyed_times(&self) -> Vec<Range<Instant>> {
        let end = |pair: &[(Instant, bool)]| pair.get(1).map_or_else(Instant::now, |off| off.0);
        self.ptt
            .chunks(2)
            .map(|pair| pair[0].0..end(pair))
            .collect()
    }

    /// Each sample, and whether the rig can have been keyed when it was played. That was after
    /// pagerd wrote it and before it arrived here, by the lag of the blocks that follow it at most.
    fn samples(&self) -> Vec<(i16, bool)> {
        let (keyed, mut samples) = (self.keyed_times(), Vec::new());
        let mut played = Instant::now();
        for block in self.blocks.iter().rev() {
            played = played.min(block.arrived);
            for &sample in block.samples.iter().rev() {
                played -= Duration::from_secs_f64(1.0 / RATE);
                let is_in = |on: &Range<Instant>| on.start <= block.arrived && played <= on.end;
                samples.push((sample, keyed.iter().any(is_in)));
            }
        }
        samples.reverse();
        samples
    }
}

pub(super) struct Bench {
    folder: TempDir,
    record: Arc<Mutex<Record>>,
    rig_address: SocketAddr,
    /// Passes pagerd's commands to the rig, and notes their times.
    tap_address: SocketAddr,
    rigctld: Option<Daemon>,
    /// The server and its recorder.
    sound: Option<[Daemon; 2]>,
}

impl Bench {
    pub(super) fn new() -> Self {
        let bind = || TcpListener::bind("127.0.0.1:0").unwrap();
        let tap = bind();
        let mut bench = Self {
            folder: TempDir::new().unwrap(),
            record: Arc::default(),
            rig_address: bind().local_addr().unwrap(),
            tap_address: tap.local_addr().unwrap(),
            rigctld: None,
            sound: None,
        };
        let (record, rig) = (bench.record.clone(), bench.rig_address);
        thread::spawn(move || {
            for client in tap.incoming().flatten() {
                let record = record.clone();
                thread::spawn(move || relay(client, rig, &record));
            }
        });
        let socket = bench.path("socket");
        let device = |name, device| {
            let server = socket.display();
            format!("pcm.{name} {{ type pulse; server \"unix:{server}\"; device \"{device}\" }}\n")
        };
        let devices = device("tx", "tx") + &device("rx", "tx.monitor");
        fs::write(bench.path("alsa.conf"), devices).unwrap();
        bench.start_rig();
        bench.start_sound();
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(super) fn environment(&self) -> [(&'static str, String); 3] {
        let folder = self.folder.path().display().to_string();
        [
            ("ALSA_CONFIG_PATH", format!("{folder}/alsa.conf")),
            ("HOME", folder.clone()),
            ("XDG_RUNTIME_DIR", folder),
        ]
    }

    /// Not yet launched. `more` begins with keys of `[radio]`.
    pub(super) fn station(&self, baud: u32, more: &str) -> Station {
        self.station_with(&format!("baud = {baud}"), more)
    }

    /// The same, with these keys of `[channel]`.
    pub(super) fn station_with(&self, channel: &str, more: &str) -> Station {
        let mut station = Station::prepare(&format!(
            "{CHANNEL}\n{channel}\n[radio]\naudio = \"tx\"\nptt = {{ rigctld = \"{}\" }}\n{more}",
            self.tap_address
        ));
        for (name, value) in self.environment() {
            station.set_env(name, &value);
        }
        station
    }

    pub(super) fn start_rig(&mut self) {
        let port = self.rig_address.port().to_string();
        let arguments = ["-m", "1", "-P", "RIG", "-T", "127.0.0.1", "-t", &port];
        self.rigctld = Some(Daemon::start(Command::new("rigctld").args(arguments)));
        eventually("rigctld", || TcpStream::connect(self.rig_address).ok());
    }

    /// As with a real rig, the PTT is taken to stay as it is.
    pub(super) fn kill_rig(&mut self) {
        self.rigctld = None;
    }

    pub(super) fn start_sound(&mut self) {
        let socket = self.path("socket");
        let server = Daemon::start(
            Command::new("pulseaudio")
                .envs(self.environment())
                .args([
                    "-n",
                    "--daemonize=no",
                    "--exit-idle-time=-1",
                    "--use-pid-file=no",
                ])
                .args(["--disable-shm=yes", "-L"])
                .arg("module-null-sink sink_name=tx rate=48000 channels=1 format=s16le norewinds=1")
                .arg("-L")
                .arg(format!(
                    "module-native-protocol-unix socket={} auth-anonymous=1",
                    socket.display()
                )),
        );
        eventually("PulseAudio", || UnixStream::connect(&socket).ok());
        let mut recorder = Daemon::start(
            Command::new("parec")
                .envs(self.environment())
                .args([
                    "-s",
                    &format!("unix:{}", socket.display()),
                    "-d",
                    "tx.monitor",
                ])
                .args(["--raw", "--format=s16le", "--rate=48000", "--channels=1"])
                .arg("--latency-msec=20")
                .stdout(Stdio::piped()),
        );
        let (mut output, record) = (recorder.0.stdout.take().unwrap(), self.record.clone());
        thread::spawn(move || {
            let mut samples = vec![0_i16; 240];
            while output
                .read_exact(bytemuck::cast_slice_mut(&mut samples))
                .is_ok()
            {
                let (arrived, samples) = (Instant::now(), samples.clone());
                record
                    .lock()
                    .unwrap()
                    .blocks
                    .push(Block { arrived, samples });
            }
        });
        self.sound = Some([server, recorder]);
        self.catch_up();
    }

    pub(super) fn kill_sound(&mut self) {
        self.sound = None;
    }

    pub(super) fn signal_sound(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.sound.as_ref().unwrap()[0].0), signal).unwrap();
    }

    /// Sends a command to the rig, as another program would.
    pub(super) fn tell_rig(&self, command: &str) -> String {
        let mut tap = BufReader::new(TcpStream::connect(self.tap_address).unwrap());
        writeln!(tap.get_mut(), "{command}").unwrap();
        tap.lines().next().unwrap().unwrap()
    }

    pub(super) fn is_keyed(&self) -> bool {
        self.tell_rig("t") != "0"
    }

    pub(super) fn keyed_times(&self) -> Vec<Range<Instant>> {
        self.record.lock().unwrap().keyed_times()
    }

    /// Waits until the rig has been keyed for this long.
    pub(super) fn wait_on_the_air(&self, milliseconds: u64) {
        eventually("the rig to be keyed", || {
            let (since, keyed) = *self.record.lock().unwrap().ptt.last()?;
            (keyed && since.elapsed() > Duration::from_millis(milliseconds)).then_some(())
        });
    }

    /// Waits until all that has been played is in the record.
    fn catch_up(&self) {
        let count = || self.record.lock().unwrap().blocks.len();
        let enough = count() + 60;
        eventually("the recorder", || (count() > enough).then_some(()));
    }

    /// The samples with the rig keyed, and the number of others that were not silent.
    pub(super) fn air(&self) -> (Vec<i16>, usize) {
        self.catch_up();
        let samples = self.record.lock().unwrap().samples();
        let stray = samples
            .iter()
            .filter(|&&(sample, keyed)| sample != 0 && !keyed);
        let on_air = |&(sample, keyed): &(i16, bool)| sample * i16::from(keyed);
        (samples.iter().map(on_air).collect(), stray.count())
    }

    pub(super) fn heard(&self, baud: u32) -> Vec<Decoded> {
        multimon(&self.recording(), baud)
    }

    /// The air so far, at multimon-ng's sample rate.
    pub(super) fn recording(&self) -> PathBuf {
        let format = ["-t", "raw", "-e", "signed", "-b", "16", "-c", "1"];
        let mut sox = Command::new("sox");
        sox.arg("-D").args(format).args(["-r", "48000", "-"]);
        sox.args(format)
            .args(["-r", "22050"])
            .arg(self.path("air.raw"));
        stdout(&mut sox, bytemuck::cast_slice(&self.air().0));
        self.path("air.raw")
    }
}

/// Keying takes a while, as it does over a rig's serial link.
fn relay(client: TcpStream, rig: SocketAddr, record: &Mutex<Record>) -> Option<()> {
    let mut rig = BufReader::new(TcpStream::connect(rig).ok()?);
    for command in BufReader::new(&client).lines() {
        let (command, mut reply) = (command.ok()?, String::new());
        match command.as_str() {
            "T 0" => record.lock().unwrap().note_ptt(false),
            "T 1" => sleep_ms(100),
            _ => {}
        }
        rig.get_mut()
            .write_all(format!("{command}\n").as_bytes())
            .ok()?;
        rig.read_line(&mut reply).ok().filter(|&count| count > 0)?;
        if command == "T 1" && reply == "RPRT 0\n" {
            record.lock().unwrap().note_ptt(true);
        }
        (&client).write_all(reply.as_bytes()).ok()?;
    }
    Some(())
}
