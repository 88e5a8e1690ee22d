//! Whom pagerd believes when it connects to a broker or a controller.

use std::{path::Path, sync::Arc};

use anyhow::Context;
use tokio_rustls::rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        WebPkiServerVerifier,
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    },
    crypto::verify_tls13_signature_with_raw_key,
    pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime},
};
use webpki::{EndEntityCert, RawPublicKeyEntity};

use super::{provider, read_certificates};

const VERSION_1: &str = "the server's certificate is X.509 version 1, which has no list of names to check: \
    set ca to that certificate itself and not to its authority, \
    or sign it again with `openssl x509 -req -extfile FILE`, where FILE says subjectAltName=DNS:HOST";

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

/// `openssl x509 -req` makes these, and the usual checks cannot read them.
fn is_version_1(certificate: &CertificateDer<'_>) -> bool {
    matches!(
        EndEntityCert::try_from(certificate),
        Err(webpki::Error::UnsupportedCertVersion)
    )
}

fn public_key(certificate: &CertificateDer<'_>) -> Result<SubjectPublicKeyInfoDer<'static>, Error> {
    let anchor = webpki::anchor_from_trusted_cert(certificate);
    Ok(webpki::spki_for_anchor(
        &anchor.map_err(|_| CertificateError::BadEncoding)?,
    ))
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
        if is_version_1(own) {
            return Err(Error::General(VERSION_1.into()));
        }
        self.usual.verify_server_cert(own, chain, name, ocsp, now)
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        if !is_version_1(certificate) {
            return (self.usual).verify_tls12_signature(message, certificate, signature);
        }
        let key = public_key(certificate)?;
        let key = RawPublicKeyEntity::try_from(&key).map_err(|_| CertificateError::BadEncoding)?;
        let schemes = provider().signature_verification_algorithms.mapping.iter();
        (schemes.filter(|(scheme, _)| *scheme == signature.scheme))
            .flat_map(|(_, algorithms)| algorithms.iter())
            .find(|&&algorithm| {
                key.verify_signature(algorithm, message, signature.signature())
                    .is_ok()
            })
            .map(|_| HandshakeSignatureValid::assertion())
            .ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        if !is_version_1(certificate) {
            return (self.usual).verify_tls13_signature(message, certificate, signature);
        }
        let algorithms = provider().signature_verification_algorithms;
        verify_tls13_signature_with_raw_key(
            message,
            &public_key(certificate)?,
            signature,
            &algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.usual.supported_verify_schemes()
    }
}
