//! Ending a job or reopening it, and telling the audit trail and the metrics once.

use jiff::Timestamp;
use sigdb_api::{JobRef, State};
use sigdb_runtime::Fault;

use crate::state::{JobEnd, StoredState};
use crate::{Audit, Job, JobMetrics, JobStore, Phase};

/// Ends jobs. Only a job's first end counts, and a later one changes nothing.
pub struct Finisher {
    pub(crate) jobs: JobStore,
    pub(crate) audit: Audit,
    pub(crate) metrics: JobMetrics,
}

impl Finisher {
    /// Ends a job, unless it has ended, and gives it as it then is.
    pub(crate) async fn end(&self, at: &JobRef, end: JobEnd<'_>) -> Result<Option<Job>, Fault> {
        let step =
            |stored: &mut StoredState| (stored.end(end, Timestamp::now()), stored.job.clone());
        let Some((ended_now, Some(job))) = self.jobs.change_accepted(at, step).await? else {
            return Ok(None);
        };
        if ended_now {
            self.audit.job(&job, None);
            self.metrics.ended(&job);
        }
        Ok(Some(job))
    }

    /// Stores a job's whole result, and marks the job as done.
    ///
    /// The result is stored first, so that no job is done without one. A replica gets it first too,
    /// and with it the job's charge, so that a failover can't forget the charge for a result that
    /// has been fetched.
    pub async fn finish(&self, at: &JobRef, result: &[u8]) -> Result<(), Fault> {
        let (store, lifetime) = (&self.jobs.store, self.jobs.record_lifetime(State::Done));
        // From here on the job can't be refunded.
        if self.jobs.update(at, Job::begin_sealing).await?.is_none() {
            return Ok(());
        }
        if let Err(fault) = store.put(&at.result_key(), result, lifetime).await {
            if matches!(fault, Fault::Full | Fault::DiskFull) {
                self.jobs.update(at, Job::abandon_sealing).await?;
            }
            return Err(fault);
        }
        store.safeguard(&at.result_key()).await?;
        match self.end(at, JobEnd::Done).await? {
            Some(job) if job.status.state == State::Done => Ok(()),
            _ => store.delete(at.result_key()).await,
        }
    }

    /// Fails a job. The tenant is told the reason, and refunded unless it may have seen a result.
    pub async fn fail(&self, at: &JobRef, reason: &str) -> Result<(), Fault> {
        self.end(at, JobEnd::Failed(reason)).await.map(drop)
    }

    /// Cancels a job, and gives it as it then is, if there is one. Nothing is refunded.
    pub async fn cancel(&self, at: &JobRef, reason: &str) -> Result<Option<Job>, Fault> {
        let job = self.end(at, JobEnd::Cancelled(reason)).await?;
        // If it had failed with a dead letter, it can't be reopened from now on.
        for ticket in self.jobs.tickets().await? {
            if ticket.at == *at && ticket.phase == Phase::Held {
                self.jobs.release(&ticket).await?;
            }
        }
        Ok(job)
    }

    /// Lets a job that failed with a dead letter go on, and takes its refund back. Gives whether its
    /// query was still held, and its tenant's budget had room.
    pub(crate) async fn reopen(&self, at: &JobRef) -> Result<bool, Fault> {
        let reopen = |stored: &mut StoredState| {
            let reopened = stored.reopen(Timestamp::now());
            stored.job.clone().filter(|_| reopened)
        };
        let job = self.jobs.change_accepted(at, reopen).await?.flatten();
        Ok(job.inspect(|job| self.audit.job(job, None)).is_some())
    }
}

#[cfg(test)]
mod tests;
