//! Reading a tenant's jobs, as the owner's services and the querier's decrypt service both do.
//! It needs no more of Redis than a tenant's read-only user may do.

use futures_util::future::try_join_all;
use serde::de::DeserializeOwned;
use sigdb_api::{JobId, JobRef, Refusal, Status, TenantName};

use super::Store;
use crate::Fault;

impl dyn Store + '_ {
    /// The records of a tenant's latest jobs, newest first, without those that have expired.
    pub async fn recent_jobs<T: DeserializeOwned>(
        &self,
        tenant: &TenantName,
    ) -> Result<Vec<T>, Fault> {
        let ids: Option<Vec<JobId>> = self.read(&JobRef::recent_key(tenant)).await?;
        let record = |job| async move {
            let tenant = tenant.clone();
            self.read(&JobRef { tenant, job }.record_key()).await
        };
        let records = try_join_all(ids.into_iter().flatten().map(record)).await?;
        Ok(records.into_iter().flatten().collect())
    }

    /// The result of a job with this status. Fails if the job is not done, or its result has
    /// expired.
    pub async fn job_result(&self, at: &JobRef, status: &Status) -> Result<Vec<u8>, Refusal> {
        Refusal::unless_done(status)?;
        self.get(&at.result_key()).await?.ok_or(Refusal::ResultGone)
    }
}
