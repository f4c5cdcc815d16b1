//! Opening the database that a tenant or a job names, off the threads that serve requests.

use std::sync::Arc;

use sigdb_database::{Catalog, Database};
use sigdb_runtime::{Config, blocking};

use crate::tenants::Tenant;
use crate::{DatabaseName, Failure, Job, Offer, Refusal};

/// What the owner's settings offer of a database. Other parameters are allowed only if it keeps its
/// sequences.
pub fn offer(name: &DatabaseName, database: &Database, config: &Config) -> Offer {
    let mut offer = Offer::new(
        name.clone(),
        database.entries(),
        database.labels(),
        database.public_info().clone(),
        *database.parameters(),
    );
    let allowed = config
        .allow
        .get(&name.0)
        .filter(|_| database.keeps_sequences());
    offer.allowed = allowed.cloned().unwrap_or_default();
    offer
}

pub(crate) async fn current(
    catalog: &Catalog,
    tenant: &Tenant,
    name: &DatabaseName,
) -> Result<Database, Refusal> {
    if !tenant.sees(name) {
        return Err(Refusal::NoDatabase);
    }
    let (catalog, name) = (catalog.clone(), name.clone());
    match blocking(move || catalog.database(name.0.as_str(), None)).await {
        Ok(database) => Ok(database),
        Err(sigdb_database::Error::NotFound(_)) => Err(Refusal::NoDatabase),
        Err(error) => Err(Failure::from(error).into()),
    }
}

pub(crate) async fn pinned(catalog: &Catalog, job: &Job) -> Result<Arc<Database>, Failure> {
    let (catalog, name) = (catalog.clone(), job.status.database.clone());
    let version = job.status.database_version;
    let database = blocking(move || catalog.database(name.0.as_str(), version)).await?;
    Ok(Arc::new(database))
}
