//! What an outbreak database stores for the scheme `threshold`: three more files for each chunk.
//!
//! | file | holds, for each entry | who may read it |
//! |---|---|---|
//! | profiles | its choices and its seed, its handle and its name | the owner alone, as with its filter |
//! | commitments | its commitment | any querier |
//! | records | its sealed record | any querier |

use serde::{Deserialize, Serialize};
use sigdb_threshold::{Entries, Shape};

use crate::chunk::label;
use crate::hashing::QuickFile;
use crate::metadata::Rows;
use crate::{Digest, Handle, Labels};

/// What a manifest says of one chunk's three files.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct GatedInfo {
    pub(crate) profiles: QuickFile,
    pub(crate) commitments: QuickFile,
    /// Each record's seal checks it.
    pub(crate) records: Digest,
    /// How many of its entries are flawed, or have too few loci ever to open.
    pub(crate) left_out: usize,
    /// The bytes in its longest label, as JSON.
    pub(crate) longest_label: usize,
}

/// What a file of profiles says of an entry, after all their choices.
#[derive(Serialize, Deserialize)]
pub(crate) struct Identity {
    pub(crate) handle: Handle,
    pub(crate) name: String,
    pub(crate) unseen: u32,
}

/// What the owner needs of a chunk to lock its entries.
pub struct GatedChunk {
    pub(crate) shape: Shape,
    pub(crate) labels: Labels,
    pub(crate) profiles: Vec<u8>,
    pub(crate) identities: Vec<Identity>,
    pub(crate) published: Rows,
}

impl GatedChunk {
    /// About how much memory it takes.
    pub fn bytes(&self) -> u64 {
        let text = |text: &String| size_of::<String>() + text.len();
        let names = self.identities.iter().map(|entry| &entry.name);
        let texts = names.chain(self.published.iter().flatten()).map(text);
        (self.profiles.len() + texts.sum::<usize>()) as u64
    }

    /// Its entries' profiles and seeds.
    pub fn entries(&self) -> Entries<'_> {
        let entries = Entries::read(self.shape, self.identities.len(), &self.profiles);
        entries.expect("their length was checked")
    }

    /// For each entry: what a querier may see of it, its published cells, and how much of it is
    /// [unseen](sigdb_sketch::Gate::unseen).
    pub fn descriptions(&self) -> impl Iterator<Item = (String, &[String], u32)> {
        let cells = |place: usize| self.published.get(place).map_or(&[][..], Vec::as_slice);
        let describe = move |(place, entry): (usize, &Identity)| {
            (
                label(self.labels, entry.handle, &entry.name),
                cells(place),
                entry.unseen,
            )
        };
        self.identities.iter().enumerate().map(describe)
    }
}
