//! What a bucket has that a folder doesn't: certificates, and a server that may be away.

use std::fs;
use std::io::{self, Read};
use std::path::Path;

use object_store::client::{HttpClient, HttpConnector, ReqwestConnector};
use object_store::{Certificate, ClientOptions};

/// Connects as usual, but trusts these certificate authorities too.
#[derive(Debug)]
pub(super) struct Trusting(Vec<Certificate>);

impl Trusting {
    pub(super) fn read(ca_file: &Path) -> io::Result<Self> {
        let wrong = |cause: String| io::Error::other(format!("{}: {cause}", ca_file.display()));
        let pem = fs::read(ca_file).map_err(|error| wrong(error.to_string()))?;
        match Certificate::from_pem_bundle(&pem) {
            Ok(found) if !found.is_empty() => Ok(Self(found)),
            _ => Err(wrong("there is no certificate in PEM here".into())),
        }
    }
}

impl HttpConnector for Trusting {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let trust = ClientOptions::with_root_certificate;
        ReqwestConnector::default().connect(&self.0.iter().cloned().fold(options.clone(), trust))
    }
}

/// A download that goes on failing once it has failed. The stream beneath would seem to end
/// instead, and so a broken connection would pass for a damaged file.
pub(super) struct Download<R> {
    bytes: R,
    broke: Option<String>,
}

impl<R> Download<R> {
    pub(super) fn new(bytes: R) -> Self {
        Self { bytes, broke: None }
    }
}

impl<R: Read> Read for Download<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(cause) = &self.broke {
            let (store, source) = ("S3", cause.as_str().into());
            return Err(object_store::Error::Generic { store, source }.into());
        }
        let outcome = self.bytes.read(buffer);
        self.broke = outcome.as_ref().err().map(ToString::to_string);
        outcome
    }
}
