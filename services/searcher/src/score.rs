//! One task: its chunks' part of a result.

use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use prometheus::IntCounter;
use sigdb_database::{Catalog, Chunk, Database};
use sigdb_jobs::{Cache, Failure, FiltersKey, Handler, Job, Lease, Message, Owner, Stage, Task};
use sigdb_protocol::{CheckedQuery, CompareError, ResultSet};
use sigdb_runtime::{blocking, compute};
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
        let mut chunks = stream::iter(job.chunks_from(first))
            .map(|index| self.chunk(job, &database, index))
            .buffered(1 + CheckedQuery::READ_AHEAD);
        let (mut next, query) = tokio::try_join!(chunks.try_next(), self.queries.get(job))?;

        let (timer, mut parts) = (self.owner.timer(Stage::Score), Vec::new());
        while let Some(chunk) = next {
            let Some(chunk) = chunk else {
                return Ok(Outcome::Evicted);
            };
            let (query, database, lease) = (query.clone(), database.clone(), lease.clone());
            match compute(move || query.compare_chunk(&database, &chunk, &lease)).await {
                Ok(part) => parts.push(part),
                Err(CompareError::Stopped) => return Ok(Outcome::Unwanted),
                Err(error) => return Err(Failure::Final(error.to_string())),
            }
            next = chunks.try_next().await?;
        }

        let entries: usize = parts.iter().map(ResultSet::entries).sum();
        let part = together(parts).map_err(|error| Failure::Final(error.to_string()))?;
        self.owner.put_part(job, first, &part).await?;
        self.entries_scored.inc_by(entries as u64);
        info!(chunk = first, entries, seconds = timer.stop(), "scored");
        Ok(Outcome::Stored)
    }

    /// The chunk, with the filters that the job's parameters call for, unless those are gone. Its
    /// file is read on a thread of its own, which goes on while an earlier chunk is scored.
    async fn chunk(
        &self,
        job: &Job,
        database: &Arc<Database>,
        index: u32,
    ) -> Result<Option<Arc<Chunk>>, Failure> {
        let (owner, stored, cache) = (&self.owner, database.clone(), self.chunks.clone());
        let hinted = job.hints && !job.resketch;
        let (chunk, hit) = blocking(move || cache.get(&stored, index, hinted)).await?;
        owner.looked_up(Cache::Chunks, hit);
        let Some(parameters) = job.parameters.filter(|_| job.resketch) else {
            return Ok(Some(chunk));
        };

        let key = FiltersKey::new(database, index, &parameters);
        let filters = owner.filters(&key, &parameters).await?;
        let chunk = filters
            .and_then(|filters| Arc::unwrap_or_clone(chunk).with_filters(parameters, filters));
        let hints = if job.hints {
            owner.hints(&key).await?
        } else {
            None
        };
        Ok(match hints {
            Some(hints) => chunk.and_then(|chunk| chunk.with_hints(hints)),
            None => chunk,
        }
        .map(Arc::new))
    }
}

/// The file of one result with all these parts' entries.
fn together(parts: Vec<ResultSet>) -> anyhow::Result<Vec<u8>> {
    let mut parts = parts.into_iter();
    let mut all = parts.next().ok_or(CompareError::Parts)?;
    parts.try_for_each(|part| all.append(part))?;
    Ok(all.to_bytes()?)
}
