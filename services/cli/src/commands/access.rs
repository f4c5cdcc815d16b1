//! Which databases a tenant is given, and what its owner is told of that.

use anyhow::{Context, Result};
use sigdb_api::TenantName;
use sigdb_database::Catalog;
use sigdb_jobs::database_names;
use sigdb_jobs::tenants::Tenant;
use sigdb_runtime::Config;

use crate::terminal;

/// The databases of the services' settings, or else those in the folder `databases`.
pub(super) struct Access {
    location: String,
    catalog: Catalog,
}

impl Access {
    pub(super) fn new(config: Config) -> Result<Self> {
        let location = config.databases.unwrap_or("databases".into());
        Ok(Self {
            catalog: Catalog::open(&location, config.ca_file.as_deref())?,
            location,
        })
    }

    /// Gives a tenant that has no list the databases that are there now, so that it never sees one by default that comes later.
    pub(super) fn give_list(&self, tenant: &mut Tenant) -> Result<()> {
        if tenant.databases.is_none() && !tenant.all_databases {
            let present = database_names(&self.catalog)
                .ok()
                .filter(|names| !names.is_empty());
            tenant.databases = Some(present.with_context(|| format!(
                "no database is found at {}; name the tenant's with --database, or set SIGDB_DATABASES to where they are",
                self.location
            ))?);
        }
        Ok(())
    }

    pub(super) fn tell(&self, name: &TenantName, tenant: &Tenant) {
        let names = Vec::from_iter(tenant.databases.iter().flatten().map(ToString::to_string));
        terminal::notice(match tenant.all_databases {
            true => format!("{name} may search every database, those that are added later too"),
            false => format!("{name} may search {}", names.join(", ")),
        });
    }
}
