use std::path::PathBuf;

use anyhow::Result;
use sigdb_search::Kernel;
use sigdb_search::report::Warnings;

use crate::output::OutputOptions;
use crate::{keys, terminal};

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
        let warnings = Warnings::default();
        let querier = keys::querier(keys::read(&self.key)?, kernel).view(self.output.needed());
        let scores = querier
            .on_event(warnings.before(terminal::show))
            .decrypt_file(&self.result)?;
        self.output.print(&[scores], &warnings.and(&[]))
    }
}
