//! Making a version of a database from a stream of sketches.

mod pending;
mod staging;

use std::io;
use std::num::NonZero;
use std::ops::Range;
use std::path::Path;

use sigdb_sketch::{Filter, Parameters, Sketch};

use self::pending::{PendingEntries, PendingEntry};
use self::staging::Staging;
use crate::handle::Namer;
use crate::layout::FileRole;
use crate::manifest::{Annotations, ChunkInfo, Manifest};
use crate::{Database, Digest, Entry, Error, Hinting, Labels, Metadata, hints};

/// The most entries in a chunk, by default. Entries of one chunk share multiplications when they
/// are scored, so larger chunks are less work. Smaller ones spread better over searchers.
const CHUNK_ENTRIES: usize = 1024;
/// The most slots in all of a chunk's filters, by default: 32 MiB. A search holds several chunks.
const CHUNK_SLOTS: u32 = 1 << 28;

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
    empty: Vec<(String, [u8; 32], Option<Vec<u8>>)>,
    /// The version whose chunks stay as they are, if only what is said of them changes.
    amended: Option<Database>,
    /// Its entries' names, once they have been read. That takes reading all its chunks.
    amended_names: Option<Vec<String>>,
    /// If there is some, every chunk's is written anew.
    metadata: Option<Metadata>,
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
        let mut staging = Staging::begin(path)?;
        Ok(Self {
            namer: Namer::new(&staging.handle_key()?),
            pending: PendingEntries::new(staging.scratch_file().map_err(staging.files.error(""))?),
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
                about: Annotations::default(),
                chunks: Vec::new(),
            },
            staging,
            keep_sequences,
            empty: Vec::new(),
            amended: None,
            amended_names: None,
            metadata: None,
        })
    }

    /// Starts a version of the database at `path` with those of its entries that `keep` accepts.
    /// They keep their names, handles, filters and metadata, and the database its settings.
    ///
    /// Fails as [`Database::open`] and [`Self::create`] do, if any of the old version is damaged,
    /// or if another process replaces that version as this starts.
    pub fn edit(path: &Path, mut keep: impl FnMut(&Entry) -> bool) -> Result<Self, Error> {
        let (mut builder, old) = Self::succeeding(path)?;
        builder.metadata = Some(old.metadata()?).filter(|metadata| !metadata.titles.is_empty());
        for index in 0..old.chunks() {
            let chunk = old.bare_chunk(index)?;
            let mut entries = chunk.entries().iter();
            let mut carry_over = |records| match entries.next().filter(|entry| keep(entry)) {
                Some(entry) => {
                    builder.namer.reserve(&entry.name, entry.handle);
                    builder.pending.push(entry, records)
                }
                None => Ok(()),
            };
            if old.keeps_sequences() {
                old.for_each_sequence(index, |records| carry_over(Some(records)))?;
            } else {
                let carried = chunk.entries().iter().try_for_each(|_| carry_over(None));
                carried.map_err(old.files.error(""))?;
            }
        }
        Ok(builder)
    }

    /// Starts a version of the database at `path` that differs only in its [description](Self::describe) or
    /// its [metadata](Self::set_metadata). It shares the old one's chunks, hints and sequences.
    ///
    /// Fails as [`Self::edit`] does. Its commit panics if an entry was added.
    pub fn amend(path: &Path) -> Result<Self, Error> {
        let (mut builder, old) = Self::succeeding(path)?;
        builder.manifest.chunks = old.manifest.chunks.clone();
        builder.amended = Some(old);
        Ok(builder)
    }

    /// A builder with the settings of the current version, and that version.
    fn succeeding(path: &Path) -> Result<(Self, Database), Error> {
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
        Ok((builder, old))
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

    /// Chooses whether hints are stored. [`Self::edit`] keeps the setting, and makes them anew.
    pub fn hinting(&mut self, hinting: Hinting) {
        self.manifest.hinting = hinting;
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
        let Some(old) = &self.amended else {
            let names = self.close().and_then(|()| self.pending.names());
            return names.map_err(self.staging.files.error(""));
        };
        if let Some(names) = &self.amended_names {
            return Ok(names.clone());
        }
        let mut names = Vec::new();
        for index in 0..old.chunks() {
            let chunk = old.bare_chunk(index)?;
            names.extend(chunk.entries().iter().map(|entry| entry.name.clone()));
        }
        Ok(self.amended_names.insert(names).clone())
    }

    /// Adds an entry, and gives the name that it is stored under: its own, or its
    /// [longer one](Sketch::longer_name) if an entry of the version before has that. A name that is still
    /// taken gets `#2`, `#3` and so on. An entry with an empty filter is named only at the
    /// commit, so for it this gives its own name, taken or not.
    ///
    /// Fails if the temporary file can't be written. Panics if the sketch has another filter size,
    /// or lacks records that were to be kept.
    pub fn add(&mut self, sketch: Sketch) -> Result<String, Error> {
        let slots = self.parameters().filter_bits() as usize;
        assert_eq!(sketch.filter.bits().len(), slots);
        let name = match sketch.longer_name {
            Some(longer) if self.namer.is_reserved(&sketch.name) => longer,
            _ => sketch.name,
        };
        let kept = || sketch.records.expect("the records were kept");
        let records = self.keep_sequences.then(kept);
        if sketch.filter.magnitude() == 0 {
            self.empty.push((name.clone(), sketch.digest, records));
            return Ok(name);
        }
        let stored = self.store(&name, &sketch.digest, sketch.filter, records);
        stored.map_err(self.staging.files.error(""))
    }

    /// Gives an entry its handle and its final name, and that name to the caller.
    fn store(
        &mut self,
        name: &str,
        content: &[u8; 32],
        filter: Filter,
        records: Option<Vec<u8>>,
    ) -> io::Result<String> {
        let (name, handle) = self.namer.assign(name, content);
        let entry = Entry {
            handle,
            name,
            filter,
        };
        self.pending.push(&entry, records).map(|()| entry.name)
    }

    /// Writes the chunks and the manifest, and makes this the current version.
    ///
    /// Fails if there are no entries, or if writing fails. In S3, it also fails if another builder
    /// has committed since this one started.
    pub fn commit(mut self) -> Result<Database, Error> {
        let files = self.staging.files.clone();
        let error = files.error("");
        let is_empty = self.pending.waiting.is_empty() && self.empty.is_empty();
        match &self.amended {
            None if is_empty => return Err(Error::NoEntries),
            None => self.write_chunks().map_err(&error)?,
            Some(_) => assert!(is_empty, "an amended version has no entries of its own"),
        }
        if let Some(metadata) = self.metadata.take() {
            let names = self.names()?;
            self.write_metadata(&metadata, &names).map_err(&error)?;
        }
        let version = self.staging.publish(&self.manifest).map_err(error)?;
        Database::at_version(files, version)
    }

    /// Names the empty entries, and puts all in the order of their handles.
    fn close(&mut self) -> io::Result<()> {
        for (name, digest, records) in std::mem::take(&mut self.empty) {
            let filter = Filter::from_records(self.parameters(), []);
            self.store(&name, &digest, filter, records)?;
        }
        self.pending.close()
    }

    fn write_chunks(&mut self) -> io::Result<()> {
        self.close()?;
        let entries = self.pending.waiting.len();

        // Chunks of nearly equal size, so that none is a small remainder.
        let fitting = 1 << (CHUNK_SLOTS / self.parameters().filter_bits()).ilog2();
        let chosen = self.manifest.chunk_entries.map(NonZero::get);
        let count = entries.div_ceil(chosen.unwrap_or(CHUNK_ENTRIES.min(fitting)));
        let boundary = |chunk: usize| chunk * entries / count;
        for index in 0..count {
            let info = self.write_chunk(boundary(index)..boundary(index + 1))?;
            self.manifest.chunks.push(info);
        }
        Ok(())
    }

    fn write_chunk(&mut self, places: Range<usize>) -> io::Result<ChunkInfo> {
        let entries = &self.pending.waiting[places];
        let mut write = |kind, part: fn(&PendingEntry) -> Range<u64>| {
            self.staging.write(kind, |file| {
                for range in entries.iter().map(part) {
                    io::copy(&mut self.pending.read(range)?, file)?;
                }
                Ok(())
            })
        };
        let digest = write(FileRole::Chunk, |waiting| waiting.entry.clone())?;
        let records = |waiting: &PendingEntry| waiting.records.clone();
        let sequences = self
            .keep_sequences
            .then(|| write(FileRole::Sequences, records));
        let sequences = sequences.transpose()?;
        let hinted = self.manifest.hinting.stores(self.parameters());
        Ok(ChunkInfo {
            digest,
            entries: entries.len(),
            first_handle: entries[0].handle,
            sequences,
            hints: hinted.then(|| self.write_hints(digest)).transpose()?,
            metadata: None,
            published: None,
        })
    }

    fn write_hints(&mut self, chunk: Digest) -> io::Result<hints::Checksum> {
        let entries = self.staging.open(&FileRole::Chunk.file(chunk))?;
        self.staging.write_then_name(|file| {
            let checksum = hints::write(entries, &self.manifest.parameters, file)?;
            Ok((FileRole::Hints.file(chunk), checksum))
        })
    }

    /// Writes each chunk's files of metadata. `names` are all the entries', in order.
    ///
    /// Fails if a title that the owner publishes is not among `metadata`'s.
    fn write_metadata(&mut self, metadata: &Metadata, mut names: &[String]) -> io::Result<()> {
        let Manifest { about, chunks, .. } = &mut self.manifest;
        let place = |title: &String| {
            let place = metadata.titles.iter().position(|other| other == title);
            place.ok_or_else(|| io::Error::other(format!("there is no column {title} to publish")))
        };
        let published = about.public_info.published.iter().map(place);
        let published = published.collect::<Result<Vec<_>, _>>()?;
        let all = Vec::from_iter(0..metadata.titles.len());
        (about.titles, about.published_bytes) = (metadata.titles.clone(), 0);
        for chunk in chunks {
            let names = names
                .split_off(..chunk.entries)
                .expect("each entry has a name");
            let mut write = |columns: &[usize]| {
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
