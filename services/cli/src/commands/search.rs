use std::path::PathBuf;

use anyhow::{Context, Result};
use sigdb_api::Name;
use sigdb_search::report::Warnings;
use sigdb_search::{Kernel, Record, Remote, SearchScheme};

use crate::options::{QueryOptions, ServerOptions, SketchOptions};
use crate::output::{self, OutputOptions};
use crate::{keys, terminal};

const EXAMPLES: &str = "Examples:
  sigdb search sample.fasta --db genomes/
  sigdb search isolate.fasta --db isolates/ --preset outbreak --max-distance 10
  sigdb search profiles.tsv --db db --scheme threshold
  sigdb search s_R1.fastq.gz s_R2.fastq.gz --min-count 3 --db db --report report.html
  sigdb search genes.fasta --queries record --db db --sort containment_query --format tsv
  sigdb search sample.fasta --server https://owner.example --database genomes
  sigdb search plate/ --owners owners.toml --report plate.html

If a search at a server is cut short, the same command carries on and pays for nothing twice.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Search {
    #[command(flatten)]
    query: QueryOptions,
    /// On this machine: a database from `sigdb index`, or a sequence file or a folder or an archive of them
    #[arg(long, value_name = "DB|FILE|DIR", required_unless_present_any = ["database", "owners"], conflicts_with_all = ["server", "database"])]
    db: Option<PathBuf>,
    /// If that is an allele table: the columns that are loci, as for `sigdb index`
    #[arg(long, value_name = "TITLE,…", conflicts_with_all = ["database", "owners"])]
    loci: Vec<String>,
    #[command(flatten)]
    server: ServerOptions,
    /// At the server: the database's name
    #[arg(long, value_name = "NAME")]
    database: Option<Name>,
    /// At several servers: a TOML file with an [owners.NAME] for each, and under it a url, a database and a token_file
    #[arg(long, value_name = "FILE", conflicts_with_all = ["db", "server", "database", "key"])]
    owners: Option<PathBuf>,
    /// The private key to use [default: a fresh one]
    #[arg(long)]
    key: Option<PathBuf>,
    /// The encryption scheme: paillier, bfv or lwe; or for outbreaks threshold, under which only the entries within a radius open [default: that of --key, or else lwe; at a server that answers only by threshold, that]
    #[arg(long, value_name = "S")]
    scheme: Option<SearchScheme>,
    #[command(flatten)]
    sketch: SketchOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl Search {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let (warnings, key) = (Warnings::default(), self.key.as_deref());
        let querier = keys::choosing(key, self.scheme, kernel)?
            .on_event(warnings.before(terminal::show))
            .sketching(self.sketch.sketching())
            .loci(&self.loci)
            .view(self.output.needed());
        let samples = self.query.samples();
        if let Some(db) = &self.db {
            let scores = querier.search(samples, db)?;
            return self.output.print(&scores, &warnings.and(&[]));
        }
        let remotes = self.remotes()?;
        output::check_stdout().context("nothing is sent")?;
        let mut outcome = querier.search_all(samples, &remotes)?;
        outcome.add_unanswered();
        // A reader that has left by now can't have done so for the scores.
        let unread = output::check_stdout().err();
        let printed = match outcome.scores.is_empty() {
            true => Ok(()),
            false => self
                .output
                .print(&outcome.scores, &warnings.and(&outcome.failures)),
        };
        // One that leaves later, as `head` does, may have. So the next run mustn't depend on that.
        let unwritten = printed.err().filter(|error| !output::is_broken_pipe(error));
        let unshown = unread.or(unwritten);
        if unshown.is_none() {
            outcome.finish();
        }
        if outcome.can_carry_on() {
            terminal::notice("the same command carries on from here, and pays for nothing twice");
        }
        let mut errors = Vec::from_iter(outcome.failures.into_iter().map(anyhow::Error::from));
        errors.extend(unshown.map(|error| error.context("the scores couldn't be written")));
        let last = errors.pop();
        errors.iter().for_each(terminal::error);
        last.map_or(Ok(()), Err)
    }

    fn remotes(&self) -> Result<Vec<Remote>> {
        let Some(path) = &self.owners else {
            let database = self
                .database
                .clone()
                .context("give --db, --database or --owners")?;
            return Ok(vec![Remote::new(self.server.server()?, database)]);
        };
        let remotes = Remote::read_all(path)?.into_iter();
        Ok(remotes
            .map(|remote| remote.record(Record::from_env()))
            .collect())
    }
}
