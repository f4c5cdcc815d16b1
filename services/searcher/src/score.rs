//! One task: its chunks' part of a result.

use std::sync::Arc;

use prometheus::IntCounter;
use sigdb_database::{Catalog, Chunk, Database};
use sigdb_jobs::{
    Cache, Deployment, Failure, FiltersKey, Handler, Job, Lease, Message, Stage, Task,
    pinned_database,
};
use sigdb_protocol::{CompareError, ResultSet, ThresholdError};
use sigdb_runtime::blocking;
use sigdb_runtime::queue::Queue;
use tracing::info;

use crate::chunks::ChunkCache;
use crate::queries::{Prepared, QueryCache};

/// After this many, the cache is too small for the jobs that share it.
const MOST_EVICTIONS: u32 = 5;

pub(crate) struct Searcher {
    deployment: Arc<Deployment>,
    catalog: Catalog,
    pub(crate) queries: QueryCache,
    chunks: Arc<ChunkCache>,
    entries_scored: IntCounter,
}

enum Scoring {
    Stored,
    /// The job ended, or another searcher was first.
    Unwanted,
    /// The hashers' filters left the cache.
    Evicted,
}

impl Handler for Searcher {
    const QUEUE: Queue = Queue::Chunks;

    async fn handle(&self, message: &Message) -> Result<(), Failure> {
        let (deployment, at) = (&self.deployment, &message.at);
        let Task::Score { chunk, evictions } = message.task else {
            return Ok(());
        };
        let Some(job) = deployment.jobs.waiting_for(at, chunk).await? else {
            return Ok(());
        };

        let outcome = match deployment.jobs.has_part(&job, chunk).await? {
            true => Scoring::Stored,
            false => {
                let score = |lease| self.score(&job, chunk, lease);
                Lease::hold(&deployment.jobs, &job, chunk, score).await?
            }
        };
        let next =
            match outcome {
                Scoring::Stored => Task::Scored { chunk },
                Scoring::Unwanted => return Ok(()),
                Scoring::Evicted if evictions < MOST_EVICTIONS => Task::Hash {
                    chunk,
                    evictions: evictions + 1,
                },
                Scoring::Evicted => return Err(Failure::Final(
                    "its filters keep leaving the cache; the owner's filter_cache_mib is too small"
                        .into(),
                )),
            };
        Ok(deployment.dispatcher.send(at.clone(), next).await?)
    }
}

impl Searcher {
    pub(crate) fn new(deployment: Arc<Deployment>) -> anyhow::Result<Self> {
        Ok(Self {
            catalog: deployment.require_databases()?,
            queries: QueryCache::new(deployment.clone()),
            chunks: Arc::new(ChunkCache::new(
                deployment.config.limits.chunk_cache_mib.get(),
            )),
            entries_scored: deployment
                .context
                .metrics
                .counter("entries_scored_total", "Entries scored against a query."),
            deployment,
        })
    }

    async fn score(&self, job: &Job, first: u32, lease: Lease) -> Result<Scoring, Failure> {
        let database = pinned_database(&self.catalog, job).await?;
        let (remade, query) = tokio::try_join!(
            self.remade(job, &database, first),
            self.queries.get(job, &database)
        )?;
        if job.resketch && remade.is_none() {
            return Ok(Scoring::Evicted);
        }

        let timer = self.deployment.metrics.timer(Stage::Score);
        let chunks = job.chunks_from(first);
        let stored = self.reader(&database, job.hints);
        let read = move |index| remade.clone().map_or_else(|| stored(index), Ok);
        let chunks = chunks.start as usize..chunks.end as usize;
        let (cache, deployment) = (self.chunks.clone(), self.deployment.clone());
        let columns = database.public_info().shared(job.columns.as_deref());
        let work = move || match &*query {
            Prepared::Exact(query) => {
                match query.compare_chunks(&database, chunks, &read, &lease) {
                    Ok(part) => Ok(Some(ResultSet::Exact(part.shared(&columns)))),
                    Err(CompareError::Stopped) => Ok(None),
                    Err(CompareError::Database(error)) => Err(error.into()),
                    Err(error) => Err(Failure::Final(error.to_string())),
                }
            }
            Prepared::Threshold(query) => {
                let read = |index| {
                    let (chunk, hit) = cache.get_gated(&database, index)?;
                    deployment.metrics.looked_up(Cache::Chunks, hit);
                    Ok(chunk)
                };
                match query.lock_chunks(&database, chunks, &read, &lease) {
                    Ok(part) => Ok(Some(ResultSet::Locked(part))),
                    Err(ThresholdError::Stopped) => Ok(None),
                    Err(ThresholdError::Database(error)) => Err(error.into()),
                    Err(error) => Err(Failure::Final(error.to_string())),
                }
            }
        };
        let Some(part) = blocking(work).await? else {
            return Ok(Scoring::Unwanted);
        };

        let (entries, bytes) = (part.entries(), part.to_bytes());
        let bytes = bytes.map_err(|error| Failure::Final(error.to_string()))?;
        self.deployment.jobs.put_part(job, first, &bytes).await?;
        self.entries_scored.inc_by(entries as u64);
        info!(chunk = first, entries, seconds = timer.stop(), "scored");
        Ok(Scoring::Stored)
    }

    /// A function that gives a chunk as it is stored, by its index. It blocks unless that is cached.
    fn reader(
        &self,
        database: &Arc<Database>,
        hinted: bool,
    ) -> impl Fn(usize) -> Result<Arc<Chunk>, sigdb_database::Error> + use<> {
        let deployment = self.deployment.clone();
        let cache = self.chunks.clone();
        let database = database.clone();
        move |index| {
            let (chunk, hit) = cache.get(&database, index, hinted)?;
            deployment.metrics.looked_up(Cache::Chunks, hit);
            Ok(chunk)
        }
    }

    /// For a job with parameters of its own, the task's one chunk with the filters that a hasher has
    /// made for it, unless those are gone.
    async fn remade(
        &self,
        job: &Job,
        database: &Arc<Database>,
        index: u32,
    ) -> Result<Option<Arc<Chunk>>, Failure> {
        let Some(parameters) = job.parameters.filter(|_| job.resketch) else {
            return Ok(None);
        };
        let key = FiltersKey::new(database, index, &parameters);
        let cache = &self.deployment.filters;
        let cached = match job.hints {
            true => cache.get_with_hints(&key, &parameters).await?,
            false => cache.get(&key, &parameters).await?.map(|it| (it, None)),
        };
        let Some((filters, hints)) = cached else {
            return Ok(None);
        };
        let stored = self.reader(database, false);
        let stored = Arc::unwrap_or_clone(blocking(move || stored(index as usize)).await?);
        let mut chunk = stored.with_filters(parameters, filters);
        if let Some(hints) = hints {
            chunk = chunk.and_then(|chunk| chunk.with_hints(hints));
        }
        Ok(chunk.map(Arc::new))
    }
}
