use anyhow::{Context, Result, ensure};
use serde_json::json;
use sigdb_search::{Cache, DatabaseName};

use crate::output::ListFormat;

#[derive(clap::Subcommand)]
pub(crate) enum CacheCommand {
    /// List the databases whose commitments and sealed records are on this machine
    List {
        #[command(flatten)]
        format: ListFormat,
    },
    /// Delete them. The next search downloads what it needs again
    Clear {
        /// Only those of the databases with this name, at any server [default: all]
        database: Option<DatabaseName>,
    },
}

impl CacheCommand {
    pub(super) fn run(self) -> Result<()> {
        let mut all = Cache::from_env().list();
        match self {
            Self::List { format } => {
                let rows = all.iter().map(|cached| {
                    let (size, folder) = (
                        format!("{} MB", cached.bytes.div_ceil(1_000_000)),
                        cached.folder.display(),
                    );
                    [
                        cached.server.clone(),
                        cached.database.to_string(),
                        size,
                        folder.to_string(),
                    ]
                });
                format.print(
                    json!({"cache": all}),
                    ["server", "database", "size", "folder"],
                    rows,
                )
            }
            Self::Clear { database } => {
                if let Some(name) = database {
                    all.retain(|cached| cached.database == name);
                    ensure!(
                        !all.is_empty(),
                        "the cache has no database {name}; `sigdb cache list` shows what it has"
                    );
                }
                all.iter().try_for_each(|cached| {
                    cached
                        .clear()
                        .with_context(|| cached.folder.display().to_string())
                })
            }
        }
    }
}
