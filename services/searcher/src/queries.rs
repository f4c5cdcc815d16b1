//! Queries in the kernel's form, kept from one chunk of a job to the next.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use sigdb_jobs::{Cache, Deployment, Failure, Job, Stage};
use sigdb_protocol::{CheckedQuery, CompareError, Query};
use sigdb_runtime::{blocking, compute};

const TIDY: Duration = Duration::from_secs(1);

pub(crate) struct QueryCache {
    deployment: Arc<Deployment>,
    /// The longest unused first.
    kept: Mutex<Vec<(Job, Arc<CheckedQuery>)>>,
}

impl QueryCache {
    pub(crate) fn new(deployment: Arc<Deployment>) -> Self {
        Self {
            deployment,
            kept: Mutex::default(),
        }
    }

    /// A job's query: from the cache, or fetched and checked now.
    pub(crate) async fn get(&self, job: &Job) -> Result<Arc<CheckedQuery>, Failure> {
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
            None => self.prepare(job).await?,
        };
        self.kept.lock().push((job.clone(), query.clone()));
        Ok(query)
    }

    async fn prepare(&self, job: &Job) -> Result<Arc<CheckedQuery>, Failure> {
        self.make_room(job.query_bytes());
        let timer = self.deployment.metrics.timer(Stage::Prepare);
        let bytes = self.deployment.jobs.query(job).await?;
        let kernel = self.deployment.kernel;
        let checked = compute(move || {
            let query = Query::read(&bytes[..]).map_err(CompareError::Format);
            drop(bytes);
            query?.check(kernel)
        });
        let query = checked
            .await
            .map_err(|error| Failure::Final(format!("the query has changed in Redis: {error}")))?;
        self.make_room(query.bytes());
        timer.stop();
        Ok(Arc::new(query.packed(job.pack)))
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
            for at in jobs {
                let job = self.deployment.jobs.get(&at).await;
                if job.is_ok_and(|job| job.is_none_or(|job| job.status.state.is_final())) {
                    self.kept.lock().retain(|(job, _)| job.at() != at);
                    blocking(sigdb_modmul::release_freed_memory).await;
                }
            }
        }
    }
}
