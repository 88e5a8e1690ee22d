//! Accepts connections on one port, within its limits.

use std::{
    future::Future,
    io::{self, Write},
    net::SocketAddr,
    sync::Arc,
    time::{Duration, Instant},
};

use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpSocket};
use tokio_util::{sync::CancellationToken, task::TaskTracker};

use super::{
    Wire,
    handshake::Handshake,
    limiter::{ConnectionLimiter, ConnectionPermit, Limits, PortFull, ReportFull},
};
use crate::daemon::{access::Access, protocols::intake::throttle::LogThrottle};

const BACKLOG: u32 = 1024;
/// Finds a peer that has vanished from an idle link.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new()
    .with_time(Duration::from_secs(60))
    .with_interval(Duration::from_secs(10));

pub(crate) struct Listener {
    socket: TcpListener,
    limits: Limits,
    report_full: ReportFull,
    handshake: Option<Handshake>,
}

impl Listener {
    pub(crate) fn bind(address: SocketAddr, limits: Limits) -> io::Result<Self> {
        let socket = if address.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address).map_err(|error| match error.kind() {
            io::ErrorKind::PermissionDenied if address.port() < 1024 => io::Error::other(
                "a port below 1024 needs root or CAP_NET_BIND_SERVICE, which pagerd.service grants",
            ),
            _ => error,
        })?;
        Ok(Self {
            socket: socket.listen(BACKLOG)?,
            limits,
            report_full: Box::new(drop),
            handshake: None,
        })
    }

    pub(crate) fn with_tls(self, handshake: Option<Handshake>) -> Self {
        Self { handshake, ..self }
    }

    /// Has `report` told, now and then, while a limit costs senders their connections.
    pub(crate) fn when_full(self, report: impl Fn(PortFull) + Send + Sync + 'static) -> Self {
        Self {
            report_full: Box::new(report),
            ..self
        }
    }

    pub(crate) fn has_tls(&self) -> bool {
        self.handshake.is_some()
    }

    pub(crate) fn address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    /// Runs `serve` for each connection until `stop`, then waits for them to end. A connection
    /// past a limit is sent what `farewell` makes of the reason.
    pub(crate) async fn run<F>(
        self,
        access: &Access,
        stop: CancellationToken,
        farewell: fn(&str) -> Vec<u8>,
        serve: impl Fn(Wire, SocketAddr, ConnectionPermit) -> F + Send + Sync + 'static,
    ) where
        F: Future<Output = ()> + Send + 'static,
    {
        let limiter = ConnectionLimiter::new(self.limits, self.report_full);
        let (connections, serve) = (TaskTracker::new(), Arc::new(serve));
        let log = Arc::new(parking_lot::Mutex::new(LogThrottle::default()));
        while let Some(accepted) = stop.run_until_cancelled(self.socket.accept()).await {
            let (stream, peer) = match accepted {
                Ok(accepted) => accepted,
                Err(error) => {
                    // Out of descriptors, most likely, which trying again at once would not mend.
                    tracing::warn!("cannot accept a connection: {error}");
                    tokio::time::sleep(Duration::from_millis(200)).await;
                    continue;
                }
            };
            let permit = match limiter.admit(peer.ip(), access) {
                Ok(permit) => permit,
                Err(_) if self.handshake.is_some() => continue,
                Err(no_room) => {
                    // A new socket's buffer takes this without waiting.
                    let _ = stream
                        .into_std()
                        .and_then(|mut stream| stream.write_all(&farewell(&no_room.to_string())));
                    continue;
                }
            };
            // These socket options only tune a connection that works without them.
            let _ = stream
                .set_nodelay(true)
                .and(SockRef::from(&stream).set_tcp_keepalive(&KEEPALIVE));
            let Some(handshake) = self.handshake.clone() else {
                connections.spawn(serve(Wire::plain(stream).held_by(&permit), peer, permit));
                continue;
            };
            let (serve, stop, log) = (serve.clone(), stop.clone(), log.clone());
            connections.spawn(async move {
                let secured = tokio::select! {
                    secured = handshake.accept(stream, farewell) => secured,
                    () = permit.pushed_out.cancelled() => return,
                    () = stop.cancelled() => return,
                };
                match secured {
                    Ok(wire) => serve(wire.held_by(&permit), peer, permit).await,
                    Err(error) if log.lock().allows(Instant::now()) => {
                        tracing::warn!(%peer, "no TLS handshake: {error}");
                    }
                    Err(_) => {}
                }
            });
        }
        drop(self.socket);
        connections.close();
        connections.wait().await;
    }
}
