//! The changes that touch a job's record, the ledger and a budget at once.

use std::time::Duration;

use jiff::Timestamp;
use sigdb_api::{DatabaseName, Refusal, State};

use super::{Job, Ledger, Permit, Phase, Spent, Ticket};

/// All that is stored about one job. After a refusal it must not be saved.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct StoredState {
    /// Its record, once it is accepted.
    pub(crate) job: Option<Job>,
    pub(crate) ledger: Ledger,
    /// Its tenant's queries of its database.
    pub(crate) spent: Spent,
    /// Under the scheme `threshold`, what it was paid for with.
    pub(crate) permit: Option<Permit>,
    /// The keys of the values that the changes so far have made needless, to be deleted with them.
    pub(crate) freed: Vec<String>,
}

/// The limits that hold for one tenant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TenantLimits {
    /// Its queries of each database: by the day, and in all.
    pub(crate) budget: (u32, u32),
    /// Its jobs at one time.
    pub(crate) in_flight: u32,
    /// The bytes of every tenant's queries together.
    pub(crate) room: u64,
    /// The time from a job's acceptance to its deadline.
    pub(crate) job_time: Duration,
}

/// How a job ends, with the reason that its tenant is told.
#[derive(Clone, Copy, Debug)]
pub(crate) enum JobEnd<'a> {
    Done,
    Cancelled(&'a str),
    Failed(&'a str),
    /// It fails, but keeps its query and its scored chunks, so that it can be reopened.
    DeadLetter(&'a str),
}

impl StoredState {
    /// Makes room for a query that is about to arrive, unless its job exists. Nothing is charged,
    /// but a query that couldn't be paid for is refused now, before it is sent.
    pub(crate) fn reserve(
        &mut self,
        ticket: &Ticket,
        database: &DatabaseName,
        limits: TenantLimits,
        now: Timestamp,
    ) -> Result<(), Refusal> {
        if self.job.is_none() {
            if self.permit.is_none() {
                self.spent.charge(limits.budget, database, now)?;
            }
            let freed = self
                .ledger
                .reserve(ticket.clone(), limits.in_flight, limits.room)?;
            self.freed.extend(freed.iter().flat_map(Ticket::keys));
        }
        Ok(())
    }

    /// Records a job whose query has arrived under `ticket`, and charges for it or uses its permit up,
    /// unless the job exists. Gives the job that then exists.
    pub(crate) fn accept(
        &mut self,
        job: &Job,
        ticket: &Ticket,
        limits: TenantLimits,
    ) -> Result<&Job, Refusal> {
        if self.job.is_none() {
            let now = job.status.created;
            let current = self.ledger.ticket(&ticket.at);
            let current = current
                .filter(|current| *current == ticket)
                .ok_or(Refusal::Superseded)?;
            let database = &job.status.database;
            match (job.threshold, &mut self.permit) {
                (None, _) => self.spent = self.spent.charge(limits.budget, database, now)?,
                (Some(locking), Some(permit)) if permit.admits(database, locking.gate_digest) => {
                    permit.is_used = true
                }
                (Some(_), _) => return Err(Refusal::NoPermit),
            }
            (current.phase, current.deadline) = (Phase::Active, now + limits.job_time);
        }
        Ok(self.job.get_or_insert_with(|| {
            let mut job = job.clone();
            job.budget = Some(limits.budget);
            job.recharged = job
                .threshold
                .and(self.permit.as_ref())
                .map(|permit| permit.charged);
            job
        }))
    }

    /// Ends the job, and gives whether it was still under way. Only the first ending counts.
    ///
    /// A query was checked before it was accepted, so a failure is the owner's fault. It is refunded,
    /// unless the tenant may have seen the result. A cancellation is not.
    pub(crate) fn end(&mut self, end: JobEnd<'_>, now: Timestamp) -> bool {
        let Some(job) = self.job.as_mut().filter(|job| !job.status.state.is_final()) else {
            return false;
        };
        (job.status.state, job.status.reason) = match end {
            JobEnd::Done => (State::Done, None),
            JobEnd::Cancelled(reason) => (State::Cancelled, Some(reason.into())),
            JobEnd::Failed(reason) | JobEnd::DeadLetter(reason) => {
                (State::Failed, Some(reason.into()))
            }
        };
        job.moved_on(now);
        if job.status.state == State::Failed && job.budget.is_some() && job.sealings == 0 {
            self.spent
                .refund(job.recharged.unwrap_or(job.status.created));
            job.status.refunded = true;
        }
        if job.status.state != State::Done && job.sealings > 0 {
            self.freed.push(job.at().result_key());
        }

        match (end, self.ledger.ticket(&job.at())) {
            (JobEnd::DeadLetter(_), Some(ticket)) => ticket.phase = Phase::Held,
            _ => {
                let ticket = self.ledger.remove(&job.at());
                self.freed.extend(ticket.iter().flat_map(Ticket::keys));
                self.freed
                    .extend(job.threshold.map(|_| job.at().permit_key()));
                self.freed
                    .extend(job.tasks().map(|chunk| job.part_key(chunk)));
            }
        }
        true
    }

    /// Lets a job that failed with a dead letter go on, and charges for it again if it was refunded.
    /// Gives whether its query was still held, and its tenant could pay.
    pub(crate) fn reopen(&mut self, now: Timestamp) -> bool {
        let Some(job) = &mut self.job else {
            return false;
        };
        let held = self.ledger.ticket(&job.at());
        let Some(ticket) = held.filter(|held| held.phase == Phase::Held && now < held.deadline)
        else {
            return false;
        };
        if let Some(budget) = job.budget.filter(|_| job.status.refunded) {
            let Ok(spent) = self.spent.charge(budget, &job.status.database, now) else {
                return false;
            };
            (self.spent, job.status.refunded, job.recharged) = (spent, false, Some(now));
        }
        ticket.phase = Phase::Active;
        job.status.state = match job.status.chunks_total {
            Some(_) => State::Running,
            None => State::Queued,
        };
        job.status.reason = None;
        job.moved_on(now);
        true
    }
}
