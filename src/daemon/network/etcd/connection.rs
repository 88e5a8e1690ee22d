//! HTTP to one member of etcd, with TLS and a login if they are configured.

use std::{fmt, sync::Arc, time::Duration};

use anyhow::{Context, anyhow, bail, ensure};
use http_body_util::{BodyExt, Full, Limited};
use hyper::{Request, body::Incoming, header};
use parking_lot::Mutex;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio_rustls::{
    TlsConnector,
    rustls::{
        ClientConfig,
        pki_types::{PrivateKeyDer, pem::PemObject},
        sign::{CertifiedKey, SingleCertAndKey},
    },
};

use super::{in_time, messages::Failure};
use crate::daemon::{http_client::Connection, network::Settings, tls};

/// All pages that a network may hold, in base64.
pub(super) const MAX_REPLY_BYTES: usize = 384 << 20;
const MAX_ERROR_BYTES: usize = 4096;
/// etcd hashes the password slowly, on purpose.
const LOGIN_TIMEOUT: Duration = Duration::from_secs(3);

/// A member's client URL.
#[derive(Debug, Clone, Deserialize)]
#[serde(try_from = "String")]
pub(in crate::daemon::network) struct Address {
    pub(in crate::daemon::network) is_secure: bool,
    /// `HOST:PORT`.
    server: String,
}

impl TryFrom<String> for Address {
    type Error = &'static str;

    /// The error does not quote the URL, which may hold a password.
    fn try_from(url: String) -> Result<Self, Self::Error> {
        let parse = || {
            let (scheme, server) = url.trim().trim_end_matches('/').split_once("://")?;
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.:[]".contains(c);
            let (host, port) = server.rsplit_once(':')?;
            let is_sound = matches!(scheme, "http" | "https")
                && (1..=253).contains(&host.len())
                && host.chars().all(is_allowed)
                && port.parse::<u16>().is_ok_and(|port| port > 0);
            let (is_secure, server) = (scheme == "https", server.to_owned());
            is_sound.then_some(Self { is_secure, server })
        };
        parse().ok_or("write a member as http://HOST:PORT or https://HOST:PORT, such as \"http://127.0.0.1:2379\"")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.is_secure { "https" } else { "http" };
        write!(f, "{scheme}://{}", self.server)
    }
}

/// One etcd server, with its login token and idle connections.
pub(super) struct Member {
    pub(super) address: Address,
    tls: Option<TlsConnector>,
    login: Option<Value>,
    token: Mutex<Option<String>>,
    /// Held during a login, so that requests that come together log in once.
    logging_in: tokio::sync::Mutex<()>,
    idle: Mutex<Vec<Connection>>,
}

impl Member {
    pub(super) fn all(settings: &Settings) -> anyhow::Result<Vec<Self>> {
        let needs_tls = settings.etcd.iter().any(|address| address.is_secure);
        let tls = needs_tls.then(|| tls_for(settings)).transpose()?;
        let login = (settings.username.as_ref().zip(settings.password.as_ref()))
            .map(|(name, password)| json!({ "name": name, "password": password.expose() }));
        let member = |address: &Address| Self {
            address: address.clone(),
            tls: tls.clone().filter(|_| address.is_secure),
            login: login.clone(),
            token: Mutex::default(),
            logging_in: Default::default(),
            idle: Mutex::default(),
        };
        Ok(settings.etcd.iter().map(member).collect())
    }

    /// Logs in, unless it is logged in already or needs no login.
    pub(super) async fn log_in(&self) -> anyhow::Result<()> {
        #[derive(Deserialize)]
        struct Session {
            token: String,
        }
        let Some(login) = &self.login else {
            return Ok(());
        };
        let log_in = async {
            let _turn = self.logging_in.lock().await;
            if self.token.lock().is_none() {
                let opened = self.open("/v3/auth/authenticate", login).await?;
                let reply = self.finish(opened, LOGIN_TIMEOUT).await?;
                *self.token.lock() = Some(serde_json::from_slice::<Session>(&reply)?.token);
            }
            Ok(())
        };
        in_time(LOGIN_TIMEOUT, log_in)
            .await
            .context("cannot log in")
    }

    pub(super) fn log_out(&self) {
        *self.token.lock() = None;
    }

    pub(super) fn drop_connections(&self) {
        self.idle.lock().clear();
    }

    /// Reads the rest of a reply, for as long as it keeps coming.
    pub(super) async fn finish(
        &self,
        (connection, mut body): (Connection, Incoming),
        timeout: Duration,
    ) -> anyhow::Result<Vec<u8>> {
        let mut reply = Vec::new();
        while let Some(frame) =
            in_time(timeout, async { Ok(body.frame().await.transpose()?) }).await?
        {
            reply.extend(frame.into_data().unwrap_or_default());
            ensure!(
                reply.len() <= MAX_REPLY_BYTES,
                "the reply has over {MAX_REPLY_BYTES} bytes"
            );
        }
        self.idle.lock().push(connection);
        Ok(reply)
    }

    /// The body of a reply that is no refusal, and the connection that it needs.
    pub(super) async fn open(
        &self,
        path: &str,
        body: &Value,
    ) -> anyhow::Result<(Connection, Incoming)> {
        let idle = self.idle.lock().pop();
        let mut connection = match idle.filter(|it| !it.is_closed()) {
            Some(connection) => connection,
            None => Connection::open(&self.address.server, self.tls.as_ref()).await?,
        };
        let mut request = Request::post(path).header(header::HOST, &self.address.server);
        if let Some(token) = self.token.lock().as_ref() {
            request = request.header(header::AUTHORIZATION, token);
        }
        let request = request.body(Full::new(body.to_string().into()))?;
        let reply = connection.send(request).await?;
        let status = reply.status();
        if status.is_success() {
            return Ok((connection, reply.into_body()));
        }
        // etcd's releases differ in how they refuse a token that has run out.
        self.log_out();
        let words = Limited::new(reply.into_body(), MAX_ERROR_BYTES)
            .collect()
            .await;
        let words = words
            .map_err(|error| anyhow!("{status}: {error}"))?
            .to_bytes();
        match serde_json::from_slice::<Failure>(&words) {
            Ok(failure) => bail!(failure.message),
            Err(_) => bail!("{status}: {:.200}", String::from_utf8_lossy(&words).trim()),
        }
    }
}

fn tls_for(settings: &Settings) -> anyhow::Result<TlsConnector> {
    let config = tls::client_config(settings.ca.as_deref()).context("network.ca")?;
    let mut config: ClientConfig = Arc::unwrap_or_clone(config);
    if let Some((certificate, key)) = settings.certificate.as_ref().zip(settings.key.as_ref()) {
        let chain = tls::read_certificates(certificate).context("network.certificate")?;
        let text = tls::read_pem(key).context("network.key")?;
        // The parser's own words may quote the key.
        let secret = PrivateKeyDer::from_pem_slice(text.as_bytes())
            .ok()
            .with_context(|| {
                format!(
                    "network.key: cannot read a private key in PEM form without a password from {}",
                    key.display()
                )
            })?;
        let own = CertifiedKey::from_der(chain, secret, config.crypto_provider())
            .context("network.certificate and network.key are no usable pair")?;
        config.client_auth_cert_resolver = Arc::new(SingleCertAndKey::from(own));
    }
    Ok(Arc::new(config).into())
}
