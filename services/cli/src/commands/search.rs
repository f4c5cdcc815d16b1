use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use sigdb_database::{Database, Labels};
use sigdb_protocol::{Kernel, Key, Scheme};
use sigdb_sketch::Preset;

use crate::files;
use crate::indexing::Surveyed;
use crate::options::{OutputOptions, SketchOptions};
use crate::querying::{self, QueryOptions};
use crate::terminal::Bar;

#[derive(clap::Args)]
pub(crate) struct Search {
    #[command(flatten)]
    query: QueryOptions,
    /// A database from `sigdb index`, or a sequence file or a folder of them
    #[arg(long, value_name = "DB|FILE|DIR")]
    db: PathBuf,
    /// The private key to use [default: a fresh one]
    #[arg(long)]
    key: Option<PathBuf>,
    #[command(flatten)]
    sketch: SketchOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl Search {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let queries = self.query.open()?;
        let key = match &self.key {
            Some(path) => files::read_key(path)?,
            None => Key::generate(Scheme::default(), None)?,
        };

        let temporary;
        let database = if Database::is_at(&self.db) {
            self.stored_database()?
        } else {
            temporary = files::private_folder()?;
            Surveyed::open(&[&self.db], &self.sketch)?.index(
                temporary.path(),
                Labels::Names,
                false,
            )?
        };

        let parameters = database.parameters();
        let search = |sketch| {
            let query = querying::encrypt(&key, parameters, sketch, kernel)?.check(kernel)?;
            let result = query.compare(&database, &Bar::new("Comparing"))?;
            Ok(result.decrypt(&key, kernel)?)
        };
        let scores = queries
            .sketch(parameters)?
            .iter()
            .map(search)
            .collect::<Result<Vec<_>>>()?;
        self.output.print(&scores)
    }

    /// Its parameters are fixed, so a flag may repeat them but not change them.
    fn stored_database(&self) -> Result<Database> {
        let database = Database::open(&self.db)?;
        let fixed = || {
            format!(
                "{} is indexed already, and its sketches can't change",
                self.db.display()
            )
        };
        let SketchOptions {
            preset,
            entries,
            window,
            ..
        } = self.sketch;
        ensure!(
            entries.is_none() && window.is_none(),
            "{}: leave out --entries and --window",
            fixed()
        );

        let stored = database.parameters();
        let asked = stored.with(&preset.map(Preset::fixed_values).unwrap_or_default())?;
        asked
            .with(&self.sketch.overrides())?
            .check_against(stored)
            .with_context(fixed)?;
        Ok(database)
    }
}
