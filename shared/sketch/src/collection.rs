//! Files and folders, seen as a stream of entries.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;
use walkdir::WalkDir;

use crate::read::{Record, Records, Source};
use crate::sketcher::Sketcher;
use crate::{Parameters, ReadError, Sketch};

/// Records and windows are sketched in batches of about this many bases, or this many entries.
const BATCH_BASES: usize = 8 << 20;
const BATCH_ENTRIES: usize = 256;

/// What makes one entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// A file, with all its records.
    File,
    /// A record.
    Record,
}

/// What a first pass over a collection finds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Survey {
    /// The number of entries.
    pub entries: u64,
    /// The bases in the longest of them.
    pub longest: u64,
}

/// Sequence files, which are read a record at a time and as often as needed.
pub struct Collection {
    sources: Vec<Source>,
    passed_over: Vec<PathBuf>,
    split: Split,
    window: Option<usize>,
}

impl Collection {
    /// The files at `paths`, and those in folders among them. `-` is standard input.
    ///
    /// Unless `split` says otherwise, a single file gives an entry per record, and anything else
    /// an entry per file.
    pub fn open(paths: &[impl AsRef<Path>], split: Option<Split>) -> Result<Self, ReadError> {
        let single = matches!(paths, [path] if !path.as_ref().is_dir());
        let mut collection = Self::of(
            Vec::new(),
            split.unwrap_or(if single { Split::Record } else { Split::File }),
        );
        for path in paths.iter().map(AsRef::as_ref) {
            match path.is_dir() {
                true => collection.add_folder(path)?,
                false => collection.sources.push(Source::new(path)?),
            }
        }
        Source::tell_apart(&mut collection.sources);
        Ok(collection)
    }

    /// One file that is called `name` and holds `content`.
    pub fn from_bytes(name: &str, content: &[u8], split: Split) -> Result<Self, ReadError> {
        let source = Source::spooled(name.as_ref(), content);
        let source = source.map_err(|cause| ReadError::Io {
            path: name.into(),
            cause,
        })?;
        Ok(Self::of(vec![source], split))
    }

    fn of(sources: Vec<Source>, split: Split) -> Self {
        Self {
            sources,
            passed_over: Vec::new(),
            split,
            window: None,
        }
    }

    /// Makes an entry of every window of this many bases, each half over the one before.
    pub fn with_windows(self, bases: Option<usize>) -> Self {
        Self {
            window: bases.map(|bases| bases.max(1)),
            ..self
        }
    }

    /// The files in folders that hold no sequences.
    pub fn passed_over(&self) -> &[PathBuf] {
        &self.passed_over
    }

    fn add_folder(&mut self, folder: &Path) -> Result<(), ReadError> {
        let before = self.sources.len();
        let walk = WalkDir::new(folder)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter();
        let hidden = |name: &std::ffi::OsStr| name.as_encoded_bytes().starts_with(b".");
        for item in walk.filter_entry(|item| item.depth() == 0 || !hidden(item.file_name())) {
            let item = item.map_err(|error| ReadError::Io {
                path: error.path().unwrap_or(folder).into(),
                cause: error
                    .into_io_error()
                    .unwrap_or_else(|| io::Error::other("its links make a loop")),
            })?;
            if !item.file_type().is_file() {
                continue;
            }
            let source = Source::new(item.path())?;
            let unknown = match Records::open(&source, &|_| ()) {
                Ok(_) => false,
                Err(ReadError::UnknownFormat(_)) => true,
                Err(error) => return Err(error),
            };
            match unknown {
                true => self.passed_over.push(source.path),
                false => self.sources.push(source),
            }
        }
        let found = self.sources.len() > before;
        found
            .then_some(())
            .ok_or_else(|| ReadError::Empty(folder.into()))
    }

    /// Reads everything, to count and measure the entries. `progress` hears fractions of the work.
    pub fn survey(&self, progress: &(dyn Fn(f64) + Sync)) -> Result<Survey, ReadError> {
        let mut survey = Survey::default();
        let add = |length: &mut u64, record: &[u8]| *length += record.len() as u64;
        self.scan(
            || 0,
            add,
            progress,
            |_, length| {
                survey.entries += 1;
                survey.longest = survey.longest.max(length);
                Ok::<_, ReadError>(())
            },
        )?;
        Ok(survey)
    }

    /// Sketches every entry, on all cores, and gives them to `sink` in order.
    pub fn sketch<E: From<ReadError>>(
        &self,
        parameters: &Parameters,
        keep_records: bool,
        progress: &(dyn Fn(f64) + Sync),
        mut sink: impl FnMut(Sketch) -> Result<(), E>,
    ) -> Result<(), E> {
        let start = || Sketcher::new(parameters, keep_records);
        self.scan(start, Sketcher::add, progress, |name, sketcher| {
            sink(sketcher.finish(name))
        })
    }

    /// Folds each entry's records into a state of its own.
    fn scan<S: Send, E: From<ReadError>>(
        &self,
        start: impl Fn() -> S + Sync,
        add: impl Fn(&mut S, &[u8]) + Sync,
        progress: &(dyn Fn(f64) + Sync),
        mut sink: impl FnMut(String, S) -> Result<(), E>,
    ) -> Result<(), E> {
        let total: u64 = self.sources.iter().map(|source| source.len).sum();
        let on_bytes = |bytes: u64| progress(bytes as f64 / total.max(1) as f64);

        if self.split == Split::File && self.window.is_none() {
            let fold_file = |source| {
                let (mut records, mut state) = (Records::open(source, &on_bytes)?, start());
                while let Some(record) = records.next()? {
                    add(&mut state, &record.bases);
                }
                Ok::<_, ReadError>(state)
            };
            for sources in self.sources.chunks(16 * rayon::current_num_threads()) {
                let states: Vec<_> = sources.par_iter().with_max_len(1).map(fold_file).collect();
                for (source, state) in sources.iter().zip(states) {
                    sink(source.name(), state?)?;
                }
            }
            return Ok(());
        }

        for source in &self.sources {
            let mut records = Records::open(source, &on_bytes)?;
            loop {
                let batch = next_batch(&mut records)?;
                if batch.is_empty() {
                    break;
                }
                let mut parts = batch
                    .iter()
                    .flat_map(|record| self.parts(source, record))
                    .peekable();
                while parts.peek().is_some() {
                    let parts = Vec::from_iter(parts.by_ref().take(BATCH_ENTRIES));
                    let fold_part = |(name, bases)| {
                        let mut state = start();
                        add(&mut state, bases);
                        (name, state)
                    };
                    let states: Vec<_> = parts.into_par_iter().map(fold_part).collect();
                    states
                        .into_iter()
                        .try_for_each(|(name, state)| sink(name, state))?;
                }
            }
        }
        Ok(())
    }

    /// The entries of one record: itself, or its windows, named by their place in it from 1.
    fn parts<'a>(
        &self,
        source: &Source,
        record: &'a Record,
    ) -> impl Iterator<Item = (String, &'a [u8])> + use<'a> {
        let name = match self.split {
            Split::File => format!("{}:{}", source.name(), record.name),
            Split::Record => record.name.clone(),
        };
        let windowed = self.window.is_some();
        windows(record.bases.len(), self.window.unwrap_or(usize::MAX)).map(move |range| {
            let name = match windowed && !range.is_empty() {
                true => format!("{name}:{}-{}", range.start + 1, range.end),
                false => name.clone(),
            };
            (name, &record.bases[range])
        })
    }
}

fn next_batch(records: &mut Records<'_>) -> Result<Vec<Record>, ReadError> {
    let (mut batch, mut bases) = (Vec::new(), 0);
    while bases < BATCH_BASES && batch.len() < BATCH_ENTRIES {
        let Some(record) = records.next()? else { break };
        bases += record.bases.len();
        batch.push(record);
    }
    Ok(batch)
}

/// Windows that start half a `width` apart. The last is moved back to end with the record.
fn windows(len: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    let last = len.saturating_sub(width);
    let starts = (0..last).step_by(width.div_ceil(2)).chain([last]);
    starts.map(move |start| start..start + width.min(len))
}
