//! An encrypted query, and how the querier makes one.

use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use sigdb_sketch::{Parameters, Sketch};
use zeroize::Zeroizing;

use crate::base64url::Base64Url;
use crate::frame::{self, EitherHeader, FileHeader};
use crate::note::{PURPOSE, QueryCounts, QueryDigest, SealedNote};
use crate::scheme::SchemeHeader;
use crate::threshold::ThresholdHeader;
use crate::{EncryptError, FileKind, FormatError, Kernel, Key, KeyInfo, Progress};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct QueryHeader {
    format: u64,
    #[serde(flatten)]
    pub(crate) scheme: SchemeHeader,
    pub(crate) parameters: Parameters,
    pub(crate) note: SealedNote,
}

impl FileHeader for QueryHeader {
    const KIND: FileKind = FileKind::Query;

    fn body_len(&self) -> Result<u64, FormatError> {
        let slots = self.parameters.filter_bits();
        Ok(self.scheme.layout().query_bytes(slots))
    }
}

/// What the querier sends to the owner: a sequence's filter (its bit vector), with every slot
/// encrypted. Its size depends only on the parameters and the kind of key, never on the sequence.
///
/// A `Query` has the right layout, but its content may come from a cheat. So the owner must call
/// [`Self::check`] before it can compare.
#[derive(Debug)]
pub struct Query {
    pub(crate) header: QueryHeader,
    pub(crate) body: Vec<u8>,
}

impl Query {
    /// Encrypts the filter of a sketch that was made with `parameters`, which must be ones that the
    /// owner answers. Its name, cut to about 240 bytes, its magnitude and its
    /// [composition](Sketch::composition) go in an encrypted *note*, which the owner copies unread
    /// into the result. For `progress`, `&()` reports nothing.
    ///
    /// An empty filter is encrypted like any other. The owner chose the parameters, and could
    /// choose ones that keep a single k-mer (a short run of DNA letters). Holding an empty query
    /// back would then tell it whether the sequence has that k-mer.
    ///
    /// Fails if the filter's size is not the one that `parameters` give, if a computation with
    /// the key fails its own check, or if `progress` says to stop.
    pub fn encrypt(
        key: &Key,
        parameters: &Parameters,
        sketch: &Sketch,
        kernel: Kernel,
        progress: &dyn Progress,
    ) -> Result<Self, EncryptError> {
        let bits = Zeroizing::new(Vec::from_iter(sketch.filter.bits()));
        if bits.len() != parameters.filter_bits() as usize {
            return Err(EncryptError::FilterSize);
        }
        let mut note = QueryCounts {
            name: sketch.name.clone(),
            magnitude: [0; 2],
            composition: sketch.composition,
        };
        for (magnitude, section) in note.magnitude.iter_mut().zip(parameters.sections()) {
            *magnitude = sketch.filter.magnitude_in(section);
        }

        let (scheme, body) = key.0.encrypt(&bits, kernel, progress)?;
        let note_key = key.0.derive(&scheme, PURPOSE);
        let note_key = note_key.expect("the key knows its own query");
        let note = note.seal(&note_key, parameters, &digest(&body));
        Ok(Self {
            header: QueryHeader {
                format: parameters.format(),
                scheme,
                parameters: *parameters,
                note,
            },
            body,
        })
    }

    /// Reads a query's file, to the end of the input. Fails if the input can't be read, is not a
    /// query, is damaged or cut short, or has a newer format than this build reads.
    pub fn read(mut input: impl Read) -> Result<Self, FormatError> {
        Self::read_dyn(&mut input)
    }

    /// Not generic, so that the parser is compiled once, here, and not in each caller's crate.
    fn read_dyn(input: &mut dyn Read) -> Result<Self, FormatError> {
        match frame::read::<_, ThresholdHeader>(input, 0)? {
            (EitherHeader::Exact(header), body) => Ok(Self { header, body }),
            _ => Err(FormatError::Threshold),
        }
    }

    /// Writes the query's file, for [`Self::read`]. Fails if `out` does.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        frame::write(&self.header, &self.body, out)
    }

    /// The bytes that [`Self::write`] would write.
    pub fn to_bytes(&self) -> io::Result<Vec<u8>> {
        frame::to_bytes(&self.header, &self.body)
    }

    /// The version of the file format that it is in.
    pub fn format(&self) -> u64 {
        self.header.format
    }

    /// The settings that its filter was made with. Only entries with the same can be compared.
    pub fn parameters(&self) -> &Parameters {
        &self.header.parameters
    }

    /// The SHA-256 of its ciphertexts, which no other query has. Its result repeats that as
    /// [`ResultSet::query_digest`](crate::ResultSet::query_digest).
    pub fn digest(&self) -> [u8; 32] {
        digest(&self.body).0
    }

    /// What the query shows of the key that encrypted it.
    pub fn key(&self) -> KeyInfo {
        self.header.scheme.layout().info()
    }
}

pub(crate) fn digest(ciphertexts: &[u8]) -> QueryDigest {
    Base64Url(Sha256::digest(ciphertexts).into())
}
