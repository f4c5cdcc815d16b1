use std::collections::HashMap;
use std::num::NonZero;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use sigdb_database::{Builder, Database, Labels};

use crate::indexing::{self, Surveyed};
use crate::options::{SketchOptions, one_of};
use crate::terminal::{self, count};

const EXAMPLES: &str = "Examples:
  sigdb index genomes/ -o db                    an entry for each file
  sigdb index genomes/ -o db --window 10000     to find genes and plasmids, with their place
  sigdb index new.fasta -o db --add --entries file
  sigdb index -o db --remove old.fasta";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Index {
    /// Sequence files or sourmash signatures, folders of them, a list of paths, or `-` for standard input
    #[arg(required_unless_present = "remove")]
    input: Vec<PathBuf>,
    /// The database: a folder or an s3:// location. One that exists gets a new version
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,
    /// Keep the database's entries and settings, and add to them
    #[arg(long, requires = "input")]
    add: bool,
    /// Keep the database's entries and settings, but for the entries with these names or handles
    #[arg(long, value_name = "ENTRY", num_args = 1..)]
    remove: Vec<String>,
    /// What queriers see of an entry: a handle that only you can resolve, or its name [default: opaque]
    #[arg(long, value_parser = one_of(&[("opaque", Labels::Opaque), ("names", Labels::Names)]))]
    labels: Option<Labels>,
    /// Store the sequences too, so that they can be sketched with other parameters
    #[arg(long)]
    keep_sequences: bool,
    /// The most entries in a chunk. Larger chunks are scored faster; smaller ones spread over more searchers [default: 1024]
    #[arg(long, value_name = "N")]
    chunk_entries: Option<NonZero<usize>>,
    #[command(flatten)]
    sketch: SketchOptions,
}

impl Index {
    pub(super) fn run(self) -> Result<()> {
        let before = Database::open(&self.output);
        let (database, is_new) = match self.add || !self.remove.is_empty() {
            true => (self.edit(&before?)?, false),
            false => (self.create(before.as_ref().ok())?, before.is_err()),
        };
        terminal::notice(format_args!(
            "{} {} {} ({})",
            self.output.display(),
            if is_new {
                "holds"
            } else {
                "has a new version, with"
            },
            count(database.entries(), "entry", "entries"),
            database.parameters(),
        ));
        Ok(())
    }

    fn create(&self, before: Option<&Database>) -> Result<Database> {
        let (surveyed, labels) = (
            Surveyed::open(&self.input, &self.sketch)?,
            self.labels.unwrap_or(Labels::Opaque),
        );
        let builder = Builder::create(
            &self.output,
            surveyed.parameters,
            labels,
            self.keep_sequences,
        )?;
        let database = indexing::fill(self.chunked(builder), &surveyed.collection)?;
        if let Some(before) = before {
            terminal::notice(format_args!(
                "its {} replaced; --add would have kept them",
                count(before.entries(), "entry is", "entries are")
            ));
            if before.parameters() != database.parameters() {
                terminal::notice(
                    "the parameters have changed, so queriers need the new output of `sigdb info`",
                );
            }
            if (before.labels(), before.keeps_sequences()) != (labels, self.keep_sequences) {
                terminal::notice(
                    "--labels or --keep-sequences is not as it was for the version before",
                );
            }
        }
        Ok(database)
    }

    fn edit(&self, before: &Database) -> Result<Database> {
        ensure!(
            self.add || self.input.is_empty(),
            "give --add too, to add entries while removing others"
        );
        let unchanged = || {
            ensure!(
                self.labels.is_none_or(|labels| labels == before.labels()),
                "--labels differs"
            );
            ensure!(
                !self.keep_sequences || before.keeps_sequences(),
                "it has no sequences to keep"
            );
            Ok(self
                .sketch
                .over(before.parameters())?
                .check_same(before.parameters())?)
        };
        unchanged().with_context(|| {
            format!(
                "{} keeps its settings when entries are added or removed",
                self.output.display()
            )
        })?;
        let collection = indexing::open(&self.input, self.sketch.entries)?
            .with_windows(self.sketch.window.map(Into::into));

        let mut found: HashMap<_, _> = self
            .remove
            .iter()
            .map(|entry| (entry.as_str(), false))
            .collect();
        let builder = Builder::edit(&self.output, |entry| {
            let asked = [entry.name.clone(), entry.handle.to_string()]
                .map(|label| found.get_mut(label.as_str()).map(|found| *found = true));
            asked == [None, None]
        })?;
        let unknown = Vec::from_iter(
            self.remove
                .iter()
                .map(String::as_str)
                .filter(|entry| !found[entry]),
        );
        ensure!(
            unknown.is_empty(),
            "{} has no entry {}, so nothing is changed",
            self.output.display(),
            unknown.join(", ")
        );
        indexing::fill(self.chunked(builder), &collection)
    }

    fn chunked(&self, mut builder: Builder) -> Builder {
        self.chunk_entries
            .into_iter()
            .for_each(|entries| builder.chunk_entries(entries));
        builder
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
        let versions = Database::prune(&self.db, self.keep)?;
        terminal::notice(format_args!(
            "deleted {}",
            count(versions, "old version", "old versions")
        ));
        Ok(())
    }
}
