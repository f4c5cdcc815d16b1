//! Making a version of a database from a stream of sketches.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::num::NonZero;
use std::ops::Range;
use std::path::Path;

use flate2::{Compression, write::GzEncoder};
use sigdb_sketch::{Parameters, Sketch};

use crate::handle::Namer;
use crate::manifest::{ChunkInfo, FORMAT, Kind, Manifest};
use crate::staging::Staging;
use crate::{Database, Entry, Error, Handle, Labels};

/// Larger chunks share more of their partial products; smaller ones spread better over searchers.
const CHUNK_ENTRIES: usize = 1024;

/// A new version of a database. Nothing shows until [`Self::commit`] has succeeded.
///
/// Entries arrive in any order and are stored in the order of their handles, so they wait in a
/// temporary file. Memory holds only where each one is.
pub struct Builder {
    staging: Staging,
    parameters: Parameters,
    labels: Labels,
    keep_sequences: bool,
    chunk_entries: usize,
    namer: Namer,
    spool: BufWriter<File>,
    waiting: Vec<Waiting>,
}

/// An entry's place in the spool.
struct Waiting {
    handle: Handle,
    entry: Range<u64>,
    records_end: u64,
}

impl Builder {
    /// Starts a database at `path`, or a version that replaces every entry of the one there.
    pub fn create(
        path: &Path,
        parameters: Parameters,
        labels: Labels,
        keep_sequences: bool,
    ) -> Result<Self, Error> {
        let staging = Staging::begin(path)?;
        Ok(Self {
            namer: Namer::new(&staging.handle_key()?),
            spool: BufWriter::new(staging.spool().map_err(Error::at(path))?),
            staging,
            parameters,
            labels,
            keep_sequences,
            chunk_entries: CHUNK_ENTRIES,
            waiting: Vec::new(),
        })
    }

    /// Whether sketches must come with their records.
    pub fn keeps_sequences(&self) -> bool {
        self.keep_sequences
    }

    /// Sets the most entries in a chunk.
    pub fn chunk_entries(&mut self, entries: NonZero<usize>) {
        self.chunk_entries = entries.get();
    }

    /// Adds an entry, and gives the name that it is stored under: its own, unless that was taken.
    /// Panics if the sketch has another filter size, or lacks records that were to be kept.
    pub fn add(&mut self, sketch: Sketch) -> Result<String, Error> {
        assert_eq!(
            sketch.filter.bits().len(),
            self.parameters.filter_bits() as usize
        );
        let records = self
            .keep_sequences
            .then(|| sketch.records.expect("the records were kept"));
        let (name, handle) = self.namer.assign(&sketch.name, &sketch.digest);
        let entry = Entry {
            handle,
            name,
            filter: sketch.filter,
        };
        self.spool_entry(&entry, records)
            .map_err(Error::at(self.staging.target()))?;
        Ok(entry.name)
    }

    fn spool_entry(&mut self, entry: &Entry, records: Option<Vec<u8>>) -> io::Result<()> {
        let mut bytes = entry.to_bytes();
        let start = self.waiting.last().map_or(0, |last| last.records_end);
        let entry_end = start + bytes.len() as u64;
        if let Some(records) = records {
            let mut encoder = GzEncoder::new(&mut bytes, Compression::fast());
            encoder.write_all(&records)?;
            encoder.finish()?;
        }
        self.spool.write_all(&bytes)?;
        self.waiting.push(Waiting {
            handle: entry.handle,
            entry: start..entry_end,
            records_end: start + bytes.len() as u64,
        });
        Ok(())
    }

    /// Writes the chunks and the manifest, and makes this the current version.
    pub fn commit(mut self) -> Result<Database, Error> {
        if self.waiting.is_empty() {
            return Err(Error::NoEntries);
        }
        let path = self.staging.target().to_owned();
        let version = self.write_version().map_err(Error::at(&path))?;
        self.staging.publish(version).map_err(Error::at(&path))?;
        Database::open(&path)
    }

    fn write_version(&mut self) -> io::Result<crate::Digest> {
        self.spool.flush()?;
        self.waiting.sort_unstable_by_key(|waiting| waiting.handle);
        // Chunks of one size, so that none is a small remainder.
        let count = self.waiting.len().div_ceil(self.chunk_entries);
        let boundary = |chunk: usize| chunk * self.waiting.len() / count;
        let chunks =
            (0..count).map(|i| self.write_chunk(&self.waiting[boundary(i)..boundary(i + 1)]));
        let manifest = Manifest {
            format: FORMAT,
            salt: rand::random(),
            parameters: self.parameters,
            labels: self.labels,
            chunks: chunks.collect::<io::Result<_>>()?,
        };
        self.staging.write(Kind::Manifest, |file| {
            Ok(serde_json::to_writer_pretty(file, &manifest)?)
        })
    }

    fn write_chunk(&self, entries: &[Waiting]) -> io::Result<ChunkInfo> {
        let write = |kind, part: fn(&Waiting) -> Range<u64>| {
            self.staging.write(kind, |file| {
                let mut spool = self.spool.get_ref();
                for range in entries.iter().map(part) {
                    spool.seek(SeekFrom::Start(range.start))?;
                    io::copy(&mut spool.take(range.end - range.start), file)?;
                }
                Ok(())
            })
        };
        let sequences = || {
            write(Kind::Sequences, |waiting| {
                waiting.entry.end..waiting.records_end
            })
        };
        Ok(ChunkInfo {
            digest: write(Kind::Chunk, |waiting| waiting.entry.clone())?,
            entries: entries.len(),
            first_handle: entries[0].handle,
            sequences: self.keep_sequences.then(sequences).transpose()?,
        })
    }
}
