//! The operator's commands. They take the services' own settings, and go straight to Redis and RabbitMQ.

use std::collections::BTreeSet;

use anyhow::{Context as _, Result, ensure};
use serde_json::json;
use sigdb_jobs::{DatabaseName, Job, JobId, JobRef, Message, Owner, TenantName};
use sigdb_protocol::Kernel;
use sigdb_runtime::queue::{Delivery, Queue};
use sigdb_runtime::{Context, Name};

use super::jobs::{STATUS_COLUMNS, report_cancelled, status_row};
use crate::options::{ConfigOptions, ListFormat};
use crate::remote;
use crate::terminal::{self, count};

/// The dead letters that one command handles.
const MOST_LETTERS: usize = 1_000;

#[derive(clap::Args)]
pub(crate) struct Admin {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    config: ConfigOptions,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List every tenant's latest jobs
    Jobs(ListFormat),
    /// Cancel any tenant's job
    Cancel { job: JobId },
    /// Forget the queries that a tenant has made of a database
    ResetBudget {
        tenant: Name,
        #[arg(long, value_name = "NAME", value_parser = remote::database_name)]
        database: DatabaseName,
    },
    /// List the messages that could not be handled, and why
    DeadLetters(ListFormat),
    /// Send dead letters back to their queues, and let their jobs go on
    Replay {
        /// Only this job's
        #[arg(long)]
        job: Option<JobId>,
    },
    /// Delete dead letters
    Discard {
        /// Only this job's
        #[arg(long)]
        job: Option<JobId>,
    },
}

impl Admin {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let config = self.config.load()?;
        ensure!(
            config.redis_url.is_some(),
            "set SIGDB_REDIS_URL: the embedded store can't be reached from another process"
        );
        let needs_queue = matches!(
            self.action,
            Action::DeadLetters(_) | Action::Replay { .. } | Action::Discard { .. }
        );
        ensure!(
            config.amqp_url.is_some() || !needs_queue,
            "set SIGDB_AMQP_URL: the embedded queue can't be reached from another process"
        );
        sigdb_runtime::log_audit_records(&config);
        tokio::runtime::Runtime::new()?.block_on(async {
            self.action
                .run(&*Owner::connect_or_embed(Context::new(config), kernel)?)
                .await
        })
    }
}

impl Action {
    async fn run(self, owner: &Owner) -> Result<()> {
        match self {
            Self::Jobs(format) => list_jobs(&all_jobs(owner).await?, &format),
            Self::Cancel { job } => {
                let found = all_jobs(owner)
                    .await?
                    .into_iter()
                    .find(|found| found.status.id == job);
                let at = found
                    .with_context(|| format!("there is no job {job}"))?
                    .at();
                report_cancelled(
                    &owner
                        .cancel(&at, "the owner cancelled it")
                        .await?
                        .context("the job has expired")?
                        .status,
                )
            }
            Self::ResetBudget { tenant, database } => {
                let spent = owner
                    .reset_budget(&TenantName(tenant.clone()), &database)
                    .await?;
                terminal::notice(format_args!(
                    "{tenant} had made {} of {database}",
                    count(spent, "query", "queries")
                ));
                Ok(())
            }
            Self::DeadLetters(format) => list_letters(owner, &format).await,
            Self::Replay { job } => settle_letters(owner, job, true).await,
            Self::Discard { job } => settle_letters(owner, job, false).await,
        }
    }
}

/// The latest of each tenant in the tenants file, and whoever else has one under way. Newest first.
async fn all_jobs(owner: &Owner) -> Result<Vec<Job>> {
    let under_way = Vec::from_iter(owner.tickets().await?.into_iter().map(|ticket| ticket.at));
    let mut tenants = BTreeSet::from_iter(under_way.iter().map(|at| at.tenant.clone()));
    match owner.config.tenants {
        Some(_) => tenants.extend(owner.require_tenants()?.read()?.into_keys()),
        None => terminal::notice(
            "without SIGDB_TENANTS, only tenants with a job under way are looked at",
        ),
    }
    let mut jobs = Vec::new();
    for tenant in &tenants {
        jobs.extend(owner.jobs.recent(tenant).await?);
    }
    for at in under_way {
        if !jobs.iter().any(|job| job.at() == at) {
            jobs.extend(owner.jobs.get(&at).await?);
        }
    }
    jobs.sort_by_key(|job| std::cmp::Reverse(job.status.created));
    Ok(jobs)
}

fn list_jobs(jobs: &[Job], format: &ListFormat) -> Result<()> {
    let objects = jobs.iter().map(|job| {
        let mut object = json!(job.status);
        object["tenant"] = json!(job.tenant);
        object
    });
    let rows = jobs.iter().map(|job| {
        [job.tenant.to_string()]
            .into_iter()
            .chain(status_row(&job.status))
    });
    format.print(
        json!({"jobs": Vec::from_iter(objects)}),
        ["tenant"].into_iter().chain(STATUS_COLUMNS),
        rows,
    )
}

fn job_of(letter: &Delivery) -> Option<JobRef> {
    Message::parse(&letter.body).ok().map(|message| message.at)
}

async fn list_letters(owner: &Owner, format: &ListFormat) -> Result<()> {
    const COLUMNS: [&str; 4] = ["queue", "job", "reason", "message"];
    let mut rows = Vec::new();
    for letter in owner.broker.take(Queue::Dead, MOST_LETTERS).await? {
        rows.push([
            letter
                .death
                .as_ref()
                .map(|death| death.queue.name().to_owned()),
            job_of(&letter).map(|at| at.job.to_string()),
            letter.death.as_ref().map(|death| death.reason.clone()),
            Some(String::from_utf8_lossy(&letter.body[..letter.body.len().min(500)]).into_owned()),
        ]);
        letter.give_back().await?;
    }
    let object = |row: &[Option<String>; 4]| {
        serde_json::Map::from_iter(
            COLUMNS
                .iter()
                .zip(row)
                .map(|(name, value)| (name.to_string(), json!(value))),
        )
    };
    let objects = Vec::from_iter(rows.iter().map(object));
    format.print(
        json!({"dead_letters": objects}),
        COLUMNS,
        rows.into_iter()
            .map(|row| row.map(|cell| cell.unwrap_or("-".into()))),
    )
}

async fn settle_letters(owner: &Owner, only: Option<JobId>, replay: bool) -> Result<()> {
    let (mut settled, mut reopened) = (0u32, 0u32);
    for letter in owner.broker.take(Queue::Dead, MOST_LETTERS).await? {
        let (at, origin) = (
            job_of(&letter),
            letter.death.as_ref().map(|death| death.queue),
        );
        let chosen = only.is_none_or(|only| at.as_ref().is_some_and(|at| at.job == only));
        if !chosen || (replay && origin.is_none()) {
            letter.give_back().await?;
            continue;
        }
        if let Some(queue) = origin.filter(|_| replay) {
            if let Some(at) = at {
                reopened += u32::from(owner.reopen(&at).await?);
            }
            owner.broker.publish(queue, &letter.body).await?;
        }
        letter.acknowledge().await?;
        settled += 1;
    }
    // The broker answers this only after it has read the acknowledgements.
    owner.broker.depth(Queue::Dead).await?;
    let letters = count(settled, "dead letter", "dead letters");
    terminal::notice(match replay {
        true => format!(
            "replayed {letters}, and reopened {}",
            count(reopened, "job", "jobs")
        ),
        false => format!("discarded {letters}"),
    });
    Ok(())
}
