//! Drives a [`Session`] over a socket: reads on while replies wait for the disk, and keeps their order.

use std::{
    future::ready,
    io,
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::FutureExt;
use serde_json::json;
use tokio::{
    io::{AsyncRead, AsyncReadExt},
    sync::{Mutex, mpsc, oneshot},
    time::{timeout, timeout_at},
};
use tokio_util::sync::CancellationToken;

use super::{
    Listener, Wire,
    browser_detector::BrowserDetector,
    limiter::{ConnectionPermit, PortFull},
    replies,
    replies::{Output, PendingReply},
    session::{Action, Login, Peer, Query, Session, Timer},
};
use crate::daemon::{
    access::Sender,
    protocols::intake::Intake,
    rejection::{Cause, Rejection},
};

const READ_BYTES: usize = 512;
/// Closing with bytes unread resets the connection, which can destroy the last replies.
const LINGER: Duration = Duration::from_secs(1);

pub(crate) type Input<'a> = &'a mut (dyn AsyncRead + Send + Unpin);

/// What the connections of one port share.
struct Port {
    intake: Arc<Intake>,
    stop: CancellationToken,
    /// Held during a slow preparation, which takes much memory.
    slow_work: Mutex<()>,
}

/// The side of a connection that reads requests and carries them out.
struct Requests<'a, S> {
    session: S,
    port: &'a Port,
    /// The connection's permit. A serial line has none.
    permit: Option<&'a ConnectionPermit>,
    /// Whether any request has been a sender's, and so may have had an effect.
    has_served_a_sender: bool,
}

type Replies = mpsc::Sender<PendingReply>;

impl Port {
    fn new(intake: Arc<Intake>, stop: CancellationToken) -> Self {
        Self {
            intake,
            stop,
            slow_work: Mutex::default(),
        }
    }
}

/// Speaks protocol `S` to everyone who connects, until `stop`.
pub(crate) async fn serve_sessions<S: Session>(
    listener: Listener,
    shared: S::Shared,
    intake: Arc<Intake>,
    stop: CancellationToken,
) {
    let port = Arc::new(Port::new(intake, stop.clone()));
    let access = port.intake.rules.access.clone();
    let serve = move |wire, peer: SocketAddr, permit| {
        let session = S::new(Peer::new(peer.ip(), &port.intake.rules), &shared);
        // Unboxed, it would take up its room twice in the task that awaits it.
        Box::pin(serve(session, wire, peer, permit, port.clone()))
    };
    listener.run(&access, stop, S::farewell, serve).await;
}

/// Speaks on a serial line. What would close a connection starts the session afresh.
pub(crate) async fn serve_serial_session<S: Session>(
    input: Input<'_>,
    output: Output<'_>,
    open: impl Fn() -> S,
    intake: Arc<Intake>,
    stop: CancellationToken,
) -> io::Result<()> {
    let port = Port::new(intake, stop);
    let (replies, pending) = mpsc::channel(S::PIPELINE);
    let reading = async {
        let replies = replies;
        loop {
            let mut requests = Requests {
                session: open(),
                port: &port,
                permit: None,
                has_served_a_sender: false,
            };
            // A byte at a time, so that what follows one session is left for the next.
            match requests.read(input, &mut [0], &replies).await {
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                ended => return ended,
            }
        }
    };
    tokio::try_join!(reading, replies::write(output, None, pending)).map(drop)
}

async fn serve<S: Session>(
    session: S,
    wire: Wire,
    peer: SocketAddr,
    permit: ConnectionPermit,
    port: Arc<Port>,
) {
    let (socket, is_secure, is_greeted) = (wire.socket(), wire.is_secure(), wire.is_greeted);
    let (mut input, mut output) = tokio::io::split(wire);
    let (replies, pending) = mpsc::channel(S::PIPELINE);
    let mut requests = Requests {
        session,
        port: &port,
        permit: Some(&permit),
        has_served_a_sender: false,
    };
    let mut buffer = [0; READ_BYTES];
    let conversation = async {
        let reading = async {
            let replies = replies;
            if !is_greeted {
                let greeting = Action::Reply(requests.session.greeting());
                requests.act(greeting, &replies).await?;
            }
            // What was read before a reset still stands, so only the writer's failure ends both.
            let _ = requests.read(&mut input, &mut buffer, &replies).await;
            Ok(())
        };
        let writing = replies::write(&mut output, Some((&socket, &permit)), pending);
        if let Err(error) = tokio::try_join!(reading, writing) {
            tracing::debug!(%peer, protocol = S::NAME, "connection lost: {error}");
            return;
        }
        let discard = async { while let Ok(1..) = input.read(&mut buffer).await {} };
        tokio::select! {
            _ = timeout(LINGER, discard) => {}
            () = port.stop.cancelled() => {}
        }
    };
    tokio::select! {
        () = conversation => return,
        () = permit.pushed_out.cancelled() => {}
    }
    tracing::debug!(%peer, protocol = S::NAME, "connection pushed out");
    // A sender would take this for the refusal of a page that may have been stored.
    if !requests.has_served_a_sender && !is_secure {
        let _ = socket.try_write(&S::farewell(&PortFull::PushedOut.to_string()));
    }
}

impl<S: Session> Requests<'_, S> {
    async fn read(
        &mut self,
        input: Input<'_>,
        buffer: &mut [u8],
        replies: &Replies,
    ) -> io::Result<()> {
        let port = self.port;
        let rules = &port.intake.rules;
        let mut browser_detector = BrowserDetector::default();
        let mut timer = Timer::new(&self.session, Instant::now());
        loop {
            let read = async {
                let read = input.read(buffer);
                match timer.deadline() {
                    Some((at, reason)) => timeout_at(at.into(), read).await.map_err(|_| reason),
                    None => Ok(read.await),
                }
            };
            let count = match port.stop.run_until_cancelled(read).await {
                None => return Ok(()),
                Some(Err(reason)) => {
                    return self.act(Action::Close(S::time_out(reason)), replies).await;
                }
                Some(Ok(count)) => count?,
            };
            self.session.peer().refresh(rules);
            if count == 0 {
                return match self.session.finish(rules) {
                    Some(action) => self.act(action, replies).await,
                    None => Ok(()),
                };
            }
            let mut now = Instant::now();
            self.session.set_time(now);
            for &byte in &buffer[..count] {
                if browser_detector.is_a_browsers(byte) {
                    let farewell = S::farewell("this port does not speak HTTP or TLS");
                    return self.act(Action::Close(farewell), replies).await;
                }
                let action = self.session.push(byte, rules);
                let acted = action.is_some();
                if let Some(action) = action {
                    self.act(action, replies).await?;
                    now = Instant::now();
                }
                timer.note(&self.session, acted, now);
            }
        }
    }

    /// Boxed, so that a connection that only waits holds no room for it.
    fn act(&mut self, action: Action, replies: &Replies) -> impl Future<Output = io::Result<()>> {
        Box::pin(self.carry_out(action, replies))
    }

    /// Queues the action's reply. Fails if nothing more is to be read.
    async fn carry_out(&mut self, mut action: Action, replies: &Replies) -> io::Result<()> {
        let (port, intake) = (self.port, &self.port.intake);
        let _request = self.permit.map(|permit| permit.activity.begin_request());
        let slot = replies.reserve().await.map_err(io::Error::other)?;
        if matches!(
            action,
            Action::Submit(..) | Action::SubmitInTurn(..) | Action::Query(..)
        ) {
            // One that its address identifies may have been let in only to log in as another.
            match self.claim_permit() {
                Ok(()) => self.has_served_a_sender |= self.session.peer().sender().is_ok(),
                Err(farewell) => action = Action::Close(farewell),
            }
        }
        loop {
            match action {
                Action::LogIn(login) => {
                    action = self.log_in(login).await;
                    continue;
                }
                Action::Reply(bytes) => slot.send(PendingReply::new(ready(bytes))),
                Action::Close(bytes) => {
                    slot.send(PendingReply::new(ready(bytes)));
                    return Err(io::ErrorKind::ConnectionAborted.into());
                }
                Action::Submit(prepared, render) => {
                    let pending = intake.hand_over(prepared).await;
                    slot.send(PendingReply::new(pending.outcome().map(render)));
                }
                Action::SubmitInTurn(mut workload, prepare, render) => {
                    workload.is_small &= !S::IS_SLOW_TO_PREPARE;
                    let prepare = async {
                        if !S::IS_SLOW_TO_PREPARE {
                            return prepare(&intake.rules);
                        }
                        let _only = port.slow_work.lock().await;
                        tokio::task::block_in_place(|| prepare(&intake.rules))
                    };
                    let prepared = intake.prepare_in_turn(&workload, prepare).await;
                    let pending = intake.hand_over(prepared).await;
                    slot.send(PendingReply::new(pending.outcome().map(render)));
                }
                Action::Query(sender, query, render) => {
                    let (under_way, ended) = oneshot::channel::<()>();
                    let is_wait = matches!(query, Query::Wait(_));
                    let answer = answer(intake.clone(), sender, query).map(|outcome| {
                        drop(under_way);
                        render(outcome)
                    });
                    slot.send(PendingReply {
                        bytes: answer.boxed(),
                        is_wait,
                    });
                    // Answered or abandoned. Until then, what follows must not overtake it.
                    let _ = ended.await;
                }
            }
            return Ok(());
        }
    }

    async fn log_in(&mut self, login: Option<Login>) -> Action {
        let (access, peer) = (&self.port.intake.rules.access, self.session.peer());
        if peer.is_wired() {
            return self.session.answer_login();
        }
        let credentials = login.as_ref().map(Login::credentials);
        match access.log_in(peer.address, credentials).await {
            Err(unchecked) if unchecked.cause == Cause::Unavailable => {
                return Action::Close(S::farewell(&unchecked.message));
            }
            outcome => peer.note_login(outcome),
        }
        match self.claim_permit() {
            Ok(()) => self.session.answer_login(),
            Err(farewell) => Action::Close(farewell),
        }
    }

    /// Has the connection counted as whoever it now is, or else gives its last words.
    fn claim_permit(&mut self) -> Result<(), Vec<u8>> {
        let sender = self.session.peer().sender().ok().map(Arc::as_ref);
        let claim = self.permit.map_or(Ok(()), |permit| permit.assign(sender));
        claim.map_err(|no_room| S::farewell(&no_room.to_string()))
    }
}

async fn answer(
    intake: Arc<Intake>,
    sender: Arc<Sender>,
    query: Query,
) -> Result<serde_json::Value, Rejection> {
    Ok(match query {
        Query::Page(id) => json!(intake.page(&sender, id).await?),
        Query::Wait(id) => json!(intake.wait(&sender, id).await?),
        Query::Cancel(id) => json!(intake.cancel(&sender, id).await?),
        Query::Group(id) => json!(intake.group(&sender, id).await?),
        Query::CancelGroup(id) => json!(intake.cancel_group(&sender, id).await?),
        Query::Diversions => json!(intake.diversions()),
        Query::Divert(divert) => json!(intake.divert(&sender, divert).await?),
        Query::Lift(name) => json!(intake.lift(&sender, &name).await?),
        Query::Station => sender.require_operator().map(|()| json!(intake.status()))?,
        Query::Check => json!({ "warning": intake.why_pages_wait() }),
        Query::Inhibit(inhibited, channel) => intake
            .set_inhibited(&sender, inhibited, channel.as_deref())
            .await
            .map(|()| json!({ "inhibited": inhibited }))?,
        Query::Withheld(after) => json!({ "pages": intake.withheld(&sender, after).await? }),
        Query::Decide(decision) => {
            (intake.decide(&sender, decision).await).map(|()| json!({ "review": decision }))?
        }
    })
}
