//! Who is asking. Every route under `/v1` starts here, before any of a body is read.

use std::collections::HashMap;
use std::sync::Arc;

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use sigdb_api::{DatabaseName, JobRef, Problem, Refusal, TenantName};
use sigdb_jobs::tenants::Tenant;
use sigdb_jobs::{Job, Requester};
use sigdb_runtime::blocking;
use sigdb_runtime::http::{Seat, bearer_token};

use crate::state::Intake;

/// An authenticated tenant, and what its request's path names.
pub(crate) struct Caller {
    pub(crate) intake: Arc<Intake>,
    pub(crate) name: TenantName,
    pub(crate) tenant: Tenant,
    pub(crate) requester: Requester,
}

impl FromRequestParts<Arc<Intake>> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, intake: &Arc<Intake>) -> Result<Self, Problem> {
        // What is no valid name or id is treated as one that doesn't exist.
        let path = Path::<HashMap<String, String>>::from_request_parts(parts, intake).await;
        let path = path.map(|path| path.0).unwrap_or_default();
        let proxies = &intake.deployment.config.trusted_proxies;
        let (peer, database) = (parts.extensions.get(), path.get("database"));
        let mut requester = Requester {
            tenant: None,
            peer: peer.map(|&peer| proxies.origin(peer, &parts.headers)),
            job: path.get("job").and_then(|id| id.parse().ok()),
            database: database.and_then(|name| name.parse().ok()),
        };

        let seat = parts.extensions.get::<Seat>();
        match authenticate(intake, bearer_token(&parts.headers)).await {
            Ok((name, tenant)) => {
                seat.map_or(Ok(()), |seat| seat.claim(name.0.as_str()))?;
                requester.tenant = Some(name.clone());
                Ok(Self {
                    intake: intake.clone(),
                    name,
                    tenant,
                    requester,
                })
            }
            Err(refusal) => {
                // The answer may be held back, and a stranger mustn't keep a place by that.
                seat.inspect(|seat| seat.give_way());
                Err(intake.refusals.refuse(&requester, &refusal).await)
            }
        }
    }
}

async fn authenticate(
    intake: &Intake,
    token: Option<&str>,
) -> Result<(TenantName, Tenant), Refusal> {
    let token = token.ok_or(Refusal::Unauthorized)?.to_owned();
    let tenants = intake.admission.tenants.clone();
    blocking(move || tenants.authenticate(&token)).await
}

impl Caller {
    /// What `work` gives, with any refusal counted and audited.
    pub(crate) async fn answer<T>(
        &self,
        work: impl Future<Output = Result<T, Refusal>>,
    ) -> Result<T, Problem> {
        match work.await {
            Ok(value) => Ok(value),
            Err(refusal) => Err(self.intake.refusals.refuse(&self.requester, &refusal).await),
        }
    }

    pub(crate) fn database(&self) -> Result<&DatabaseName, Refusal> {
        self.requester.database.as_ref().ok_or(Refusal::NoDatabase)
    }

    /// The job of this tenant that the path names.
    pub(crate) async fn job(&self) -> Result<Job, Refusal> {
        let at = JobRef {
            tenant: self.name.clone(),
            job: self.requester.job.ok_or(Refusal::NoJob)?,
        };
        self.intake.deployment.jobs.require(&at).await
    }
}
