//! Where statuses and result sets come from.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context as _, Result, bail};
use axum::http::StatusCode;
use serde::Deserialize;
use sigdb_api::{
    DatabaseName, FormatVersion, JobId, JobRef, Offer, Problem, PublicFile, Refusal, Status,
    TenantName,
};
use sigdb_client::cache::{Cache, Download};
use sigdb_client::{Client, ClientError, RetryLimits};
use sigdb_runtime::Context;
use sigdb_runtime::store::{self, Store};

/// How long a proxy or an intake that is in trouble is waited for. A caller is waiting too.
const PATIENCE: Duration = Duration::from_secs(20);
const LIMITS: RetryLimits = RetryLimits {
    outage: PATIENCE,
    busy: PATIENCE,
    ..RetryLimits::FIRST_REQUEST
};

#[derive(Clone)]
pub(crate) enum Upstream {
    /// Straight from Redis, as a user that reads one tenant's keys.
    Redis(Arc<dyn Store>, TenantName),
    /// Through intake, where Redis can't be reached.
    Intake(Client),
}

impl Upstream {
    pub(crate) fn new(context: &Context) -> Result<Self> {
        let config = &context.config;
        let source = if let Some(server) = &config.server {
            let token = config
                .token
                .as_ref()
                .context("SIGDB_SERVER needs the tenant's token in SIGDB_TOKEN")?;
            let client = Client::new(server, token, config.ca_file.as_deref())?;
            Self::Intake(client.within(LIMITS))
        } else if let Some(store) = store::redis(config)? {
            let tenant = config
                .tenant
                .clone()
                .context("SIGDB_REDIS_URL needs the tenant's name in SIGDB_TENANT")?;
            Self::Redis(store, tenant)
        } else {
            bail!("set SIGDB_SERVER and SIGDB_TOKEN, or SIGDB_REDIS_URL and SIGDB_TENANT");
        };
        context.depends_on("results", &source, async |source: Self| match source {
            Self::Redis(store, _) => Ok(store.ping().await?),
            Self::Intake(client) => Ok(client.jobs().await.map(drop)?),
        });
        Ok(source)
    }

    /// Redis doesn't tell them.
    pub(crate) async fn databases(&self) -> Result<Vec<Offer>, Problem> {
        match self {
            Self::Redis(..) => Ok(Vec::new()),
            Self::Intake(client) => client.databases().await.map_err(to_problem),
        }
    }

    pub(crate) async fn jobs(&self) -> Result<Vec<Status>, Problem> {
        match self {
            Self::Redis(store, tenant) => {
                let recent: Vec<StoredJob> = store
                    .recent_jobs(tenant)
                    .await
                    .map_err(|fault| Refusal::from(fault).problem())?;
                Ok(recent.into_iter().map(|job| job.status).collect())
            }
            Self::Intake(client) => client.jobs().await.map_err(to_problem),
        }
    }

    pub(crate) async fn status(&self, job: JobId) -> Result<Status, Problem> {
        match self {
            Self::Redis(store, tenant) => status(&**store, &at(tenant, job)).await,
            Self::Intake(client) => client.status(job).await.map_err(to_problem),
        }
    }

    pub(crate) async fn result(&self, job: JobId) -> Result<Vec<u8>, Problem> {
        match self {
            Self::Redis(store, tenant) => {
                let at = at(tenant, job);
                let result = store.job_result(&at, &status(&**store, &at).await?).await;
                result.map_err(|refusal| refusal.problem())
            }
            Self::Intake(client) => client.result(job).await.map_err(to_problem),
        }
    }

    /// Downloads those of the files that open a result by threshold that the cache lacks. Redis doesn't have them.
    pub(crate) async fn fill_cache(
        &self,
        database: &DatabaseName,
        files: &[PublicFile],
    ) -> Result<(), Problem> {
        let Self::Intake(client) = self else {
            return Ok(());
        };
        let download =
            Download::plan(&Cache::from_env(), client, database, files).map_err(to_problem)?;
        download.run(client, drop).await.map_err(to_problem)
    }
}

/// The part of a job's record in Redis that is for its tenant.
#[derive(Deserialize)]
struct StoredJob {
    #[serde(rename = "format")]
    _format: FormatVersion,
    #[serde(flatten)]
    status: Status,
}

fn at(tenant: &TenantName, job: JobId) -> JobRef {
    let tenant = tenant.clone();
    JobRef { tenant, job }
}

async fn status(store: &dyn Store, at: &JobRef) -> Result<Status, Problem> {
    let record = store.read::<StoredJob>(&at.record_key()).await;
    record
        .map_err(Refusal::from)
        .and_then(|record| Ok(record.ok_or(Refusal::NoJob)?.status))
        .map_err(|refusal| refusal.problem())
}

/// What intake says of a job passes through. Anything else is not the caller's fault.
fn to_problem(error: ClientError) -> Problem {
    match error {
        ClientError::Refused(problem) if matches!(problem.status, 404 | 409 | 410) => problem,
        error => Problem::new(StatusCode::BAD_GATEWAY, "intake", error),
    }
}
