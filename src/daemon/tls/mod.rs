//! Certificates: the station's own, and those that it trusts.

mod identity;
mod trust;

use std::{fs::File, path::Path, sync::Arc};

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

/// Windows editors add a byte-order mark, or save in UTF-16.
pub(crate) fn read_pem(path: &Path) -> anyhow::Result<String> {
    const MAX_BYTES: usize = 4 << 20;
    let text =
        File::open(path).and_then(|file| crate::support::text::read_to_string(file, MAX_BYTES));
    text.with_context(|| format!("cannot read {} as PEM text", path.display()))
}

pub(crate) fn read_certificates(path: &Path) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let certificates: Vec<_> = CertificateDer::pem_slice_iter(read_pem(path)?.as_bytes())
        .collect::<Result<_, _>>()
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        !certificates.is_empty(),
        "{} holds no certificate in PEM form, which begins with -----BEGIN CERTIFICATE-----",
        path.display()
    );
    Ok(certificates)
}
