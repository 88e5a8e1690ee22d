//! Turns a new connection on a TLS port into a secure one.

use std::{io, sync::Arc, time::Duration};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};
use tokio_rustls::TlsAcceptor;

use super::{Wire, wire::Socket};
use crate::daemon::{
    protocols::smtp::{starttls, starttls::Prelude},
    tls::Identity,
};

const TIMEOUT: Duration = Duration::from_secs(20);
/// A mail client that uses STARTTLS waits to be greeted, and one that does not speaks first.
const BEFORE_GREETING: Duration = Duration::from_secs(1);
const HANDSHAKE_RECORD: u8 = 0x16;
const ONLY_TLS: &str = "this port speaks only TLS";

/// A port's TLS setup: its certificate, and whether it offers STARTTLS.
#[derive(Debug, Clone)]
pub(crate) struct Handshake {
    pub(crate) identity: Arc<Identity>,
    pub(crate) offers_starttls: bool,
}

impl Handshake {
    /// A sender without TLS is told so, in the words that `farewell` gives its protocol.
    pub(crate) async fn accept(
        self,
        mut stream: TcpStream,
        farewell: fn(&str) -> Vec<u8>,
    ) -> io::Result<Wire> {
        let silence = if self.offers_starttls {
            BEFORE_GREETING
        } else {
            TIMEOUT
        };
        let mut first = [0];
        let has_spoken = timeout(silence, stream.peek(&mut first)).await.is_ok();
        let is_greeted = match first {
            [HANDSHAKE_RECORD] => false,
            _ if self.offers_starttls => true,
            _ => {
                stream.write_all(&farewell(ONLY_TLS)).await?;
                stream.shutdown().await?;
                if has_spoken {
                    // Closing with bytes unread would reset the connection, and destroy the reply.
                    let _ = timeout(
                        BEFORE_GREETING,
                        Box::pin(tokio::io::copy(&mut stream, &mut tokio::io::sink())),
                    )
                    .await;
                }
                return Err(io::Error::other("the sender does not speak TLS"));
            }
        };
        let secure = async {
            if is_greeted {
                await_starttls(&mut stream).await?;
            }
            let acceptor = TlsAcceptor::from(self.identity.current());
            acceptor.accept(Socket(stream.into())).await
        };
        // Boxed, so that a silent connection holds no room for it.
        let tls = timeout(TIMEOUT, Box::pin(secure)).await??;
        Ok(Wire::secure(tls, is_greeted))
    }
}

async fn await_starttls(stream: &mut TcpStream) -> io::Result<()> {
    let mut prelude = Prelude::default();
    stream.write_all(Prelude::GREETING).await?;
    loop {
        // A byte at a time, so that nothing sent in the clear is left over for the secure side.
        let Some((reply, next)) =
            prelude.push(stream.read_u8().await.map_err(|_| without_starttls())?)
        else {
            continue;
        };
        stream.write_all(reply.as_bytes()).await?;
        match next {
            starttls::Next::Command => {}
            starttls::Next::Handshake => return Ok(()),
            starttls::Next::Close => {
                return Err(without_starttls());
            }
        }
    }
}

fn without_starttls() -> io::Error {
    io::Error::other("the sender of a mail did not use STARTTLS")
}
