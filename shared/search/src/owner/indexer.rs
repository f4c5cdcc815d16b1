//! The owner's first step: building a database, and changing it later.

use std::collections::HashMap;
use std::num::NonZero;
use std::path::{Path, PathBuf};

use sigdb_database::Builder;
use sigdb_input::{Collection, Split, Survey};
use sigdb_sketch::{Gate, GateRule, Parameters, Standard};

use super::adding::Division;
use super::indexing::{self, Surveyed};
use super::metadata::{CheckedMetadata, MetadataOptions};
use crate::error::{About, require};
use crate::notices::Listener;
use crate::{Database, Event, Hinting, Labels, NoticeKind, Result, Sketching};

/// Builds a [`Database`] from sequence files, as `sigdb index` does.
///
/// A database is a folder or, with the feature `s3`, an `s3://` location. Each call that succeeds
/// gives it a new version all at once, and one that fails leaves it as it was.
///
/// ```no_run
/// # use sigdb_search as sigdb;
/// let indexer = sigdb::Indexer::new().labels(sigdb::Labels::Names);
/// let database = indexer.create(&["genomes/"], "db")?;
/// println!("{} entries, with {}", database.entries(), database.parameters());
/// # Ok::<(), sigdb::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Indexer {
    labels: Option<Labels>,
    replace: bool,
    keep_sequences: bool,
    chunk_entries: Option<NonZero<usize>>,
    hinting: Option<Hinting>,
    min_called: Option<u8>,
    sketching: Sketching,
    loci: Vec<String>,
    metadata: MetadataOptions,
    pub(crate) listener: Listener,
}

impl Indexer {
    /// An indexer that chooses the parameters itself, and hides the entries' names.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses what queriers see of an entry: its name, or by default an opaque handle, which only
    /// [`Database::resolve`] turns back into the name.
    #[must_use]
    pub fn labels(self, labels: impl Into<Option<Labels>>) -> Self {
        let labels = labels.into();
        Self { labels, ..self }
    }

    /// Lets [`Self::create`] drop over half of a database's entries, or what else it was given and is not given again.
    #[must_use]
    pub fn replace(self, replace: bool) -> Self {
        Self { replace, ..self }
    }

    /// Chooses to store the sequences beside their filters. A server can then answer queries that
    /// were made with other parameters.
    #[must_use]
    pub fn keep_sequences(mut self, keep_sequences: bool) -> Self {
        self.keep_sequences = keep_sequences;
        self
    }

    /// Sets the most entries in a *chunk*, the batch in which they are stored and scored. Larger
    /// chunks are scored faster, and smaller ones spread over more servers. The default is 1024,
    /// or fewer for filters of over 2¹⁸ slots.
    #[must_use]
    pub fn chunk_entries(mut self, entries: impl Into<Option<NonZero<usize>>>) -> Self {
        self.chunk_entries = entries.into();
        self
    }

    /// Chooses whether the entries' hints are stored. With nothing to add or remove, [`Self::edit`]
    /// then adds, mends or drops those of a database, for which it needs no sequences.
    #[must_use]
    pub fn hinting(self, hinting: impl Into<Option<Hinting>>) -> Self {
        let hinting = hinting.into();
        Self { hinting, ..self }
    }

    /// For allele tables, sets the percentage of loci that an entry or a query must call to be judged: from 90 to 100, and
    /// by default 95. The lower it is, the more differences go unseen, and the further a cheat reaches.
    /// A change makes every commitment anew.
    #[must_use]
    pub fn min_called(mut self, percent: impl Into<Option<u8>>) -> Self {
        self.min_called = percent.into();
        self
    }

    /// Chooses how sequences are divided into entries and hashed.
    #[must_use]
    pub fn sketching(self, sketching: Sketching) -> Self {
        Self { sketching, ..self }
    }

    /// Chooses the columns of allele tables that are a new database's loci, in place of those whose titles say so.
    /// Each is a title, or `first..last` for a range of columns.
    #[must_use]
    pub fn loci(mut self, titles: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.loci = titles.into_iter().map(Into::into).collect();
        self
    }

    /// Stores the rows of a spreadsheet (CSV, TSV, Excel or OpenDocument) with the entries that one of
    /// its columns names. Queriers get only the columns that you [`publish`](Self::publish), and
    /// [`Database::look_up`] gives you all.
    ///
    /// In [`Self::edit`] it replaces all the metadata, unless entries are added too: then the entries
    /// that it has no row for keep theirs.
    #[must_use]
    pub fn metadata(mut self, table: impl Into<PathBuf>) -> Self {
        self.metadata.table = Some(table.into());
        self
    }

    /// Says which column of the [metadata](Self::metadata) has the entries' names, for a table that leaves that in doubt.
    #[must_use]
    pub fn names_in(mut self, title: impl Into<Option<String>>) -> Self {
        self.metadata.names_in = title.into();
        self
    }

    /// Lets entries have no row in the [metadata](Self::metadata), which is otherwise an error.
    #[must_use]
    pub fn allow_missing_rows(mut self, allow: bool) -> Self {
        self.metadata.allow_missing_rows = allow;
        self
    }

    /// Chooses the columns of metadata, by their titles, that queriers get with each entry that they are shown.
    #[must_use]
    pub fn publish(mut self, titles: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.metadata.publish = Some(titles.into_iter().map(Into::into).collect());
        self
    }

    /// Tells queriers what the database holds. An empty text takes that away.
    #[must_use]
    pub fn description(mut self, description: impl Into<String>) -> Self {
        self.metadata.description = Some(description.into());
        self
    }

    /// Tells queriers whom to ask about a match. An empty text takes that away.
    #[must_use]
    pub fn contact(mut self, contact: impl Into<String>) -> Self {
        self.metadata.contact = Some(contact.into());
        self
    }

    /// Has `on_event` told of each [`Notice`](crate::Notice), and of the progress of long steps.
    #[must_use]
    pub fn on_event(self, on_event: impl Fn(Event) + Send + Sync + 'static) -> Self {
        let listener = self.listener.on_event(on_event);
        Self { listener, ..self }
    }

    /// Has a call give up, and leave the database as it was, soon after `stopped` is true, as a
    /// [querier's](crate::Querier::stop_when) does.
    #[must_use]
    pub fn stop_when(self, stopped: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        let listener = self.listener.stop_when(stopped);
        Self { listener, ..self }
    }

    /// Makes a database of `inputs` at `path`. If there is one already, its entries are replaced.
    ///
    /// Each input is a file of sequences (FASTA, FASTQ, GenBank, GFF3 and others, compressed or not) or of
    /// sourmash signatures, an allele table, a folder or an archive of such files, a text file that lists paths,
    /// or `-` for standard input.
    ///
    /// Fails if an input can't be read, if there are no sequences, if something other than a
    /// database is at `path`, or if one there would lose more than [`Self::replace`] allows.
    pub fn create(&self, inputs: &[impl AsRef<Path>], path: impl AsRef<Path>) -> Result<Database> {
        let (path, labels) = (path.as_ref(), self.labels.unwrap_or(Labels::Opaque));
        let metadata = self.metadata.check(None, false)?;
        let surveyed = Surveyed::open(inputs, &self.sketching, &self.loci, &self.listener)?;
        let mut builder = Builder::create(path, surveyed.parameters, labels, self.keep_sequences)?;
        // It can't change from here on, or the commit fails. A damaged one has nothing that could be kept.
        let before = Database::open(path).ok();
        let guarded = before.as_ref().filter(|_| !self.replace);
        guarded
            .map_or(Ok(()), |before| {
                self.check_keeps(before, &surveyed.parameters)
            })
            .about(path.display())?;
        let had = match guarded.map(Database::names) {
            Some(Err(sigdb_database::Error::Damaged(..))) | None => Vec::new(),
            Some(names) => names?,
        };

        builder.window(self.sketching.window);
        builder.by_file(surveyed.collection.split() == Split::File);
        let survey = Some(&surveyed.survey).filter(|_| self.sketching.overrides.scaled.is_none());
        let database = self.fill(builder, &surveyed.collection, survey, metadata, had)?;
        if before.is_some_and(|before| before.parameters() != database.parameters()) {
            let notice =
                "the parameters have changed, so queriers need the new output of `sigdb info`";
            self.listener.notice(NoticeKind::Replaced, notice);
        }
        Ok(database)
    }

    /// Changes the database at `path`: takes out the entries with the names or handles in `remove`,
    /// and adds those of the inputs in `add`. The other entries, their metadata and the settings stay,
    /// and what is added is divided by file, or cut into [windows](Sketching::window), if they were.
    /// If only the metadata, the description or the contact changes, no filter or hint is written again.
    ///
    /// With nothing to change, it brings the database up to date, as `sigdb index --upgrade` does: one for outbreaks
    /// gets the commitments that it lacks, and damaged ones are made anew.
    ///
    /// Fails if an entry to remove is not there, if one to add has the name of another, if an input can't be read, or if this indexer was
    /// given a setting that the database doesn't have.
    pub fn edit(
        &self,
        add: &[PathBuf],
        remove: &[String],
        path: impl AsRef<Path>,
    ) -> Result<Database> {
        let path = path.as_ref();
        let before = Database::open(path)?;
        self.check_settings(&before).about(format_args!(
            "{} keeps its settings when entries or hints are added or removed",
            path.display()
        ))?;
        let metadata = self.metadata.check(Some(&before), !add.is_empty())?;
        let rewrites =
            self.hinting.is_some() || self.chunk_entries.is_some() || self.min_called.is_some();
        if add.is_empty() && remove.is_empty() && !rewrites && !self.metadata.is_empty() {
            let mut builder = Builder::amend(path)?;
            metadata.apply(&mut builder, &self.listener)?;
            return Ok(builder.commit()?);
        }
        let division = Division::of(&before)?;
        let collection = indexing::open_entries(add, &self.sketching, division, &self.listener)?;

        let mut found: HashMap<_, _> = remove.iter().map(|entry| (entry.as_str(), false)).collect();
        let mut builder = Builder::edit(path, |handle, name| {
            let asked = [name.into(), handle.to_string()]
                .map(|label| found.get_mut(label.as_str()).map(|found| *found = true));
            asked == [None, None]
        })?;
        let unknown = Vec::from_iter(
            remove
                .iter()
                .map(String::as_str)
                .filter(|entry| !found[entry]),
        );
        require!(
            unknown.is_empty(),
            "{} has no entry {}, so nothing is changed",
            path.display(),
            unknown.join(", ")
        );
        builder.window(division.window);
        builder.by_file(division.by_file);
        self.fill(builder, &collection, None, metadata, Vec::new())
    }

    fn check_settings(&self, database: &Database) -> Result<()> {
        require!(
            self.labels.is_none_or(|labels| labels == database.labels()),
            "--labels differs"
        );
        require!(
            !self.keep_sequences || database.keeps_sequences(),
            "it has no sequences to keep"
        );
        require!(self.loci.is_empty(), "--loci is for a new database");
        let stored = database.parameters();
        Ok(self.sketching.over(stored)?.check_same(stored)?)
    }

    fn fill(
        &self,
        mut builder: Builder,
        collection: &Collection,
        survey: Option<&Survey>,
        metadata: CheckedMetadata<'_>,
        had: Vec<String>,
    ) -> Result<Database> {
        if let Some(entries) = self.chunk_entries {
            builder.chunk_entries(entries);
        }
        if let Some(hinting) = self.hinting {
            builder.hinting(hinting);
        }
        if let Some(percent) = self.min_called {
            require!(
                builder.parameters().locus_count().is_some(),
                "--min-called is for allele tables"
            );
            Gate::check_min_called(percent)?;
            builder.min_called(percent);
        }
        indexing::fill(builder, collection, survey, metadata, had, &self.listener)
    }

    /// Fails if `before` was given something that a new version would silently be without.
    fn check_keeps(&self, before: &Database, parameters: &Parameters) -> Result<()> {
        let (told, given) = (before.public_info(), &self.metadata);
        let is_chosen = |gate: &Gate| matches!(gate.rule(), GateRule::Table { min_called, .. } if *min_called != Standard::USUAL_MIN_CALLED);
        let flags = [
            // Without it, tenants would get the score of every entry in place of the near ones.
            (
                "--preset outbreak",
                before.parameters().has_loci(),
                parameters.has_loci(),
            ),
            ("--metadata", before.has_metadata(), given.table.is_some()),
            (
                "--publish",
                !told.published.is_empty(),
                given.publish.is_some(),
            ),
            (
                "--description",
                told.description.is_some(),
                given.description.is_some(),
            ),
            ("--contact", told.contact.is_some(), given.contact.is_some()),
            (
                "--keep-sequences",
                before.keeps_sequences(),
                self.keep_sequences,
            ),
            (
                "--min-called",
                before.gate().is_some_and(is_chosen),
                self.min_called.is_some(),
            ),
        ];
        let lost = flags.iter().filter(|&&(_, had, has)| had && !has);
        let lost = Vec::from_iter(lost.map(|&(flag, ..)| flag)).join(", ");
        require!(
            lost.is_empty(),
            "this database was made with {lost}. Give the same again, or --add to add to it, or --replace to start afresh"
        );
        Ok(())
    }
}
