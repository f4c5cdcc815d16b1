use std::path::PathBuf;

use anyhow::Result;
use sigdb_protocol::{Kernel, ResultSet};

use crate::files;
use crate::options::OutputOptions;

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
        let key = files::read_key(&self.key)?;
        let scores = files::read(&self.result, |input| {
            anyhow::Ok(ResultSet::read(input)?.decrypt(&key, kernel)?)
        })?;
        self.output.print(&[scores])
    }
}
