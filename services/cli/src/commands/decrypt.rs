use std::path::PathBuf;

use anyhow::Result;
use sigdb_search::Kernel;

use crate::keys;
use crate::output::OutputOptions;

const EXAMPLES: &str = "Example:
  sigdb decrypt 1.result --key my.key --format csv > scores.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Decrypt {
    /// The owner's file, from `sigdb compare`
    #[arg(value_name = "R")]
    result: PathBuf,
    /// The private key that the query was encrypted with
    #[arg(long)]
    key: PathBuf,
    #[command(flatten)]
    output: OutputOptions,
}

impl Decrypt {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let querier = keys::querier(keys::read(&self.key)?, kernel).view(self.output.needed());
        self.output
            .print(&[querier.decrypt_file(&self.result)?], &[])
    }
}
