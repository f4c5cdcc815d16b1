//! Reading what the scheme `threshold` needs: [profiles, commitments and records](crate::gated).

use std::io::{self, Read, SeekFrom};

use sigdb_api::{PublicChunk, PublicKind};
use sigdb_sketch::Gate;
use sigdb_threshold::{Entries, RecordKey};

use super::{Database, READ_BYTES};
use crate::files::Seekable;
use crate::gated::{GatedInfo, Identity};
use crate::layout::FileRole;
use crate::{Digest, Error, GatedChunk};

impl Database {
    /// What decides which of its entries open under the scheme `threshold`. Only a database for outbreaks has
    /// that, and one of format 2 only once it is [edited](crate::Builder::edit).
    pub fn gate(&self) -> Option<&Gate> {
        self.gate.as_ref()
    }

    fn gated(&self, index: usize) -> (&Gate, &GatedInfo) {
        let both = self.gate().zip(self.manifest.chunks[index].gated.as_ref());
        both.expect("the database has a gate")
    }

    /// The number of entries in the chunk at `index`. Panics unless that is below [`Self::chunks`].
    pub fn entries_in(&self, index: usize) -> usize {
        self.manifest.chunks[index].entries
    }

    /// What any tenant may download of the chunk at `index`. Panics as [`Self::gated_chunk`] does.
    pub fn public_chunk(&self, index: usize) -> PublicChunk {
        let gated = self.gated(index).1;
        PublicChunk {
            entries: self.entries_in(index) as u32,
            commitments: gated.commitments.digest,
            records: gated.records,
        }
    }

    /// Opens such a file, of any version that is still stored. It is not checked, since whoever downloads it does that.
    /// Gives `None` if there is none, and fails if it can't be read.
    pub fn public_file(
        &self,
        kind: PublicKind,
        digest: Digest,
    ) -> Result<Option<Box<dyn Read>>, Error> {
        let role = match kind {
            PublicKind::Commitments => FileRole::Commitments,
            PublicKind::Records => FileRole::Records,
        };
        self.files.open(&role.file(digest))
    }

    /// The number of entries that a search by threshold may miss: they are [flawed](Gate::flaw), or have too few loci ever to open.
    pub fn left_out(&self) -> usize {
        let gated = self.manifest.chunks.iter().flat_map(|chunk| &chunk.gated);
        gated
            .map(|gated| gated.left_out)
            .fold(0, usize::saturating_add)
    }

    /// The most bytes that any entry's label takes as JSON, and that any's published cells do.
    pub fn longest_description(&self) -> (usize, usize) {
        let chunks = &self.manifest.chunks;
        let labels = chunks
            .iter()
            .flat_map(|chunk| &chunk.gated)
            .map(|gated| gated.longest_label);
        (
            labels.max().unwrap_or(0),
            self.manifest.about.longest_published.unwrap_or("[]".len()),
        )
    }

    /// Reads what the owner needs to lock the entries of the chunk at `index`.
    ///
    /// Fails if a file can't be read, or is missing or damaged. Panics if there is no such chunk, or no [gate](Self::gate).
    pub fn gated_chunk(&self, index: usize) -> Result<GatedChunk, Error> {
        let ((gate, gated), info) = (self.gated(index), &self.manifest.chunks[index]);
        let length = info.entries * Entries::bytes_of_each(gate.shape());
        let read = |file: &mut dyn Read| {
            let (mut profiles, mut rest) = (Vec::with_capacity(length.min(1 << 28)), Vec::new());
            file.take(length as u64).read_to_end(&mut profiles)?;
            file.read_to_end(&mut rest)?;
            let identities: Vec<Identity> = serde_json::from_slice(&rest)?;
            match identities.len() == info.entries {
                true => Ok((profiles, identities)),
                false => Err(io::ErrorKind::InvalidData.into()),
            }
        };
        let (profiles, identities) =
            self.files
                .read_quickly(FileRole::Profiles, gated.profiles, read)?;
        let published = self.rows(info, info.published, &self.public_info().published)?;
        Ok(GatedChunk {
            shape: gate.shape(),
            labels: self.labels(),
            profiles,
            identities,
            published,
        })
    }

    /// Gives `each` the commitments of a chunk's entries, a few at a time, with the place of the first. The file is
    /// checked only at its end, so they can be trusted only if this then succeeds.
    ///
    /// Fails and panics as [`Self::gated_chunk`] does.
    pub fn for_each_commitments(
        &self,
        index: usize,
        mut each: impl FnMut(usize, &[u8]),
    ) -> Result<(), Error> {
        let ((gate, gated), entries) = (self.gated(index), self.entries_in(index));
        let length = gate.shape().commitment_bytes();
        let (together, mut bytes) = (READ_BYTES / length, vec![0; READ_BYTES]);
        self.files
            .read_quickly(FileRole::Commitments, gated.commitments, |file| {
                (0..entries).step_by(together).try_for_each(|first| {
                    let bytes = &mut bytes[..together.min(entries - first) * length];
                    file.read_exact(bytes).map(|()| each(first, bytes))
                })
            })
    }

    /// Opens the sealed records of a chunk's entries. Fails and panics as [`Self::gated_chunk`] does.
    pub fn sealed_records(&self, index: usize) -> Result<SealedRecords<'_>, Error> {
        let name = FileRole::Records.file(self.gated(index).1.records);
        let file = self
            .files
            .location
            .open_to_seek(&name)
            .map_err(self.files.error(&name))?;
        let file = file.ok_or_else(|| self.files.damaged(&name, "this file is missing"))?;
        Ok(SealedRecords {
            database: self,
            name,
            file,
        })
    }

    /// The names and the records of all a chunk's entries, as the owner may read them. Fails and panics as [`Self::gated_chunk`] does.
    pub fn own_records(&self, index: usize) -> Result<Vec<(String, Vec<u8>)>, Error> {
        let (chunk, mut sealed) = (self.gated_chunk(index)?, self.sealed_records(index)?);
        let record = |(place, entry): (usize, &Identity)| {
            Ok((
                entry.name.clone(),
                sealed.unseal(place, &chunk.entries().record_key(place))?,
            ))
        };
        chunk.identities.iter().enumerate().map(record).collect()
    }
}

/// One chunk's file of records, open for reading.
pub struct SealedRecords<'a> {
    database: &'a Database,
    name: String,
    file: Box<dyn Seekable>,
}

impl SealedRecords<'_> {
    /// The record of the entry at this place. Fails if it can't be read, is damaged, or has another key.
    pub fn unseal(&mut self, place: usize, key: &RecordKey) -> Result<Vec<u8>, Error> {
        let (files, length) = (
            &self.database.files,
            self.database.parameters().record_bytes() + RecordKey::SEAL_BYTES,
        );
        let mut sealed = Vec::with_capacity(length);
        let sought = self.file.seek(SeekFrom::Start((place * length) as u64));
        let read = sought.and_then(|_| {
            self.file
                .by_ref()
                .take(length as u64)
                .read_to_end(&mut sealed)
        });
        read.map_err(files.error(&self.name))?;
        key.unseal(sealed)
            .ok_or_else(|| files.damaged(&self.name, "a record in it doesn't open"))
    }
}
