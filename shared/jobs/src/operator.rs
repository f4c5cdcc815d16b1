//! What an operator does by hand: looking over every tenant's jobs and spending, and settling dead letters.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use jiff::Timestamp;
use sigdb_api::{Budget, DatabaseName, JobId, JobRef, TenantName};
use sigdb_database::Database;
use sigdb_runtime::Fault;
use sigdb_runtime::queue::{Delivery, GivenUp, Queue};

use crate::tenants::Tenant;
use crate::{Deployment, Failure, Job, Message};

/// The dead letters that one call handles.
const MOST_LETTERS: usize = 1_000;

/// The calls behind `sigdb admin`. Each fails if Redis or RabbitMQ is away, and is safe to repeat.
pub struct Operator<'a>(pub &'a Deployment);

/// A message that no worker could handle, and that was set aside.
pub struct DeadLetter {
    /// The queue that it came from and why it was given up, unless the broker itself set it aside.
    pub given_up: Option<GivenUp>,
    /// Its job, unless it can't be parsed.
    pub job: Option<JobId>,
    /// The message, as it was sent.
    pub body: Vec<u8>,
}

/// One tenant's queries of one database, since the owner last reset them.
pub struct Spending {
    /// Those of this UTC day.
    pub today: u32,
    /// All of them.
    pub total: u32,
    /// What it may still make.
    pub left: Budget,
}

impl Operator<'_> {
    /// What a tenant has spent on a database. It has nothing left of one that it doesn't see, or that can't be opened.
    pub async fn spending(
        &self,
        name: &TenantName,
        tenant: &Tenant,
        (database, current): (&DatabaseName, Option<&Database>),
    ) -> Result<Spending, Failure> {
        let budget = match current {
            Some(current) if tenant.sees(database) => {
                self.0.limits(tenant, database, current).await?.budget
            }
            _ => (0, 0),
        };
        let (spent, now) = (self.0.jobs.spent(name, database).await?, Timestamp::now());
        Ok(Spending {
            today: spent.today(now),
            total: spent.total,
            left: spent.left(budget, now),
        })
    }

    /// Forgets the queries that a tenant has made of a database, and gives how many those were.
    pub async fn reset_budget(
        &self,
        tenant: &TenantName,
        database: &DatabaseName,
    ) -> Result<u32, Fault> {
        let spent = self.0.jobs.spent(tenant, database).await?;
        self.0.jobs.forget_spent(tenant, database).await?;
        self.0.audit.budget_reset(tenant, database);
        Ok(spent.total)
    }

    /// The latest jobs of these tenants, and of any other that has one under way. Newest first.
    pub async fn jobs(
        &self,
        tenants: impl IntoIterator<Item = TenantName>,
    ) -> Result<Vec<Job>, Fault> {
        let tickets = self.0.jobs.tickets().await?;
        let under_way = Vec::from_iter(tickets.into_iter().map(|ticket| ticket.at));
        let others = under_way.iter().map(|at| at.tenant.clone());
        let mut jobs = Vec::new();
        for tenant in BTreeSet::from_iter(tenants.into_iter().chain(others)) {
            jobs.extend(self.0.jobs.recent(&tenant).await?);
        }
        for at in under_way {
            if !jobs.iter().any(|job| job.at() == at) {
                jobs.extend(self.0.jobs.get(&at).await?);
            }
        }
        jobs.sort_by_key(|job| Reverse(job.status.created));
        Ok(jobs)
    }

    /// The first thousand dead letters. They stay where they are.
    pub async fn dead_letters(&self) -> Result<Vec<DeadLetter>, Fault> {
        let mut letters = Vec::new();
        for letter in self.0.broker.take(Queue::Dead, MOST_LETTERS).await? {
            letters.push(DeadLetter {
                given_up: letter.given_up.clone(),
                job: job_of(&letter).map(|at| at.job),
                body: letter.body.to_vec(),
            });
            letter.give_back().await?;
        }
        Ok(letters)
    }

    /// Sends dead letters back to their queues, `only` one job's if that is given, and lets their
    /// jobs go on. Gives how many letters were sent, and how many jobs were reopened.
    pub async fn replay(&self, only: Option<JobId>) -> Result<(u32, u32), Fault> {
        let mut reopened = 0;
        let resend = async |letter: &Delivery| {
            let Some(given_up) = &letter.given_up else {
                return Ok(false);
            };
            if let Some(at) = job_of(letter) {
                reopened += u32::from(self.0.finisher.reopen(&at).await?);
            }
            self.0.broker.publish(given_up.queue, &letter.body).await?;
            Ok(true)
        };
        Ok((self.settle(only, resend).await?, reopened))
    }

    /// Deletes dead letters, `only` one job's if that is given. Gives how many there were.
    pub async fn discard(&self, only: Option<JobId>) -> Result<u32, Fault> {
        self.settle(only, async |_| Ok(true)).await
    }

    /// Removes each chosen letter that `handle` is done with, and counts those.
    async fn settle(
        &self,
        only: Option<JobId>,
        mut handle: impl AsyncFnMut(&Delivery) -> Result<bool, Fault>,
    ) -> Result<u32, Fault> {
        let mut settled = 0;
        for letter in self.0.broker.take(Queue::Dead, MOST_LETTERS).await? {
            let chosen = only.is_none() || only == job_of(&letter).map(|at| at.job);
            if chosen && handle(&letter).await? {
                letter.acknowledge().await?;
                settled += 1;
            } else {
                letter.give_back().await?;
            }
        }
        // The broker answers this only after it has read the acknowledgements.
        self.0.broker.load(Queue::Dead).await?;
        Ok(settled)
    }
}

fn job_of(letter: &Delivery) -> Option<JobRef> {
    Message::parse(&letter.body).ok().map(|message| message.at)
}
