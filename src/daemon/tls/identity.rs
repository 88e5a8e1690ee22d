//! The certificate that the station shows.

use std::{path::Path, sync::Arc, time::Duration};

use anyhow::{Context, anyhow, bail};
use jiff::Timestamp;
use parking_lot::RwLock;
use tokio_rustls::rustls::{
    self, CertificateError, RootCertStore, ServerConfig,
    client::{WebPkiServerVerifier, danger::ServerCertVerifier},
    pki_types::{CertificateDer, PrivateKeyDer, UnixTime, pem::PemObject},
};

use super::{provider, read_certificates, read_pem, server_name};

/// A certificate with its key.
#[derive(Debug)]
pub(crate) struct Credentials {
    config: Arc<ServerConfig>,
    pub(crate) expires_at: Option<Timestamp>,
}

impl Credentials {
    pub(crate) fn load(certificate: &Path, key: &Path) -> anyhow::Result<Self> {
        let chain = read_certificates(certificate).context("tls.certificate")?;
        // The parser's own words may quote the key.
        let Ok(secret) =
            PrivateKeyDer::from_pem_slice(read_pem(key).context("tls.key")?.as_bytes())
        else {
            bail!(
                "tls.key: {} holds no private key in PEM form without a password",
                key.display()
            );
        };
        let expires_at = end_of(&chain[0]);
        let builder = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth();
        let config = builder.with_single_cert(chain, secret).map_err(|error| {
            let (key, certificate) = (key.display(), certificate.display());
            match error {
                rustls::Error::InconsistentKeys(_) => {
                    anyhow!("tls.key: {key} is not the key of the first certificate in {certificate}")
                }
                rustls::Error::InvalidCertificate(_) => anyhow!(
                    "tls.certificate: {certificate} is not an X.509 version 3 certificate: {error}"
                ),
                _ => anyhow!(
                    "tls.key: {key} is not RSA of 2048 to 4096 bits, P-256, P-384 or Ed25519: {error}"
                ),
            }
        })?;
        Ok(Self {
            config: config.into(),
            expires_at,
        })
    }

    /// A warning, if the certificate has expired or will soon.
    pub(crate) fn warning(&self, now: Timestamp) -> Option<String> {
        const WARNING_DAYS: i64 = 21;
        let end = self.expires_at?;
        match end.duration_since(now) {
            left if left.is_negative() => Some(format!("the certificate expired at {end}")),
            left if left.as_hours() < 24 * WARNING_DAYS => Some(format!(
                "the certificate expires at {end}: renew it, and send pagerd SIGHUP"
            )),
            _ => None,
        }
    }
}

/// The verifier names a certificate's end once that has passed, which spares us an X.509 parser.
fn end_of(certificate: &CertificateDer<'static>) -> Option<Timestamp> {
    let mut roots = RootCertStore::empty();
    roots.add(certificate.clone()).ok()?;
    let verifier = WebPkiServerVerifier::builder_with_provider(roots.into(), provider())
        .build()
        .ok()?;
    let (name, never) = (
        server_name("localhost:1").ok()?,
        UnixTime::since_unix_epoch(Duration::MAX),
    );
    match verifier.verify_server_cert(certificate, &[], &name, &[], never) {
        Err(rustls::Error::InvalidCertificate(CertificateError::ExpiredContext {
            not_after,
            ..
        })) => Timestamp::from_second(not_after.as_secs().try_into().ok()?).ok(),
        _ => None,
    }
}

/// The certificate that new connections are shown. Open ones keep what they began with.
#[derive(Debug)]
pub(crate) struct Identity(RwLock<Credentials>);

impl Identity {
    pub(crate) fn new(credentials: Credentials) -> Self {
        Self(credentials.into())
    }

    pub(crate) fn replace(&self, credentials: Credentials) {
        *self.0.write() = credentials;
    }

    pub(crate) fn current(&self) -> Arc<ServerConfig> {
        self.0.read().config.clone()
    }
}
