//! Writes a connection's replies in order, each as soon as it is known.

use std::{io, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use tokio::{
    io::{AsyncWrite, AsyncWriteExt, Interest},
    net::TcpStream,
    sync::mpsc,
    time::{sleep, timeout},
};

use super::ConnectionPermit;

const WRITE_BYTES: usize = 512;
/// A sender that takes no reply for this long is disconnected.
const WRITE_TIMEOUT: Duration = Duration::from_secs(30);

pub(crate) type Output<'a> = &'a mut (dyn AsyncWrite + Send + Unpin);

/// Writes and flushes, as TLS may keep the last bytes back.
pub(crate) async fn send(output: Output<'_>, bytes: &[u8]) -> io::Result<()> {
    let sent = async {
        output.write_all(bytes).await?;
        output.flush().await
    };
    timeout(WRITE_TIMEOUT, sent).await?
}

/// A reply that is queued for writing, and whose bytes may not be known yet.
pub(crate) struct PendingReply {
    /// Not polled until the replies before it are known.
    pub(crate) bytes: BoxFuture<'static, Vec<u8>>,
    /// A `wait` changes nothing and may last for months, so it ends when the sender has gone.
    pub(crate) is_wait: bool,
}

impl PendingReply {
    pub(crate) fn new(bytes: impl Future<Output = Vec<u8>> + Send + 'static) -> Self {
        Self {
            bytes: bytes.boxed(),
            is_wait: false,
        }
    }
}

/// A sender may hang up without reading, and its pages are still meant to air. So after a failed
/// write the requests that have arrived are seen through, and only their replies are lost.
pub(crate) async fn write(
    output: Output<'_>,
    connection: Option<(&TcpStream, &ConnectionPermit)>,
    mut pending: mpsc::Receiver<PendingReply>,
) -> io::Result<()> {
    let (socket, permit) = connection.unzip();
    let (mut listening, mut next) = (true, pending.recv().await);
    while let Some(PendingReply { bytes, is_wait }) = next {
        let request = permit.map(|permit| permit.activity.begin_request());
        let abandoned = async {
            match socket {
                _ if !listening => {}
                Some(socket) => drop(socket.ready(Interest::ERROR).await),
                None => std::future::pending().await,
            }
            if !is_wait {
                sleep(WRITE_TIMEOUT).await;
            }
        };
        let mut bytes = tokio::select! {
            biased;
            bytes = bytes => bytes,
            () = abandoned => {
                if !is_wait {
                    return Err(io::ErrorKind::ConnectionReset.into());
                }
                listening = false;
                Vec::new()
            }
        };
        drop(request);
        // The replies of one commit share a write.
        next = None;
        while next.is_none()
            && bytes.len() < WRITE_BYTES
            && let Ok(mut reply) = pending.try_recv()
        {
            match (&mut reply.bytes).now_or_never() {
                Some(more) => bytes.extend(more),
                None => next = Some(reply),
            }
        }
        if listening {
            match send(output, &bytes).await {
                Err(error) if error.kind() == io::ErrorKind::TimedOut => return Err(error),
                outcome => listening = outcome.is_ok(),
            }
        }
        if next.is_none() {
            next = pending.recv().await;
        }
    }
    timeout(WRITE_TIMEOUT, output.shutdown()).await?
}
