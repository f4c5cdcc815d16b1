//! One task: a chunk's part of a result.

use std::sync::Arc;

use prometheus::IntCounter;
use sigdb_database::{Catalog, Chunk, Database};
use sigdb_jobs::{Failure, FiltersKey, Handler, Job, Lease, Message, Owner, Stage, Task};
use sigdb_protocol::CompareError;
use sigdb_runtime::{blocking, compute};
use tracing::info;

use crate::cache::Queries;

/// After this many, the cache is too small for the jobs that share it.
const MOST_EVICTIONS: u32 = 5;

pub(crate) struct Searcher {
    owner: Arc<Owner>,
    catalog: Catalog,
    pub(crate) queries: Queries,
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
            entries_scored: owner
                .context
                .metrics
                .counter("entries_scored_total", "Entries scored against a query."),
            owner,
        })
    }

    async fn score(&self, job: &Job, index: u32, lease: Lease) -> Result<Outcome, Failure> {
        let database = Owner::database_of(&self.catalog, job).await?;
        let (chunk, query) =
            tokio::try_join!(self.chunk(job, &database, index), self.queries.get(job))?;
        let Some(chunk) = chunk else {
            return Ok(Outcome::Evicted);
        };

        let (timer, entries) = (self.owner.timer(Stage::Score), chunk.entries().len());
        let part = match compute(move || query.compare_chunk(&database, &chunk, &lease)).await {
            Ok(part) => part,
            Err(CompareError::Stopped) => return Ok(Outcome::Unwanted),
            Err(error) => return Err(Failure::Final(error.to_string())),
        };
        self.owner
            .put_part(
                job,
                index,
                &part
                    .to_bytes()
                    .map_err(|error| Failure::Final(error.to_string()))?,
            )
            .await?;
        self.entries_scored.inc_by(entries as u64);
        info!(chunk = index, entries, seconds = timer.stop(), "scored");
        Ok(Outcome::Stored)
    }

    /// The chunk, with the filters that the job's parameters call for, unless those are gone.
    async fn chunk(
        &self,
        job: &Job,
        database: &Arc<Database>,
        index: u32,
    ) -> Result<Option<Chunk>, Failure> {
        let stored = database.clone();
        let chunk = blocking(move || stored.chunk(index as usize)).await?;
        let Some(parameters) = job.parameters.filter(|_| job.resketch) else {
            return Ok(Some(chunk));
        };
        let filters = self
            .owner
            .filters(&FiltersKey::new(database, index, &parameters), &parameters)
            .await?;
        Ok(filters.and_then(|filters| chunk.with_filters(parameters, filters)))
    }
}
