//! Loading and saving the values of [`crate::state`], and the queries and results that they refer to.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use sigdb_api::{DatabaseName, JobId, JobRef, Refusal, State, TenantName};
use sigdb_runtime::Fault;
use sigdb_runtime::config::Limits;
use sigdb_runtime::store::{Store, Transaction};

use crate::state::{Ledger, Spent, StoredState};
use crate::{Failure, Job, Permit, Ticket};

const LEDGER: &str = "ledger";
/// The jobs in a tenant's list.
const RECENT: usize = 200;

/// Some file systems open one database under any case of its name, so case must not give a new budget.
pub(crate) fn budget_key(tenant: &TenantName, database: &DatabaseName) -> String {
    format!("budget:{tenant}:{}", database.to_string().to_lowercase())
}

/// Jobs' records, budgets, queries and results in the store.
#[derive(Clone)]
pub struct JobStore {
    pub(crate) store: Arc<dyn Store>,
    /// They say how long its values last.
    pub(crate) limits: Limits,
}

/// Reading.
impl JobStore {
    /// A job, unless there is none or it has expired.
    pub async fn get(&self, at: &JobRef) -> Result<Option<Job>, Fault> {
        self.store.read(&at.record_key()).await
    }

    /// A job that its tenant asks for. A client that hears that there is no such job pays for
    /// another, so that is made sure of first.
    pub async fn require(&self, at: &JobRef) -> Result<Job, Refusal> {
        if let Some(job) = self.get(at).await? {
            return Ok(job);
        }
        self.store.check_current().await?;
        self.get(at).await?.ok_or(Refusal::NoJob)
    }

    /// A job, if it runs and waits for the task that starts at this chunk.
    pub async fn waiting_for(&self, at: &JobRef, chunk: u32) -> Result<Option<Job>, Fault> {
        Ok(self.get(at).await?.filter(|job| job.waits_for(chunk)))
    }

    /// The permit for a job under the scheme `threshold`, from when it is given until the job ends.
    pub async fn permit(&self, at: &JobRef) -> Result<Option<Permit>, Fault> {
        self.store.read(&at.permit_key()).await
    }

    /// A tenant's latest jobs, newest first.
    pub async fn recent(&self, tenant: &TenantName) -> Result<Vec<Job>, Fault> {
        self.store.recent_jobs(tenant).await
    }

    /// A job's encrypted result. Refused if the job is not done, or its result has expired.
    pub async fn result(&self, job: &Job) -> Result<Vec<u8>, Refusal> {
        self.store.job_result(&job.at(), &job.status).await
    }

    /// Frees the room that a job's result takes. Refused if the job is not done.
    pub async fn delete_result(&self, job: &Job) -> Result<(), Refusal> {
        Refusal::unless_done(&job.status)?;
        Ok(self.store.delete(job.at().result_key()).await?)
    }

    /// Every query that takes room in the store.
    pub async fn tickets(&self) -> Result<Vec<Ticket>, Fault> {
        let ledger: Ledger = self.store.read(LEDGER).await?.unwrap_or_default();
        Ok(ledger.tickets)
    }

    pub(crate) async fn spent(
        &self,
        tenant: &TenantName,
        database: &DatabaseName,
    ) -> Result<Spent, Fault> {
        let stored = self.store.read(&budget_key(tenant, database)).await?;
        Ok(stored.unwrap_or_default())
    }
}

/// The pieces of a query and the parts of a result are too large for a transaction. Each is written
/// under a key of its own, before any record counts on it, so writing one twice does no harm.
impl JobStore {
    /// A job's whole query, as it was submitted. Fails for good if the store has lost a piece.
    pub async fn query(&self, job: &Job) -> Result<Vec<u8>, Failure> {
        let mut bytes = Vec::with_capacity(job.upload.bytes as usize);
        for (index, key) in job.upload.keys(&job.tenant).enumerate() {
            let piece = self.store.get(&key).await?;
            bytes.extend(piece.ok_or_else(|| Failure::Final(missing_piece(index)))?);
        }
        Ok(bytes)
    }

    /// Stores a chunk's part of the result, for as long as its job may run.
    pub async fn put_part(&self, job: &Job, chunk: u32, part: &[u8]) -> Result<(), Fault> {
        let key = job.part_key(chunk);
        self.store.put(&key, part, self.query_lifetime()).await
    }

    /// Whether a chunk's part of the result is stored.
    pub async fn has_part(&self, job: &Job, chunk: u32) -> Result<bool, Fault> {
        self.store.contains(&job.part_key(chunk)).await
    }

    /// A chunk's part of the result, if it is stored.
    pub async fn part(&self, job: &Job, chunk: u32) -> Result<Option<Vec<u8>>, Fault> {
        self.store.get(&job.part_key(chunk)).await
    }
}

/// Each change is one transaction.
impl JobStore {
    pub(crate) async fn forget_spent(
        &self,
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
        &self,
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

    /// Applies `step` to all that is stored about a job, and saves what it changed unless it fails. The budget is
    /// the one for `database`.
    pub(crate) async fn change<T, E: From<Fault>>(
        &self,
        at: &JobRef,
        database: &DatabaseName,
        step: impl Fn(&mut StoredState) -> Result<T, E>,
    ) -> Result<T, E> {
        let budget = budget_key(&at.tenant, database);
        let attempt = async |change: &mut Transaction<'_>| {
            let mut before = StoredState {
                ledger: change.read(LEDGER).await?.unwrap_or_default(),
                spent: change.read(&budget).await?.unwrap_or_default(),
                permit: change.read(&at.permit_key()).await?,
                ..StoredState::default()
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
            if after.permit != before.permit {
                change.write(&at.permit_key(), &after.permit, Some(self.query_lifetime()));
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
        &self,
        at: &JobRef,
        step: impl Fn(&mut StoredState) -> T,
    ) -> Result<Option<T>, Fault> {
        let Some(seen) = self.get(at).await? else {
            return Ok(None);
        };
        // Its id may have passed to another job meanwhile, with another database's budget.
        let is_seen = |job: &Job| job.has_query_of(&seen);
        let step = |stored: &mut StoredState| {
            Ok(stored
                .job
                .as_ref()
                .is_some_and(is_seen)
                .then(|| step(stored)))
        };
        self.change(at, &seen.status.database, step).await
    }

    /// Deletes a query and frees its room, if its ticket is still this one. The job's record may be unreadable.
    pub async fn release(&self, ticket: &Ticket) -> Result<(), Fault> {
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
    pub(crate) async fn record_refused(&self, job: &Job) -> Result<(), Fault> {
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

    async fn write_new_job(&self, job: &Job, change: &mut Transaction<'_>) -> Result<(), Fault> {
        let key = JobRef::recent_key(&job.tenant);
        let mut recent: Vec<JobId> = change.read(&key).await?.unwrap_or_default();
        recent.retain(|&id| id != job.status.id);
        recent.truncate(RECENT - 1);
        recent.insert(0, job.status.id);
        change.write(&key, &recent, Some(self.record_lifetime(State::Queued)));
        self.write_job(job, change);
        Ok(())
    }

    fn write_job(&self, job: &Job, change: &mut Transaction<'_>) {
        let lifetime = self.record_lifetime(job.status.state);
        change.write(&job.at().record_key(), job, Some(lifetime));
    }

    /// A collector deletes a query at its job's deadline. Expiry is for when none does.
    pub(crate) fn query_lifetime(&self) -> Duration {
        self.limits.upload_seconds.get() + 2 * self.limits.job_seconds.get()
    }

    pub(crate) fn record_lifetime(&self, state: State) -> Duration {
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

pub(crate) fn missing_piece(index: usize) -> String {
    format!(
        "piece {index} of the query is missing from Redis, which may have been emptied or have evicted it"
    )
}
