//! Which databases a tenant is given, and what its owner is told of that.

use anyhow::{Result, anyhow};
use sigdb_api::{DatabaseName, TenantName};
use sigdb_database::{Catalog, Error};
use sigdb_jobs::tenants::Tenant;
use sigdb_jobs::{Exposures, database_names};
use sigdb_protocol::Exposure;
use sigdb_report::count;
use sigdb_runtime::Config;
use sigdb_runtime::config::Limits;

use crate::terminal;

/// The databases of the services' settings, or else those in the folder `databases`.
pub(super) struct Access {
    location: String,
    catalog: Catalog,
    limits: Limits,
}

impl Access {
    pub(super) fn new(config: Config) -> Result<Self> {
        let location = config.databases.unwrap_or("databases".into());
        Ok(Self {
            catalog: Catalog::open(&location, config.ca_file.as_deref())?,
            location,
            limits: config.limits,
        })
    }

    /// As [`Tenant::give_list`], with the way out in its error.
    pub(super) fn give_list(&self, tenant: &mut Tenant) -> Result<()> {
        tenant.give_list(&self.catalog).map_err(|error| anyhow!(
            "{error} at {}; name the tenant's with --database, or set SIGDB_DATABASES to where they are",
            self.location
        ))
    }

    /// Says what the tenant may search, and what its budget there exposes.
    pub(super) fn tell(&self, name: &TenantName, tenant: &Tenant) {
        let mut databases = tenant.databases.clone().unwrap_or_default();
        if tenant.all_databases {
            terminal::notice(format_args!(
                "{name} may search every database, those that are added later too"
            ));
            databases = database_names(&self.catalog).unwrap_or_default();
        }
        for database in databases {
            let terms = self.terms(tenant, &database).unwrap_or_else(|_| format!(
                ", which can't be read at {}; `sigdb tenant disclosure` says what its budget exposes", self.location
            ));
            terminal::notice(format_args!("{name} may search {database}{terms}"));
        }
    }

    fn terms(&self, tenant: &Tenant, name: &DatabaseName) -> Result<String, Error> {
        let (database, exposures) = (
            self.catalog.database(name.0.as_str(), None)?,
            Exposures::default(),
        );
        let (_, total) = exposures.budget(tenant, &self.limits, name, &database)?;
        let exposed = match database.parameters().has_loci() {
            true if tenant.exact_distances => {
                ". Exact distances let a cheat read the whole collection".into()
            }
            true => String::new(),
            false => format!(
                ". {}",
                exposed(tenant, total, &*exposures.of(name, &database)?)
            ),
        };
        Ok(format!(
            " with {} in all{exposed}",
            count(total, "query", "queries")
        ))
    }
}

/// What so many queries let a cheat read of a database of similarities, in a sentence with no full stop.
pub(super) fn exposed(tenant: &Tenant, total: u32, exposure: &Exposure) -> String {
    let whole = exposure.queries_to_read(&tenant.schemes(), tenant.pack);
    match 100.0 * f64::from(total) / whole {
        _ if total == 0 && whole <= 10.0 => "Its entries are so small that one query could read a tenth of some; --queries-total allows that".into(),
        ..10.0 => "With those a cheat reads under a tenth of an entry, for 95% of the entries".into(),
        percent @ ..100.0 => format!("With those a cheat could read {percent:.0}% of each of the smallest entries, where {:.0} queries give a tenth", whole / 10.0),
        _ => format!("With {:.0} of those a cheat could read the whole of each of the smallest entries", whole.ceil()),
    }
}
