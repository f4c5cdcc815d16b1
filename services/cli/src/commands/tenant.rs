use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;
use sigdb::Scheme;
use sigdb_api::Name;
use sigdb_jobs::tenants::{Tenant, TenantsFile};
use sigdb_jobs::{DatabaseName, TenantName};

use crate::output::ListFormat;
use crate::terminal;

#[derive(clap::Args)]
pub(crate) struct FileOption {
    /// The tenants file. Running services see a change at once
    #[arg(long, value_name = "FILE", env = "SIGDB_TENANTS")]
    tenants: PathBuf,
}

impl FileOption {
    fn open(&self) -> TenantsFile {
        TenantsFile::new(&self.tenants)
    }
}

#[derive(clap::Subcommand)]
pub(crate) enum TenantCommand {
    /// Add a tenant, and print its token. Only a hash of the token is kept
    Add(Add),
    /// List the tenants
    List {
        #[command(flatten)]
        file: FileOption,
        #[command(flatten)]
        format: ListFormat,
    },
    /// Remove a tenant
    Remove {
        name: Name,
        #[command(flatten)]
        file: FileOption,
    },
}

#[derive(clap::Args)]
pub(crate) struct Add {
    name: Name,
    #[command(flatten)]
    file: FileOption,
    /// Limit it to this database. Repeat it for more [default: all, also those added later]
    #[arg(long, value_name = "NAME")]
    database: Vec<Name>,
    /// Its queries to each database in a day [default: the services' limit]
    #[arg(long, value_name = "N")]
    queries_per_day: Option<u32>,
    /// Its queries to each database in all [default: the services' limit]
    #[arg(long, value_name = "N")]
    queries_total: Option<u32>,
    /// Its jobs at one time [default: the services' limit]
    #[arg(long, value_name = "N")]
    jobs_in_flight: Option<u32>,
    /// Let it use this scheme besides paillier: lwe or bfv. A cheat learns a little more under lwe, and far more under bfv: see docs/security.md
    #[arg(long, value_name = "S")]
    allow_scheme: Vec<Scheme>,
    /// If you trust it: put many entries in each Paillier ciphertext. Its results are smaller and quicker, but a cheat can read 2,000 slots of one entry from each
    #[arg(long)]
    pack: bool,
}

impl TenantCommand {
    pub(super) fn run(self) -> Result<()> {
        match self {
            Self::Add(add) => add.run(),
            Self::List { file, format } => list(&file.open(), &format),
            Self::Remove { name, file } => file.open().remove(&TenantName(name)),
        }
    }
}

impl Add {
    fn run(self) -> Result<()> {
        let mut tenant = Tenant::default();
        let databases = Vec::from_iter(self.database.into_iter().map(DatabaseName));
        tenant.databases = Some(databases).filter(|databases| !databases.is_empty());
        tenant.queries_per_day = self.queries_per_day;
        tenant.queries_total = self.queries_total;
        tenant.jobs_in_flight = self.jobs_in_flight;
        tenant.allow_schemes = self.allow_scheme;
        tenant.pack = self.pack;
        let token = self.file.open().add(&TenantName(self.name), tenant)?;
        terminal::notice("give the tenant this token for SIGDB_TOKEN; it can't be shown again");
        Ok(writeln!(io::stdout(), "{}", token.expose())?)
    }
}

fn list(file: &TenantsFile, format: &ListFormat) -> Result<()> {
    const COLUMNS: [&str; 7] = [
        "name",
        "databases",
        "queries_per_day",
        "queries_total",
        "jobs_in_flight",
        "schemes",
        "pack",
    ];
    let tenants = file.read()?;
    let objects = tenants.iter().map(|(name, tenant)| {
        let values = [
            json!(name),
            json!(tenant.databases),
            json!(tenant.queries_per_day),
            json!(tenant.queries_total),
            json!(tenant.jobs_in_flight),
            json!(tenant.schemes()),
            json!(tenant.pack),
        ];
        serde_json::Map::from_iter(COLUMNS.map(String::from).into_iter().zip(values))
    });
    let rows = tenants.iter().map(|(name, tenant)| {
        let databases = tenant
            .databases
            .as_ref()
            .map(|names| Vec::from_iter(names.iter().map(ToString::to_string)).join(","));
        let limit = |limit: Option<u32>| limit.map_or("default".into(), |limit| limit.to_string());
        [
            name.to_string(),
            databases.unwrap_or("all".into()),
            limit(tenant.queries_per_day),
            limit(tenant.queries_total),
            limit(tenant.jobs_in_flight),
            Vec::from_iter(tenant.schemes().iter().map(ToString::to_string)).join(","),
            if tenant.pack { "yes" } else { "no" }.into(),
        ]
    });
    format.print(json!({"tenants": Vec::from_iter(objects)}), COLUMNS, rows)
}
