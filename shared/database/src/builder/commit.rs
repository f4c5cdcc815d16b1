//! Finishing a version: which chunks it shares with the one before, its gate, and writing the rest.

use std::io;
use std::num::NonZero;

use rayon::prelude::*;
use sigdb_sketch::{Filter, Flaw, Gate, GateRule, Standard};
use sigdb_threshold::{Committer, Kernel};

use super::chunks::ChunkWriter;
use super::{Builder, Run};
use crate::layout::{FileRole, GATED_FORMAT};
use crate::manifest::Manifest;
use crate::{Database, Error, Metadata};

/// The most entries in a chunk, by default. Entries of one chunk share multiplications when they
/// are scored, so larger chunks are less work. Smaller ones spread better over searchers.
const CHUNK_ENTRIES: usize = 1024;
/// The most slots in all of a chunk's filters, by default: 32 MiB. A search holds several chunks.
const CHUNK_SLOTS: u32 = 1 << 28;
/// While one chunk is hashed or waits for the disk, the cores work on the others.
const CHUNKS_AT_ONCE: usize = 4;

impl Builder {
    /// Writes the chunks and the manifest, and makes this the current version.
    ///
    /// Fails if there are no entries, or if writing fails. In S3, it also fails if another builder
    /// has committed since this one started.
    pub fn commit(self) -> Result<Database, Error> {
        self.commit_with_flaws().map(|(database, _)| database)
    }

    /// As [`Self::commit`]. It also gives the names of the [flawed](Gate::flaw) entries in the chunks that it wrote, in order.
    pub fn commit_with_flaws(mut self) -> Result<(Database, Vec<(String, Flaw)>), Error> {
        let files = self.staging.files.clone();
        let error = files.error("");
        let runs = self.close()?;
        if runs.is_empty() {
            return Err(Error::NoEntries);
        }
        let mut flawed = self.write_chunks(runs).map_err(&error)?;
        flawed.sort_by(|a, b| a.0.cmp(&b.0));
        if let Some(metadata) = self.metadata.take() {
            let names = self.names()?;
            self.write_metadata(&metadata, &names).map_err(&error)?;
        }
        let version = self.staging.publish(&self.manifest).map_err(error)?;
        Ok((Database::at_version(files, version)?, flawed))
    }

    /// Names the empty entries, chooses the gate, and puts all entries in the order of their handles.
    pub(super) fn close(&mut self) -> Result<Vec<Run>, Error> {
        if let Some(runs) = &self.runs {
            return Ok(runs.clone());
        }
        for mut sketch in std::mem::take(&mut self.empty) {
            sketch.filter = Filter::from_records(self.parameters(), []);
            self.store(sketch)?;
        }
        let chooses_gate = match &self.manifest.gate {
            _ if self.is_amending => false,
            None => self.parameters().has_loci(),
            Some(GateRule::Table { min_called, .. }) => {
                self.min_called.is_some_and(|asked| asked != *min_called)
            }
            Some(_) => false,
        };
        let shared = self.shared_chunks(chooses_gate);
        if let Some(earlier) = &self.earlier {
            let mut others = (0..shared.len()).filter(|&index| !shared[index]);
            others.try_for_each(|index| earlier.carry_over(index, &mut self.pending))?;
        }
        self.pending.close().map_err(self.staging.files.error(""))?;
        if chooses_gate {
            let min_called = self.min_called.unwrap_or(Standard::USUAL_MIN_CALLED);
            self.manifest.gate = Some(self.pending.census.rule(self.parameters(), min_called));
        }

        let (mut runs, mut start, waiting) = (Vec::new(), 0, &self.pending.waiting);
        let chunks = self
            .earlier
            .iter()
            .flat_map(|earlier| &earlier.database.manifest.chunks);
        for (index, chunk) in chunks.enumerate().filter(|&(index, _)| shared[index]) {
            let end = waiting.partition_point(|entry| entry.handle < chunk.first_handle);
            runs.extend([Run::Pending(start..end), Run::Shared(index)]);
            start = end;
        }
        runs.push(Run::Pending(start..waiting.len()));
        runs.retain(|run| !matches!(run, Run::Pending(places) if places.is_empty()));
        Ok(self.runs.insert(runs).clone())
    }

    /// Whether each chunk of the version before stays as it is, now that the new entries are pending.
    fn shared_chunks(&self, chooses_gate: bool) -> Vec<bool> {
        let Some(earlier) = &self.earlier else {
            return Vec::new();
        };
        let old = &earlier.database.manifest;
        let mut shared =
            Vec::from_iter((0..old.chunks.len()).map(|index| !earlier.loses_entries(index)));
        for entry in &self.pending.waiting {
            let after = old
                .chunks
                .partition_point(|chunk| chunk.first_handle <= entry.handle);
            shared[after.saturating_sub(1)] = false;
        }
        let keeps_layout = !chooses_gate
            && old.chunk_entries == self.manifest.chunk_entries
            && earlier.database.has_hints() == self.manifest.hinting.stores(self.parameters());
        if !self.is_amending && (!keeps_layout || !shared.contains(&false)) {
            shared.fill(false);
        }
        shared
    }

    fn write_chunks(&mut self, runs: Vec<Run>) -> io::Result<Vec<(String, Flaw)>> {
        let parameters = *self.parameters();
        let gate = self
            .manifest
            .gate
            .clone()
            .map(|rule| Gate::new(&parameters, rule));
        let gate = gate.transpose().map_err(io::Error::other)?;
        let committer = |gate: &Gate| {
            Committer::new(
                gate.shape(),
                &self.namer.secret(),
                gate.to_json().as_bytes(),
                Kernel::fastest(),
            )
        };
        let writer = ChunkWriter {
            gate: gate
                .as_ref()
                .filter(|_| !self.is_amending)
                .map(|gate| (gate, committer(gate))),
            staging: &self.staging,
            pending: &self.pending,
            manifest: &self.manifest,
            keep_sequences: self.keep_sequences,
            flawed: Default::default(),
        };
        let fitting = 1 << (CHUNK_SLOTS / parameters.filter_bits()).ilog2();
        let most = self
            .manifest
            .chunk_entries
            .map_or(CHUNK_ENTRIES.min(fitting), NonZero::get);
        let mut chunks = Vec::new();
        for run in runs {
            match run {
                Run::Shared(index) => chunks.extend(
                    self.earlier
                        .iter()
                        .map(|earlier| earlier.database.manifest.chunks[index].clone()),
                ),
                Run::Pending(places) => {
                    // Chunks of nearly equal size, so that none is a small remainder.
                    let count = places.len().div_ceil(most);
                    let boundary = |chunk: usize| places.start + chunk * places.len() / count;
                    let write = |index| writer.write(boundary(index)..boundary(index + 1));
                    for first in (0..count).step_by(CHUNKS_AT_ONCE) {
                        let some = (first..count.min(first + CHUNKS_AT_ONCE)).into_par_iter();
                        chunks.append(&mut some.map(write).collect::<io::Result<_>>()?);
                    }
                }
            }
        }
        let flawed = writer.flawed.into_inner();
        self.manifest.chunks = chunks;
        if gate.is_some() {
            self.manifest.format = GATED_FORMAT;
        }
        Ok(flawed)
    }

    /// Writes each chunk's files of metadata. `names` are all the entries', in order.
    ///
    /// Fails if a title that the owner publishes is not among `metadata`'s.
    fn write_metadata(&mut self, metadata: &Metadata, mut names: &[String]) -> io::Result<()> {
        let Manifest {
            about,
            chunks,
            gate,
            ..
        } = &mut self.manifest;
        let place = |title: &String| {
            let place = metadata.titles.iter().position(|other| other == title);
            place.ok_or_else(|| io::Error::other(format!("there is no column {title} to publish")))
        };
        let published = about.public_info.published.iter().map(place);
        let published = published.collect::<Result<Vec<_>, _>>()?;
        let all = Vec::from_iter(0..metadata.titles.len());
        (about.titles, about.published_bytes) = (metadata.titles.clone(), 0);
        let row_bytes = |cells: &Vec<&str>| serde_json::to_vec(cells).map_or(0, |json| json.len());
        let longest = gate.as_ref().map(|_| {
            metadata
                .cells(names, &published)
                .iter()
                .map(row_bytes)
                .max()
        });
        about.longest_published = longest.flatten().filter(|_| !published.is_empty());
        for chunk in chunks {
            let names = names
                .split_off(..chunk.entries)
                .expect("each entry has a name");
            let write = |columns: &[usize]| {
                if columns.is_empty() {
                    return io::Result::Ok((None, 0));
                }
                let json = serde_json::to_vec(&metadata.cells(names, columns))?;
                let digest = self
                    .staging
                    .write(FileRole::Metadata, |file| file.write_all(&json))?;
                Ok((Some(digest), json.len() as u64))
            };
            let (public, bytes) = write(&published)?;
            (chunk.metadata, chunk.published) = (write(&all)?.0, public);
            about.published_bytes += bytes;
        }
        Ok(())
    }
}
