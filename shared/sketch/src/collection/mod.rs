//! Files and folders, seen as a stream of entries.

mod finding;
mod suitability;
mod unpacking;

use std::path::{Path, PathBuf};

use crate::read::{Content, Reader, Source, Spool, Table};
use crate::sketcher::Sketcher;
use crate::{Parameters, ReadError, Sketch, Survey, Unused, signatures, tables};

/// How the input is divided into entries, each of which gets one filter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// Each file is one entry, with all its records. This suits a genome that is in many pieces.
    File,
    /// Each record (one named sequence in a file) is an entry, as is each sourmash signature.
    Record,
}

/// A file of records.
pub(crate) struct Input {
    pub(crate) source: Source,
    pub(crate) reader: &'static Reader,
    /// Whether it was found in a folder or an archive, and not named itself.
    pub(crate) in_folder: bool,
}

/// A set of sequence files, seen as entries to be sketched. The files are streamed, not held in
/// memory, and each call of [`Self::survey`] or [`Self::sketch`] reads them again.
pub struct Collection {
    pub(crate) sources: Vec<Input>,
    signature_files: Vec<Source>,
    tables: Vec<Table>,
    passed_over: Vec<PathBuf>,
    unread: Vec<ReadError>,
    tables_passed_over: Vec<PathBuf>,
    spool: Spool,
    pub(crate) split: Split,
    split_was_chosen: bool,
    /// A file of signatures is often a whole collection, so it is one entry only if that is asked for.
    merge_signatures: bool,
    pub(crate) window: Option<usize>,
    min_count: u32,
    are_queries: bool,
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
    /// names a missing or ambiguous path, if a folder holds no sequences, or if a table is malformed.
    /// Only the start of each sequence file is looked at here, so other faults show when it is
    /// surveyed or sketched.
    pub fn open(paths: &[impl AsRef<Path>], split: Option<Split>) -> Result<Self, ReadError> {
        let mut collection = Self::new(split);
        let mut single = paths.len() == 1;
        for path in paths {
            single &= collection.add(path.as_ref(), true)?;
        }
        if single && split.is_none() {
            collection.split = Split::Record;
        }
        Source::tell_apart(
            collection
                .sources
                .iter_mut()
                .map(|input| &mut input.source)
                .collect(),
        );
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
        let source = Source::spooled(&self.spool, name.as_ref(), content)?;
        self.push(Content::of(&source)?, source, false)
    }

    fn new(split: Option<Split>) -> Self {
        Self {
            sources: Vec::new(),
            signature_files: Vec::new(),
            tables: Vec::new(),
            passed_over: Vec::new(),
            unread: Vec::new(),
            tables_passed_over: Vec::new(),
            spool: Spool::default(),
            split: split.unwrap_or(Split::File),
            split_was_chosen: split.is_some(),
            merge_signatures: split == Some(Split::File),
            window: None,
            min_count: 1,
            are_queries: false,
        }
    }

    /// Cuts each record into windows of this many bases, each overlapping the one before by half,
    /// and makes an entry of each. `None` leaves records whole.
    pub fn with_windows(self, bases: Option<usize>) -> Self {
        Self {
            window: bases.map(|bases| bases.max(1)),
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

    /// Has each sketch carry what a querier needs besides the filter: its
    /// [composition](Sketch::composition). That takes longer.
    pub fn for_queries(self) -> Self {
        Self {
            are_queries: true,
            ..self
        }
    }

    /// Prepares it for [loci](Parameters::has_loci). A file is then one assembly, even if it is the
    /// only file, unless [`Split::Record`] was asked for.
    ///
    /// Fails if it has FASTQ or signatures, or was given windows or a least count of k-mers.
    pub fn for_loci(mut self) -> Result<Self, ReadError> {
        if !self.split_was_chosen {
            self.split = Split::File;
        }
        self.check_for_loci().map(|()| self)
    }

    /// Whether it has an allele table.
    pub fn has_tables(&self) -> bool {
        !self.tables.is_empty()
    }

    /// What of its allele tables is not compared under these parameters.
    pub fn unused(&self, parameters: &Parameters) -> Unused {
        Unused::of(&self.tables, parameters)
    }

    /// The files that were found in folders and left out, because they hold no DNA in a known
    /// format.
    pub fn passed_over(&self) -> &[PathBuf] {
        &self.passed_over
    }

    /// For those of [`Self::passed_over`] that may hold DNA, a [`ReadError::Unread`] with the way out.
    pub fn unread(&self) -> &[ReadError] {
        &self.unread
    }

    /// The allele tables that were found in folders and left out, because those have sequences too.
    pub fn tables_passed_over(&self) -> &[PathBuf] {
        &self.tables_passed_over
    }

    /// Its files of sequences, then of signatures, then its tables.
    fn files(&self) -> impl Iterator<Item = &Source> {
        let tables = self.tables.iter().map(|table| &table.source);
        self.sources
            .iter()
            .map(|input| &input.source)
            .chain(&self.signature_files)
            .chain(tables)
    }

    /// The size of all its files, and at least 1.
    pub(crate) fn bytes(&self) -> f64 {
        self.files().map(|source| source.len).sum::<u64>().max(1) as f64
    }

    /// Reads everything, to count and measure the entries. `progress` is called with each further
    /// fraction of the work that is done.
    ///
    /// Fails if a file can't be read, is malformed, or holds protein, or if a file of signatures
    /// has none that can be used.
    pub fn survey(&self, progress: &(dyn Fn(f64) + Sync)) -> Result<Survey, ReadError> {
        let (mut survey, total) = (Survey::default(), self.bytes());
        for source in &self.signature_files {
            signatures::tally(source, &mut survey.signatures)?;
            progress(source.len as f64 / total);
        }
        survey.entries = survey
            .signatures
            .values()
            .map(|tally| tally.sketches)
            .max()
            .unwrap_or(0);
        survey.longest = survey
            .signatures
            .values()
            .map(|tally| tally.longest)
            .max()
            .unwrap_or(0);

        for table in &self.tables {
            survey.add_table(table);
            progress(table.source.len as f64 / total);
        }

        let add = |length: &mut u64, record: &[u8]| *length += record.len() as u64;
        self.scan(
            false,
            || 0,
            add,
            progress,
            |_, length| {
                survey.add_entry(length);
                Ok::<_, ReadError>(())
            },
        )?;
        Ok(survey)
    }

    /// Sketches every entry, on all cores, and gives them to `sink` in order: signatures first.
    /// With `keep_records`, each [`Sketch`] also carries its sequence. `progress` is as in
    /// [`Self::survey`].
    ///
    /// Fails if a file can't be read, is malformed, or holds protein, or if `sink` fails. It also
    /// fails if a signature doesn't suit `parameters`, or lacks what is asked of it: a sequence to
    /// keep or to cut into windows, or the counts that [`Self::with_min_count`] needs. Parameters for
    /// loci take only assemblies, or else only tables of their own loci, and no others take a table.
    pub fn sketch<E: From<ReadError>>(
        &self,
        parameters: &Parameters,
        keep_records: bool,
        progress: &(dyn Fn(f64) + Sync),
        mut sink: impl FnMut(Sketch) -> Result<(), E>,
    ) -> Result<(), E> {
        let start =
            || Sketcher::new(parameters, keep_records, self.min_count).for_query(self.are_queries);
        let total = self.bytes();
        self.check_suits(parameters, keep_records)?;
        for table in &self.tables {
            tables::sketch(
                table,
                parameters,
                &|bytes| progress(bytes as f64 / total),
                &mut sink,
            )?;
        }
        for source in &self.signature_files {
            let refuse = |reason: &str| ReadError::Signature(source.path.clone(), reason.into());
            if keep_records || self.window.is_some() {
                return Err(
                    refuse("signatures hold no sequences to keep, or to cut into windows").into(),
                );
            }
            let mut sketcher = start();
            signatures::for_each_suited(source, parameters, |name, sketch| {
                if self.min_count > 1 && sketch.abundances.is_none() {
                    return Err(
                        refuse("--min-count needs signatures that were made with abund").into(),
                    );
                }
                sketcher.add_signature(sketch);
                if self.merge_signatures {
                    Ok(())
                } else {
                    sink(std::mem::replace(&mut sketcher, start()).finish(name))
                }
            })?;
            if self.merge_signatures {
                sink(sketcher.finish(source.name()))?;
            }
            progress(source.len as f64 / total);
        }
        self.scan(
            parameters.has_loci(),
            start,
            Sketcher::add,
            progress,
            |name, sketcher| {
                let sketch = sketcher.finish(name);
                suitability::check_assembled(&sketch, parameters)?;
                sink(sketch)
            },
        )
    }
}
