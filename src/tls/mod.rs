//! Certificates: the station's own, and those that it trusts.

mod identity;
mod trust;

use std::{path::Path, sync::Arc};

use anyhow::{Context, ensure};
use tokio_rustls::rustls::{
    crypto::{CryptoProvider, ring},
    pki_types::{CertificateDer, pem::PemObject},
};

pub(crate) use self::{
    identity::{Credentials, Identity},
    trust::{client_config, server_name},
};

#[allow(
    deprecated,
    reason = "the provider with post-quantum key exchange is a far longer build"
)]
fn provider() -> Arc<CryptoProvider> {
    ring::default_provider().into()
}

fn read_certificates(path: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let certificates: Vec<_> = CertificateDer::pem_file_iter(path)
        .and_then(Iterator::collect)
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        !certificates.is_empty(),
        "{} holds no certificate in PEM form, which begins with -----BEGIN CERTIFICATE-----",
        path.display()
    );
    Ok(certificates)
}
