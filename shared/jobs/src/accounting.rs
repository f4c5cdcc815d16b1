//! A query is taken only if its charge will be kept and audited, and all before it were.
//!
//! A store that is new, emptied or another would give every tenant its queries back. So at the first charge the store
//! gets a random id, and the tenants file a line with that.

use anyhow::{Context, Result, ensure};
use sigdb_api::JobId;
use sigdb_runtime::store::Transaction;
use sigdb_runtime::{Fault, blocking};

use crate::{Admission, database_names};

const ID: &str = "id";

impl Admission {
    /// Fails if the store answers and is not the tenants' own, or if a tenant has no list of databases and can't be given one.
    ///
    /// Such a tenant is given those that are there now, but only before the store's first charge. Later they may be others than it was meant to see.
    pub async fn prepare(&self) -> Result<()> {
        if let Err(fault @ Fault::Forgetful(_)) = self.store_id().await {
            return Err(fault.into());
        }
        for name in self.tenants.unlisted() {
            let given = async {
                ensure!(
                    self.store_id().await?.is_none(),
                    "it may have been meant to see fewer than there are now"
                );
                let (tenants, catalog, name) =
                    (self.tenants.clone(), self.catalog.clone(), name.clone());
                blocking(move || {
                    let present = database_names(&catalog)?;
                    ensure!(!present.is_empty(), "there are none");
                    tenants.update(&name, |tenant| {
                        tenant.databases.get_or_insert(present);
                        Ok(())
                    })
                })
                .await
            };
            given.await.with_context(|| format!("the tenant {name} has no list of databases; give it one with `sigdb tenant set {name} --database NAME`"))?;
            tracing::info!(tenant = %name, "a tenant with no list is given the databases that are there now");
        }
        Ok(())
    }

    /// Call it before each charge.
    pub(crate) async fn check_accountable(&self) -> Result<(), Fault> {
        let (store, prefix) = (
            &self.deployment.jobs.store,
            self.deployment.config.prefix().to_owned(),
        );
        self.deployment.audit.check()?;
        store.check_durable().await?;
        let id = match self.store_id().await? {
            Some(id) => id,
            None => {
                let make = async |change: &mut Transaction<'_>| {
                    let id = change
                        .read(ID)
                        .await?
                        .unwrap_or_else(|| JobId::random().to_string());
                    change.write(ID, &id, None);
                    Ok::<_, Fault>(id)
                };
                store.transact(make).await?
            }
        };
        if self.tenants.store_id(&prefix).is_none() {
            store.safeguard(ID).await?;
            let tenants = self.tenants.clone();
            // A file that can't be changed does without.
            let _ = blocking(move || tenants.set_store_id(&prefix, &id)).await;
        }
        Ok(())
    }

    /// The store's id, if it has one. Fails if the tenants file names another.
    async fn store_id(&self) -> Result<Option<String>, Fault> {
        // The file first, since it is written last.
        let named = self.tenants.store_id(self.deployment.config.prefix());
        let id = self.deployment.jobs.store.read(ID).await?;
        match named.is_none() || named == id {
            true => Ok(id),
            false => Err(Fault::Forgetful(format!(
                "this store doesn't have the tenants' budgets: it is new, has been emptied, or is not the one that was used before. {}",
                sigdb_runtime::store::START_AFRESH
            ))),
        }
    }
}
