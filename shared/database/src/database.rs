//! One version of a database, open for reading.

use std::io::{self, BufReader, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;
use rayon::prelude::*;
use sigdb_sketch::{Filter, Parameters};

use crate::chunk::HANDLE_BYTES;
use crate::manifest::{ChunkInfo, Kind, Manifest, POINTER_FILE, Pointer};
use crate::store::Store;
use crate::{Chunk, Digest, Entry, Error, Labels};

/// One version of a database. It holds the manifest, and reads chunks when asked.
pub struct Database {
    pub(crate) store: Store,
    version: Digest,
    pub(crate) manifest: Manifest,
}

impl Database {
    /// Whether `path` is a database's folder, sound or not, or an `s3://` location.
    pub fn is_at(path: &Path) -> bool {
        Store::is_remote(path) || path.join(POINTER_FILE).exists()
    }

    /// Opens the current version.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Self::current(Store::new(path)?)
    }

    pub(crate) fn current(store: Store) -> Result<Self, Error> {
        let pointer = store
            .read(POINTER_FILE)?
            .ok_or_else(|| Error::NotFound(store.place("")))?;
        let pointer: Pointer = store.parse(POINTER_FILE, &pointer)?;
        Self::at_version(store, pointer.current)
    }

    pub(crate) fn at_version(store: Store, version: Digest) -> Result<Self, Error> {
        let manifest = store.read_all(Kind::Manifest, version)?;
        let file = Kind::Manifest.file(version);
        let manifest: Manifest = store.parse(&file, &manifest)?;
        let plausible = |chunk: &ChunkInfo| (1..=u32::MAX as usize).contains(&chunk.entries);
        if manifest.chunks.is_empty() || !manifest.chunks.iter().all(plausible) {
            return Err(store.damaged(&file, "its counts of entries are impossible"));
        }
        Ok(Self {
            store,
            version,
            manifest,
        })
    }

    /// What names this version.
    pub fn version(&self) -> Digest {
        self.version
    }

    /// The parameters that its filters were made with.
    pub fn parameters(&self) -> &Parameters {
        &self.manifest.parameters
    }

    /// What a querier sees of its entries.
    pub fn labels(&self) -> Labels {
        self.manifest.labels
    }

    /// The number of entries.
    pub fn entries(&self) -> usize {
        self.manifest.chunks.iter().map(|chunk| chunk.entries).sum()
    }

    /// The length of all its entries' labels together. No chunk is read: the length of names
    /// follows from the files' sizes, so this fails only if those can't be listed.
    pub fn label_bytes(&self) -> Result<u64, Error> {
        if self.labels() == Labels::Opaque {
            return Ok((self.entries() * HANDLE_BYTES) as u64);
        }
        let folder = Kind::Chunk.folder();
        let sizes = self.store.backend.sizes(folder);
        let sizes = sizes.map_err(self.store.error(folder))?;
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

    /// Whether it was built with its sequences.
    pub fn keeps_sequences(&self) -> bool {
        self.manifest
            .chunks
            .iter()
            .all(|chunk| chunk.sequences.is_some())
    }

    /// Reads and checks a chunk. Panics unless `index` is below [`Self::chunks`].
    pub fn chunk(&self, index: usize) -> Result<Chunk, Error> {
        let info = &self.manifest.chunks[index];
        let bytes = self.store.read_all(Kind::Chunk, info.digest)?;
        let chunk = Chunk::from_bytes(&bytes, *self.parameters(), self.labels());
        let chunk = chunk.filter(|chunk| chunk.entries().len() == info.entries);
        chunk.ok_or_else(|| {
            self.store.damaged(
                &Kind::Chunk.file(info.digest),
                "this is not the chunk that the manifest describes",
            )
        })
    }

    /// The filters of a chunk's entries under other parameters, from their kept sequences.
    /// It holds one entry in memory for each core.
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

    /// Gives `each` the kept records of a chunk's entries. They are sound only if this then succeeds.
    pub(crate) fn for_each_sequence(
        &self,
        index: usize,
        mut each: impl FnMut(Vec<u8>) -> io::Result<()>,
    ) -> Result<(), Error> {
        let info = &self.manifest.chunks[index];
        let digest = info
            .sequences
            .ok_or_else(|| Error::NoSequences(self.store.place("")))?;
        self.store.read_checked(Kind::Sequences, digest, |reader| {
            let mut reader = BufReader::new(reader);
            (0..info.entries).try_for_each(|_| {
                let mut records = Vec::new();
                GzDecoder::new(&mut reader).read_to_end(&mut records)?;
                each(records)
            })
        })
    }
}
