//! TLS, through the `rustls` library with `ring` for its cryptography.

#[cfg(feature = "service")]
mod server;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
#[cfg(feature = "service")]
pub(crate) use server::TlsIdentity;

/// Readies rustls for outgoing connections, and gives the PEM text of `ca_file`, the certificate
/// authorities to trust, if there is one. Fails if that can't be read or holds no certificate.
pub fn authorities(ca_file: Option<&Path>) -> Result<Option<String>> {
    use_ring();
    let read = |path: &Path| {
        certificates(path)?;
        anyhow::Ok(fs::read_to_string(path)?)
    };
    ca_file.map(read).transpose()
}

/// ring has no post-quantum key exchange, but builds in seconds with nothing but a C compiler.
#[allow(deprecated)]
fn use_ring() -> CryptoProvider {
    let provider = rustls::crypto::ring::default_provider();
    // It fails only if a provider is installed already.
    let _ = provider.clone().install_default();
    provider
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>> {
    let read = || {
        let found: Vec<_> =
            CertificateDer::pem_slice_iter(&fs::read(path)?).collect::<Result<_, _>>()?;
        ensure!(!found.is_empty(), "there is no certificate in PEM here");
        Ok(found)
    };
    read().with_context(|| path.display().to_string())
}
