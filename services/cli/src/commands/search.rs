use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use sigdb_database::{Database, Labels};
use sigdb_jobs::DatabaseName;
use sigdb_protocol::{Kernel, Key, ResultSet, Scheme};

use crate::files;
use crate::indexing::Surveyed;
use crate::options::{OutputOptions, SketchOptions};
use crate::querying::{self, Queries, QueryOptions};
use crate::remote::{self, ServerOptions};
use crate::terminal::Bar;

const EXAMPLES: &str = "Examples:
  sigdb search sample.fasta --db genomes/
  sigdb search reads.fastq.gz --min-count 3 --db db --report report.html
  sigdb search genes.fasta --queries record --db db --sort containment_query --format tsv
  sigdb search sample.fasta --server https://owner.example --database genomes";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Search {
    #[command(flatten)]
    query: QueryOptions,
    /// On this machine: a database from `sigdb index`, or a sequence file or a folder of them
    #[arg(long, value_name = "DB|FILE|DIR", required_unless_present = "database", conflicts_with_all = ["server", "database"])]
    db: Option<PathBuf>,
    #[command(flatten)]
    server: ServerOptions,
    /// At the server: the database's name
    #[arg(long, value_name = "NAME", value_parser = remote::database_name)]
    database: Option<DatabaseName>,
    /// The private key to use [default: a fresh one]
    #[arg(long)]
    key: Option<PathBuf>,
    /// The encryption scheme: paillier, or bfv for a smaller, quicker query [default: that of --key, else paillier]
    #[arg(long, value_name = "S")]
    scheme: Option<Scheme>,
    #[command(flatten)]
    sketch: SketchOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl Search {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let (queries, key) = (self.query.open()?, self.key()?);
        let results = match &self.database {
            Some(database) => self.at_server(database, &queries, &key, kernel)?,
            None => self.here(&queries, &key, kernel)?,
        };
        let scores = results.iter().map(|result| result.decrypt(&key, kernel));
        self.output.print(&scores.collect::<Result<Vec<_>, _>>()?)
    }

    /// Gets every result and hangs up, so that the owner sees nothing of their decryption.
    fn at_server(
        &self,
        database: &DatabaseName,
        queries: &Queries,
        key: &Key,
        kernel: Kernel,
    ) -> Result<Vec<ResultSet>> {
        let remote = self.server.connect()?;
        let (parameters, sketches) =
            remote.sketch(queries, database, &self.sketch, key.info().scheme)?;
        let ask = |sketch| {
            let query = querying::encrypt(key, &parameters, sketch, kernel)?;
            remote.search(database, &query)
        };
        sketches.iter().map(ask).collect()
    }

    fn here(&self, queries: &Queries, key: &Key, kernel: Kernel) -> Result<Vec<ResultSet>> {
        let (path, temporary) = (
            self.db.as_ref().context("give --db or --database")?,
            files::private_folder()?,
        );
        let database = match Database::is_at(path) {
            true => self.stored_database(path)?,
            false => {
                Surveyed::open(&[path], &self.sketch)?.index(temporary.path(), Labels::Names)?
            }
        };
        let parameters = database.parameters();
        let sketches = queries.for_here(parameters)?;
        let ask = |sketch| {
            Ok(querying::encrypt(key, parameters, sketch, kernel)?
                .check(kernel)?
                .compare(&database, &Bar::new("Comparing"))?)
        };
        sketches.iter().map(ask).collect()
    }

    fn key(&self) -> Result<Key> {
        let Some(path) = &self.key else {
            return files::generate_key(self.scheme.unwrap_or_default(), None);
        };
        let key = files::read_key(path)?;
        let scheme = key.info().scheme;
        ensure!(
            self.scheme.is_none_or(|asked| asked == scheme),
            "{}: this is a {scheme} key, but --scheme asks for another",
            path.display()
        );
        Ok(key)
    }

    /// Its parameters are fixed, so a flag may repeat them but not change them.
    fn stored_database(&self, path: &Path) -> Result<Database> {
        let database = Database::open(path)?;
        let check = || {
            anyhow::Ok(
                self.sketch
                    .over_stored(database.parameters())?
                    .check_same(database.parameters())?,
            )
        };
        check().with_context(|| {
            format!(
                "{} is indexed already, and its sketches can't change",
                path.display()
            )
        })?;
        Ok(database)
    }
}
