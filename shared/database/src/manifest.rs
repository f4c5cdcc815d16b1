//! The file that says what one version of a database holds.

use std::num::NonZero;

use serde::{Deserialize, Serialize};
use sigdb_sketch::{GateRule, Parameters};

use crate::gated::GatedInfo;
use crate::hashing::Checksum;
use crate::{Digest, Handle, Hinting, Labels, PublicInfo};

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
    /// Whether its sequences were divided by file, and not by record. Not every manifest says.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) by_file: Option<bool>,
    /// Whether the owner wants hints stored. Each chunk says whether they are.
    #[serde(default)]
    pub(crate) hinting: Hinting,
    /// For outbreaks, from format 3 on. Each chunk then has the files that go with it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) gate: Option<GateRule>,
    #[serde(default, skip_serializing_if = "Annotations::is_empty")]
    pub(crate) about: Annotations,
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) gated: Option<GatedInfo>,
    /// The file with all its entries' metadata, if the database has any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) metadata: Option<Digest>,
    /// The file with the published columns of that, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) published: Option<Digest>,
}

/// What queriers are told of a database, and what is known of its metadata without reading that.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Annotations {
    #[serde(flatten)]
    pub(crate) public_info: PublicInfo,
    /// The titles of all the columns.
    pub(crate) titles: Vec<String>,
    /// The size of all the chunks' files of published columns.
    pub(crate) published_bytes: u64,
    /// Where there is a gate, the most bytes that an entry's published cells take as JSON.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) longest_published: Option<usize>,
}

impl Annotations {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}
