//! How many queries a tenant may make of a database.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use sigdb_api::{DatabaseName, Digest};
use sigdb_database::{Database, Error};
use sigdb_protocol::Exposure;
use sigdb_runtime::config::Limits;

use crate::tenants::Tenant;

/// The most queries of a database in all, unless the owner chooses more.
const USUAL_TOTAL: u32 = 1_000;

/// Each database's [`Exposure`], for its latest version that was asked about.
#[derive(Clone, Default)]
pub struct Exposures(Arc<Mutex<HashMap<DatabaseName, OfVersion>>>);

type OfVersion = (Digest, Arc<Exposure>);

impl Exposures {
    /// Reads some of its entries, unless it has for this version. Fails if they can't be read.
    pub fn of(&self, name: &DatabaseName, database: &Database) -> Result<Arc<Exposure>, Error> {
        if let Some((version, known)) = self.0.lock().get(name)
            && *version == database.version()
        {
            return Ok(known.clone());
        }
        let exposure = Arc::new(Exposure::of(database)?);
        self.0
            .lock()
            .insert(name.clone(), (database.version(), exposure.clone()));
        Ok(exposure)
    }

    /// The most queries that a tenant may make of a database: by the day, and in all.
    ///
    /// Unless the owner has chosen the total, a database of similarities gives what it can [afford](Exposure::safe_total). Only that can fail.
    pub fn budget(
        &self,
        tenant: &Tenant,
        services: &Limits,
        name: &DatabaseName,
        database: &Database,
    ) -> Result<(u32, u32), Error> {
        let total = match tenant.queries_total.or(services.queries_total) {
            Some(chosen) => chosen,
            None if database.parameters().has_loci() => USUAL_TOTAL,
            None => self
                .of(name, database)?
                .safe_total(&tenant.schemes())
                .min(USUAL_TOTAL),
        };
        Ok((
            tenant.queries_per_day.unwrap_or(services.queries_per_day),
            total,
        ))
    }
}
