use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::json;
use sigdb_api::{DatabaseName, TenantName};
use sigdb_jobs::tenants::{Tenant, TenantsFile};
use sigdb_runtime::config::Secret;
use sigdb_search::Scheme;
use sigdb_search::files::Destination;
use sigdb_sketch::Gate;

use super::access::Access;
use super::disclosure;
use super::serve::ConfigOptions;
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
    Add {
        name: TenantName,
        #[command(flatten)]
        file: FileOption,
        #[command(flatten)]
        config: ConfigOptions,
        #[command(flatten)]
        options: TenantOptions,
    },
    /// Change what a tenant may do. Its token, its spending and whatever you don't name stay
    #[command(mut_group("TenantOptions", |group| group.required(true).arg("reset")))]
    Set {
        name: TenantName,
        #[command(flatten)]
        file: FileOption,
        #[command(flatten)]
        config: ConfigOptions,
        #[command(flatten)]
        options: TenantOptions,
        /// Put this option back to its default. Repeat it for more
        #[arg(long, value_name = "OPTION")]
        reset: Vec<TenantOption>,
    },
    /// Give a tenant a new token, and print it. Its limits, spending and jobs stay
    Rotate {
        name: TenantName,
        #[command(flatten)]
        file: FileOption,
        /// How long the present token goes on working. Give 0 if it has leaked
        #[arg(long, value_name = "HOURS", default_value = "24", value_parser = hours)]
        overlap_hours: Duration,
    },
    /// List the tenants
    List {
        #[command(flatten)]
        file: FileOption,
        #[command(flatten)]
        format: ListFormat,
    },
    /// Say in plain words what a tenant can learn of each database, with a simulated cheat. It takes the services' settings
    Disclosure {
        name: TenantName,
        /// The tenants file [default: that of the settings]
        #[arg(long, value_name = "FILE")]
        tenants: Option<PathBuf>,
        #[command(flatten)]
        config: ConfigOptions,
        /// Write it as a page for a browser, in place of printing it
        #[arg(short, long, value_name = "FILE.html", value_parser = |path: &str| Destination::report(path))]
        output: Option<Destination>,
    },
    /// Remove a tenant
    Remove {
        name: TenantName,
        #[command(flatten)]
        file: FileOption,
    },
}

fn hours(text: &str) -> Result<Duration, &'static str> {
    let hours = text
        .parse()
        .ok()
        .filter(|hours| (0.0..=8760.0).contains(hours));
    let hours: f64 = hours.ok_or("give a number of hours from 0 to 8760, such as 24 or 0.5")?;
    Ok(Duration::from_secs_f64(hours * 3600.0))
}

/// One of the [`TenantOptions`].
#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum TenantOption {
    Database,
    QueriesPerDay,
    QueriesTotal,
    JobsInFlight,
    AllowScheme,
    Pack,
    Radius,
    Column,
    ExactDistances,
}

impl TenantOption {
    fn reset(self, tenant: &mut Tenant) {
        match self {
            Self::Database => (tenant.databases, tenant.all_databases) = (None, false),
            Self::QueriesPerDay => tenant.queries_per_day = None,
            Self::QueriesTotal => tenant.queries_total = None,
            Self::JobsInFlight => tenant.jobs_in_flight = None,
            Self::AllowScheme => tenant.allow_schemes = Tenant::usual().allow_schemes,
            Self::Pack => tenant.pack = false,
            Self::Radius => tenant.radius = None,
            Self::Column => tenant.columns = None,
            Self::ExactDistances => tenant.exact_distances = false,
        }
    }
}

/// What a tenant may do.
#[derive(clap::Args)]
pub(crate) struct TenantOptions {
    /// Let it search this database. Repeat it for more [default: those that are now at SIGDB_DATABASES, or else in the folder `databases`]
    #[arg(long, value_name = "NAME")]
    database: Vec<DatabaseName>,
    /// Let it search every database, those that are added later too
    #[arg(long, conflicts_with = "database")]
    all_databases: bool,
    /// In a database for outbreaks, show it the entries within N differences of its sample, up to 50 [default: 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=i64::from(Gate::MOST_RADIUS)))]
    radius: Option<u32>,
    /// Give it only these of the published columns, or '' for none [default: all]
    #[arg(long, value_name = "TITLE,…")]
    column: Vec<String>,
    /// Let it read the whole of a database for outbreaks: give it every entry's distance, under paillier or an allowed scheme
    #[arg(long)]
    exact_distances: bool,
    /// Its queries to each database in a day [default: the services' limit]
    #[arg(long, value_name = "N")]
    queries_per_day: Option<u32>,
    /// Its queries to each database in all [default: the services' limit, or else what keeps a cheat to a tenth of an entry, up to 1000]
    #[arg(long, value_name = "N")]
    queries_total: Option<u32>,
    /// Its jobs at one time [default: the services' limit]
    #[arg(long, value_name = "N")]
    jobs_in_flight: Option<u32>,
    /// Let it use this scheme besides paillier: lwe or bfv, or give paillier for no other. A cheat learns a little more from each query under lwe, and far more under bfv [default: lwe]
    #[arg(long, value_name = "S")]
    allow_scheme: Vec<Scheme>,
    /// If you trust it: put many entries in each Paillier ciphertext. Its results are smaller and quicker, but a cheat can read 2,000 slots of one entry from each
    #[arg(long)]
    pack: bool,
}

impl TenantCommand {
    pub(super) fn run(self) -> Result<()> {
        match self {
            Self::Add {
                name,
                file,
                config,
                options,
            } => {
                let (mut tenant, access) = (Tenant::usual(), Access::new(config.load_owners()?)?);
                options.apply(&mut tenant);
                access.give_list(&mut tenant)?;
                let token = file.open().add(&name, tenant.clone())?;
                access.tell(&name, &tenant);
                show_token(&token)
            }
            Self::Set {
                name,
                file,
                config,
                options,
                reset,
            } => {
                let access = Access::new(config.load_owners()?)?;
                let tenant = file.open().update(&name, |tenant| {
                    reset.iter().for_each(|option| option.reset(tenant));
                    options.apply(tenant);
                    access.give_list(tenant)
                })?;
                access.tell(&name, &tenant);
                Ok(())
            }
            Self::Rotate {
                name,
                file,
                overlap_hours,
            } => rotate(&file.open(), &name, overlap_hours),
            Self::List { file, format } => list(&file.open(), &format),
            Self::Disclosure {
                name,
                tenants,
                config,
                output,
            } => {
                let config = config.load()?;
                let path = tenants.as_ref().or(config.tenants.as_ref());
                let path =
                    path.context("give --tenants, or set SIGDB_TENANTS to the tenants file")?;
                let tenant = TenantsFile::new(path).read()?.remove(&name);
                let tenant = tenant.with_context(|| format!("there is no tenant {name}"))?;
                disclosure::write(&name, &tenant, &config, output)
            }
            Self::Remove { name, file } => file.open().remove(&name),
        }
    }
}

impl TenantOptions {
    /// Sets those that were given. A list replaces the one that was there.
    fn apply(self, tenant: &mut Tenant) {
        if !self.database.is_empty() || self.all_databases {
            tenant.all_databases = self.all_databases;
            tenant.databases = (!self.all_databases).then_some(self.database);
        }
        if !self.allow_scheme.is_empty() {
            tenant.allow_schemes = self.allow_scheme;
        }
        tenant.queries_per_day = self.queries_per_day.or(tenant.queries_per_day);
        tenant.queries_total = self.queries_total.or(tenant.queries_total);
        tenant.jobs_in_flight = self.jobs_in_flight.or(tenant.jobs_in_flight);
        tenant.pack |= self.pack;
        tenant.radius = self.radius.or(tenant.radius);
        tenant.exact_distances |= self.exact_distances;
        if !self.column.is_empty() {
            tenant.columns = Some(
                self.column
                    .into_iter()
                    .filter(|title| !title.is_empty())
                    .collect(),
            );
        }
    }
}

fn show_token(token: &Secret) -> Result<()> {
    terminal::notice("give the tenant this token for SIGDB_TOKEN; it can't be shown again");
    Ok(writeln!(io::stdout(), "{}", token.expose())?)
}

fn rotate(file: &TenantsFile, name: &TenantName, overlap: Duration) -> Result<()> {
    show_token(&file.rotate(name, overlap)?).context(
        "the token is changed, but the new one can't be printed; rotating again will end the tenant's present token at once",
    )?;
    match file.get(name)?.old_token_until() {
        Some(until) => terminal::notice(format_args!(
            "the token that it had works until {}",
            until.strftime("%Y-%m-%d %H:%M:%S UTC")
        )),
        None => terminal::notice("the token that it had no longer works"),
    }
    Ok(())
}

fn list(file: &TenantsFile, format: &ListFormat) -> Result<()> {
    const COLUMNS: [&str; 10] = [
        "name",
        "databases",
        "queries_per_day",
        "queries_total",
        "jobs_in_flight",
        "schemes",
        "pack",
        "radius",
        "columns",
        "exact_distances",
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
            json!(tenant.radius()),
            json!(tenant.columns),
            json!(tenant.exact_distances),
        ];
        let mut object =
            serde_json::Map::from_iter(COLUMNS.map(String::from).into_iter().zip(values));
        object.insert("all_databases".into(), json!(tenant.all_databases));
        object.extend(
            tenant
                .old_token_until()
                .map(|until| ("old_token_until".into(), json!(until))),
        );
        object
    });
    let rows = tenants.iter().map(|(name, tenant)| {
        let databases = tenant
            .databases
            .as_ref()
            .map(|names| Vec::from_iter(names.iter().map(ToString::to_string)).join(","));
        let yes_or_no = |is: bool| if is { "yes" } else { "no" }.to_owned();
        let limit = |limit: Option<u32>| limit.map_or("default".into(), |limit| limit.to_string());
        [
            name.to_string(),
            match tenant.all_databases {
                true => "all".into(),
                false => databases.unwrap_or("none".into()),
            },
            limit(tenant.queries_per_day),
            limit(tenant.queries_total),
            limit(tenant.jobs_in_flight),
            Vec::from_iter(tenant.schemes().iter().map(ToString::to_string)).join(","),
            yes_or_no(tenant.pack),
            tenant.radius().to_string(),
            match tenant.columns.as_deref() {
                None => "all".into(),
                Some([]) => "none".into(),
                Some(titles) => titles.join(","),
            },
            yes_or_no(tenant.exact_distances),
        ]
    });
    format.print(json!({"tenants": Vec::from_iter(objects)}), COLUMNS, rows)
}
