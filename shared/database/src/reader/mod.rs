//! One version of a database, open for reading.

mod gated;
mod hints;
mod history;

use std::collections::HashMap;
use std::io::{self, BufReader, Read};
use std::num::NonZero;
use std::path::Path;
use std::sync::Arc;

use flate2::bufread::GzDecoder;
pub use gated::SealedRecords;
pub use history::Resolved;
use rayon::prelude::*;
use sigdb_sketch::{Filter, Gate, Parameters};

use crate::chunk::HANDLE_BYTES;
use crate::files::Files;
use crate::layout::{FileRole, POINTER_FILE, Pointer};
use crate::manifest::{ChunkInfo, Manifest};
use crate::metadata::Rows;
use crate::{Chunk, Digest, Entry, Error, Handle, Labels, Metadata, PublicInfo};

/// A chunk is read, hashed and parsed in pieces of this size, which stay in the processor's cache.
const READ_BYTES: usize = 128 << 10;

/// One version of a database, open for reading. It holds only the list of its chunks, and reads
/// each when asked.
#[derive(Clone)]
pub struct Database {
    pub(crate) files: Files,
    version: Digest,
    pub(crate) manifest: Arc<Manifest>,
    gate: Option<Gate>,
}

impl Database {
    /// Whether `path` should be opened as a database: it is a folder with a `sigdb.json`, damaged
    /// or not, or any `s3://` location.
    pub fn is_at(path: &Path) -> bool {
        Files::is_remote(path) || path.join(POINTER_FILE).exists()
    }

    /// Opens the current version of the database in a folder, or at an `s3://bucket/prefix`.
    ///
    /// Fails if there is no database there, if it can't be read, if its manifest or `sigdb.json` is
    /// damaged, or if a newer sigdb wrote it in a later format.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::current(Files::at(path, None)?)
    }

    pub(crate) fn current(files: Files) -> Result<Self, Error> {
        let pointer = files
            .read(POINTER_FILE)?
            .ok_or_else(|| Error::NotFound(files.place("")))?;
        let pointer: Pointer = files.parse(POINTER_FILE, &pointer)?;
        Self::at_version(files, pointer.current)
    }

    pub(crate) fn at_version(files: Files, version: Digest) -> Result<Self, Error> {
        let manifest = files.read_all(FileRole::Manifest, version)?;
        let file = FileRole::Manifest.file(version);
        let mut manifest: Manifest = files.parse(&file, &manifest)?;
        let named = manifest.parameters.with_locus_names(&manifest.locus_names);
        manifest.parameters = named.map_err(|error| files.damaged(&file, error))?;
        let plausible = |chunk: &ChunkInfo| (1..=u32::MAX as usize).contains(&chunk.entries);
        if manifest.chunks.is_empty() || !manifest.chunks.iter().all(plausible) {
            return Err(files.damaged(&file, "its counts of entries are impossible"));
        }
        let gate = manifest
            .gate
            .clone()
            .map(|rule| Gate::new(&manifest.parameters, rule));
        let gate = gate
            .transpose()
            .map_err(|error| files.damaged(&file, error))?;
        if manifest
            .chunks
            .iter()
            .any(|chunk| chunk.gated.is_some() != gate.is_some())
        {
            return Err(files.damaged(&file, "its chunks don't go with its gate"));
        }
        Ok(Self {
            gate,
            files,
            version,
            manifest: Arc::new(manifest),
        })
    }

    /// The digest of this version's manifest, by which
    /// [`Catalog::database`](crate::Catalog::database) can open the same version again.
    pub fn version(&self) -> Digest {
        self.version
    }

    /// The parameters that its filters were made with.
    pub fn parameters(&self) -> &Parameters {
        &self.manifest.parameters
    }

    /// Whether queriers see its entries' names, or only their handles.
    pub fn labels(&self) -> Labels {
        self.manifest.labels
    }

    /// The bases in each window, if its records were cut into those and that was noted.
    pub fn window(&self) -> Option<NonZero<usize>> {
        self.manifest.window
    }

    /// Whether its sequences were divided into entries by file, and not by record, if it has stored that.
    pub fn is_by_file(&self) -> Option<bool> {
        self.manifest.by_file
    }

    /// The number of entries.
    pub fn entries(&self) -> usize {
        self.manifest.chunks.iter().map(|chunk| chunk.entries).sum()
    }

    /// The bytes in all its entries' labels together, from which a result's size can be told in
    /// advance. No chunk is read: the length of names follows from the files' sizes, so this fails
    /// only if those can't be listed.
    pub fn label_bytes(&self) -> Result<u64, Error> {
        if self.labels() == Labels::Opaque {
            return Ok((self.entries() * HANDLE_BYTES) as u64);
        }
        let folder = FileRole::Chunk.folder();
        let sizes = self.files.location.list(folder);
        let sizes = sizes.map_err(self.files.error(folder))?;
        let fixed = Entry::fixed_bytes(self.parameters().filter_bits());
        // A missing or damaged chunk is reported when it is read.
        let names = |chunk: &ChunkInfo| {
            let size = sizes.get(&chunk.digest.to_string())?;
            size.checked_sub((chunk.entries * fixed) as u64)
        };
        Ok(self.manifest.chunks.iter().filter_map(names).sum())
    }

    /// The number of chunks.
    pub fn chunks(&self) -> usize {
        self.manifest.chunks.len()
    }

    /// Whether it stores its entries' sequences as well as their filters, as [`Self::sketch_chunk`]
    /// needs.
    pub fn keeps_sequences(&self) -> bool {
        self.manifest
            .chunks
            .iter()
            .all(|chunk| chunk.sequences.is_some())
    }

    /// Reads the chunk at `index`, and checks it against its digest.
    ///
    /// Fails if its file can't be read, or is missing or damaged. Panics unless `index` is below
    /// [`Self::chunks`].
    pub fn chunk(&self, index: usize) -> Result<Chunk, Error> {
        self.with_published(index, self.bare_chunk(index)?)
    }

    fn with_published(&self, index: usize, mut chunk: Chunk) -> Result<Chunk, Error> {
        let info = &self.manifest.chunks[index];
        chunk.published = self.rows(info, info.published, &self.public_info().published)?;
        Ok(chunk)
    }

    /// As [`Self::chunk`], with no metadata.
    pub(crate) fn bare_chunk(&self, index: usize) -> Result<Chunk, Error> {
        let info = &self.manifest.chunks[index];
        let parse = |file: &mut dyn Read| self.parse_chunk(info, file);
        let chunk = self
            .files
            .read_checked(FileRole::Chunk, info.digest, parse)?;
        let reason = "this is not the chunk that the manifest describes";
        chunk.ok_or_else(|| {
            self.files
                .damaged(&FileRole::Chunk.file(info.digest), reason)
        })
    }

    /// The names of all its entries, in the order of their handles. Fails as [`Self::chunk`] does.
    pub fn names(&self) -> Result<Vec<String>, Error> {
        let mut names = Vec::new();
        for index in 0..self.chunks() {
            names.extend(self.names_in(index)?.into_iter().map(|(_, name)| name));
        }
        Ok(names)
    }

    /// The handle and the name of each entry of a chunk. Its profiles have those too, in a twentieth of the bytes.
    pub(crate) fn names_in(&self, index: usize) -> Result<Vec<(Handle, String)>, Error> {
        if self.gate.is_some() {
            let identities = self.gated_chunk(index)?.identities.into_iter();
            return Ok(identities.map(|entry| (entry.handle, entry.name)).collect());
        }
        let name = |entry: &Entry| (entry.handle, entry.name.clone());
        Ok(self.bare_chunk(index)?.entries().iter().map(name).collect())
    }

    /// Reads a chunk's file to its end, or gives `None` where it proves not to fit `info`.
    fn parse_chunk(&self, info: &ChunkInfo, file: &mut dyn Read) -> io::Result<Option<Chunk>> {
        let file = BufReader::with_capacity(READ_BYTES, file);
        let chunk = Chunk::read(file, *self.parameters(), self.labels())?;
        Ok(chunk.filter(|chunk| chunk.entries().len() == info.entries))
    }

    /// Makes new filters for a chunk's entries, in order, under other parameters, from their kept
    /// sequences. It holds one entry's sequence in memory for each core.
    ///
    /// Fails if the database keeps no sequences, or if their file can't be read, or is missing or
    /// damaged. Panics unless `index` is below [`Self::chunks`].
    pub fn sketch_chunk(
        &self,
        index: usize,
        parameters: &Parameters,
    ) -> Result<Vec<Filter>, Error> {
        let sketch = |records: Vec<u8>| {
            Filter::from_records(parameters, records.split(|&byte| byte == b'\n'))
        };
        let (mut filters, mut batch) = (Vec::new(), Vec::new());
        self.for_each_sequence(index, |records| {
            batch.push(records);
            if batch.len() == rayon::current_num_threads() {
                filters.par_extend(batch.par_drain(..).map(sketch));
            }
            Ok(())
        })?;
        filters.par_extend(batch.into_par_iter().map(sketch));
        Ok(filters)
    }

    /// Gives `each` the kept records of a chunk's entries. The file's digest is checked only at its
    /// end, so they can be trusted only if this then succeeds.
    pub(crate) fn for_each_sequence(
        &self,
        index: usize,
        mut each: impl FnMut(Vec<u8>) -> io::Result<()>,
    ) -> Result<(), Error> {
        let info = &self.manifest.chunks[index];
        let digest = info
            .sequences
            .ok_or_else(|| Error::NoSequences(self.files.place("")))?;
        self.files
            .read_checked(FileRole::Sequences, digest, |reader| {
                let mut reader = BufReader::new(reader);
                (0..info.entries).try_for_each(|_| {
                    let mut records = Vec::new();
                    GzDecoder::new(&mut reader).read_to_end(&mut records)?;
                    each(records)
                })
            })
    }

    /// What queriers are told of it.
    pub fn public_info(&self) -> &PublicInfo {
        &self.manifest.about.public_info
    }

    /// The bytes that its entries' published cells add to a result.
    pub fn published_bytes(&self) -> u64 {
        self.manifest.about.published_bytes
    }

    /// Whether it has any [metadata](Self::metadata).
    pub fn has_metadata(&self) -> bool {
        !self.manifest.about.titles.is_empty()
    }

    /// All its entries' metadata, published or not. Fails if a file is missing or damaged.
    pub fn metadata(&self) -> Result<Metadata, Error> {
        let mut metadata = Metadata {
            titles: self.manifest.about.titles.clone(),
            rows: HashMap::new(),
        };
        for index in (0..self.chunks()).filter(|_| !metadata.titles.is_empty()) {
            let names = self.names_in(index)?.into_iter().map(|(_, name)| name);
            let rows = self.metadata_of(index)?;
            metadata
                .rows
                .extend(names.zip(rows).filter(|(_, cells)| !cells.is_empty()));
        }
        Ok(metadata)
    }

    fn metadata_of(&self, index: usize) -> Result<Rows, Error> {
        let info = &self.manifest.chunks[index];
        self.rows(info, info.metadata, &self.manifest.about.titles)
    }

    /// There are none if the chunk has no such file.
    fn rows(
        &self,
        info: &ChunkInfo,
        file: Option<Digest>,
        titles: &[String],
    ) -> Result<Rows, Error> {
        let Some(digest) = file else {
            return Ok(Rows::new());
        };
        let rows =
            serde_json::from_slice::<Rows>(&self.files.read_all(FileRole::Metadata, digest)?);
        let fits = |cells: &Vec<String>| [0, titles.len()].contains(&cells.len());
        let sound = |rows: &Rows| rows.len() == info.entries && rows.iter().all(fits);
        let reason = "this is not the metadata that the manifest describes";
        let damaged = || self.files.damaged(&FileRole::Metadata.file(digest), reason);
        rows.ok().filter(sound).ok_or_else(damaged)
    }
}
