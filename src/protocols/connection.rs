//! Drives a [`Session`] over a socket: reads on while replies wait for the disk, and keeps their order.

use std::{
    io,
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use futures_util::{FutureExt, future::BoxFuture};
use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, Interest},
    net::{
        TcpStream,
        tcp::{ReadHalf, WriteHalf},
    },
    sync::{Mutex, mpsc},
    time::{sleep, timeout, timeout_at},
};
use tokio_util::sync::CancellationToken;

use super::{
    Intake, Listener,
    session::{Action, Peer, Query, Session, Timer},
};
use crate::{access::Sender, rejection::Rejection};

const READ_BYTES: usize = 512;
const WRITE_BYTES: usize = 512;
/// A sender that takes no reply for this long is disconnected.
const WRITE_PATIENCE: Duration = Duration::from_secs(30);
const DENIAL_PAUSE: Duration = Duration::from_millis(500);
/// Closing with bytes unread resets the connection, which can destroy the last replies.
const LINGER: Duration = Duration::from_secs(1);

/// How a browser opens a connection. A web page can make it post a page in the body.
const BROWSER_OPENINGS: [&[u8]; 8] = [
    b"GET /",
    b"POST /",
    b"HEAD /",
    b"PUT /",
    b"PATCH /",
    b"DELETE /",
    b"OPTIONS /",
    b"\x16\x03",
];
const LONGEST_OPENING: usize = 9;

type Replies = mpsc::Sender<BoxFuture<'static, Vec<u8>>>;

/// What the connections of one port share.
struct Port {
    intake: Arc<Intake>,
    stop: CancellationToken,
    /// Held from making a request's pages until the controller has taken them.
    turn: Mutex<()>,
}

/// Speaks protocol `S` to everyone who connects, until `stop`.
pub(crate) async fn converse<S: Session>(
    listener: Listener,
    intake: Arc<Intake>,
    stop: CancellationToken,
) {
    let port = Arc::new(Port {
        intake,
        stop: stop.clone(),
        turn: Mutex::default(),
    });
    // Unboxed, it would take up its room twice in the task that awaits it.
    let serve = |stream, peer| Box::pin(serve::<S>(stream, peer, port.clone()));
    listener.run(stop, S::farewell, serve).await;
}

async fn serve<S: Session>(mut stream: TcpStream, peer: SocketAddr, port: Arc<Port>) {
    let (mut input, output) = stream.split();
    let (replies, pending) = mpsc::channel(S::PIPELINE);
    let mut session = S::new(Peer::new(peer.ip(), &port.intake.rules));
    let mut buffer = [0; READ_BYTES];
    let reading = async {
        // What was read before a reset still stands, so only the writer's failure ends both.
        let _ = read(&mut session, &mut input, &mut buffer, replies, &port).await;
        Ok(())
    };
    if let Err(error) = tokio::try_join!(reading, write(output, pending)) {
        tracing::debug!(%peer, protocol = S::NAME, "connection lost: {error}");
        return;
    }
    let discard = async { while let Ok(1..) = input.read(&mut buffer).await {} };
    let _ = port
        .stop
        .run_until_cancelled(timeout(LINGER, discard))
        .await;
}

async fn read<S: Session>(
    session: &mut S,
    input: &mut ReadHalf<'_>,
    buffer: &mut [u8],
    replies: Replies,
    port: &Port,
) -> io::Result<()> {
    let rules = &port.intake.rules;
    // Boxed, so that a connection that only waits holds no room for it.
    let act = |action| Box::pin(act(action, &replies, port));
    act(Action::Reply(session.greeting())).await?;
    let mut opening = Vec::new();
    let mut timer = Timer::new(session, Instant::now());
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
            Some(Err(reason)) => return act(Action::Close(S::time_out(reason))).await,
            Some(Ok(count)) => count?,
        };
        if count == 0 {
            return match session.finish(rules) {
                Some(action) => act(action).await,
                None => Ok(()),
            };
        }
        let mut now = Instant::now();
        session.set_time(now);
        for &byte in &buffer[..count] {
            if opening.len() < LONGEST_OPENING {
                opening.push(byte);
                if BROWSER_OPENINGS.contains(&&opening[..]) {
                    return act(Action::Close(S::farewell(
                        "this port does not speak HTTP or TLS",
                    )))
                    .await;
                }
            }
            let action = session.push(byte, rules);
            let acted = action.is_some();
            if let Some(action) = action {
                act(action).await?;
                now = Instant::now();
            }
            timer.note(session, acted, now);
        }
    }
}

/// Queues the action's reply. Fails if nothing more is to be read.
async fn act(action: Action, replies: &Replies, port: &Port) -> io::Result<()> {
    let intake = &port.intake;
    let closed = || io::Error::from(io::ErrorKind::ConnectionAborted);
    let place = replies.reserve().await.map_err(|_| closed())?;
    let closes = matches!(action, Action::Close(_));
    place.send(match action {
        Action::Reply(bytes) | Action::Close(bytes) => std::future::ready(bytes).boxed(),
        Action::Deny(bytes) => {
            sleep(DENIAL_PAUSE).await;
            std::future::ready(bytes).boxed()
        }
        Action::Submit(prepared, render) => intake.submit(prepared).await.map(render).boxed(),
        Action::SubmitInTurn(prepare, render) => {
            let _turn = port.turn.lock().await;
            intake
                .submit(prepare(&intake.rules))
                .await
                .map(render)
                .boxed()
        }
        Action::Query(sender, query, render) => {
            answer(intake.clone(), sender, query).map(render).boxed()
        }
    });
    if closes { Err(closed()) } else { Ok(()) }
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
        Query::Station => sender.require_operator().map(|()| json!(intake.status()))?,
        Query::Inhibit(inhibited) => intake
            .set_inhibited(&sender, inhibited)
            .await
            .map(|()| json!({ "inhibited": inhibited }))?,
    })
}

/// A sender may hang up without reading, and its pages are still meant to air. So after a failed
/// write the requests that have arrived are seen through, and only their replies are lost.
async fn write(
    mut output: WriteHalf<'_>,
    mut pending: mpsc::Receiver<BoxFuture<'static, Vec<u8>>>,
) -> io::Result<()> {
    let (mut listening, mut next) = (true, pending.recv().await);
    while let Some(mut reply) = next {
        // Only a wait outlasts this, and nobody is left to tell of its end.
        let abandoned = async {
            if listening {
                let _ = output.ready(Interest::ERROR).await;
            }
            sleep(WRITE_PATIENCE).await;
        };
        let mut bytes = tokio::select! {
            biased;
            bytes = &mut reply => bytes,
            () = abandoned => return Err(io::ErrorKind::ConnectionReset.into()),
        };
        // The replies of one commit share a write.
        next = None;
        while next.is_none()
            && bytes.len() < WRITE_BYTES
            && let Ok(mut reply) = pending.try_recv()
        {
            match (&mut reply).now_or_never() {
                Some(more) => bytes.extend(more),
                None => next = Some(reply),
            }
        }
        listening = listening
            && timeout(WRITE_PATIENCE, output.write_all(&bytes))
                .await?
                .is_ok();
        if next.is_none() {
            next = pending.recv().await;
        }
    }
    output.shutdown().await
}
