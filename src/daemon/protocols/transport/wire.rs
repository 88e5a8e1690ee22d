//! A connection's bytes, in the clear or under TLS.

use std::{
    io::{self, IoSlice, Read},
    net::Shutdown,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use socket2::SockRef;
use tokio::{
    io::{AsyncRead, AsyncWrite, Interest, ReadBuf},
    net::TcpStream,
};
use tokio_rustls::server::TlsStream;

use super::limiter::{Activity, ConnectionPermit};

pub(crate) trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// A TCP connection, with or without TLS.
pub(crate) struct Wire {
    socket: Socket,
    tls: Option<Box<TlsStream<Socket>>>,
    activity: Option<Arc<Activity>>,
    /// The protocol's greeting went before the handshake.
    pub(crate) is_greeted: bool,
}

impl Wire {
    pub(crate) fn plain(stream: TcpStream) -> Self {
        Self {
            socket: Socket(stream.into()),
            tls: None,
            activity: None,
            is_greeted: false,
        }
    }

    pub(crate) fn secure(tls: TlsStream<Socket>, is_greeted: bool) -> Self {
        Self {
            socket: tls.get_ref().0.clone(),
            tls: Some(tls.into()),
            activity: None,
            is_greeted,
        }
    }

    /// Makes each read count as a use of the permit, whatever the protocol.
    pub(super) fn held_by(self, permit: &ConnectionPermit) -> Self {
        Self {
            activity: Some(permit.activity.clone()),
            ..self
        }
    }

    pub(crate) fn is_secure(&self) -> bool {
        self.tls.is_some()
    }

    /// The socket, to tune or watch while the wire is in use.
    pub(crate) fn socket(&self) -> Arc<TcpStream> {
        self.socket.0.clone()
    }

    fn stream(self: Pin<&mut Self>) -> Pin<&mut dyn Stream> {
        let Self { socket, tls, .. } = self.get_mut();
        Pin::new(match tls {
            Some(tls) => tls,
            None => socket,
        })
    }
}

impl AsyncRead for Wire {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let read = ready!(self.as_mut().stream().poll_read(context, buffer));
        if let Some(activity) = &self.activity {
            activity.note_use();
        }
        Poll::Ready(read)
    }
}

impl AsyncWrite for Wire {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.stream().poll_write(context, bytes)
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.stream().poll_write_vectored(context, parts)
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream().poll_flush(context)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.stream().poll_shutdown(context)
    }
}

/// A TCP stream with shared ownership. Tokio reads and writes only a socket that has one owner.
#[derive(Clone)]
pub(crate) struct Socket(pub(crate) Arc<TcpStream>);

impl AsyncRead for Socket {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        loop {
            ready!(self.0.poll_read_ready(context))?;
            let (room, mut count) = (buffer.initialize_unfilled(), None);
            let read = self.0.try_io(Interest::READABLE, || {
                match *count.insert((&*SockRef::from(&*self.0)).read(room)?) {
                    // The socket is drained, and saying so now spares a system call.
                    some if 0 < some && some < room.len() => Err(io::ErrorKind::WouldBlock.into()),
                    _ => Ok(()),
                }
            });
            match (count, read) {
                (Some(count), _) => {
                    buffer.advance(count);
                    return Poll::Ready(Ok(()));
                }
                (None, Err(error)) if error.kind() == io::ErrorKind::WouldBlock => {}
                (None, failed) => return Poll::Ready(failed),
            }
        }
    }
}

impl AsyncWrite for Socket {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(context, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        loop {
            ready!(self.0.poll_write_ready(context))?;
            match self.0.try_write_vectored(parts) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                written => return Poll::Ready(written),
            }
        }
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(SockRef::from(&*self.0).shutdown(Shutdown::Write))
    }
}
