//! Joins a node to etcd, the controller and the disk, and decides nothing.

use std::{
    collections::HashMap,
    fs::{self, File},
    hash::{BuildHasher, RandomState},
    io,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use jiff::Timestamp;
use parking_lot::Mutex;
use tokio::{
    sync::{Notify, OwnedSemaphorePermit, mpsc, oneshot},
    task::{JoinHandle, block_in_place},
    time::{MissedTickBehavior, interval, sleep, timeout},
};

use super::{
    Settings,
    etcd::Client,
    node::{Input, Memory, Node, Output, Profile, Request},
};
use crate::{
    daemon::{controller::Handle, store::Store},
    engine::station::{Answer, RequestError, Ticket},
};

const TICK: Duration = Duration::from_millis(50);
/// How long a stop waits to hand the token over. Failing that, a standby takes it as after a crash.
const HANDOVER_TIMEOUT: Duration = Duration::from_secs(3);
/// Inputs that may wait for the node. Past this, the watch is read more slowly.
const BACKLOG: usize = 256;
/// The number of wakeups that senders who wait for pages share, by page id.
const WAKEUP_COUNT: usize = 1024;

pub(super) type Reply = Result<Answer, RequestError>;

/// All that is read before the station starts.
pub(crate) struct Joining {
    client: Client,
    profile: Profile,
    memory: Memory,
    alone_mark: PathBuf,
}

/// A station's running part in its network.
pub(crate) struct Network {
    pub(super) shared: Arc<Shared>,
    task: JoinHandle<()>,
}

/// What the driver's task and the request router share.
pub(super) struct Shared {
    state: Mutex<State>,
    station: Handle,
    /// Notified when the node has had an input from outside its task.
    needs_wake: Notify,
    wakeups: Vec<Notify>,
}

/// The node, and the callers that wait for its replies.
struct State {
    node: Node,
    last_ticket: u64,
    requesters: HashMap<Ticket, (oneshot::Sender<Reply>, Option<OwnedSemaphorePermit>)>,
}

impl Joining {
    pub(crate) fn prepare(
        settings: &Settings,
        profile: Profile,
        store: &Store,
    ) -> anyhow::Result<Self> {
        let mut alone_mark = store.path().as_os_str().to_owned();
        alone_mark.push("-alone");
        let was_alone = fs::read_to_string(&alone_mark).is_ok_and(|text| text == mark_of(&profile));
        Ok(Self {
            client: Client::new(settings)?,
            memory: Memory::read(store, &profile, Timestamp::now(), was_alone)?,
            alone_mark: alone_mark.into(),
            profile,
        })
    }

    pub(crate) fn start(self, station: Handle) -> Network {
        let (mark, run) = (
            mark_of(&self.profile),
            RandomState::new().hash_one(Timestamp::now()),
        );
        let state = State {
            node: Node::new(self.profile, run, station.now(), self.memory),
            last_ticket: 0,
            requesters: HashMap::new(),
        };
        let shared = Arc::new(Shared {
            state: Mutex::new(state),
            station,
            needs_wake: Notify::new(),
            wakeups: (0..WAKEUP_COUNT).map(|_| Notify::new()).collect(),
        });
        let (inputs, inbox) = mpsc::channel(BACKLOG);
        let driver = Driver {
            shared: shared.clone(),
            client: self.client.into(),
            inputs,
            alone_mark: (self.alone_mark, mark),
        };
        let task = tokio::spawn(driver.run(inbox));
        Network { shared, task }
    }
}

/// A database that is copied to another station does not make that one alone.
fn mark_of(profile: &Profile) -> String {
    format!("{}/{}\n", profile.site, profile.station)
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
            "the network's task failed; pages that had not aired are still in etcd"
        );
        self.shared.give(Input::Stopped);
        let left = async {
            while !self.shared.look(Node::has_left) {
                sleep(TICK / 5).await;
            }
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
        look(&self.state.lock().node)
    }

    pub(super) fn give(&self, input: Input) {
        self.state.lock().node.handle(self.station.now(), input);
        self.needs_wake.notify_one();
    }

    /// The request takes its place in the order now, and not when the reply is awaited.
    pub(super) fn ask(
        &self,
        request: Request,
        permit: Option<OwnedSemaphorePermit>,
    ) -> oneshot::Receiver<Reply> {
        let (reply, answer) = oneshot::channel();
        let mut state = self.state.lock();
        state.last_ticket += 1;
        let ticket = Ticket(state.last_ticket);
        state.requesters.insert(ticket, (reply, permit));
        state
            .node
            .handle(self.station.now(), Input::Request(ticket, request));
        self.needs_wake.notify_one();
        answer
    }

    pub(super) fn wakeup_for(&self, id: u64) -> &Notify {
        &self.wakeups[(id % WAKEUP_COUNT as u64) as usize]
    }
}

/// The task that polls the node and carries out its outputs.
struct Driver {
    shared: Arc<Shared>,
    client: Arc<Client>,
    inputs: mpsc::Sender<Input>,
    /// The path and the content of the file that marks this station as alone.
    alone_mark: (PathBuf, String),
}

impl Driver {
    async fn run(self, mut inbox: mpsc::Receiver<Input>) {
        let (client, inputs) = (self.client.clone(), self.inputs.clone());
        tokio::spawn(async move { client.follow(inputs).await });
        let (shared, mut inputs, mut ticks) = (&self.shared, Vec::new(), interval(TICK));
        ticks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            tokio::select! {
                _ = inbox.recv_many(&mut inputs, BACKLOG) => {}
                () = shared.needs_wake.notified() => {}
                () = shared.station.reported() => {}
                _ = ticks.tick() => {}
            }
            let outputs = {
                let node = &mut shared.state.lock().node;
                inputs
                    .drain(..)
                    .for_each(|input| node.handle(shared.station.now(), input));
                node.poll(shared.station.condition())
            };
            outputs
                .into_iter()
                .for_each(|output| self.carry_out(output));
        }
    }

    fn carry_out(&self, output: Output) {
        let (shared, station) = (&self.shared, &self.shared.station);
        let requester = |ticket| shared.state.lock().requesters.remove(&ticket);
        match output {
            Output::Commit(txn_kind, transaction) => {
                let (client, inputs) = (self.client.clone(), self.inputs.clone());
                tokio::spawn(async move {
                    let result = client.commit(&transaction).await;
                    inputs.send(Input::Done(txn_kind, result)).await.is_ok()
                });
            }
            Output::Station(event) => station.tell(event),
            // A sender may have hung up.
            Output::Reply(ticket, reply) => drop(requester(ticket).map(|(to, _)| to.send(reply))),
            Output::Divert(ticket, request) => {
                let (answer, requester) = (station.ask(request.for_station()), requester(ticket));
                tokio::spawn(async move {
                    let reply = answer.await;
                    requester.is_some_and(|(to, _permit)| to.send(reply).is_ok())
                });
            }
            Output::MarkAlone(alone) => {
                let (path, text) = &self.alone_mark;
                match block_in_place(|| write_mark(path, if alone { text } else { "" })) {
                    Ok(()) => shared.give(Input::MarkedAlone(alone)),
                    Err(error) => tracing::error!("cannot write {}: {error}", path.display()),
                }
            }
            Output::Changed(id) => shared.wakeup_for(id).notify_waiters(),
            Output::Log(notice) => station.log(&notice),
        }
    }
}

fn write_mark(path: &Path, text: &str) -> io::Result<()> {
    fs::write(path, text)?;
    File::open(path)?.sync_all()
}
