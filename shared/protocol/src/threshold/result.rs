//! The owner's answer under the scheme `threshold`.

use serde::{Deserialize, Serialize};
use sigdb_api::{Digest, Labels, PublicChunk, PublicFile, PublicInfo};
use sigdb_sketch::{Gate, GateRule, Parameters};
use sigdb_threshold::Terms;

use super::public_files;
use super::terms::lock_terms;
use crate::frame::FileHeader;
use crate::{CompareError, FileKind, FormatError, SearchScheme};

/// What a search by threshold went through, as its querier is told.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Searched {
    /// The database's parameters.
    pub parameters: Parameters,
    /// The version of it that answered.
    pub database_version: Digest,
    /// Whether entries are labelled by name or by handle.
    pub labels: Labels,
    /// The entries in the whole database.
    pub entries: usize,
    /// How many of those have too few loci ever to open.
    pub left_out: usize,
    /// The greatest distance within which every other entry opens.
    pub radius: u32,
    /// What the owner says of it, and the columns that this querier gets.
    #[serde(flatten)]
    pub public_info: PublicInfo,
}

/// The file then has the query's note, and the locks of each chunk.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct LockedHeader {
    pub(crate) format: u64,
    pub(super) scheme: SearchScheme,
    pub(crate) id: Digest,
    #[serde(flatten)]
    pub(super) searched: Searched,
    pub(super) gate: GateRule,
    pub(super) payload_bytes: usize,
    pub(super) note_bytes: u32,
    pub(super) chunks: Vec<PublicChunk>,
}

impl LockedHeader {
    fn terms(&self) -> Result<(Gate, Terms), FormatError> {
        let invalid = |error: &dyn ToString| FormatError::Header(error.to_string());
        let gate = Gate::new(&self.searched.parameters, self.gate.clone())
            .map_err(|error| invalid(&error))?;
        let terms = lock_terms(&gate, self.searched.radius, self.payload_bytes)
            .map_err(|error| invalid(&error))?;
        match self.searched.public_info.published.len() <= PublicInfo::MOST_PUBLISHED {
            true => Ok((gate, terms)),
            false => Err(invalid(&"it has too many columns")),
        }
    }
}

impl FileHeader for LockedHeader {
    const KIND: FileKind = FileKind::Result;

    fn body_len(&self) -> Result<u64, FormatError> {
        let terms = self.terms()?.1;
        let locks = |chunk: &PublicChunk| terms.locks_bytes(chunk.entries as usize) as u64;
        Ok(self
            .chunks
            .iter()
            .map(locks)
            .fold(self.note_bytes.into(), u64::saturating_add))
    }
}

/// A lock on each entry of a database, or of some of its chunks. Opening them takes the querier's key, and
/// [files](Self::files) that are the same for every query.
#[derive(Debug)]
pub struct LockedResult {
    pub(crate) header: LockedHeader,
    pub(crate) body: Vec<u8>,
    pub(super) gate: Gate,
    pub(super) terms: Terms,
}

impl LockedResult {
    pub(crate) fn new(header: LockedHeader, body: Vec<u8>) -> Result<Self, FormatError> {
        let (gate, terms) = header.terms()?;
        Ok(Self {
            header,
            body,
            gate,
            terms,
        })
    }

    /// What was searched.
    pub fn searched(&self) -> &Searched {
        &self.header.searched
    }

    /// The files that must be downloaded before it is opened.
    pub fn files(&self) -> Vec<PublicFile> {
        let files = |chunk| public_files(&self.gate, chunk);
        self.header.chunks.iter().flat_map(files).collect()
    }

    /// Whether the two need the same files, and so can be opened together.
    pub fn goes_with(&self, other: &Self) -> bool {
        (&self.gate, &self.header.chunks) == (&other.gate, &other.header.chunks)
    }

    /// About how much memory it takes while it is opened, with its sample.
    pub fn bytes(&self) -> usize {
        self.body.len() + 4 * self.header.note_bytes as usize
    }

    pub(crate) fn entries(&self) -> usize {
        self.header
            .chunks
            .iter()
            .map(|chunk| chunk.entries as usize)
            .sum()
    }

    /// Whether each of the database's chunks is here, once.
    pub(super) fn is_whole(&self) -> bool {
        let mut files = Vec::from_iter(self.header.chunks.iter().map(|chunk| chunk.commitments.0));
        files.sort_unstable();
        self.entries() == self.searched().entries && files.array_windows().all(|[a, b]| a != b)
    }

    pub(crate) fn join(parts: Vec<Self>) -> Result<Self, CompareError> {
        let bytes = parts.iter().skip(1).map(|part| part.body.len()).sum();
        let mut parts = parts.into_iter();
        let mut all = parts.next().ok_or(CompareError::Parts)?;
        let mut chunks = std::mem::take(&mut all.header.chunks);
        all.body.reserve_exact(bytes);
        for mut part in parts {
            chunks.append(&mut part.header.chunks);
            if part.header != all.header {
                return Err(CompareError::Parts);
            }
            all.body
                .extend(&part.body[part.header.note_bytes as usize..]);
        }
        all.header.chunks = chunks;
        all.is_whole().then_some(all).ok_or(CompareError::Parts)
    }
}
