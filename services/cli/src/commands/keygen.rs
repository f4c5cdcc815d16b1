use std::path::PathBuf;

use anyhow::Result;
use sigdb_search::Scheme;

use crate::{keys, terminal};

const EXAMPLES: &str = "Example:
  sigdb keygen -o my.key --bits 3072";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Keygen {
    /// The key's file, which must not exist
    #[arg(short, long, value_name = "KEY")]
    output: PathBuf,
    /// The size of a Paillier key: 2048, 3072 or 4096 [default: 2048]
    #[arg(long, value_name = "B")]
    bits: Option<u32>,
    /// The encryption scheme: paillier, which every owner answers for similarities; lwe, which is far quicker; or bfv. Any key serves for a search by threshold
    #[arg(long, value_name = "S", default_value_t)]
    scheme: Scheme,
}

impl Keygen {
    pub(super) fn run(self) -> Result<()> {
        keys::create(&self.output, self.scheme, self.bits)?;
        let path = self.output.display();
        terminal::notice(format_args!(
            "{path} is your private key: share it with nobody, and keep it to read your results"
        ));
        Ok(())
    }
}
