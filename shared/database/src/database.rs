//! One version of a database, open for reading.

use std::collections::{BTreeSet, HashMap};
use std::io::{BufReader, Read};
use std::path::Path;

use flate2::bufread::GzDecoder;
use rayon::prelude::*;
use sigdb_sketch::{Filter, Parameters};

use crate::manifest::{ChunkInfo, Kind, Manifest, POINTER_FILE, Pointer};
use crate::store::Store;
use crate::{Chunk, Digest, Error, Handle, Labels};

/// One version of a database. It holds the manifest, and reads chunks when asked.
pub struct Database {
    store: Store,
    version: Digest,
    manifest: Manifest,
}

impl Database {
    /// Whether `path` is a database's folder, sound or not.
    pub fn is_at(path: &Path) -> bool {
        path.join(POINTER_FILE).exists()
    }

    /// Opens the current version.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let store = Store::new(path);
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
    /// It reads one entry at a time for each core.
    pub fn sketch_chunk(
        &self,
        index: usize,
        parameters: &Parameters,
    ) -> Result<Vec<Filter>, Error> {
        let info = &self.manifest.chunks[index];
        let digest = info
            .sequences
            .ok_or_else(|| Error::NoSequences(self.store.place("")))?;
        self.store.read_checked(Kind::Sequences, digest, |reader| {
            let mut reader = BufReader::new(reader);
            let mut next = || {
                let mut records = Vec::new();
                GzDecoder::new(&mut reader)
                    .read_to_end(&mut records)
                    .map(|_| records)
            };
            let mut filters = Vec::new();
            while filters.len() < info.entries {
                let batch = rayon::current_num_threads().min(info.entries - filters.len());
                let entries: Vec<_> = (0..batch).map(|_| next()).collect::<Result<_, _>>()?;
                let sketch = |records: &Vec<u8>| {
                    Filter::from_records(parameters, records.split(|&byte| byte == b'\n'))
                };
                filters.par_extend(entries.par_iter().map(sketch));
            }
            Ok(filters)
        })
    }

    /// The name behind each handle that is an entry's. Each chunk is read at most once.
    pub fn resolve(&self, handles: &[Handle]) -> Result<Vec<Option<String>>, Error> {
        let chunk_of = |&handle: &Handle| {
            let after = self
                .manifest
                .chunks
                .partition_point(|chunk| chunk.first_handle <= handle);
            after.checked_sub(1)
        };
        let mut names: HashMap<_, _> = handles.iter().map(|&handle| (handle, None)).collect();
        for index in BTreeSet::from_iter(handles.iter().filter_map(chunk_of)) {
            for entry in self.chunk(index)?.entries() {
                names
                    .entry(entry.handle)
                    .and_modify(|name| *name = Some(entry.name.clone()));
            }
        }
        Ok(handles.iter().map(|handle| names[handle].clone()).collect())
    }
}
