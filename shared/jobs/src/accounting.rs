//! A query is taken only if its charge will be kept, and all before it were.
//!
//! A store that is new, emptied or another would give every tenant its queries back. So at the first charge the store
//! gets a random id, and the tenants file a line with that.

use std::sync::{Arc, OnceLock};

use sigdb_api::JobId;
use sigdb_runtime::store::{START_AFRESH, Store, Transaction};
use sigdb_runtime::{Fault, blocking};

use crate::tenants::TenantsFile;

const ID: &str = "id";

/// Ties some tenants to the store that has their budgets.
#[derive(Clone)]
pub(crate) struct BudgetStore {
    store: Arc<dyn Store>,
    tenants: TenantsFile,
    prefix: String,
    /// The store's id, if the tenants file couldn't be given it.
    unwritten: Arc<OnceLock<String>>,
}

impl BudgetStore {
    pub(crate) fn new(store: Arc<dyn Store>, tenants: TenantsFile, prefix: &str) -> Self {
        Self {
            store,
            tenants,
            prefix: prefix.into(),
            unwritten: Arc::default(),
        }
    }

    /// Call it before each charge.
    pub(crate) async fn check(&self) -> Result<(), Fault> {
        self.store.check_durable().await?;
        if !self.is_in_use().await? {
            let give_id = async |change: &mut Transaction<'_>| {
                let id = change.read(ID).await?.unwrap_or_else(JobId::random);
                change.write(ID, &id, None);
                Ok::<_, Fault>(())
            };
            self.store.transact(give_id).await?;
            self.is_in_use().await?;
        }
        Ok(())
    }

    /// Whether the store has an id, which is then noted if it hasn't been. Fails if another was.
    pub(crate) async fn is_in_use(&self) -> Result<bool, Fault> {
        // The note first, since it is made last.
        let noted = self.tenants.store_id(&self.prefix);
        let noted = noted.or_else(|| self.unwritten.get().cloned());
        match (noted, self.store.read(ID).await?) {
            (None, None) => Ok(false),
            (None, Some(id)) => self.note(id).await.map(|()| true),
            (noted, id) if noted == id => Ok(true),
            _ => Err(Fault::Forgetful(format!(
                "this store doesn't have the tenants' budgets: it is new, has been emptied, or is not the one that was used before. {START_AFRESH}"
            ))),
        }
    }

    async fn note(&self, id: String) -> Result<(), Fault> {
        self.store.safeguard(ID).await?;
        let this = self.clone();
        blocking(move || {
            if let Err(error) = this.tenants.set_store_id(&this.prefix, &id) {
                tracing::warn!("{error:#}");
                let _ = this.unwritten.set(id);
            }
        })
        .await;
        Ok(())
    }
}
