//! Three members and two sites of two stations, under load and faults, judged from the samples.
//! Only north's have a peer link. `make test` runs four faults, and `make soak` five of each kind. Only that holds targets for speed.

use std::{
    collections::{HashMap, HashSet},
    io::{BufRead, BufReader, Write},
    net::{SocketAddr, TcpStream},
    process::Command,
    sync::mpsc,
    thread::{self, sleep},
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustix::process::Signal;
use serde_json::{Value, json};

use super::{
    air::{Transmission, Watcher},
    relay::Relay,
};
use crate::support::{Decoded, Etcd, Running, Station, eventually, network_table, run};

const NAMES: [&str; 4] = ["north-1", "north-2", "south-1", "south-2"];
const MEMBERS: usize = 3;
/// A station airs for 5 s after its last write, and so may have pages of that time to report.
const UNREPORTED: Duration = Duration::from_secs(6);
/// Longer than a permit lasts, and than a standby waits.
const OUTAGE: Duration = Duration::from_secs(8);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Fault {
    KillStation,
    StopStation,
    CutStation,
    CutMember,
    FreezeStation,
    KillMember,
    FreezeMember,
    /// etcd's replies do not reach the station.
    DeafenStation,
    SlowLink,
    /// Each sync of every member takes over a second.
    SlowDisks,
    KillEtcd,
}

struct Network {
    stations: Vec<Station>,
    etcd: Etcd,
    /// Each station's to each member.
    wires: Vec<Vec<Relay>>,
    /// In front of each member.
    peer_wires: Vec<Relay>,
}

impl Network {
    fn start() -> Self {
        let mut etcd = Etcd::prepare(MEMBERS);
        etcd.has_relayed_peers = true;
        let peer_wires = (0..MEMBERS)
            .map(|it| Relay::start(etcd.relayed_peer(it), etcd.peer(it)))
            .collect();
        etcd.launch_all();
        let (mut stations, mut wires) = (Vec::new(), Vec::new());
        for (index, name) in NAMES.into_iter().enumerate() {
            let near = |member| etcd.address(24000 + 10 * index + member);
            wires.push(
                (0..MEMBERS)
                    .map(|it| Relay::start(near(it), etcd.client(it)))
                    .collect(),
            );
            let urls: Vec<_> = (0..MEMBERS)
                .map(|it| format!("http://{}", near((index + it) % MEMBERS)))
                .collect();
            let more = format!(
                "[channel]\nbaud = 2400\n[schedule]\npacket_seconds = 3\n[listen]\nline = \"{}\"\n\
                 snpp = \"127.0.0.1:0\"\ntap = \"127.0.0.1:0\"\nhttp = \"127.0.0.1:0\"\n{}",
                etcd.address(24100 + index),
                if index < 2 {
                    format!("peer = \"{}\"", etcd.address(24200 + index))
                } else {
                    String::new()
                }
            );
            stations.push(Station::start(&network_table(&urls, name, &more)));
        }
        let network = Self {
            stations,
            etcd,
            wires,
            peer_wires,
        };
        network.settle();
        network
    }

    fn view(&self, station: usize) -> Value {
        self.stations[station].connect().status()["network"].take()
    }

    /// Until each station sees each site with an active station and a standby.
    fn settle(&self) {
        let is_whole = |station| {
            let view = self.view(station).to_string();
            ["\"role\":\"active\"", "\"role\":\"standby\""]
                .iter()
                .all(|role| view.matches(role).count() == 2)
                && view.contains("\"connected\":true")
        };
        eventually("the network to be whole", || {
            (0..NAMES.len()).all(is_whole).then_some(())
        });
        // No standby takes over from a station that last wrote that it was alone.
        eventually("the active stations to know of their standbys", || {
            let mut etcdctl = self.etcd.etcdctl();
            let tokens = run(etcdctl.args(["get", "--prefix", "pagerd/token/"]), b"").stdout;
            let tokens = String::from_utf8_lossy(&tokens);
            (tokens.matches("\"alone\":false").count() == 2).then_some(())
        });
    }

    /// Waits for so long, and sees that the station keeps its site.
    fn stays_on_air(&self, station: usize, span: Duration) {
        sleep(span);
        assert_eq!(self.view(station)["on_air"], true, "{}", self.view(station));
    }

    /// Returns once it is over. For a station, gives the standby that had to take over, and since when.
    fn suffer(&mut self, fault: Fault, rng: &mut ChaCha8Rng) -> Option<(usize, Instant)> {
        let (pair, member) = (2 * rng.random_range(0..2), rng.random_range(0..MEMBERS));
        let [north, active] = [0, pair].map(|pair| {
            eventually("an active station", || {
                (pair..pair + 2).find(|&it| self.view(it)["on_air"] == true)
            })
        });
        let is_linked = pair == 0;
        let (standby, since, pause) = (
            active ^ 1,
            Instant::now(),
            Duration::from_secs_f64(rng.random_range(2.0..4.0)),
        );
        let wait_for_takeover = |network: &Self| {
            eventually("the standby to take over", || {
                (network.view(standby)["on_air"] == true).then_some(())
            });
            sleep(Duration::from_millis(700));
        };
        match fault {
            Fault::KillStation | Fault::StopStation => {
                let signal = if fault == Fault::KillStation {
                    Signal::KILL
                } else {
                    Signal::TERM
                };
                self.stations[active].end_with(signal);
                wait_for_takeover(self);
                self.stations[active].launch();
            }
            Fault::FreezeStation => {
                self.stations[active].signal(Signal::STOP);
                wait_for_takeover(self);
                self.stations[active].signal(Signal::CONT);
            }
            Fault::CutStation | Fault::DeafenStation => {
                for wire in &self.wires[active] {
                    if fault == Fault::CutStation {
                        wire.cut("")
                    } else {
                        wire.cut_replies()
                    }
                }
                match is_linked {
                    true => self.stays_on_air(active, OUTAGE),
                    false => wait_for_takeover(self),
                }
                self.wires[active].iter().for_each(Relay::mend);
            }
            Fault::SlowLink => {
                (self.wires[active].iter()).for_each(|it| it.delay(Duration::from_millis(550)));
                self.stays_on_air(active, OUTAGE);
                self.wires[active].iter().for_each(Relay::mend);
            }
            Fault::SlowDisks => {
                let tracers = Vec::from_iter((0..MEMBERS).map(|member| {
                    let mut strace = Command::new("strace");
                    strace.args(["-fqq", "-o", "/dev/null", "-e", "trace=fdatasync", "-e"]);
                    strace.args(["inject=fdatasync:delay_enter=1100000", "-p"]);
                    Running::start(strace.arg(self.etcd.pid(member).as_raw_pid().to_string()))
                }));
                self.stays_on_air(north, OUTAGE);
                for mut tracer in tracers {
                    assert!(
                        tracer.0.try_wait().unwrap().is_none(),
                        "strace could not attach"
                    );
                }
            }
            Fault::KillEtcd => {
                (0..MEMBERS).for_each(|member| self.etcd.kill(member));
                self.stays_on_air(north, OUTAGE);
                self.etcd.launch_all();
            }
            Fault::KillMember => {
                self.etcd.kill(member);
                sleep(pause);
                self.etcd.launch(member);
            }
            Fault::FreezeMember => {
                self.etcd.signal(member, Signal::STOP);
                sleep(pause);
                self.etcd.signal(member, Signal::CONT);
            }
            Fault::CutMember => {
                // A member names its own URL in each request to a peer.
                let url = format!("X-Peerurls: http://{}", self.etcd.relayed_peer(member));
                for (index, wire) in self.peer_wires.iter().enumerate() {
                    wire.cut(if index == member { "" } else { &url });
                }
                sleep(pause);
                self.peer_wires.iter().for_each(Relay::mend);
            }
        }
        self.etcd.wait_until_well();
        self.settle();
        let changes_hands = match fault {
            Fault::KillStation | Fault::StopStation | Fault::FreezeStation => true,
            Fault::CutStation | Fault::DeafenStation => !is_linked,
            _ => false,
        };
        changes_hands.then_some((standby, since))
    }
}

fn page(number: u32) -> Decoded {
    Decoded::new(1000 + number, 3, &format!("page {number} end"))
}

fn offer(server: SocketAddr, number: u32) -> Option<u64> {
    let (mut stream, page) = (TcpStream::connect(server).ok()?, page(number));
    stream.set_read_timeout(Some(Duration::from_secs(2))).ok()?;
    let line = json!({ "ric": page.ric, "text": page.text, "key": page.text });
    stream.write_all(format!("{line}\n").as_bytes()).ok()?;
    let reply = BufReader::new(stream).lines().next()?.ok()?;
    serde_json::from_str::<Value>(&reply).ok()?["id"].as_u64()
}

/// Four pages a second, each to one station after another until one says "ok". Gives the ids.
fn send_until(stopped: &mpsc::Receiver<()>, servers: &[SocketAddr]) -> Vec<Option<u64>> {
    thread::scope(|scope| {
        let mut senders = Vec::new();
        while stopped.recv_timeout(Duration::from_millis(250))
            == Err(mpsc::RecvTimeoutError::Timeout)
        {
            let number = senders.len();
            let mut turns = servers
                .iter()
                .cycle()
                .skip(number % servers.len())
                .take(2 * servers.len());
            senders
                .push(scope.spawn(move || turns.find_map(|&server| offer(server, number as u32))));
        }
        senders
            .into_iter()
            .map(|sender| sender.join().unwrap())
            .collect()
    })
}

/// Gives the number of pages that aired again.
fn judge(site: usize, air: &[Transmission], ids: &[Option<u64>]) -> usize {
    let air: Vec<_> = air.iter().filter(|it| it.station / 2 == site).collect();
    for (index, one) in air.iter().enumerate() {
        let overlap = air[index + 1..]
            .iter()
            .find(|it| it.station != one.station && it.begun < one.lasted_until);
        assert!(overlap.is_none(), "{one:?} overlaps {overlap:?}");
    }
    let (mut heard, mut repeats) = (HashMap::new(), 0);
    for (index, transmission) in air.iter().enumerate() {
        let is_whole = |it: &&Decoded| {
            it.ric
                .checked_sub(1000)
                .is_some_and(|number| **it == page(number))
        };
        for page in transmission.pages.iter().filter(is_whole) {
            if let Some(first) = heard.insert(page, transmission) {
                let its_last = air[..index]
                    .iter()
                    .rfind(|it| it.station == first.station)
                    .expect("twice in one packet");
                let age = its_last.lasted_until - first.lasted_until;
                assert!(
                    age < UNREPORTED,
                    "{page:?} aired again, though its station aired on for {age:?}"
                );
                repeats += 1;
            }
        }
    }
    let acknowledged = (0..)
        .zip(ids)
        .filter(|(_, id)| id.is_some())
        .map(|(number, _)| page(number));
    let lost: Vec<_> = acknowledged
        .filter(|page| !heard.contains_key(page))
        .collect();
    assert!(lost.is_empty(), "site {site} lost {lost:?}");
    repeats
}

#[test]
fn no_page_is_lost_and_no_two_stations_of_a_site_overlap() {
    use Fault::*;
    let is_soak = std::env::var_os("PAGERD_SOAK").is_some();
    let kinds = [
        KillStation,
        StopStation,
        CutStation,
        CutMember,
        FreezeStation,
        KillMember,
        FreezeMember,
        DeafenStation,
        SlowLink,
        SlowDisks,
        KillEtcd,
    ];
    let (mut network, mut rng) = (Network::start(), ChaCha8Rng::seed_from_u64(18));
    let watcher = Watcher::start(
        network
            .stations
            .iter()
            .map(|it| it.path("air.raw"))
            .collect(),
    );
    let servers: Vec<_> = network
        .stations
        .iter()
        .map(|it| it.address("line"))
        .collect();
    let (stop, stopped) = mpsc::channel();
    let sender = thread::spawn(move || send_until(&stopped, &servers));
    let (faults, mut takeovers) = (if is_soak { 55 } else { 4 }, Vec::new());
    for fault in kinds.into_iter().cycle().take(faults) {
        sleep(Duration::from_secs_f64(rng.random_range(0.5..1.5)));
        takeovers.extend(
            network
                .suffer(fault, &mut rng)
                .map(|takeover| (fault, takeover)),
        );
    }
    drop(stop);
    let ids = sender.join().unwrap();
    let mut observer = network.stations[0].connect();
    for &id in ids.iter().flatten() {
        let record = observer.wait(id);
        assert_eq!(
            (&record["state"], &record["sites"]),
            (&json!("aired"), &json!(["north", "south"])),
            "{record}"
        );
    }
    network.stations.iter_mut().for_each(Station::stop);

    let air = watcher.finish(2400);
    let repeats = judge(0, &air, &ids) + judge(1, &air, &ids);
    let acknowledged = ids.iter().flatten().count();
    println!(
        "{faults} faults: {} pages offered, {acknowledged} acknowledged, {repeats} airings repeated",
        ids.len()
    );
    assert!(
        acknowledged > ids.len() / 2
            && ids.iter().flatten().collect::<HashSet<_>>().len() == acknowledged
    );
    for (kind, limit) in [
        (KillStation, 10.0),
        (FreezeStation, 10.0),
        (CutStation, 10.0),
        (DeafenStation, 13.0),
        (StopStation, 2.0),
    ] {
        let delay = |(standby, since): (usize, Instant)| {
            let first = air
                .iter()
                .find(|it| it.station == standby && it.begun > since);
            (first.expect("the standby never aired").begun - since).as_secs_f64()
        };
        let mut delays: Vec<_> = takeovers
            .iter()
            .filter(|it| it.0 == kind)
            .map(|it| delay(it.1))
            .collect();
        delays.sort_by(f64::total_cmp);
        println!("{kind:?}: the standby aired after {delays:.2?} s");
        assert!(!is_soak || delays.iter().all(|&delay| delay < limit));
    }
}
