//! What a querier is told for a search by threshold, under which only the entries near its sample open.

use serde::{Deserialize, Serialize};
use sigdb_sketch::GateRule;

use crate::Digest;

/// The terms on which a database for outbreaks answers one tenant by threshold.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ThresholdTerms {
    /// The greatest allele distance within which this tenant is shown entries.
    pub radius: u32,
    /// The rule by which entries open.
    pub gate: GateRule,
    /// Stands for the gate and the parameters together. A permit is good only while it stays the same.
    pub gate_digest: Digest,
}

/// The two files that any tenant may download of one *chunk*, a batch of a database's entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PublicChunk {
    /// The number of its entries.
    pub entries: u32,
    /// The SHA-256 of the file with their commitments, by which a querier tries their locks.
    pub commitments: Digest,
    /// That of the file with their sealed records, each of which its lock opens.
    pub records: Digest,
}

/// Which of a [`PublicChunk`]'s files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum PublicKind {
    Commitments,
    Records,
}

impl PublicKind {
    /// Its name in a route.
    pub fn name(self) -> &'static str {
        match self {
            Self::Commitments => "commitments",
            Self::Records => "records",
        }
    }
}

/// One of a [`PublicChunk`]'s files. It has an item of one length for each entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PublicFile {
    /// What its items are.
    pub kind: PublicKind,
    /// Its SHA-256.
    pub digest: Digest,
    /// The number of its items.
    pub entries: usize,
    /// The bytes in each.
    pub item_bytes: usize,
}

impl PublicFile {
    /// An item looks random, and stays the same while its entry does. So its first so many bytes, its
    /// *head*, tell whether a querier has it already in an earlier file.
    pub const HEAD_BYTES: usize = 16;

    /// Its length.
    pub fn bytes(&self) -> u64 {
        self.entries as u64 * self.item_bytes as u64
    }
}
