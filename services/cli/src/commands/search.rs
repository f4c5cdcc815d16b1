use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use sigdb::{Kernel, Querier, Scheme};
use sigdb_api::Name;

use crate::keys;
use crate::options::{QueryOptions, ServerOptions, SketchOptions};
use crate::output::OutputOptions;

const EXAMPLES: &str = "Examples:
  sigdb search sample.fasta --db genomes/
  sigdb search isolate.fasta --db isolates/ --preset outbreak --max-distance 10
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
    #[arg(long, value_name = "NAME")]
    database: Option<Name>,
    /// The private key to use [default: a fresh one]
    #[arg(long)]
    key: Option<PathBuf>,
    /// The encryption scheme: paillier, bfv or lwe [default: that of --key; else lwe, or paillier at a server that doesn't offer it]
    #[arg(long, value_name = "S")]
    scheme: Option<Scheme>,
    #[command(flatten)]
    sketch: SketchOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl Search {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let querier = self
            .querier(kernel)?
            .sketching(self.sketch.sketching())
            .view(self.output.needed());
        let samples = self.query.samples();
        let scores = match &self.database {
            Some(name) => querier.search_at(samples, &self.server.server()?, name.as_str())?,
            None => querier.search(samples, self.db.context("give --db or --database")?)?,
        };
        self.output.print(&scores)
    }

    fn querier(&self, kernel: Kernel) -> Result<Querier> {
        let Some(path) = &self.key else {
            return match self.scheme {
                Some(scheme) => Ok(keys::querier(keys::generate(scheme)?, kernel)),
                None => keys::fresh_querier(kernel),
            };
        };
        let key = keys::read(path)?;
        let scheme = key.info().scheme;
        ensure!(
            self.scheme.is_none_or(|asked| asked == scheme),
            "{}: this is a {scheme} key, but --scheme asks for another",
            path.display()
        );
        Ok(keys::querier(key, kernel))
    }
}
