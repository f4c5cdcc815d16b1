//! What a querier searches with.

use std::fmt;
use std::path::{Path, PathBuf};

use sigdb_input::Collection;

use crate::notices::{Examples, Listener, input};
use crate::querier::selection::OpenSamples;
use crate::{Result, Split};

/// The DNA to search for. Each sample becomes one query.
///
/// A path converts into this, so most calls just give one. It may be a file of sequences (FASTA,
/// FASTQ, GenBank, BAM and others, compressed or not) or of sourmash signatures, an allele table with a sample on
/// each row, a folder or an archive of such files, a text file that lists paths, or `-` for standard input. Files that
/// are named as mates, such as `s_R1.fastq` and `s_R2.fastq`, are one sample. Nothing is read until a search.
///
/// ```
/// # use sigdb_search as sigdb;
/// use sigdb::{Samples, Split};
///
/// let reads = Samples::from("reads.fastq.gz").min_count(3);
/// let pair = Samples::from("first.fasta").and("second.fasta");
/// let genes = Samples::from("genes.fasta").split(Split::Record);
/// let pasted = Samples::from_bytes("gyrA", "ATGAGCGACCTTGCGAGAGAAATTACACCGGTC");
/// ```
#[derive(Clone)]
pub struct Samples {
    paths: Vec<PathBuf>,
    contents: Vec<FileInMemory>,
    pub(crate) split: Split,
    min_count: u32,
}

/// A file that is in memory.
#[derive(Clone)]
struct FileInMemory {
    name: String,
    /// Whether `name` is a path, of which only the last part names the sample.
    is_path: bool,
    content: Vec<u8>,
}

impl<P: AsRef<Path>> From<P> for Samples {
    fn from(path: P) -> Self {
        Self {
            paths: vec![path.as_ref().into()],
            contents: Vec::new(),
            split: Split::File,
            min_count: 1,
        }
    }
}

impl Samples {
    /// The samples of a file that is called `name` and holds `content`, which may also be bare
    /// bases. A search copies it to a temporary file, which only this account can read.
    pub fn from_bytes(name: &str, content: impl Into<Vec<u8>>) -> Self {
        Self::held(name, true, content.into())
    }

    /// As [`Self::from_bytes`], but `name` is the sample's and no file's, so all of a name such as
    /// `A/Brisbane/02/2018` is kept.
    pub fn named(name: &str, content: impl Into<Vec<u8>>) -> Self {
        Self::held(name, false, content.into())
    }

    fn held(name: &str, is_path: bool, content: Vec<u8>) -> Self {
        Self {
            paths: Vec::new(),
            contents: vec![FileInMemory {
                name: name.into(),
                is_path,
                content,
            }],
            ..Self::from(name)
        }
    }

    /// These samples and `others`, as one batch. All are split and counted as these are.
    #[must_use]
    pub fn and(mut self, others: impl Into<Self>) -> Self {
        let others = others.into();
        self.paths.extend(others.paths);
        self.contents.extend(others.contents);
        self
    }

    fn names(&self) -> impl Iterator<Item = String> {
        let paths = self.paths.iter().map(|path| path.display().to_string());
        paths.chain(self.contents.iter().map(|held| held.name.clone()))
    }

    /// Chooses whether each file is one sample, as by default, or each record in it is.
    #[must_use]
    pub fn split(self, split: Split) -> Self {
        Self { split, ..self }
    }

    /// Keeps only the k-mers that a sample has at least this often. Give 2 or more for a sequencer's
    /// raw reads, whose errors would otherwise fill the filter. A notice says which value suits them.
    #[must_use]
    pub fn min_count(self, min_count: u32) -> Self {
        let min_count = min_count.max(1);
        Self { min_count, ..self }
    }

    /// Standard input is read to its end here, so call this before an owner can watch the time.
    pub(crate) fn open(self, listener: &Listener) -> Result<OpenSamples<'_>> {
        let name = Examples::from_iter(self.names()).to_string();
        let mut collection = listener.watch(Collection::open(&self.paths, Some(self.split))?);
        for held in self.contents {
            match held.is_path {
                true => collection.add_bytes(&held.name, &held.content)?,
                false => collection.add_named(&held.name, &held.content)?,
            }
        }
        input::notice_files(&collection, listener);
        Ok(OpenSamples {
            collection: collection
                .for_queries()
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
            .field("files", &Vec::from_iter(self.names()))
            .finish_non_exhaustive()
    }
}
