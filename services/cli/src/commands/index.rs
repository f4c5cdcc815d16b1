use std::num::NonZero;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use sigdb_report::count;
use sigdb_search::{Database, Hinting, Indexer, Labels};

use crate::options::{SketchOptions, one_of};
use crate::{terminal, words};

const EXAMPLES: &str = "Examples:
  sigdb index genomes/ -o db                    an entry for each file
  sigdb index genomes/ -o db --window 10000     to find genes and plasmids, with their place
  sigdb index isolates/ -o db --preset outbreak to count differences between assemblies
  sigdb index profiles.tsv -o db                an entry for each row of an allele table
  sigdb index new.fasta -o db --add
  sigdb index -o db --remove old.fasta
  sigdb index -o db --hints auto                to add the hints that it lacks
  sigdb index -o db --upgrade                   to add the commitments that it lacks
  sigdb index -o db --metadata isolates.xlsx --publish country,year --contact 'Duty desk, +49 30 …'";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Index {
    /// Sequence files, sourmash signatures or allele tables, folders or archives of them, a list of paths, or `-` for standard input
    #[arg(required_unless_present_any = ["remove", "upgrade", "min_called", "hints", "metadata", "publish", "description", "contact"])]
    input: Vec<PathBuf>,
    /// The database: a folder or an s3:// location. One that exists gets a new version
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,
    /// Keep the database's entries and settings, and add to them
    #[arg(long, requires = "input")]
    add: bool,
    /// Start afresh, though the database loses most of its entries, its metadata or a setting
    #[arg(long, requires = "input", conflicts_with_all = ["add", "remove"])]
    replace: bool,
    /// Keep the database's entries and settings, but for the entries with these names or handles
    #[arg(long, value_name = "ENTRY", num_args = 1..)]
    remove: Vec<String>,
    /// Keep the database's entries and settings, and add the commitments that the scheme threshold needs, or mend them
    #[arg(long, conflicts_with_all = ["input", "remove", "metadata", "publish", "description", "contact"])]
    upgrade: bool,
    /// What queriers see of an entry: a handle that only you can resolve, or its name [default: opaque]
    #[arg(long, value_parser = one_of(words::LABELS))]
    labels: Option<Labels>,
    /// Store the sequences too, so that they can be sketched with other parameters
    #[arg(long)]
    keep_sequences: bool,
    /// The most entries in a chunk. Larger chunks are scored faster; smaller ones spread over more searchers [default: 1024, or fewer for very large filters]
    #[arg(long, value_name = "N")]
    chunk_entries: Option<NonZero<usize>>,
    /// Store each entry's hint: 13.6 kB that make the lwe scheme several times as fast. With no INPUT, change only this [default: auto, for filters of over 16,384 slots]
    #[arg(long, value_name = "WHEN", value_parser = one_of(words::HINTS))]
    hints: Option<Hinting>,
    /// For allele tables: the columns that are loci, as titles or as a range FIRST..LAST [default: those whose titles say so]
    #[arg(long, value_name = "TITLE,…")]
    loci: Vec<String>,
    /// For allele tables: the share of the loci that an entry or a query must call to be judged, from 90 to 100. With no INPUT, change only this [default: 95]
    #[arg(long, value_name = "PERCENT", value_parser = clap::value_parser!(u8).range(90..=100))]
    min_called: Option<u8>,
    /// A spreadsheet (CSV, TSV, Excel or OpenDocument) with a row for each entry, and its name in one column. With no INPUT, change only this
    #[arg(long, value_name = "TABLE")]
    metadata: Option<PathBuf>,
    /// The column of the metadata that has the entries' names [default: the one that names them, if only one does]
    #[arg(long, value_name = "COLUMN")]
    names_in: Option<String>,
    /// Let entries have no row in the metadata
    #[arg(long)]
    allow_missing_rows: bool,
    /// The columns of the metadata that queriers get with each entry that they are shown, or '' for none. The others are only for `sigdb resolve`
    #[arg(long, value_name = "COLUMN,…")]
    publish: Option<Vec<String>>,
    /// Tell queriers what the database holds
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Tell queriers whom to ask about a match
    #[arg(long, value_name = "TEXT")]
    contact: Option<String>,
    #[command(flatten)]
    sketch: SketchOptions,
}

impl Index {
    pub(super) fn run(self) -> Result<()> {
        let edits = self.add || !self.remove.is_empty() || self.input.is_empty();
        ensure!(
            !edits || self.add || self.input.is_empty(),
            "give --add too, to add entries while removing others"
        );
        let holds = match edits || Database::open(&self.output).is_ok() {
            true => "has a new version, with",
            false => "holds",
        };
        let indexer = self.indexer();
        let database = match edits {
            true => indexer.edit(&self.input, &self.remove, &self.output)?,
            false => indexer.create(&self.input, &self.output)?,
        };
        terminal::notice(format_args!(
            "{} {holds} {} ({})",
            self.output.display(),
            count(database.entries(), "entry", "entries"),
            database.parameters(),
        ));
        if self.hints.is_some() {
            terminal::notice(match database.has_hints() {
                true => "it stores hints",
                false => "it stores no hints",
            });
        }
        Ok(())
    }

    fn indexer(&self) -> Indexer {
        let mut indexer = Indexer::new()
            .replace(self.replace)
            .keep_sequences(self.keep_sequences)
            .sketching(self.sketch.sketching())
            .loci(&self.loci)
            .labels(self.labels)
            .chunk_entries(self.chunk_entries)
            .hinting(self.hints)
            .min_called(self.min_called)
            .names_in(self.names_in.clone())
            .allow_missing_rows(self.allow_missing_rows)
            .on_event(terminal::show);
        if let Some(table) = &self.metadata {
            indexer = indexer.metadata(table);
        }
        if let Some(titles) = &self.publish {
            indexer = indexer.publish(titles);
        }
        if let Some(description) = &self.description {
            indexer = indexer.description(description);
        }
        if let Some(contact) = &self.contact {
            indexer = indexer.contact(contact);
        }
        indexer
    }
}

#[derive(clap::Args)]
pub(crate) struct Prune {
    /// The database
    db: PathBuf,
    /// The newest versions to keep. A running job needs the one that it started on
    #[arg(long, value_name = "N", default_value = "1")]
    keep: NonZero<usize>,
}

impl Prune {
    pub(super) fn run(self) -> Result<()> {
        let deleted = Database::prune(&self.db, self.keep)?;
        let versions = count(deleted, "old version", "old versions");
        terminal::notice(format_args!("deleted {versions}"));
        Ok(())
    }
}
