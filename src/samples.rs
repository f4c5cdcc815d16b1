//! What a querier searches with.

use std::fmt;
use std::path::{Path, PathBuf};

use sigdb_sketch::Collection;

use crate::event::Listener;
use crate::selection::Candidates;
use crate::{Result, Split, indexing};

/// The DNA to search for. Each sample becomes one query.
///
/// A path converts into this, so most calls just give one. It may be a file of sequences (FASTA,
/// FASTQ, GenBank or EMBL, compressed or not) or of sourmash signatures, an allele table with a sample on
/// each row, a folder of such files, a text file that lists paths, or `-` for standard input. Nothing is read until a search.
///
/// ```
/// use sigdb::{Samples, Split};
///
/// let reads = Samples::from("reads.fastq.gz").min_count(3);
/// let genes = Samples::from("genes.fasta").split(Split::Record);
/// let pasted = Samples::from_bytes("gyrA", "ATGAGCGACCTTGCGAGAGAAATTACACCGGTC");
/// ```
#[derive(Clone)]
pub struct Samples {
    path: PathBuf,
    /// If there is some, `path` is only its name.
    content: Option<Vec<u8>>,
    pub(crate) split: Split,
    min_count: u32,
}

impl<P: AsRef<Path>> From<P> for Samples {
    fn from(path: P) -> Self {
        Self {
            path: path.as_ref().into(),
            content: None,
            split: Split::File,
            min_count: 1,
        }
    }
}

impl Samples {
    /// The samples of a file that is called `name` and holds `content`, which may also be bare
    /// bases. A search copies it to a temporary file, which only this account can read.
    pub fn from_bytes(name: &str, content: impl Into<Vec<u8>>) -> Self {
        Self {
            content: Some(content.into()),
            ..Self::from(name)
        }
    }

    /// Chooses whether each file is one sample, as by default, or each record in it is.
    #[must_use]
    pub fn split(self, split: Split) -> Self {
        Self { split, ..self }
    }

    /// Keeps only the k-mers that a sample has at least this often. Give 2 or more for a sequencer's
    /// raw reads, whose errors would otherwise fill the filter.
    #[must_use]
    pub fn min_count(self, min_count: u32) -> Self {
        let min_count = min_count.max(1);
        Self { min_count, ..self }
    }

    /// Standard input is read to its end here, so call this before an owner can watch the time.
    pub(crate) fn open(self, listener: &Listener) -> Result<Candidates<'_>> {
        let name = self.path.display().to_string();
        let collection = match &self.content {
            Some(content) => Collection::from_bytes(&name, content, self.split)?,
            None => indexing::open(&[&self.path], Some(self.split), listener)?,
        };
        Ok(Candidates {
            collection: collection
                .with_signatures_apart()
                .with_min_count(self.min_count),
            min_count: self.min_count,
            name,
            listener,
        })
    }
}

/// The bases are what the whole protocol keeps secret, so they are left out.
impl fmt::Debug for Samples {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Samples")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}
