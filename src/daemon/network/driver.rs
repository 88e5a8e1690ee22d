//! Joins a node to etcd, the other stations, the controller and the disk, and decides nothing.

use std::{collections::HashMap, net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use anyhow::Context;
use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::{
    net::TcpStream,
    sync::{Notify, mpsc, oneshot},
    task::{JoinHandle, spawn_blocking},
    time::{MissedTickBehavior, interval, sleep, timeout},
};

use super::{
    Settings,
    etcd::Client,
    layout::{Name, PeerAddress},
    ledger::MAX_PAGES,
    link::{self, Link},
    memory::Memory,
    node::{Input, Letter, Node, Output, Profile, Reply, Request},
};
use crate::{
    daemon::{
        access::Access,
        controller::Handle,
        protocols::transport::{ConnectionPermit, Limits, Listener, Wire},
        store::Store,
    },
    engine::station::{NewPage, SharedState, Ticket},
};

const TICK: Duration = Duration::from_millis(50);
/// How long a stop waits to hand the token over. Failing that, a standby takes it as after a crash.
const HANDOVER_TIMEOUT: Duration = Duration::from_secs(3);
/// Inputs that may wait for the node. Past this, the watch is read more slowly.
const BACKLOG: usize = 256;
/// The number of wakeups that senders who wait for pages share, by page id.
const WAKEUP_COUNT: usize = 1024;
/// Each peer needs one. When the port is full, a caller that has not shown the secret makes room.
const MAX_PEER_CONNECTIONS: usize = 32;

/// All that is read before the station starts.
pub(crate) struct Joining {
    client: Client,
    profile: Profile,
    memory: Memory,
    recalled: Vec<(NewPage, SharedState)>,
    run: u64,
    database: PathBuf,
    listener: Option<Listener>,
}

/// A station's running part in its network.
pub(crate) struct Network {
    pub(super) shared: Arc<Shared>,
    task: JoinHandle<()>,
}

/// What the driver's tasks and the request router share.
pub(super) struct Shared {
    node: Mutex<Node>,
    /// The last ticket, and the callers that wait for the node's replies.
    requesters: Mutex<(u64, HashMap<Ticket, oneshot::Sender<Reply>>)>,
    station: Handle,
    names: (Name, Name),
    /// Notified when the node has had an input from outside its task.
    needs_wake: Notify,
    wakeups: Vec<Notify>,
    client: Client,
    /// The open links to other stations, but for those that are in use.
    links: Mutex<HashMap<Name, (PeerAddress, Link<TcpStream>)>>,
    database: PathBuf,
}

impl Joining {
    pub(crate) fn prepare(
        settings: &Settings,
        mut profile: Profile,
        store: &Store,
    ) -> anyhow::Result<Self> {
        let database = store.path().to_owned();
        let blank = Memory::blank(
            &profile,
            u64::from_ne_bytes(link::random()?),
            link::random()?,
        );
        let memory = (blank.or_read(&database, &profile.station)).with_context(|| {
            format!(
                "cannot read {}-network: remove it, and start with etcd in reach",
                database.display()
            )
        })?;
        let total = MAX_PEER_CONNECTIONS;
        let limits = Limits {
            total,
            per_address: total,
            per_sender: total,
            before_login: total,
        };
        let listen = |address| {
            Listener::bind(address, limits)
                .with_context(|| format!("listen.peer: cannot listen on {address}"))
        };
        let listener = profile.peer.map(listen).transpose()?;
        profile.peer = listener.as_ref().map(Listener::address).transpose()?;
        let since = Timestamp::now()
            .checked_sub(profile.keep_for)
            .unwrap_or_default();
        Ok(Self {
            client: Client::new(settings)?,
            recalled: store.recall((&profile.site, &profile.station), since, MAX_PAGES / 2)?,
            run: u64::from_ne_bytes(link::random()?),
            profile,
            memory,
            database,
            listener,
        })
    }

    pub(crate) fn start(self, station: Handle) -> anyhow::Result<Network> {
        let (secret, profile) = (self.memory.secret, self.profile);
        profile
            .peer
            .inspect(|address| tracing::info!(protocol = %"peer", %address, "listening"));
        let shared = Arc::new(Shared {
            names: (profile.site.clone(), profile.station.clone()),
            node: Mutex::new(Node::new(
                profile,
                self.run,
                station.now(),
                self.memory,
                self.recalled,
            )),
            requesters: Mutex::default(),
            station,
            needs_wake: Notify::new(),
            wakeups: (0..WAKEUP_COUNT).map(|_| Notify::new()).collect(),
            client: self.client,
            links: Mutex::default(),
            database: self.database,
        });
        if let Some(listener) = self.listener {
            let (shared, anyone) = (
                shared.clone(),
                Access::new(&Default::default(), &[]).map_err(anyhow::Error::msg)?,
            );
            let serve = move |wire, address, permit| {
                shared.clone().serve_peer(wire, address, permit, secret)
            };
            tokio::spawn(async move {
                listener
                    .run(&anyone, Default::default(), |_| Vec::new(), serve)
                    .await
            });
        }
        let task = tokio::spawn(shared.clone().run());
        Ok(Network { shared, task })
    }
}

impl Network {
    /// Resolves only if the driver's task has failed.
    pub(crate) async fn ended(&mut self) {
        let _ = (&mut self.task).await;
    }

    /// From now on this station takes over nothing.
    pub(crate) fn begin_to_stop(&self) {
        self.shared.give(Input::Stopping);
    }

    /// Reports the last pages, and hands the token over. The station must have stopped.
    pub(crate) async fn leave(&self) -> anyhow::Result<()> {
        anyhow::ensure!(
            !self.task.is_finished(),
            "the network's task failed; pages that had not aired are still on disk"
        );
        self.shared.give(Input::Stopped);
        let left = async {
            // The first pause lets the node take the station's last reports.
            while {
                sleep(TICK).await;
                !self.shared.look(Node::has_left)
            } {}
        };
        if timeout(HANDOVER_TIMEOUT, left).await.is_err() {
            tracing::warn!(
                "the site could not be handed over, so a standby takes it as after a crash"
            );
        }
        Ok(())
    }
}

impl Shared {
    pub(super) fn look<T>(&self, look: impl FnOnce(&Node) -> T) -> T {
        look(&self.node.lock())
    }

    pub(super) fn give(&self, input: Input) {
        let mut node = self.node.lock();
        node.handle(self.station.now(), input);
        self.needs_wake.notify_one();
    }

    /// `None` if the driver's task has failed.
    pub(super) async fn ask(&self, request: Request) -> Option<Reply> {
        let (reply, answer) = oneshot::channel();
        let ticket = {
            let (last, requesters) = &mut *self.requesters.lock();
            *last += 1;
            requesters.insert(Ticket(*last), reply);
            Ticket(*last)
        };
        self.give(Input::Request(ticket, request));
        answer.await.ok()
    }

    pub(super) fn wakeup_for(&self, id: u64) -> &Notify {
        &self.wakeups[(id % WAKEUP_COUNT as u64) as usize]
    }

    /// Polls the node, and carries out its outputs.
    async fn run(self: Arc<Self>) {
        let ((from_etcd, mut inbox), shared) = (mpsc::channel(BACKLOG), self.clone());
        tokio::spawn(async move { shared.client.follow(from_etcd).await });
        let (mut inputs, mut ticks) = (Vec::new(), interval(TICK));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            tokio::select! {
                _ = inbox.recv_many(&mut inputs, BACKLOG) => {}
                () = self.needs_wake.notified() => {}
                () = self.station.reported() => {}
                _ = ticks.tick() => {}
            }
            // Whoever finds something in the node must find that the station has been told.
            let mut node = self.node.lock();
            (inputs.drain(..)).for_each(|input| node.handle(self.station.now(), input));
            let outputs = node.poll(self.station.condition());
            outputs.into_iter().for_each(|it| self.carry_out(it));
        }
    }

    fn carry_out(self: &Arc<Self>, output: Output) {
        match output {
            Output::Station(event) => self.station.tell(event),
            // A sender may have hung up.
            Output::Reply(ticket, reply) => drop(
                self.requesters
                    .lock()
                    .1
                    .remove(&ticket)
                    .map(|to| to.send(reply)),
            ),
            Output::Changed(id) => self.wakeup_for(id).notify_waiters(),
            Output::Log(notice) => self.station.log(&notice),
            slow => {
                let shared = self.clone();
                tokio::spawn(
                    async move { shared.perform(slow).await.map(|input| shared.give(input)) },
                );
            }
        }
    }

    /// Does what takes time, and gives its result.
    async fn perform(&self, output: Output) -> Option<Input> {
        Some(match output {
            Output::Commit(kind, transaction) => {
                Input::Done(kind, self.client.commit(&transaction).await)
            }
            Output::Probe(keys) => Input::Probed(
                self.client
                    .read_everywhere(&keys)
                    .await
                    .into_iter()
                    .flatten()
                    .collect(),
            ),
            Output::Send(name, peer, letter) => {
                let answer = self.exchange(name.clone(), peer, &letter).await;
                Input::Answered(name, answer)
            }
            Output::LookUp(ids) => {
                let ((site, name), wanted) = (self.names.clone(), ids.clone());
                let found = self.station.search(Some("".into()), move |log| {
                    log.recall((&site, &name), &wanted)
                });
                // In doubt, a page airs again.
                Input::Recalled(ids, found.await.unwrap_or_default())
            }
            Output::Remember(memory) => {
                let database = self.database.clone();
                let written = spawn_blocking(move || memory.write(&database).map(|()| memory));
                Input::Remembered(written.await.ok()?.map_err(|error| error.to_string()))
            }
            _ => return None,
        })
    }

    async fn exchange(
        &self,
        name: Name,
        peer: PeerAddress,
        letter: &Letter,
    ) -> Result<Box<Letter>, String> {
        let open = self.links.lock().remove(&name).filter(|it| it.0 == peer);
        let mut link = match open {
            Some((_, link)) => link,
            None => link::in_time(peer.address, Link::call(&peer)).await?,
        };
        let answer = link::in_time(peer.address, async {
            link.send(letter).await?;
            link.receive::<Result<_, String>>()
                .await?
                .map_err(anyhow::Error::msg)
        });
        let answer = answer.await?;
        self.links.lock().insert(name, (peer, link));
        Ok(answer)
    }

    async fn serve_peer(
        self: Arc<Self>,
        wire: Wire,
        address: SocketAddr,
        permit: ConnectionPermit,
        secret: [u8; 32],
    ) {
        let serve = async {
            let mut link = link::in_time(address, Link::accept(wire, &secret)).await?;
            let _busy = permit.activity.begin_request();
            loop {
                let letter = link::in_time(address, link.receive()).await?;
                let answer = {
                    let mut node = self.node.lock();
                    node.answer(self.station.now(), letter)
                };
                self.needs_wake.notify_one();
                link::in_time(address, link.send(&answer)).await?;
            }
        };
        let ended: Option<Result<(), String>> = permit.pushed_out.run_until_cancelled(serve).await;
        tracing::debug!(protocol = "peer", "connection closed: {ended:?}");
    }
}
