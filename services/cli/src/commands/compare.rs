use std::path::PathBuf;

use anyhow::{Result, ensure};
use sigdb_database::Database;
use sigdb_protocol::{CompareError, FileKind, Kernel, Query, Scheme};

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
    /// Answer a query under this scheme too. A cheat learns more under bfv, which always packs eight entries together: see docs/security.md
    #[arg(long, value_name = "S")]
    allow_scheme: Vec<Scheme>,
    /// For a querier that you trust: put many entries in each ciphertext. The result is smaller and quicker, but a cheat can read 2,000 slots of one entry from it
    #[arg(long)]
    pack: bool,
}

impl Compare {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let database = Database::open(&self.db)?;
        let destination = Destination::new(&self.output, FileKind::Result)?;
        let query = files::read(&self.query, |input| {
            let query = Query::read(input)?;
            let scheme = query.key().scheme;
            ensure!(
                scheme == Scheme::default() || self.allow_scheme.contains(&scheme),
                "this query is under {scheme}, where a cheating querier learns more; to answer it, give --allow-scheme {scheme}"
            );
            query
                .parameters()
                .check_against(database.parameters())
                .map_err(CompareError::Mismatch)?;
            anyhow::Ok(query.check(kernel)?.packed(self.pack))
        })?;
        let result = query.compare(&database, &Bar::new("Comparing"))?;
        destination.write(|out| result.write(out))
    }
}
