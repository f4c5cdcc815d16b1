use std::num::NonZero;
use std::path::PathBuf;

use anyhow::Result;
use sigdb_database::{Builder, Database, Labels};

use crate::indexing::Surveyed;
use crate::options::{SketchOptions, one_of};
use crate::terminal::{self, count};

#[derive(clap::Args)]
pub(crate) struct Index {
    /// FASTA or FASTQ files, plain or gzipped; folders of them; or `-` for standard input
    #[arg(required = true)]
    input: Vec<PathBuf>,
    /// The database's folder. A database that is there gets a new version, with these entries alone
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,
    /// What queriers see of an entry: a handle that only you can resolve, or its name
    #[arg(long, default_value = "opaque", value_parser = one_of(&[("opaque", Labels::Opaque), ("names", Labels::Names)]))]
    labels: Labels,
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
        let before = Database::open(&self.output).ok();
        let surveyed = Surveyed::open(&self.input, &self.sketch)?;
        let mut builder = Builder::create(
            &self.output,
            surveyed.parameters,
            self.labels,
            self.keep_sequences,
        )?;
        self.chunk_entries
            .into_iter()
            .for_each(|entries| builder.chunk_entries(entries));
        let database = surveyed.fill(builder)?;
        terminal::notice(format_args!(
            "{} {} {} ({})",
            self.output.display(),
            if before.is_some() {
                "has a new version, with"
            } else {
                "holds"
            },
            count(database.entries(), "entry", "entries"),
            database.parameters(),
        ));
        if before
            .as_ref()
            .is_some_and(|before| before.parameters() != database.parameters())
        {
            terminal::notice(
                "the parameters have changed, so queriers need the new output of `sigdb info`",
            );
        }
        if before.is_some_and(|before| {
            (before.labels(), before.keeps_sequences()) != (self.labels, self.keep_sequences)
        }) {
            terminal::notice(
                "--labels or --keep-sequences is not as it was for the version before",
            );
        }
        Ok(())
    }
}
