//! Making a version of a database from a stream of sketches.

mod chunks;
mod commit;
mod earlier;
mod pending;
mod staging;

use std::io;
use std::num::NonZero;
use std::ops::Range;
use std::path::Path;

use sigdb_sketch::{Filter, Parameters, Sketch};

use self::earlier::Earlier;
use self::pending::{Belongings, PendingEntries};
use self::staging::Staging;
use crate::handle::Namer;
use crate::manifest::{Annotations, Manifest};
use crate::{Database, Entry, Error, Handle, Hinting, Labels, Metadata};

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
                by_file: None,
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
        builder.manifest.by_file = old.manifest.by_file;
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

    /// Notes whether each file of sequences gave an entry, for [`Database::is_by_file`]. [`Self::edit`] keeps that.
    pub fn by_file(&mut self, by_file: bool) {
        self.manifest.by_file = Some(by_file);
    }

    /// Chooses whether hints are stored. [`Self::edit`] keeps the setting.
    pub fn hinting(&mut self, hinting: Hinting) {
        self.manifest.hinting = hinting;
    }

    /// For allele tables, sets the percentage of loci that an entry or a query must call to pass the
    /// [gate](Database::gate). [`Self::edit`] keeps the setting. The commit fails if it is [out of range](sigdb_sketch::Gate::check_min_called).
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

    /// The names of the entries that it [keeps](Self::edit).
    pub fn kept_names(&self) -> impl Iterator<Item = &str> {
        let chunks = self.earlier.iter().flat_map(|earlier| &earlier.kept);
        chunks.flatten().flatten().map(String::as_str)
    }

    /// Whether an entry that it [keeps](Self::edit) has this name.
    pub fn had_name(&self, name: &str) -> bool {
        self.namer.is_reserved(name)
    }

    /// Whether it has an entry with this name and this [content](Sketch::digest) already.
    pub fn has_entry(&self, name: &str, digest: &[u8; 32]) -> bool {
        self.namer.has(name, digest)
    }

    /// Adds an entry, and gives the name that it is stored under. A name that is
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
}
