use std::path::PathBuf;

use anyhow::Result;
use sigdb_search::{Kernel, files};

use crate::options::QueryOptions;
use crate::{keys, memory};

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
        // The key's file may have been given in the place of the parameters.
        memory::protect()?;
        let parameters = files::read_parameters(&self.params)?;
        let querier = keys::querier(keys::read(&self.key)?, kernel);
        querier.encrypt_file(self.query.samples(), &parameters, &self.output)?;
        Ok(())
    }
}
