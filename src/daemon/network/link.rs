//! The peer link: letters between a site's stations over TCP, encrypted and authenticated.
//!
//! Each end sends a random number. The key is derived from both and from the listener's secret,
//! which callers learn through etcd. So nothing that was recorded can be played back.

use std::{io, net::SocketAddr, time::Duration};

use anyhow::{Context, anyhow, ensure};
use ring::{
    aead::{Aad, CHACHA20_POLY1305, LessSafeKey, Nonce, UnboundKey},
    hmac,
    rand::{SecureRandom, SystemRandom},
};
use serde::{Serialize, de::DeserializeOwned};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpStream,
    time::timeout,
};

use super::layout::PeerAddress;

/// For a connection's opening, and for an answer. It is short of a promise's life.
pub(super) const TIMEOUT: Duration = Duration::from_millis(2500);
const GREETING: &str = "pagerd peer link 1";
const MAX_GREETING_BYTES: usize = 64;
const MAX_MESSAGE_BYTES: usize = 4 << 20;

pub(super) fn random<const N: usize>() -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    let filled = SystemRandom::new().fill(&mut bytes);
    (filled.map(|()| bytes)).map_err(|_| io::Error::other("the system gives no random numbers"))
}

pub(super) struct Link<S> {
    stream: S,
    key: LessSafeKey,
    /// Messages go back and forth in turn, so one count gives each its own nonce.
    count: u64,
}

impl Link<TcpStream> {
    pub(super) async fn call(peer: &PeerAddress) -> anyhow::Result<Self> {
        let stream = TcpStream::connect(peer.address).await?;
        stream.set_nodelay(true)?;
        let mut link = Self::open(stream, &peer.secret, true).await?;
        link.send(&GREETING).await?;
        (link.receive_up_to::<String>(MAX_GREETING_BYTES).await)
            .context("it does not take the secret that etcd gave for it")?;
        Ok(link)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> Link<S> {
    pub(super) async fn accept(stream: S, secret: &[u8; 32]) -> anyhow::Result<Self> {
        let mut link = Self::open(stream, secret, false).await?;
        ensure!(
            link.receive_up_to::<String>(MAX_GREETING_BYTES).await? == GREETING,
            "it is of another version"
        );
        link.send(&GREETING).await?;
        Ok(link)
    }

    async fn open(mut stream: S, secret: &[u8; 32], is_caller: bool) -> anyhow::Result<Self> {
        let (own, mut theirs) = (random::<16>()?, [0; 16]);
        stream.write_all(&own).await?;
        stream.read_exact(&mut theirs).await?;
        let both = if is_caller {
            [own, theirs]
        } else {
            [theirs, own]
        };
        let key = hmac::sign(
            &hmac::Key::new(hmac::HMAC_SHA256, secret),
            both.as_flattened(),
        );
        let key =
            UnboundKey::new(&CHACHA20_POLY1305, key.as_ref()).map_err(|_| anyhow!("no key"))?;
        let (key, count) = (LessSafeKey::new(key), 0);
        Ok(Self { stream, key, count })
    }

    fn next_nonce(&mut self) -> Nonce {
        self.count += 1;
        let mut nonce = [0; 12];
        nonce[4..].copy_from_slice(&self.count.to_be_bytes());
        Nonce::assume_unique_for_key(nonce)
    }

    pub(super) async fn send(&mut self, message: &impl Serialize) -> anyhow::Result<()> {
        let (mut bytes, nonce) = (serde_json::to_vec(message)?, self.next_nonce());
        (self
            .key
            .seal_in_place_append_tag(nonce, Aad::empty(), &mut bytes))
        .map_err(|_| anyhow!("too long"))?;
        bytes.splice(..0, u32::try_from(bytes.len())?.to_be_bytes());
        Ok(self.stream.write_all(&bytes).await?)
    }

    pub(super) async fn receive<T: DeserializeOwned>(&mut self) -> anyhow::Result<T> {
        self.receive_up_to(MAX_MESSAGE_BYTES).await
    }

    async fn receive_up_to<T: DeserializeOwned>(&mut self, limit: usize) -> anyhow::Result<T> {
        let length = self.stream.read_u32().await? as usize;
        ensure!(length <= limit, "a message has over {limit} bytes");
        let (mut bytes, nonce) = (vec![0; length], self.next_nonce());
        self.stream.read_exact(&mut bytes).await?;
        let text = (self.key.open_in_place(nonce, Aad::empty(), &mut bytes))
            .map_err(|_| anyhow!("the secret is wrong"))?;
        Ok(serde_json::from_slice(text)?)
    }
}

/// The result of `work`, or its error with the address, if it is done in time.
pub(super) async fn in_time<T>(
    address: SocketAddr,
    work: impl Future<Output = anyhow::Result<T>>,
) -> Result<T, String> {
    let result = timeout(TIMEOUT, work)
        .await
        .unwrap_or_else(|_| Err(anyhow!("no answer in {TIMEOUT:?}")));
    result.map_err(|error| crate::support::text::printable(&format!("{address}: {error:#}")))
}
