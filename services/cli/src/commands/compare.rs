use std::path::PathBuf;

use anyhow::Result;
use sigdb_search::{Kernel, Owner, Scheme};

use crate::terminal;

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
    /// Answer a query under this scheme too: lwe or bfv. A cheat learns a little more under lwe, and far more under bfv: see docs/security.md
    #[arg(long, value_name = "S")]
    allow_scheme: Vec<Scheme>,
    /// For a querier that you trust: put many entries in each Paillier ciphertext. The result is smaller and quicker, but a cheat can read 2,000 slots of one entry from it
    #[arg(long)]
    pack: bool,
    /// For a querier that may read the whole collection: answer from a database for outbreaks, with the distance to every entry
    #[arg(long)]
    exact_distances: bool,
}

impl Compare {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let owner = Owner::open(&self.db)?
            .allow(self.allow_scheme)
            .pack(self.pack)
            .exact_distances(self.exact_distances)
            .kernel(kernel)
            .on_event(terminal::show);
        Ok(owner.compare_file(&self.query, &self.output)?)
    }
}
