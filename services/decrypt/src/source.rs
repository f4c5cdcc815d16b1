//! Where statuses and result sets come from.

use anyhow::{Context as _, Result, bail};
use axum::http::StatusCode;
use sigdb_jobs::client::{Client, ClientError};
use sigdb_jobs::{Job, JobId, JobRef, Jobs, Refusal, Status, TenantName};
use sigdb_runtime::http::Problem;
use sigdb_runtime::{Context, store};

#[derive(Clone)]
pub(crate) enum Source {
    /// Straight from Redis, as a user that reads one tenant's keys.
    Redis(Jobs, TenantName),
    /// Through intake, where Redis can't be reached.
    Intake(Client),
}

impl Source {
    pub(crate) fn new(context: &Context) -> Result<Self> {
        let config = &context.config;
        let source = if let Some(server) = &config.server {
            let token = config
                .token
                .as_ref()
                .context("SIGDB_SERVER needs the tenant's token in SIGDB_TOKEN")?;
            Self::Intake(Client::new(server, token, config.ca_file.as_deref())?)
        } else if let Some(store) = store::redis(config)? {
            let tenant = config
                .tenant
                .clone()
                .context("SIGDB_REDIS_URL needs the tenant's name in SIGDB_TENANT")?;
            Self::Redis(Jobs(store), TenantName(tenant))
        } else {
            bail!("set SIGDB_SERVER and SIGDB_TOKEN, or SIGDB_REDIS_URL and SIGDB_TENANT");
        };
        context.depends_on("results", &source, async |source: Self| match source {
            Self::Redis(jobs, _) => Ok(jobs.0.ping().await?),
            Self::Intake(client) => Ok(client.jobs().await.map(drop)?),
        });
        Ok(source)
    }

    pub(crate) async fn jobs(&self) -> Result<Vec<Status>, Problem> {
        match self {
            Self::Redis(jobs, tenant) => {
                let recent = jobs
                    .recent(tenant)
                    .await
                    .map_err(|fault| Refusal::from(fault).problem())?;
                Ok(recent.into_iter().map(|job| job.status).collect())
            }
            Self::Intake(client) => client.jobs().await.map_err(upstream),
        }
    }

    pub(crate) async fn status(&self, job: JobId) -> Result<Status, Problem> {
        match self {
            Self::Redis(jobs, tenant) => Ok(record(jobs, tenant, job).await?.status),
            Self::Intake(client) => client.status(job).await.map_err(upstream),
        }
    }

    pub(crate) async fn result(&self, job: JobId) -> Result<Vec<u8>, Problem> {
        match self {
            Self::Redis(jobs, tenant) => jobs
                .result(&record(jobs, tenant, job).await?)
                .await
                .map_err(|refusal| refusal.problem()),
            Self::Intake(client) => client.result(job).await.map_err(upstream),
        }
    }
}

async fn record(jobs: &Jobs, tenant: &TenantName, job: JobId) -> Result<Job, Problem> {
    let found = jobs
        .get(&JobRef {
            tenant: tenant.clone(),
            job,
        })
        .await
        .map_err(Refusal::from);
    found
        .and_then(|job| job.ok_or(Refusal::NoJob))
        .map_err(|refusal| refusal.problem())
}

/// What intake says of a job passes through. Anything else is not the caller's fault.
fn upstream(error: ClientError) -> Problem {
    match error {
        ClientError::Refused(problem) if matches!(problem.status, 404 | 409 | 410) => problem,
        error => Problem::new(StatusCode::BAD_GATEWAY, "intake", error),
    }
}
