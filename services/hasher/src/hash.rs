//! Sketching a chunk's kept sequences with a job's own parameters.

use std::sync::Arc;
use std::time::Duration;

use prometheus::IntCounter;
use sigdb_database::{Catalog, Database, Hinting, hints_for};
use sigdb_jobs::{Cache, Failure, FiltersKey, Handler, Message, Owner, Stage, Task};
use sigdb_runtime::{blocking, compute};
use sigdb_sketch::{Filter, Parameters};
use tracing::info;

/// How often a hasher looks whether another has finished the filters that both need.
const POLL: Duration = Duration::from_millis(100);

pub(crate) struct Hasher {
    owner: Arc<Owner>,
    catalog: Catalog,
    hashed: IntCounter,
}

#[derive(Clone)]
struct Wanted {
    database: Arc<Database>,
    chunk: u32,
    parameters: Parameters,
    hinted: bool,
}

impl Hasher {
    pub(crate) fn new(owner: Arc<Owner>, catalog: Catalog) -> Self {
        let hashed = owner
            .context
            .metrics
            .counter("chunks_hashed_total", "Chunks sketched anew.");
        Self {
            owner,
            catalog,
            hashed,
        }
    }

    /// Returns once the filters are cached, by this hasher or by another, and if `hinted` their hints.
    async fn provide(&self, wanted: &Wanted) -> Result<(), Failure> {
        let key = FiltersKey::new(&wanted.database, wanted.chunk, &wanted.parameters);
        loop {
            match self.owner.claiming(&key, self.make(wanted, &key)).await? {
                Some(outcome) => return outcome,
                None => tokio::time::sleep(POLL).await,
            }
        }
    }

    /// Makes whatever of them is not cached.
    async fn make(&self, wanted: &Wanted, key: &FiltersKey) -> Result<(), Failure> {
        let owner = &self.owner;
        let lacks_hints = wanted.hinted && !owner.touch_filters(&key.hints()).await?;
        let cached = owner.touch_filters(key).await?;
        owner.looked_up(Cache::Filters, cached);
        if cached && !lacks_hints {
            return Ok(());
        }
        let filters = match owner.filters(key, &wanted.parameters).await? {
            Some(filters) => Arc::new(filters),
            None => Arc::new(self.sketch(wanted.clone()).await?),
        };
        if lacks_hints {
            let (shared, parameters, kernel) = (filters.clone(), wanted.parameters, owner.kernel);
            let hints = compute(move || hints_for(&parameters, &shared, kernel)).await;
            owner.put_hints(key, &filters, &hints).await?;
        }
        // Last, so that the hints can't push them out. A searcher can do without hints.
        Ok(owner.put_filters(key, &filters).await?)
    }

    async fn sketch(&self, wanted: Wanted) -> Result<Vec<Filter>, Failure> {
        let (timer, chunk) = (self.owner.timer(Stage::Hash), wanted.chunk);
        let filters = blocking(move || {
            wanted
                .database
                .sketch_chunk(chunk as usize, &wanted.parameters)
        })
        .await?;
        self.hashed.inc();
        info!(chunk, seconds = timer.stop(), "hashed");
        Ok(filters)
    }
}

impl Handler for Hasher {
    async fn handle(&self, message: &Message) -> Result<(), Failure> {
        let (owner, at) = (&self.owner, &message.at);
        let Task::Hash { chunk, evictions } = message.task else {
            return Ok(());
        };
        let Some(job) = owner.jobs.get(at).await?.filter(|job| job.waits_for(chunk)) else {
            return Ok(());
        };
        if let Some(parameters) = job.parameters.filter(|_| job.resketch) {
            let wanted = Wanted {
                database: Owner::database_of(&self.catalog, &job).await?,
                chunk,
                parameters,
                hinted: job.hints && Hinting::Auto.stores(&parameters),
            };
            owner.leased(&job, chunk, |_| self.provide(&wanted)).await?;
        }
        Ok(owner
            .send(at.clone(), Task::Score { chunk, evictions })
            .await?)
    }
}
