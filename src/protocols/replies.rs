//! Writes a connection's replies in order, each as soon as it is known.

use std::{io, time::Duration};

use futures_util::{FutureExt, future::BoxFuture};
use tokio::{
    io::{AsyncWriteExt, Interest},
    net::tcp::WriteHalf,
    sync::mpsc,
    time::{sleep, timeout},
};

const WRITE_BYTES: usize = 512;
/// A sender that takes no reply for this long is disconnected.
const WRITE_PATIENCE: Duration = Duration::from_secs(30);

pub(super) struct PendingReply {
    /// Not polled until the replies before it are known.
    pub(super) bytes: BoxFuture<'static, Vec<u8>>,
    /// A `wait` changes nothing and may last for months, so it ends when the sender has gone.
    pub(super) is_wait: bool,
}

impl PendingReply {
    pub(super) fn new(bytes: impl Future<Output = Vec<u8>> + Send + 'static) -> Self {
        Self {
            bytes: bytes.boxed(),
            is_wait: false,
        }
    }
}

/// A sender may hang up without reading, and its pages are still meant to air. So after a failed
/// write the requests that have arrived are seen through, and only their replies are lost.
pub(super) async fn write(
    output: &mut WriteHalf<'_>,
    mut pending: mpsc::Receiver<PendingReply>,
) -> io::Result<()> {
    let (mut listening, mut next) = (true, pending.recv().await);
    while let Some(PendingReply { bytes, is_wait }) = next {
        let abandoned = async {
            if listening {
                let _ = output.ready(Interest::ERROR).await;
            }
            if !is_wait {
                sleep(WRITE_PATIENCE).await;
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
