//! Whom pagerd believes when it connects to a broker or a controller.

use std::{path::Path, sync::Arc};

use anyhow::Context;
use tokio_rustls::rustls::{
    ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    pki_types::{CertificateDer, ServerName, UnixTime},
};

use super::{provider, read_certificates};

/// Trusts the certificates in `authorities`, or else the system's.
pub(crate) fn client_config(authorities: Option<&Path>) -> anyhow::Result<Arc<ClientConfig>> {
    let (listed, mut roots) = (
        authorities.map(read_certificates).transpose()?,
        RootCertStore::empty(),
    );
    let system = || rustls_native_certs::load_native_certs().certs;
    roots.add_parsable_certificates(listed.clone().unwrap_or_else(system));
    let verifier = Verifier {
        listed: listed.unwrap_or_default(),
        usual: (WebPkiServerVerifier::builder_with_provider(roots.into(), provider()).build())
            .context("there is no usable certificate to trust")?,
    };
    let builder = ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()?
        .dangerous();
    let builder = builder.with_custom_certificate_verifier(Arc::new(verifier));
    Ok(builder.with_no_client_auth().into())
}

/// The host in `HOST:PORT`.
pub(crate) fn server_name(server: &str) -> anyhow::Result<ServerName<'static>> {
    let host = server.rsplit_once(':').map_or(server, |(host, _)| host);
    let name = host.trim_matches(['[', ']']).to_owned().try_into();
    name.with_context(|| format!("no certificate can have the name {host:?}"))
}

/// The usual certificate check, with one exception.
///
/// Also takes a server that shows the very certificate that the user named. `openssl req -x509`
/// marks a self-signed one as an authority, which the usual check refuses in a server.
#[derive(Debug)]
struct Verifier {
    listed: Vec<CertificateDer<'static>>,
    usual: Arc<WebPkiServerVerifier>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        own: &CertificateDer<'_>,
        chain: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.listed.iter().any(|listed| listed == own) {
            return Ok(ServerCertVerified::assertion());
        }
        self.usual.verify_server_cert(own, chain, name, ocsp, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual
            .verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.usual
            .verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
