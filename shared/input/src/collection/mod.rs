//! Files and folders, seen as a stream of entries.

mod beside;
mod finding;
mod groups;
mod item;
mod list;
mod mates;
mod scan;
mod sketching;
mod suitability;
mod surveying;
mod unpacking;

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use mates::Mates;
use sigdb_sketch::Parameters;

use self::finding::SortedFiles;
use self::groups::{Input, Unit, tell_apart};
use crate::error::ReadError;
use crate::file::Source;
use crate::formats::content_of;
use crate::names::Clashes;
use crate::table::Unused;

/// How the input is divided into entries, each of which gets one filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// Each file is one entry, with all its records. This suits a genome that is in many pieces. Files
    /// that are named as one sample's reads, such as `s_R1.fastq` and `s_R2.fastq`, are one together.
    File,
    /// Each record (one named sequence in a file) is an entry, as is each sourmash signature.
    Record,
}

/// A set of sequence files, seen as entries to be sketched. The files are streamed, not held in
/// memory, and each call of [`Self::survey`] or [`Self::sketch`] reads them again.
pub struct Collection {
    files: SortedFiles,
    split: Split,
    split_was_chosen: bool,
    /// A file of signatures is often a whole collection, so it is one entry only if that is asked for.
    merge_signatures: bool,
    window: Option<usize>,
    min_count: u32,
    loci: Vec<String>,
    are_queries: bool,
    is_for_loci: bool,
    /// It is known once all names have been seen, and forgotten when the entries change.
    clashes: OnceLock<Clashes>,
    stopped: Box<dyn Fn() -> bool + Send + Sync>,
}

impl Collection {
    /// Finds the files at `paths`. Each path may be a file of sequences or signatures, an allele
    /// table, a folder to search, a zip or a tar of one, a text file that lists paths, or `-` for standard input. A folder's
    /// tables are used only if it holds no sequences.
    ///
    /// Unless `split` says otherwise, a single file gives an entry per record, and anything else an
    /// entry per file. A table always gives one for each row.
    ///
    /// Fails if a path can't be read, if a file that is named is in no known format, if a list
    /// names a missing or ambiguous path, if a folder holds no sequences or has some in a format that is not read, or if a table is malformed.
    /// Only the start of each sequence file is looked at here, so other faults show when it is
    /// surveyed or sketched.
    pub fn open(paths: &[impl AsRef<Path>], split: Option<Split>) -> Result<Self, ReadError> {
        let mut collection = Self::new(split);
        let mut single = paths.len() == 1;
        for path in paths {
            single &= collection.files.add(path.as_ref(), true)?;
        }
        if single && split.is_none() {
            collection.split = Split::Record;
        }
        Ok(collection)
    }

    /// A collection of one file that is called `name` and holds `content`.
    ///
    /// Fails if the content can't be copied to a temporary file, or as [`Self::open`] does.
    pub fn from_bytes(name: &str, content: &[u8], split: Split) -> Result<Self, ReadError> {
        let mut collection = Self::new(Some(split));
        collection.add_bytes(name, content).map(|()| collection)
    }

    /// Adds a file that is called `name` and holds `content`. Fails as [`Self::from_bytes`] does.
    pub fn add_bytes(&mut self, name: &str, content: &[u8]) -> Result<(), ReadError> {
        self.add_held(name, content, false)
    }

    /// As [`Self::add_bytes`], but `name` is no path: as one entry, the file is called by all of it.
    pub fn add_named(&mut self, name: &str, content: &[u8]) -> Result<(), ReadError> {
        self.add_held(name, content, true)
    }

    fn add_held(&mut self, name: &str, content: &[u8], is_named: bool) -> Result<(), ReadError> {
        self.clashes.take();
        let mut source = Source::spooled(&self.files.spool, name.as_ref(), content)?;
        source.is_named = is_named;
        self.files.push(content_of(&source)?, source)
    }

    fn new(split: Option<Split>) -> Self {
        Self {
            files: SortedFiles::default(),
            split: split.unwrap_or(Split::File),
            split_was_chosen: split.is_some(),
            merge_signatures: split == Some(Split::File),
            window: None,
            min_count: 1,
            loci: Vec::new(),
            are_queries: false,
            is_for_loci: false,
            clashes: OnceLock::new(),
            stopped: Box::new(|| false),
        }
    }

    /// Divides its sequences by file even if it has only one, unless a [`Split`] was asked for.
    pub fn by_file(mut self) -> Self {
        if !self.split_was_chosen {
            (self.split, self.clashes) = (Split::File, OnceLock::new());
        }
        self
    }

    /// How its sequences are divided.
    pub fn split(&self) -> Split {
        self.split
    }

    /// Cuts each record into windows of this many bases, each overlapping the one before by half,
    /// and makes an entry of each. `None` leaves records whole.
    pub fn with_windows(self, bases: Option<usize>) -> Self {
        Self {
            window: bases.map(|bases| bases.max(1)),
            clashes: OnceLock::new(),
            ..self
        }
    }

    /// Makes an entry of every sourmash signature, even where [`Split::File`] would merge a file's
    /// signatures into one. Sequence files are divided as before.
    pub fn with_signatures_apart(self) -> Self {
        Self {
            merge_signatures: false,
            ..self
        }
    }

    /// Keeps only the k-mers that an entry has at least this often. A sequencer's raw reads cover
    /// each base many times, so a k-mer that is rare in them is most likely a misreading.
    pub fn with_min_count(self, min_count: u32) -> Self {
        Self { min_count, ..self }
    }

    /// Chooses the columns of allele tables that a [survey](Self::survey) takes for loci. Each text is titles with commas
    /// between them, of which `first..last` stands for a range. With none, the titles must say.
    pub fn with_loci(self, loci: Vec<String>) -> Self {
        Self { loci, ..self }
    }

    /// Has each sketch carry what a querier needs besides the filter: its
    /// [composition](sigdb_sketch::Sketch::composition), and for reads their [depth](sigdb_sketch::Sketch::depth). That takes longer.
    pub fn for_queries(self) -> Self {
        Self {
            are_queries: true,
            ..self
        }
    }

    /// Has a survey or a sketching fail with [`ReadError::Stopped`] once `stopped` is true. That is
    /// asked before each record, so it must be quick.
    pub fn stop_when(self, stopped: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self {
            stopped: Box::new(stopped),
            ..self
        }
    }

    fn go_on(&self) -> Result<(), ReadError> {
        match (self.stopped)() {
            true => Err(ReadError::Stopped),
            false => Ok(()),
        }
    }

    /// Whether it has sourmash signatures.
    pub fn has_signatures(&self) -> bool {
        !self.files.signatures.is_empty()
    }

    /// Whether it has an allele table.
    pub fn has_tables(&self) -> bool {
        !self.files.tables.is_empty()
    }

    /// What of its tables is not compared under these parameters.
    pub fn unused(&self, parameters: &Parameters) -> Unused {
        Unused::of(&self.files.tables, parameters)
    }

    /// Whether entries are whole files, and not records or windows.
    fn is_by_file(&self) -> bool {
        self.split == Split::File && self.window.is_none()
    }

    /// Its units, in order.
    fn units(&self) -> Vec<Unit<'_>> {
        let inputs = self.files.sequences.iter();
        let mut units = match self.is_by_file() {
            true => mates::join(inputs).0,
            false => inputs.map(Unit::of_file).collect(),
        };
        tell_apart(&mut units);
        units
    }

    /// The files that are named as mates or lanes of one sample. There are none unless each file is
    /// to be one entry.
    pub fn mates(&self) -> Vec<Mates> {
        if !self.is_by_file() {
            return Vec::new();
        }
        let (mut units, apart) = mates::join(self.files.sequences.iter());
        tell_apart(&mut units);
        units.retain(|unit| unit.inputs.len() > 1);
        let mates = |sample, inputs: Vec<&Input>| Mates {
            sample,
            files: inputs
                .iter()
                .map(|input| input.source.path.clone())
                .collect(),
        };
        let joined = units
            .into_iter()
            .map(|unit| mates(Some(unit.name), unit.inputs));
        let apart = apart.into_iter().map(|inputs| mates(None, inputs));
        joined.chain(apart).collect()
    }

    /// The files that were found in folders and left out, because they hold no DNA in a known
    /// format.
    pub fn passed_over(&self) -> &[PathBuf] {
        &self.files.passed_over
    }

    /// For those of [`Self::passed_over`] that may hold DNA, why they couldn't be read.
    pub fn unread(&self) -> &[ReadError] {
        &self.files.unread
    }

    /// The archives that were found in folders, and gave files besides those folders' own.
    pub fn archives(&self) -> &[PathBuf] {
        &self.files.archives
    }

    /// The allele tables that were found in folders and left out, because those have sequences too.
    pub fn tables_passed_over(&self) -> &[PathBuf] {
        &self.files.tables_passed_over
    }
}
