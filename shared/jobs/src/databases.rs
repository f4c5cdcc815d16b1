//! What both admission and the workers need of a database: its offer, and a job's version of it.

use std::sync::Arc;

use sigdb_api::{DatabaseName, Offer};
use sigdb_database::{Catalog, Database, Error};
use sigdb_runtime::{Config, blocking};

use crate::{Failure, Job};

/// The databases that are there now, damaged ones too. Fails if they can't be listed.
pub fn database_names(catalog: &Catalog) -> Result<Vec<DatabaseName>, Error> {
    let exists = |name: &String| !matches!(catalog.database(name, None), Err(Error::NotFound(_)));
    let names = catalog.names()?.into_iter().filter(exists);
    Ok(names.filter_map(|name| name.parse().ok()).collect())
}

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

/// The version of its database that a job is pinned to, or else the current one.
pub async fn pinned_database(catalog: &Catalog, job: &Job) -> Result<Arc<Database>, Failure> {
    let (catalog, name) = (catalog.clone(), job.status.database.clone());
    let version = job.status.database_version;
    let database = blocking(move || catalog.database(name.0.as_str(), version)).await?;
    Ok(Arc::new(database))
}
