//! Loading and saving the values of [`crate::state`]. Each change is one transaction.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use sigdb_runtime::Fault;
use sigdb_runtime::config::Limits;
use sigdb_runtime::store::{Store, Transaction};

use crate::state::{Books, Ledger, Spent};
use crate::{DatabaseName, Job, JobId, JobRef, Refusal, State, TenantName, Ticket};

const LEDGER: &str = "ledger";
/// The jobs in a tenant's list.
const RECENT: usize = 200;

/// Some file systems open one database under any case of its name, so case must not give a new budget.
fn budget_key(tenant: &TenantName, database: &DatabaseName) -> String {
    format!("budget:{tenant}:{}", database.to_string().to_lowercase())
}

/// Reads jobs. It needs no more of Redis than a tenant's read-only user may do.
///
/// Each method fails if the store is away, or holds a record that can't be read.
#[derive(Clone)]
pub struct Jobs(pub Arc<dyn Store>);

impl Jobs {
    /// A job, unless there is none or it has expired.
    pub async fn get(&self, at: &JobRef) -> Result<Option<Job>, Fault> {
        self.0.read(&at.record_key()).await
    }

    /// A tenant's latest jobs, newest first.
    pub async fn recent(&self, tenant: &TenantName) -> Result<Vec<Job>, Fault> {
        self.0.recent_jobs(tenant).await
    }

    /// A job's encrypted result. Refused if the job is not done, or its result has expired.
    pub async fn result(&self, job: &Job) -> Result<Vec<u8>, Refusal> {
        self.0.job_result(&job.at(), &job.status).await
    }
}

/// The store, and the limits that say how long its values last.
#[derive(Clone, Copy)]
pub(crate) struct Records<'a> {
    pub(crate) store: &'a dyn Store,
    pub(crate) limits: &'a Limits,
}

impl Records<'_> {
    pub(crate) async fn job(self, at: &JobRef) -> Result<Option<Job>, Fault> {
        self.store.read(&at.record_key()).await
    }

    pub(crate) async fn ledger(self) -> Result<Ledger, Fault> {
        Ok(self.store.read(LEDGER).await?.unwrap_or_default())
    }

    pub(crate) async fn spent(
        self,
        tenant: &TenantName,
        database: &DatabaseName,
    ) -> Result<Spent, Fault> {
        let stored = self.store.read(&budget_key(tenant, database)).await?;
        Ok(stored.unwrap_or_default())
    }

    pub(crate) async fn forget_spent(
        self,
        tenant: &TenantName,
        database: &DatabaseName,
    ) -> Result<(), Fault> {
        let forget = async |change: &mut Transaction<'_>| {
            let nothing = Spent::since(Timestamp::now());
            change.write(&budget_key(tenant, database), &nothing, None);
            Ok(())
        };
        self.store.transact(forget).await
    }

    /// Applies `step` to a job's record alone. If that changes it, gives it with `step`'s outcome.
    pub(crate) async fn update<T>(
        self,
        at: &JobRef,
        step: impl Fn(&mut Job) -> T,
    ) -> Result<Option<(Job, T)>, Fault> {
        let attempt = async |change: &mut Transaction<'_>| {
            let Some(before) = change.read::<Job>(&at.record_key()).await? else {
                return Ok(None);
            };
            let mut job = before.clone();
            let outcome = step(&mut job);
            Ok((job != before).then(|| {
                self.write_job(&job, change);
                (job, outcome)
            }))
        };
        self.store.transact(attempt).await
    }

    /// Applies `step` to a job's books, and saves what it changed unless it fails. The budget is
    /// the one for `database`.
    pub(crate) async fn change<T, E: From<Fault>>(
        self,
        at: &JobRef,
        database: &DatabaseName,
        step: impl Fn(&mut Books) -> Result<T, E>,
    ) -> Result<T, E> {
        let budget = budget_key(&at.tenant, database);
        let attempt = async |change: &mut Transaction<'_>| {
            let mut before = Books {
                ledger: change.read(LEDGER).await?.unwrap_or_default(),
                spent: change.read(&budget).await?.unwrap_or_default(),
                ..Books::default()
            };
            // Last, so that a job is never refused for a ticket or a charge that is its own.
            before.job = change.read(&at.record_key()).await?;

            let mut after = before.clone();
            let outcome = step(&mut after)?;
            for key in after.freed {
                change.delete(key);
            }
            if after.ledger != before.ledger {
                write_ledger(&after.ledger, change);
            }
            if after.spent != before.spent {
                change.write(&budget, &after.spent, None);
            }
            match (&before.job, &after.job) {
                (None, Some(job)) => self.write_new_job(job, change).await?,
                (Some(old), Some(job)) if job != old => self.write_job(job, change),
                _ => {}
            }
            Ok(outcome)
        };
        self.store.transact(attempt).await
    }

    /// As [`Self::change`], for a job that has been accepted. Gives `None` if there is none.
    pub(crate) async fn change_accepted<T>(
        self,
        at: &JobRef,
        step: impl Fn(&mut Books) -> T,
    ) -> Result<Option<T>, Fault> {
        let Some(seen) = self.job(at).await? else {
            return Ok(None);
        };
        // Its id may have passed to another job meanwhile, with another database's budget.
        let is_seen = |job: &Job| job.has_query_of(&seen);
        let step =
            |books: &mut Books| Ok(books.job.as_ref().is_some_and(is_seen).then(|| step(books)));
        self.change(at, &seen.status.database, step).await
    }

    /// Frees a query's room, if its ticket is still this one. The job's record may be unreadable.
    pub(crate) async fn release(self, ticket: &Ticket) -> Result<(), Fault> {
        let attempt = async |change: &mut Transaction<'_>| {
            let mut ledger: Ledger = change.read(LEDGER).await?.unwrap_or_default();
            if ledger.release(ticket) {
                ticket.keys().for_each(|key| change.delete(key));
                write_ledger(&ledger, change);
            }
            Ok(())
        };
        self.store.transact(attempt).await
    }

    /// Records a job that has failed before it was accepted, and deletes its query. If there is a
    /// job with its id, nothing is changed.
    pub(crate) async fn record_refused(self, job: &Job) -> Result<(), Fault> {
        let attempt = async |change: &mut Transaction<'_>| {
            if change.read::<Job>(&job.at().record_key()).await?.is_none() {
                job.upload
                    .keys(&job.tenant)
                    .for_each(|key| change.delete(key));
                self.write_new_job(job, change).await?;
            }
            Ok(())
        };
        self.store.transact(attempt).await
    }

    async fn write_new_job(self, job: &Job, change: &mut Transaction<'_>) -> Result<(), Fault> {
        let key = JobRef::recent_key(&job.tenant);
        let mut recent: Vec<JobId> = change.read(&key).await?.unwrap_or_default();
        recent.retain(|&id| id != job.status.id);
        recent.truncate(RECENT - 1);
        recent.insert(0, job.status.id);
        change.write(&key, &recent, Some(self.record_lifetime(State::Queued)));
        self.write_job(job, change);
        Ok(())
    }

    fn write_job(self, job: &Job, change: &mut Transaction<'_>) {
        let lifetime = self.record_lifetime(job.status.state);
        change.write(&job.at().record_key(), job, Some(lifetime));
    }

    /// A collector deletes a query at its job's deadline. Expiry is for when none does.
    pub(crate) fn query_lifetime(self) -> Duration {
        self.limits.upload_seconds.get() + 2 * self.limits.job_seconds.get()
    }

    pub(crate) fn record_lifetime(self, state: State) -> Duration {
        let to_run = match state.is_final() {
            true => Duration::ZERO,
            false => self.query_lifetime(),
        };
        to_run + self.limits.result_seconds.get()
    }
}

fn write_ledger(ledger: &Ledger, change: &mut Transaction<'_>) {
    match ledger.tickets.is_empty() {
        true => change.delete(LEDGER.into()),
        false => change.write(LEDGER, ledger, None),
    }
}
