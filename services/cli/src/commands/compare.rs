use std::path::PathBuf;

use anyhow::Result;
use sigdb_database::Database;
use sigdb_protocol::{CompareError, FileKind, Kernel, Query};

use crate::files::{self, Destination};
use crate::terminal::Bar;

const EXAMPLES: &str = "Example:
  sigdb compare 1.query --db db -o 1.result";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Compare {
    /// The querier's file, from `sigdb encrypt`
    #[arg(value_name = "Q")]
    query: PathBuf,
    /// Your database, from `sigdb index`
    #[arg(long)]
    db: PathBuf,
    /// The file to send back
    #[arg(short, long, value_name = "R")]
    output: PathBuf,
}

impl Compare {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let database = Database::open(&self.db)?;
        let destination = Destination::new(&self.output, FileKind::Result)?;
        let query = files::read(&self.query, |input| {
            let query = Query::read(input)?;
            query
                .parameters()
                .check_against(database.parameters())
                .map_err(CompareError::Mismatch)?;
            anyhow::Ok(query.check(kernel)?)
        })?;
        let result = query.compare(&database, &Bar::new("Comparing"))?;
        destination.write(|out| result.write(out))
    }
}
