//! One client's connection, and the time and memory that it may take.

use std::{
    convert::Infallible,
    net::{IpAddr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use axum::{
    Router,
    body::{Body, Bytes, HttpBody},
    http::Request,
    response::Response,
};
use hyper::{
    body::Incoming,
    server::conn::http1,
    service::{Service, service_fn},
};
use hyper_util::{rt::TokioIo, service::TowerToHyperService};
use parking_lot::Mutex;
use socket2::SockRef;
use tokio::{
    io::AsyncReadExt,
    time::{Instant, sleep_until, timeout},
};
use tokio_util::sync::CancellationToken;

use super::{app::App, budget::Claim};
use crate::daemon::{
    access::Sender,
    protocols::{
        intake::reply::to_json,
        transport::{ConnectionPermit, PortFull, Wire},
    },
    rejection::{Cause, Rejection},
};

const MAX_HEAD_BYTES: usize = 8 * 1024;
/// The kernel would otherwise keep megabytes for a client that does not read.
const SEND_BUFFER_BYTES: usize = 64 * 1024;
/// Closing with bytes unread resets the connection, which can destroy the last reply.
const LINGER: Duration = Duration::from_secs(1);

/// The connection, as its requests see it.
pub(super) struct Link {
    pub(super) peer: IpAddr,
    pub(super) permit: ConnectionPermit,
    /// Whose secret its last request gave.
    pub(super) logged_in: Mutex<Option<Arc<Sender>>>,
    timeout: Duration,
    /// Since when the next move has been the client's. `None` while a handler runs.
    waiting_since: Mutex<Option<Instant>>,
    evicted: CancellationToken,
}

impl Link {
    pub(super) fn wait_for_client(&self) {
        *self.waiting_since.lock() = Some(Instant::now());
    }

    async fn overdue(&self) {
        loop {
            let now = Instant::now();
            let deadline = self.waiting_since.lock().unwrap_or(now) + self.timeout;
            if deadline <= now {
                return;
            }
            sleep_until(deadline).await;
        }
    }
}

pub(super) async fn serve(
    mut stream: Wire,
    peer: SocketAddr,
    permit: ConnectionPermit,
    app: Arc<App>,
    router: Router,
) {
    let socket = stream.socket();
    // The buffer size only tunes a connection that works without it.
    let _ = SockRef::from(&*socket).set_send_buffer_size(SEND_BUFFER_BYTES);
    let link = Arc::new(Link {
        peer: peer.ip(),
        logged_in: Mutex::default(),
        timeout: app.settings.timeout(),
        waiting_since: Mutex::new(Some(Instant::now())),
        // A connection ends in the same way whether it loses its permit or its memory.
        evicted: permit.pushed_out.clone(),
        permit,
    });
    // A connection that says nothing gets no buffers, and no room for the conversation's state.
    let mut first = [0];
    tokio::select! {
        _ = socket.peek(&mut first), if !stream.is_secure() => {}
        () = std::future::ready(()), if stream.is_secure() => {}
        () = link.overdue() => return,
        () = app.stop.cancelled() => return,
        () = link.evicted.cancelled() => {
            // A new socket's buffer takes this without waiting.
            let farewell = farewell(&PortFull::PushedOut.to_string());
            if !stream.is_secure() {
                let _ = SockRef::from(&*socket).send(&farewell);
            }
            return;
        }
    }
    let conversation = Box::pin(serve_sessions(&mut stream, &link, &app, router));
    tokio::select! {
        result = conversation => if let Err(error) = result {
            tracing::debug!(%peer, protocol = "http", "connection lost: {error}");
        },
        () = link.overdue() => return,
        () = link.evicted.cancelled() => return,
    }
    let mut unread = vec![0; 2048];
    let discard = async { while let Ok(1..) = stream.read(&mut unread).await {} };
    tokio::select! {
        _ = timeout(LINGER, discard) => {}
        () = link.evicted.cancelled() => {}
        () = app.stop.cancelled() => {}
    }
}

async fn serve_sessions(
    stream: &mut Wire,
    link: &Arc<Link>,
    app: &Arc<App>,
    router: Router,
) -> hyper::Result<()> {
    let router = TowerToHyperService::new(router);
    let service = service_fn(|mut request: Request<Incoming>| {
        *link.waiting_since.lock() = None;
        request.extensions_mut().insert(link.clone());
        let (answer, link, app) = (router.call(request), link.clone(), app.clone());
        Box::pin(async move {
            let _request = link.permit.activity.begin_request();
            // A client that pipelines requests takes turns with the others.
            tokio::task::yield_now().await;
            let Ok(response) = answer.await;
            link.wait_for_client();
            Ok::<_, Infallible>(charge(response, app.budget.claim(link.evicted.clone())).await)
        })
    });
    let mut connection = http1::Builder::new()
        .max_buf_size(MAX_HEAD_BYTES)
        .max_header_size(MAX_HEAD_BYTES)
        .header_read_timeout(None)
        // A sender may hang up without reading, and its pages are still meant to air.
        .half_close(true)
        // A reply is kept as it is, and not copied, so that its claim lasts until it is written.
        .writev(true)
        .serve_connection(TokioIo::new(stream), service);
    tokio::select! {
        result = &mut connection => return result,
        () = app.stop.cancelled() => {}
    }
    std::pin::Pin::new(&mut connection).graceful_shutdown();
    connection.await
}

/// Counts a whole reply against the budget until the socket has taken it.
async fn charge(response: Response, claim: Claim) -> Response {
    struct Charged {
        bytes: Bytes,
        _claim: Claim,
    }

    impl AsRef<[u8]> for Charged {
        fn as_ref(&self) -> &[u8] {
            &self.bytes
        }
    }

    if response.body().size_hint().exact().is_none() {
        return response;
    }
    let (head, body) = response.into_parts();
    // A body of known size is in memory already, so this cannot fail.
    let bytes = axum::body::to_bytes(body, usize::MAX)
        .await
        .unwrap_or_default();
    claim.resize(bytes.len());
    let charged = Bytes::from_owner(Charged {
        bytes,
        _claim: claim,
    });
    Response::from_parts(head, Body::from(charged))
}

/// What a connection past a limit is told.
pub(super) fn farewell(reason: &str) -> Vec<u8> {
    let json = to_json::<()>(&Err(Rejection::new(Cause::Unavailable, reason)));
    format!(
        "HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\nretry-after: 1\r\n\
         content-type: application/json\r\ncontent-length: {}\r\n\r\n{json}",
        json.len()
    )
    .into_bytes()
}
