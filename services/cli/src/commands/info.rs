use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;
use sigdb_report::printable_json;
use sigdb_search::files;

use crate::output::TableOrJson;
use crate::{memory, terminal};

const EXAMPLES: &str = "Example:
  sigdb info db --format json > params.json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct ShowInfo {
    /// A database, a key, a query or a result; or sequences, to see how they would be indexed
    #[arg(value_name = "DB|FILE")]
    path: PathBuf,
    /// `sigdb encrypt --params` takes either
    #[arg(long, value_enum, default_value = "table")]
    format: TableOrJson,
}

impl ShowInfo {
    pub(super) fn run(self) -> Result<()> {
        // The file may be a key.
        memory::protect()?;
        let info = files::describe(&self.path, terminal::show)?;
        Ok(match self.format {
            TableOrJson::Json => writeln!(
                io::stdout(),
                "{}",
                printable_json(&format!("{:#}", json!(info)))
            ),
            TableOrJson::Table => write!(io::stdout(), "{info}"),
        }?)
    }
}
