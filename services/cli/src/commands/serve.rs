use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context as _, Result};
use sigdb_jobs::Deployment;
use sigdb_runtime::http::HttpServer;
use sigdb_runtime::{Config, Context};
use sigdb_search::Kernel;

use crate::keys;

const INTAKE_PORT: u16 = 8080;
const DECRYPT_PORT: u16 = 8081;
/// Each service has the port that many after this, so all can run on one machine.
const FIRST_METRICS_PORT: u16 = 9460;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Service {
    /// Owner: all four services in one process. It needs no RabbitMQ or Redis, and keeps jobs and budgets beside the tenants file
    All,
    /// Owner: the HTTP API that takes queries
    Intake,
    /// Owner: starts jobs, and sketches kept sequences anew
    Hasher,
    /// Owner: scores chunks
    Searcher,
    /// Owner: seals result sets, and revives stalled jobs
    Collector,
    /// Querier: holds the private key, and serves ranked scores and a page to search from
    Decrypt,
}

/// Where the services' settings are.
#[derive(clap::Args)]
pub(crate) struct ConfigOptions {
    /// A TOML file of settings. SIGDB_… variables override it
    #[arg(long, value_name = "FILE", env = "SIGDB_CONFIG", global = true)]
    config: Option<PathBuf>,
}

impl ConfigOptions {
    pub(super) fn load(&self) -> Result<Config> {
        Ok(Config::load(self.config.as_deref())?)
    }

    /// As [`Self::load`], but for a querier's variables, which may name the file that a token is about to go into.
    pub(super) fn load_owners(&self) -> Result<Config> {
        let variables = std::env::vars_os()
            .filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok()));
        let variables = variables.filter(|(name, _)| !name.starts_with("SIGDB_TOKEN"));
        Ok(Config::from_sources(self.config.as_deref(), variables)?)
    }
}

const EXAMPLES: &str = "Example:
  SIGDB_DATABASES=databases SIGDB_TENANTS=tenants.toml sigdb serve all";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Serve {
    service: Service,
    #[command(flatten)]
    config: ConfigOptions,
}

impl Serve {
    pub(super) fn run(self, kernel: Kernel) -> Result<()> {
        let name = format!("{:?}", self.service).to_lowercase();
        let build = [
            ("role", name.as_str()),
            ("version", env!("CARGO_PKG_VERSION")),
            ("kernel", kernel.name()),
        ];
        let port = FIRST_METRICS_PORT + self.service as u16;
        sigdb_runtime::serve(self.config.load()?, port, &build, async |context| {
            self.service.run(context, kernel).await
        })
    }
}

impl Service {
    async fn run(self, context: Context, kernel: Kernel) -> Result<()> {
        let deployment = async || {
            let deployment = match self {
                Self::All => Deployment::in_one_process(context.clone(), kernel).await?,
                _ => Deployment::connect(context.clone(), kernel)?,
            };
            deployment.check_store().await.map(|()| deployment)
        };
        match self {
            Self::All => all(deployment().await?, context.listen(INTAKE_PORT).await?).await,
            Self::Intake => {
                sigdb_intake::run(deployment().await?, context.listen(INTAKE_PORT).await?).await
            }
            Self::Hasher => sigdb_hasher::run(deployment().await?).await,
            Self::Searcher => sigdb_searcher::run(deployment().await?).await,
            Self::Collector => sigdb_collector::run(deployment().await?).await,
            Self::Decrypt => {
                let key = keys::read(
                    context
                        .config
                        .key
                        .as_ref()
                        .context("set SIGDB_KEY to the private key's file")?,
                )?;
                let server = context.listen(DECRYPT_PORT).await?;
                sigdb_decrypt::run(context, server, key, kernel).await
            }
        }
    }
}

/// The owner's four services, side by side.
pub(super) async fn all(deployment: Arc<Deployment>, server: HttpServer) -> Result<()> {
    let services = tokio::try_join!(
        sigdb_intake::run(deployment.clone(), server),
        sigdb_hasher::run(deployment.clone()),
        sigdb_searcher::run(deployment.clone()),
        sigdb_collector::run(deployment),
    );
    services.map(drop)
}
