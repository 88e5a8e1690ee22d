//! Debian's etcd, on a loopback address that no other test has.

use std::{
    fs::File,
    net::{Ipv4Addr, SocketAddr},
    path::PathBuf,
    process::Command,
    sync::atomic::{AtomicU8, Ordering::Relaxed},
};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

use super::{Running, Station, eventually, run, unpacked};

pub struct Etcd {
    pub host: Ipv4Addr,
    members: Vec<Option<Running>>,
    /// Members reach each other at `relayed_peer`, where the test must pass the bytes on.
    pub has_relayed_peers: bool,
    /// With `etcd.pem` and `etcd.key` in its folder. Clients must show `client.pem`.
    pub has_tls: bool,
    pub more_flags: &'static str,
    folder: TempDir,
}

impl Etcd {
    pub fn start(members: usize) -> Self {
        let mut etcd = Self::prepare(members);
        etcd.launch_all();
        etcd
    }

    pub fn prepare(members: usize) -> Self {
        static CLUSTERS: AtomicU8 = AtomicU8::new(1);
        let [.., high, low] = std::process::id().to_be_bytes();
        Self {
            host: Ipv4Addr::new(127, high.max(1), low, CLUSTERS.fetch_add(1, Relaxed)),
            members: (0..members).map(|_| None).collect(),
            has_relayed_peers: false,
            has_tls: false,
            more_flags: "",
            folder: TempDir::new().unwrap(),
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Ports below 32768 are never the system's pick.
    pub fn address(&self, port: usize) -> SocketAddr {
        (self.host, port as u16).into()
    }

    pub fn client(&self, member: usize) -> SocketAddr {
        self.address(23790 + member)
    }

    pub fn peer(&self, member: usize) -> SocketAddr {
        self.address(23800 + member)
    }

    pub fn relayed_peer(&self, member: usize) -> SocketAddr {
        self.address(23810 + member)
    }

    pub fn urls(&self) -> Vec<String> {
        let scheme = if self.has_tls { "https" } else { "http" };
        (0..self.members.len())
            .map(|member| format!("{scheme}://{}", self.client(member)))
            .collect()
    }

    pub fn launch_all(&mut self) {
        (0..self.members.len()).for_each(|member| self.launch(member));
        self.wait_until_well();
    }

    pub fn wait_until_well(&self) {
        let is_well = || {
            run(self.etcdctl().args(["endpoint", "health"]), b"")
                .status
                .success()
        };
        eventually("etcd to serve", || is_well().then_some(()));
    }

    pub fn launch(&mut self, member: usize) {
        let advertised = |it| {
            if self.has_relayed_peers {
                self.relayed_peer(it)
            } else {
                self.peer(it)
            }
        };
        let cluster: Vec<_> = (0..self.members.len())
            .map(|it| format!("m{it}=http://{}", advertised(it)))
            .collect();
        let (url, mut command) = (&self.urls()[member], unpacked("etcd"));
        let mut flags = format!(
            "--name m{member} --data-dir m{member} --initial-cluster {} --pre-vote --auto-compaction-retention 1m \
             --listen-peer-urls http://{} --initial-advertise-peer-urls http://{} \
             --listen-client-urls {url} --advertise-client-urls {url}",
            cluster.join(","),
            self.peer(member),
            advertised(member),
        );
        if self.has_tls {
            flags += " --cert-file etcd.pem --key-file etcd.key --client-cert-auth --trusted-ca-file ca.pem";
        }
        let log = File::create(self.path(&format!("m{member}.log"))).unwrap();
        command
            .args(flags.split_whitespace())
            .args(self.more_flags.split_whitespace())
            .current_dir(&self.folder)
            .stderr(log);
        self.members[member] = Some(Running::start(&mut command));
    }

    pub fn kill(&mut self, member: usize) {
        self.members[member] = None;
    }

    pub fn pid(&self, member: usize) -> Pid {
        let Running(child) = self.members[member].as_ref().unwrap();
        Pid::from_child(child)
    }

    pub fn signal(&self, member: usize, signal: Signal) {
        kill_process(self.pid(member), signal).unwrap();
    }

    pub fn etcdctl(&self) -> Command {
        let mut command = unpacked("etcdctl");
        command
            .args(["--endpoints", &self.urls().join(",")])
            .current_dir(&self.folder);
        if self.has_tls {
            command.args([
                "--cacert",
                "ca.pem",
                "--cert",
                "client.pem",
                "--key",
                "client.key",
            ]);
        }
        command
    }

    /// A station named as `north-1`, which is of the site `north`. `more` goes on in its `[network]`.
    pub fn station(&self, name: &str, more: &str) -> Station {
        let mut station = Station::prepare(&network_table(&self.urls(), name, more));
        station.launch();
        station.join();
        station
    }
}

pub fn network_table(urls: &[String], name: &str, more: &str) -> String {
    let (site, _) = name.rsplit_once('-').unwrap();
    format!("[network]\netcd = {urls:?}\nsite = {site:?}\nstation = {name:?}\n{more}\n")
}

impl Station {
    /// Waits until etcd has it, and its site is on the air.
    pub fn join(&self) {
        let mut observer = self.connect();
        eventually("the station to join its network", || {
            let network = observer.status()["network"].take();
            let site = network["sites"]
                .as_array()?
                .iter()
                .find(|it| it["name"] == network["site"])?;
            let is_listed = site["stations"]
                .as_array()?
                .iter()
                .any(|it| it["name"] == network["station"]);
            (network["connected"] == true && is_listed && site["on_air"].is_string()).then_some(())
        });
    }
}
