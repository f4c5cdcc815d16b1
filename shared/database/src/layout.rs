//! The names of a database's files, and the formats that this build knows.

use serde::{Deserialize, Serialize};
use sigdb_api::Digest;

/// The newest format that this build reads. A manifest has the oldest that can hold it.
pub(crate) const NEWEST_FORMAT: u64 = GATED_FORMAT;
/// That of one with a gate. An older sigdb would lose its records in an edit, so it must refuse it.
pub(crate) const GATED_FORMAT: u64 = 3;
pub(crate) const POINTER_FORMAT: u64 = 1;

pub(crate) const POINTER_FILE: &str = "sigdb.json";
pub(crate) const HANDLE_KEY_FILE: &str = "handles.key";

/// The kinds of file that are named by a digest: their own, or for hints their chunk's.
#[derive(Clone, Copy)]
pub(crate) enum FileRole {
    Manifest,
    Chunk,
    Hints,
    Sequences,
    Metadata,
    Profiles,
    Commitments,
    Records,
}

impl FileRole {
    pub(crate) fn folder(self) -> &'static str {
        match self {
            Self::Manifest => "versions",
            Self::Chunk => "chunks",
            Self::Hints => "hints",
            Self::Sequences => "sequences",
            Self::Metadata => "metadata",
            Self::Profiles => "profiles",
            Self::Commitments => "commitments",
            Self::Records => "records",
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
