//! What every request shares.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use prometheus::IntCounter;
use sigdb_api::{Refusal, TenantName};
use sigdb_jobs::{Admission, Deployment};

use crate::refusals::Refusals;

pub(crate) struct Intake {
    pub(crate) deployment: Arc<Deployment>,
    pub(crate) admission: Admission,
    pub(crate) refusals: Refusals,
    pub(crate) downloaded: IntCounter,
    /// By tenant, a reference for each upload that this process is reading. It bounds their memory
    /// before they have a place in the store.
    uploads: Mutex<HashMap<TenantName, Arc<()>>>,
}

impl Intake {
    pub(crate) fn new(deployment: Arc<Deployment>) -> anyhow::Result<Self> {
        Ok(Self {
            admission: Admission::new(deployment.clone())?,
            refusals: Refusals::new(deployment.clone()),
            downloaded: deployment.context.metrics.counter(
                "downloaded_bytes_total",
                "Commitments and records that were sent.",
            ),
            uploads: Mutex::default(),
            deployment,
        })
    }

    /// Counts an upload until what this gives is dropped. Refuses if the tenant has `most` already.
    pub(crate) fn begin_upload(&self, tenant: &TenantName, most: u32) -> Result<Arc<()>, Refusal> {
        let mut uploads = self.uploads.lock();
        let count = uploads.entry(tenant.clone()).or_default();
        (Arc::strong_count(count) <= most as usize)
            .then(|| count.clone())
            .ok_or(Refusal::InFlight(most))
    }
}
