use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, ensure};
use sigdb_report::for_spreadsheet;
use sigdb_search::report::printable;
use sigdb_search::{Database, Handle, Resolved};

const EXAMPLES: &str = "Example:
  sigdb resolve h3fa9c01d22e87b45 --db db";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Resolve {
    /// Handles, as a querier's scores show them
    #[arg(required = true, value_name = "HANDLE")]
    handles: Vec<Handle>,
    /// The database that they came from
    #[arg(long)]
    db: PathBuf,
}

impl Resolve {
    pub(super) fn run(self) -> Result<()> {
        let found = Database::open(&self.db)?.look_up(&self.handles)?;
        let mut unknown = Vec::new();
        for (handle, found) in self.handles.iter().zip(found) {
            match found {
                Some(Resolved {
                    name,
                    is_withdrawn,
                    metadata,
                    ..
                }) => {
                    let cell = |(title, cell)| {
                        format!("\t{}", for_spreadsheet(&format!("{title}={cell}")))
                    };
                    let cells = String::from_iter(metadata.into_iter().map(cell));
                    let mark = if is_withdrawn { " (withdrawn)" } else { "" };
                    writeln!(io::stdout(), "{handle}\t{}{mark}{cells}", printable(&name))?;
                }
                None => unknown.push(handle.to_string()),
            }
        }
        ensure!(
            unknown.is_empty(),
            "{} has no entry {}",
            self.db.display(),
            unknown.join(", ")
        );
        Ok(())
    }
}
