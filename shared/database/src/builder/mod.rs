//! Making a version of a database from a stream of sketches.

mod chunks;
mod earlier;
mod pending;
mod staging;

use std::io;
use std::num::NonZero;
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;
use sigdb_sketch::{Filter, Gate, GateRule, Parameters, Sketch};
use sigdb_threshold::{Committer, Kernel};

use self::chunks::ChunkWriter;
use self::earlier::Earlier;
use self::pending::{Belongings, PendingEntries};
use self::staging::Staging;
use crate::handle::Namer;
use crate::layout::{FileRole, GATED_FORMAT};
use crate::manifest::{Annotations, Manifest};
use crate::{Database, Entry, Error, Handle, Hinting, Labels, Metadata};

/// The most entries in a chunk, by default. Entries of one chunk share multiplications when they
/// are scored, so larger chunks are less work. Smaller ones spread better over searchers.
const CHUNK_ENTRIES: usize = 1024;
/// The most slots in all of a chunk's filters, by default: 32 MiB. A search holds several chunks.
const CHUNK_SLOTS: u32 = 1 << 28;
/// While one chunk is hashed or waits for the disk, the cores work on the others.
const CHUNKS_AT_ONCE: usize = 4;

/// Writes a new version of a database. Readers see none of it until [`Self::commit`] has succeeded.
///
/// Entries arrive in any order and are stored in the order of their handles, so they wait in a
/// temporary file. Memory holds only where each one is.
pub struct Builder {
    staging: Staging,
    manifest: Manifest,
    keep_sequences: bool,
    namer: Namer,
    pending: PendingEntries,
    /// Entries with no k-mers. They get their names last, so that none takes another's.
    empty: Vec<Sketch>,
    /// The version whose entries this one starts with.
    earlier: Option<Earlier>,
    /// Whether only what is said of those changes.
    is_amending: bool,
    min_called: Option<u8>,
    /// All its entries, in order, once no more can be added.
    runs: Option<Vec<Run>>,
    /// If there is some, every chunk's is written anew.
    metadata: Option<Metadata>,
}

/// Some entries that follow each other in a new version.
#[derive(Clone)]
enum Run {
    /// A chunk of the version before, whose files both share.
    Shared(usize),
    /// Those at these places among the pending ones.
    Pending(Range<usize>),
}

impl Builder {
    /// Starts a database at `path`, or a version that replaces every entry of the one there.
    /// `labels` says what queriers will see of the entries. With `keep_sequences`, their sequences
    /// are stored too, for [`Database::sketch_chunk`].
    ///
    /// Fails if `path` can't be read or written, holds something other than a database, or holds
    /// one that has a newer format or has lost its key for handles. In a folder, it also fails if
    /// another builder is at work there. Parameters for allele tables must have their loci's names.
    pub fn create(
        path: &Path,
        parameters: Parameters,
        labels: Labels,
        keep_sequences: bool,
    ) -> Result<Self, Error> {
        let named = parameters.with_locus_names(parameters.locus_names().unwrap_or_default());
        let parameters = named
            .map_err(|error| Error::Io(path.display().to_string(), io::Error::other(error)))?;
        let staging = Staging::begin(path)?;
        Ok(Self {
            namer: Namer::new(&staging.handle_key()?),
            pending: PendingEntries::new(
                staging.scratch_file().map_err(staging.files.error(""))?,
                parameters,
            ),
            manifest: Manifest {
                format: parameters.format(),
                salt: rand::random(),
                parameters,
                locus_names: parameters.locus_names().unwrap_or_default().to_vec(),
                labels,
                parent: staging.parent,
                chunk_entries: None,
                window: None,
                hinting: Hinting::default(),
                gate: None,
                about: Annotations::default(),
                chunks: Vec::new(),
            },
            staging,
            keep_sequences,
            empty: Vec::new(),
            earlier: None,
            is_amending: false,
            min_called: None,
            runs: None,
            metadata: None,
        })
    }

    /// Starts a version of the database at `path` with those of its entries whose handle and name `keep` accepts.
    /// They keep their names, handles, filters and metadata, and the database its settings.
    ///
    /// Only the chunks that gain or lose an entry are written again, and their other entries are just copied.
    /// If none does, all are, which mends damaged hints and commitments. A database for outbreaks
    /// that has no [gate](Database::gate) gets one, and its entries' filters become their records.
    ///
    /// Fails as [`Database::open`] and [`Self::create`] do, if what it reads of the old version is damaged,
    /// or if another process replaces that version as this starts.
    pub fn edit(path: &Path, mut keep: impl FnMut(Handle, &str) -> bool) -> Result<Self, Error> {
        let (mut builder, mut earlier) = Self::succeeding(path)?;
        builder.metadata =
            Some(earlier.database.metadata()?).filter(|metadata| !metadata.titles.is_empty());
        earlier.sift(|handle, name| {
            let is_kept = keep(handle, name);
            if is_kept {
                builder.namer.reserve(name, handle);
            }
            is_kept
        })?;
        builder.earlier = Some(earlier);
        Ok(builder)
    }

    /// Starts a version of the database at `path` that differs only in its [description](Self::describe) or
    /// its [metadata](Self::set_metadata). It shares all the old one's other files.
    ///
    /// Fails as [`Self::edit`] does. Adding an entry to it panics.
    pub fn amend(path: &Path) -> Result<Self, Error> {
        let (mut builder, earlier) = Self::succeeding(path)?;
        (builder.earlier, builder.is_amending) = (Some(earlier), true);
        Ok(builder)
    }

    /// A builder with the settings of the current version, and that version.
    fn succeeding(path: &Path) -> Result<(Self, Earlier), Error> {
        let old = Database::open(path)?;
        let mut builder =
            Self::create(path, *old.parameters(), old.labels(), old.keeps_sequences())?;
        if builder.manifest.parent != Some(old.version()) {
            let reason = "another sigdb has just changed this database; try again";
            return Err(Error::Io(old.files.place(""), io::Error::other(reason)));
        }
        builder.manifest.chunk_entries = old.manifest.chunk_entries;
        builder.manifest.window = old.manifest.window;
        builder.manifest.hinting = old.manifest.hinting;
        builder.manifest.about = old.manifest.about.clone();
        builder.manifest.gate = old.manifest.gate.clone();
        Ok((
            builder,
            Earlier {
                database: old,
                kept: Vec::new(),
            },
        ))
    }

    /// The parameters that sketches must be made with.
    pub fn parameters(&self) -> &Parameters {
        &self.manifest.parameters
    }

    /// Whether sketches must come with their records.
    pub fn keeps_sequences(&self) -> bool {
        self.keep_sequences
    }

    /// Sets the most entries in a chunk. A new database has 1,024 otherwise, or fewer if its
    /// filters have over 2¹⁸ slots. [`Self::edit`] keeps the setting.
    pub fn chunk_entries(&mut self, entries: NonZero<usize>) {
        self.manifest.chunk_entries = Some(entries);
    }

    /// Notes that the entries are windows of so many bases, for [`Database::window`]. [`Self::edit`] keeps that.
    pub fn window(&mut self, bases: Option<NonZero<usize>>) {
        self.manifest.window = bases;
    }

    /// Chooses whether hints are stored. [`Self::edit`] keeps the setting.
    pub fn hinting(&mut self, hinting: Hinting) {
        self.manifest.hinting = hinting;
    }

    /// For allele tables, sets the percentage of loci that an entry or a query must call to pass the
    /// [gate](Gate). [`Self::edit`] keeps the setting. The commit fails if it is [out of range](Gate::check_min_called).
    pub fn min_called(&mut self, percent: u8) {
        self.min_called = Some(percent);
    }

    /// Sets the description and the contact that queriers are shown. [`Self::edit`] keeps them.
    pub fn describe(&mut self, description: Option<String>, contact: Option<String>) {
        let public_info = &mut self.manifest.about.public_info;
        (public_info.description, public_info.contact) = (description, contact);
    }

    /// Sets the entries' metadata, in place of any that they had, and the titles of the columns that
    /// queriers get. Rows for other names are dropped. The commit fails if it lacks one of those titles.
    pub fn set_metadata(&mut self, metadata: Metadata, published: Vec<String>) {
        (self.metadata, self.manifest.about.public_info.published) = (Some(metadata), published);
    }

    /// The names of all its entries, in the order of their handles. Call it after the last [`Self::add`].
    ///
    /// Fails if the temporary file, or a chunk that is kept, can't be read.
    pub fn names(&mut self) -> Result<Vec<String>, Error> {
        let mut names = Vec::new();
        for run in self.close()? {
            match (run, &mut self.earlier) {
                (Run::Pending(places), _) => names.append(
                    &mut self
                        .pending
                        .names(places)
                        .map_err(self.staging.files.error(""))?,
                ),
                (Run::Shared(index), earlier) => {
                    names.extend(earlier.as_mut().expect("it has that chunk").names(index)?)
                }
            }
        }
        Ok(names)
    }

    /// Adds an entry, and gives the name that it is stored under: its own, or its
    /// [longer one](Sketch::longer_name) if an entry of the version before has that. A name that is still
    /// taken gets `#2`, `#3` and so on. An entry with an empty filter is named only at the
    /// commit, so for it this gives its own name, taken or not.
    ///
    /// Fails if the temporary file can't be written. Panics if the sketch has another filter size,
    /// or lacks records that were to be kept.
    pub fn add(&mut self, mut sketch: Sketch) -> Result<String, Error> {
        let slots = self.parameters().filter_bits() as usize;
        assert_eq!(sketch.filter.bits().len(), slots);
        assert!(
            !self.is_amending,
            "an amended version has no entries of its own"
        );
        assert!(
            sketch.records.is_some() || !self.keep_sequences,
            "the records were to be kept"
        );
        if let Some(longer) = sketch
            .longer_name
            .take()
            .filter(|_| self.namer.is_reserved(&sketch.name))
        {
            sketch.name = longer;
        }
        if sketch.filter.magnitude() == 0 {
            // There may be millions, so none keeps its slots meanwhile.
            sketch.filter = Filter::default();
            return Ok(self.empty.push_mut(sketch).name.clone());
        }
        self.store(sketch)
    }

    /// Gives an entry its handle and its final name, and that name to the caller.
    fn store(&mut self, sketch: Sketch) -> Result<String, Error> {
        let (name, handle) = self.namer.assign(&sketch.name, &sketch.digest);
        let (record, sequences) = (
            &sketch.record(self.parameters()),
            sketch.records.as_deref().filter(|_| self.keep_sequences),
        );
        let entry = Entry {
            handle,
            name,
            filter: sketch.filter,
        };
        let pushed = self.pending.push(
            &entry,
            Belongings {
                sequences,
                record,
                ..Belongings::default()
            },
        );
        pushed
            .map(|()| entry.name)
            .map_err(self.staging.files.error(""))
    }

    /// Writes the chunks and the manifest, and makes this the current version.
    ///
    /// Fails if there are no entries, or if writing fails. In S3, it also fails if another builder
    /// has committed since this one started.
    pub fn commit(mut self) -> Result<Database, Error> {
        let files = self.staging.files.clone();
        let error = files.error("");
        let runs = self.close()?;
        if runs.is_empty() {
            return Err(Error::NoEntries);
        }
        self.write_chunks(runs).map_err(&error)?;
        if let Some(metadata) = self.metadata.take() {
            let names = self.names()?;
            self.write_metadata(&metadata, &names).map_err(&error)?;
        }
        let version = self.staging.publish(&self.manifest).map_err(error)?;
        Database::at_version(files, version)
    }

    /// Names the empty entries, chooses the gate, and puts all entries in the order of their handles.
    fn close(&mut self) -> Result<Vec<Run>, Error> {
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
            let min_called = self.min_called.unwrap_or(Gate::USUAL_MIN_CALLED);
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

    fn write_chunks(&mut self, runs: Vec<Run>) -> io::Result<()> {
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
        self.manifest.chunks = chunks;
        if gate.is_some() {
            self.manifest.format = GATED_FORMAT;
        }
        Ok(())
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
