use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use sigdb_protocol::{FileKind, Kernel};
use sigdb_sketch::Split;

use super::info;
use crate::files::{self, Destination};
use crate::querying::{self, QueryOptions};
use crate::terminal;

const EXAMPLES: &str = "Example:
  sigdb encrypt sample.fasta --params params.json --key my.key -o 1.query";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Encrypt {
    #[command(flatten)]
    query: QueryOptions,
    /// What the owner's `sigdb info DB` printed
    #[arg(long)]
    params: PathBuf,
    /// Your private key, from `sigdb keygen`
    #[arg(long)]
    key: PathBuf,
    /// The file to send to the owner. For several queries, a folder that gets 1.query, 2.query, …
    #[arg(short, long, value_name = "Q")]
    output: PathBuf,
}

impl Encrypt {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let parameters = info::read_parameters(&self.params)?;
        let key = files::read_key(&self.key)?;
        let sketches = self.query.open()?.for_owner(&parameters)?;

        // The files are numbered, since their names go to the owner.
        let paths = if sketches.len() > 1 || self.query.queries == Split::Record {
            fs::create_dir_all(&self.output).with_context(|| {
                format!("{}: making a folder for the queries", self.output.display())
            })?;
            let path = |number| self.output.join(format!("{number}.query"));
            let stale = path(sketches.len() + 1);
            ensure!(
                !stale.exists(),
                "{} is left from other queries, and might be sent with these; empty the folder",
                stale.display()
            );
            for (number, sketch) in (1..).zip(&sketches) {
                terminal::notice(format_args!(
                    "{} is for {}",
                    path(number).display(),
                    sketch.name
                ));
            }
            Vec::from_iter((1..=sketches.len()).map(path))
        } else {
            vec![self.output]
        };
        let destinations = paths
            .iter()
            .map(|path| Destination::new(path, FileKind::Query));
        for (sketch, destination) in sketches
            .iter()
            .zip(destinations.collect::<Result<Vec<_>>>()?)
        {
            let query = querying::encrypt(&key, &parameters, sketch, kernel)?;
            destination.write(|out| query.write(out))?;
        }
        Ok(())
    }
}
