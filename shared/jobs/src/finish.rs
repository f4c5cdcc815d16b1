//! Ending a job or reopening it, and telling the audit trail and the metrics once.

use jiff::Timestamp;
use sigdb_runtime::Fault;

use crate::audit::Audit;
use crate::metrics::Signals;
use crate::state::{Books, Ending};
use crate::store::Records;
use crate::{Job, JobRef, Phase, State};

#[derive(Clone, Copy)]
pub(crate) struct Endings<'a> {
    pub(crate) records: Records<'a>,
    pub(crate) audit: &'a Audit,
    pub(crate) signals: &'a Signals,
}

impl Endings<'_> {
    /// Ends a job, unless it has ended, and gives it as it then is.
    pub(crate) async fn end(self, at: &JobRef, ending: Ending<'_>) -> Result<Option<Job>, Fault> {
        let end = |books: &mut Books| (books.end(ending, Timestamp::now()), books.job.clone());
        let Some((ended_now, Some(job))) = self.records.change_accepted(at, end).await? else {
            return Ok(None);
        };
        if ended_now {
            self.audit.job(&job, None);
            self.signals.ended(&job);
        }
        Ok(Some(job))
    }

    /// The result is stored first, so that no job is done without one. A replica gets it first too,
    /// and with it the job's charge, so that a failover can't forget the charge for a result that
    /// has been fetched.
    pub(crate) async fn finish(self, at: &JobRef, result: &[u8]) -> Result<(), Fault> {
        let (store, lifetime) = (
            self.records.store,
            self.records.record_lifetime(State::Done),
        );
        // From here on the job can't be refunded.
        if self.records.update(at, Job::begin_sealing).await?.is_none() {
            return Ok(());
        }
        if let Err(fault) = store.put(&at.result_key(), result, lifetime).await {
            if matches!(fault, Fault::Full | Fault::DiskFull) {
                self.records.update(at, Job::abandon_sealing).await?;
            }
            return Err(fault);
        }
        store.safeguard(&at.result_key()).await?;
        match self.end(at, Ending::Done).await? {
            Some(job) if job.status.state == State::Done => Ok(()),
            _ => store.delete(at.result_key()).await,
        }
    }

    pub(crate) async fn cancel(self, at: &JobRef, reason: &str) -> Result<Option<Job>, Fault> {
        let job = self.end(at, Ending::Cancelled(reason)).await?;
        // If it had failed with a dead letter, it can't be reopened from now on.
        for ticket in self.records.ledger().await?.tickets {
            if ticket.at == *at && ticket.phase == Phase::Held {
                self.records.release(&ticket).await?;
            }
        }
        Ok(job)
    }

    pub(crate) async fn reopen(self, at: &JobRef) -> Result<bool, Fault> {
        let reopen = |books: &mut Books| {
            let reopened = books.reopen(Timestamp::now());
            books.job.clone().filter(|_| reopened)
        };
        let job = self.records.change_accepted(at, reopen).await?.flatten();
        Ok(job.inspect(|job| self.audit.job(job, None)).is_some())
    }
}
