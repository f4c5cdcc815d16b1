//! A query is taken only if its charge will be kept, and all before it were.
//!
//! A store that is new, emptied or another would give every tenant its queries back. So before the first charge the store
//! gets a random id, and the tenants file a line with that.

use sigdb_api::JobId;
use sigdb_runtime::store::{START_AFRESH, Transaction};
use sigdb_runtime::{Fault, blocking};

use crate::Deployment;
use crate::tenants::TenantsFile;

const ID: &str = "id";

impl Deployment {
    /// Fails unless the store keeps what it is given, and is the one that the tenants file names. If that names none, it is made to.
    pub(crate) async fn claim_store(&self, tenants: &TenantsFile) -> Result<(), Fault> {
        let store = &self.jobs.store;
        store.check_durable().await?;
        if self.is_store_claimed(tenants).await? {
            return Ok(());
        }
        // Intake may start before there is a file, or while it is being mended.
        tenants
            .read()
            .map_err(|error| Fault::unavailable("the tenants file", error))?;
        let give_id = async |change: &mut Transaction<'_>| {
            let id = change.read(ID).await?.unwrap_or_else(JobId::random);
            change.write(ID, &id, None);
            Ok::<_, Fault>(id)
        };
        let id = store.transact(give_id).await?;
        store.safeguard(ID).await?;
        let (config, file) = (self.config.clone(), tenants.clone());
        match blocking(move || file.set_store_id(config.prefix(), id)).await {
            // Another store's intake may have written its own line first.
            Ok(()) => self.is_store_claimed(tenants).await.map(drop),
            Err(_) if self.config.redis_may_forget => Ok(()),
            Err(error) => Err(Fault::Forgetful(format!("{error:#}"))),
        }
    }

    /// Whether the tenants file names a store. Fails if that is not this one.
    pub async fn is_store_claimed(&self, tenants: &TenantsFile) -> Result<bool, Fault> {
        let Some(named) = tenants.store_id(self.config.prefix()) else {
            return Ok(false);
        };
        match self.jobs.store.read(ID).await? == Some(named) {
            true => Ok(true),
            false => Err(Fault::Forgetful(format!(
                "this store doesn't have the tenants' budgets: it is new, has been emptied, or is not the one that was used before. {START_AFRESH}"
            ))),
        }
    }

    /// Whether the store has had no tenants yet.
    pub(crate) async fn is_store_new(&self) -> Result<bool, Fault> {
        Ok(!self.jobs.store.contains(ID).await?)
    }
}
