//! Writing one chunk's files, from entries that wait in order.

use std::io::{self, Write};
use std::ops::Range;

use parking_lot::Mutex;
use sigdb_lwe::{Hints, Kernel};
use sigdb_sketch::{Flaw, Gate};
use sigdb_threshold::{Committer, Entries};
use twox_hash::XxHash3_128;

use super::pending::{Part, PendingEntries};
use super::staging::Staging;
use crate::gated::{GatedInfo, Identity};
use crate::hashing::{Checksum, QuickFile};
use crate::layout::FileRole;
use crate::manifest::{ChunkInfo, Manifest};
use crate::{Digest, Entry};

/// The entries whose hints are in memory at a time.
const TOGETHER: usize = 64;

pub(super) struct ChunkWriter<'a> {
    pub(super) staging: &'a Staging,
    pub(super) pending: &'a PendingEntries,
    pub(super) manifest: &'a Manifest,
    pub(super) keep_sequences: bool,
    pub(super) gate: Option<(&'a Gate, Committer)>,
    /// The names of the entries written so far that fall short of the gate's standard, and how.
    pub(super) flawed: Mutex<Vec<(String, Flaw)>>,
}

impl ChunkWriter<'_> {
    /// Writes the chunk of the entries at these places.
    pub(super) fn write(&self, places: Range<usize>) -> io::Result<ChunkInfo> {
        let (pending, parameters) = (self.pending, &self.manifest.parameters);
        let hinted = self.manifest.hinting.stores(parameters);
        let (mut entries, mut hash) = (Vec::new(), XxHash3_128::new());
        let digest = self.staging.write(FileRole::Chunk, |file| {
            places.clone().try_for_each(|place| {
                let bytes = pending.read(place, Part::Entry)?;
                entries.append(&mut Entry::read_all(
                    &mut &bytes[..],
                    parameters.filter_bits(),
                )?);
                hash.write(&bytes);
                file.write_all(&bytes)
            })
        })?;
        let copy_sequences = |file: &mut dyn Write| {
            places
                .clone()
                .try_for_each(|place| file.write_all(&pending.read(place, Part::Sequences)?))
        };
        let sequences = self
            .keep_sequences
            .then(|| self.staging.write(FileRole::Sequences, copy_sequences));
        Ok(ChunkInfo {
            digest,
            entries: entries.len(),
            first_handle: entries[0].handle,
            sequences: sequences.transpose()?,
            hints: hinted
                .then(|| self.write_hints(digest, hash, places.start, &entries))
                .transpose()?,
            gated: self.write_gated(places.start, &entries)?,
            metadata: None,
            published: None,
        })
    }

    /// `hash` has had the chunk's own file.
    fn write_hints(
        &self,
        chunk: Digest,
        mut hash: XxHash3_128,
        first: usize,
        entries: &[Entry],
    ) -> io::Result<Checksum> {
        let (pending, sections) = (self.pending, self.manifest.parameters.sections());
        self.staging.write_then_name(|file| {
            for (first, batch) in (first..).step_by(TOGETHER).zip(entries.chunks(TOGETHER)) {
                let carried =
                    (first..first + batch.len()).map(|place| pending.read(place, Part::Hints));
                let carried = carried.collect::<io::Result<Vec<_>>>()?;
                let lacking = batch
                    .iter()
                    .zip(&carried)
                    .filter(|(_, hints)| hints.is_empty());
                let rows = Vec::from_iter(lacking.map(|(entry, _)| entry.filter.words()));
                let made = Hints::of_sections(&rows, &sections, Kernel::fastest());
                let mut made = made.as_bytes().chunks(sections.len() * Hints::BYTES);
                for carried in &carried {
                    let hints = if carried.is_empty() {
                        made.next().unwrap_or_default()
                    } else {
                        carried
                    };
                    hash.write(hints);
                    file.write_all(hints)?;
                }
            }
            Ok((FileRole::Hints.file(chunk), Checksum::of(&hash)))
        })
    }

    fn write_gated(&self, first: usize, entries: &[Entry]) -> io::Result<Option<GatedInfo>> {
        let (Some((gate, committer)), pending) = (&self.gate, self.pending) else {
            return Ok(None);
        };
        let (mut profiles, mut commitments) = (Vec::new(), Vec::new());
        let records = self.staging.write(FileRole::Records, |file| {
            for (place, entry) in (first..).zip(entries) {
                let record = pending.read(place, Part::Record)?;
                let profile = committer.entry(
                    &entry.handle.to_bytes(),
                    gate.choices(&entry.filter),
                    &record,
                );
                let key = profile.record_key();
                file.write_all(&key.seal(&record))?;
                // The key depends on all that the commitment does, so an old one holds just if the key is as it was.
                let carried = pending.read(place, Part::Commitment)?;
                commitments.push(
                    carried
                        .strip_prefix(key.as_ref())
                        .unwrap_or_default()
                        .to_vec(),
                );
                profiles.push(profile);
            }
            Ok(())
        })?;
        let lacking = profiles
            .iter()
            .zip(&mut commitments)
            .filter(|(_, commitment)| commitment.is_empty());
        let (lacking, places): (Vec<_>, Vec<_>) = lacking.unzip();
        places
            .into_iter()
            .zip(committer.commit(&lacking))
            .for_each(|(place, made)| *place = made);

        let identity = |entry: &Entry| Identity {
            handle: entry.handle,
            name: entry.name.clone(),
            unseen: gate.unseen(&entry.filter),
        };
        let identities = serde_json::to_vec(&Vec::from_iter(entries.iter().map(identity)))?;
        let profiles = Entries::write(gate.shape(), &profiles);
        let stored =
            Entries::read(gate.shape(), entries.len(), &profiles).map_err(io::Error::other)?;
        let mut left_out = 0;
        for (place, entry) in entries.iter().enumerate() {
            let flaw = gate.flaw(&entry.filter);
            left_out += usize::from(flaw.is_some() || !stored.can_open(place));
            self.flawed
                .lock()
                .extend(flaw.map(|flaw| (entry.name.clone(), flaw)));
        }
        let label_bytes = |entry: &Entry| {
            serde_json::Value::from(entry.label(self.manifest.labels))
                .to_string()
                .len()
        };
        Ok(Some(GatedInfo {
            longest_label: entries.iter().map(label_bytes).max().unwrap_or(0),
            profiles: self.write_quick(FileRole::Profiles, &[profiles, identities])?,
            commitments: self.write_quick(FileRole::Commitments, &commitments)?,
            records,
            left_out,
        }))
    }

    fn write_quick(&self, kind: FileRole, parts: &[Vec<u8>]) -> io::Result<QuickFile> {
        let mut hash = XxHash3_128::new();
        parts.iter().for_each(|part| hash.write(part));
        let digest = self.staging.write(kind, |file| {
            parts.iter().try_for_each(|part| file.write_all(part))
        })?;
        Ok(QuickFile {
            digest,
            checksum: Checksum::of(&hash),
        })
    }
}
