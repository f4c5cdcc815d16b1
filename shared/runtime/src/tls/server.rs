//! TLS for incoming connections.

use std::fs;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use tokio_rustls::TlsAcceptor;

use super::{certificates, use_ring};
use crate::Config;

pub(crate) fn acceptor(config: &Config) -> Result<Option<TlsAcceptor>> {
    let (chain, key) = match (&config.tls_cert, &config.tls_key) {
        (Some(chain), Some(key)) => (chain, key),
        (None, None) => return Ok(None),
        _ => bail!("give both tls_cert and tls_key, or neither"),
    };
    let pem = zeroize::Zeroizing::new(fs::read(key).with_context(|| key.display().to_string())?);
    // The parser's error could quote the key.
    let secret = PrivateKeyDer::from_pem_slice(&pem)
        .ok()
        .with_context(|| format!("{}: there is no private key in PEM here", key.display()))?;
    let server = rustls::ServerConfig::builder_with_provider(use_ring().into())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(certificates(chain)?, secret);
    Ok(Some(
        Arc::new(server.context("tls_cert and tls_key")?).into(),
    ))
}
