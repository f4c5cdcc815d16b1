//! Talking to an owner's intake.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use sigdb_jobs::client::Client;
use sigdb_jobs::{DatabaseName, JobId, Refusal, State, Status};
use sigdb_protocol::{Query, ResultSet, Scheme};
use sigdb_runtime::{Config, Name};
use sigdb_sketch::{Parameters, Sketch};
use tokio::runtime::Runtime;

use crate::options::SketchOptions;
use crate::pacing;
use crate::querying::Queries;
use crate::terminal::{self, Bar};

/// How long to keep trying, once the server has been seen to work and something is at stake.
const PATIENCE: Duration = Duration::from_secs(600);
const VARIABLES: [&str; 4] = [
    "SIGDB_SERVER",
    "SIGDB_TOKEN",
    "SIGDB_TOKEN_FILE",
    "SIGDB_CA_FILE",
];

#[derive(clap::Args)]
pub(crate) struct ServerOptions {
    /// The URL of the owner's intake [default: SIGDB_SERVER]. Your token is read from SIGDB_TOKEN
    #[arg(long, value_name = "URL")]
    pub(crate) server: Option<String>,
}

impl ServerOptions {
    pub(crate) fn connect(&self) -> Result<Remote> {
        let variables = VARIABLES
            .iter()
            .filter_map(|&name| Some((name.to_owned(), std::env::var(name).ok()?)));
        let config = Config::from_sources(None, variables)?;
        let server = self
            .server
            .as_ref()
            .or(config.server.as_ref())
            .context("give --server URL, or set SIGDB_SERVER")?;
        let token = config
            .token
            .as_ref()
            .context("set SIGDB_TOKEN to the token that the owner gave you")?;
        let client = Client::new(server, token, config.ca_file.as_deref())?;
        if client.is_exposed() {
            terminal::notice(
                "over http://, anyone on the way can read your token and forge results; ask the owner for https://",
            );
        }
        Remote::new(client)
    }
}

/// A client whose calls wait for their answers, and show progress meanwhile.
///
/// Its connection stays open until it is dropped, so drop it before decrypting anything. The owner
/// would otherwise see how long a forged result took to decrypt or to fail, and read slots from that.
pub(crate) struct Remote {
    pub(crate) runtime: Runtime,
    /// It tries once, so that a wrong URL is told at once.
    pub(crate) client: Client,
}

pub(crate) fn database_name(text: &str) -> Result<DatabaseName, sigdb_runtime::BadName> {
    text.parse::<Name>().map(DatabaseName)
}

impl Remote {
    pub(crate) fn new(client: Client) -> Result<Self> {
        Ok(Self {
            runtime: tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build()?,
            client,
        })
    }

    fn patient(&self) -> Client {
        let told = AtomicBool::new(false);
        self.client.clone().patient(PATIENCE, move |error| {
            if !told.swap(true, Relaxed) {
                terminal::notice(format_args!(
                    "{error}; trying again for up to {} minutes",
                    PATIENCE.as_secs() / 60
                ));
            }
        })
    }

    /// The database's parameters, changed as the flags ask if the owner allows that.
    pub(crate) fn parameters(
        &self,
        database: &DatabaseName,
        flags: &SketchOptions,
        scheme: Scheme,
    ) -> Result<Parameters> {
        let offer = self
            .runtime
            .block_on(self.client.database(database))
            .with_context(|| format!("database {database}"))?;
        ensure!(
            offer.schemes.contains(&scheme.to_string()),
            Refusal::Scheme(scheme)
        );
        if let Some(budget) = offer.budget.filter(|budget| budget.left_today == 0) {
            bail!(
                "your queries to {database} are used up{}",
                if budget.left_total > 0 {
                    " until midnight UTC"
                } else {
                    "; only the owner can grant more"
                }
            );
        }
        let parameters = flags.over_stored(&offer.parameters)?;
        offer.permits(&parameters)?;
        Ok(parameters)
    }

    /// Fetches the parameters, and sketches the queries in a time that says little of their length.
    pub(crate) fn sketch(
        &self,
        queries: &Queries,
        database: &DatabaseName,
        flags: &SketchOptions,
        scheme: Scheme,
    ) -> Result<(Parameters, Vec<Sketch>)> {
        let parameters = self.parameters(database, flags, scheme)?;
        let sketches = pacing::padded(|| queries.for_owner(&parameters))?;
        Ok((parameters, sketches))
    }

    pub(crate) fn submit(&self, database: &DatabaseName, query: &Query) -> Result<JobId> {
        let bar = Bar::new("Sending");
        let (client, progress) = (self.patient(), Arc::new(move |share| bar.set(share)));
        Ok(self
            .runtime
            .block_on(client.submit(database, query.to_bytes()?.into(), progress))?
            .id)
    }

    pub(crate) fn wait(&self, job: JobId) -> Result<Status> {
        let bar = Bar::new("Comparing");
        let show = |status: &Status| {
            bar.set(
                f64::from(status.chunks_done) / f64::from(status.chunks_total.unwrap_or(1).max(1)),
            )
        };
        self.runtime
            .block_on(self.patient().wait(job, show))
            .with_context(|| format!("job {job}"))
    }

    /// The result of a job with this status.
    pub(crate) fn result(&self, status: &Status) -> Result<ResultSet> {
        let job = status.id;
        match (status.state, &status.reason) {
            (State::Done, _) => {}
            (state, Some(reason)) => bail!("job {job} {}: {reason}", state.name()),
            (state, None) => bail!(
                "job {job} is {}; ask again later, or give --wait",
                state.name()
            ),
        }
        let bytes = self
            .runtime
            .block_on(self.patient().result(job))
            .with_context(|| format!("job {job}"))?;
        ResultSet::read(&bytes[..]).with_context(|| format!("the result of job {job}"))
    }

    /// Submits a query, waits, and fetches its result.
    pub(crate) fn search(&self, database: &DatabaseName, query: &Query) -> Result<ResultSet> {
        let result = self.result(&self.wait(self.submit(database, query)?)?)?;
        ensure!(
            result.answers(query),
            "the server sent the result of another query"
        );
        Ok(result)
    }
}
