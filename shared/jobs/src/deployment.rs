//! Connecting one process to the owner's queue, store, databases and tenants.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context as _, Result, ensure};
use jiff::Timestamp;
use sigdb_api::DatabaseName;
use sigdb_database::{Catalog, Database};
use sigdb_protocol::Kernel;
use sigdb_runtime::config::state_folder;
use sigdb_runtime::queue::{self, Broker};
use sigdb_runtime::store::{self, Store, Transaction};
use sigdb_runtime::{Config, Context, Fault, blocking};

use crate::state::TenantLimits;
use crate::tenants::{Tenant, TenantsFile};
use crate::{Audit, Dispatcher, Exposures, Failure, FilterCache, Finisher, JobMetrics, JobStore};

const NEEDS_REDIS: &str =
    "SIGDB_AMQP_URL needs SIGDB_REDIS_URL beside it: messages refer to data in Redis";

/// What the owner's services share, as one process sees it.
pub struct Deployment {
    /// The process's metrics, health and shutdown.
    pub context: Context,
    /// The process's settings.
    pub config: Arc<Config>,
    /// The code that does its big-number arithmetic.
    pub kernel: Kernel,
    /// The queues that carry tasks between the services.
    pub broker: Arc<dyn Broker>,
    /// Jobs' records, queries and results.
    pub jobs: JobStore,
    /// The filters that hashers have sketched for jobs with parameters of their own.
    pub filters: FilterCache,
    /// Starts jobs, and sends their tasks.
    pub dispatcher: Dispatcher,
    /// Ends jobs.
    pub finisher: Finisher,
    /// The trail of who asked for what.
    pub audit: Audit,
    /// The metrics that several services count.
    pub metrics: JobMetrics,
    exposures: Exposures,
}

impl Deployment {
    /// For one service among others. It prepares to use RabbitMQ and Redis, which need not be up yet.
    ///
    /// Fails if either is not in the settings, and as [`Self::with_store`] does.
    pub fn connect(context: Context, kernel: Kernel) -> Result<Arc<Self>> {
        let redis = match context.config.amqp_url {
            Some(_) => store::redis(&context.config)?,
            None => None,
        };
        let redis = redis.context(
            "set SIGDB_AMQP_URL and SIGDB_REDIS_URL, or run `sigdb serve all`, which needs neither",
        )?;
        Self::with_store(context, kernel, redis, state_folder())
    }

    /// For all the services in one process. With no servers in the settings, it keeps its state on
    /// disk, and carries on from that.
    ///
    /// Fails as [`Self::with_store`] and [`store::claim_disk`] do.
    pub async fn in_one_process(context: Context, kernel: Kernel) -> Result<Arc<Self>> {
        let config = &context.config;
        if config.redis_url.is_some() || config.amqp_url.is_some() {
            let redis = store::redis(config)?.context(NEEDS_REDIS)?;
            return Self::with_store(context, kernel, redis, state_folder());
        }
        let tenants = config.tenants.as_ref();
        let tenants = TenantsFile::new(tenants.context("set SIGDB_TENANTS to the tenants file")?);
        let (disk, folder) =
            store::claim_disk(config, tenants.store_id(config.prefix()).is_some())?;
        let deployment = Self::with_store(context, kernel, disk, Some(folder))?;
        deployment.dispatcher.resume(&deployment.finisher).await?;
        Ok(deployment)
    }

    /// With this store, and with the settings' RabbitMQ or else queues in memory. The audit file is in `folder`,
    /// unless the settings name another.
    ///
    /// Fails if the settings have RabbitMQ but no Redis, or if the audit file can't be opened.
    pub fn with_store(
        context: Context,
        kernel: Kernel,
        store: Arc<dyn Store>,
        folder: Option<PathBuf>,
    ) -> Result<Arc<Self>> {
        let config = context.config.clone();
        ensure!(
            config.amqp_url.is_none() || config.redis_url.is_some(),
            NEEDS_REDIS
        );
        // A replica answers a ping, and so does a full disk.
        context.depends_on("store", &store, async |store: Arc<dyn Store>| {
            let mut change = Transaction::new(&*store);
            change.write("ready", &Timestamp::now(), Some(Duration::from_millis(1)));
            change.commit().await?;
            Ok(store.check_durable().await?)
        });
        let broker = queue::amqp(&config)?.unwrap_or_else(queue::in_memory);
        let audit = Audit::new(&config, folder)?;
        let metrics = JobMetrics::new(&context.metrics);
        let limits = config.limits.clone();
        let jobs = JobStore { store, limits };
        Ok(Arc::new(Self {
            filters: FilterCache(jobs.clone()),
            dispatcher: Dispatcher {
                jobs: jobs.clone(),
                broker: broker.clone(),
                metrics: metrics.clone(),
            },
            finisher: Finisher {
                jobs: jobs.clone(),
                audit: audit.clone(),
                metrics: metrics.clone(),
            },
            context,
            config,
            kernel,
            broker,
            jobs,
            audit,
            metrics,
            exposures: Exposures::default(),
        }))
    }

    /// Fails if the store answers, and shows that it could forget a charge. One that is away is asked before each charge.
    pub async fn check_store(&self) -> Result<()> {
        Fault::if_forgetful(self.jobs.store.check_durable().await)
    }

    /// What holds for a tenant in a database.
    pub(crate) async fn limits(
        &self,
        tenant: &Tenant,
        name: &DatabaseName,
        database: &Database,
    ) -> Result<TenantLimits, Failure> {
        let (exposures, config) = (self.exposures.clone(), self.config.clone());
        let (tenant, name, database) = (tenant.clone(), name.clone(), database.clone());
        blocking(move || {
            let budget = exposures.budget(&tenant, &config.limits, &name, &database)?;
            Ok(tenant.limits(&config.limits, budget))
        })
        .await
    }

    /// The databases that the settings name, or an error if they name none. From this call on, the
    /// service reports itself ready only while they can be listed.
    pub fn require_databases(&self) -> Result<Catalog> {
        let location = self.config.databases.as_ref();
        let location = location.context("set SIGDB_DATABASES to where the databases are")?;
        let catalog = Catalog::open(location, self.config.ca_file.as_deref())?;
        let probe = async |catalog: Catalog| Ok(blocking(move || catalog.check()).await?);
        self.context.depends_on("databases", &catalog, probe);
        Ok(catalog)
    }

    /// The tenants file that the settings name, or an error if they name none. From this call on, the
    /// service reports itself ready only while it can be read.
    pub fn require_tenants(&self) -> Result<TenantsFile> {
        let path = self.config.tenants.as_ref();
        let tenants = TenantsFile::new(path.context("set SIGDB_TENANTS to the tenants file")?);
        let probe = async |tenants: TenantsFile| blocking(move || tenants.read().map(drop)).await;
        self.context.depends_on("tenants", &tenants, probe);
        Ok(tenants)
    }
}
