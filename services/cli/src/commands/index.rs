use std::path::PathBuf;

use anyhow::Result;
use sigdb_database::{Database, Labels};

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
    #[command(flatten)]
    sketch: SketchOptions,
}

impl Index {
    pub(super) fn run(self) -> Result<()> {
        let replaces = Database::is_at(&self.output);
        let surveyed = Surveyed::open(&self.input, &self.sketch)?;
        let database = surveyed.index(&self.output, self.labels, self.keep_sequences)?;
        terminal::notice(format_args!(
            "{} {} {} ({})",
            self.output.display(),
            if replaces {
                "has a new version, with"
            } else {
                "holds"
            },
            count(database.entries(), "entry", "entries"),
            database.parameters(),
        ));
        Ok(())
    }
}
