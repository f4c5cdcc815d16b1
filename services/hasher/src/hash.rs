//! Sketching a chunk's kept sequences with a job's own parameters.

use std::sync::Arc;
use std::time::Duration;

use prometheus::IntCounter;
use sigdb_database::{Catalog, Database, Hinting, hints_for};
use sigdb_jobs::{
    Cache, Deployment, Failure, FiltersKey, Handler, Lease, Message, Stage, Task, pinned_database,
};
use sigdb_runtime::queue::Queue;
use sigdb_runtime::{blocking, compute};
use sigdb_sketch::{Filter, Parameters};
use tracing::info;

/// How often a hasher looks whether another has finished the filters that both need.
const POLL: Duration = Duration::from_millis(100);

pub(crate) struct Hasher {
    deployment: Arc<Deployment>,
    catalog: Catalog,
    hashed: IntCounter,
}

/// The filters that a task asks for: one chunk's under a job's parameters, and if `hinted` their hints.
#[derive(Clone)]
struct WantedFilters {
    database: Arc<Database>,
    chunk: u32,
    parameters: Parameters,
    hinted: bool,
}

impl Hasher {
    pub(crate) fn new(deployment: Arc<Deployment>, catalog: Catalog) -> Self {
        let metrics = &deployment.context.metrics;
        let hashed = metrics.counter("chunks_hashed_total", "Chunks sketched anew.");
        Self {
            deployment,
            catalog,
            hashed,
        }
    }

    /// Returns once the filters are cached, by this hasher or by another, and if `hinted` their hints.
    async fn provide(&self, wanted: &WantedFilters) -> Result<(), Failure> {
        let key = FiltersKey::new(&wanted.database, wanted.chunk, &wanted.parameters);
        let cache = &self.deployment.filters;
        loop {
            match cache.claiming(&key, self.make(wanted, &key)).await? {
                Some(outcome) => return outcome,
                None => tokio::time::sleep(POLL).await,
            }
        }
    }

    /// Makes whatever of them is not cached.
    async fn make(&self, wanted: &WantedFilters, key: &FiltersKey) -> Result<(), Failure> {
        let (cache, kernel) = (&self.deployment.filters, self.deployment.kernel);
        let lacks_hints = wanted.hinted && !cache.touch(&key.hints()).await?;
        let cached = cache.touch(key).await?;
        self.deployment.metrics.looked_up(Cache::Filters, cached);
        if cached && !lacks_hints {
            return Ok(());
        }
        let filters = match cache.get(key, &wanted.parameters).await? {
            Some(filters) => Arc::new(filters),
            None => Arc::new(self.sketch(wanted.clone()).await?),
        };
        if lacks_hints {
            let (shared, parameters) = (filters.clone(), wanted.parameters);
            let hints = compute(move || hints_for(&parameters, &shared, kernel)).await;
            cache.put_hints(key, &filters, &hints).await?;
        }
        // Last, so that the hints can't push them out. A searcher can do without hints.
        Ok(cache.put(key, &filters).await?)
    }

    async fn sketch(&self, wanted: WantedFilters) -> Result<Vec<Filter>, Failure> {
        let (timer, chunk) = (self.deployment.metrics.timer(Stage::Hash), wanted.chunk);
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
    const QUEUE: Queue = Queue::Hash;

    async fn handle(&self, message: &Message) -> Result<(), Failure> {
        let (deployment, at) = (&self.deployment, &message.at);
        let Task::Hash { chunk, evictions } = message.task else {
            return Ok(());
        };
        let Some(job) = deployment.jobs.waiting_for(at, chunk).await? else {
            return Ok(());
        };
        if let Some(parameters) = job.parameters.filter(|_| job.resketch) {
            let wanted = WantedFilters {
                database: pinned_database(&self.catalog, &job).await?,
                chunk,
                parameters,
                hinted: job.hints && Hinting::Auto.stores(&parameters),
            };
            Lease::hold(&deployment.jobs, &job, chunk, |_| self.provide(&wanted)).await?;
        }
        let next = Task::Score { chunk, evictions };
        Ok(deployment.dispatcher.send(at.clone(), next).await?)
    }
}
