//! An encrypted query, and how the querier makes one.

use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sigdb_paillier::{Ciphertexts, KeyProof, PublicKey};
use sigdb_sketch::{Filter, Parameters};
use zeroize::Zeroizing;

use crate::frame::{self, Bytes, FORMAT, Header};
use crate::note::{Note, QueryDigest, SealedNote};
use crate::{EncryptError, FileKind, FormatError, Kernel, Key, KeyInfo, Progress, Scheme};

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct QueryHeader {
    format: u64,
    pub(crate) scheme: Scheme,
    pub(crate) parameters: Parameters,
    pub(crate) n: PublicKey,
    pub(crate) proof: KeyProof,
    pub(crate) note: SealedNote,
}

impl Header for QueryHeader {
    const KIND: FileKind = FileKind::Query;

    fn body_len(&self) -> Result<u64, FormatError> {
        Ok(u64::from(self.parameters.filter_bits()) * self.n.size().ciphertext_bytes() as u64)
    }
}

/// One ciphertext for each slot. Its size depends on the parameters and the key's size alone.
///
/// It is well formed, but not to be trusted: only [`Self::check`] leads to a comparison.
#[derive(Debug)]
pub struct Query {
    pub(crate) header: QueryHeader,
    pub(crate) ciphertexts: Ciphertexts,
}

impl Query {
    /// Encrypts a filter. Its name, cut to 255 bytes, and its magnitude go in a sealed note.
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
        } else if note.magnitude == 0 {
            return Err(EncryptError::NoKmers);
        }

        let ciphertexts = key.0.encrypt_bits(&bits, kernel, progress);
        let header = QueryHeader {
            format: FORMAT,
            scheme: Scheme::Paillier,
            parameters: *parameters,
            n: key.0.public().clone(),
            proof: key.0.prove(kernel).map_err(EncryptError::Key)?,
            note: note.seal(key, parameters, &digest(&ciphertexts)),
        };
        Ok(Self {
            header,
            ciphertexts,
        })
    }

    /// Reads a query, to the end of the input.
    pub fn read(input: impl Read) -> Result<Self, FormatError> {
        let (header, body) = frame::read::<QueryHeader>(input)?;
        let ciphertexts =
            Ciphertexts::from_bytes(header.n.size(), body).map_err(|_| FormatError::Truncated)?;
        Ok(Self {
            header,
            ciphertexts,
        })
    }

    /// Writes the query.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        frame::write(&self.header, self.ciphertexts.as_bytes(), out)
    }

    /// The query's file, in memory.
    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.write(&mut bytes).map(|()| bytes)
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
        KeyInfo::of(&self.header.n)
    }
}

pub(crate) fn digest(ciphertexts: &Ciphertexts) -> QueryDigest {
    Bytes(Sha256::digest(ciphertexts.as_bytes()).into())
}
