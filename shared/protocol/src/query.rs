//! An encrypted query, and how the querier makes one.

use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sigdb_sketch::{Filter, Parameters};
use zeroize::Zeroizing;

use crate::frame::{self, Bytes, FORMAT, Header};
use crate::note::{Note, PURPOSE, QueryDigest, SealedNote};
use crate::scheme::SchemeHeader;
use crate::{EncryptError, FileKind, FormatError, Kernel, Key, KeyInfo, Progress};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct QueryHeader {
    format: u64,
    #[serde(flatten)]
    pub(crate) scheme: SchemeHeader,
    pub(crate) parameters: Parameters,
    pub(crate) note: SealedNote,
}

impl Header for QueryHeader {
    const KIND: FileKind = FileKind::Query;

    fn body_len(&self) -> Result<u64, FormatError> {
        Ok(self
            .scheme
            .layout()
            .query_bytes(self.parameters.filter_bits()))
    }
}

/// Every slot, encrypted. Its size depends on the parameters and the kind of key alone.
///
/// It is well formed, but not to be trusted: only [`Self::check`] leads to a comparison.
#[derive(Debug)]
pub struct Query {
    pub(crate) header: QueryHeader,
    pub(crate) body: Vec<u8>,
}

impl Query {
    /// Encrypts a filter. Its name, cut to 255 bytes, and its magnitude go in a sealed note.
    ///
    /// An empty filter is encrypted like any other. The owner chose the parameters, and could choose
    /// ones that keep a single k-mer, so holding an empty query back would tell it of that k-mer.
    pub fn encrypt(
        key: &Key,
        parameters: &Parameters,
        name: &str,
        filter: &Filter,
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Result<Self, EncryptError> {
        let note = Note {
            name: name.to_owned(),
            magnitude: filter.magnitude(),
        };
        let bits = Zeroizing::new(Vec::from_iter(filter.bits()));
        if bits.len() != parameters.filter_bits() as usize {
            return Err(EncryptError::FilterSize);
        }

        let (scheme, body) = key.0.encrypt(&bits, kernel, progress)?;
        let note_key = key
            .0
            .derive(&scheme, PURPOSE)
            .expect("the key knows its own query");
        let note = note.seal(&note_key, parameters, &digest(&body));
        Ok(Self {
            header: QueryHeader {
                format: FORMAT,
                scheme,
                parameters: *parameters,
                note,
            },
            body,
        })
    }

    /// Reads a query, to the end of the input.
    pub fn read(input: impl Read) -> Result<Self, FormatError> {
        frame::read(input).map(|(header, body)| Self { header, body })
    }

    /// Writes the query.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        frame::write(&self.header, &self.body, out)
    }

    /// The query's file, in memory.
    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        frame::to_bytes(&self.header, &self.body)
    }

    /// The version of its format.
    pub fn format(&self) -> u64 {
        self.header.format
    }

    /// The parameters that it was made for.
    pub fn parameters(&self) -> &Parameters {
        &self.header.parameters
    }

    /// The key that it was made with.
    pub fn key(&self) -> KeyInfo {
        self.header.scheme.layout().info()
    }
}

pub(crate) fn digest(ciphertexts: &[u8]) -> QueryDigest {
    Bytes(Sha256::digest(ciphertexts).into())
}
