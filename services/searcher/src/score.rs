//! One task: its chunks' part of a result.

use std::sync::Arc;

use prometheus::IntCounter;
use sigdb_database::{Catalog, Chunk, Database};
use sigdb_jobs::{Cache, Failure, FiltersKey, Handler, Job, Lease, Message, Owner, Stage, Task};
use sigdb_protocol::CompareError;
use sigdb_runtime::blocking;
use tracing::info;

use crate::chunks::Chunks;
use crate::queries::Queries;

/// After this many, the cache is too small for the jobs that share it.
const MOST_EVICTIONS: u32 = 5;

pub(crate) struct Searcher {
    owner: Arc<Owner>,
    catalog: Catalog,
    pub(crate) queries: Queries,
    chunks: Arc<Chunks>,
    entries_scored: IntCounter,
}

enum Outcome {
    Stored,
    /// The job ended, or another searcher was first.
    Unwanted,
    /// The hashers' filters left the cache.
    Evicted,
}

impl Handler for Searcher {
    async fn handle(&self, message: &Message) -> Result<(), Failure> {
        let (owner, at) = (&self.owner, &message.at);
        let Task::Score { chunk, evictions } = message.task else {
            return Ok(());
        };
        let Some(job) = owner.jobs.get(at).await?.filter(|job| job.waits_for(chunk)) else {
            return Ok(());
        };

        let outcome = match owner.has_part(&job, chunk).await? {
            true => Outcome::Stored,
            false => {
                owner
                    .leased(&job, chunk, |lease| self.score(&job, chunk, lease))
                    .await?
            }
        };
        let next =
            match outcome {
                Outcome::Stored => Task::Scored { chunk },
                Outcome::Unwanted => return Ok(()),
                Outcome::Evicted if evictions < MOST_EVICTIONS => Task::Hash {
                    chunk,
                    evictions: evictions + 1,
                },
                Outcome::Evicted => return Err(Failure::Final(
                    "its filters keep leaving the cache; the owner's filter_cache_mib is too small"
                        .into(),
                )),
            };
        Ok(owner.send(at.clone(), next).await?)
    }
}

impl Searcher {
    pub(crate) fn new(owner: Arc<Owner>) -> anyhow::Result<Self> {
        Ok(Self {
            catalog: owner.require_databases()?,
            queries: Queries::new(owner.clone()),
            chunks: Arc::new(Chunks::new(owner.config.limits.chunk_cache_mib.get())),
            entries_scored: owner
                .context
                .metrics
                .counter("entries_scored_total", "Entries scored against a query."),
            owner,
        })
    }

    async fn score(&self, job: &Job, first: u32, lease: Lease) -> Result<Outcome, Failure> {
        let database = Owner::database_of(&self.catalog, job).await?;
        let (remade, query) =
            tokio::try_join!(self.remade(job, &database, first), self.queries.get(job))?;
        if job.resketch && remade.is_none() {
            return Ok(Outcome::Evicted);
        }

        let (timer, chunks) = (self.owner.timer(Stage::Score), job.chunks_from(first));
        let stored = self.reader(&database, job.hints);
        let read = move |index| remade.clone().map_or_else(|| stored(index), Ok);
        let chunks = chunks.start as usize..chunks.end as usize;
        let part =
            match blocking(move || query.compare_chunks(&database, chunks, &read, &lease)).await {
                Ok(part) => part,
                Err(CompareError::Stopped) => return Ok(Outcome::Unwanted),
                Err(CompareError::Database(error)) => return Err(error.into()),
                Err(error) => return Err(Failure::Final(error.to_string())),
            };

        let (entries, bytes) = (part.entries(), part.to_bytes());
        let bytes = bytes.map_err(|error| Failure::Final(error.to_string()))?;
        self.owner.put_part(job, first, &bytes).await?;
        self.entries_scored.inc_by(entries as u64);
        info!(chunk = first, entries, seconds = timer.stop(), "scored");
        Ok(Outcome::Stored)
    }

    /// A function that gives a chunk as it is stored, by its index. It blocks unless that is cached.
    fn reader(
        &self,
        database: &Arc<Database>,
        hinted: bool,
    ) -> impl Fn(usize) -> Result<Arc<Chunk>, sigdb_database::Error> + use<> {
        let (owner, cache, database) = (self.owner.clone(), self.chunks.clone(), database.clone());
        move |index| {
            let (chunk, hit) = cache.get(&database, index, hinted)?;
            owner.looked_up(Cache::Chunks, hit);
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
        let cached = match job.hints {
            true => self.owner.filters_with_hints(&key, &parameters).await?,
            false => self
                .owner
                .filters(&key, &parameters)
                .await?
                .map(|filters| (filters, None)),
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
