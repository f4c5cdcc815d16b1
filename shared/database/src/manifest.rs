//! The files that say what a database holds.

use std::num::NonZero;

use serde::{Deserialize, Serialize};
use sigdb_sketch::Parameters;

use crate::hints::Checksum;
use crate::metadata::About;
use crate::{Digest, Handle, Hinting, Labels};

/// The newest format that this build reads. A manifest has the one that its parameters need.
pub(crate) const NEWEST_FORMAT: u64 = 2;
pub(crate) const POINTER_FORMAT: u64 = 1;

pub(crate) const POINTER_FILE: &str = "sigdb.json";
pub(crate) const HANDLE_KEY_FILE: &str = "handles.key";

/// The kinds of file that are named by a digest: their own, or for hints their chunk's.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Manifest,
    Chunk,
    Hints,
    Sequences,
    Metadata,
}

impl Kind {
    pub(crate) fn folder(self) -> &'static str {
        match self {
            Self::Manifest => "versions",
            Self::Chunk => "chunks",
            Self::Hints => "hints",
            Self::Sequences => "sequences",
            Self::Metadata => "metadata",
        }
    }

    pub(crate) fn file(self, digest: Digest) -> String {
        format!("{}/{digest}", self.folder())
    }
}

/// The content of `sigdb.json`, which names the current version. It is the one file that changes.
#[derive(Serialize, Deserialize)]
pub(crate) struct Pointer {
    pub(crate) format: u64,
    pub(crate) current: Digest,
}

/// One version of a database.
#[derive(Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub(crate) format: u64,
    /// Random bytes. Queriers see the manifest's digest, and with these in it they can't test a
    /// guess at the entries by hashing it.
    #[serde(with = "hex")]
    pub(crate) salt: [u8; 16],
    pub(crate) parameters: Parameters,
    /// For allele tables. Once they are read, `parameters` has them too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) locus_names: Vec<String>,
    pub(crate) labels: Labels,
    /// The version that this one replaced.
    pub(crate) parent: Option<Digest>,
    /// The most entries in a chunk, if the owner chose that.
    pub(crate) chunk_entries: Option<NonZero<usize>>,
    /// The bases in each window, if records were cut into those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) window: Option<NonZero<usize>>,
    /// Whether the owner wants hints stored. Each chunk says whether they are.
    #[serde(default)]
    pub(crate) hinting: Hinting,
    #[serde(default, skip_serializing_if = "About::is_empty")]
    pub(crate) about: About,
    /// In the order of their entries' handles.
    pub(crate) chunks: Vec<ChunkInfo>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ChunkInfo {
    pub(crate) digest: Digest,
    pub(crate) entries: usize,
    pub(crate) first_handle: Handle,
    /// The file with its entries' records, if they were kept.
    pub(crate) sequences: Option<Digest>,
    /// The checksum of its hints, if they are stored.
    pub(crate) hints: Option<Checksum>,
    /// The file with all its entries' metadata, if the database has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) metadata: Option<Digest>,
    /// The file with the published columns of that, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) published: Option<Digest>,
}
