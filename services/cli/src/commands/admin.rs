//! The operator's commands. They take the services' own settings, and go straight to their store and queues.

use anyhow::{Context as _, Result, ensure};
use serde_json::{Value, json};
use sigdb_api::{DatabaseName, JobId, TenantName};
use sigdb_jobs::{DeadLetter, Deployment, Job, Operator, Spending, database_names};
use sigdb_report::count;
use sigdb_runtime::{Context, blocking, store};
use sigdb_search::Kernel;

use super::jobs::{STATUS_COLUMNS, report_cancelled, status_row};
use super::serve::ConfigOptions;
use crate::output::ListFormat;
use crate::terminal;

#[derive(clap::Args)]
pub(crate) struct Admin {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    config: ConfigOptions,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List every tenant's latest jobs
    Jobs(ListFormat),
    /// Cancel any tenant's job
    Cancel { job: JobId },
    /// List what each tenant has spent on each database, and has left
    Budgets(ListFormat),
    /// Forget the queries that a tenant has made of a database
    ResetBudget {
        tenant: TenantName,
        #[arg(long, value_name = "NAME")]
        database: DatabaseName,
    },
    /// List the messages that could not be handled, and why
    DeadLetters(ListFormat),
    /// Send dead letters back to their queues, and let their jobs go on
    Replay {
        /// Only this job's
        #[arg(long)]
        job: Option<JobId>,
    },
    /// Delete dead letters
    Discard {
        /// Only this job's
        #[arg(long)]
        job: Option<JobId>,
    },
}

impl Admin {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let config = self.config.load()?;
        ensure!(
            config.redis_url.is_some() || config.tenants.is_some(),
            "set SIGDB_REDIS_URL, or for a `sigdb serve all` that has no Redis, SIGDB_TENANTS"
        );
        let needs_queue = matches!(
            self.action,
            Action::DeadLetters(_) | Action::Replay { .. } | Action::Discard { .. }
        );
        ensure!(
            config.amqp_url.is_some() || !needs_queue,
            "set SIGDB_AMQP_URL: the embedded queue can't be reached from another process"
        );
        let (store, folder) = match store::redis(&config)? {
            Some(redis) => (redis, sigdb_runtime::config::state_folder()),
            None => store::visit_disk(&config).map(|(disk, folder)| (disk, Some(folder)))?,
        };
        if config.redis_url.is_none() {
            terminal::notice(
                "with no SIGDB_REDIS_URL, this uses what `sigdb serve all` keeps on disk",
            );
        }
        sigdb_runtime::log_audit_records(&config);
        tokio::runtime::Runtime::new()?.block_on(async {
            let deployment = Deployment::with_store(Context::new(config), kernel, store, folder)?;
            self.action.run(&deployment).await
        })
    }
}

impl Action {
    async fn run(self, deployment: &Deployment) -> Result<()> {
        let operator = Operator(deployment);
        match self {
            Self::Jobs(format) => list_jobs(&all_jobs(deployment).await?, &format),
            Self::Cancel { job } => {
                let jobs = all_jobs(deployment).await?;
                let found = jobs.iter().find(|found| found.status.id == job);
                let at = found
                    .with_context(|| format!("there is no job {job}"))?
                    .at();
                let cancelled = deployment.finisher.cancel(&at, "the owner cancelled it");
                report_cancelled(&cancelled.await?.context("the job has expired")?.status)
            }
            Self::Budgets(format) => list_budgets(deployment, &format).await,
            Self::ResetBudget { tenant, database } => {
                let spent = operator.reset_budget(&tenant, &database).await?;
                let spent = count(spent, "query", "queries");
                terminal::notice(format_args!("{tenant} had made {spent} of {database}"));
                Ok(())
            }
            Self::DeadLetters(format) => list_letters(&operator.dead_letters().await?, &format),
            Self::Replay { job } => {
                let (replayed, reopened) = operator.replay(job).await?;
                let (letters, jobs) = (letters(replayed), count(reopened, "job", "jobs"));
                terminal::notice(format_args!("replayed {letters}, and reopened {jobs}"));
                Ok(())
            }
            Self::Discard { job } => {
                let discarded = operator.discard(job).await?;
                terminal::notice(format_args!("discarded {}", letters(discarded)));
                Ok(())
            }
        }
    }
}

fn letters(number: u32) -> String {
    count(number, "dead letter", "dead letters")
}

async fn all_jobs(deployment: &Deployment) -> Result<Vec<Job>> {
    let tenants = match deployment.config.tenants {
        Some(_) => deployment.require_tenants()?.read()?,
        None => {
            terminal::notice(
                "without SIGDB_TENANTS, only tenants with a job under way are looked at",
            );
            Default::default()
        }
    };
    Ok(Operator(deployment).jobs(tenants.into_keys()).await?)
}

fn list_jobs(jobs: &[Job], format: &ListFormat) -> Result<()> {
    let objects = jobs.iter().map(|job| {
        let mut object = json!(job.status);
        object["tenant"] = json!(job.tenant);
        object
    });
    let rows = jobs.iter().map(|job| {
        [job.tenant.to_string()]
            .into_iter()
            .chain(status_row(&job.status))
    });
    format.print(
        json!({"jobs": Vec::from_iter(objects)}),
        ["tenant"].into_iter().chain(STATUS_COLUMNS),
        rows,
    )
}

async fn list_budgets(deployment: &Deployment, format: &ListFormat) -> Result<()> {
    const COLUMNS: [&str; 6] = [
        "tenant",
        "database",
        "spent_today",
        "spent_total",
        "left_today",
        "left_total",
    ];
    let tenants = deployment.require_tenants()?;
    deployment.is_store_claimed(&tenants).await?;
    let (tenants, catalog) = (tenants.read()?, deployment.require_databases()?);
    let databases = blocking(move || {
        let open = |name: DatabaseName| (catalog.database(name.0.as_str(), None).ok(), name);
        database_names(&catalog).map(|names| Vec::from_iter(names.into_iter().map(open)))
    });
    let (databases, mut rows) = (databases.await?, Vec::new());
    for (name, tenant) in &tenants {
        for (current, database) in &databases {
            let Spending { today, total, left } = Operator(deployment)
                .spending(name, tenant, (database, current.as_ref()))
                .await?;
            if total == 0 && !tenant.sees(database) {
                continue;
            }
            rows.push([
                json!(name),
                json!(database),
                json!(today),
                json!(total),
                json!(left.left_today),
                json!(left.left_total),
            ]);
        }
    }
    print_rows("budgets", COLUMNS, rows, format)
}

fn list_letters(letters: &[DeadLetter], format: &ListFormat) -> Result<()> {
    const COLUMNS: [&str; 4] = ["queue", "job", "reason", "message"];
    let row = |letter: &DeadLetter| {
        let (given_up, body) = (letter.given_up.as_ref(), &letter.body);
        [
            json!(given_up.map(|given_up| given_up.queue.name())),
            json!(letter.job),
            json!(given_up.map(|given_up| &given_up.reason)),
            json!(String::from_utf8_lossy(&body[..body.len().min(500)])),
        ]
    };
    print_rows(
        "dead_letters",
        COLUMNS,
        letters.iter().map(row).collect(),
        format,
    )
}

/// Prints a table, or as JSON a list of objects under `name`.
fn print_rows<const N: usize>(
    name: &str,
    columns: [&'static str; N],
    rows: Vec<[Value; N]>,
    format: &ListFormat,
) -> Result<()> {
    let object = |row: &[Value; N]| Value::from_iter(columns.into_iter().zip(row.clone()));
    let json = json!({name: Vec::from_iter(rows.iter().map(object))});
    let text = |cell: Value| match cell {
        Value::Null => "-".into(),
        Value::String(text) => text,
        number => number.to_string(),
    };
    format.print(json, columns, rows.into_iter().map(|row| row.map(text)))
}
