//! TLS for incoming connections, with a certificate that may be renewed while the server runs.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use parking_lot::Mutex;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;
use tracing::{info, warn};

use super::{certificates, use_ring};
use crate::{Config, blocking};

/// How often the files are read again.
const RENEW: Duration = Duration::from_secs(2);

type Chain = Vec<CertificateDer<'static>>;

/// The API's certificate chain and key: their files, and the last pair in those that could be used.
pub(crate) struct TlsIdentity {
    files: [PathBuf; 2],
    current: Mutex<(Chain, TlsAcceptor)>,
}

impl TlsIdentity {
    /// That of `tls_cert` and `tls_key`, if those are set.
    pub(crate) fn load(config: &Config) -> Result<Option<Arc<Self>>> {
        let files = match (&config.tls_cert, &config.tls_key) {
            (Some(chain), Some(key)) => [chain.clone(), key.clone()],
            (None, None) => return Ok(None),
            _ => bail!("give both tls_cert and tls_key, or neither"),
        };
        let chain = certificates(&files[0])?;
        let current = Mutex::new((chain.clone(), acceptor(chain, &files[1])?));
        Ok(Some(Arc::new(Self { files, current })))
    }

    pub(crate) fn acceptor(&self) -> TlsAcceptor {
        self.current.lock().1.clone()
    }

    /// Takes up each new certificate once its key is there too. The two files seldom change at the
    /// same moment, and until they fit the old pair is served.
    pub(crate) async fn keep_renewed(self: Arc<Self>) {
        let mut reported = None;
        loop {
            tokio::time::sleep(RENEW).await;
            let identity = self.clone();
            let trouble = blocking(move || identity.renew()).await.err();
            let trouble = trouble.map(|error| format!("{error:#}"));
            if let Some(error) = trouble.as_ref().filter(|_| trouble != reported) {
                warn!(
                    error,
                    "the new certificate can't be used, so the old one is still served"
                );
            }
            reported = trouble;
        }
    }

    fn renew(&self) -> Result<()> {
        let chain = certificates(&self.files[0])?;
        if chain != self.current.lock().0 {
            let renewed = (chain.clone(), acceptor(chain, &self.files[1])?);
            *self.current.lock() = renewed;
            info!("the certificate is renewed");
        }
        Ok(())
    }
}

/// Fails unless the key is the certificate's.
fn acceptor(chain: Chain, key: &Path) -> Result<TlsAcceptor> {
    let pem = zeroize::Zeroizing::new(fs::read(key).with_context(|| key.display().to_string())?);
    // The parser's error could quote the key.
    let secret = PrivateKeyDer::from_pem_slice(&pem)
        .ok()
        .with_context(|| format!("{}: there is no private key in PEM here", key.display()))?;
    let server = rustls::ServerConfig::builder_with_provider(use_ring().into())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, secret);
    Ok(Arc::new(server.context("tls_cert and tls_key")?).into())
}
