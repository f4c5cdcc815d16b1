//! Queries in the kernel's form, kept from one chunk of a job to the next.

use std::fmt::Display;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use sigdb_database::Database;
use sigdb_jobs::{Cache, Deployment, Failure, Job, Stage};
use sigdb_protocol::{CheckedQuery, CompareError, LockPlan, PermittedQuery, Query};
use sigdb_runtime::{blocking, compute};

const TIDY: Duration = Duration::from_secs(1);

/// A query that is ready for its job's chunks.
pub(crate) enum Prepared {
    Exact(Box<CheckedQuery>),
    Threshold(Box<PermittedQuery>),
}

impl Prepared {
    fn bytes(&self) -> u64 {
        match self {
            Self::Exact(query) => query.bytes(),
            Self::Threshold(query) => query.bytes(),
        }
    }
}

pub(crate) struct QueryCache {
    deployment: Arc<Deployment>,
    /// The longest unused first.
    kept: Mutex<Vec<(Job, Arc<Prepared>)>>,
}

impl QueryCache {
    pub(crate) fn new(deployment: Arc<Deployment>) -> Self {
        Self {
            deployment,
            kept: Mutex::default(),
        }
    }

    /// A job's query: from the cache, or fetched and checked now. `database` is the version that the job is pinned to.
    pub(crate) async fn get(
        &self,
        job: &Job,
        database: &Database,
    ) -> Result<Arc<Prepared>, Failure> {
        let found = self
            .kept
            .lock()
            .extract_if(.., |(other, _)| other.has_query_of(job))
            .next();
        self.deployment
            .metrics
            .looked_up(Cache::Queries, found.is_some());
        let query = match found {
            Some((_, query)) => query,
            None => self.prepare(job, database).await?,
        };
        self.kept.lock().push((job.clone(), query.clone()));
        Ok(query)
    }

    async fn prepare(&self, job: &Job, database: &Database) -> Result<Arc<Prepared>, Failure> {
        self.make_room(job.query_bytes());
        let timer = self.deployment.metrics.timer(Stage::Prepare);
        let bytes = self.deployment.jobs.query(job).await?;
        let (kernel, pack) = (self.deployment.kernel, job.pack);
        let unfit = |error: &dyn Display| {
            Failure::Final(format!("the query has changed in Redis: {error}"))
        };
        let query = if let Some(locking) = job.threshold {
            let plan = LockPlan::new(database, locking.radius, job.columns.as_deref());
            let plan = plan.map_err(|error| Failure::Final(error.to_string()))?;
            let lost = || {
                Failure::Final("its permit is missing from Redis, which may have evicted it".into())
            };
            let permit = self
                .deployment
                .jobs
                .permit(&job.at())
                .await?
                .ok_or_else(lost)?;
            let query =
                compute(move || PermittedQuery::new(&bytes, plan, permit.secrets(), kernel));
            Prepared::Threshold(query.await.map_err(|error| unfit(&error))?.into())
        } else {
            let checked = compute(move || {
                let query = Query::read(&bytes[..]).map_err(CompareError::Format);
                drop(bytes);
                query?.check(kernel)
            });
            Prepared::Exact(
                checked
                    .await
                    .map_err(|error| unfit(&error))?
                    .packed(pack)
                    .into(),
            )
        };
        self.make_room(query.bytes());
        timer.stop();
        Ok(Arc::new(query))
    }

    fn make_room(&self, needed: u64) {
        let mut kept = self.kept.lock();
        let room = self.deployment.config.limits.query_cache_mib.get();
        while !kept.is_empty()
            && needed + kept.iter().map(|(_, query)| query.bytes()).sum::<u64>() > room
        {
            kept.remove(0);
        }
    }

    /// Frees each query soon after its job has ended.
    pub(crate) async fn forget_ended_jobs(&self) -> ! {
        loop {
            tokio::time::sleep(TIDY).await;
            let jobs = Vec::from_iter(self.kept.lock().iter().map(|(job, _)| job.at()));
            let was_busy = !jobs.is_empty();
            for at in jobs {
                let job = self.deployment.jobs.get(&at).await;
                if job.is_ok_and(|job| job.is_none_or(|job| job.status.state.is_final())) {
                    self.kept.lock().retain(|(job, _)| job.at() != at);
                }
            }
            // While jobs keep coming, the next one needs that memory again.
            if was_busy && self.kept.lock().is_empty() {
                blocking(sigdb_modmul::release_freed_memory).await;
            }
        }
    }
}
