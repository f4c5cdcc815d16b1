//! The tenants file: who may submit jobs, to which databases, and how many.

mod edit;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use jiff::Timestamp;
use parking_lot::Mutex;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};
use sha2::{Digest, Sha256};
use sigdb_api::{DatabaseName, FormatVersion, Refusal, TenantName};
use sigdb_database::{Catalog, Database};
use sigdb_protocol::{Scheme, SearchScheme};
use sigdb_runtime::Config;
use sigdb_runtime::config::Limits;
use sigdb_sketch::Gate;

use crate::database_names;
use crate::state::TenantLimits;

/// What one tenant may do. A limit that is not set here is the services' own.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tenant {
    /// A token has 256 random bits, so a plain hash is all the protection that it needs.
    #[serde(with = "hex")]
    pub(crate) token_sha256: [u8; 32],
    /// The token that it had before, while that still works.
    old_token: Option<OldToken>,
    /// The databases that it sees. Without a list it sees none, until it is [given one](crate::Admission::prepare).
    pub databases: Option<Vec<DatabaseName>>,
    /// Whether it sees every database in their place, those that are added later too.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub all_databases: bool,
    /// The most queries that it may make of each database in a UTC day.
    pub queries_per_day: Option<u32>,
    /// The most queries that it may ever make of each database.
    pub queries_total: Option<u32>,
    /// The most jobs that it may have under way at one time.
    pub jobs_in_flight: Option<u32>,
    /// The schemes that it may use besides the default.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub allow_schemes: Vec<Scheme>,
    /// Whether it is trusted with [packed](sigdb_protocol::CheckedQuery::packed) results.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub pack: bool,
    /// The allele distance within which it is shown the entries of a database for outbreaks. See [`Self::radius`].
    #[serde(default, deserialize_with = "radius")]
    pub radius: Option<u32>,
    /// The titles of the only published columns that it gets. Without this, it gets all.
    pub columns: Option<Vec<String>>,
    /// Whether a database for outbreaks gives it the distance to every entry, from which it can read the whole collection.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub exact_distances: bool,
}

fn radius<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<u32>, D::Error> {
    match u32::deserialize(deserializer)? {
        radius @ ..=Gate::MOST_RADIUS => Ok(Some(radius)),
        _ => Err(D::Error::custom(format_args!(
            "radius is at most {}",
            Gate::MOST_RADIUS
        ))),
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct OldToken {
    #[serde(with = "hex")]
    sha256: [u8; 32],
    until: Timestamp,
}

impl Tenant {
    /// A new tenant, which may use the scheme that queriers use unless they choose another.
    pub fn usual() -> Self {
        Self {
            allow_schemes: vec![Scheme::Lwe],
            ..Self::default()
        }
    }

    /// When the token that it had before stops working, unless it has stopped.
    pub fn old_token_until(&self) -> Option<Timestamp> {
        self.old_token().map(|old| old.until)
    }

    fn old_token(&self) -> Option<&OldToken> {
        self.old_token
            .as_ref()
            .filter(|old| Timestamp::now() < old.until)
    }

    pub(crate) fn has_token(&self, sha256: [u8; 32]) -> bool {
        self.token_sha256 == sha256 || self.old_token().is_some_and(|old| old.sha256 == sha256)
    }

    /// Its own radius, or else the usual one.
    pub fn radius(&self) -> u32 {
        self.radius.unwrap_or(Gate::USUAL_RADIUS)
    }

    /// As [`Self::radius`], in a database whose loci may be too few for the usual one.
    pub fn radius_in(&self, database: &Database) -> u32 {
        self.radius.unwrap_or(database.parameters().usual_radius())
    }

    /// The schemes under which this database answers it.
    pub fn schemes_for(&self, database: &Database) -> Vec<SearchScheme> {
        let gives_all = self.exact_distances || !database.parameters().has_loci();
        let exact = self.schemes().into_iter().filter(|_| gives_all);
        let threshold = database.gate().map(|_| SearchScheme::Threshold);
        exact.map(SearchScheme::Exact).chain(threshold).collect()
    }

    /// The schemes that it may use where it gets every entry's score.
    pub fn schemes(&self) -> Vec<Scheme> {
        let others = self
            .allow_schemes
            .iter()
            .filter(|&&scheme| scheme != Scheme::default());
        [Scheme::default()].iter().chain(others).copied().collect()
    }

    /// Its own limits with this budget, and the services' where it has none.
    pub(crate) fn limits(&self, services: &Limits, budget: (u32, u32)) -> TenantLimits {
        TenantLimits {
            budget,
            in_flight: self.jobs_in_flight.unwrap_or(services.jobs_in_flight),
            room: services.stored_queries_mib.get(),
            job_time: services.job_seconds.get(),
        }
    }

    /// Whether it has no list of databases, and is not to see all.
    fn is_unlisted(&self) -> bool {
        self.databases.is_none() && !self.all_databases
    }

    /// Gives it the databases that are there now, unless it has a list or sees all. So it never sees by default one that comes later.
    ///
    /// Fails if it needs a list and none is found.
    pub fn give_list(&mut self, catalog: &Catalog) -> Result<()> {
        if self.is_unlisted() {
            let present = database_names(catalog)
                .ok()
                .filter(|names| !names.is_empty());
            self.databases = Some(present.context("no database is found")?);
        }
        Ok(())
    }

    /// Whether it sees this database.
    pub fn sees(&self, database: &DatabaseName) -> bool {
        self.all_databases || self.databases.iter().flatten().any(|own| own == database)
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TenantsToml {
    #[serde(rename = "format")]
    _format: FormatVersion,
    #[serde(default)]
    tenants: BTreeMap<TenantName, Tenant>,
}

/// A tenants file. It is read anew each time, so a change needs no restart.
#[derive(Clone, Debug)]
pub struct TenantsFile {
    path: PathBuf,
    /// Why it was last unreadable. That is logged once, or any stranger could fill the log with it.
    trouble: Arc<Mutex<Option<String>>>,
}

impl TenantsFile {
    /// The file at `path`, which need not exist yet.
    pub fn new(path: &Path) -> Self {
        Self {
            path: path.into(),
            trouble: Arc::default(),
        }
    }

    /// Every tenant. Fails if the file is missing, or is not a tenants file.
    pub fn read(&self) -> Result<BTreeMap<TenantName, Tenant>> {
        Ok(Config::read_toml::<TenantsToml>(&self.path)?.tenants)
    }

    /// While the file can't be read, nobody is let in.
    fn current(&self) -> Result<BTreeMap<TenantName, Tenant>, Refusal> {
        let tenants = self.read();
        let trouble = tenants.as_ref().err().map(ToString::to_string);
        let mut logged = self.trouble.lock();
        if let Some(error) = trouble.as_ref().filter(|_| trouble != *logged) {
            tracing::error!(%error, "the tenants file can't be read");
        }
        *logged = trouble;
        tenants.map_err(|_| Refusal::Unavailable("it can't read its tenants".into()))
    }

    /// The tenant with this token. Refused if there is none, or the file can't be read.
    pub fn authenticate(&self, token: &str) -> Result<(TenantName, Tenant), Refusal> {
        // Hashes are compared, so the time that it takes says nothing of a token.
        let hash: [u8; 32] = Sha256::digest(token).into();
        self.current()?
            .into_iter()
            .find(|(_, tenant)| tenant.has_token(hash))
            .ok_or(Refusal::Unauthorized)
    }

    /// The tenant with this name. Refused if there is none, or the file can't be read.
    pub fn get(&self, name: &TenantName) -> Result<Tenant, Refusal> {
        self.current()?.remove(name).ok_or(Refusal::Unauthorized)
    }
}
